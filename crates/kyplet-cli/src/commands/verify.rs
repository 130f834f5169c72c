//! `kyplet verify`.

use crate::args::Verify;
use crate::failure::{InFile, Result};
use crate::report::{Report, number};
use crate::run::Run;

pub fn verify(args: &Verify, run: &Run) -> Result<Report> {
    let problem = run.reader.problem(&args.file)?;
    let x = run.reader.solution(&args.solution)?;
    let found = problem.verify(&x, &run.settings);
    let about_x =
        matches!(&found, Err(kyplet::Error::Invalid { place, .. }) if place.starts_with('x'));
    let found = found.in_file(if about_x { &args.solution } else { &args.file })?;
    Ok(Report::new(found.status, &found.warnings)
        .with("feasible", found.feasible)
        .with("worst_violation", number(found.worst_violation))
        .with("worst_constraint", found.constraint.map(kyplet::ConstraintId::index))
        .with("worst_frequency", found.frequency.map(number)))
}
