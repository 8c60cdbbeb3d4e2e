//! `backup`, `restore`, and the page's download.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::Stack;
use crate::by_name::{finish, start};
use crate::http::Server;
use crate::mqtt_relay::{Action, PUBLISH, mqtt_relay};
use crate::support::{Bridge, Simulator, chain, eventually};

const SAMPLE: &str = include_str!("../data/backup-1.json");

impl Stack {
    fn backup(&self, names: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("backup {names}"))).unwrap()
    }

    fn save(&self, text: impl AsRef<[u8]>) {
        std::fs::write(self.bridge.folder.path().join("saved.json"), text).unwrap();
    }

    /// Stops the bridge, lets something happen, and starts another.
    fn restart(&mut self, config: &str, meanwhile: impl FnOnce(&mut Simulator)) {
        self.bridge.process.stop();
        self.client.expect("sicp/bridge/state", "offline");
        meanwhile(&mut self.simulator);
        self.bridge = Bridge::start(self.broker.port, config);
        self.client.expect("sicp/bridge/state", "online");
    }
}

#[test]
fn the_sample_is_restored_to_renamed_displays_in_a_safe_order() {
    let stack = Stack::start("", &["nex", "dn"], "");
    // As PowerShell saves what a command prints.
    let windows = format!("\u{feff}{}", SAMPLE.replace('\n', "\r\n"));
    stack.save(windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert!(stack.ok("restore saved.json --dry-run").contains("  wall_position 3\n"));
    assert_eq!(stack.simulator.writes(), [""; 0]);

    assert_eq!(
        stack.ok("restore saved.json"),
        "d1 (from \"Lobby Left\"): 15 of 15 settings restored\nd2 (from \"Café\"): 6 of 6 settings restored"
    );
    let writes =
        eventually("the trace", || Some(stack.simulator.writes()).filter(|all| all.len() == 21));
    let commands: Vec<_> = writes.iter().map(|write| &write[3..6]).collect();
    assert_eq!(
        commands[..15].join(" "),
        "FTA VOL MUT DIM AMA NTM FTM HSC VSC SDS VDW DPS ADC NTA MIN"
    );

    let (sample, now) = (serde_json::from_str::<Value>(SAMPLE).unwrap(), stack.backup(""));
    for at in 0..2 {
        for (name, value) in sample["displays"][at]["settings"].as_object().unwrap() {
            assert_eq!(now["displays"][at]["settings"][name], *value, "{name}");
        }
    }
}

#[test]
fn every_series_takes_its_own_backup_back() {
    let series = ["nex", "dn", "oled", "sv", "dv", "en", "ed", "unified"];
    let stack = Stack::start("", &series, "--baud 115200");
    let before = stack.backup("");
    stack.save(before.to_string());
    assert_eq!(stack.ok("restore saved.json").lines().count(), series.len());
    assert_eq!(stack.backup("")["displays"], before["displays"]);
}

#[test]
fn a_dead_panel_keeps_its_settings_through_restarts_and_a_new_name() {
    let mut stack = Stack::start("poll.status = '500ms'", &["nex", "nex"], "");
    let config = chain("main", &stack.simulator.port, 1, &["nex", "nex"]);
    for setting in ["source DP2", "volume 61", "dimming 42", "wall_columns 3", "dp_speed 2.7G"] {
        stack.ok(&format!("set d1 {setting}"));
    }
    let settings = |backup: Value, at: usize| backup["displays"][at]["settings"].clone();
    let alive = stack.backup("");
    let first = settings(alive.clone(), 0);
    assert_eq!(json!([first["source"], first["volume"], first["dimming"]]), json!(["DP2", 61, 42]));

    stack.simulator.control("cut 1");
    stack.client.expect("sicp/d1/volume", "None");
    assert_eq!(stack.backup("")["displays"], alive["displays"]);

    // The second dies while no bridge is looking.
    stack.restart(&config, |simulator| simulator.control("cut 2"));
    stack.client.expect("sicp/d2/volume", "None");
    assert_eq!(stack.backup("")["displays"], alive["displays"]);

    stack.restart(&config.replace("'d1'", "'left'"), |_| ());
    stack.client.expect("sicp/left/availability", "offline");
    let renamed = stack.backup("");
    assert_eq!(
        (settings(renamed.clone(), 0), settings(renamed, 1)),
        (first.clone(), settings(alive, 1))
    );
    assert_eq!(settings(stack.client.json("sicp/bridge/last_known/left"), 0), first);
    stack.client.expect("sicp/bridge/last_known/d1", "");

    // A replacement that is connected too soon does not overwrite what the broker has.
    stack.simulator.control("poke 001VOLW0050");
    stack.simulator.control("restore 1");
    stack.client.expect("sicp/left/volume", "5");
    assert_eq!(settings(stack.backup("left"), 0)["volume"], 5);
    stack.save(stack.client.latest("sicp/bridge/last_known/left").unwrap());
    stack.ok("restore saved.json");
    assert_eq!(stack.ok("get left volume"), "61");
}

#[test]
fn from_copies_all_but_the_position_and_minds_labels_and_skips() {
    let stack = Stack::start("", &["nex", "nex"], "");
    let config = chain("main", &stack.simulator.port, 1, &["nex", "nex"]);
    stack
        .bridge
        .rewrite(&format!("{config}sources = {{DP1 = 'DP2', DP2 = 'DP1'}}\nskip = ['dimming']"));
    stack.ok("reload");
    stack.save(SAMPLE);
    let output = stack.ok("restore saved.json d2 --from lobby~left");
    assert!(output.ends_with("13 of 13 settings restored"), "{output}");
    let writes =
        eventually("the trace", || Some(stack.simulator.writes()).filter(|all| all.len() == 13));
    assert_eq!(writes[12], "002MINWDP10");
    assert!(!writes.iter().any(|write| ["SDS", "DIM"].contains(&&write[3..6])), "{writes:?}");
    assert_eq!(stack.backup("d2")["displays"][0]["settings"]["source"], "DP1");
}

#[test]
fn a_file_that_does_not_fit_writes_nothing() {
    let stack = Stack::start("", &["nex", "oled", "nex"], "");
    for (text, arguments, cause) in [
        (SAMPLE.to_owned(), "", r#""Café" is for the dn series, but "d2" is of the oled series"#),
        (SAMPLE.into(), "d1 d3", "add --from NAME"),
        (SAMPLE.into(), "d1 --from nobody", "no display in the backup is named"),
        (SAMPLE.into(), "--from cafe", "<NAME>"),
        (SAMPLE.replace(r#""id": 2"#, r#""id": 9"#), "", r#"the bridge has no display "Café""#),
        (SAMPLE.replace(r#""version": 1"#, r#""version": 2"#), "d1", "from a newer release"),
        (SAMPLE.replace("Mon-Fri", "Often"), "d1", "on_repeat: expected"),
        (SAMPLE[..400].into(), "d1", "saved.json: it is damaged"),
        (String::new(), "d1", "it is empty"),
    ] {
        stack.save(text);
        stack.fails(&format!("restore saved.json {arguments}"), 2, cause);
    }
    assert_eq!(stack.simulator.writes(), [""; 0]);
}

#[test]
fn restore_lists_what_failed_and_goes_on() {
    let mut stack = Stack::start("", &["nex", "nex", "nex"], "--standby says-off");
    stack.save(SAMPLE.replace(r#""wall_rows": 2"#, r#""wall_rows": 1"#));
    stack.ok("set d3 power off");
    stack.simulator.control("cut 2");
    stack.ok("get d3 power");
    let process =
        start(&stack.bridge, stack.broker.port, "restore saved.json d1 d2 d3 --from lobby_left");
    let (output, log) = finish(process, 1);
    assert!(output.contains("14 of 15") && output.contains("0 of 14"), "{output}");
    for failure in [
        "d1: wall_position 3: expected a number from 1 to 2",
        "it is offline",
        "d3: 14 settings are not written: it is in standby",
    ] {
        assert!(log.contains(failure), "{log}");
    }
}

#[test]
fn the_page_serves_a_backup_to_whoever_has_the_token() {
    let stack =
        Stack::start("http = {listen = '127.0.0.1:0', token = 'sesame'}", &["nex", "dn"], "");
    let expected = stack.backup("d2");
    let server = Server::of(&stack.bridge);
    let get = |query| {
        server.ask(&format!("GET /api/backup{query}"), &["Authorization: Bearer sesame"], "")
    };
    let (status, response) = get("?topic=d2");
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    assert!(status == 200 && head.contains("attachment; filename=\"sicp2mqtt-d2-"), "{head}");
    assert_eq!(serde_json::from_str::<Value>(body).unwrap()["displays"], expected["displays"]);
    assert_eq!(get("").1.matches("\"settings\"").count(), 2);
    assert_eq!((get("?topic=d3").0, server.get("/api/backup").0), (404, 401));
}

#[test]
fn a_backup_from_before_a_swap_of_names_is_refused_with_a_way_out() {
    let stack = Stack::start("", &["nex", "nex"], "");
    for setting in ["d1 volume 11", "d2 volume 22", "d2 wall_columns 2", "d2 wall_position 2"] {
        stack.ok(&format!("set {setting}"));
    }
    stack.save(stack.backup("").to_string());
    let config = chain("main", &stack.simulator.port, 1, &["nex", "nex"]);
    let rename = |first: &str, second: &str| {
        stack
            .bridge
            .rewrite(&config.replace("'d2'", "NEW").replace("'d1'", first).replace("NEW", second));
        stack.ok("reload");
    };
    let writes =
        eventually("the trace", || Some(stack.simulator.writes()).filter(|all| all.len() == 4));

    rename("'other'", "'d1'");
    for names in ["", "d1", "other"] {
        stack.fails(&format!("restore saved.json {names}"), 2, "name and address disagree");
    }
    rename("'d2'", "'d1'");
    stack.fails("restore saved.json", 2, "if it was renamed:  restore FILE d1 --from d2");
    assert_eq!(stack.simulator.writes(), writes);

    stack.ok("restore saved.json d1 --from d2");
    let restored = || stack.simulator.writes().split_off(writes.len());
    eventually("its own volume and position", || {
        ["002VOLW0220", "002SDSW0020"]
            .iter()
            .all(|write| restored().contains(&write.to_string()))
            .then_some(())
    });
    assert!(restored().iter().all(|write| write.starts_with("002")));

    // A new bus name alone leaves no doubt.
    stack.bridge.rewrite(&config.replace("'main'", "'lobby'"));
    stack.ok("reload");
    stack.ok("restore saved.json --dry-run");
}

#[test]
fn a_rename_ends_a_restore_and_no_other_display_gets_the_rest() {
    for (first, second) in [("'left'", "'d2'"), ("'d2'", "'d1'")] {
        let stack = Stack::start("", &["nex", "nex"], "");
        stack.save(SAMPLE);
        // The relay holds the restore still, after its first write, for as long as the reload takes.
        let (gate, held) = (Arc::new(Mutex::new(())), Arc::<AtomicBool>::default());
        let closed = gate.lock().unwrap();
        let (gate_of_relay, is_held) = (gate.clone(), held.clone());
        let port = mqtt_relay(stack.broker.port, move |packet| {
            if packet.kind == PUBLISH && packet.contains(b"sicp/d1/result") {
                is_held.store(true, Ordering::SeqCst);
                drop(gate_of_relay.lock());
            }
            Action::Pass
        });
        let restore = start(&stack.bridge, port, "restore saved.json d1");
        eventually("the first result", || held.load(Ordering::SeqCst).then_some(()));
        let config = chain("main", &stack.simulator.port, 1, &["nex", "nex"]);
        stack
            .bridge
            .rewrite(&config.replace("'d2'", "NEW").replace("'d1'", first).replace("NEW", second));
        stack.ok("reload");
        drop(closed);
        let (_, log) = finish(restore, 1);
        assert!(log.contains("14 settings are not written: it has been renamed"), "{log}");
        assert_eq!(stack.simulator.writes().len(), 1);
    }
}

#[test]
fn a_command_that_a_rename_overtakes_does_not_wait_for_its_result() {
    for arguments in ["set d1 volume 5", "restore saved.json d1"] {
        let stack = Stack::start("", &["nex"], "");
        stack.save(SAMPLE);
        let config = chain("main", &stack.simulator.port, 1, &["nex"]);
        stack.bridge.rewrite(&config.replace("'d1'", "'left'"));
        let client = stack.broker.client();
        let port = mqtt_relay(stack.broker.port, move |packet| {
            if packet.kind == PUBLISH && packet.contains(b"sicp/d1/set") {
                client.request("reload", "{}");
            }
            Action::Pass
        });
        let (_, log) = finish(start(&stack.bridge, port, arguments), 1);
        assert!(log.contains("has been renamed"), "{log}");
    }
}

#[test]
fn a_backup_that_holds_nothing_is_a_failure() {
    let mut stack = Stack::start("", &["nex"], "");
    let config = chain("main", &stack.simulator.port, 1, &["nex", "nex"]);
    stack.restart(&config, |_| ());
    assert_eq!(stack.fails("backup d2", 1, "no setting is known"), "");

    stack.save(stack.backup("").to_string());
    for flag in ["", "--dry-run"] {
        stack.fails(&format!("restore saved.json d2 {flag}"), 1, "holds none of its settings");
    }
}
