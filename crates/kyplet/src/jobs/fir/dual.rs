//! A lower bound for any phase, from masses at a few frequencies, at O(N³).
//!
//! Let the masses z cancel the response to every coefficient. Then `Σ Re z̄_i·e_i` is the same for the
//! errors e of every filter, and is at most `Σ |z_i|·(fixed_i + rate_i·s)`, which bounds s. A linear
//! program proposes the masses. The bound is summed from the specification, and trusts none of it.

use super::program::{FAINTEST, Fit, Solved};
use super::strip::{Bound, Node};
use super::verdict::ROUNDING;
use crate::base::job::Job;
use crate::c64;
use faer::Par;
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::dense::{self, Svd, adjoint, apply};

/// A disc is relaxed to its tangents at these angles on either side of the error. An angle that is
/// off by δ costs the filter about δ²/2 of its ripple, and they cost the bound no more. The last closes
/// the polygon.
const TANGENTS: [f64; 7] = [2e-5, 1e-4, 5e-4, 3e-3, 2e-2, 0.3, 2.1];

/// One projection suffices, unless it turns a mass in a gap to the side that has no bound.
const MAX_PROJECTIONS: usize = 5;

impl Fit {
    /// Each node, with the bounds on its error and on its negative. A gap has none from above.
    fn nodes(&self) -> impl Iterator<Item = (&Node, [Option<Bound>; 2])> {
        self.strips.iter().flat_map(|strip| {
            let sides =
                |[upper, lower]: [Bound; 2]| [strip.gap.is_none().then_some(upper), Some(lower)];
            strip.nodes.iter().map(move |node| (node, sides(node.bounds)))
        })
    }

    /// A node's rows of a vector, as one number.
    fn at(&self, rows: &[f64], node: usize) -> c64 {
        c64::new(rows[self.parts * node], if self.parts == 2 { rows[2 * node + 1] } else { 0.0 })
    }

    /// The dual of the program on the nodes alone, by rows, and the iterations that it took.
    pub fn masses(&self, near: &Solved, job: Job<'_>) -> (Vec<f64>, usize) {
        let (rank, unit, mut change) =
            (self.values.ncols(), near.objective, near.coefficients.clone());
        dense::axpy(&mut change, -1.0, self.centre());
        let mut errors = apply(&self.responses, &change);
        dense::axpy(&mut errors, 1.0, &self.errors);
        let (mut rows, mut cuts) = (Rows::default(), Vec::new());
        for (node, (_, [upper, lower])) in self.nodes().enumerate() {
            let angle = self.at(&errors, node).arg();
            let tangents = TANGENTS.iter().flat_map(|turn| [angle - turn, angle + turn]);
            let sides = match self.parts {
                1 => vec![(c64::ONE, upper), (-c64::ONE, lower)],
                _ => tangents.map(|angle| (c64::cis(angle), upper)).collect(),
            };
            for (u, bound) in sides.into_iter().filter_map(|(u, bound)| Some((u, bound?))) {
                let along = |rows: &[f64]| (u.conj() * self.at(rows, node)).re;
                let terms = (0..rank).map(|j| (j, along(self.values.col_as_slice(j))));
                rows.g.push(terms.chain([(rank, -bound.rate)]).collect());
                rows.h.push((bound.fixed - along(&self.errors)) / unit);
                cuts.push((node, u));
            }
        }
        let cost = [vec![0.0; rank], vec![1.0]].concat();
        let outcome =
            job.optimise(Program { cost, constraints: vec![Constraint::nonnegative(rows)] });
        let mut masses = vec![0.0; self.errors.len()];
        for ((node, u), weight) in cuts.into_iter().zip(&outcome.multipliers[0].vector) {
            dense::axpy(
                &mut masses[self.parts * node..][..self.parts],
                *weight,
                &[u.re, u.im][..self.parts],
            );
        }
        (masses, outcome.iterations)
    }

    /// The least s of any filter, if changes of `masses` in proportion to their sizes make them cancel
    /// every coefficient to rounding: `|Σ z_i·response_ik| ≤ 2·ROUNDING·Σ |z_i|·scale_i`.
    pub fn lower_bound(&self, mut masses: Vec<f64>, par: Par) -> Option<f64> {
        for _ in 0..MAX_PROJECTIONS {
            let (mut fixed, mut rate, mut allowed) = (0.0, 0.0, 0.0);
            for (i, (node, sides)) in self.nodes().enumerate() {
                let mass = self.at(&masses, i);
                let Some(bound) = sides[usize::from(mass.re <= 0.0)] else {
                    masses[i] = 0.0;
                    continue;
                };
                fixed += mass.norm() * bound.fixed;
                rate += mass.norm() * bound.rate;
                allowed += mass.norm() * node.scale * 2.0 * ROUNDING;
            }
            let residual = apply(adjoint(&self.responses), &masses);
            if dense::largest(residual.iter().copied()) <= allowed {
                return Some((dense::dot(&masses, &self.errors) - fixed) / rate)
                    .filter(|s| s.is_finite());
            }
            let roots = Vec::from_iter(
                (0..masses.len()).map(|i| self.at(&masses, i / self.parts).norm().sqrt()),
            );
            let weighted = dense::rescaled(self.responses.as_ref(), |i| roots[i], |_| 1.0);
            let Svd { u, values, v } = Svd::new(weighted.as_ref(), par).ok()?;
            // What is only rounding, in the residual or in σ, is left: the quotient would be noise.
            let is_clear =
                |r: f64, sigma: f64| r.abs() > 0.1 * allowed && sigma > FAINTEST * values[0];
            let parts = apply(adjoint(&v), &residual).into_iter().zip(&values);
            let step = parts.map(|(r, &sigma)| if is_clear(r, sigma) { r / sigma } else { 0.0 });
            let change = apply(&u, &Vec::from_iter(step));
            (0..masses.len()).for_each(|i| masses[i] -= roots[i] * change[i]);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use crate::base::job::Job;
    use crate::fir::{Specification, Target, bands::Bands, basis::Basis, level};

    /// One tap misses the line from 1 to 3 by one, as opposite masses at its ends prove.
    #[test]
    fn masses_that_are_slightly_wrong_never_prove_too_much() {
        let bands =
            Bands::new(&Specification::new([Target::sloped(0.0, 0.5, [1.0, 3.0])])).unwrap();
        let (class, places) =
            ((&bands, Basis::new(bands.phase, 1)), |_, _| vec![vec![0.0, 0.1, 0.5]]);
        let fit = Job::run(&crate::Settings::default(), |job| {
            Ok(level::fit_on(&places, class, 1.0, job)?)
        })
        .unwrap();
        let bound = |masses: [f64; 3]| fit.lower_bound(masses.into(), faer::Par::Seq).unwrap();
        assert!((bound([1.0, 0.0, -1.001]) - 1.0).abs() < 1e-15);
        assert!((0.999..1.0 - 1e-4).contains(&bound([1.0, 1e-3, -1.0])));
    }
}
