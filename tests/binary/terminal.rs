//! What the commands do for a person at a terminal, on a real pty.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{LocalFlags, tcgetattr};
use nix::unistd::Pid;

use crate::Stack;
use crate::by_name::{finish, start};
use crate::support::{BINARY, Simulator, eventually, folder_with};

const LEFT: &str = "\x1b[D";
const UP: &str = "\x1b[A";
pub const CTRL_C: &str = "\x03";

/// A command whose stdin and stderr are its controlling terminal, as after `sicp2mqtt ... > file`.
pub struct Terminal {
    child: Child,
    keyboard: File,
    line: OwnedFd,
    screen: Arc<Mutex<Vec<u8>>>,
    /// How much of the screen has been waited for.
    seen: usize,
}

impl Terminal {
    pub fn start(folder: &Path, broker_port: u16, arguments: &str) -> Self {
        let size = Winsize { ws_row: 24, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        let pty = openpty(&size, None).unwrap();
        let mut command = Command::new("/usr/bin/setsid");
        command.args(["--ctty", BINARY]).args(arguments.split_whitespace()).current_dir(folder);
        command.env_clear().env("TERM", "xterm");
        command.env("SICP2MQTT_MQTT__URL", format!("mqtt://127.0.0.1:{broker_port}"));
        command.stdin(pty.slave.try_clone().unwrap()).stderr(pty.slave.try_clone().unwrap());
        let child = command.stdout(Stdio::piped()).spawn().unwrap();
        let (keyboard, screen) = (File::from(pty.master), Arc::<Mutex<Vec<u8>>>::default());
        let (mut output, shown) = (keyboard.try_clone().unwrap(), screen.clone());
        std::thread::spawn(move || {
            let mut bytes = [0; 1024];
            while let Ok(count @ 1..) = output.read(&mut bytes) {
                shown.lock().unwrap().extend(&bytes[..count]);
            }
        });
        Self { child, keyboard, line: pty.slave, screen, seen: 0 }
    }

    /// Waits for text that comes after what was last waited for.
    #[track_caller]
    pub fn expect(&mut self, text: &str) {
        self.seen += text.len()
            + eventually(text, || {
                let screen = self.screen.lock().unwrap();
                screen[self.seen..].windows(text.len()).position(|part| part == text.as_bytes())
            });
    }

    #[track_caller]
    pub fn answer(&mut self, question: &str, keys: &str) {
        self.expect(question);
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Returns stdout.
    #[track_caller]
    pub fn finish(&mut self, status: i32) -> String {
        let ended = eventually("the command to end", || self.child.try_wait().unwrap());
        assert_eq!(ended.code(), Some(status));
        let mode = tcgetattr(&self.line).unwrap().local_flags;
        assert!(mode.contains(LocalFlags::ECHO | LocalFlags::ICANON), "the terminal is left raw");
        std::io::read_to_string(self.child.stdout.take().unwrap()).unwrap()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            eprintln!(
                "--- the terminal\n{:?}",
                String::from_utf8_lossy(&self.screen.lock().unwrap())
            );
        }
    }
}

#[test]
fn names_can_be_edited_and_a_wall_is_made_by_number_after_ctrl_c() {
    let simulator = Simulator::start("1-4:nex");
    let (folder, file) = folder_with("site.toml", "");
    let arguments = format!("scan {} --ids 1-4 --ask --output site.toml", simulator.port);
    let mut scan = Terminal::start(folder.path(), 1, &arguments);
    scan.answer("[Display 1]: ", &format!("Cf\u{e9}{LEFT}{LEFT}a{UP}\r"));
    scan.answer("[Display 2]: ", &format!("Half{CTRL_C}"));
    scan.expect("interrupted");
    scan.finish(1);

    let mut scan = Terminal::start(folder.path(), 1, &arguments);
    for (id, name) in [(2, "B"), (3, "C"), (4, "D")] {
        scan.answer(&format!("[Display {id}]: "), &format!("{name}\r"));
    }
    scan.expect("1  Caf\u{e9}");
    scan.answer("[no wall]: ", CTRL_C);
    scan.finish(1);
    let config = fs::read_to_string(&file).unwrap();
    assert!(config.contains(r#"# displays = ["Café", "B", "C", "D"]"#), "{config}");
    assert_eq!(config.matches("[[group]]").count(), 1, "{config}");

    let mut scan = Terminal::start(folder.path(), 1, &arguments);
    scan.answer("[no wall]: ", "b\r");
    scan.expect("is taken");
    scan.answer("[no wall]: ", "Atrium\r");
    for (numbers, complaint) in [("1-5", "from 1 to 4"), ("1 2 1", "1 is there twice")] {
        scan.answer("[1-4]: ", &format!("{numbers}\r"));
        scan.expect(complaint);
    }
    scan.answer("[1-4]: ", "1, 2 4-3\r");
    scan.answer("columns [2]: ", "3\r");
    scan.expect("not a full rectangle");
    scan.answer("columns [2]: ", "\r");
    scan.expect("Walls added to site.toml: 1");
    assert_eq!(scan.finish(0), "");
    let config = fs::read_to_string(&file).unwrap();
    let wall =
        "\n[[group]]\nname = \"Atrium\"\ndisplays = [\"Café\", \"B\", \"D\", \"C\"]\ncolumns = 2\n";
    assert!(config.ends_with(wall) && !config.contains("# [[group]]"), "{config}");

    let mut scan = Terminal::start(folder.path(), 1, &arguments);
    scan.expect("Nothing to add");
    scan.finish(0);
}

#[test]
fn a_signal_during_a_question_leaves_the_terminal_usable_and_stdout_a_config() {
    let (simulator, folder) = (Simulator::start("1-2:nex"), tempfile::tempdir().unwrap());
    for signal in [Signal::SIGTERM, Signal::SIGINT] {
        let arguments = format!("scan {} --ids 1-2 --ask", simulator.port);
        let mut scan = Terminal::start(folder.path(), 1, &arguments);
        scan.answer("[Display 1]: ", "Left\r");
        scan.expect("[Display 2]: ");
        kill(Pid::from_raw(scan.child.id() as i32), signal).unwrap();
        let config = scan.finish(1);
        assert!(
            config.starts_with("# Written by") && config.contains(r#"name = "Left""#),
            "{config}"
        );
    }
}

#[test]
fn slow_commands_show_signs_of_life_but_only_to_a_terminal() {
    let preset = "preset = [{name = 'Loud', set.d1.volume = 90}]";
    let stack = Stack::start(preset, &["nex", "nex"], "--delay 100ms");
    for (arguments, sign, output) in [
        ("get d1 volume", "Reading d1, ", "30"),
        ("preset loud", "Applying Loud, ", "Loud: ok"),
        ("backup", "Reading d1 (1 of 2), ", "{"),
    ] {
        let mut command = Terminal::start(stack.bridge.folder.path(), stack.broker.port, arguments);
        command.expect(sign);
        command.expect("s so far");
        assert!(command.finish(0).starts_with(output));

        let (piped, log) = finish(start(&stack.bridge, stack.broker.port, arguments), 0);
        assert!(piped.starts_with(output) && !log.contains("so far"), "{log}");
    }
}
