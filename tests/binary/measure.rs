//! `sicp2mqtt measure` on a simulator's pty. Its timing is tested in `src/measure`.

use nix::sys::signal::Signal;

use crate::support::{Process, Simulator, chain, eventually, folder_with, sicp2mqtt};
use crate::terminal::{CTRL_C, Terminal};

fn arguments(simulator: &Simulator, more: &str) -> String {
    format!("measure {} --id 1 {more}", simulator.port)
}

fn await_write(simulator: &Simulator, frame: &str) {
    eventually(frame, || simulator.writes().iter().any(|write| write == frame).then_some(()));
}

fn get(simulator: &Simulator, property: &str) -> String {
    let command = format!("get {} --id 1 --series nex {property}", simulator.port);
    String::from_utf8(sicp2mqtt(&command).output().unwrap().stdout).unwrap().trim().into()
}

#[test]
fn it_asks_first_and_ctrl_c_puts_the_display_back() {
    let (simulator, folder) = (Simulator::start("1:nex"), tempfile::tempdir().unwrap());
    let arguments = arguments(&simulator, "--series nex --watch 2s");
    let mut piped = Process::spawn(&mut sicp2mqtt(&arguments));
    assert_eq!(piped.wait(), Some(2));
    assert!(piped.log().contains("--yes"));

    let mut measure = Terminal::start(folder.path(), 1, &arguments);
    measure.expect("switch it off");
    measure.answer("[y/N] ", "\r");
    measure.expect("nothing was changed");
    assert_eq!(measure.finish(1), "");
    assert!(simulator.exchanges().is_empty());

    let source = get(&simulator, "source");
    let mut measure = Terminal::start(folder.path(), 1, &arguments);
    measure.answer("[y/N] ", "y\r");
    await_write(&simulator, "001MINWHD20");
    measure.answer("Switching the source", CTRL_C);
    measure.expect("error: interrupted");
    assert!(measure.finish(1).contains("timeout = "));
    assert_eq!(get(&simulator, "source"), source);
}

#[test]
fn a_signal_in_standby_switches_it_back_on() {
    for signal in [Signal::SIGTERM, Signal::SIGHUP] {
        let simulator = Simulator::start("1:nex --standby silent");
        let arguments = arguments(&simulator, "--series nex --watch 1s --yes");
        let mut measure = Process::spawn(&mut sicp2mqtt(&arguments));
        await_write(&simulator, "001PWRWOFF0");
        measure.signal(signal);
        assert_eq!(measure.wait(), Some(1));
        assert_eq!(get(&simulator, "power"), "ON");
    }
}

#[test]
fn a_lost_port_is_named_with_what_to_put_back() {
    let mut simulator = Simulator::start("1:nex --tcp 127.0.0.1:0");
    let arguments = arguments(&simulator, "--series nex --watch 1s --yes");
    let mut measure = Process::spawn(&mut sicp2mqtt(&arguments));
    await_write(&simulator, "001PWRWOFF0");
    simulator.process.kill();
    assert_eq!(measure.wait(), Some(1));
    let log = measure.log();
    assert!(log.contains("link was lost") && log.contains("Set its power to ON"), "{log}");
}

#[test]
fn the_lines_for_a_users_series_pass_the_check() {
    let simulator = Simulator::start("1:sv --baud 19200 --strict-baud --standby refuses");
    let series =
        "[[series]]\nname = 'Tom \"2\"'\nextends = 'sv'\nproperties.lux = { read = 'LUX' }\n";
    let (_folder, file) = folder_with("site.toml", series);
    let more = format!("--baud 19200 --watch 1s --yes --json --config {}", file.display());
    let mut command = sicp2mqtt(&arguments(&simulator, &more));
    let mut measure = Process::spawn(command.args(["--series", "Tom \"2\""]));
    assert_eq!(measure.wait(), Some(0));
    assert!(measure.log().contains("NOT put back") && measure.log().contains("Switching it on"));

    let found: serde_json::Value = serde_json::from_str(&measure.stdout().concat()).unwrap();
    assert!(["reply", "settle", "warmup", "cooldown"].iter().all(|&key| found[key].is_number()));
    assert_eq!(found["standby"], "refuses");
    assert!(found["notes"][0].as_str().unwrap().contains("last set to DVI"), "{found}");
    let lines = found["config"].as_str().unwrap();
    assert!(lines.contains(r#"without = ["lux"]"#), "{lines}");
    let display = chain("main", &simulator.port, 1, &["my_Tom \"2\""]);
    std::fs::write(&file, format!("{series}{display}{lines}")).unwrap();
    let mut check = Process::spawn(&mut sicp2mqtt(&format!("check {}", file.display())));
    assert_eq!(check.wait(), Some(0));
}
