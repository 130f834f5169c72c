//! The same fit on the primal-dual engine, at O(N³) an iteration. It keeps the atoms within their
//! bands throughout, and is not troubled by fits of very many atoms.

use super::certificate::{Certified, Lines, certify, violations};
use super::cost::Cost;
use super::record::Record;
use super::run::Run;
use crate::Status;
use crate::atomic::{LineProblem, Loss};
use crate::base::job::Step;
use crate::evaluate::taylor::turn;
use faer::{Mat, c64};
use kyplet_linalg::dense;

/// The engine's status, and its lines with the gap that they really have. The baseline stays at
/// zero, to be freed by polishing.
pub fn solve(
    record: &Record,
    cost: Cost<'_>,
    run: &mut Run<'_>,
) -> Step<(Status, Option<Certified>)> {
    let Cost { tau, delta, .. } = cost;
    let loss = match cost.exact {
        true => Loss::Exact,
        false if delta.is_finite() => Loss::Huber { tau, delta },
        false => Loss::Squared { tau },
    };
    let wrapped = |&(lo, hi): &(f64, f64)| (lo, if hi > 1.0 { hi - 1.0 } else { hi });
    let bands =
        Vec::from_iter(record.arcs.intervals.iter().filter(|_| !record.arcs.whole).map(wrapped));
    let weight = |frequency: f64| cost.weight(frequency)[0];
    let problem = LineProblem {
        signal: record.samples.as_ref(),
        observed: &|n, _| record.seen[n],
        bands: &bands,
        real: record.real,
        loss,
        weight: cost.price.map(|_| &weight as &(dyn Fn(f64) -> f64 + Sync)),
    };
    let fit = problem.solve(run.job)?;
    run.iterations += fit.iterations;
    let dual = dense::map(fit.dual.as_ref(), |z| if record.real { c64::from(z.re) } else { z });
    let basis =
        Vec::from_iter(fit.lines.iter().map(|line| (record.arcs.nearest(line.frequency).0, 0)));
    let centred =
        |k: usize, l: usize| fit.lines[k].amplitudes[l] * turn(basis[k].0, record.origin() as f64);
    let coefficients = Mat::from_fn(basis.len(), record.columns(), centred);
    let usable = dual.shape() == record.samples.shape()
        && dual.is_all_finite()
        && coefficients.is_all_finite();
    let lines = Lines { count: basis.len(), basis, coefficients };
    Ok((
        fit.status,
        usable.then(|| certify(record, cost, lines, &dual, &violations(record, cost, &dual))),
    ))
}

/// Whether the engine takes the problem. Its Huber function is of each entry, and not of each row.
pub fn applies(record: &Record, cost: Cost<'_>) -> bool {
    cost.delta.is_infinite() || record.columns() == 1
}
