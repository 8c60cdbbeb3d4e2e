//! What people type at a first try either works, or gets an error that names the cause.

use crate::commissioning::run;
use crate::support::{Process, Simulator, chain, eventually, folder_with, free_port, sicp2mqtt};

#[track_caller]
fn expect_error(arguments: &str, expected: i32, cause: &str) -> String {
    let (status, output, error) = run(arguments);
    assert!(status == expected && error.contains(cause), "{status}: {error}");
    output
}

#[test]
fn check_takes_the_file_with_or_without_its_flag() {
    let (_folder, file) = folder_with("site.toml", &chain("main", "/dev/ttyUSB9", 1, &["nex"]));
    let file = file.display();
    let plain = run(&format!("check {file}"));
    assert!(plain.1.contains("sicp/d1") && plain == run(&format!("check --config {file}")));
    expect_error(&format!("check {file} --config {file}"), 2, "cannot be used with");
}

#[test]
fn a_number_may_have_its_own_unit_and_no_other() {
    let simulator = Simulator::start("1:nex");
    let set = |rest| format!("set {} --id 1 --series nex {rest}", simulator.port);
    assert_eq!(run(&set("volume 50%")).1, "volume 50: ok");
    assert_eq!(run(&set("fan_temperature 45°C")).1, "fan_temperature 45: ok");
    for rest in ["volume 101%", "volume %", "edge_vertical 50%", "fan_temperature 45%"] {
        expect_error(&set(rest), 2, "expected a number");
    }
    assert_eq!(simulator.writes(), ["001VOLW0500", "001TATW0450"]);
}

#[test]
fn the_demo_takes_a_bare_port_and_blames_its_own_flags() {
    let port = free_port();
    let demo = Process::spawn(&mut sicp2mqtt(&format!("demo --mqtt-port 0 --http {port}")));
    let page = format!("http://127.0.0.1:{port}/");
    eventually(&page, || demo.stdout().concat().contains(&page).then_some(()));
    expect_error("demo --mqtt-port 0 --http page", 2, "error: --http: ");
    expect_error("demo --mqtt ftp://127.0.0.1", 2, "error: --mqtt: ");
}

#[test]
fn get_fails_on_the_wrong_series_or_id() {
    let simulator = Simulator::start("1:nex 2:sv 3:dn --baud 115200");
    let get =
        |id, series| format!("get {} --baud 115200 --id {id} --series {series}", simulator.port);
    for (id, series) in [(1, "nex"), (2, "sv"), (3, "dn")] {
        assert_eq!(run(&get(id, series)).0, 0, "{series}");
    }
    expect_error(&get(1, "dn"), 1, "answers like the series nex, not dn");
    expect_error(&get(3, "oled"), 1, "answers like the series dn, not oled");
    expect_error(&get(4, "nex --timeout 50ms"), 1, "the set ID in the display's menu");

    // An sv answers PWS as PWR, which a nex does not.
    let table = expect_error(&get(2, "nex"), 1, "not of the series nex");
    let power = table.lines().find(|line| line.starts_with("power ")).unwrap();
    assert!(power.contains("(other reply)") && power.contains("002PWR#-ON#"), "{power}");
}

#[test]
fn a_port_that_is_none_is_called_what_it_is() {
    let (folder, file) = folder_with("site.toml", "# mine");
    for (path, kind) in
        [(&*file, "a regular file"), (folder.path(), "a folder"), ("/dev/null".as_ref(), "device")]
    {
        expect_error(&format!("scan {}", path.display()), 1, &format!("{kind}, not a serial port"));
    }
    assert_eq!(std::fs::read_to_string(file).unwrap(), "# mine");
}
