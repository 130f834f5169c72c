//! Reads the keys of a JSON object strictly, and suggests what a misspelt word was meant to be.

use super::Value;
use crate::error::{Locate, Outcome, refuse};
use crate::text::{excerpt, listing};

/// An object whose keys are all known.
pub(super) struct Object<'a>(&'a Value);

impl<'a> Object<'a> {
    /// Fails on a key that is not `known`: a misspelt option would silently change the problem.
    pub fn new(value: &'a Value, known: &[&str]) -> Outcome<Self> {
        let Value::Object(keys) = value else {
            return Err(value.instead_of(&format!("an object with the keys {}", listing(known))));
        };
        if let Some(key) = keys.keys().find(|key| !known.contains(&key.as_str())) {
            refuse!("has the unknown key {}; {}", excerpt(key), suggest(key, known));
        }
        Ok(Self(value))
    }

    pub fn required<T>(&self, key: &str, read: impl FnOnce(&'a Value) -> Outcome<T>) -> Outcome<T> {
        let Some(value) = self.0.get(key) else { refuse!("lacks the key \"{key}\"; add it") };
        read(value).at(key)
    }

    /// `null` counts as absent.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&'a Value) -> Outcome<T>,
    ) -> Outcome<Option<T>> {
        self.0.get(key).filter(|value| !value.is_null()).map(read).transpose().at(key)
    }
}

/// The meaning of a word that must be one of `choices`.
pub(super) fn choose<T: Copy>(value: &Value, choices: &[(&str, T)]) -> Outcome<T> {
    let words: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
    let Value::Text(word) = value else {
        return Err(value.instead_of(&format!("one of {}", listing(&words))));
    };
    match choices.iter().find(|choice| choice.0 == word) {
        Some(choice) => Ok(choice.1),
        None => refuse!("{} is not known; {}", excerpt(word), suggest(word, &words)),
    }
}

fn suggest(word: &str, known: &[&str]) -> String {
    let lower = word.to_ascii_lowercase();
    let distance = |known: &str| strsim::levenshtein(&lower, &known.to_ascii_lowercase());
    let nearest = known.iter().map(|known| (distance(known), known)).min_by_key(|pair| pair.0);
    match nearest {
        Some((edits, near)) if edits <= near.len().div_ceil(3) && edits < near.len() => {
            format!("did you mean \"{near}\"?")
        }
        _ => format!("the choices are {}", listing(known)),
    }
}
