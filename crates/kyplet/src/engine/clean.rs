//! From what an interior-point method returns to a candidate that can pass the judge.
//!
//! The judge's tests go entry by entry, so what should be zero must be exactly so. Entries of x and parts
//! of the dual that only fall with μ are dropped, and Gauss-Newton steps correct the rest of the dual.

use super::newton::Newton;
use super::{Finding, atoms, storage};
use crate::base::job::{Halt, Step};
use crate::judge::{Feasibility, Judge, Lagrangian, Verdict, face_of};
use crate::problem::{Candidate, Claim, Cone, Dual, Kind, Primal, Witness};
use crate::{Affine, Linear};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{absolute_dot, dot, largest};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat};

/// A dual residual above this share of its terms is no inaccuracy: those terms should be zero. So
/// should those of a smaller one that Gauss-Newton steps cannot remove.
const UNBALANCED: f64 = 1e-3;

/// Of such terms, those above this share of the largest are dropped at once.
const DOMINANT: f64 = 1e-3;

/// Rounds of dropping, and Gauss-Newton steps.
const DROPS: usize = 40;
const STEPS: usize = 8;

/// An objective within this many of its uncertainties of zero may be zero.
const NEAR_ZERO: f64 = 10.0;

/// How well a method knows its x.
#[derive(Clone, Copy)]
pub(super) struct Accuracy<'a> {
    /// An entry below `share` of its unit may be zero.
    pub units: &'a [f64],
    pub share: f64,
    /// That of the objective.
    pub uncertainty: f64,
}

/// Says from the dips of a point that is not feasible whether a better one will follow. Its dual is then
/// not worth cleaning.
pub(super) type Superseded<'a> = &'a mut dyn FnMut(&[Vec<f64>]) -> Step<bool>;

pub(super) fn submit(
    judge: &Judge<'_>,
    mut candidate: Candidate,
    accuracy: Accuracy<'_>,
    is_superseded: Superseded<'_>,
) -> Step<Finding> {
    match candidate.claim {
        Claim::Optimal => {
            let feasibility = point(judge, &mut candidate.point, false, accuracy)?;
            if !feasibility.holds() && is_superseded(&dips(&feasibility))? {
                let none = judge.lagrangian(&vec![Dual::Zero; candidate.duals.len()], true)?;
                let verdict = judge.optimality(&candidate, &feasibility, &none)?;
                return Ok(Finding { candidate, verdict, dips: dips(&feasibility) });
            }
            optimum(judge, candidate, &feasibility, accuracy.units)
        }
        Claim::Infeasible => certificate(judge, candidate),
        Claim::Unbounded => {
            let along = point(judge, candidate.ray.as_mut().ok_or(Halt::Failed)?, true, accuracy)?;
            let origin = point(
                judge,
                &mut candidate.point,
                false,
                Accuracy { uncertainty: f64::NEG_INFINITY, ..accuracy },
            )?;
            candidate.duals.fill(Dual::Zero);
            Ok(Finding {
                verdict: judge.unboundedness(&origin, &along),
                candidate,
                dips: dips(&along)
                    .into_iter()
                    .zip(dips(&origin))
                    .map(|(a, b)| [a, b].concat())
                    .collect(),
            })
        }
    }
}

fn dips(feasibility: &Feasibility) -> Vec<Vec<f64>> {
    feasibility
        .slacks
        .iter()
        .map(|slack| slack.places.iter().map(|place| place.dip.omega).collect())
        .collect()
}

/// Replaces a point or a ray by the first of its versions that is feasible, if any is.
pub(super) fn point(
    judge: &Judge<'_>,
    primal: &mut Primal,
    is_ray: bool,
    accuracy: Accuracy<'_>,
) -> Step<Feasibility> {
    let (problem, x) = (judge.problem, primal.x.clone());
    for (constraint, witness) in problem.constraints.iter().zip(&mut primal.witnesses) {
        let (Kind::Kyp(kyp), job) = (&constraint.0, judge.job) else { continue };
        *witness = match std::mem::take(witness) {
            Witness::Storage(found) => storage::signed(found, kyp, job.par),
            _ if kyp.has_storage() && !is_ray => storage::search(kyp, &x, false, job)?.storage,
            _ => None,
        }
        .map_or(Witness::None, Witness::Storage);
    }
    let zeroed = |is_zero: &dyn Fn(usize) -> bool| {
        Vec::from_iter((0..x.len()).map(|i| if is_zero(i) { 0.0 } else { x[i] }))
    };
    // Whether c·x is the whole objective, and whether that vanishes with x.
    let [is_alone, vanishes] = [false, true].map(|at_zero| {
        problem.constraints.iter().all(|own| match &own.0 {
            Kind::Kyp(kyp) => !kyp.has_storage(),
            Kind::Penalty(term) => at_zero && term.f.0.constant.is_zero(),
            kind => !matches!(kind, Kind::Gauge(_)),
        })
    });
    let has_cost = problem.cost.iter().any(|&c| c != 0.0);
    let mut versions = Vec::new();
    // The data gives an optimum of zero no scale to be near it by.
    if vanishes
        && (has_cost || !is_alone)
        && !is_ray
        && dot(&problem.cost, &x).abs()
            <= NEAR_ZERO * (accuracy.uncertainty + f64::EPSILON * absolute_dot(&problem.cost, &x))
    {
        versions.extend([zeroed(&|i| problem.cost[i] != 0.0 || !is_alone), zeroed(&|_| true)]);
    }
    let relative =
        |i: usize| accuracy.units.get(i).map_or(f64::INFINITY, |unit| (x[i] / unit).abs());
    let least = accuracy.share * if is_ray { largest((0..x.len()).map(relative)) } else { 1.0 };
    versions.extend([x.clone(), zeroed(&|i| relative(i) <= least)]);
    if is_ray {
        // A cone of rays often has no interior, and an iterate does not show which entries that makes zero.
        let mut sizes = Vec::from_iter((0..x.len()).map(relative).filter(|&size| size > least));
        sizes.sort_by(|a, b| b.total_cmp(a));
        let counts = std::iter::successors(Some(sizes.len() / 2), |count| Some(count / 2));
        let sparse = counts
            .take_while(|&count| count > 0)
            .map(|count| zeroed(&|i| relative(i) <= sizes[count]));
        versions.extend(sparse.filter(|ray| dot(&problem.cost, ray) < 0.0));
    }
    versions.dedup();
    let mut own = None;
    for version in versions {
        primal.x = version;
        let feasibility = judge.feasibility(primal, is_ray)?;
        if feasibility.holds() {
            return Ok(feasibility);
        }
        own = if primal.x == x { Some(feasibility) } else { own };
    }
    primal.x = x;
    own.ok_or(Halt::Failed)
}

/// Completes and cleans the dual of a point.
pub(super) fn optimum(
    judge: &Judge<'_>,
    mut candidate: Candidate,
    feasibility: &Feasibility,
    units: &[f64],
) -> Step<Finding> {
    if judge.problem.cost.iter().all(|&c| c == 0.0) {
        // With no cost the dual is zero, unless the constraints have costs that do not vanish.
        let zero =
            Candidate { duals: vec![Dual::Zero; candidate.duals.len()], ..candidate.clone() };
        let verdict =
            judge.optimality(&zero, feasibility, &judge.lagrangian(&zero.duals, true)?)?;
        let is_free = feasibility.objective.terms == 0.0 && verdict.lower_bound.is_some();
        if is_free || verdict.status.is_ok() {
            return Ok(Finding { candidate: zero, verdict, dips: dips(feasibility) });
        }
    }
    atoms::prune(judge, &mut candidate.duals)?;
    atoms::fit(
        judge,
        &mut candidate,
        feasibility,
        if feasibility.objective.terms == 0.0 { units } else { &[] },
    )?;
    let finding = duals(judge, candidate, |candidate, lagrangian| {
        judge.optimality(candidate, feasibility, lagrangian)
    })?;
    Ok(Finding { dips: dips(feasibility), ..finding })
}

/// Cleans a certificate of infeasibility, and scales it so that `⟨F0, Z⟩ = −1`.
pub(super) fn certificate(judge: &Judge<'_>, candidate: Candidate) -> Step<Finding> {
    let cleaned = |own| duals(judge, own, |_, lagrangian| judge.infeasibility(lagrangian));
    let mut finding = cleaned(candidate.clone())?;
    let mut merged = candidate;
    if finding.verdict.status.is_err() && atoms::merge(judge, &mut merged.duals)? {
        finding =
            std::cmp::min_by_key(finding, cleaned(merged)?, |own| own.verdict.status.is_err());
    }
    if finding.verdict.status.is_ok() {
        // Both tests are homogeneous in Z, so the verdict stands.
        let factor = -Wide::ONE / judge.lagrangian(&finding.candidate.duals, false)?.constant.value;
        finding.candidate.duals.iter_mut().for_each(|dual| dual.scale(factor));
    }
    Ok(finding)
}

/// Drops and corrects until `verdict` is satisfied, or the residuals no longer fall.
fn duals(
    judge: &Judge<'_>,
    mut candidate: Candidate,
    verdict: impl Fn(&Candidate, &Lagrangian) -> Step<Verdict>,
) -> Step<Finding> {
    let has_cost = candidate.claim == Claim::Optimal;
    let (mut best, mut newton) = (None::<Finding>, None::<Newton>);
    let (mut drops, mut steps, mut last, mut bar) = (0, 0, f64::INFINITY, UNBALANCED);
    loop {
        let lagrangian = match (judge.lagrangian(&candidate.duals, has_cost), best.take()) {
            (Err(Halt::Failed), Some(best)) => return Ok(best),
            (lagrangian, kept) => (best = kept, lagrangian?).1,
        };
        let found = Finding {
            verdict: verdict(&candidate, &lagrangian)?,
            candidate: candidate.clone(),
            dips: Vec::new(),
        };
        let error = found.verdict.residuals.dual;
        let kept = best.take().filter(|best| best.rank() <= found.rank()).unwrap_or(found);
        let signs =
            Vec::from_iter(lagrangian.residuals.iter().map(|r| {
                if r.value.hi.abs() > bar * r.terms { -r.value.hi.signum() } else { 0.0 }
            }));
        if kept.verdict.status.is_ok() || error.is_infinite() {
            return Ok(kept);
        } else if drops < DROPS && drop_unbalanced(judge, &mut candidate.duals, &signs)? {
            (drops, newton, last) = (drops + 1, None, f64::INFINITY);
        } else if steps == 0 && super::terms::drop_light(judge.problem, &mut candidate.duals) {
            newton = None;
        } else if steps == STEPS
            || (steps > 1 && !(0.0..0.5 * last).contains(&error))
            || error == 0.0
        {
            let least = kept.verdict.residuals.dual;
            if !has_cost || bar < UNBALANCED || least <= judge.job.tolerance() {
                return Ok(kept);
            }
            (candidate, newton) = (kept.candidate.clone(), None);
            (steps, last, bar) = (0, f64::INFINITY, DOMINANT * least.min(UNBALANCED));
        } else {
            // The Jacobian is kept while it gains two digits a step.
            let own = match newton.take().filter(|_| error < 1e-2 * last) {
                Some(own) => own,
                None => Newton::new(judge, &candidate, &lagrangian)?,
            };
            newton.insert(own).step(judge, &mut candidate.duals, &lagrangian);
            (steps, last) = (steps + 1, error);
        }
        best = Some(kept);
    }
}

/// A part of a dual: a row or an atom, or an entry of a matrix.
type Part = (usize, usize);

/// Drops the parts that push the dual equation of variable i the way of `signs[i]`, if that is not zero.
fn drop_unbalanced(judge: &Judge<'_>, duals: &mut [Dual], signs: &[f64]) -> Step<bool> {
    if signs.iter().all(|&sign| sign == 0.0) {
        return Ok(false);
    }
    // Each as its constraint, its part, its variable and its term.
    let mut terms: Vec<(usize, Part, usize, f64)> = Vec::new();
    for (index, dual) in duals.iter().enumerate() {
        let mut count = |part: Part, i: usize, term: f64| {
            terms.extend((term * signs[i] > 0.0).then_some((index, part, i, term.abs())))
        };
        match (&judge.problem.constraints[index].0, dual, judge.function(index)) {
            (Kind::Linear(linear), Dual::Vector(z), _) => vector_terms(linear, z, &mut count),
            (Kind::Lmi(lmi), Dual::Matrix(z), _) => {
                matrix_terms((&lmi.f, &face_of(&lmi.f)), z, signs, &mut count)
            }
            (Kind::Penalty(term), Dual::Penalty(_, z), _) => {
                term.lmi.iter().for_each(|f| matrix_terms((f, &face_of(f)), z, signs, &mut count))
            }
            (Kind::Kyp(kyp), Dual::Matrix(z), _) => {
                matrix_terms((&kyp.multiplier, &vec![false; z.shape().0]), z, signs, &mut count)
            }
            (_, Dual::Atoms(atoms), Some(function)) => {
                // Each input by itself, since an atom may have to vanish in one alone.
                let (m, u) = (function.order(), atoms.directions.round());
                let (versions, each) = (m + usize::from(m > 1), u.ncols());
                let kept = |j: usize, at: usize| f64::from(j == at / each || at / each == m);
                let own =
                    faer::Mat::from_fn(m, versions * each, |j, at| u[(j, at % each)] * kept(j, at));
                let forms = function.forms(&atoms.frequencies.repeat(versions), &own, judge.job)?;
                for (column, i) in (1..).zip(function.support()).filter(|own| signs[own.1] != 0.0) {
                    (0..own.ncols())
                        .for_each(|at| count((at / each, at % each), i, forms[(at, column)]));
                }
            }
            _ => {}
        }
    }
    let mut most = vec![0.0_f64; signs.len()];
    terms.iter().for_each(|&(_, _, i, term)| most[i] = most[i].max(term));
    terms.retain(|&(_, _, i, term)| term >= DOMINANT * most[i]);
    for &(index, (a, b), ..) in &terms {
        match (&mut duals[index], &judge.problem.constraints[index].0) {
            (Dual::Vector(z), Kind::Linear(Linear { cone: Cone::SecondOrder, .. })) => {
                z.fill(Wide::ZERO)
            }
            (Dual::Vector(z), _) => z[a] = Wide::ZERO,
            (Dual::Matrix(z) | Dual::Penalty(_, z), _) => {
                // A row keeps its entries in the face, whose rows have no diagonal.
                let row = Vec::from_iter(
                    (0..z.shape().0)
                        .filter(|&k| if a == b { z.get(k, k).re.hi != 0.0 } else { k == b }),
                );
                row.into_iter()
                    .flat_map(|k| [(a, k), (k, a)])
                    .for_each(|(i, j)| z.set(i, j, WideComplex::ZERO));
            }
            (Dual::Atoms(atoms), _) => {
                let (u, m) =
                    (&mut atoms.directions, judge.function(index).map_or(0, |own| own.order()));
                // The whole atom goes only if no single input of it has.
                let is_whole = a == m
                    && !terms.iter().any(|own| own.0 == index && own.1.1 == b && own.1.0 < m);
                (0..m).filter(|&j| j == a || is_whole).for_each(|j| u.set(j, b, WideComplex::ZERO));
            }
            (Dual::Zero, _) => {}
        }
    }
    for dual in duals {
        if let Dual::Atoms(atoms) = dual {
            let u = atoms.directions.moduli();
            *atoms = atoms.select(|k| u.col(k).norm_max() > 0.0);
        }
    }
    Ok(!terms.is_empty())
}

fn vector_terms(linear: &Linear, z: &[Wide], count: &mut dyn FnMut(Part, usize, f64)) {
    linear.g.nonzeros().into_iter().for_each(|(row, i, g)| count((row, row), i, -g.re * z[row].hi));
}

/// A diagonal entry stands for its row. An entry in a face is a multiplier of its own.
fn matrix_terms(
    (f, face): (&Affine, &[bool]),
    z: &WideMat,
    signs: &[f64],
    count: &mut dyn FnMut(Part, usize, f64),
) {
    for (i, term) in f.terms.iter().filter(|term| signs[term.0] != 0.0) {
        for (a, b, entry) in term.nonzeros() {
            if a == b || face[a] || face[b] {
                count((a, b), *i, entry.inner(z.get(a, b).round()));
            }
        }
    }
}
