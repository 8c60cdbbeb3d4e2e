//! A display that the simulator knows and the bridge does not, described in the config alone.

use serde_json::Value;

use crate::Stack;
use crate::commissioning::run;
use crate::http::Server;
use crate::support::{Simulator, chain, eventually, folder_with};

const FICTIONAL: &str = include_str!("../data/fictional.toml");

#[test]
fn series_lists_all_and_prints_one_that_works_under_another_name() {
    let (_folder, path) = folder_with("site.toml", FICTIONAL);
    let (_, list, _) = run(&format!("series --config {}", path.display()));
    let names: Vec<_> = list.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, ["nex", "dn", "oled", "sv", "dv", "en", "ed", "unified", "fictional"]);
    assert!(run("series next").2.contains("one of nex, dn"));

    let copy = run("series dn").1.replace("\"dn\"", "\"copy\"");
    let (_folder, path) = folder_with("site.toml", &copy);
    let simulator = Simulator::start("1:dn");
    let get = |series| run(&format!("get {} --id 1 --series {series} on_source", simulator.port)).1;
    assert_eq!(get(format!("copy --config {}", path.display())), "HDMI1");
}

#[test]
fn the_example_in_the_docs_drives_the_display_on_a_port() {
    let page = include_str!("../../docs/series.md");
    let example = page.split("```toml").nth(1).unwrap().split("```").next().unwrap();
    let (_folder, path) = folder_with("site.toml", example);
    let simulator = Simulator::start("1:fictional");
    let target = format!("{} --id 1 --series mine --config {}", simulator.port, path.display());
    for (setting, status) in [("backlight 35%", 0), ("reset PRESS", 0), ("volume 61", 2)] {
        assert_eq!(run(&format!("set {target} {setting}")).0, status, "{setting}");
    }
    assert_eq!(run(&format!("get {target} backlight")).1, "35");
    assert_eq!(simulator.writes(), ["001BKLW0350", "001RSTWALL0"]);
}

#[test]
fn a_reply_that_the_series_lacks_comes_with_the_line_that_adds_it() {
    let mut stack = Stack::start("poll.status = '200ms'", &["nex"], "");
    stack.simulator.control("poke 001VOLW1200");
    let clue = "volume is 120, which the nex series does not have. \
        To add it, write in a [[series]] that extends nex: properties.volume = { max = 120 }";
    assert!(include_str!("../../docs/series.md").contains(clue));
    stack.bridge.process.expect_log(clue);
    assert!(stack.ok("report d1").contains(clue));

    let series = "[[series]]\nname = 'loud'\nextends = 'nex'\nproperties.volume = { max = 120 }";
    stack.bridge.rewrite(&(chain("main", &stack.simulator.port, 1, &["loud"]) + series));
    stack.ok("reload");
    stack.client.expect("sicp/d1/volume", "120");
}

#[test]
fn added_properties_are_in_commands_metrics_and_backups() {
    let tables = format!("http.listen = '127.0.0.1:0'\n{FICTIONAL}");
    let stack = Stack::start(&tables, &["fictional", "fictional"], "");
    assert_eq!(stack.ok("set d1 Backlight 35"), "backlight 35: ok");
    assert_eq!(stack.ok("get d1 hours"), "1234");
    stack.fails("set d1 backlite 1", 2, "backlight");
    let sample = r#"display_value{display="d1",name="d1",bus="main",property="backlight"} 35"#;
    Server::of(&stack.bridge).expect("/metrics", 200, sample);

    stack.ok("set d1 picture Vivid");
    std::fs::write(stack.bridge.folder.path().join("saved.json"), stack.ok("backup d1")).unwrap();
    stack.ok("restore saved.json d2 --from d1");
    eventually("the writes", || {
        let is_written = |frame: &str| stack.simulator.writes().contains(&frame.into());
        (is_written("002BKLW0350") && is_written("002PICWVIV0")).then_some(())
    });
    assert!(!stack.simulator.writes().concat().contains("RST"));
}

#[test]
fn a_property_that_leaves_its_series_leaves_the_broker() {
    let mut stack = Stack::start(FICTIONAL, &["fictional"], "");
    let config = |name| {
        FICTIONAL.replace("backlight", name)
            + &chain("main", &stack.simulator.port, 1, &["fictional"])
    };
    let mentions = |word| {
        let topics = stack.client.topics().into_iter();
        topics.filter(|(topic, payload)| topic.contains(word) || payload.contains(word)).count()
    };
    stack.client.expect("sicp/d1/backlight", "80");
    stack.bridge.rewrite(&config("lamp"));
    stack.client.request("reload", "");
    stack.client.expect("sicp/d1/lamp", "80");
    eventually("the old name to go", || (mentions("backlight") == 0).then_some(()));

    eventually("the state file to follow", || {
        let file = std::fs::read_to_string(stack.bridge.state_file()).ok()?;
        (file.contains("lamp") && !file.contains("backlight")).then_some(())
    });
    stack.bridge.rewrite(&config("glow"));
    stack.bridge.start_again();
    stack.client.expect("sicp/d1/glow", "80");
    eventually("the old name to go", || (mentions("lamp") == 0).then_some(()));
}

#[test]
fn an_option_stays_text_in_topics_and_results() {
    let hostile = "{{ \"a\" }}/#<b>";
    let series = FICTIONAL.replace("Vivid", &format!("'{hostile}'"));
    let stack = Stack::start(&series, &["fictional"], "");
    assert_eq!(stack.client.set("sicp/d1/picture", hostile)["value"], Value::from(hostile));
    stack.client.expect("sicp/d1/picture", hostile);
    assert_eq!(stack.simulator.writes(), ["001PICWVIV0"]);
}

#[test]
fn scan_accepts_a_listed_series_that_extends_the_one_it_detects() {
    let simulator = Simulator::start("1:fictional 2:nex");
    let config = FICTIONAL.to_owned() + &chain("main", &simulator.port, 1, &["fictional"; 2]);
    let (_folder, path) = folder_with("site.toml", &config);
    let (_, _, log) =
        run(&format!("scan {} --ids 1-2 --output {}", simulator.port, path.display()));
    let doubts: Vec<_> = log.lines().filter(|line| line.contains("is listed as")).collect();
    assert!(matches!(doubts[..], [one] if one.contains("d2")), "{log}");
}
