//! The steps of a measurement, in their order.

use super::changes::{Changes, REPEAT, Unrestored, put_source};
use super::look::{Reply, Spell};
use super::results::Results;
use super::subject::{Setup, Subject};
use super::wire::{Stop, Wire};
use crate::bus::Readings;
use crate::sicp::{Form, Power, Property, Series, Value};

const TAKEN_TO_BE_ON: &str =
    "Nothing tells whether it was on or in standby. It was taken to be on.";

pub struct Ending {
    /// As far as it got.
    pub results: Results,
    pub stop: Option<Stop>,
    pub unrestored: Vec<Unrestored>,
}

/// What [`measure`] will do, for the user to agree to.
pub fn plan(Setup { id, series, .. }: &Setup) -> String {
    let mut lines = vec![format!("This takes a few minutes. With ID {id}, measure will:")];
    let mut step = |text: &str| lines.push(format!("  - {text}"));
    step("send every read, and time the replies");
    match (sources(series).len(), series.reads(Property::Source)) {
        (0 | 1, _) => {}
        (_, true) => step("switch the source, and back"),
        (_, false) => {
            step("switch the source twice. This series cannot read it, so it is NOT put back")
        }
    }
    if series.writes(Property::Power) {
        step("switch it off, watch it in standby, and switch it on");
        step(if series.reads(Property::Power) {
            "if it is in standby now, switch it on first, and off again at the end"
        } else {
            "leave it on, unless it answers no read now. This series cannot read power"
        });
    }
    lines.push("Ctrl-C stops it, and puts back what it can.".into());
    lines.join("\n")
}

/// Whatever stops it, it then puts back what it has changed.
pub async fn measure(wire: &mut impl Wire, setup: &Setup) -> Ending {
    let mut run = Run {
        subject: Subject::new(wire, setup),
        changes: Changes::default(),
        results: Results::new(setup.clone()),
    };
    let stop = run.all_steps().await.err();
    let Run { mut subject, changes, mut results } = run;
    results.reply = results.readings.as_ref().map(|_| subject.slowest_reply);
    Ending { results, stop, unrestored: changes.undo(&mut subject).await }
}

struct Run<'a, W> {
    subject: Subject<'a, W>,
    changes: Changes,
    results: Results,
}

impl<W: Wire> Run<'_, W> {
    async fn all_steps(&mut self) -> Result<(), Stop> {
        self.subject.wire.announce("Timing its replies");
        let mut readings = self.subject.survey().await?;
        if !seems_on(&readings) {
            readings = self.wake(&readings).await?;
        } else if value(&readings, Property::Power).is_none() {
            self.make_sure_it_is_on().await?;
        }
        let source = value(&readings, Property::Source);
        self.results.readings = Some(readings);
        self.time_source(source).await?;
        self.time_power().await
    }

    /// Without a power read, a display that gives data may still be in standby.
    async fn make_sure_it_is_on(&mut self) -> Result<(), Stop> {
        if !self.subject.setup.series.writes(Property::Power) {
            return Ok(());
        }
        self.subject.wire.announce("Making sure that it is on");
        self.results.power_note = Some(TAKEN_TO_BE_ON);
        self.subject.switch(Power::On).await?;
        self.outwait_warmup().await
    }

    /// It may answer all through a warm-up in which it would ignore OFF.
    async fn outwait_warmup(&mut self) -> Result<(), Stop> {
        let ready = self.subject.until_ready(self.subject.now(), self.subject.setup.watch).await?;
        ready.map(drop).ok_or(Stop::DidNot("start in time; give a longer --watch"))
    }

    /// Switches on a display that was found in standby, and returns its readings once it is ready.
    async fn wake(&mut self, found: &Readings) -> Result<Readings, Stop> {
        let subject = &mut self.subject;
        let setup = subject.setup;
        if !setup.series.writes(Property::Power) {
            return Err(Stop::NoAnswer);
        }
        subject.wire.announce("It seems to be in standby: switching it on");
        let says_off = value(found, Property::Power).is_some();
        if !says_off {
            self.results.power_note =
                Some("It gave no data at first, so it was taken to be in standby.");
        }
        let deadline = subject.now() + setup.patience();
        let mut has_answered = found.any_reply();
        while subject.now() < deadline {
            self.changes.power = Some((Power::Off, subject.now()));
            has_answered |= subject.switch(Power::On).await? != Reply::Silence;
            if !has_answered {
                break;
            }
            if seems_on(&subject.survey().await?) {
                self.outwait_warmup().await?;
                self.subject.wire.announce("Timing its replies");
                return self.subject.survey().await;
            }
            subject.wire.pause_until(subject.now() + REPEAT).await?;
        }
        if !says_off {
            // It may have been on all along, and be of another series.
            self.changes.power = None;
            self.results.power_note = Some("Its power could not be read, and it was sent ON.");
        }
        Err(if has_answered {
            Stop::DidNot(
                "answer as one of its series that is on; `sicp2mqtt scan` tells the series",
            )
        } else {
            Stop::NoAnswer
        })
    }

    async fn time_source(&mut self, found: Option<Value>) -> Result<(), Stop> {
        let series = &self.subject.setup.series;
        let sources = sources(series);
        if sources.len() < 2 {
            return Ok(());
        }
        if found.is_none() && series.reads(Property::Source) {
            self.results.source_note =
                Some("The source was left alone, since it could not have been put back.".into());
            return Ok(());
        }
        self.subject.wire.announce("Switching the source");
        match found {
            Some(found) => self.switch_source_and_back(&sources, found).await,
            None => self.switch_source_blindly(sources).await,
        }
    }

    async fn switch_source_and_back(
        &mut self,
        sources: &[Value],
        found: Value,
    ) -> Result<(), Stop> {
        self.changes.source = Some(found);
        for &other in sources.iter().filter(|&&other| other != found) {
            if let Some(deaf) = self.subject.switch_source(other).await? {
                self.subject.wire.announce("Switching the source back");
                self.results.settle = Some(deaf.max(put_source(&mut self.subject, found).await?));
                break;
            }
        }
        self.changes.source = None;
        Ok(())
    }

    /// Of two switches, one is sure to be a change. It ends on the first source, if it takes that.
    async fn switch_source_blindly(&mut self, mut sources: Vec<Value>) -> Result<(), Stop> {
        sources.swap(0, 1);
        let mut switches = 0;
        for source in sources {
            let earlier = self.results.source_note.replace(format!(
                "Its source cannot be read, so it was not put back. It was last set to {source}."
            ));
            match self.subject.switch_source(source).await? {
                None => self.results.source_note = earlier,
                deaf => {
                    self.results.settle = self.results.settle.max(deaf);
                    switches += 1;
                }
            }
            if switches == 2 {
                break;
            }
        }
        Ok(())
    }

    async fn time_power(&mut self) -> Result<(), Stop> {
        let (subject, results) = (&mut self.subject, &mut self.results);
        let setup = subject.setup;
        if !setup.series.writes(Property::Power) {
            return Ok(());
        }
        let was_woken = self.changes.power.is_some();

        subject.wire.announce("Switching it off, and watching it in standby");
        let start = subject.now();
        if !was_woken {
            self.changes.power = Some((Power::On, start));
        }
        let is_acknowledged = subject.switch(Power::Off).await? == Reply::Data;
        // One that still says ON is most likely still stopping.
        let is_standby = |spell: &Spell| match spell.look.power {
            Some(Power::On) if is_acknowledged => spell.length >= setup.longest_transition(),
            _ => spell.length >= setup.watch,
        };
        let standby = subject.watch(start, is_standby).await?;
        let standby =
            standby.ok_or(Stop::DidNot("come to rest in standby; give a longer --watch"))?;
        if standby.look.is_ready() && !is_acknowledged {
            return Err(Stop::DidNot("take the command to switch off"));
        }
        (results.cooldown, results.standby) = (Some(standby.began), Some(standby.look));
        if !was_woken {
            results.power_note = standby.look.is_ready().then_some(TAKEN_TO_BE_ON);
        }

        subject.wire.announce("Switching it on");
        let start = subject.now();
        if was_woken {
            self.changes.power = Some((Power::Off, start));
        }
        subject.switch(Power::On).await?;
        let warmup = subject.until_ready(start, setup.calm_after_power()).await?;
        results.warmup = Some(warmup.ok_or(Stop::DidNot("start in time; give a longer --watch"))?);
        if !was_woken {
            self.changes.power = None;
        }
        Ok(())
    }
}

fn seems_on(readings: &Readings) -> bool {
    value(readings, Property::Power) != Some(Value::OFF)
        && readings.all.iter().any(|reading| reading.brought_data())
}

fn value(readings: &Readings, property: Property) -> Option<Value> {
    readings.all.iter().find(|reading| reading.feature.property == property)?.value().ok()
}

/// Those that can be written.
fn sources(series: &Series) -> Vec<Value> {
    let feature = series.feature(Property::Source).filter(|feature| feature.write.is_some());
    match feature.map(|feature| &feature.form) {
        Some(Form::Choice { options, .. }) => {
            options.iter().map(|&(name, _)| Value::Choice(name)).collect()
        }
        _ => Vec::new(),
    }
}
