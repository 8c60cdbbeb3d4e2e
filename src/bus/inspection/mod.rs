//! What an installer asks of a chain that is in service: a scan, or frames for one display.
//!
//! These take turns with the polls, so commands go ahead of them. No I/O, no clock.

mod console;
mod inquiry;
mod readings;

use std::collections::VecDeque;
use std::time::Instant;

pub use console::{Console, Heard};
use inquiry::Inquiry;
pub use inquiry::RawReply;
pub use readings::{Reading, Readings, milliseconds};

use super::scan::{Findings, Ids, Listener, Scanner};
use super::wire::Hold;
use super::write::{Outcome, Ticket};
use crate::config::BusConfig;
use crate::sicp::{Address, Frame, SetId, WireRequest};

/// How many inquiries may wait on one chain.
const MOST_INQUIRIES: usize = 16;

#[derive(Debug)]
pub enum Inspection {
    Scan(Ids),
    /// A frame that someone typed.
    Raw(Frame),
    /// Reads of one display, in this order.
    Report(SetId, Vec<WireRequest>),
}

#[derive(Debug)]
pub enum Inspected {
    Found(Findings),
    /// For each request, until it was clear that the display answers none.
    Replies(Vec<RawReply>),
}

#[derive(Debug, Default)]
pub struct Inspections {
    /// It pauses while there are inquiries.
    scan: Option<Scan>,
    inquiries: VecDeque<(Ticket, Inquiry)>,
    /// Whom the last request went to.
    asked: Option<Address>,
}

#[derive(Debug)]
struct Scan {
    ticket: Ticket,
    scanner: Scanner,
    listener: Listener,
}

impl Inspections {
    pub fn begin(
        &mut self,
        ticket: Ticket,
        inspection: Inspection,
        bus: &BusConfig,
        now: Instant,
    ) -> Result<(), Outcome> {
        let requests = match inspection {
            Inspection::Scan(_) if self.scan.is_some() => return Err(Outcome::Scanning),
            Inspection::Scan(ids) => {
                let scanner = Scanner::new(ids, bus.timing.timeout, bus.baud, now);
                self.scan = Some(Scan { ticket, scanner, listener: Listener::default() });
                return Ok(());
            }
            Inspection::Raw(frame) => vec![WireRequest::raw(frame)],
            Inspection::Report(_, reads) => reads,
        };
        if self.inquiries.len() == MOST_INQUIRIES {
            return Err(Outcome::Busy);
        }
        self.inquiries.push_back((ticket, Inquiry::new(requests, now)));
        Ok(())
    }

    /// When to call [`Self::next`], and whom it will address if that is known.
    pub fn due(&self) -> Option<(Instant, Option<Address>)> {
        match self.inquiries.front() {
            Some((_, inquiry)) => Some((inquiry.due(), inquiry.address())),
            None => Some((self.scan.as_ref()?.scanner.wants_wire_at()?, None)),
        }
    }

    /// The request to send now, and how it holds the wire. Its reply is awaited until `deadline`.
    pub fn next(&mut self, now: Instant, deadline: Instant) -> Option<(WireRequest, Hold)> {
        let (request, hold) = match (self.inquiries.front_mut(), &mut self.scan) {
            (Some((_, inquiry)), _) => inquiry.next(now, deadline)?,
            (None, Some(Scan { scanner, listener, .. })) => {
                listener.pass_on(&[], now, scanner);
                let request = scanner.next(now)?;
                (request, if scanner.asks_alone() { Hold::Yielding } else { Hold::Brief })
            }
            (None, None) => return None,
        };
        self.asked = Some(request.frame.address);
        Some((request, hold))
    }

    pub fn hear_bytes(&mut self, bytes: &[u8], now: Instant) {
        if let Some(Scan { scanner, listener, .. }) = &mut self.scan {
            listener.pass_on(bytes, now, scanner);
        }
    }

    /// Takes a reply that ended no driver's exchange. Returns whether the wire is done with.
    pub fn hear(&mut self, frame: Frame, now: Instant) -> bool {
        match self.inquiries.front_mut() {
            Some((_, inquiry)) => inquiry.hear(frame, now),
            None => self.asked.take_if(|asked| *asked == frame.address).is_some(),
        }
    }

    /// The bridge has written to a display, whose acknowledgement must not pass for a reading.
    pub fn note_write(&mut self, frame: Frame) {
        if let (Some(scan), Address::Display(id)) = (&mut self.scan, frame.address) {
            scan.scanner.stop_waiting_for(id);
        }
    }

    pub fn take_finished(&mut self) -> Option<(Ticket, Inspected)> {
        if let Some((ticket, inquiry)) = self.inquiries.pop_front_if(|(_, first)| first.is_over()) {
            return Some((ticket, Inspected::Replies(inquiry.replies)));
        }
        let scan = self.scan.take_if(|scan| scan.scanner.wants_wire_at().is_none())?;
        Some((scan.ticket, Inspected::Found(scan.scanner.findings().clone())))
    }

    /// Ends them all, and returns their tickets.
    pub fn cancel_all(&mut self) -> impl Iterator<Item = Ticket> {
        let inquiries = self.inquiries.drain(..).map(|(ticket, _)| ticket);
        inquiries.chain(self.scan.take().map(|scan| scan.ticket))
    }
}
