//! Finds a representing measure, at O(N³) a step.
//!
//! A decomposition answers for one band, and for any bands if the Toeplitz matrix is singular (Yang
//! and Xie, Theorems 1 and 4). Otherwise the split between the bands is an SDP (eq. 58). It is posed
//! as the distance to the nearest moments that have a measure, which has an interior whatever the
//! data.
//!
//! Every measure is checked on the moments t as given. Any y with `p(f) = Re Σ y_k·e^{−j2πfk}` has
//! `∫ p dμ = Re y·t`, so the least of p on the bands proves infeasibility, and that of `cost + p`
//! bounds the cost from below.

use super::polish::{polish, tangent, unit_moments};
use super::support::{Placed, Support};
use super::{Mass, RepresentingMeasure};
use crate::atomic::{Atom, AtomSet};
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::Measure;
use crate::jobs::atomic::evidence::{self, ROUNDING, relative_gap};
use crate::{Band, Result, Status};
use faer::{Mat, c64};
use kyplet_ipm::{Constraint, Outcome, Program, Rows};
use kyplet_linalg::dense;

/// The shares of the whole below which atoms are dropped, tried in turn so that the fewest remain.
const SHARES: [f64; 4] = [1e-6, 1e-9, 1e-12, 1e-15];

/// A y beyond this many decades of the cost rounds its bound by more than the default tolerance.
const DECADES: i32 = 8;

/// The memory of the decomposition and its polishing.
pub(super) fn direct_bytes(n: usize) -> f64 {
    20.0 * 16.0 * (n as f64).powi(2)
}

struct Search<'a> {
    /// The real and imaginary parts of the moments, over their norm.
    target: Vec<f64>,
    bands: &'a [Support],
    job: Job<'a>,
    /// No measure with these moments costs less.
    lower_bound: f64,
    /// The answer so far, for the scaled moments.
    found: RepresentingMeasure,
    masses: Vec<Placed>,
}

pub(super) fn solve(
    moments: &[c64],
    bands: &[Support],
    job: Job<'_>,
) -> Result<RepresentingMeasure> {
    job.reserve(direct_bytes(moments.len()))?;
    let scale = dense::column(moments).norm_l2();
    let (atoms, certificate, status) = (Vec::new(), Vec::new(), Status::Optimal);
    let found = RepresentingMeasure {
        status,
        atoms,
        objective: 0.0,
        residual: 0.0,
        certificate,
        iterations: 0,
    };
    if scale == 0.0 {
        return Ok(found);
    }
    let target = moments.iter().flat_map(|t| [t.re / scale, t.im / scale]).collect();
    let mut search = Search {
        target,
        bands,
        job,
        lower_bound: f64::MIN,
        masses: Vec::new(),
        found: RepresentingMeasure { residual: 1.0, ..found },
    };
    let status = search.run().or_else(|halt| job.status_of(halt))?;
    let mut found =
        RepresentingMeasure { status, objective: search.found.objective * scale, ..search.found };
    found.atoms.iter_mut().for_each(|atom| atom.weight *= scale);
    Ok(found)
}

impl Search<'_> {
    fn run(&mut self) -> Step<Status> {
        self.job.proceed()?;
        let set = AtomSet::exponentials(self.target.len() / 2)?;
        // The moments themselves fix a cost that is one polynomial on all the bands.
        let mut own = Vec::from_iter(self.bands[0].cost.iter().map(|c| -c));
        own.resize(set.length(), c64::ZERO);
        self.bound(&own);
        if let Some(status) = self.decompose(&set)? {
            return Ok(status);
        }
        let set = AtomSet { bands: self.bands.iter().map(|support| support.band).collect(), ..set };
        let (measure, tolerance) = (Measure::new(&set, false, self.job)?, self.job.tolerance());
        let mut ending = Status::Inaccurate;
        if self.found.residual > tolerance {
            let (nearest, y) = self.optimise(&measure, false);
            if self.refute(y) {
                return Ok(Status::Infeasible);
            } else if self.extract(&measure, &nearest.x)? {
                return Ok(Status::Optimal);
            }
            ending = self.job.unproven(&nearest);
        }
        if ending == Status::Inaccurate && self.largest_cost() > 0.0 {
            let (cheapest, y) = self.optimise(&measure, true);
            self.bound(&y);
            if self.is_proven() || self.extract(&measure, &cheapest.x)? {
                return Ok(Status::Optimal);
            }
            ending = self.job.unproven(&cheapest);
        }
        // A measure that has the moments is an answer of which only the cost is in doubt.
        let found = ending == Status::NumericalFailure && self.found.residual <= tolerance;
        Ok(if found { Status::Inaccurate } else { ending })
    }

    fn largest_cost(&self) -> f64 {
        dense::largest(self.bands.iter().map(Support::largest_cost))
    }

    /// The status, if the Toeplitz matrix settles the problem.
    fn decompose(&mut self, set: &AtomSet) -> Step<Option<Status>> {
        let (n, par, t) = (set.length(), self.job.par, &self.target);
        let toeplitz = Mat::from_fn(n, n, |i, j| {
            c64::new(
                t[2 * i.abs_diff(j)],
                t[2 * i.abs_diff(j) + 1] * if i > j { -1.0 } else { 1.0 },
            )
        });
        let (values, vectors) = dense::hermitian_eigen(toeplitz.as_ref(), par)?;
        // The y with `p = Σ |uᴴ·a(f)|²` over the lowest eigenvectors u.
        let squares = |count: usize| {
            let lag = |k: usize| {
                (0..count).map(|j| vectors.col_as_slice(j)).flat_map(move |u| u.iter().zip(&u[k..]))
            };
            let sum = |k: usize| lag(k).map(|(a, b)| a.conj() * b).sum::<c64>();
            Vec::from_iter((0..n).map(|k| sum(k) * if k == 0 { 1.0 } else { 2.0 }))
        };
        if values[0] < 0.0 && self.refute(squares(1)) {
            return Ok(Some(Status::Infeasible));
        }
        let band = if let [only] = self.bands { only.band } else { Band::ALL };
        let mut firsts =
            SHARES.map(|share| values.partition_point(|&v| v <= share * values[n - 1])).to_vec();
        firsts.dedup();
        for first in firsts {
            let y = dense::rescaled(
                vectors.subcols(first, n - first),
                |_| 1.0,
                |k| values[first + k].sqrt(),
            );
            let atoms = set.atoms_of(&y, set.real_pencil(), band, par)?;
            let masses = atoms.iter().map(|atom| self.place(atom, 0..self.bands.len())).collect();
            if !self.accept(masses)? && first > 0 && self.found.residual <= self.job.tolerance() {
                // A singular matrix has one measure, at the zeros of the squares. So a y that cancels
                // the cost there is dual optimal once enough of them are added.
                let (tangent, squares) =
                    (tangent(&self.masses, self.bands, n, par)?, squares(first));
                for decade in 0..DECADES {
                    let mut y = tangent.clone();
                    dense::axpy(&mut y, self.largest_cost() * 10_f64.powi(decade), &squares);
                    self.bound(&y);
                }
            }
            if self.is_proven() {
                return Ok(Some(Status::Optimal));
            }
        }
        Ok(None)
    }

    /// Minimises the cost for `exact` moments, or else their misfit. Returns y too.
    fn optimise(&mut self, measure: &Measure, exact: bool) -> (Outcome, Vec<c64>) {
        let mut program = Program { cost: Vec::new(), constraints: Vec::new() };
        let costs = measure.pieces.iter().zip(self.bands).flat_map(|(piece, support)| {
            let cost = move |&omega: &f64| if exact { support.cost_at(omega) } else { 0.0 };
            measure.parameters[piece.columns.clone()].iter().map(cost)
        });
        let count = measure.attach(costs, &mut program).end;
        // The engine takes its units from the constants, so one that is only rounding must be zero.
        let h = self.target.iter().map(|&t| if t.abs() > SHARES[3] { t } else { 0.0 }).collect();
        let mut rows = Rows { g: vec![Vec::new(); self.target.len()], h };
        for (j, &omega) in measure.parameters.iter().enumerate() {
            let own = rows.g.iter_mut().zip(unit_moments(omega, self.target.len() / 2));
            own.for_each(|(row, value)| row.push((j, value)));
        }
        program.cost.extend((!exact).then_some(1.0));
        rows.g.insert(0, Vec::from_iter((!exact).then_some((count, -1.0))));
        rows.h.insert(0, 0.0);
        let tie = if exact { Constraint::equal } else { Constraint::second_order };
        program.constraints.push(tie(rows));
        let outcome = evidence::optimise(program, self.job);
        self.found.iterations += outcome.iterations;
        let dual = &outcome.multipliers[outcome.multipliers.len() - 1].vector[1..];
        let y = dual.chunks(2).map(|y| c64::new(y[0], -y[1])).collect();
        (outcome, y)
    }

    /// Whether the atoms of the SDP's solution make an answer.
    fn extract(&mut self, measure: &Measure, z: &[f64]) -> Step<bool> {
        for share in SHARES {
            let pieces = measure.atoms_by_piece(z, share, self.job.par)?;
            let masses = pieces
                .iter()
                .enumerate()
                .flat_map(|(b, atoms)| atoms.iter().map(move |atom| (b, atom)));
            if self.accept(masses.map(|(b, atom)| self.place(atom, b..b + 1)).collect())? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The atom in the nearest of these bands, and the cheapest of those.
    fn place(&self, atom: &Atom, among: std::ops::Range<usize>) -> Placed {
        let key = |b: usize| {
            (self.bands[b].nearest(atom.parameter).1, self.bands[b].cost_at(atom.parameter))
        };
        let band = among.reduce(|best, b| if key(b) < key(best) { b } else { best }).unwrap_or(0);
        Placed { band, offset: self.bands[band].nearest(atom.parameter).0, weight: atom.weight }
    }

    /// Polishes a measure, keeps it if it is the best so far, and says whether it is an answer.
    fn accept(&mut self, mut masses: Vec<Placed>) -> Step<bool> {
        let (bands, tolerance) = (self.bands, self.job.tolerance());
        masses.retain(|mass| mass.weight > 0.0);
        let residual = polish(&mut masses, bands, &self.target, self.job)?;
        let cost = |mass: &Placed| {
            mass.weight * bands[mass.band].cost_at(bands[mass.band].omega(mass.offset))
        };
        let objective: f64 = masses.iter().map(cost).sum();
        let rank = |residual: f64, objective: f64| (residual.max(tolerance), objective);
        if rank(residual, objective) < rank(self.found.residual, self.found.objective) {
            let mass = |m: &Placed| Mass {
                frequency: bands[m.band].frequency(m.offset),
                weight: m.weight,
            };
            let mut atoms = Vec::from_iter(masses.iter().map(mass));
            atoms.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
            atoms.dedup_by(|later, kept| {
                let same = later.frequency == kept.frequency;
                kept.weight += if same { later.weight } else { 0.0 };
                same
            });
            (self.found.atoms, self.found.objective, self.found.residual) =
                (atoms, objective, residual);
            self.masses = masses;
        }
        Ok(self.is_proven())
    }

    /// Whether `misfit ≤ tol` and `cost ≤ lower bound + tol·t_0·Σ|cost_k|`. Every exact measure has
    /// the mass t_0, and the misfit may buy a cost below the bound.
    fn is_proven(&self) -> bool {
        let (found, tolerance) = (&self.found, self.job.tolerance());
        let size = self.target[0] * self.largest_cost();
        let lower = self.lower_bound.min(found.objective);
        found.residual <= tolerance
            && (size == 0.0 || relative_gap(found.objective, lower, tolerance * size) <= tolerance)
    }

    /// The least of `weight·cost + p` on the bands, and `Re y·t` raised by its rounding.
    fn pair(&self, weight: f64, y: &[c64]) -> (f64, f64) {
        let lows = self.bands.iter().map(|support| support.least(weight, y));
        let parts = Vec::from_iter(y.iter().flat_map(|y| [y.re, -y.im]));
        let rounding = ROUNDING * dense::absolute_dot(&parts, &self.target);
        let least = lows.fold(f64::INFINITY, |a, b| if a < b || a.is_nan() { a } else { b });
        (least, dense::dot(&parts, &self.target) + rounding)
    }

    fn bound(&mut self, y: &[c64]) {
        let (least, pairing) = self.pair(1.0, y);
        self.lower_bound = self.lower_bound.max(least * self.target[0] - pairing);
    }

    /// Raises p until it is nonnegative on the bands. Every measure then misses the moments by
    /// `−Re y·t/‖y‖` or more, and they are infeasible if that exceeds the tolerance.
    fn refute(&mut self, mut certificate: Vec<c64>) -> bool {
        let (least, pairing) = self.pair(0.0, &certificate);
        let lift = if least > 0.0 { 0.0 } else { -least };
        certificate[0] = (certificate[0].re + lift).into();
        let residual = -(pairing + lift * self.target[0]) / dense::column(&certificate).norm_l2();
        let proven = residual > self.job.tolerance();
        if proven {
            let (atoms, objective) = (Vec::new(), f64::INFINITY);
            self.found =
                RepresentingMeasure { atoms, objective, residual, certificate, ..self.found };
        }
        proven
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::{FRAC_1_SQRT_2, TAU};

    /// The only measure is one mass at f = 0.2, in two bands of which one costs 1e-6 more.
    #[test]
    fn evidence_that_is_slightly_wrong_proves_nothing() {
        let bands =
            &[1.0 + 1e-6, 1.0].map(|cost| Support::new(0.1, 0.3, vec![cost.into()]).unwrap());
        let moments = [c64::ONE, c64::cis(-0.2 * TAU)];
        let check = |job: Job<'_>| {
            let found = RepresentingMeasure { residual: 1.0, ..solve(&[c64::ZERO], bands, job)? };
            let target = Vec::from_iter(unit_moments(0.2 * TAU, 2).map(|t| t * FRAC_1_SQRT_2));
            let mut search =
                Search { target, bands, job, lower_bound: f64::MIN, masses: Vec::new(), found };
            // This p is negative only within 3e-4 of the mass.
            let y = vec![c64::from(1.0 - 1e-6), -moments[1].conj()];
            assert!(!search.refute(y.clone()));
            search.bound(&y);
            let mass = |band| vec![Placed { band, offset: 0.1, weight: FRAC_1_SQRT_2 }];
            assert!(!search.accept(mass(0))? && search.accept(mass(1))?);
            Ok(())
        };
        Job::run(&crate::Settings::default(), check).unwrap();
    }
}
