//! `kyplet verify`.

use crate::args::Verify;
use crate::failure::{InFile, Result};
use crate::keys;
use crate::report::Report;
use crate::run::Run;

pub fn verify(args: &Verify, run: &Run) -> Result<Report> {
    let problem = run.reader.problem(&args.file)?;
    let found = match &args.certificate {
        Some(arrays) => problem
            .verify_certificate(&run.reader.certificate(&args.solution, arrays)?, &run.settings),
        None => problem.verify(&run.reader.solution(&args.solution)?, &run.settings),
    };
    let about_x =
        matches!(&found, Err(kyplet::Error::Invalid { place, .. }) if place.starts_with('x'));
    let found = found.in_file(if about_x { &args.solution } else { &args.file })?;
    Ok(keys::verification(&found))
}
