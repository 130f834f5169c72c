//! Finds a representing measure, at O(N³) a step.
//!
//! A decomposition answers for one band, and for any bands if the Toeplitz matrix is singular (Yang
//! and Xie, Theorems 1 and 4). Otherwise the split between the bands is an SDP (eq. 58). It is posed
//! as the distance to the nearest moments that have a measure, which has an interior whatever the
//! data. Every measure is checked on the moments as given.

use super::polish::{polish, unit_moments};
use super::support::{Placed, Support};
use super::{Mass, RepresentingMeasure};
use crate::atomic::{Atom, AtomSet};
use crate::base::job::{Job, Step};
use crate::form::gauge::measure::Measure;
use crate::{Band, Result, Status};
use faer::{Mat, c64};
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::dense;

/// The shares of the whole below which atoms are dropped, tried in turn so that the fewest remain.
const SHARES: [f64; 4] = [1e-6, 1e-9, 1e-12, 1e-15];

/// A measure may cost this many tolerances more than the optimum.
const SLACK: f64 = 10.0;

/// If exact moments leave the SDP no interior, they may be missed by this share of the tolerance.
const LEEWAY: f64 = 1e-2;

/// The memory of the decomposition and its polishing.
pub(super) fn direct_bytes(n: usize) -> f64 {
    20.0 * 16.0 * (n as f64).powi(2)
}

struct Search<'a> {
    /// The real and imaginary parts of the moments, over their norm.
    target: Vec<f64>,
    bands: &'a [Support],
    job: Job<'a>,
    /// The answer so far, for the scaled moments.
    found: RepresentingMeasure,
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
    let mut search =
        Search { target, bands, job, found: RepresentingMeasure { residual: 1.0, ..found } };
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
        let priced = self.bands.iter().any(Support::is_priced) && self.bands.len() > 1;
        if let Some(status) = self.decompose(&set, priced)? {
            return Ok(status);
        }
        let set = AtomSet { bands: self.bands.iter().map(|support| support.band).collect(), ..set };
        let (measure, tolerance) = (Measure::new(&set, false, self.job)?, self.job.tolerance());
        let count = measure.parameters.len();
        let (status, nearest) = self.optimise(&measure, vec![0.0; count], |program, mut rows| {
            program.cost.push(1.0);
            rows.g.insert(0, vec![(count, -1.0)]);
            rows.h.insert(0, 0.0);
            Constraint::second_order(rows)
        });
        let distance = nearest.x[count];
        if status == Status::Optimal && distance - nearest.uncertainty > tolerance {
            let dual = &nearest.multipliers[nearest.multipliers.len() - 1].vector[1..];
            let certificate = dual.chunks(2).map(|y| c64::new(y[0], -y[1])).collect();
            return Ok(self.refute(certificate, distance - nearest.uncertainty));
        }
        if self.extract(&measure, &nearest.x, None)? && !priced {
            return Ok(Status::Optimal);
        } else if !priced || !matches!(status, Status::Optimal | Status::Inaccurate) {
            return Ok(unproven(status));
        }

        let prices = measure.pieces.iter().zip(self.bands).flat_map(|(piece, support)| {
            measure.parameters[piece.columns.clone()].iter().map(|&omega| support.price(omega))
        });
        let (prices, mut ending) = (Vec::from_iter(prices), status);
        for leeway in [None, Some((2.0 * distance).max(LEEWAY * tolerance))] {
            let (status, best) = self.optimise(&measure, prices.clone(), |_, mut rows| {
                let Some(leeway) = leeway else { return Constraint::equal(rows) };
                rows.g.insert(0, Vec::new());
                rows.h.insert(0, leeway);
                Constraint::second_order(rows)
            });
            // What the leeway has bought is no part of the bound for the exact moments.
            let bought = leeway.map_or(0.0, |leeway| {
                leeway * best.multipliers[best.multipliers.len() - 1].vector[0]
            });
            // The measure is checked on its own, so of the solve only the lower bound must hold.
            if matches!(status, Status::Optimal | Status::Inaccurate)
                && best.residuals.dual <= SLACK * tolerance
                && best.uncertainty <= self.allowance()
                && self.extract(&measure, &best.x, Some(dense::dot(&prices, &best.x) + bought))?
            {
                return Ok(Status::Optimal);
            }
            ending = status;
            self.job.proceed()?;
        }
        Ok(unproven(ending))
    }

    /// The status, if the Toeplitz matrix settles the problem.
    fn decompose(&mut self, set: &AtomSet, priced: bool) -> Step<Option<Status>> {
        let (n, par, t) = (set.length(), self.job.par, &self.target);
        let toeplitz = Mat::from_fn(n, n, |i, j| {
            c64::new(
                t[2 * i.abs_diff(j)],
                t[2 * i.abs_diff(j) + 1] * if i > j { -1.0 } else { 1.0 },
            )
        });
        let (values, vectors) = dense::hermitian_eigen(toeplitz.as_ref(), par)?;
        // A change of length one in the moments moves an eigenvalue by at most 2√N.
        let distance = -values[0] / (2.0 * (n as f64).sqrt());
        if distance > self.job.tolerance().max(SHARES[3]) {
            let u = vectors.col_as_slice(0);
            let lag = |k: usize| u.iter().zip(&u[k..]).map(|(a, b)| a.conj() * b).sum::<c64>();
            let certificate = (0..n).map(|k| lag(k) * if k == 0 { 1.0 } else { 2.0 }).collect();
            return Ok(Some(self.refute(certificate, distance)));
        }
        let band = if let [only] = self.bands { only.band } else { Band::ALL };
        let mut firsts =
            SHARES.map(|share| values.partition_point(|&v| v <= share * values[n - 1])).to_vec();
        // Only a matrix that is clearly singular leaves a cost no choice.
        if priced {
            let gaps = firsts.windows(2).filter(|pair| pair[0] > 0 && pair[0] == pair[1]);
            firsts = gaps.take(1).map(|pair| pair[0]).collect();
        }
        firsts.dedup();
        for first in firsts {
            let y = dense::rescaled(
                vectors.subcols(first, n - first),
                |_| 1.0,
                |k| values[first + k].sqrt(),
            );
            let atoms = set.atoms_of(&y, set.real_pencil(), band, par)?;
            let masses = atoms.iter().map(|atom| self.place(atom, 0..self.bands.len())).collect();
            if self.accept(masses, None)? {
                return Ok(Some(Status::Optimal));
            }
        }
        Ok(None)
    }

    /// Minimises over the measure, with the constraint that `tie` makes of the moments' misfit.
    fn optimise(
        &mut self,
        measure: &Measure,
        costs: Vec<f64>,
        tie: impl FnOnce(&mut Program, Rows) -> Constraint,
    ) -> (Status, kyplet_ipm::Outcome) {
        let mut program = Program { cost: Vec::new(), constraints: Vec::new() };
        measure.attach(costs, &mut program);
        // The engine takes its units from the constants, so one that is only rounding must be zero.
        let h = self.target.iter().map(|&t| if t.abs() > SHARES[3] { t } else { 0.0 }).collect();
        let mut rows = Rows { g: vec![Vec::new(); self.target.len()], h };
        for (j, &omega) in measure.parameters.iter().enumerate() {
            let own = rows.g.iter_mut().zip(unit_moments(omega, self.target.len() / 2));
            own.for_each(|(row, value)| row.push((j, value)));
        }
        let constraint = tie(&mut program, rows);
        program.constraints.push(constraint);
        let (status, outcome) = self.job.optimise(program);
        self.found.iterations += outcome.iterations;
        (status, outcome)
    }

    /// Whether the atoms of the SDP's solution make an answer, at no more than the `optimum`.
    fn extract(&mut self, measure: &Measure, z: &[f64], optimum: Option<f64>) -> Step<bool> {
        for share in SHARES {
            let pieces = measure.atoms_by_piece(z, share, self.job.par)?;
            let masses = pieces
                .iter()
                .enumerate()
                .flat_map(|(b, atoms)| atoms.iter().map(move |atom| (b, atom)));
            if self.accept(masses.map(|(b, atom)| self.place(atom, b..b + 1)).collect(), optimum)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The atom in the nearest of these bands, and the cheapest of those.
    fn place(&self, atom: &Atom, among: std::ops::Range<usize>) -> Placed {
        let key = |b: usize| {
            (self.bands[b].nearest(atom.parameter).1, self.bands[b].price(atom.parameter))
        };
        let band = among.reduce(|best, b| if key(b) < key(best) { b } else { best }).unwrap_or(0);
        Placed { band, offset: self.bands[band].nearest(atom.parameter).0, weight: atom.weight }
    }

    /// Polishes a measure, keeps it if it is the best so far, and says whether it is an answer.
    fn accept(&mut self, mut masses: Vec<Placed>, optimum: Option<f64>) -> Step<bool> {
        let (bands, tolerance) = (self.bands, self.job.tolerance());
        masses.retain(|mass| mass.weight > 0.0);
        let residual = polish(&mut masses, bands, &self.target, self.job)?;
        let cost = |mass: &Placed| {
            mass.weight * bands[mass.band].price(bands[mass.band].omega(mass.offset))
        };
        let objective: f64 = masses.iter().map(cost).sum();
        let good = residual <= tolerance
            && optimum.is_none_or(|optimum| objective <= optimum + self.allowance());
        if good || residual < self.found.residual {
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
        }
        Ok(good)
    }

    /// The error in the cost that the tolerance allows.
    fn allowance(&self) -> f64 {
        let dearest = dense::largest(self.bands.iter().map(Support::dearest));
        SLACK * self.job.tolerance() * self.target[0] * dearest
    }

    fn refute(&mut self, certificate: Vec<c64>, residual: f64) -> Status {
        let (atoms, objective) = (Vec::new(), f64::INFINITY);
        self.found = RepresentingMeasure { atoms, objective, residual, certificate, ..self.found };
        Status::Infeasible
    }
}

/// The status when a solve has ended so, and no measure has passed the check.
fn unproven(status: Status) -> Status {
    if status.is_proven() { Status::Inaccurate } else { status }
}
