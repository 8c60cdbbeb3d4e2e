//! Runs what the schedule asks for, and shows how it stands.

use tracing::{info, warn};

use super::Router;
use super::preset_runs::Trigger;
use crate::api::Responder;
use crate::bus::Outcome;
use crate::host::{Now, Trust};
use crate::schedule::{Action, Next, Status};
use crate::site::{Event, EventKind, Subject};

impl Router {
    pub(super) fn run_schedule(&mut self, now: Now) {
        self.log_trust(now.trust);
        for action in self.schedule.poll(&self.site.config, &self.host, now) {
            match action {
                Action::Run(preset) => {
                    self.must_save = true;
                    self.apply(preset, Trigger::Schedule, now)
                }
                Action::Tell(message) => self
                    .record(Event::new(EventKind::Schedule, Subject::Bridge {}, message, now), now),
            }
        }
        self.repair_displays(now);
        self.show_schedule(now);
    }

    pub(super) fn show_schedule(&mut self, now: Now) {
        let status = (!self.site.config.schedule.is_empty()).then(|| self.schedule_status(now));
        let memory = self.schedule.memory(&self.site.config);
        // Before it has its memory, a pause may be yet to come to light.
        if let Some(Status { enabled, time_zone: Some(zone), .. }) =
            memory.as_ref().and(status.as_ref())
        {
            let state = if *enabled { "runs" } else { "is paused" };
            let line = format!("the schedule {state}, in the time zone {zone}");
            if line != self.logged_schedule {
                info!("{line}");
                self.logged_schedule = line;
            }
        }
        self.state.send_if_modified(|state| state.set_schedule(status, memory));
    }

    fn schedule_status(&self, now: Now) -> Status {
        let (config, host) = (&self.site.config, &self.host);
        let next = self.schedule.next(config, host, now).map(|next| Next {
            preset: config.presets[config.schedule[next.entry].preset].name.clone(),
            time: next.time,
        });
        let (error, time_zone) = (host.obstacle(now.trust), host.zone_name(now));
        Status { enabled: self.schedule.is_enabled(), next, error, time_zone }
    }

    pub(super) fn enable_schedule(&mut self, enabled: bool, responder: Responder, now: Now) {
        self.schedule.set_enabled(enabled);
        self.must_save = true;
        self.run_schedule(now);
        self.answer(responder, Outcome::Ok.into());
    }

    /// The bridge is stopping in good order, which its next run is to know.
    pub fn handle_stop(&mut self, now: Now) {
        self.schedule.stop();
        self.show_schedule(now);
    }

    /// Tells of each change, if anything in the config goes by the host's clock.
    fn log_trust(&mut self, trust: Trust) {
        let config = &self.site.config;
        let syncs = config.displays.iter().any(|display| display.sync_clock);
        let users = match (!config.schedule.is_empty(), syncs) {
            (true, true) => "the schedule and sync_clock",
            (true, false) => "the schedule",
            (false, true) => "sync_clock",
            (false, false) => return self.logged_trust = Trust::Good,
        };
        let earlier = std::mem::replace(&mut self.logged_trust, trust);
        match (trust, self.host.obstacle(trust)) {
            _ if trust == earlier => {}
            (Trust::AwaitingSync, Some(why)) => info!("{users} must wait: {why}"),
            (_, Some(why)) => warn!("{users} cannot run: {why}"),
            (Trust::Unsynchronised, None) => warn!(
                "the kernel calls this machine's clock unsynchronised; {users} will go by it anyway"
            ),
            (_, None) => info!("this machine's local time is now fit for {users}"),
        }
    }
}
