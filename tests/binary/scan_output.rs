//! `scan --output` and `--ask`.

use std::fs;
use std::path::Path;
use std::process::Command;

use nix::sys::signal::Signal;

use crate::by_name::finish;
use crate::commissioning::run;
use crate::support::{
    BINARY, Bridge, Broker, Process, Simulator, chain, eventually, folder_with, sicp2mqtt,
};

fn scan(arguments: &str, file: &Path) -> (i32, String, String) {
    run(&format!("scan {arguments} --ids 1-3 --output {}", file.display()))
}

fn start_asking(ports: &str, file: &Path) -> Process {
    let arguments = format!("scan {ports} --ids 1-3 --ask --output {}", file.display());
    Process::spawn(&mut sicp2mqtt(&arguments))
}

fn await_keys(simulator: &Simulator, keys: &[&str]) {
    eventually(&format!("{keys:?}"), || (simulator.writes() == keys).then_some(()));
}

#[test]
fn two_unknown_chains_become_a_named_wall() {
    let (top, bottom) = (Simulator::start("1-2:nex"), Simulator::start("1-2:oled"));
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("sicp2mqtt.toml");
    let mut scan = start_asking(&format!("{} {}", top.port, bottom.port), &file);

    await_keys(&top, &["001RMTWMEN0"]);
    scan.type_line("Top Left");
    await_keys(&top, &["001RMTWMEN0", "001RMTWEXI0", "002RMTWMEN0"]);
    assert_eq!(bottom.writes(), [""; 0]);
    ["top left", "Top Right", "?", "Café"].iter().for_each(|line| scan.type_line(line));
    assert_eq!(scan.wait(), Some(0));
    assert!(scan.log().contains(r#"its topic, "top_left", is taken"#) && scan.stdout().is_empty());
    let (one, two) = (["001RMTWMEN0", "001RMTWEXI0"], ["002RMTWMEN0", "002RMTWEXI0"]);
    await_keys(&bottom, &[one, one, two].concat());

    let config = fs::read_to_string(&file).unwrap();
    let (rest, wall) = config.split_once("# [[group]]").unwrap();
    let config = format!("{rest}[[group]]{}", wall.replace("# ", ""));
    let broker = Broker::start();
    let (client, _bridge) = (broker.client(), Bridge::start(broker.port, &config));
    for topic in ["top_left", "top_right", "cafe", "display_2_2", "wall"] {
        client.expect(&format!("sicp/{topic}/availability"), "online");
    }
}

#[test]
fn an_interrupted_naming_keeps_its_names_and_goes_on_next_time() {
    let simulator = Simulator::start("1-2:nex");
    let (_folder, file) = folder_with("site.toml", "");
    let mut scan = start_asking(&simulator.port, &file);
    scan.type_line("Left");
    await_keys(&simulator, &["001RMTWMEN0", "001RMTWEXI0", "002RMTWMEN0"]);
    scan.signal(Signal::SIGINT);
    scan.expect_log("interrupted");
    assert_eq!(scan.wait(), Some(1));
    await_keys(&simulator, &["001RMTWMEN0", "001RMTWEXI0", "002RMTWMEN0", "002RMTWEXI0"]);

    let mut scan = start_asking(&simulator.port, &file);
    scan.type_line("Right");
    assert_eq!(scan.wait(), Some(0));
    let listing = run(&format!("check --config {}", file.display())).1;
    assert!(listing.contains("1  Left") && listing.contains("2  Right"), "{listing}");
}

#[test]
fn a_second_scan_adds_what_is_new_and_says_what_differs() {
    let (simulator, empty) = (Simulator::start("1:dn 3:sv"), Simulator::start("50:nex"));
    let old = chain("main", &simulator.port, 1, &["nex", "nex"]);
    let (_folder, file) = folder_with("site.toml", &old);
    let (status, _, log) = scan(&format!("{} {}", empty.port, simulator.port), &file);
    assert!(status == 1 && log.contains(&format!("nothing answered on {}", empty.port)), "{log}");
    assert!(log.contains("listed as nex, but answers as dn") && log.contains("did not answer"));
    let new = fs::read_to_string(&file).unwrap();
    assert!(new.starts_with(&old) && new.contains("Display 3") && !new.contains("bus2"), "{new}");

    let (status, _, log) = scan(&simulator.port, &file);
    assert!(status == 0 && log.contains("Nothing to add"), "{log}");
    assert_eq!(fs::read_to_string(&file).unwrap(), new);
}

#[test]
fn each_chain_is_found_at_its_own_speed_and_runs_at_it() {
    let usual = Simulator::start("1:nex --strict-baud");
    let fast = Simulator::start("1:nex --baud 19200 --strict-baud");
    let (_folder, file) = folder_with("site.toml", "");
    let (status, _, log) = scan(&format!("{} {}", usual.port, fast.port), &file);
    assert!(status == 0 && log.matches("Trying 19200").count() == 1, "{log}");
    let config = fs::read_to_string(&file).unwrap();
    assert!(config.contains(&format!("port = {:?}\nbaud = 19200", fast.port)), "{config}");

    let broker = Broker::start();
    let (client, _bridge) = (broker.client(), Bridge::start(broker.port, &config));
    client.expect("sicp/display_1/availability", "online");
    client.expect("sicp/display_2_1/availability", "online");
}

#[test]
fn a_speed_that_is_given_or_listed_is_the_only_one_tried() {
    let fast = Simulator::start("1:nex --baud 19200 --strict-baud");
    let listed = chain("main", &fast.port, 1, &["nex"]);
    for (config, options) in [("", "--baud 9600"), (&listed, "")] {
        let (_folder, file) = folder_with("site.toml", config);
        let (status, _, log) = scan(&format!("{} --timeout 100ms {options}", fast.port), &file);
        assert!(status == 1 && log.contains("nothing answered"), "{log}");
    }
    assert_eq!(fast.exchanges().len(), 0);
}

#[test]
#[ignore = "needs unshare, and the right to make a user namespace"]
fn an_adapter_is_written_under_its_lasting_name() {
    let (simulator, folder) = (Simulator::start("1:nex"), tempfile::tempdir().unwrap());
    let (port, terminal) = (&simulator.port, simulator.port.trim_start_matches("/dev/pts/"));
    let script = format!(
        "mkdir -p dev/pts dev/serial/by-id sys/class/tty/{terminal}/device &&
        echo 0403 > sys/class/tty/{terminal}/device/idVendor && ln -s {port} dev/serial/by-id/usb-A &&
        mount --rbind /dev/pts dev/pts && mount --rbind dev /dev && mount --bind sys /sys &&
        exec \"$0\" scan {port} --ids 1"
    );
    let mut unshare = Command::new("unshare");
    unshare.args(["--map-root-user", "--mount", "sh", "-c", &script, BINARY]);
    let (config, _) = finish(Process::spawn(unshare.current_dir(&folder)), 0);
    assert!(config.contains(r#"port = "/dev/serial/by-id/usb-A""#), "{config}");
}

#[test]
fn a_scan_that_cannot_start_leaves_the_config_alone() {
    let (simulator, broker) = (Simulator::start("1-2:nex"), Broker::start());
    let (port, spare) = (&simulator.port, Simulator::start("1:nex"));
    let old = chain("main", port, 1, &["nex"]);
    let (_folder, file) = folder_with("site.toml", &old);
    let (client, _bridge) = (broker.client(), Bridge::start(broker.port, &old));
    client.expect("sicp/d1/availability", "online");
    for (arguments, expected, cause) in [
        (format!("{} {port}", spare.port), 1, "another program has the port open"),
        (format!("{0} {0}", spare.port), 2, "the same port"),
        (format!("{port} --baud 19200"), 2, "has 9600 baud in the config"),
    ] {
        let (status, _, log) = scan(&arguments, &file);
        assert!(status == expected && log.contains(cause), "{log}");
        assert_eq!(fs::read_to_string(&file).unwrap(), old);
    }
    fs::write(&file, "[[bus]").unwrap();
    assert_eq!((scan(&spare.port, &file).0, spare.exchanges().len()), (2, 0));
}

#[test]
#[ignore = "needs unshare, and the right to make a user namespace"]
fn a_file_that_is_mounted_alone_is_refused_before_the_scan() {
    let simulator = Simulator::start("1:nex");
    let (folder, file) = folder_with("site.toml", "# mine\n");
    let scan_with = |mounted: &str| {
        let script = format!(
            r#"mount --bind {mounted} {mounted} && exec "$0" scan {} --ids 1 --output "$PWD/site.toml""#,
            simulator.port
        );
        let mut unshare = Command::new("unshare");
        unshare.args(["--map-root-user", "--mount", "sh", "-c", &script, BINARY]);
        Process::spawn(unshare.current_dir(&folder))
    };
    let (_, error) = finish(scan_with("site.toml"), 1);
    assert!(error.contains("mount its folder instead"), "{error}");
    assert_eq!(
        (simulator.exchanges().len(), &*fs::read_to_string(&file).unwrap()),
        (0, "# mine\n")
    );

    finish(scan_with("."), 0);
    assert!(fs::read_to_string(&file).unwrap().contains("[[display]]"));
}
