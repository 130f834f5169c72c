//! The KYP lemma's LMI, `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0`, with the entries of P and Q as unknowns.
//!
//! It costs O(n⁶) an iteration, and serves only where samples cannot: a sign on P that binds, a cost
//! on P for a band or a barely controllable model, and the recovery of a small ill-conditioned P.

use super::lmi::entries;
use crate::evaluate::{phi, psi};
use crate::problem::Storage;
use crate::{Kyp, Sign};
use faer::{Mat, c64};
use kyplet_ipm::dictionary::{Congruent, Entry, Sparse};
use kyplet_ipm::{Constraint, Program, precise};
use kyplet_linalg::wide::{WideComplex, WideMat};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// Where the entries of P, and then of Q, lie among the unknowns.
pub(crate) struct Textbook {
    first: usize,
    states: usize,
    banded: bool,
    /// A basis of the symmetric or Hermitian matrices.
    units: Vec<Vec<Entry<c64>>>,
}

impl Textbook {
    /// Whether P and Q need imaginary parts.
    pub fn is_complex(kyp: &Kyp) -> bool {
        !kyp.is_real() || psi(kyp.band, kyp.dynamics.time).is_some_and(|psi| psi[0][1].im != 0.0)
    }

    /// Appends the unknowns, with their cost.
    pub fn new(kyp: &Kyp, cost: &mut Vec<f64>) -> Self {
        let (states, complex) = (kyp.dynamics.states(), Self::is_complex(kyp));
        let mut units = Vec::new();
        for j in 0..states {
            units.push(vec![(j, j, c64::ONE)]);
            for i in j + 1..states {
                let phases = &[c64::ONE, c64::I][..if complex { 2 } else { 1 }];
                units.extend(phases.iter().map(|&phase| vec![(i, j, phase), (j, i, phase.conj())]));
            }
        }
        let banded = !kyp.band.is_all(kyp.dynamics.time);
        let this = Self { first: cost.len(), states, banded, units };
        let weight = kyp
            .p_cost
            .as_ref()
            .map_or_else(|| Mat::zeros(states, states), |weight| weight.to_mat::<c64>());
        cost.extend(
            this.units
                .iter()
                .map(|unit| unit.iter().map(|&(i, j, v)| v.inner(weight[(i, j)])).sum::<f64>()),
        );
        cost.resize(this.first + this.units.len() * (1 + usize::from(banded)), 0.0);
        this
    }

    /// Adds the unknowns and their constraints, the KYP inequality first.
    pub fn attach(kyp: &Kyp, program: &mut Program) -> Self {
        let this = Self::new(kyp, &mut program.cost);
        if Self::is_complex(kyp) {
            this.constrain::<c64>(kyp, program)
        } else {
            this.constrain::<f64>(kyp, program)
        }
        this
    }

    fn constrain<T: Scalar>(&self, kyp: &Kyp, program: &mut Program) {
        let (n, size, time) = (self.states, kyp.multiplier.size(), kyp.dynamics.time);
        // The dictionary is [I, Kᴴ], so each unknown has at most eight coefficients.
        let [g, f] =
            kyp.dynamics.pencil::<T>().map(|half| dense::conjugate_transpose(half.as_ref()));
        let e = dense::beside(&[Mat::identity(size, size).as_ref(), g.as_ref(), f.as_ref()]);
        let mut terms: Vec<Vec<Entry<T>>> =
            kyp.multiplier.terms.iter().map(|(_, term)| entries(term)).collect();
        for (form, sign) in [(Some(phi(time)), 1.0), (psi(kyp.band, time), -1.0)] {
            let Some(form) = form else { continue };
            let blocks = [(0, 0), (0, 1), (1, 0), (1, 1)]
                .into_iter()
                .filter(|&(r, s)| form[r][s] != c64::ZERO);
            terms.extend(self.units.iter().map(|unit| {
                let place = |(r, s): (usize, usize)| {
                    unit.iter().map(move |&(i, j, v)| {
                        (size + r * n + i, size + s * n + j, T::from_c64(form[r][s] * v * sign))
                    })
                };
                blocks.clone().flat_map(place).collect()
            }));
        }
        let variables =
            kyp.multiplier.support().into_iter().chain(self.first..program.cost.len()).collect();
        let constant = kyp.multiplier.at::<T>(1.0, &vec![0.0; self.first]);
        program.constraints.push(Constraint::lmi(
            constant,
            Arc::new(Congruent::new(e, terms)),
            variables,
        ));

        let p_sign = kyp.p_sign.map(|sign| if sign == Sign::Positive { 1.0 } else { -1.0 });
        let q_sign = (self.banded && n > 0).then_some(1.0);
        for (sign, first) in [(p_sign, self.first), (q_sign, self.first + self.units.len())] {
            let Some(sign) = sign else { continue };
            let signed = |unit: &Vec<Entry<c64>>| {
                unit.iter().map(|&(i, j, v)| (i, j, T::from_c64(v * sign))).collect()
            };
            let terms = Arc::new(Sparse::new(n, self.units.iter().map(signed).collect()));
            program.constraints.push(Constraint::lmi(
                Mat::<T>::zeros(n, n),
                terms,
                (first..first + self.units.len()).collect(),
            ));
        }
    }

    /// The same constraints in double-double, given the multiplier's constant and terms.
    pub fn exact(
        &self,
        kyp: &Kyp,
        (constant, mut terms): (WideMat, Vec<(usize, WideMat)>),
    ) -> Vec<precise::Lmi> {
        let (n, size, time) = (self.states, kyp.multiplier.size(), kyp.dynamics.time);
        let (halves, mut signs) = (kyp.dynamics.pencil::<c64>(), Vec::new());
        let p_sign = kyp.p_sign.map(|sign| if sign == Sign::Positive { 1.0 } else { -1.0 });
        let parts = [(Some(phi(time)), 1.0, p_sign), (psi(kyp.band, time), -1.0, Some(1.0))];
        for (k, (form, weight, sign)) in parts.into_iter().enumerate() {
            let Some(form) = form else { continue };
            let mut own = Vec::new();
            for (variable, unit) in (self.first + k * self.units.len()..).zip(&self.units) {
                let entry = |a: usize, b: usize| {
                    let products = unit
                        .iter()
                        .flat_map(|entry| [(0, 0), (0, 1), (1, 0), (1, 1)].map(|at| (entry, at)));
                    let product = |(&(i, j, v), (r, s)): (&Entry<c64>, (usize, usize))| {
                        WideComplex::from(halves[r][(i, a)].conj())
                            * halves[s][(j, b)]
                            * (form[r][s] * v * weight)
                    };
                    products.map(product).sum::<WideComplex>()
                };
                terms.push((variable, WideMat::from_fn(size, size, entry)));
                let mut signed = WideMat::zeros(n, n);
                unit.iter().for_each(|&(i, j, v)| signed.add(i, j, v * sign.unwrap_or(0.0)));
                own.push((variable, signed));
            }
            signs.extend(
                sign.filter(|_| n > 0).map(|_| precise::Lmi::new(&WideMat::zeros(n, n), &own)),
            );
        }
        [vec![precise::Lmi::new(&constant, &terms)], signs].concat()
    }

    /// P and Q from the engine's unknowns.
    pub fn storage(&self, x: &[f64]) -> Storage {
        let assemble = |first: usize| {
            let mut sum = Mat::<c64>::zeros(self.states, self.states);
            for (unit, weight) in self.units.iter().zip(&x[first..]) {
                unit.iter().for_each(|&(i, j, value)| sum[(i, j)] += value * weight);
            }
            sum
        };
        Storage {
            p: assemble(self.first),
            q: self.banded.then(|| assemble(self.first + self.units.len())),
        }
    }
}
