//! The commands that go through the running bridge.

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::Stack;
use crate::commissioning::run;
use crate::support::{
    Bridge, Broker, Process, chain, eventually, folder_with, free_port, sicp2mqtt,
};

/// Starts a command in the bridge's folder. A `~` is a space within a word.
pub fn start(bridge: &Bridge, broker_port: u16, arguments: &str) -> Process {
    let mut command = sicp2mqtt("");
    command.args(arguments.split_whitespace().map(|word| word.replace('~', " ")));
    command.env("SICP2MQTT_MQTT__URL", format!("mqtt://127.0.0.1:{broker_port}"));
    Process::spawn(command.current_dir(bridge.folder.path()))
}

/// Checks the exit status, and returns stdout and stderr.
#[track_caller]
pub fn finish(mut process: Process, status: i32) -> (String, String) {
    assert_eq!(process.wait(), Some(status), "{:?}", process.stdout());
    (process.stdout().join("\n"), process.log())
}

impl Stack {
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> String {
        finish(start(&self.bridge, self.broker.port, arguments), 0).0
    }

    /// Returns stdout.
    #[track_caller]
    pub fn fails(&self, arguments: &str, status: i32, cause: &str) -> String {
        let (output, error) = finish(start(&self.bridge, self.broker.port, arguments), status);
        assert!(error.contains(cause), "{error}");
        output
    }
}

const GROUP: &str = "group = [{name = 'Café Süd', displays = ['d1', 'd2']}]";

#[test]
fn get_and_set_take_any_spelling_of_a_name_and_read_afresh() {
    let mut stack = Stack::start(&format!("poll.status = '1h'\n{GROUP}"), &["nex", "sv"], "");
    assert_eq!(stack.ok("set D1 Volume 45%"), "volume 45: ok");
    for name in ["Café~Süd", "CAFÉ~SÜD", "cafe_sud", "Cafe~Sud"] {
        assert_eq!(stack.ok(&format!("set {name} mute on")), "mute ON: ok");
    }
    assert_eq!(stack.ok("get d1 volume mute"), "volume 45\nmute ON");
    assert_eq!(stack.ok("get d1 volume mute --json"), r#"{"volume":45,"mute":"ON"}"#);
    stack.simulator.control("poke 001TSDW0770");
    assert_eq!(stack.ok("get d1 shutdown_temperature"), "77");
    assert!(stack.ok("get d1").contains("\nlux 320\n"));
    assert_eq!(stack.ok("get cafe_sud mute"), "ON");

    stack.fails("get d2 volume", 1, "not known: volume");
    stack.fails("get d1 remote", 2, "no value to read");
    stack.fails("get cafe_sod", 2, r#"did you mean "Café Süd"?"#);
    stack.fails("set d1 volume 101", 2, "0 to 100");
    stack.fails("set d1 id 1", 2, "no property is named");
    stack.fails(&format!("set d1 volume {}", "1".repeat(5000)), 1, "longer than 4096 bytes");
    stack.fails("identify cafe_sud", 2, "is a group");
    stack.simulator.control("cut 2");
    stack.fails("set cafe_sud volume 5", 1, "1 of 2 displays failed\n  d2: timeout");
    assert_eq!(stack.client.history("sicp/bridge/state"), ["online"]);
}

#[test]
fn commands_at_the_same_time_each_get_their_own_answer() {
    let stack = Stack::start("", &["nex"], "--delay 100ms");
    let settings = ["volume 1", "dimming 2", "fan_temperature 3", "edge_vertical 4"];
    let set = |setting| start(&stack.bridge, stack.broker.port, &format!("set d1 {setting}"));
    for (process, setting) in settings.map(set).into_iter().zip(settings) {
        assert_eq!(finish(process, 0).0, format!("{setting}: ok"));
    }
}

#[test]
fn status_shows_displays_and_fails_on_a_problem() {
    let mut stack = Stack::start("poll.status = '500ms'", &["nex", "dn"], "");
    stack.ok("get d1 source temperature");
    let table = stack.ok("status");
    let row: Vec<_> = table.lines().nth(1).unwrap().split_whitespace().collect();
    assert_eq!(row[..8], ["d1", "d1", "main", "1", "nex", "online", "ON", "HDMI1"]);
    assert!(table.ends_with("No problems."), "{table}");

    stack.client.expect("sicp/d2/availability", "online");
    stack.simulator.control("cut 2");
    eventually("a problem", || {
        (stack.client.json("sicp/bridge/problems")["count"] == 1).then_some(())
    });
    assert!(stack.fails("status", 1, "1 problem").contains("Problems:\n  d2: "));
    let site: Value = serde_json::from_str(&stack.fails("status --json", 1, "")).unwrap();
    let (display, problem) = (&site["displays"][1], &site["problems"][0]);
    assert_eq!(
        json!([display["online"], problem["topic"], problem["kind"]]),
        json!([false, "d2", "offline"])
    );
    stack.fails("get d2 volume", 1, "does not answer");
}

#[test]
fn status_lists_groups_and_tells_the_local_time() {
    let stack = Stack::start(GROUP, &["nex", "nex"], "");
    stack.ok("get cafe_sud power source");
    let mut command = sicp2mqtt("status");
    command.env("SICP2MQTT_MQTT__URL", format!("mqtt://127.0.0.1:{}", stack.broker.port));
    command.env("TZ", "JST-9").current_dir(&stack.bridge.folder);
    let (table, _) = finish(Process::spawn(&mut command), 0);
    let words = table.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("Café Süd cafe_sud online ON HDMI1 d1, d2"), "{table}");

    let site: Value = serde_json::from_str(&stack.ok("status --json")).unwrap();
    let since: jiff::Timestamp =
        site["displays"][0]["phase_since"].as_str().unwrap().parse().unwrap();
    // It is worked out afresh for each answer, and so may fall into the next second.
    let in_tokyo = |slack: i64| since + jiff::SignedDuration::from_secs(9 * 3600 + slack);
    let is_shown = |slack| table.contains(&in_tokyo(slack).strftime("%F %T JST").to_string());
    assert!((-1..=1).any(is_shown), "{table}");
}

#[test]
fn a_display_in_standby_is_said_to_be() {
    const ADVICE: &str = "d1 is in standby. Switch it on first: sicp2mqtt set d1 power on";
    for manner in ["silent", "says-off"] {
        let stack = Stack::start(GROUP, &["nex", "nex"], &format!("--standby {manner}"));
        stack.ok("set d1 power off");
        for command in ["set d1 volume 5", "identify d1", "set cafe_sud volume 5"] {
            stack.fails(command, 1, ADVICE);
        }
        let scan = start(&stack.bridge, stack.broker.port, "scan --bus main --ids 1");
        let (_, log) = finish(scan, (manner == "silent").into());
        assert!(
            log.contains("(in standby)") && log.contains(ADVICE) == (manner == "silent"),
            "{log}"
        );
    }
    let mut stack = Stack::start("", &["nex", "nex"], "");
    stack.ok("set d1 power off");
    assert!(stack.ok("identify d1").contains("is in standby, so it may show nothing"));
    stack.simulator.control("cut 2");
    let (_, log) = finish(start(&stack.bridge, stack.broker.port, "set d2 volume 5"), 1);
    assert_eq!(log, "error: cannot set volume: the display did not answer (timeout)");
}

#[test]
fn peoples_words_for_properties_are_known_and_nothing_far_off_is_suggested() {
    let stack = Stack::start("", &["nex"], "");
    for (word, meant) in [
        ("brightness", "dimming"),
        ("Brigthness", "dimming"),
        ("input", "source"),
        ("vol", "volume"),
        ("pwoer", "power"),
    ] {
        let hint = format!("did you mean {meant:?}?");
        stack.fails(&format!("set d1 {word} 1"), 2, &hint);
        stack.fails(&format!("get d1 {word}"), 2, &hint);
        stack.fails(&format!("get /nowhere --id 1 --series nex {word}"), 2, &hint);
    }
    for word in ["sharpness", "reboot", "x"] {
        stack.fails(&format!("set d1 {word} 1"), 2, "unknown property; the properties are power, ");
    }
    stack.fails("set d1 ? 1", 2, "; expected one of power, ");
    assert_eq!(stack.simulator.writes(), [""; 0]);
}

#[test]
fn a_backup_sums_up_what_it_lacks() {
    let stack = Stack::start("", &["sv"; 5], "");
    let (_, log) = finish(start(&stack.bridge, stack.broker.port, "backup"), 0);
    assert!(log.starts_with("d1, d2, d3 and 2 more: saved except for what is not known"), "{log}");
    assert_eq!(log.lines().count(), 1, "{log}");
}

#[test]
fn a_dead_link_holds_up_no_command() {
    let broker = Broker::start();
    let client = broker.client();
    let bridge = Bridge::start(broker.port, &chain("main", "/nowhere", 1, &["nex"]));
    client.expect("sicp/d1/availability", "offline");
    for (command, status, remark) in [
        ("get d1", 1, "does not answer"),
        ("set d1 volume 1", 1, "unreachable"),
        ("backup", 1, "none of its settings is known"),
    ] {
        let (_, log) = finish(start(&bridge, broker.port, command), status);
        assert!(log.contains(remark), "{log}");
    }
}

#[test]
fn a_broken_config_still_finds_the_bridge_which_names_the_mistake() {
    let stack = Stack::start("", &["nex"], "");
    let good = chain("main", &stack.simulator.port, 1, &["nex"]);
    for (mistake, cause) in [
        ("skip = ['lucks']", "line 9: display[1].skip"),
        ("[[display]\nname = d2", "line 9: not valid TOML"),
        ("[[dispaly]]", "dispaly: unknown key"),
    ] {
        stack.bridge.rewrite(&format!("{good}{mistake}\n[mqtt]\nbase_topic = 'sicp'"));
        let (_, log) = finish(start(&stack.bridge, stack.broker.port, "reload"), 2);
        assert!(log.starts_with("error: ./sicp2mqtt.toml") && log.contains(cause), "{log}");
        assert!(log.ends_with("\nThe old config stays in force."), "{log}");
        assert!(
            stack.client.json("sicp/bridge/response/reload")["error"].to_string().contains(cause)
        );
        stack.ok("set d1 volume 3");
    }
    for mistake in ["[mqt]\nbase_topic = 'other'", "[mqtt\nbase_topic = 'other'"] {
        stack.bridge.rewrite(&format!("{good}{mistake}"));
        stack.fails("status", 2, "line 9");
    }
    stack.bridge.rewrite(&good);
    assert_eq!(stack.ok("reload"), "The config is reloaded.");
}

#[test]
fn without_a_broker_or_a_bridge_they_say_so() {
    let (_folder, file) = folder_with(
        "site.toml",
        &format!("mqtt.url = 'mqtt://me:hunter2@127.0.0.1:{}'", free_port()),
    );
    let (status, _, error) = run(&format!("status --config {}", file.display()));
    assert!(status == 1 && error.contains("is the broker running?"), "{error}");
    assert!(!error.contains("hunter2"));

    let mut stack = Stack::start("", &["nex"], "");
    stack.bridge.process.stop();
    let commands = [
        "status",
        "get d1",
        "set d1 volume 1",
        "identify d1",
        "reload",
        "preset x",
        "scan --bus main",
        "raw --bus main 001PWSR0000",
        "report d1",
        "backup",
    ];
    for process in commands.map(|command| start(&stack.bridge, stack.broker.port, command)) {
        let (output, error) = finish(process, 1);
        assert!(output.is_empty() && error.contains("no bridge is online"), "{error}");
    }
    // As a broker says that was restored from its disk.
    stack.client.retain("sicp/bridge/state", "online");
    stack.fails("set d1 volume 1", 1, "gave no answer");
}

#[test]
fn a_bridge_that_dies_ends_the_wait() {
    let stack = Stack::start("", &["nex"], "--warmup 1h");
    stack.ok("set d1 power off");
    stack.ok("set d1 power on");
    let waiting = start(&stack.bridge, stack.broker.port, "set d1 volume 7");
    eventually("the command", || {
        stack.client.latest("sicp/d1/set").filter(|set| set.contains("volume"))
    });
    stack.bridge.process.signal(Signal::SIGKILL);
    assert!(finish(waiting, 1).1.contains("went offline"));
}

#[test]
fn a_busy_port_points_to_the_form_by_name() {
    let stack = Stack::start("", &["nex"], "");
    let port = &stack.simulator.port;
    stack.fails(&format!("get {port} --id 1 --series nex"), 1, "sicp2mqtt get NAME");
    stack.fails(&format!("set {port} --id 1 --series nex mute on"), 1, "sicp2mqtt set NAME");
    stack.fails(&format!("scan {port}"), 1, "sicp2mqtt scan --bus");
    stack.fails(&format!("raw {port} --timeout 1s 001PWSR0000"), 1, "sicp2mqtt raw --bus");
    stack.fails(&format!("get {port}"), 2, "needs --id and --series");
    stack.fails("get d1 --baud 19200", 2, "--id");
}

#[test]
fn scan_raw_and_report_go_between_the_bridges_own_frames() {
    let stack = Stack::start("", &["nex", "sv", "dn"], "");
    stack.fails("raw --bus main 001PWSR0000", 2, "allow_raw");
    let config = chain("main", &stack.simulator.port, 1, &["nex"]);
    stack.bridge.rewrite(&config.replacen("\n", "\nallow_raw = true\n", 1));
    stack.ok("reload");

    let lines = stack.ok("scan --bus MAIN --ids 1-2");
    assert!(lines.contains("id = 2") && !lines.contains("id = 1"), "{lines}");
    stack.fails("scan --bus main --ids 9", 1, "nothing answered");
    stack.fails("scan --bus other", 2, "expected one of main");

    let reply = stack.ok("raw --bus main 001PWSR0000");
    assert!(reply.starts_with("001PWS#-ON#  ") && reply.ends_with(" ms"), "{reply}");
    assert!(stack.fails("raw --bus main 001XYZR0000", 1, "refused").starts_with("001XYZERROR"));
    stack.fails("raw --bus main 009PWSR0000", 1, "timeout");
    assert!(stack.ok("report d1").contains("001LUX#0320"));
    assert_eq!(stack.simulator.writes(), [""; 0]);
    assert!(stack.ok("raw --bus main 000VOLW0100").starts_with("sent"));
}

#[test]
fn a_preset_is_applied_and_names_the_displays_that_failed() {
    let preset = "preset = [{name = 'Late Opening', set.d1.volume = 9, set.d2.volume = 8}]";
    let mut stack = Stack::start(preset, &["nex", "dn"], "");
    assert_eq!(stack.ok("preset late~opening"), "Late Opening: ok");
    assert_eq!([stack.ok("get d1 volume"), stack.ok("get d2 volume")], ["9", "8"]);
    stack.fails("preset closing", 2, "Late Opening");
    stack.simulator.control("cut 2");
    stack.fails("preset late_opening", 1, "1 of 2 displays failed\n  d2: timeout");
}

#[test]
fn a_site_of_several_pages_is_listed_whole_and_a_name_needs_none_of_them() {
    let bus = |index: usize| {
        chain(&format!("b{index}"), &format!("/no/{index}"), index * 100, &["en"; 100])
    };
    let config =
        format!("home_assistant.discovery = false\n{}", (0..6).map(bus).collect::<String>());
    let broker = Broker::start();
    let client = crate::support::Client::connect(broker.port, "sicp/bridge/#");
    let bridge = Bridge::start(broker.port, &config);
    client.expect("sicp/bridge/state", "online");

    let (_, error) = finish(start(&bridge, broker.port, "set D599 volume 1"), 1);
    assert!(error.contains("unreachable"), "{error}");
    finish(start(&bridge, broker.port, "reload"), 0);
    client.sync();
    let longest = client.history("sicp/bridge/response/status").iter().map(String::len).max();
    assert!(longest.is_some_and(|bytes| bytes < 2000), "{longest:?}");

    client.expect("sicp/bridge/state", "online");
    eventually("the problems", || {
        (client.json("sicp/bridge/problems")["count"] == 6).then_some(())
    });
    let (output, _) = finish(start(&bridge, broker.port, "status --json"), 1);
    let site: Value = serde_json::from_str(&output).unwrap();
    let topics: Vec<_> = site["displays"].as_array().unwrap().iter().map(|d| &d["topic"]).collect();
    assert_eq!(json!(topics), json!((0..600).map(|n| format!("d{n}")).collect::<Vec<_>>()));
}
