//! The last frames to and from a display: a line for each request, with what came back.
//!
//! Polls alone would fill this within a minute. So a request that goes as it did the last time is
//! counted on that line, and a new line means that something has changed.

use std::cmp::Reverse;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::times::{Moment, WallClock};
use crate::sicp::{Address, Feature, Frame, Kind, Property, Series, Value};

const MOST_LINES: usize = 100;
/// Room is added for this many lines at a time. Most displays never fill theirs.
const GROWTH: usize = 25;

/// The same write within this time is another try at it. Later, it is another command.
const RETRY_TIME: Duration = Duration::from_secs(120);

/// The least change of temperature that gets a line, in °C.
const TEMPERATURE_STEP: u16 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    Frame(Frame),
    /// Bytes that made no frame.
    Garbage,
    Nothing,
}

#[derive(Debug)]
pub struct FrameLog {
    series: Arc<Series>,
    /// In the order in which they began.
    lines: Vec<Line>,
    /// The request that has had no response yet.
    awaited: Option<(Frame, Moment)>,
}

#[derive(Clone, Copy, Debug)]
struct Line {
    first: Moment,
    last: Moment,
    times: u32,
    /// None for a frame that came when none was awaited.
    request: Option<Frame>,
    /// As it was the first time.
    response: Response,
    /// Whether later readings have drifted from that.
    has_drifted: bool,
}

impl FrameLog {
    pub fn new(series: Arc<Series>) -> Self {
        Self { series, lines: Vec::new(), awaited: None }
    }

    pub fn record_request(&mut self, request: Frame, at: Moment) {
        self.record_response(Response::Nothing, at);
        self.awaited = Some((request, at));
        if request.address == Address::All {
            self.record_response(Response::Nothing, at);
        }
    }

    pub fn record_response(&mut self, response: Response, at: Moment) {
        match (self.awaited.take(), response) {
            (Some((request, sent)), _) => self.add(Line::new(Some(request), response, sent)),
            (None, Response::Frame(_)) => self.add(Line::new(None, response, at)),
            (None, Response::Garbage | Response::Nothing) => {}
        }
    }

    fn add(&mut self, new: Line) {
        if let Some(at) = self.line_continued_by(&new) {
            let line = &mut self.lines[at];
            line.last = new.last;
            line.times = line.times.saturating_add(1);
            line.has_drifted |= line.response != new.response;
            return;
        }
        if self.lines.len() == MOST_LINES {
            self.make_room();
        } else if self.lines.len() == self.lines.capacity() {
            self.lines.reserve_exact(GROWTH);
        }
        self.lines.push(new);
    }

    fn line_continued_by(&self, new: &Line) -> Option<usize> {
        if new.is_write() {
            // Only the newest write, so that writes stay in their order.
            let at = self.lines.iter().rposition(Line::is_write)?;
            let line = &self.lines[at];
            let is_retry = (line.request, line.response) == (new.request, new.response)
                && new.first.since(line.last) <= RETRY_TIME;
            is_retry.then_some(at)
        } else {
            let at = self.lines.iter().rposition(|line| line.request == new.request)?;
            let response = self.lines[at].response;
            (response == new.response || self.is_drift(response, new.response)).then_some(at)
        }
    }

    /// Whether two readings differ only as they do all day long.
    fn is_drift(&self, earlier: Response, later: Response) -> bool {
        match (self.reading(earlier), self.reading(later)) {
            (Some((Property::Lux, _)), Some((Property::Lux, _))) => true,
            (Some((Property::Clock, _)), Some((Property::Clock, _))) => true,
            (
                Some((Property::Temperature, Value::Number(earlier))),
                Some((Property::Temperature, Value::Number(later))),
            ) => earlier.abs_diff(later) < TEMPERATURE_STEP,
            _ => false,
        }
    }

    /// The command with the most lines loses its stalest. So a slider, a restless sensor or a bad
    /// cable pushes out its own kind, and not the one power command that explains the night.
    fn make_room(&mut self) {
        let command = |line: &Line| line.request.map(|request| (request.command, request.kind));
        let count = |one| self.lines.iter().filter(|line| command(line) == one).count();
        let lines = self.lines.iter().enumerate();
        let loser = lines.max_by_key(|(_, line)| (count(command(line)), Reverse(line.last)));
        if let Some((at, _)) = loser {
            self.lines.remove(at);
        }
    }

    fn feature(&self, frame: Frame) -> Option<&Arc<Feature>> {
        self.series.features_in(frame).next()
    }

    fn reading(&self, response: Response) -> Option<(Property, Value)> {
        let Response::Frame(frame @ Frame { kind: Kind::Reply, .. }) = response else {
            return None;
        };
        let feature = self.feature(frame)?;
        Some((feature.property, feature.decode(frame.body)?))
    }

    /// Such as `volume 30` or `set power OFF`.
    fn meaning(&self, line: &Line) -> String {
        let asked = line.request.and_then(|request| Some((request, self.feature(request)?)));
        match (asked, self.reading(line.response)) {
            (Some((request, feature)), _) if line.is_write() => {
                match feature.decode(request.body) {
                    Some(value) => format!("set {} {value}", feature.property),
                    None => format!("set {}", feature.property),
                }
            }
            (_, Some((property, value))) => format!("{property} {value}"),
            (Some((_, feature)), None) => feature.property.to_string(),
            (None, None) => String::new(),
        }
    }

    pub fn write(&self, f: &mut fmt::Formatter<'_>, clock: &WallClock) -> fmt::Result {
        for line in &self.lines {
            let request = line.request.map_or("(not awaited)".into(), |frame| frame.to_string());
            let is_broadcast = line.request.is_some_and(|frame| frame.address == Address::All);
            let response = match line.response {
                Response::Frame(frame) => frame.to_string(),
                Response::Garbage => "(garbage)".into(),
                Response::Nothing if is_broadcast => "(broadcast)".into(),
                Response::Nothing => "(no answer)".into(),
            };
            let (first, meaning) = (clock.show(line.first), self.meaning(line));
            let mut text = format!("{first}  {request:12} {response:20} {meaning:24}");
            if line.times > 1 {
                let drift = if line.has_drifted { ", drifting" } else { "" };
                text += &format!(" {} times until {}{drift}", line.times, clock.show(line.last));
            }
            writeln!(f, "{}", text.trim_end())?;
        }
        Ok(())
    }
}

impl Line {
    fn new(request: Option<Frame>, response: Response, at: Moment) -> Self {
        Self { first: at, last: at, times: 1, request, response, has_drifted: false }
    }

    fn is_write(&self) -> bool {
        self.request.is_some_and(|request| request.kind == Kind::Write)
    }
}
