//! What the atomic jobs share in proving an answer: a cost measured on atoms of the set, against a
//! lower bound from a dual that is feasible on the whole of the bands.

use super::Atom;
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::Measure;
use kyplet_ipm::{Outcome, Program};
use kyplet_linalg::dense::{self, Svd, adjoint};

/// The engine works to this share of the tolerance. Its residuals are those of its samples, and cost
/// more once the dual is scaled to feasibility and the measure is split into atoms.
const ENGINE_SHARE: f64 = 1e-2;

/// The error of a sum in doubles, relative to the sum of its terms' moduli.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// `max(|upper − lower| − floor, 0)/|upper|`, or infinity if that is unknown. An answer is optimal if
/// this is at most the tolerance. A bound above the cost would discredit one of the two.
pub(super) fn relative_gap(upper: f64, lower: f64, floor: f64) -> f64 {
    match (upper - lower).abs() - floor {
        excess if !excess.is_finite() => f64::INFINITY,
        excess if excess <= 0.0 => 0.0,
        excess => excess / upper.abs(),
    }
}

/// A candidate and its multipliers, of which nothing is yet proven.
pub(crate) fn optimise(program: Program, job: Job<'_>) -> Outcome {
    let settings = job.settings.clone().tolerance(ENGINE_SHARE * job.tolerance());
    job.with_settings(&settings).optimise(program)
}

/// The shares of the objective below which atoms are left out. They are tried in turn, so that the
/// answer has the fewest atoms that prove it.
pub(crate) fn shares(job: Job<'_>) -> [f64; 4] {
    let tolerance = job.tolerance().clamp(1e-11, 1e-4);
    [10.0 * tolerance, 0.1 * tolerance, 1e-3 * tolerance, 0.0]
}

/// The atoms at z that weigh more than `share` of them all, in order of ω. Each is projected on the
/// pencil's null space at its ω, so it belongs to the set however the measure was sampled.
pub(super) fn atoms(measure: &Measure, z: &[f64], share: f64, job: Job<'_>) -> Step<Vec<Atom>> {
    let (set, share) = (&measure.set, share.max(ROUNDING));
    let mut atoms = measure.atoms_by_piece(z, share, job.par)?.concat();
    let floor = share * atoms.iter().map(|atom| atom.weight).sum::<f64>();
    atoms.retain(|atom| atom.weight > floor);
    atoms.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
    let project = |atom: Atom| {
        let u = Svd::new(set.basis_at(atom.parameter, job.par).as_ref(), job.par)?.u;
        let own =
            set.atom(atom.parameter, &dense::apply(&u, &dense::apply(adjoint(&u), &atom.vector)));
        Ok(Atom { weight: atom.weight * own.weight, ..own })
    };
    atoms.into_iter().map(project).collect()
}
