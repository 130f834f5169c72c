//! Touchstone files, versions 1 and 2 (IBIS Open Forum, Touchstone File Format Specification).

mod header;
mod options;
mod records;

use crate::error::{Fault, Outcome, refuse};
use crate::limits::Budget;
use header::{Header, Section, keyword, ports_of_extension};
use kyplet::Matrix;
use kyplet::control::Representation;
use kyplet::lowrank::FrequencyResponse;
use options::{Options, Parameter, number, resistance};
use records::{Line, at_line};
use std::f64::consts::TAU;
use std::path::Path;

/// What the lines so far have said.
#[derive(Default)]
struct Contents {
    header: Header,
    options: Option<Options>,
    lines: Vec<Line>,
    values: Vec<f64>,
}

/// Whether the text opens as only Touchstone does.
pub(super) fn is_like(text: &str) -> bool {
    let start = text.trim_start();
    start.starts_with(['!', '#']) || keyword(start).is_some_and(|found| found.0 == "version")
}

pub(super) fn read(text: &str, path: &Path, budget: &Budget) -> Outcome<FrequencyResponse> {
    let mut contents = Contents::default();
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('!').next().unwrap_or_default().trim();
        if !line.is_empty() && contents.header.section != Section::End {
            contents.take(line, number, budget).map_err(|fault| at_line(fault, number))?;
        }
    }
    let extension = path.extension().and_then(|extension| extension.to_str());
    contents.finish(extension.and_then(ports_of_extension), budget)
}

impl Contents {
    fn take(&mut self, mut line: &str, place: usize, budget: &Budget) -> Outcome<()> {
        let found = keyword(line);
        if self.header.section == Section::Information
            && found.as_ref().is_none_or(|found| found.0 != "end information")
        {
            return Ok(());
        }
        if let Some((name, argument)) = found {
            if !self.lines.is_empty() && !["noise data", "end"].contains(&name.as_str()) {
                refuse!("has a keyword after the network data has begun; move it before the data");
            }
            self.header.take(&name, argument)?;
            if !matches!(name.as_str(), "reference" | "network data") {
                return Ok(());
            }
            line = argument;
        } else if let Some(words) = line.strip_prefix('#') {
            // The specification ignores later option lines, but joined files would then be misread.
            let options = Options::parse(words);
            match &self.options {
                None => self.options = Some(options?),
                Some(first) if !self.lines.is_empty() && options.is_ok_and(|new| new != *first) => {
                    refuse!(
                        "changes the options in the middle of the data; keep each part in a file of its own"
                    )
                }
                Some(_) => {}
            }
            return Ok(());
        }
        let (words, header) = (line.split_whitespace(), &mut self.header);
        match header.section {
            Section::Reference if header.ports.is_none_or(|ports| header.references < ports) => {
                header.references += words.map(resistance).collect::<Outcome<Vec<_>>>()?.len();
            }
            Section::Modes if line.starts_with(char::is_alphabetic) => {}
            Section::Noise => {}
            _ if line.is_empty() => {}
            _ if self.options.is_none() => refuse!(
                "comes before any option line, so this is no Touchstone file or its units are unknown; \
                 start with a line such as \"# GHz S MA R 50\", and comments with !"
            ),
            _ => {
                let start = self.values.len();
                budget.charge(&[words.clone().count() + 3, 2 * size_of::<f64>()])?;
                words
                    .into_iter()
                    .try_for_each(|word| number(word).map(|value| self.values.push(value)))?;
                self.lines.push(Line { number: place, values: start..self.values.len() });
            }
        }
        Ok(())
    }

    fn finish(self, named_ports: Option<usize>, budget: &Budget) -> Outcome<FrequencyResponse> {
        let Self { header, options, lines, values } = self;
        let (Some(options), Some(first)) = (options, lines.first()) else {
            refuse!("holds no network data; check that the program that wrote it finished");
        };
        let ports = match header.ports.or(named_ports) {
            Some(ports) => ports,
            None => records::count_ports(&lines).map_err(|fault| at_line(fault, first.number))?,
        };
        expect_consistent(&header, &options, ports)?;
        let starts = records::starts(&lines, &values, &header, ports)?;
        if let Some(stated) = header.frequencies.filter(|&stated| stated != starts.len()) {
            let found = starts.len();
            refuse!(
                "holds {found} frequencies, but [Number of Frequencies] is {stated}; is it cut short?"
            );
        }
        budget.charge_dense([starts.len(), ports, ports], true)?;
        let scale = |port| if header.version_2 { 1.0 } else { options.normalisation(port) };
        let (mut frequencies, mut response) = (Vec::new(), Vec::new());
        for line in starts {
            let record = &values[line.values.start..];
            let omega = record[0] * options.unit * TAU;
            let matrix = Matrix::from_fn(ports, ports, |i, j| {
                let at = 1 + 2 * header.pair(ports, i, j);
                options.value(record[at], record[at + 1]) * (scale(i) * scale(j))
            });
            if !(omega >= 0.0 && omega.is_finite()) {
                let cause = format!(
                    "has the frequency {}, but it must be finite and not negative",
                    record[0]
                );
                return Err(at_line(Fault::new(cause), line.number));
            }
            frequencies.push(omega);
            response.push(matrix.map_err(|error| at_line(error.into(), line.number))?);
        }
        Ok(FrequencyResponse::new(frequencies, response)?.with_representation(
            match options.parameter {
                Parameter::Scattering => Representation::Scattering,
                _ => Representation::Immittance,
            },
        ))
    }
}

fn expect_consistent(header: &Header, options: &Options, ports: usize) -> Outcome<()> {
    if ports != 2 && matches!(options.parameter, Parameter::Hybrid | Parameter::InverseHybrid) {
        refuse!("holds H or G parameters of a {ports}-port, but only a two-port has them");
    }
    for (place, count, spared) in
        [("[Reference]", header.references, 0), ("R", options.resistances.len(), 1)]
    {
        if count != ports && count != spared {
            refuse!(
                "{place} lists {count} resistances, but there are {ports} ports; give one for each"
            );
        }
    }
    header.expect_order(ports)
}
