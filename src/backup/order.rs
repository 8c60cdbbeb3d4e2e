//! The order in which settings are written back.

use crate::sicp::{Property, Value};

/// A key to sort by. Within a step the order is the catalogue's, which has a wall's size before a
/// position in it, and the volume before the mute that may be a volume of zero.
pub fn writing_order(&(property, value): &(Property, Value)) -> impl Ord + use<> {
    let step = match property {
        // A display may be deaf for seconds after this.
        Property::Source => 3,
        // A timer or the light sensor stays out of the way until the values that it uses are there.
        Property::AutoDimming | Property::OnTimerEnabled | Property::OffTimerEnabled => {
            if value == Value::ON { 2 } else { 0 }
        }
        // These enable the timers of a series that has no switch for them.
        Property::OnRepeat | Property::OffRepeat => 2,
        _ => 1,
    };
    (step, property)
}
