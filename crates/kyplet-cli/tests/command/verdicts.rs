//! The problems of `tests/cases` whose answers are known without kyplet.
//!
//! An entry of a folder's `index.json` has the `command`, whose second word is a file of that
//! folder, and the keys to `expect`. A list there means any one of its values. A number may be off
//! by `tolerance`, or by [`AGREEMENT`] of itself if the entry has none.

use crate::support::{Folder, Output, Value};
use std::fs;
use std::path::Path;

/// A hundred times the default tolerance. It is absolute where zero is expected.
const AGREEMENT: f64 = 1e-6;

fn allowance(entry: &Value, expected: f64) -> f64 {
    let size = if expected == 0.0 { 1.0 } else { expected.abs() };
    entry["tolerance"].as_f64().unwrap_or(AGREEMENT * size)
}

fn agrees(entry: &Value, found: &Value, expected: &Value) -> bool {
    match (expected, expected.as_f64().zip(found.as_f64())) {
        (Value::Array(choices), _) => choices.iter().any(|choice| agrees(entry, found, choice)),
        (_, Some((expected, found))) => (found - expected).abs() <= allowance(entry, expected),
        _ => found == expected,
    }
}

/// How the command's output departs from the entry.
fn faults(entry: &Value, output: &Output) -> Vec<String> {
    let Ok(report) = serde_json::from_str::<Value>(&output.stdout) else {
        return vec![format!("exit {}", output.code)];
    };
    let expect = &entry["expect"];
    let mut faults = Vec::new();
    for (key, expected) in expect.as_object().unwrap() {
        if !agrees(entry, &report[key], expected) {
            faults.push(format!("{key} is {}, not {expected}", report[key]));
        }
    }
    if output.code != 0 && expect["status"].is_null() {
        faults.push(format!("status {} is unproven", report["status"]));
    }
    if let Some((bound, optimum)) = report["lower_bound"].as_f64().zip(expect["objective"].as_f64())
        && bound > optimum + allowance(entry, optimum)
    {
        faults.push(format!("the lower bound {bound:e} is above the optimum {optimum:e}"));
    }
    faults
}

fn assert_every_entry_holds(name: &str) {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/cases").join(name);
    let read = |file: &str| fs::read_to_string(cases.join(file)).unwrap();
    let index: Vec<Value> = serde_json::from_str(&read("index.json")).unwrap();
    let files = fs::read_dir(&cases).unwrap().count();
    assert_eq!(index.len() + 1, files, "each file needs one entry in the index");

    let (folder, mut failures) = (Folder::new(), Vec::new());
    for entry in &index {
        let words: Vec<String> = serde_json::from_value(entry["command"].clone()).unwrap();
        folder.write(&words[1], read(&words[1]));
        let command = words.join(" ");
        let output = folder.run(&format!("{command} --json --threads 1"));
        let faults = faults(entry, &output);
        if !faults.is_empty() {
            failures.push(format!("{command}: {}. {}", faults.join("; "), output.stderr.trim()));
        }
    }
    let (failed, all) = (failures.len(), index.len());
    assert!(failed == 0, "{failed} of {all} in {name} fail:\n{}", failures.join("\n"));
}

#[test]
fn problems_from_practice_give_their_known_answers() {
    assert_every_entry_holds("verdicts");
}

#[test]
fn hard_draws_of_the_campaign_give_their_known_answers() {
    assert_every_entry_holds("pinned");
}
