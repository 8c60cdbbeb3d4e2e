//! Puts a new config in force, and disturbs nothing that stays.

use std::sync::Arc;

use super::wanted::preset_values;
use super::{Notice, Router};
use crate::api::{Answer, Responder};
use crate::bus::{ChainConfig, Order, Outcome};
use crate::host::Now;
use crate::sicp::Invalid;
use crate::site::{Event, EventKind, Site, Subject};

impl Router {
    /// Takes what came of reading the config again.
    pub(super) fn reload(
        &mut self,
        responder: Responder,
        site: Result<Arc<Site>, Invalid>,
        now: Now,
    ) {
        let (kind, message, outcome) = match site {
            Ok(site) => {
                let message = format!("The config is reloaded: {}", changes(&self.site, &site));
                self.adopt(site, now);
                (EventKind::Reload, message, Outcome::Ok)
            }
            Err(why) => {
                let message = format!("The config is not reloaded, and the old one stays: {why}");
                (EventKind::Failed, message, Outcome::Invalid(why))
            }
        };
        self.record(Event::new(kind, Subject::Bridge {}, message, now), now);
        self.notices.push_back(Notice::Reloaded(responder.answer(Answer::from(outcome))));
    }

    fn adopt(&mut self, site: Arc<Site>, now: Now) {
        let earlier = std::mem::replace(&mut self.site, site.clone());
        self.state.send_modify(|state| state.adopt(site.clone()));
        self.turns.adopt(&earlier, &site);
        for event in self.problems.leave(&earlier, &site, now) {
            self.record(event, now);
        }
        for bus in site.config.bus_ids() {
            let config = Box::new(ChainConfig::of(&site.config, bus));
            self.orders.push_back((site.bus_name(bus).clone(), Order::Configure(config)));
        }
        self.schedule.adopt(&earlier.config, &site.config, preset_values(&site), &self.host);
        self.run_schedule(now);
        self.review_problems(now);
    }

    pub fn site(&self) -> &Arc<Site> {
        &self.site
    }
}

fn changes(earlier: &Site, site: &Site) -> String {
    let only_in = |one: &Site, other: &Site| {
        let devices = one.devices[..one.config.displays.len()].iter();
        devices.filter(|device| other.device(&device.key).is_none()).count()
    };
    let (added, removed) = (only_in(site, earlier), only_in(earlier, site));
    format!("of {} displays, {added} added and {removed} removed", site.config.displays.len())
}
