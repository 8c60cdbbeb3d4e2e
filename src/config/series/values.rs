//! The values that a property of a series may have: its kind, and its range or options.

use strum::{EnumString, IntoStaticStr, VariantNames};

use super::encoding::Encoding;
use crate::config::names;
use crate::config::reader::{Mistake, Table};
use crate::sicp::{
    Choice, Code, Digits, Feature, Form, LONGEST_NAME, Name, Property, escape, unescape,
};

const MOST_OPTIONS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Kind {
    Switch,
    Number,
    Choice,
    Button,
}

impl Kind {
    /// None for a time or a date, which only the catalogue has.
    pub fn of(feature: &Feature) -> Option<Self> {
        match feature.form {
            _ if feature.property.is_key() => Some(Self::Button),
            Form::Switch { .. } | Form::ZeroVolume => Some(Self::Switch),
            Form::Number { .. } => Some(Self::Number),
            Form::Choice { .. } => Some(Self::Choice),
            _ => None,
        }
    }

    /// What a new property has until its keys say otherwise.
    pub fn first_form(self) -> Form {
        let choice = |options| Form::Choice { at: 0, width: 3, options };
        match self {
            Self::Switch => Form::SWITCH,
            Self::Number => Form::Number { min: 0, max: 999, digits: Digits::Three },
            Self::Choice => choice(Vec::new()),
            Self::Button => choice(press(b"000".into())),
        }
    }
}

fn press(code: Code) -> Vec<(Name, Code)> {
    vec![(Name::from(Property::PRESS).unwrap_or_default(), code)]
}

pub fn read(table: &Table, feature: &Feature) -> Result<Form, Mistake> {
    let property = feature.property;
    let mut form = match table.word::<Encoding>("encoding")? {
        None => feature.form.clone(),
        Some(encoding) => (encoding.replace(&feature.form, property))
            .ok_or_else(|| table.mistake("encoding", format!("does not suit {property}")))?,
    };
    let suitable: &[&str] = match &mut form {
        Form::Number { min, max, digits } => {
            (*min, *max) = range(table, *min, *max, *digits)?;
            &["min", "max"]
        }
        Form::Choice { options, .. } if matches!(property, Property::Button(_)) => {
            if let Some(code) = table.get_with("code", |text: String| code(&text, 3))? {
                *options = press(code);
            }
            &["code"]
        }
        Form::Choice { options, width, .. } => {
            if table.has("options") || options.is_empty() {
                *options = read_options(table, property, *width)?;
            }
            &["options"]
        }
        Form::Switch { on, off, .. } => {
            if table.has("options") {
                (*on, *off) = on_and_off(table, property)?;
            }
            &["options"]
        }
        _ => &[],
    };
    let keys = ["min", "max", "options", "code"];
    match keys.into_iter().find(|key| table.has(key) && !suitable.contains(key)) {
        Some(key) => Err(table.mistake(key, format!("does not suit {property}"))),
        None => Ok(form),
    }
}

fn range(table: &Table, min: u16, max: u16, digits: Digits) -> Result<(u16, u16), Mistake> {
    let largest = digits.largest();
    let limit = |key, inherited: u16| {
        let number = table.get::<i64>(key)?.unwrap_or(inherited.into());
        u16::try_from(number).ok().filter(|&number| number <= largest).ok_or_else(|| {
            let needs_a_digit = digits == Digits::Three && (1000..=9999).contains(&number);
            let hint =
                if needs_a_digit { r#"; for more, add encoding = "four_digits""# } else { "" };
            table.mistake(key, format!("the frame holds 0 to {largest}{hint}"))
        })
    };
    let (min, max) = (limit("min", min)?, limit("max", max)?);
    if min >= max {
        let key = if table.has("min") { "min" } else { "max" };
        return Err(table.mistake(key, format!("min, {min}, must be below max, {max}")));
    }
    Ok((min, max))
}

fn on_and_off(table: &Table, property: Property) -> Result<([u8; 3], [u8; 3]), Mistake> {
    let options = read_options(table, property, 3)?;
    let code_of = |word: &str| {
        let (_, code) = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))?;
        code[..].try_into().ok()
    };
    code_of("ON").zip(code_of("OFF")).filter(|_| options.len() == 2).ok_or_else(|| {
        table.mistake(
            "options",
            r#"a switch has just ON and OFF, such as { ON = "001", OFF = "000" }"#,
        )
    })
}

fn read_options(
    table: &Table,
    property: Property,
    width: usize,
) -> Result<Vec<(Name, Code)>, Mistake> {
    let listed = table.free_table("options", r#"options = { HDMI1 = "HD1", PC = "-PC" }"#)?;
    if listed.keys().count() > MOST_OPTIONS {
        return Err(table.mistake("options", format!("expected at most {MOST_OPTIONS}")));
    }
    let mut options: Vec<(Name, Code)> = Vec::new();
    for key in listed.keys() {
        let name = option_name(key, property).map_err(|cause| listed.mistake(key, cause))?;
        let code = listed.require_with(key, |text: String| code(&text, width))?;
        for (other, other_code) in &options {
            if *other_code == code {
                let cause = format!("{other:?} has the code {:?} too", escape(&code));
                return Err(listed.mistake(key, cause));
            } else if Choice::key(other) == Choice::key(&name) {
                return Err(listed.mistake(key, format!("is too like {other:?}")));
            }
        }
        options.push((name, code));
    }
    Ok(options)
}

pub fn option_name(text: &str, property: Property) -> Result<Name, String> {
    let name = names::name(text.into())?;
    if property == Property::Remote {
        // Each key is an entity of its own, named as a property is.
        let entity = format!("remote_{name}");
        let is_free = Property::new_name(&entity).is_ok() && Property::named(&entity).is_none();
        if !is_free {
            return Err("expected a short name in small letters, digits and _, and not lock".into());
        }
    }
    if matches!(Choice::key(&name).as_str(), "" | "none") || name == "now" {
        return Err("cannot be an option, since it would read as unknown or as the time".into());
    }
    Name::from(&name).map_err(|_| format!("expected a name of at most {LONGEST_NAME} bytes"))
}

fn code(text: &str, width: usize) -> Result<Code, String> {
    let code = unescape(text).map_err(|cause| cause.to_string())?;
    match width {
        _ if code.len() == width && text.is_ascii() => Ok(code),
        1 => Err(r#"expected one byte, such as "<03>""#.into()),
        2 => Err(r#"expected two characters, such as "I0""#.into()),
        _ => Err(r#"expected three characters, such as "HD1" or "-PC""#.into()),
    }
}
