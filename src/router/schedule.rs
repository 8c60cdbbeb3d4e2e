//! Runs what the schedule asks for, and tells it what happens to the displays.

use tracing::{info, warn};

use super::Router;
use super::preset_runs::Trigger;
use crate::api::Responder;
use crate::bus::{Outcome, Write};
use crate::config::DeviceId;
use crate::host::{Now, Trust};
use crate::sicp::Property;

impl Router {
    pub(super) fn run_schedule(&mut self, now: Now) {
        self.log_trust(now.trust);
        for run in self.schedule.poll(&self.site.config, &self.host, now) {
            self.must_save = true;
            self.apply(run.preset, Trigger::Schedule(run), now);
        }
        self.show_schedule(now);
    }

    pub(super) fn show_schedule(&mut self, now: Now) {
        let status = self.schedule.status(&self.site.config, &self.host, now);
        let memory = self.schedule.memory(&self.site.config);
        self.state.send_if_modified(|state| state.set_schedule(status, memory));
    }

    pub(super) fn enable_schedule(&mut self, enabled: bool, responder: Responder, now: Now) {
        info!("the schedule is {}", if enabled { "resumed" } else { "paused" });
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

    /// Someone has set a value, so the schedule no longer owes one.
    pub(super) fn release(&mut self, display: DeviceId, Write { property, value, .. }: Write) {
        // Whoever tries to switch on a display that has no mains does not want it to stay dark.
        let owed = self.schedule.awaiting_return(display).iter();
        let mut steps = owed.flat_map(|&preset| self.site.steps(preset));
        if steps.any(|step| step.writes.get(&(display, property)) == Some(&value)) {
            return;
        }
        let sound = [Property::Volume, Property::Mute];
        if sound.contains(&property) && self.site.mutes_by_volume(display) {
            sound.into_iter().for_each(|property| self.schedule.release(display, property));
        }
        self.schedule.release(display, property);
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
