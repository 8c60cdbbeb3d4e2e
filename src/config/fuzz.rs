//! What must hold for any file that is given as a config.

use std::path::Path;

use super::encoding::SavedText;
use super::{Config, Editor, Environment, source};
use crate::sicp::{Finding, SetId, USUAL_BAUD};
use crate::site::Site;

const PATH: &str = "fuzz.toml";

/// A config is refused, or makes a site.
pub fn configs(bytes: &[u8]) {
    if let Some(config) = load(bytes) {
        let site = Site::new(config);
        for (id, device) in site.device_ids().zip(&site.devices) {
            assert_eq!(site.device_named(&device.topic), Ok(id));
        }
    }
}

/// What a scan finds can be added to any valid config, which keeps all that it had.
pub fn editing(bytes: &[u8]) {
    let Some(old) = load(bytes) else { return };
    let editor = Editor::at(Path::new(PATH));
    let saved = SavedText::decode(bytes).unwrap();
    let mut additions = editor.list(&saved).unwrap().no_additions();
    let new_port = "tcp://fuzz.invalid:4001".parse().unwrap();
    for (port, id, series) in [
        (&old.buses[0].port, 99, &["sv", "dv"][..]),
        (&old.buses[0].port, 100, &[]),
        (&new_port, 1, &["nex"]),
    ] {
        let finding = Finding { id: SetId::new(id).unwrap(), series, in_standby: false };
        additions.add(port, USUAL_BAUD, finding, Some("Thé \"1\""));
    }

    let new = load(&editor.extend(&saved, &additions).unwrap()).expect("the result is invalid");
    let kept = &new.displays[..old.displays.len()];
    assert_eq!(format!("{kept:?}"), format!("{:?}", old.displays));
    assert_eq!(format!("{:?}", &new.buses[..old.buses.len()]), format!("{:?}", old.buses));
    assert_eq!(new.displays.len(), kept.len() + additions.names().count());
    assert!(new.mqtt == old.mqtt && new.http == old.http);
}

fn load(bytes: &[u8]) -> Option<Config> {
    let text = SavedText::decode(bytes).ok()?.plain();
    let (path, environment) = (Path::new(PATH), Environment::default());
    // These would read whichever files the input names, or the system's certificates.
    let values = source::parse(&text, path, &environment, Ok).ok()?.to_string();
    if values.contains("_file") || values.to_lowercase().contains("mqtts") {
        return None;
    }
    Config::parse(&text, path, &environment).ok()
}
