//! A command's result, printed as a short table or as one JSON object.

use kyplet::Status;
use serde_json::Value;

/// Lists longer than this are cut short in the readable report.
const SHOWN: usize = 12;

pub struct Report {
    pub status: Status,
    pub warnings: Vec<String>,
    fields: Vec<(&'static str, Value)>,
    /// The fields that the readable report prints as tables, with their text.
    tables: Vec<(&'static str, String)>,
}

/// A number as JSON: infinities are strings, and NaN, which marks what is unknown, is null.
pub fn number(value: f64) -> Value {
    match value {
        f64::INFINITY => "inf".into(),
        f64::NEG_INFINITY => "-inf".into(),
        _ => (value + 0.0).into(),
    }
}

pub fn numbers(values: &[f64]) -> Value {
    values.iter().copied().map(number).collect()
}

impl Report {
    pub fn new(status: Status, warnings: &[String]) -> Self {
        let fields = vec![("status", status.name().into())];
        Self { status, warnings: warnings.to_vec(), fields, tables: Vec::new() }
    }

    #[must_use]
    pub fn with(mut self, key: &'static str, value: impl Into<Value>) -> Self {
        self.fields.push((key, value.into()));
        self
    }

    /// Adds a list of objects with these keys, which the readable report prints whole, in columns.
    #[must_use]
    pub fn with_table<const N: usize>(
        mut self,
        key: &'static str,
        columns: [&str; N],
        rows: &[[Value; N]],
    ) -> Self {
        let cells = rows.iter().map(|row| row.each_ref().map(|cell| readable(cell, 6, true)));
        let lines = Vec::from_iter([columns.map(|c| c.replace('_', " "))].into_iter().chain(cells));
        let width = |k: usize| lines.iter().map(|line| line[k].len()).max().unwrap_or(0);
        let widths: [usize; N] = std::array::from_fn(width);
        let padded = |line: &[String; N]| -> String {
            line.iter().zip(widths).map(|(cell, width)| format!("  {cell:>width$}")).collect()
        };
        self.tables.push((key, Vec::from_iter(lines.iter().map(padded)).join("\n")));
        let object = |row: &[Value; N]| Value::from_iter(columns.into_iter().zip(row.clone()));
        self.with(key, Value::from_iter(rows.iter().map(object)))
    }

    pub fn json(&self) -> String {
        let warnings = ("warnings", self.warnings.clone().into());
        let fields =
            self.fields.iter().chain([&warnings]).map(|(key, value)| format!("\"{key}\": {value}"));
        format!("{{{}}}", Vec::from_iter(fields).join(", "))
    }

    pub fn text(&self) -> String {
        let known = || self.fields.iter().filter(|(_, value)| !value.is_null());
        let width = known().map(|(key, _)| key.len()).max().unwrap_or(0);
        let line = |(key, value): &(&str, Value)| {
            if let Some((_, table)) = self.tables.iter().find(|table| table.0 == *key) {
                return format!("{key}\n{table}");
            }
            format!("{:width$}  {}", key.replace('_', " "), readable(value, 10, false))
        };
        Vec::from_iter(known().map(line)).join("\n")
    }
}

fn readable(value: &Value, digits: usize, nested: bool) -> String {
    match value {
        Value::Null => "-".into(),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.into(),
        Value::String(text) => text.clone(),
        Value::Number(number) => number
            .as_f64()
            .filter(|_| number.is_f64())
            .map_or_else(|| number.to_string(), |v| significant(v, digits)),
        Value::Array(items) if items.is_empty() && !nested => "none".into(),
        Value::Array(items) => {
            let mut shown: Vec<String> =
                items.iter().take(SHOWN).map(|item| readable(item, digits.min(8), true)).collect();
            shown.extend(
                (items.len() > SHOWN).then(|| format!("… ({} in all; see --json)", items.len())),
            );
            if nested { format!("[{}]", shown.join(", ")) } else { shown.join(", ") }
        }
        Value::Object(fields) => Vec::from_iter(
            fields.iter().map(|(key, value)| format!("{key} {}", readable(value, 2, true))),
        )
        .join(", "),
    }
}

/// `value` to so many significant digits, with an exponent only where that is shorter to read.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
