//! Writes a filter's taps as CSV or npy, in one pass.

use crate::error::{Outcome, Result, refuse};
use crate::format::has_extension;
use crate::{numpy, output};
use std::io::Write;
use std::path::Path;

enum TapsFormat {
    Csv,
    Npy,
}

impl TapsFormat {
    fn of(path: &Path) -> Outcome<Self> {
        let formats = [("csv", Self::Csv), ("npy", Self::Npy)];
        match formats.into_iter().find(|(extension, _)| has_extension(path, extension)) {
            Some((_, format)) => Ok(format),
            None => {
                refuse!("has no known extension; end the name of a file of taps in .csv or .npy")
            }
        }
    }
}

/// Fails if [`write_taps`] would refuse `path`: for its extension, or for a folder that is missing
/// or not writable. Call it before long work. It leaves no file behind.
pub fn check_taps_path(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    TapsFormat::of(path).and_then(|_| output::check(path)).map_err(|fault| fault.in_file(path))
}

/// Writes taps as `.csv`, one to a line with no header, or as a 1-D `.npy` array, by the extension.
/// Either reads back exactly.
pub fn write_taps(path: impl AsRef<Path>, taps: &[f64]) -> Result<()> {
    let path = path.as_ref();
    let written = TapsFormat::of(path).and_then(|format| {
        output::write(path, |out| match format {
            TapsFormat::Csv => taps.iter().try_for_each(|tap| writeln!(out, "{tap:e}")),
            TapsFormat::Npy => {
                numpy::write_header(out, "<f8", &[taps.len()])?;
                taps.iter().try_for_each(|tap| out.write_all(&tap.to_le_bytes()))
            }
        })
    });
    written.map_err(|fault| fault.in_file(path))
}
