//! What separates the fields of a text file, and what marks its decimals.

use super::Selection;
use super::cell::{Cell, is_grouped};
use crate::error::{Outcome, refuse};
use crate::text::excerpt;
use std::borrow::Cow;

/// The lines that are looked at, spread over the file.
const SAMPLE: usize = 400;

#[derive(Clone, Copy)]
pub struct Dialect {
    /// A space stands for any run of white space, and a line feed for one field a line.
    pub separator: char,
    pub decimal_comma: bool,
}

impl Dialect {
    /// `lines` are those that are neither blank nor comments.
    pub fn detect(lines: &[&str], selection: &Selection) -> Outcome<Self> {
        let sample = Vec::from_iter(lines.iter().copied().step_by(lines.len() / SAMPLE + 1));
        let spaced = Self { separator: ' ', decimal_comma: true };
        let has_data = |line: &&str| {
            line.split([' ', '\t', ',', ';', '|', '"'])
                .any(|field| Cell::parse(field, true).is_data())
        };
        let body = Vec::from_iter(sample.iter().copied().filter(has_data));
        let mostly = |test: &dyn Fn(&str) -> bool| {
            2 * body.iter().filter(|line| test(line)).count() > body.len()
        };
        let splits = |separator: char| {
            mostly(&|line| Self { separator, ..spaced }.split(line.trim_matches(' ')).len() > 1)
        };
        // Tabs that only indent or align are white space.
        let aligned = mostly(&|line| {
            line.contains(",\t")
                || line.trim_matches(' ').starts_with('\t') && line.trim().contains(' ')
        });
        let whole_numbers = mostly(&|line| {
            let numbers = line.split_whitespace().filter(|field| field.contains(','));
            numbers.clone().count() > 0 && numbers.into_iter().all(is_comma_number)
        });
        let separator = match [';', '\t', '|']
            .into_iter()
            .find(|&s| splits(s) && !(s == '\t' && aligned))
        {
            Some(separator) => separator,
            None if selection.decimal_comma || !splits(',') => ' ',
            None if whole_numbers && (splits(' ') || is_one_column(lines, &body, selection)?) => {
                ' '
            }
            None => ',',
        };
        // `1 + 2i` and `2020-01-01 12:00` are one field.
        let single = separator == ' ' && mostly(&|line| Cell::parse(line, true).is_data());
        let dialect =
            Self { separator: if single { '\n' } else { separator }, decimal_comma: true };

        let fields = Vec::from_iter(body.iter().flat_map(|line| dialect.split(line)));
        let mut commas = fields.iter().filter(|field| is_comma_number(field)).peekable();
        let could_group = commas.peek().is_some() && commas.all(|field| is_grouped(field, ','));
        let has_points = fields
            .iter()
            .any(|field| field.contains('.') && field.replace(',', "").parse::<f64>().is_ok());
        let thousands = could_group && !selection.decimal_comma && (has_points || separator == ',');
        Ok(Self { decimal_comma: !thousands, ..dialect })
    }

    /// The fields, trimmed and without their quotes.
    pub fn split(self, line: &str) -> Vec<Cow<'_, str>> {
        let spaced = self.separator == ' ';
        let is_separator =
            |c: char| if spaced { c.is_ascii_whitespace() } else { c == self.separator };
        let (mut fields, mut rest) = (Vec::new(), if spaced { line.trim() } else { line });
        loop {
            rest = rest
                .trim_start_matches(|c: char| c.is_whitespace() && (spaced || !is_separator(c)));
            let quoted =
                rest.strip_prefix('"').and_then(|inside| Some((inside, closing_quote(inside)?)));
            let skip = quoted.map_or(0, |(_, end)| end + 2);
            let end = rest[skip..].find(is_separator).map(|at| at + skip);
            fields.push(match quoted {
                Some((inside, end)) => inside[..end].trim().replace("\"\"", "\"").into(),
                None => rest[..end.unwrap_or(rest.len())].trim().into(),
            });
            let Some(end) = end else { return fields };
            rest = &rest[end + 1..];
        }
    }
}

/// Where the quoted text ends. Two quotes in a row stand for one.
fn closing_quote(inside: &str) -> Option<usize> {
    let mut at = 0;
    loop {
        at += inside[at..].find('"')?;
        if !inside[at + 1..].starts_with('"') {
            return Some(at);
        }
        at += 2;
    }
}

/// Whether it reads as one number with a decimal comma.
fn is_comma_number(field: &str) -> bool {
    let digit = |c: char| c.is_ascii_digit();
    let around =
        field.split_once(',').is_some_and(|(a, b)| a.ends_with(digit) && b.starts_with(digit));
    around
        && !field.contains('.')
        && field.replace(',', ".").replace('\u{2212}', "-").parse::<f64>().is_ok()
}

/// Whether lines such as `12,5` hold one number each, and not two.
fn is_one_column(lines: &[&str], body: &[&str], selection: &Selection) -> Outcome<bool> {
    let pairs = Vec::from_iter(body.iter().filter_map(|line| line.trim().split_once(',')));
    let is_pair = |line: &&str| is_comma_number(line.trim());
    let start = lines.iter().position(is_pair).unwrap_or(0);
    let header = lines[..start]
        .last()
        .filter(|line| !line.starts_with(|c: char| c.is_ascii_digit() || c == '-'));
    let padded = pairs
        .iter()
        .any(|&(a, b)| a == "-0" || (b.len() > 1 && b.starts_with('0')) || b.contains(['e', 'E']));
    let signed = pairs.iter().any(|(_, b)| b.is_empty() || b.starts_with('-'));
    let firsts = Vec::from_iter(pairs.iter().filter_map(|(a, _)| a.parse::<i64>().ok()));
    let counts_up = firsts.len() > 2 && firsts.is_sorted_by(|a, b| a < b);
    let lone_integer = lines[start..].iter().any(|line| line.trim().parse::<i64>().is_ok());
    Ok(match header {
        _ if signed => false,
        Some(header) if header.contains(',') && !padded => false,
        _ if counts_up => false,
        Some(_) => true,
        None if padded || lone_integer => true,
        None if selection.column.is_some() => false,
        None => refuse!(
            "has lines such as {}, which could be one number with a decimal comma or two columns; \
             say which with --decimal-comma, or with --column 1 or 2",
            excerpt(lines[start])
        ),
    })
}
