//! Says so when standby may be why a display did not do as it was asked.

use super::failure::Failure;
use super::remote::Remote;
use crate::api::{DisplayStatus, Status};
use crate::bus::Phase;
use crate::text::some_of;

pub fn is_in_standby(display: &DisplayStatus) -> bool {
    matches!(display.phase, Some(Phase::Stopping | Phase::Standby | Phase::Asleep))
}

/// A sentence about those of the displays that are in standby, if any is.
pub fn advice<'a>(displays: impl IntoIterator<Item = &'a DisplayStatus>) -> Option<String> {
    let dark: Vec<_> = displays.into_iter().filter(|display| is_in_standby(display)).collect();
    match dark[..] {
        [] => None,
        [one] => Some(format!(
            "{} is in standby. Switch it on first: sicp2mqtt set {} power on",
            one.name, one.topic
        )),
        _ => {
            let names = some_of(dark.iter().map(|display| display.name.clone()).collect());
            Some(format!("{names} are in standby. Switch them on first."))
        }
    }
}

/// The display with this topic, or the group's members. None if the bridge cannot tell.
pub async fn displays_of(bridge: &mut Remote, topic: &str) -> Option<Vec<DisplayStatus>> {
    if let Some(display) = bridge.device(topic).await.ok()?.display {
        return Some(vec![display]);
    }
    let site = bridge.site().await.ok()?;
    Some(site.displays_named(&[topic.into()]).ok()?.into_iter().cloned().collect())
}

/// Adds the advice to the failure of a command for this display or group, where it applies.
pub async fn explain<T>(
    bridge: &mut Remote,
    topic: &str,
    mut result: anyhow::Result<T>,
) -> anyhow::Result<T> {
    if let Err(error) = &mut result
        && let Some(failure) = error.downcast_mut::<Failure>()
        && let Status::Timeout | Status::Refused | Status::Partial = failure.verdict.status
    {
        let failed = &failure.verdict.failed;
        let displays = displays_of(bridge, topic).await.unwrap_or_default();
        let has_failed =
            |one: &&DisplayStatus| failed.is_empty() || failed.contains_key(&one.topic);
        failure.advice = advice(displays.iter().filter(has_failed));
    }
    result
}
