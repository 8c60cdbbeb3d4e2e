//! What the commands that go through the running bridge have in common.

use std::time::Duration;

use anyhow::{bail, ensure};
use serde::de::DeserializeOwned;
use serde_json::Value as Json;

use super::config_file::ConfigFile;
use super::failure::succeeded;
use super::usage::Usage;
use crate::api::{
    Answer, CommandResult, DisplayStatus, Request, SiteStatus, Status, StatusPart, Verdict,
};
use crate::config::NameIndex;
use crate::mqtt::{CallError, Caller};

// The bridge answers everything, and its going offline ends any wait. These are for a lost answer.
const STATUS_PATIENCE: Duration = Duration::from_secs(15);
const PATIENCE: Duration = Duration::from_secs(600);

/// How many displays, groups and problems to ask for at once, of each. That is about 100 KB.
const STATUS_PAGE: usize = 250;

/// The running bridge.
pub struct Remote {
    caller: Caller,
    buses: Vec<String>,
    presets: Vec<String>,
}

/// A display or a group.
pub struct Device {
    pub name: String,
    pub topic: String,
    /// None for a group.
    pub display: Option<DisplayStatus>,
}

/// Does the work once the bridge has shown that it answers.
pub async fn with_bridge<T>(
    file: ConfigFile,
    work: impl AsyncFnOnce(&mut Remote) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let caller = Caller::connect(file.load_broker()?).await?;
    let mut remote = Remote { caller, buses: Vec::new(), presets: Vec::new() };
    let result = match remote.greet().await {
        Ok(()) => work(&mut remote).await,
        Err(error) => Err(error),
    };
    remote.caller.leave().await;
    result
}

impl Remote {
    async fn greet(&mut self) -> anyhow::Result<()> {
        match self.status(StatusPart { count: Some(0), ..StatusPart::default() }).await {
            Ok(site) => (self.buses, self.presets) = (site.buses, site.presets),
            Err(error) if error.is::<Usage>() => bail!(CallError::OtherRelease),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    async fn status(&mut self, part: StatusPart) -> anyhow::Result<SiteStatus> {
        let answer = self.caller.request(&Request::Status(part), STATUS_PATIENCE).await?;
        if let Verdict { status: Status::Invalid, error: Some(why), .. } = answer.verdict {
            bail!(Usage(why));
        }
        details(answer)
    }

    /// The whole site, in as many requests as that takes.
    pub async fn site(&mut self) -> anyhow::Result<SiteStatus> {
        let page = |start| StatusPart { name: None, start: Some(start), count: Some(STATUS_PAGE) };
        let mut site = self.status(page(0)).await?;
        let mut asked = STATUS_PAGE;
        while [site.displays.len(), site.groups.len(), site.problems.len()].contains(&asked) {
            let more = self.status(page(asked)).await?;
            site.displays.extend(more.displays);
            site.groups.extend(more.groups);
            site.problems.extend(more.problems);
            asked += STATUS_PAGE;
        }
        Ok(site)
    }

    /// Finds a display or group by any spelling of its name or topic.
    pub async fn device(&mut self, typed: &str) -> anyhow::Result<Device> {
        let part = StatusPart { name: Some(typed.into()), ..StatusPart::default() };
        let mut site = self.status(part).await?;
        match (site.displays.pop(), site.groups.pop()) {
            (Some(display), _) => {
                let (name, topic) = (display.name.clone(), display.topic.clone());
                Ok(Device { name, topic, display: Some(display) })
            }
            (None, Some(group)) => {
                Ok(Device { name: group.name, topic: group.topic, display: None })
            }
            (None, None) => bail!(CallError::OtherRelease),
        }
    }

    pub async fn display(&mut self, typed: &str) -> anyhow::Result<DisplayStatus> {
        let Device { name, display, .. } = self.device(typed).await?;
        Ok(display.ok_or(Usage(format!("{name:?} is a group; name one of its displays")))?)
    }

    pub fn bus(&self, typed: &str) -> Result<String, Usage> {
        pick("bus", typed, &self.buses)
    }

    pub fn preset(&self, typed: &str) -> anyhow::Result<String> {
        ensure!(!self.presets.is_empty(), Usage("the bridge's config has no [[preset]]".into()));
        Ok(pick("preset", typed, &self.presets)?)
    }

    /// For a request whose answer has no details. Any status but a success is a `Failure`.
    pub async fn carry_out(&mut self, request: Request) -> anyhow::Result<Status> {
        Ok(succeeded(self.ask::<Json>(request).await?.verdict)?)
    }

    /// Returns the answer's details. Any status but a success is a `Failure`.
    pub async fn fetch<T: DeserializeOwned>(&mut self, request: Request) -> anyhow::Result<T> {
        details(self.ask(request).await?)
    }

    /// For an answer that has something to show even if it fails.
    pub async fn ask<T: DeserializeOwned>(
        &mut self,
        request: Request,
    ) -> anyhow::Result<Answer<T>> {
        Ok(self.caller.request(&request, PATIENCE).await?)
    }

    /// Any status but a success is a `Failure`.
    pub async fn set(
        &mut self,
        topic: &str,
        property: &str,
        value: &str,
    ) -> anyhow::Result<CommandResult> {
        let result = self.caller.set(topic, (property, value), PATIENCE).await?;
        succeeded(result.verdict.clone())?;
        Ok(result)
    }
}

fn details<T>(answer: Answer<T>) -> anyhow::Result<T> {
    succeeded(answer.verdict)?;
    Ok(answer.details.ok_or(CallError::OtherRelease)?)
}

/// A JSON value as a person would type it.
pub fn text(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

fn pick(kind: &'static str, typed: &str, names: &[String]) -> Result<String, Usage> {
    let index = NameIndex::new(kind, names.iter().map(|name| (&**name, &**name)));
    Ok(names[index.find(typed).map_err(Usage)?].clone())
}
