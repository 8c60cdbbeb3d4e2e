//! One piece of the bulk work that `steps` plans and does.

use std::sync::Arc;

use crate::api::Response;
use crate::config::DeviceId;
use crate::home_assistant::Announcement;
use crate::site::Site;

/// Where a step has an earlier site, it leaves out what is the same in that one.
#[derive(Debug)]
pub enum PublishStep {
    Bridge(Option<Arc<Site>>),
    Device(DeviceId, Option<Arc<Site>>),
    Inventory(Option<Arc<Site>>),
    Online,
    StandIns,
    Removals,
    Announce(Vec<Announcement>),
    Introduce(DeviceId),
    Pause,
    /// Topics to end, each with its last payload, and the devices that inherit some of them.
    EndTopics(Vec<(String, &'static str)>, Vec<DeviceId>),
    /// After the tidying, so that a connection lost half way leaves that to be done again.
    Manifest,
    Answers(Vec<Response>),
}
