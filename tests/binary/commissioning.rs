//! The installer's commands.

use crate::support::{Bridge, Broker, Process, Simulator, sicp2mqtt};

/// Exit status, stdout and stderr.
fn run_typing(arguments: &str, input: Option<&str>) -> (i32, String, String) {
    let mut process = Process::spawn(&mut sicp2mqtt(arguments));
    input.inspect(|line| process.type_line(line));
    (process.wait().unwrap(), process.stdout().join("\n"), process.log())
}

pub fn run(arguments: &str) -> (i32, String, String) {
    run_typing(arguments, None)
}

fn series_in(config: &str) -> Vec<&str> {
    config
        .lines()
        .filter_map(|line| line.strip_prefix("series = "))
        .map(|name| name.trim_matches('"'))
        .collect()
}

#[test]
fn scan_prints_a_config_that_runs() {
    for manners in ["", "--ignore-unknown --fault echo"] {
        let simulator =
            Simulator::start(&format!("1:nex 2:dn 3:oled 5:sv 6:en 8:unified {manners}"));
        let (status, config, _) = run(&format!("scan {} --ids 1-9", simulator.port));
        assert_eq!(
            (status, series_in(&config)),
            (0, vec!["nex", "dn", "oled", "sv", "en", "unified"])
        );
        assert!(config.contains("sv or dv") && config.contains("en or ed"));
        let harmless = ["TPSR0000", "MISR0000", "SGSR0000", "PWSR0000", "FCDR0000"];
        assert!(
            simulator.exchanges().iter().all(|exchange| harmless.contains(&&exchange.request[3..]))
        );

        let broker = Broker::start();
        let (client, _bridge) = (broker.client(), Bridge::start(broker.port, &config));
        [1, 2, 3, 5, 6, 8]
            .iter()
            .for_each(|id| client.expect(&format!("sicp/display_{id}/availability"), "online"));
    }
}

#[test]
fn scan_does_not_guess_at_a_display_in_standby() {
    let mut simulator = Simulator::start("1-2:dn --standby says-off");
    simulator.control("poke 002PWRWOFF0");
    let (status, config, progress) = run(&format!("scan {} --ids 1,2", simulator.port));
    assert_eq!((status, series_in(&config)), (0, vec!["dn"]));
    assert!(progress.contains("ID 2: answers too little") && config.contains("# id = 2"));
}

#[test]
fn scan_finds_a_display_slower_than_its_timeout() {
    let simulator = Simulator::start("1:nex --delay 300ms");
    let config = run(&format!("scan {} --ids 1-20 --timeout 100ms", simulator.port)).1;
    assert_eq!(series_in(&config), ["nex"]);
}

#[test]
fn scan_tells_slow_displays_apart() {
    let simulator = Simulator::start("1-2:nex 3:dn 4:oled 5:sv 6:nex --delay 30ms..300ms");
    let config = run(&format!("scan {} --ids 1-6", simulator.port)).1;
    assert_eq!(series_in(&config), ["nex", "nex", "dn", "oled", "sv", "nex"]);
}

#[test]
fn scan_points_out_an_id_that_two_displays_share() {
    let simulator = Simulator::start("1-2:nex 2:dn");
    let (_, config, log) = run(&format!("scan {} --ids 1-2", simulator.port));
    assert!(series_in(&config) == ["nex"] && log.contains("Garbage came from ID 2:"), "{log}");
}

#[test]
fn scan_says_what_to_check_when_nothing_answers() {
    let simulator = Simulator::start("50:nex");
    let (status, config, advice) = run(&format!("scan {} --ids 1-2", simulator.port));
    assert_eq!((status, &*config), (1, ""));
    assert!(
        ["straight", "null-modem", "19200", "port", "permission", "standby"]
            .iter()
            .all(|word| advice.contains(word)),
        "{advice}"
    );
}

#[test]
fn scan_without_a_port_lists_them_or_says_there_are_none() {
    let (status, ports, hint) = run("scan");
    assert_eq!((status, ports.is_empty()), (0, hint.contains("No serial ports")));
}

#[test]
fn get_and_set_read_and_write() {
    let simulator = Simulator::start("3:dn");
    let on = |command: &str, rest: &str| {
        run(&format!("{command} {} --id 3 --series DN {rest}", simulator.port))
    };
    for arguments in ["volume 45", "on_repeat daily", "power toggle", "mute off"] {
        assert_eq!(on("set", arguments).0, 0, "{arguments}");
    }
    assert_eq!(
        simulator.writes(),
        ["003VOLW0450", "003NTMW<07><1E><02>0", "003PWRWOFF0", "003VOLW0450"]
    );
    assert_eq!(on("set", "mute off").1, "mute OFF, volume 45: ok");
    assert_eq!(on("get", "volume").1, "45");
    assert_eq!(on("get", "volume power --json").1, r#"{"volume":45,"power":"OFF"}"#);
    let (_, report, _) = on("get", "");
    let lux: Vec<_> =
        report.lines().find(|line| line.starts_with("lux")).unwrap().split_whitespace().collect();
    assert_eq!((&lux[..4], lux[5]), (&["lux", "320", "003LUXR0000", "003LUX#0320"][..], "ms"));

    for (command, arguments, complaint) in [
        ("set", "volume 101", "0 to 100"),
        ("set", "lux 1", "cannot write"),
        ("get", "signal", "cannot read"),
    ] {
        let (status, _, error) = on(command, arguments);
        assert!(status == 2 && error.contains(complaint), "{error}");
    }
    assert_eq!(run(&format!("get {} --id 4 --series dn --timeout 50ms", simulator.port)).0, 1);
    assert_eq!(run(&format!("set {} --id 3 --series nex wall on", simulator.port)).0, 1);
}

#[test]
fn raw_prints_the_reply_and_its_time() {
    let simulator = Simulator::start("1:nex 2:sv");
    let raw = |frame: &str| run(&format!("raw {} {frame}", simulator.port));
    for (frame, status, reply) in [
        ("001CTMW<0D><0F><0D>0", 0, "001CTM#<0D><0F><0D>0"),
        ("002PWSR0000", 0, "002PWR#-ON#"),
        ("001XYZR0000", 1, "001XYZERROR"),
    ] {
        let (actual, output, _) = raw(frame);
        assert!(
            actual == status && output.starts_with(reply) && output.ends_with(" ms"),
            "{output}"
        );
    }
    assert_eq!([raw("000PWRWOFF0").0, raw("009PWSR0000").0, raw("001PWS").0], [0, 1, 2]);
}

#[test]
fn set_id_asks_before_it_writes() {
    let simulator = Simulator::start("4:nex --baud 115200");
    let set_id = |rest: &str, input| {
        run_typing(&format!("set-id {} --baud 115200 {rest}", simulator.port), input)
    };
    assert_eq!(set_id("", None).1, "4");
    assert_eq!([set_id("7", None).0, set_id("7", Some("n")).0], [1, 1]);
    assert_eq!(simulator.writes(), [""; 0]);
    assert_eq!(
        [set_id("7", Some("y")).1, set_id("9 --yes", None).1, set_id("", None).1],
        ["7", "9", "9"]
    );
}

#[test]
fn set_id_refuses_a_chain() {
    // A dn says nothing to ID FFF, so only calling every ID shows it.
    // Two with one ID are only ever heard as garbage.
    let slow = ["1:nex 100:dn --delay 30ms..300ms", "1:nex 60:dn 60:dn --delay 200ms"];
    for chain in ["1:nex 2:sv", "1:nex 60:dn"].into_iter().chain(slow) {
        let simulator = Simulator::start(&format!("{chain} --baud 115200"));
        let (status, _, error) = run(&format!("set-id {} 5 --yes --baud 115200", simulator.port));
        assert!(status == 1 && error.contains("several displays"), "{error}");
        assert_eq!(simulator.writes(), [""; 0]);
    }
}

#[test]
fn every_command_has_help_with_examples_and_completions() {
    let completions = run("completions bash").1;
    let commands = "demo run check scan status get set preset identify reload backup restore report raw set-id simulate";
    for command in commands.split(' ') {
        assert!(
            run(&format!("{command} --help")).1.contains(&format!("sicp2mqtt {command}")),
            "{command}"
        );
        assert!(
            run(&format!("{command} -h")).1.contains("Example") && completions.contains(command),
            "{command}"
        );
    }
}
