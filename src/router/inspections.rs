//! The requests that look at a chain in service: `scan`, `raw` and `report`.

use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::Router;
use crate::api::request::{Answer, InspectRequest, Responder};
use crate::bus::{
    Findings, Inspected, Inspection, Order, Outcome, RawReply, Reading, Readings, Ticket,
};
use crate::config::{Additions, BusId, DeviceId};
use crate::sicp::{Address, Feature, Finding, Frame, Kind, WireRequest};
use crate::site::Site;

/// A request that its bus is working on. It goes by the site in which it began.
#[derive(Debug)]
pub struct Underway {
    responder: Responder,
    request: InspectRequest,
    site: Arc<Site>,
}

impl Router {
    pub(super) fn inspect(&mut self, request: InspectRequest, responder: Responder) {
        let site = self.site.clone();
        let (bus, inspection) = match &request {
            InspectRequest::Scan(bus, ids) => (*bus, Inspection::Scan(ids.clone())),
            InspectRequest::Raw(bus, frame) => {
                (*bus, Inspection::Ask(vec![WireRequest::raw(*frame)]))
            }
            &InspectRequest::Report(display) => {
                let requests = reads(&site, display).map(|(_, request)| request);
                (site.config.displays[display].bus, Inspection::Ask(requests.collect()))
            }
        };
        self.last_ticket.0 += 1;
        let order = Order::Inspect(self.last_ticket, inspection);
        self.orders.push_back((site.bus_name(bus).clone(), order));
        self.inspections.insert(self.last_ticket, Underway { responder, request, site });
    }

    pub(super) fn inspected(&mut self, ticket: Ticket, result: Result<Inspected, Outcome>) {
        let Some(Underway { responder, request, site }) = self.inspections.remove(&ticket) else {
            return;
        };
        let answer = match (request, result) {
            (_, Err(outcome)) => outcome.into(),
            // What is new goes by the config of today, which a long scan may have outlived.
            (InspectRequest::Scan(bus, _), Ok(Inspected::Found(findings))) => {
                match self.site.bus(site.bus_name(bus)) {
                    Some(bus) => found(&self.site, bus, &findings),
                    None => found(&site, bus, &findings),
                }
            }
            (InspectRequest::Raw(_, frame), Ok(Inspected::Replies(replies))) => {
                reply(frame, &replies)
            }
            (InspectRequest::Report(display), Ok(Inspected::Replies(replies))) => {
                report(&site, display, &replies)
            }
            _ => Outcome::Timeout.into(),
        };
        self.answer(responder, answer);
    }
}

fn reads(site: &Site, display: DeviceId) -> impl Iterator<Item = (&'static Feature, WireRequest)> {
    let display = &site.config.displays[display];
    let features = display.series.features().iter();
    features.filter_map(|feature| Some((feature, feature.read_request(display.id)?)))
}

fn found(site: &Site, bus: BusId, findings: &Findings) -> Answer {
    let config = &site.config;
    let describe = |finding: &Finding| {
        let listed = config.displays_on(bus).map(|(_, d)| d).find(|d| d.id == finding.id);
        // Some series answer alike, and then the config knows better.
        let own = listed.map(|d| d.series).filter(|series| finding.series.contains(series));
        let series = own.or(finding.series.first().copied()).map(|series| series.name());
        json!({"id": finding.id.get(), "series": series, "topic": listed.map(|d| &d.topic)})
    };
    let mut additions = Additions::to(&config.buses, &config.displays, &config.groups);
    for &finding in &findings.displays {
        additions.add(&config.buses[bus].port, config.buses[bus].baud, finding, None);
    }
    Answer::from(Outcome::Ok)
        .with("found", findings.displays.iter().map(describe).collect::<Json>())
        .with("lines", additions.to_string())
        .with("warnings", findings.warnings(""))
}

fn reply(frame: Frame, replies: &[RawReply]) -> Answer {
    let RawReply { reply, time } = replies.first().copied().unwrap_or_default();
    let outcome = match reply {
        _ if frame.address == Address::All => Outcome::Sent,
        Some(reply) if reply.kind == Kind::Refusal => Outcome::Refused,
        Some(_) => Outcome::Ok,
        None => Outcome::Timeout,
    };
    Answer::from(outcome)
        .with("reply", reply.map(|reply| reply.to_string()))
        .with("milliseconds", time.map(|time| (time.as_secs_f64() * 1e4).round() / 10.0))
}

fn report(site: &Site, display: DeviceId, replies: &[RawReply]) -> Answer {
    let reading =
        |((feature, request), &RawReply { reply, time })| Reading { feature, request, reply, time };
    let all = reads(site, display).zip(replies).map(reading).collect();
    let display = &site.config.displays[display];
    let readings = Readings { id: display.id, series: display.series, all };
    let mut text = readings.report(site.config.buses[display.bus].baud);
    if let (true, Err(doubt)) = (readings.any_reply(), readings.check_series()) {
        text += &format!("\n{doubt}\n");
    }
    Answer::from(if readings.any_reply() { Outcome::Ok } else { Outcome::Timeout })
        .with("text", text)
}
