//! Estimates of peak memory beyond the input, in bytes, made before anything large is allocated.
//! The counts are of the matrices that are alive together, and err on the high side.

use super::Textbook;
use crate::Lmi;
use crate::base::job::Job;
use crate::base::matrix::Storage;
use crate::judge::face_of;
use crate::problem::{Cone, Kind};
use crate::{Affine, Kyp, Matrix, Problem};
use std::collections::BTreeSet;

const DOUBLE: f64 = 8.0;

/// Square matrices of its order that a semidefinite cone holds, with its best iterate and answer.
const CONE_MATRICES: f64 = 18.0;

/// Square matrices of the model's order that the set-up holds.
const SETUP_MATRICES: f64 = 20.0;

/// What an entry and a row of a linear constraint cost. Most is the judge's, which lists them in
/// double-double with their scales.
const ENTRY_DOUBLES: f64 = 24.0;
const ROW_DOUBLES: f64 = 44.0;

fn scalar(real: bool) -> f64 {
    if real { DOUBLE } else { 2.0 * DOUBLE }
}

/// The head of the Newton system for this many unknowns.
pub(crate) fn program_bytes(variables: usize) -> f64 {
    5.0 * DOUBLE * (variables as f64 + 1.0).powi(2)
}

/// A sampled constraint whose multiplier has `terms` terms, among `variables` unknowns.
pub(crate) fn sampled_bytes(
    (states, inputs): (usize, usize),
    (real, whole): (bool, bool),
    terms: usize,
    variables: usize,
) -> f64 {
    let (n, m) = (states as f64, inputs as f64);
    let (order, atoms) = (n + m, 2.0 * n * m + m * m);
    let halved = real && (whole || inputs == 1);
    let rows = if halved { n * m + m * (m + 1.0) / 2.0 } else { atoms };
    let cones = if whole { 1.0 } else { 2.0 };
    let shared =
        rows * (4.0 * DOUBLE * order + DOUBLE * (4.0 * terms as f64 + 2.0 * variables as f64));
    let setup = SETUP_MATRICES * scalar(real) * order * order;
    if inputs == 1 {
        let cone = (rows / 2.0 + 1.0).powi(2) * if halved { 2.0 } else { cones };
        return shared + setup.max(DOUBLE * (rows * rows + (CONE_MATRICES + 3.0) * cone));
    }
    let entry = scalar(halved) * cones * order;
    let candidates = rows + 3.0 * order * cones;
    let selection = DOUBLE * candidates * candidates + 10.0 * entry * candidates;
    shared
        + (setup + selection)
            .max(DOUBLE * rows * rows + entry * (4.0 * atoms + CONE_MATRICES * order))
}

/// The textbook LMI, added to a program of `variables` unknowns.
pub(crate) fn textbook_bytes(kyp: &Kyp, variables: usize) -> f64 {
    let n = kyp.dynamics.states();
    let each = if Textbook::is_complex(kyp) { n * n } else { n * (n + 1) / 2 };
    let unknowns = if kyp.band.is_all(kyp.dynamics.time) { each } else { 2 * each };
    1.5 * program_bytes(variables + unknowns) + lmi_bytes(&kyp.multiplier)
}

pub(crate) fn lmi_bytes(f: &Affine) -> f64 {
    let (order, terms) = (f.size() as f64, f.terms.len() as f64);
    // A sparse entry comes with its two indices.
    let words =
        |term: &Matrix| if matches!(term.storage(), Storage::Sparse(_)) { 3.0 } else { 1.0 };
    let entries: f64 = f.terms.iter().map(|(_, term)| words(term) * term.stored() as f64).sum();
    scalar(f.is_real()) * (CONE_MATRICES * order * order + 4.0 * entries) + DOUBLE * terms * terms
}

/// The memory of `count` p×m balls on a Θ of this width: their pairs, the `V_k` in each of their
/// forms, and their term of the Newton matrix.
pub(crate) fn misfit_bytes(count: usize, (p, m): (usize, usize), width: usize) -> f64 {
    let [count, p, m, width] = [count, p, m, width].map(|size| size as f64);
    16.0 * count * (22.0 * (p + m).powi(2) + (4.0 * m + p) * width) + 8.0 * (p * width).powi(2)
}

pub(crate) fn problem_bytes(problem: &Problem, sturdy: bool, job: Job<'_>) -> f64 {
    let variables = problem.cost.len();
    let placed = |lmi: &Lmi| {
        let found = super::structure::placements(lmi, job);
        let is_deferred =
            super::lmi::is_deferred(&lmi.f, &found) && !face_of(&lmi.f).contains(&true);
        is_deferred.then(|| {
            let inside = BTreeSet::from_iter(
                found.iter().flat_map(|own| &own.entries).map(|own| own.variable),
            );
            let others = lmi.f.terms.iter().filter(|term| !inside.contains(&term.0)).cloned();
            let order = lmi.f.size() + 4 * found.iter().map(|own| own.order()).sum::<usize>();
            // The coefficients, and the judge's words for each column of each term.
            lmi_bytes(&Affine::indexed(Matrix::zeros(order, order), others))
                + DOUBLE * (inside.len() * (64 + 8 * lmi.f.size())) as f64
        })
    };
    let part = |constraint: &crate::Constraint| match &constraint.0 {
        Kind::Kyp(kyp) if sturdy && kyp.has_storage() => textbook_bytes(kyp, variables),
        Kind::Kyp(kyp) => {
            let shape = (kyp.dynamics.states(), kyp.dynamics.inputs());
            let kind = (kyp.is_real(), kyp.band.is_all(kyp.dynamics.time));
            sampled_bytes(shape, kind, kyp.multiplier.terms.len(), variables)
        }
        Kind::Polynomial(polynomial) => super::polynomial::sampled::sampled_bytes(polynomial),
        Kind::Gauge(gauge) => gauge.bytes(variables),
        Kind::Penalty(penalty) => penalty.bytes(variables),
        Kind::Misfit(balls) => {
            misfit_bytes(balls.centres.len(), balls.centres[0].shape(), balls.width)
        }
        Kind::Lmi(lmi) => placed(lmi).unwrap_or_else(|| lmi_bytes(&lmi.f)),
        Kind::Linear(linear) => {
            let (rows, stored) = (linear.h.len() as f64, linear.g.stored() as f64);
            let own = match linear.cone {
                Cone::Zero => 3.0 * rows * variables as f64,
                _ => stored.min(variables as f64).powi(2),
            };
            DOUBLE * (own + ENTRY_DOUBLES * stored + ROW_DOUBLES * rows)
        }
    };
    // With nothing but such LMIs and a few narrow rows, the Newton matrix is held once.
    let is_lean = |constraint: &crate::Constraint| match &constraint.0 {
        Kind::Lmi(lmi) => !face_of(&lmi.f).contains(&true),
        Kind::Linear(linear) => linear.cone != Cone::Zero && 8 * linear.g.stored() < variables,
        _ => false,
    };
    let has_placed = problem
        .constraints
        .iter()
        .any(|own| matches!(&own.0, Kind::Lmi(lmi) if placed(lmi).is_some()));
    let share = if has_placed && problem.constraints.iter().all(is_lean) { 0.3 } else { 1.0 };
    share * program_bytes(variables) + problem.constraints.iter().map(part).sum::<f64>()
}
