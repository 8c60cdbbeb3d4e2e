//! Tells of what happens: problems, changes of power and source, and failed commands.

use super::{Notice, Router};
use crate::api::Receipt;
use crate::bus::Report;
use crate::config::DeviceId;
use crate::host::Now;
use crate::sicp::{Property, Value};
use crate::site::{Device, Event, Happening, Subject};

impl Router {
    pub(super) fn record(&mut self, event: Event, now: Now) {
        self.log.write(&event, now.instant);
        self.board.send_modify(|board| board.record(event.clone()));
        self.notices.push_back(Notice::Event(event));
    }

    pub(super) fn review_problems(&mut self, now: Now) {
        let mut problems = std::mem::take(&mut self.problems);
        let is_changing = |display| {
            [Property::Power, Property::Source].iter().any(|&p| self.pending(display, p).is_some())
        };
        let review = problems.review(&self.board.borrow(), is_changing, now);
        self.problems = problems;
        self.board.send_if_modified(|board| board.set_problems(review.devices, review.all));
        for event in review.events {
            self.record(event, now);
        }
    }

    /// Call this before the board takes the report. A first reading is no change.
    pub(super) fn record_changes(&mut self, display: DeviceId, report: &Report, now: Now) {
        let site = self.site.clone();
        let device = &site.devices[display];
        for property in [Property::Power, Property::Source] {
            let before = self.board.borrow().last_known(display).get(property);
            let (Some(before), Some(value)) = (before, report.values.get(property)) else {
                continue;
            };
            let Some(offer) = device.offer(property).filter(|_| value != before) else { continue };
            let (happening, message) = match value {
                Value::Switch(on) => {
                    (Happening::Power, format!("Switched {}", if on { "on" } else { "off" }))
                }
                _ => {
                    self.problems.restart_wait_for_signal(&device.key);
                    (Happening::Source, format!("Switched to {}", offer.domain.text(value)))
                }
            };
            self.record(Event::new(happening, Subject::device(device), message, now), now);
        }
    }

    pub(super) fn record_result(&mut self, device: &Device, receipt: &Receipt, now: Now) {
        self.metrics.results.get_or_create(&[("status", receipt.status)]).inc();
        if let Some(message) = receipt.failure() {
            self.record(Event::new(Happening::Failed, Subject::device(device), message, now), now);
        }
    }
}
