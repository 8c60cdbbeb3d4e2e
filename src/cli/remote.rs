//! What the commands that go through the running bridge have in common.

use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use serde_json::{Value as Json, json};

use super::Usage;
use super::run::ConfigFile;
use crate::api::{DisplayLine, Overview};
use crate::config::slug;
use crate::text::suggest;
use crate::mqtt::Caller;

// The bridge answers everything, and its going offline ends any wait. These are for a lost answer.
const STATUS_PATIENCE: Duration = Duration::from_secs(15);
const PATIENCE: Duration = Duration::from_secs(600);

/// The running bridge.
pub struct Remote {
    caller: Caller,
}

/// An answer or a result that tells of a failure.
#[derive(Debug, thiserror::Error)]
#[error("{status}: {error}")]
pub struct Failure {
    pub status: String,
    error: String,
}

/// A display or a group.
#[derive(Clone, Copy)]
pub struct Named<'a> {
    pub name: &'a str,
    pub topic: &'a str,
}

/// Does the work once the bridge has shown that it answers, by telling what it runs.
pub async fn with_bridge<T>(
    file: ConfigFile,
    work: impl AsyncFnOnce(&mut Remote, &Overview) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let mut remote = Remote { caller: Caller::connect(file.load_broker()?).await? };
    let result = match remote.overview().await {
        Ok(site) => work(&mut remote, &site).await,
        Err(error) => Err(error),
    };
    remote.caller.leave().await;
    result
}

impl Remote {
    pub async fn overview(&mut self) -> anyhow::Result<Overview> {
        let answer = judge(self.caller.request("status", json!({}), STATUS_PATIENCE).await?)?;
        serde_json::from_value(answer).context("the bridge's answer is of another release")
    }

    /// Any status but a success is a [`Failure`].
    pub async fn request(&mut self, action: &str, fields: Json) -> anyhow::Result<Json> {
        Ok(judge(self.ask(action, fields).await?)?)
    }

    /// For an answer that has something to show even if it fails. [`judge`] it afterwards.
    pub async fn ask(&mut self, action: &str, fields: Json) -> anyhow::Result<Json> {
        Ok(self.caller.request(action, fields, PATIENCE).await?)
    }

    /// Any status but a success is a [`Failure`].
    pub async fn set(&mut self, topic: &str, property: &str, value: &str) -> anyhow::Result<Json> {
        Ok(judge(self.caller.set(topic, (property, value), PATIENCE).await?)?)
    }
}

pub fn judge(answer: Json) -> Result<Json, Failure> {
    let status = text(&answer["status"]);
    if ["ok", "sent"].contains(&&*status) {
        return Ok(answer);
    }
    let members = answer["failed"].as_object().into_iter().flatten();
    let members: String =
        members.map(|(topic, status)| format!("\n  {topic}: {}", text(status))).collect();
    Err(Failure { status, error: text(&answer["error"]) + &members })
}

/// A JSON value as a person would type it.
pub fn text(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

/// The index of the one that is meant: by its topic, by its name, or by either in another spelling.
pub fn pick(kind: &str, typed: &str, all: &[Named]) -> anyhow::Result<usize> {
    let (folded, plain) = (typed.trim().to_lowercase(), slug(typed));
    let tests: [&dyn Fn(&Named) -> bool; 4] = [
        &|one| one.topic == typed,
        &|one| one.name == typed,
        &|one| [one.name, one.topic].iter().any(|word| word.to_lowercase() == folded),
        &|one| !plain.is_empty() && [one.name, one.topic].iter().any(|word| slug(word) == plain),
    ];
    for test in tests {
        match &(0..all.len()).filter(|&at| test(&all[at])).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(*only),
            several => {
                let topics: Vec<_> = several.iter().map(|&at| all[at].topic).collect();
                bail!(Usage(format!("{typed:?} could be any of {}", topics.join(", "))));
            }
        }
    }
    let names: Vec<_> = all.iter().map(|one| one.name).collect();
    Err(anyhow!(Usage(format!("no {kind} is named {typed:?}; {}", suggest(typed, &names)))))
}

impl Overview {
    pub(super) fn device(&self, typed: &str) -> anyhow::Result<Named<'_>> {
        let displays = self.displays.iter().map(|one| (&one.name, &one.topic));
        let groups = self.groups.iter().map(|one| (&one.name, &one.topic));
        let all: Vec<_> =
            displays.chain(groups).map(|(name, topic)| Named { name, topic }).collect();
        Ok(all[pick("display or group", typed, &all)?])
    }

    pub(super) fn display(&self, typed: &str) -> anyhow::Result<&DisplayLine> {
        let Named { name, topic } = self.device(typed)?;
        let refusal = || Usage(format!("{name:?} is a group; name one of its displays")).into();
        self.display_at(topic).ok_or_else(refusal)
    }

    pub(super) fn display_at(&self, topic: &str) -> Option<&DisplayLine> {
        self.displays.iter().find(|display| display.topic == topic)
    }

    /// Each once, in the order of the config. A group stands for its members.
    pub(super) fn displays_named(&self, typed: &[String]) -> anyhow::Result<Vec<&DisplayLine>> {
        let mut topics = Vec::new();
        for name in typed {
            let topic = self.device(name)?.topic;
            match self.groups.iter().find(|group| group.topic == topic) {
                Some(group) => topics.extend(group.displays.iter().map(String::as_str)),
                None => topics.push(topic),
            }
        }
        Ok(self.displays.iter().filter(|display| topics.contains(&&*display.topic)).collect())
    }

    pub(super) fn bus(&self, typed: &str) -> anyhow::Result<&str> {
        pick_name("bus", typed, &self.buses)
    }

    pub(super) fn preset(&self, typed: &str) -> anyhow::Result<&str> {
        ensure!(!self.presets.is_empty(), Usage("the bridge's config has no [[preset]]".into()));
        pick_name("preset", typed, &self.presets)
    }
}

fn pick_name<'a>(kind: &str, typed: &str, names: &'a [String]) -> anyhow::Result<&'a str> {
    let all: Vec<_> = names.iter().map(|name| Named { name, topic: name }).collect();
    Ok(&names[pick(kind, typed, &all)?])
}
