//! Whether one of a display's own timers explains a change in its behaviour.

use std::time::Duration;

use jiff::civil::{DateTime, Weekday};

use super::clock::TOLERANCE;
use crate::sicp::{Power, Property, Value, Values};

/// Whether the timer that switches to `power` is enabled, and was due within `span` before `shown`,
/// which is the time on the display's clock.
pub fn was_due(values: &Values, power: Power, shown: DateTime, span: Duration) -> bool {
    let (enabled, time, repeat) = match power {
        Power::On => (Property::OnTimerEnabled, Property::OnTime, Property::OnRepeat),
        Power::Off => (Property::OffTimerEnabled, Property::OffTime, Property::OffRepeat),
    };
    let Some(Value::Time(time)) = values.get(time) else { return false };
    let latest = shown.saturating_add(TOLERANCE);
    let today = latest.date().to_datetime(time);
    let due = if today <= latest { today } else { today.saturating_sub(jiff::Span::new().days(1)) };
    let applies = match (values.option(repeat), due.weekday()) {
        (Some("Once" | "Daily"), _) => true,
        (Some("Mon-Fri"), day) => !matches!(day, Weekday::Saturday | Weekday::Sunday),
        (Some("Mon-Sat"), day) => day != Weekday::Sunday,
        (Some("Sat-Sun"), day) => matches!(day, Weekday::Saturday | Weekday::Sunday),
        (Some("Sun"), day) => day == Weekday::Sunday,
        _ => values.get(enabled) == Some(Value::ON),
    };
    applies && latest.duration_since(due).unsigned_abs() <= span + 2 * TOLERANCE
}
