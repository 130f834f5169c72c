//! The same fit on the primal-dual engine, at O(N³) an iteration. It keeps the atoms within their
//! bands throughout, and is not troubled by fits of very many atoms.

use super::certificate::{Certified, Lines, certify, violations};
use super::cost::Cost;
use super::record::Record;
use super::run::Run;
use crate::atomic::{AtomSet, Task, shares};
use crate::base::job::Step;
use crate::evaluate::taylor::turn;
use crate::{Band, Matrix, Result, Status};
use faer::{Mat, c64};
use kyplet_linalg::dense;
use std::f64::consts::TAU;

/// Why the engine stopped, and its lines with the gap that they really have. The baseline stays at
/// zero, to be freed by polishing.
pub fn solve(
    record: &Record,
    cost: Cost<'_>,
    run: &mut Run<'_>,
) -> Step<(Status, Option<Certified>)> {
    let bands = record.arcs.intervals.iter().map(|&(lo, hi)| match record.arcs.whole {
        true => Ok(Band::ALL),
        false => Band::new(TAU * lo, TAU * hi),
    });
    let seen = Vec::from_iter((0..record.len()).filter(|&n| record.seen[n]));
    let picks = seen.iter().enumerate().map(|(i, &n)| (i, n, 1.0));
    let data = Mat::from_fn(seen.len(), record.columns(), |i, l| record.samples[(seen[i], l)]);
    let (scale, weight) =
        (dense::power_of_two(data.norm_l2()), |omega| cost.weight(omega / TAU)[0]);
    let task = Task {
        set: &AtomSet::exponentials(record.len())?.on(bands.collect::<Result<Vec<_>>>()?)?,
        mirrored: record.real,
        cost: cost.weighting.map(|_| &weight as _),
        sensing: &Matrix::sparse(seen.len(), record.len(), picks)?,
        data: &dense::map(data.as_ref(), |y| y / scale),
        tau: if cost.exact { 0.0 } else { cost.tau / scale },
        delta: cost.delta / scale,
        unit: run.objective_unit * scale * if cost.exact { 1.0 } else { cost.tau },
    };
    let candidate = task.solve(run.job)?;
    run.iterations += candidate.outcome.iterations;
    let (atoms, amplitudes) = task.terms(&candidate, shares(run.job)[0], run.job)?;
    let dual = task.sensing_adjoint(&candidate.dual, run.job.par);
    let dual = dense::map(dual.as_ref(), |z| if record.real { c64::from(z.re) } else { z });
    let basis = Vec::from_iter(atoms.iter().map(|a| (record.arcs.nearest(a.parameter / TAU).0, 0)));
    let centred =
        |k: usize, l: usize| amplitudes[(k, l)] * turn(basis[k].0, record.origin() as f64) * scale;
    let coefficients = Mat::from_fn(basis.len(), record.columns(), centred);
    let usable = dual.is_all_finite() && coefficients.is_all_finite();
    let lines = Lines { count: basis.len(), basis, coefficients };
    Ok((
        run.job.unproven(&candidate.outcome),
        usable.then(|| certify(record, cost, lines, &dual, &violations(record, cost, &dual))),
    ))
}

/// Whether the engine takes the problem. Its Huber function is of each entry, and not of each row.
pub fn applies(record: &Record, cost: Cost<'_>) -> bool {
    cost.delta.is_infinite() || record.columns() == 1
}
