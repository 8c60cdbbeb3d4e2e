//! The requests that look at a chain in service: `scan`, `raw` and `report`.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::api::{Answer, FoundDisplay, ReportText, Responder, ScanFindings, TimedReply};
use crate::bus::{
    Findings, Ids, Inspected, Inspection, Order, Outcome, RawReply, Readings, Ticket,
};
use crate::config::{Additions, BusId, DeviceId};
use crate::sicp::{Address, Finding, Frame, Kind};
use crate::site::{BusName, Site};

#[derive(Debug)]
pub enum InspectRequest {
    Scan(BusId, Ids),
    Raw(BusId, Frame),
    Report(DeviceId),
}

/// The requests that their buses are working on. Each bus bounds their number.
#[derive(Debug, Default)]
pub struct Inspections {
    under_way: BTreeMap<Ticket, UnderWay>,
    count: u64,
}

#[derive(Debug)]
struct UnderWay {
    responder: Responder,
    request: InspectRequest,
    /// The site in which it began, which gives its IDs their meaning.
    site: Arc<Site>,
    /// For a report, the display's recent past.
    journal: String,
}

impl Inspections {
    /// Returns the order for its bus.
    pub fn begin(
        &mut self,
        site: &Arc<Site>,
        request: InspectRequest,
        responder: Responder,
    ) -> (BusName, Order) {
        let (bus, inspection) = match &request {
            InspectRequest::Scan(bus, ids) => (*bus, Inspection::Scan(ids.clone())),
            InspectRequest::Raw(bus, frame) => (*bus, Inspection::Raw(*frame)),
            &InspectRequest::Report(display) => {
                let display = &site.config.displays[display];
                let readings = Readings::unread(display.id, &display.series).all;
                let requests = readings.iter().map(|reading| reading.request);
                (display.bus, Inspection::Report(display.id, requests.collect()))
            }
        };
        self.count += 1;
        let ticket = Ticket(self.count);
        self.under_way.insert(
            ticket,
            UnderWay { responder, request, site: site.clone(), journal: String::new() },
        );
        (site.bus_name(bus).clone(), Order::Inspect(ticket, inspection))
    }

    pub fn take_journal(&mut self, ticket: Ticket, journal: String) {
        if let Some(under_way) = self.under_way.get_mut(&ticket) {
            under_way.journal = journal;
        }
    }

    /// `current` is the site in force, which a long scan may have outlived.
    pub fn finish(
        &mut self,
        ticket: Ticket,
        result: Result<Inspected, Outcome>,
        current: &Site,
    ) -> Option<(Responder, Answer)> {
        let UnderWay { responder, request, site, journal } = self.under_way.remove(&ticket)?;
        let answer = match (request, result) {
            (InspectRequest::Report(display), Err(outcome)) => {
                let text = report(&site, display, &readings(&site, display, &[]), &journal);
                Answer::new(&outcome, text)
            }
            (_, Err(outcome)) => outcome.into(),
            (InspectRequest::Scan(bus, _), Ok(Inspected::Found(findings))) => {
                match current.bus(site.bus_name(bus)) {
                    Some(bus) => found(current, bus, &findings),
                    None => found(&site, bus, &findings),
                }
            }
            (InspectRequest::Raw(_, frame), Ok(Inspected::Replies(replies))) => {
                reply(frame, &replies)
            }
            (InspectRequest::Report(display), Ok(Inspected::Replies(replies))) => {
                let readings = readings(&site, display, &replies);
                let outcome = if readings.any_reply() { Outcome::Ok } else { Outcome::Timeout };
                Answer::new(&outcome, report(&site, display, &readings, &journal))
            }
            _ => Outcome::Timeout.into(),
        };
        Some((responder, answer))
    }
}

fn found(site: &Site, bus: BusId, findings: &Findings) -> Answer {
    let config = &site.config;
    let describe = |finding: &Finding| {
        let listed = config.displays_on(bus).map(|(_, d)| d).find(|d| d.id == finding.id);
        // Some series answer alike, and then the config knows better.
        let own = listed.filter(|it| finding.fits(&it.series)).map(|it| &*it.series.name);
        let series = own.or(finding.series.first().copied());
        FoundDisplay {
            id: finding.id.get(),
            series: series.map(|series| series.to_string()),
            topic: listed.map(|display| display.topic.clone()),
        }
    };
    let mut additions = Additions::to(&config.buses, &config.displays, &config.groups);
    for &finding in &findings.displays {
        additions.add(&config.buses[bus].port, config.buses[bus].baud, finding, None);
    }
    let found = findings.displays.iter().map(describe).collect();
    let (lines, warnings) = (additions.to_string(), findings.warnings(""));
    Answer::new(&Outcome::Ok, ScanFindings { found, lines, warnings })
}

fn reply(frame: Frame, replies: &[RawReply]) -> Answer {
    let RawReply { reply, time } = replies.first().copied().unwrap_or_default();
    let outcome = match reply {
        _ if frame.address == Address::All => Outcome::Sent,
        Some(reply) if reply.kind == Kind::Refusal => Outcome::Refused,
        Some(_) => Outcome::Ok,
        None => Outcome::Timeout,
    };
    let reply = reply.map(|reply| reply.to_string());
    let milliseconds = time.map(|time| (time.as_secs_f64() * 1e4).round() / 10.0);
    Answer::new(&outcome, TimedReply { reply, milliseconds })
}

fn readings(site: &Site, display: DeviceId, replies: &[RawReply]) -> Readings {
    let display = &site.config.displays[display];
    let mut readings = Readings::unread(display.id, &display.series);
    // A silent display is not sent the rest.
    readings.all.truncate(replies.len());
    for (reading, &RawReply { reply, time }) in readings.all.iter_mut().zip(replies) {
        (reading.reply, reading.time) = (reply, time);
    }
    readings
}

fn report(site: &Site, display: DeviceId, readings: &Readings, journal: &str) -> ReportText {
    let mut text = readings.report(site.config.buses[site.config.displays[display].bus].baud);
    if let (true, Err(doubt)) = (readings.any_reply(), readings.check_series()) {
        text += &format!("\n{doubt}\n");
    }
    ReportText { text: format!("{text}\n{journal}") }
}
