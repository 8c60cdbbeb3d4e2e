//! The service that the Debian package installs, or the unit by itself.

use std::path::Path;

use nix::unistd::User;

/// The config that the unit names.
pub const PACKAGED_CONFIG: &str = "/etc/sicp2mqtt/sicp2mqtt.toml";

const UNIT_FOLDERS: [&str; 2] = ["/usr/lib/systemd/system", "/etc/systemd/system"];

pub struct PackagedService {
    /// The IDs of its user and its group.
    pub owner: (u32, u32),
}

impl PackagedService {
    /// Lets it change its config, as the page's forms need, and starts it.
    pub const HAND_OVER: &str = "\
sudo chown -R sicp2mqtt: /etc/sicp2mqtt
sudo systemctl enable --now sicp2mqtt";

    /// None unless it is installed, and this is its config.
    pub fn that_reads(config: &Path) -> Option<Self> {
        let has_the_unit = |folder: &&str| Path::new(folder).join("sicp2mqtt.service").exists();
        if config != Path::new(PACKAGED_CONFIG) || !UNIT_FOLDERS.iter().any(has_the_unit) {
            return None;
        }
        let user = User::from_name("sicp2mqtt").ok()??;
        Some(Self { owner: (user.uid.as_raw(), user.gid.as_raw()) })
    }
}
