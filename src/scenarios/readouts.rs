//! The requests that read before they answer.

use serde_json::json;

use super::rig::{QUIET, Rig, chain};

fn statuses(rig: &Rig) -> Vec<&str> {
    rig.answers.iter().filter_map(|answer| answer["status"].as_str()).collect()
}

#[test]
fn a_group_is_answered_once_its_members_have_been_read() {
    let group = format!("group = [{{name = 'all', displays = ['d1', 'd2']}}]\n{QUIET}");
    let mut rig = Rig::new(&chain(&group, "", &["nex", "oled"])).after_first_reads();
    rig.control("poke 000TSDW0770");
    rig.request("get", r#"{"topic": "all", "properties": ["shutdown_temperature"]}"#);
    rig.run(1.0);
    assert_eq!(rig.answers[0]["values"], json!({"shutdown_temperature": 77}));
}

#[test]
fn a_display_that_dies_under_a_backup_gives_its_last_known_values() {
    let mut rig = Rig::new(&chain(QUIET, "", &["dn"])).after_first_reads();
    rig.set("d1/volume", "44");
    rig.set("d1/mute", "ON");
    rig.control("cut 1");
    rig.request("backup", r#"{"topic": "d1"}"#);
    rig.run_until(30.0, |rig| !rig.answers.is_empty());
    let settings = &rig.answers[0]["backup"]["displays"][0]["settings"];
    assert_eq!(
        json!([settings["volume"], settings["mute"], settings["source"]]),
        json!([44, "ON", "HDMI1"])
    );
    assert_eq!(rig.answers[0]["online"], false);
}

#[test]
fn each_gets_one_answer_over_the_limit_and_when_its_display_is_removed() {
    let mut rig = Rig::new(&chain(QUIET, "", &["nex", "sv"])).after_first_reads();
    for _ in 0..65 {
        rig.request("backup", r#"{"topic": "d2"}"#);
    }
    rig.run(0.1);
    assert_eq!(statuses(&rig), ["busy"]);
    rig.answers.clear();
    rig.reload(&chain(QUIET, "", &["nex"]));
    rig.run(120.0);
    assert_eq!(statuses(&rig).iter().filter(|&&status| status == "cancelled").count(), 64);
}
