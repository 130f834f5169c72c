//! `kyplet verify`.

use crate::args::Verify;
use crate::failure::{InFile, Result};
use crate::keys;
use crate::report::Report;
use crate::run::Run;

pub fn verify(args: &Verify, run: &Run) -> Result<Report> {
    let problem = run.reader.problem(&args.file)?;
    let x = run.reader.solution(&args.solution)?;
    let found = problem.verify(&x, &run.settings);
    let about_x =
        matches!(&found, Err(kyplet::Error::Invalid { place, .. }) if place.starts_with('x'));
    let found = found.in_file(if about_x { &args.solution } else { &args.file })?;
    Ok(keys::verification(&found))
}
