//! What a measurement has changed, and putting it back.

use std::time::{Duration, Instant};

use super::look::{Reply, Trend};
use super::subject::Subject;
use super::wire::{Stop, Wire};
use crate::sicp::{Power, Property, Value};

/// Between two tries of a command or a link.
pub const REPEAT: Duration = Duration::from_secs(2);

/// Each is noted before the write that changes it, which may be obeyed and never acknowledged.
#[derive(Default)]
pub struct Changes {
    /// The source that it had.
    pub source: Option<Value>,
    /// The power that it had, and when it was last told the opposite.
    pub power: Option<(Power, Instant)>,
}

/// A value that could not be put back.
#[derive(Debug)]
pub struct Unrestored {
    pub property: Property,
    pub value: Value,
    pub cause: Stop,
}

impl Changes {
    /// The source goes first, since a display in standby may not take one.
    pub async fn undo(self, subject: &mut Subject<'_, impl Wire>) -> Vec<Unrestored> {
        let mut left: Vec<Unrestored> = Vec::new();
        if let Some(value) = self.source {
            subject.wire.announce(&format!("Putting the source back to {value}"));
            let put = persist(subject, async |subject| put_source(subject, value).await.map(drop));
            if let Err(cause) = put.await {
                left.push(Unrestored { property: Property::Source, value, cause });
            }
        }
        if let Some((power, reversed)) = self.power {
            let value = Value::from(power);
            let put = if left.iter().any(|it| matches!(it.cause, Stop::Abandoned)) {
                Err(Stop::Abandoned)
            } else {
                subject.wire.announce(&format!("Putting the power back to {value}"));
                persist(subject, async |subject| put_power(subject, power, reversed).await).await
            };
            if let Err(cause) = put {
                left.push(Unrestored { property: Property::Power, value, cause });
            }
        }
        left
    }
}

/// Carries on through a first interruption, and through a link that soon comes back.
async fn persist<W: Wire>(
    subject: &mut Subject<'_, W>,
    mut attempt: impl AsyncFnMut(&mut Subject<'_, W>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut first_loss = None;
    loop {
        let result = attempt(subject).await;
        let now = subject.now();
        match result {
            Err(Stop::Interrupted) => {}
            Err(Stop::Link(_)) if now - *first_loss.get_or_insert(now) < subject.setup.watch => {
                if let Err(Stop::Abandoned) = subject.wire.pause_until(now + REPEAT).await {
                    return Err(Stop::Abandoned);
                }
            }
            result => return result,
        }
    }
}

/// Writes it until it reads back. Returns how long the display was deaf after that write.
pub async fn put_source(
    subject: &mut Subject<'_, impl Wire>,
    source: Value,
) -> Result<Duration, Stop> {
    let deadline = subject.now() + subject.setup.patience();
    while subject.now() < deadline {
        if let Some(deaf) = subject.switch_source(source).await?
            && subject.read(Property::Source).await? == Some(source)
        {
            return Ok(deaf);
        }
        subject.wire.pause_until(subject.now() + REPEAT).await?;
    }
    Err(Stop::DidNot("go back to its source"))
}

/// A display that is starting or stopping may acknowledge power, ignore it, and even seem to have
/// obeyed. So the command is repeated until that transition has shown, or must be over.
async fn put_power(
    subject: &mut Subject<'_, impl Wire>,
    power: Power,
    reversed: Instant,
) -> Result<(), Stop> {
    let (start, setup) = (subject.now(), subject.setup);
    let (mut trend, mut next_write) = (Trend::new(start), start);
    let (mut is_acknowledged, mut is_past_transition) = (false, false);
    while subject.now() < start + setup.patience() {
        if subject.now() >= next_write {
            is_past_transition = subject.was_seen(!power, reversed)
                || subject.now() >= reversed + setup.longest_transition();
            is_acknowledged |= subject.write(Property::Power, power.into()).await? == Reply::Data;
            next_write = subject.now() + REPEAT;
        }
        let Some(spell) = subject.look(&mut trend).await? else { continue };
        let has_obeyed = match power {
            Power::On => spell.look.is_ready(),
            // Silence alone may be a cable that has come loose.
            Power::Off => !spell.look.is_ready() && is_acknowledged,
        };
        if has_obeyed && is_past_transition && spell.length >= setup.calm_after_power() {
            return Ok(());
        }
    }
    Err(Stop::DidNot("show that it obeyed"))
}
