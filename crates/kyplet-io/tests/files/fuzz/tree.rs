//! Mutations of JSON that leave it well formed, and so reach what interprets it.

use super::{Dice, text};
use serde_json::{Value, json};

const KEYS: &str = "re im shape entries factor weights file name A B C D E dt band outside interval \
    basis P_cost P_psd poles x";

fn nodes(value: &Value) -> Vec<&Value> {
    let children: Vec<_> = match value {
        Value::Array(items) => items.iter().collect(),
        Value::Object(fields) => fields.values().collect(),
        _ => Vec::new(),
    };
    std::iter::once(value).chain(children.into_iter().flat_map(nodes)).collect()
}

/// A node at a random depth.
fn descend<'a>(value: &'a mut Value, dice: &mut Dice) -> &'a mut Value {
    let children = value.as_array().map_or(value.as_object().map_or(0, |o| o.len()), Vec::len);
    if children == 0 || dice.below(5) == 0 {
        return value;
    }
    let at = dice.below(children);
    match value {
        Value::Array(items) => descend(&mut items[at], dice),
        Value::Object(fields) => descend(fields.values_mut().nth(at).unwrap(), dice),
        leaf => leaf,
    }
}

/// Another part of the document, or a matrix in any form, often with a size that it only claims.
fn replacement(document: &Value, dice: &mut Dice) -> Value {
    let [a, b] = [(); 2].map(|()| dice.pick(&nodes(document)).clone());
    let [rows, cols] = [(); 2].map(|()| dice.pick(&[0, 1, 1, 2, 3, 1000, 100_000, 10_000_000]));
    match dice.below(12) {
        0 | 1 => serde_json::from_str(text::number(dice)).unwrap_or(Value::Null),
        2 => {
            dice.pick(&[json!([]), json!([[]]), json!({}), json!(true), json!("inf"), json!(null)])
        }
        3 => json!({"shape": [rows, cols], "entries": []}),
        4 => json!({"shape": [rows, rows], "entries": [[0, 0, 1]]}),
        5 => json!({"factor": {"shape": [rows, 1], "entries": [[0, 0, 1]]}, "weights": [1]}),
        6 => dice.pick(&[json!({"re": a, "im": b}), json!({"im": a}), json!([a, b]), json!([a])]),
        7 => json!({"factor": a, "weights": b}),
        8 => json!({"file": dice.pick(&["matrix.json", "model.json", "", "."]), "name": "A"}),
        _ => a,
    }
}

pub fn values(file: &mut Vec<u8>, dice: &mut Dice) {
    let parsed = serde_json::from_slice(file).ok().filter(|_| dice.below(6) > 0);
    let Some(mut document) = parsed else { return text::words(file, dice) };
    let new = replacement(&document, dice);
    match (descend(&mut document, dice), dice.below(4)) {
        (Value::Array(items), 0) => dice.rearrange(items),
        (Value::Object(fields), 0) => fields.retain(|_, _| dice.below(4) > 0),
        (Value::Object(fields), 1) => {
            fields.insert(dice.pick(&Vec::from_iter(KEYS.split(' '))).into(), new);
        }
        (node, 2) => *node = json!({"re": node, "im": new}),
        (node, _) => *node = new,
    }
    *file = document.to_string().into_bytes();
}
