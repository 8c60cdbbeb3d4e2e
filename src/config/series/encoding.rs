//! `encoding`: the other ways in which a series may put a property's value on the wire.

use strum::{EnumString, IntoStaticStr, VariantNames};

use crate::sicp::{Digits, Form, Property};

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Encoding {
    ThreeDigits,
    FourDigits,
    OnOff,
    ZeroVolume,
    HourMinute,
    HourMinuteSecond,
}

impl Encoding {
    /// None for a form that has no other.
    pub fn of(form: &Form) -> Option<Self> {
        Some(match form {
            Form::Number { digits: Digits::Three, .. } => Self::ThreeDigits,
            Form::Number { digits: Digits::Four, .. } => Self::FourDigits,
            Form::Switch { .. } => Self::OnOff,
            Form::ZeroVolume => Self::ZeroVolume,
            Form::HourMinute => Self::HourMinute,
            Form::Time => Self::HourMinuteSecond,
            _ => return None,
        })
    }

    /// The form with this encoding in place of its own, if the property can have it.
    pub fn replace(self, form: &Form, property: Property) -> Option<Form> {
        Some(match (self, form) {
            _ if Self::of(form) == Some(self) => form.clone(),
            (Self::ThreeDigits, &Form::Number { min, max, .. }) => {
                Form::Number { min, max, digits: Digits::Three }
            }
            (Self::FourDigits, &Form::Number { min, max, .. }) => {
                Form::Number { min, max, digits: Digits::Four }
            }
            (Self::OnOff, Form::ZeroVolume) => Form::SWITCH,
            (Self::ZeroVolume, _) if property == Property::Mute => Form::ZeroVolume,
            (Self::HourMinute, Form::Time) if !property.ticks() => Form::HourMinute,
            (Self::HourMinuteSecond, Form::HourMinute) => Form::Time,
            _ => return None,
        })
    }
}
