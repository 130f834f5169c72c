//! Turns JSON text into a [`Value`] within the budget, and explains syntax errors.

use super::Value;
use crate::error::{Fault, Outcome};
use crate::limits::{Budget, MAX_JSON_DEPTH};
use crate::text::excerpt;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;

/// What a key of an object costs besides its text, and what the first node of its tree costs.
const KEY_BYTES: usize = 128;
const OBJECT_BYTES: usize = 640;

/// What the allocator adds to each list or string.
const HEAP_BYTES: usize = 16;

/// Parses `text`, and gives its length back to the budget.
pub(crate) fn parse(text: String, budget: &Budget) -> Outcome<Value> {
    let length = text.len();
    let (text, quotes) = quote_non_finite(text);
    let fault = RefCell::new(None);
    let mut parser = serde_json::Deserializer::from_str(&text);
    let parsed = Builder { budget, fault: &fault, depth: 0 }.deserialize(&mut parser);
    let parsed = parsed.and_then(|value| parser.end().map(|()| value));
    budget.release(&[length]);
    parsed.map_err(|error| fault.take().unwrap_or_else(|| explain(&error, &text, &quotes)))
}

/// Python writes `NaN` and `Infinity` bare, which is not JSON. In quotes they parse, so they can be
/// ignored in an unused key and named by their place in a used one. Also returns where the quotes
/// now stand.
fn quote_non_finite(text: String) -> (String, Vec<usize>) {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return (text, Vec::new());
    }
    let (mut quoted, mut quotes) = (String::with_capacity(text.len()), Vec::new());
    let (bytes, mut at, mut copied, mut in_string) = (text.as_bytes(), 0, 0, false);
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' if in_string => at += 1,
            b'N' | b'I' | b'-' if !in_string => {
                let mut tokens = ["NaN", "Infinity", "-Infinity"].into_iter();
                if let Some(token) = tokens.find(|token| text[at..].starts_with(token)) {
                    for piece in [&text[copied..at], token] {
                        quoted.push_str(piece);
                        quotes.push(quoted.len());
                        quoted.push('"');
                    }
                    copied = at + token.len();
                    at = copied - 1;
                }
            }
            _ => {}
        }
        at += 1;
    }
    quoted.push_str(&text[copied..]);
    (quoted, quotes)
}

/// Names the line, the column in characters, and the likely slip.
fn explain(error: &serde_json::Error, text: &str, quotes: &[usize]) -> Fault {
    let lines = text.split_inclusive('\n');
    let start: usize = lines.take(error.line().saturating_sub(1)).map(str::len).sum();
    let mut at = (start + error.column().saturating_sub(1)).min(text.len());
    while !text.is_char_boundary(at) {
        at -= 1;
    }
    let added = quotes.iter().filter(|quote| (start..at).contains(quote)).count();
    let column = text[start..at].chars().count() + 1 - added;
    let message = error.to_string();
    let message = message.split(" at line ").next().unwrap_or_default();
    let rest = text[at..].lines().next().unwrap_or_default();
    let cure = match rest.chars().next() {
        _ if error.is_eof() => {
            let cause = "the JSON ends early: the file is cut short, or a bracket is not closed";
            return Fault::new(cause).at_words(format_args!("line {}", error.line()));
        }
        _ if message.contains("trailing comma") => "remove the last comma",
        _ if message.contains("trailing char") => "the file must hold exactly one JSON value",
        _ if message.contains("out of range") => "numbers must be below 1.8e308",
        _ if rest.contains(char::REPLACEMENT_CHARACTER) => "save the file as UTF-8",
        Some('`') => "remove the Markdown fence round the JSON",
        _ if message.contains("escape") => "in a path, write / or \\\\ for each \\",
        Some('/' | '#' | '%') => "JSON has no comments, so remove this one",
        Some('\'' | '“' | '”' | '‘' | '’') => "use straight double quotes",
        Some('T' | 'F' | 'N') => "write true, false and null in small letters, and text in quotes",
        Some('.' | '+') => "write numbers as 0.5 or -1e-3",
        Some('j' | 'i') => {
            "write a complex matrix as {\"re\": …, \"im\": …}, and infinity as \"inf\""
        }
        Some(letter) if !letter.is_ascii() => "retype this character in plain ASCII",
        _ => "check the commas, quotes and brackets up to here",
    };
    Fault::new(format!("is not valid JSON ({message}) at {}; {cure}", excerpt(rest)))
        .at_words(format_args!("line {}, column {column}", error.line()))
}

#[derive(Clone, Copy)]
struct Builder<'a> {
    budget: &'a Budget,
    /// serde's errors hold only text, so a fault of ours waits here while the parser unwinds.
    fault: &'a RefCell<Option<Fault>>,
    depth: usize,
}

impl Builder<'_> {
    fn fail<E: de::Error>(self, fault: Fault) -> E {
        self.fault.replace(Some(fault));
        E::custom("refused")
    }

    fn charge<E: de::Error>(self, factors: &[usize]) -> Result<(), E> {
        self.budget.charge(factors).map_err(|fault| self.fail(fault))
    }

    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_JSON_DEPTH {
            return Err(E::custom(format_args!("nested more than {MAX_JSON_DEPTH} deep")));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    /// Adds a step to the place of a waiting fault.
    fn unwind(self, step: impl fmt::Display) {
        self.fault.replace(self.fault.take().map(|fault| fault.at(step)));
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(Value::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(Value::Number(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(Value::Number(value as f64))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(Value::Number(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        self.charge(&[text.len() + HEAP_BYTES])?;
        Ok(Value::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        self.charge(&[HEAP_BYTES])?;
        let (mut numbers, mut items) = (Vec::new(), Vec::new());
        loop {
            let index = numbers.len() + items.len();
            let next = list.next_element_seed(inner);
            match next.inspect_err(|_| self.unwind(format_args!("[{index}]")))? {
                None => break,
                Some(Value::Number(number)) if items.is_empty() => {
                    self.charge(&[size_of::<f64>()])?;
                    numbers.push(number);
                }
                Some(item) => {
                    self.charge(&[numbers.len() + 1, size_of::<Value>()])?;
                    items.extend(numbers.drain(..).map(Value::Number));
                    items.push(item);
                }
            }
        }
        numbers.shrink_to_fit();
        items.shrink_to_fit();
        Ok(if items.is_empty() { Value::Numbers(numbers) } else { Value::List(items) })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        self.charge(&[OBJECT_BYTES])?;
        let mut keys = BTreeMap::new();
        while let Some(key) = object.next_key::<String>()? {
            if keys.contains_key(&key) {
                let cause = format!("has the key {} twice; keep one", excerpt(&key));
                return Err(self.fail(Fault::new(cause)));
            }
            self.charge(&[key.len() + KEY_BYTES])?;
            let value = object.next_value_seed(inner).inspect_err(|_| self.unwind(&key))?;
            keys.insert(key, value);
        }
        Ok(Value::Object(keys))
    }
}
