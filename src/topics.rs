//! The name of every topic.

use crate::sicp::Property;

/// The name under which the bridge has its own topics. No display can have it.
pub const BRIDGE: &str = "bridge";

/// The topics that a device has besides its properties'.
pub const DEVICE_LEVELS: &[&str] = &["availability", "state", "result", "problems", "set", "get"];

pub const ONLINE: &str = "online";
pub const OFFLINE: &str = "offline";
/// The payload of a value that is not known.
pub const UNKNOWN: &str = "None";

/// The topics under one base topic. A `name` is a device's topic level, or `+` for all.
#[derive(Clone, Copy, Debug)]
pub struct Topics<'a>(pub &'a str);

impl Topics<'_> {
    fn of(self, name: &str, leaf: &str) -> String {
        format!("{}/{name}/{leaf}", self.0)
    }

    pub fn bridge_state(self) -> String {
        self.of(BRIDGE, "state")
    }

    pub fn inventory(self) -> String {
        self.of(BRIDGE, "displays")
    }

    pub fn health(self) -> String {
        self.of(BRIDGE, "health")
    }

    /// What this bridge has published, so that its next run can remove what is no longer its.
    pub fn manifest(self) -> String {
        self.of(BRIDGE, "manifest")
    }

    pub fn schedule(self) -> String {
        self.of(BRIDGE, "schedule")
    }

    /// What has run, and what `catch_up` wants.
    pub fn schedule_memory(self) -> String {
        self.of(BRIDGE, "schedule_memory")
    }

    pub fn event(self) -> String {
        self.of(BRIDGE, "event")
    }

    pub fn request(self, action: &str) -> String {
        format!("{}/{action}", self.of(BRIDGE, "request"))
    }

    pub fn response(self, action: &str) -> String {
        format!("{}/{action}", self.of(BRIDGE, "response"))
    }

    /// A device's own, or with [`BRIDGE`] for a name, the whole site's.
    pub fn problems(self, name: &str) -> String {
        self.of(name, "problems")
    }

    /// The bridge's messages to itself, which show how far the broker has got.
    pub fn marker(self) -> String {
        self.of(BRIDGE, "marker")
    }

    /// The volume to restore, for a display that mutes by volume.
    pub fn unmuted_volume(self, name: &str) -> String {
        format!("{}/{name}", self.of(BRIDGE, "unmuted_volume"))
    }

    /// A display's settings from before it went offline.
    pub fn last_known(self, name: &str) -> String {
        format!("{}/{name}", self.of(BRIDGE, "last_known"))
    }

    pub fn availability(self, name: &str) -> String {
        self.of(name, "availability")
    }

    pub fn state(self, name: &str) -> String {
        self.of(name, "state")
    }

    pub fn result(self, name: &str) -> String {
        self.of(name, "result")
    }

    pub fn value(self, name: &str, property: Property) -> String {
        self.of(name, property.name())
    }

    pub fn set_one(self, name: &str, property: &str) -> String {
        format!("{}/set", self.of(name, property))
    }

    pub fn set_many(self, name: &str) -> String {
        self.of(name, "set")
    }

    pub fn get(self, name: &str) -> String {
        self.of(name, "get")
    }

    /// The filters under which commands and requests come.
    pub fn commands(self) -> [String; 4] {
        [self.request("+"), self.set_one("+", "+"), self.set_many("+"), self.get("+")]
    }

    /// The levels of a topic below the base, if it is below it.
    pub fn levels(self, topic: &str) -> Option<Vec<&str>> {
        Some(topic.strip_prefix(self.0)?.strip_prefix('/')?.split('/').collect())
    }
}
