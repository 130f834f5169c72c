//! A parsed JSON value, in which a list of numbers costs eight bytes a number.

use crate::error::{Fault, Locate, Outcome, refuse};
use crate::text::excerpt;
use std::borrow::Cow;
use std::collections::BTreeMap;

#[derive(Clone)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    /// Always finite: `NaN` and `Infinity` arrive as text.
    Number(f64),
    Text(String),
    /// A list of nothing but numbers, or an empty one.
    Numbers(Vec<f64>),
    List(Vec<Value>),
    Object(BTreeMap<String, Value>),
}

impl Value {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn is_list(&self) -> bool {
        matches!(self, Self::Numbers(_) | Self::List(_))
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        if let Self::Object(keys) = self { keys.get(key) } else { None }
    }

    /// The fault of finding this value where `wanted` belongs.
    pub fn instead_of(&self, wanted: &str) -> Fault {
        let found = match self {
            Self::Null => "null".into(),
            Self::Bool(value) => value.to_string(),
            Self::Number(value) => format!("the number {value:?}"),
            Self::Text(text) => format!("the text {}", excerpt(text)),
            Self::Numbers(numbers) => format!("a list of length {}", numbers.len()),
            Self::List(items) => format!("a list of length {}", items.len()),
            Self::Object(_) => "an object".into(),
        };
        Fault::new(format!("is {found}, but must be {wanted}"))
    }

    pub fn number(&self) -> Outcome<f64> {
        match self {
            Self::Number(value) => Ok(*value),
            Self::Text(text) => match text.parse::<f64>() {
                Ok(value) if value.is_finite() => Err(self.instead_of("a number, without quotes")),
                Ok(_) => refuse!("is {text}, but must be finite; check the code that computed it"),
                Err(_) => Err(self.instead_of("a number")),
            },
            _ => Err(self.instead_of("a number")),
        }
    }

    /// A flat list of numbers, which `wanted` describes.
    pub fn numbers(&self, wanted: &str) -> Outcome<Cow<'_, [f64]>> {
        match self {
            Self::Numbers(numbers) => Ok(Cow::Borrowed(numbers)),
            Self::List(items) => {
                items.iter().enumerate().map(|(i, item)| item.number().at_index(i)).collect()
            }
            _ => Err(self.instead_of(wanted)),
        }
    }

    /// The items of a list, which `wanted` describes.
    pub fn items(&self, wanted: &str) -> Outcome<Cow<'_, [Self]>> {
        match self {
            Self::Numbers(numbers) => Ok(numbers.iter().copied().map(Self::Number).collect()),
            Self::List(items) => Ok(Cow::Borrowed(items)),
            _ => Err(self.instead_of(wanted)),
        }
    }

    pub fn text(&self) -> Outcome<&str> {
        if let Self::Text(text) = self { Ok(text) } else { Err(self.instead_of("text in quotes")) }
    }
}
