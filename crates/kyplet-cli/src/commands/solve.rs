//! `kyplet solve`.

use crate::args::Solve;
use crate::failure::{InFile, Result};
use crate::report::{Report, number, numbers};
use crate::run::{Run, check_output};
use kyplet::{Problem, Solution, Status};
use serde_json::{Value, json};
use std::path::Path;
use std::time::Instant;

pub fn solve(args: &Solve, run: &Run) -> Result<Report> {
    check_output(args.certificate.as_deref(), &args.file)?;
    let start = Instant::now();
    let problem = run.reader.problem(&args.file)?;
    let read = start.elapsed();
    let solution = problem.solve(&run.settings).in_file(&args.file)?;
    let (residuals, timing) = (solution.residuals(), solution.timing());
    let mut report = Report::new(solution.status(), solution.warnings())
        .with("objective", number(solution.objective()))
        .with("x", numbers(solution.x()))
        .with("iterations", solution.iterations())
        .with("residuals", json!({"primal": number(residuals.primal), "dual": number(residuals.dual), "gap": number(residuals.gap)}))
        .with("seconds", json!({"read": read.as_secs_f64(), "setup": timing.setup.as_secs_f64(), "solve": timing.solve.as_secs_f64()}));

    // Only a point that is at least nearly optimal has a P and active frequencies worth the wait.
    let settled = matches!(solution.status(), Status::Optimal | Status::Inaccurate);
    let mut active = Vec::new();
    if settled && (args.active || args.certificate.is_some()) {
        for (id, constraint) in problem.constraints() {
            let found = constraint.is_kyp().then(|| solution.active_frequencies(id));
            active.push(found.and_then(|found| noted(found, id.index(), &mut report.warnings)));
        }
        let lists = active.iter().map(|list| list.as_deref().map_or(Value::Null, numbers));
        report = report.with("active_frequencies", Value::from_iter(lists));
    }
    if let Some(path) = &args.certificate {
        write_certificate(path, &problem, &solution, &active, &mut report.warnings)?;
    }
    Ok(report)
}

/// What could not be recovered is a warning: the solution stands without it.
fn noted<T>(result: kyplet::Result<T>, index: usize, warnings: &mut Vec<String>) -> Option<T> {
    result.map_err(|error| warnings.push(format!("constraint {index}: {error}"))).ok()
}

/// `active` is empty if the solution has no P.
fn write_certificate(
    path: &Path,
    problem: &Problem,
    solution: &Solution,
    active: &[Option<Vec<f64>>],
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (mut matrices, mut vectors) = (Vec::new(), vec![("x".to_string(), solution.x().to_vec())]);
    for (id, constraint) in problem.constraints() {
        let k = id.index();
        if let Some(dual) = noted(solution.dual(id), k, warnings) {
            match constraint.is_linear() {
                true => vectors
                    .push((format!("Z{k}"), (0..dual.rows()).map(|i| dual.get(i, 0).re).collect())),
                false => matrices.push((format!("Z{k}"), dual)),
            }
        }
        let Some(frequencies) = active.get(k).filter(|_| constraint.is_kyp()) else { continue };
        vectors.extend(frequencies.clone().map(|list| (format!("active{k}"), list)));
        if let Some(p) = noted(solution.lyapunov_matrix(id), k, warnings) {
            matrices.push((format!("P{k}"), p));
            matrices.extend(
                noted(solution.band_matrix(id), k, warnings)
                    .flatten()
                    .map(|q| (format!("Q{k}"), q)),
            );
        }
    }
    Ok(kyplet_io::write_npz(path, &matrices, &vectors)?)
}
