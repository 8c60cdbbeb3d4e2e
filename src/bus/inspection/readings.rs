//! What a display said to its reads: as a table for a bug report, and as a verdict on its series.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};

use super::console::Heard;
use crate::config::{SeriesLibrary, clue};
use crate::sicp::{Feature, Frame, Series, SetId, Value, WireAnswer, WireRequest};

pub struct Reading {
    pub feature: Arc<Feature>,
    pub request: WireRequest,
    /// What the display said next, which need not be an answer to this.
    pub reply: Option<Frame>,
    pub time: Option<Duration>,
}

/// The reads of one display. It prints as a table.
pub struct Readings {
    pub id: SetId,
    pub series: Arc<Series>,
    pub all: Vec<Reading>,
}

impl Reading {
    /// None if the feature has no read.
    pub fn unread(feature: &Arc<Feature>, id: SetId) -> Option<Self> {
        let request = feature.read_request(id)?;
        Some(Self { feature: feature.clone(), request, reply: None, time: None })
    }

    pub fn take_in(&mut self, heard: &Heard) {
        let address = self.request.frame.address;
        self.reply = heard.frames().filter(|frame| frame.address == address).last();
        self.time = heard.answer.map(|(.., time)| time);
    }

    pub fn value(&self) -> anyhow::Result<Value> {
        let reply = self.reply.context("no answer")?;
        match self.answer() {
            Some(WireAnswer::Data(body)) => self
                .feature
                .decode(body)
                .with_context(|| format!("its reply, {reply}, is not listed")),
            Some(_) => bail!("the display refused: {reply}"),
            None => bail!("its reply, {reply}, does not match the request"),
        }
    }

    fn answer(&self) -> Option<WireAnswer> {
        self.request.answer(self.reply?)
    }

    /// What to make of a reply that is outside the property's options or range.
    pub fn clue(&self, series: &Series) -> Option<String> {
        let WireAnswer::Data(body) = self.answer()? else { return None };
        self.feature.decode(body).is_none().then(|| clue(series, &self.feature, body))
    }

    pub fn brought_data(&self) -> bool {
        matches!(self.answer(), Some(WireAnswer::Data(_)))
    }

    /// Whether a display of this series would have given data, or none, just as this one did.
    fn fits(&self, series: &Series, id: SetId) -> bool {
        let mut reads = series.features.iter().filter_map(|feature| feature.read_request(id));
        let same_read = reads.find(|read| read.frame == self.request.frame);
        let gave_data = |read: WireRequest| {
            matches!(self.reply.and_then(|reply| read.answer(reply)), Some(WireAnswer::Data(_)))
        };
        same_read.map_or(!self.brought_data(), gave_data)
    }

    fn cells(&self) -> [String; 5] {
        let value = match (self.value(), self.answer(), self.reply) {
            (Ok(value), ..) => value.to_string(),
            (_, Some(WireAnswer::Refused), _) => "(refused)".into(),
            (_, Some(_), _) => "(unlisted)".into(),
            (_, None, Some(_)) => "(other reply)".into(),
            (_, None, None) => "(no answer)".into(),
        };
        [
            self.feature.property.name().into(),
            value,
            self.request.frame.to_string(),
            self.reply.map(|reply| reply.to_string()).unwrap_or_default(),
            self.time.map(milliseconds).unwrap_or_default(),
        ]
    }
}

impl Readings {
    /// Every read that the series has, before any is sent.
    pub fn unread(id: SetId, series: &Arc<Series>) -> Self {
        let all = series.features.iter().filter_map(|feature| Reading::unread(feature, id));
        Self { id, series: series.clone(), all: all.collect() }
    }

    /// Silent reads after which a display that has answered nothing is given up.
    pub const PATIENCE: usize = 3;

    pub fn report(&self, baud: u32) -> String {
        let (version, Self { id, series, .. }) = (env!("CARGO_PKG_VERSION"), self);
        format!("sicp2mqtt {version}, ID {id}, series {series}, {baud} baud\n\n{self}")
    }

    pub fn any_reply(&self) -> bool {
        self.all.iter().any(|reading| reading.reply.is_some())
    }

    /// Judges a full set of reads. A display may lack a few and still be of its series.
    pub fn check_series(&self) -> anyhow::Result<()> {
        let Self { id, series, all } = self;
        let answered = all.iter().filter(|reading| reading.brought_data()).count();
        let failed = format!("{} of {} reads failed", all.len() - answered, all.len());
        let fits = |other: &Series| all.iter().all(|reading| reading.fits(other, *id));
        let others: Vec<_> = SeriesLibrary::default()
            .all()
            .filter(|it| fits(it))
            .map(|it| it.name.clone())
            .collect();
        ensure!(
            answered == 0 || fits(series) || others.is_empty(),
            "{failed}: ID {id} answers like the series {}, not {series}",
            others.join(" or ")
        );
        ensure!(
            2 * answered >= all.len(),
            "{failed}: ID {id} is in standby, or not of the series {series}; `sicp2mqtt scan` can tell"
        );
        Ok(())
    }
}

impl fmt::Display for Readings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let head = ["property", "value", "request", "reply", "time"].map(String::from);
        let rows: Vec<_> = [head].into_iter().chain(self.all.iter().map(Reading::cells)).collect();
        let width = rows.iter().map(|[property, ..]| property.len()).max().unwrap_or_default();
        for [property, value, request, reply, time] in rows {
            let row = format!("{property:width$}  {value:13} {request:12} {reply:21} {time}");
            writeln!(f, "{}", row.trim_end())?;
        }
        for clue in self.all.iter().filter_map(|reading| reading.clue(&self.series)) {
            writeln!(f, "\n{clue}")?;
        }
        Ok(())
    }
}

pub fn milliseconds(time: Duration) -> String {
    format!("{:.1} ms", time.as_secs_f64() * 1000.0)
}
