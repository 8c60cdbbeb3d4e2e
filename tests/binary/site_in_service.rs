//! A site's life, with the commands that the docs give, while it never stops obeying.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};

use crate::by_name::{finish, start};
use crate::support::{Bridge, Broker, Client, Process, Simulator, eventually, sicp2mqtt};

/// Sets a value again and again, and returns the status of each. Fails if one has no result.
fn stream(client: &Client, name: &str, done: &AtomicBool) -> Vec<String> {
    let results = |id: usize| {
        let all = client.history(&format!("sicp/{name}/result"));
        let all = all.iter().map(|result| serde_json::from_str::<Value>(result).unwrap());
        all.filter(|result| result["id"] == id).collect::<Vec<_>>()
    };
    // The wall has a property of its own, so that the streams do not overtake each other.
    let property = if name == "wall" { "fan_hysteresis" } else { "fan_temperature" };
    let mut statuses = Vec::new();
    for id in (0..).take_while(|_| !done.load(Ordering::Relaxed)) {
        client.publish(
            &format!("sicp/{name}/set"),
            &json!({property: id % 100, "id": id}).to_string(),
        );
        let result = eventually(&format!("result {id} of {name}"), || results(id).pop());
        statuses.push(result["status"].as_str().unwrap().to_owned());
        thread::sleep(Duration::from_millis(150));
    }
    let history = client.history(&format!("sicp/{name}/result"));
    let numbered =
        |result: &&String| serde_json::from_str::<Value>(result).unwrap()["id"].is_number();
    assert_eq!(history.iter().filter(numbered).count(), statuses.len());
    statuses
}

/// Ends the streams even if the test fails.
struct Ending<'a>(&'a AtomicBool);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

struct Site {
    bridge: Bridge,
    client: Client,
    broker: Broker,
}

impl Site {
    fn commission(top: &Simulator, bottom: &Simulator) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let scan =
            format!("scan {} {} --ids 1-4 --output sicp2mqtt.toml --ask", top.port, bottom.port);
        let mut scan = Process::spawn(sicp2mqtt(&scan).current_dir(folder.path()));
        ["Top Left", "Top Right", "Bottom Left", "Bottom Right"]
            .iter()
            .for_each(|name| scan.type_line(name));
        finish(scan, 0);

        let config = fs::read_to_string(folder.path().join("sicp2mqtt.toml")).unwrap();
        let (rest, wall) = config.split_once("# [[group]]").unwrap();
        let wall = wall.replace("# ", "").replace("columns = 4", "columns = 2");
        let broker = Broker::start();
        let client = broker.client();
        let bridge = Bridge::start(broker.port, &format!("{rest}[[group]]{wall}\n"));
        client.expect("sicp/bridge/state", "online");
        let site = Self { bridge, client, broker };
        site.run("set wall layout tiled");
        site.client.expect("sicp/wall/layout", "tiled");
        site
    }

    #[track_caller]
    fn run(&self, arguments: &str) -> String {
        finish(start(&self.bridge, self.broker.port, arguments), 0).0
    }

    fn config(&self) -> String {
        fs::read_to_string(self.bridge.folder.path().join("sicp2mqtt.toml")).unwrap()
    }

    fn add_a_display(&self, top: &mut Simulator) {
        top.control("restore 3");
        let status: Value = serde_json::from_str(&self.run("status --json")).unwrap();
        let bus = status["buses"][0].as_str().unwrap();
        self.run(&format!("scan --bus {bus} --ids 1-4 --output sicp2mqtt.toml"));
        self.bridge.rewrite(&self.config().replace("Display 3", "Reception"));
        self.run("reload");
        self.run("identify reception");
        eventually("its menu", || top.writes().contains(&"003RMTWMEN0".into()).then_some(()));
        assert_eq!(self.run("set Reception volume 12"), "volume 12: ok");
    }

    fn rename_a_display(&self) {
        self.bridge.rewrite(&self.config().replace("Top Right", "North East"));
        self.run("reload");
        assert_eq!(self.run("get north~east wall_position"), "2");
        self.client.expect("sicp/north_east/availability", "online");
        self.client.expect("sicp/top_right/availability", "");
    }

    fn replace_a_display(&self, bottom: &mut Simulator) {
        for setting in ["source DP2", "volume 61", "dimming 42"] {
            self.run(&format!("set bottom_right {setting}"));
        }
        bottom.control("cut 2");
        self.client.expect("sicp/bottom_right/availability", "offline");
        let backup = self.run("backup Bottom~Right");
        fs::write(self.bridge.folder.path().join("old.json"), backup).unwrap();

        for factory in ["MINWHD10", "VOLW0200", "DIMW1000", "SDSW0010", "VDWWOFF0"] {
            bottom.control(&format!("poke 002{factory}"));
        }
        bottom.control("restore 2");
        self.client.expect("sicp/bottom_right/availability", "online");
        let settings = || self.run("get bottom_right source volume dimming wall_position wall");
        assert_eq!(settings(), "source HDMI1\nvolume 20\ndimming 100\nwall_position 1\nwall OFF");
        let before = bottom.writes().len();
        self.run("restore old.json");
        assert_eq!(settings(), "source DP2\nvolume 61\ndimming 42\nwall_position 4\nwall ON");
        // These cannot be read back.
        for write in ["002HSCW0020", "002VSCW0020"] {
            assert!(bottom.writes()[before..].contains(&write.into()), "{write}");
        }
    }
}

#[test]
fn two_unknown_chains_become_a_wall_that_is_changed_and_repaired_in_service() {
    let (mut top, mut bottom) = (Simulator::start("1-2:nex 3:dn"), Simulator::start("1-2:oled"));
    top.control("cut 3");
    let (site, done) = (&Site::commission(&top, &bottom), &AtomicBool::new(false));

    let [top_left, bottom_left, wall] = thread::scope(|scope| {
        let ending = Ending(done);
        let client = &site.client;
        let streams = ["top_left", "bottom_left", "wall"]
            .map(|name| scope.spawn(move || stream(client, name, done)));
        site.add_a_display(&mut top);
        site.rename_a_display();
        site.replace_a_display(&mut bottom);
        drop(ending);
        streams.map(|stream| stream.join().unwrap())
    });

    for statuses in [top_left, bottom_left] {
        assert!(statuses.len() > 5 && statuses.iter().all(|status| status == "ok"), "{statuses:?}");
    }
    // The restore writes the wall's property too, once, and may overtake a value.
    let others: Vec<_> =
        wall.iter().filter(|status| *status != "ok" && *status != "partial").collect();
    assert!(others.is_empty() || others == ["superseded"], "{wall:?}");
    for name in
        ["bridge/state", "top_left/availability", "bottom_left/availability", "wall/availability"]
    {
        assert_eq!(site.client.history(&format!("sicp/{name}")), ["online"], "{name}");
    }
    site.client.expect("sicp/wall/layout", "tiled");
}
