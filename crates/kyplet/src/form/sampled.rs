//! A KYP constraint as Gram constraints: its basis, and its multiplier at the samples.

use super::basis::{Basis, System, span};
use super::channels::{self, Channels};
use super::cones::Cones;
use super::p_cost::PCost;
use crate::base::job::{Job, Step};
use crate::evaluate::quadratic_forms;
use crate::{Affine, Kyp, Time};
use faer::{Mat, Par, c64};
use kyplet_ipm::dictionary::{Atoms, Dictionary};
use kyplet_ipm::{Constraint, Program};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// An interpolated value below this share of its terms has too few digits left.
const LOST: f64 = 1e-9;

/// A multiplier at the samples of a basis.
#[derive(Debug)]
pub(crate) struct SampledRows {
    basis: Arc<Basis>,
    multiplier: Affine,
    /// For each piece of the basis, the forms of the constant and then of the terms.
    forms: Vec<Mat<f64>>,
    p_cost: Option<PCost>,
}

impl SampledRows {
    /// The rows of a constraint, from its cache where that fits. `None` if its cost on P cannot be
    /// put in terms of samples.
    pub fn of(kyp: &Kyp, job: Job<'_>) -> Step<Option<Arc<Self>>> {
        let (time, inputs) = (kyp.dynamics.time, kyp.dynamics.inputs());
        kyp.band.expect_nonempty(time)?;
        if kyp.p_cost.is_some() && !kyp.band.is_all(time) {
            return Ok(None);
        } else if let Some(rows) = kyp.cache.rows.get() {
            return Ok(Some(rows));
        }
        // This fails only on a stop, which the next check reports.
        let choose = |probes: &Mat<c64>| {
            Channels::new(&kyp.multiplier, probes, inputs, job)
                .map_or_else(|_| vec![1.0; inputs], |channels| channels.estimate())
        };
        let fits = |basis: &Arc<Basis>| {
            (kyp.is_real() || !basis.real) && channels::alike(&choose(&basis.probes), &basis.scales)
        };
        let basis = match kyp.cache.basis.get().filter(fits) {
            Some(basis) => basis,
            None => {
                let system = System::new(kyp, job)?;
                let wishes = (kyp.is_real(), kyp.p_cost.is_some());
                kyp.cache.basis.set(Basis::new(system, span(kyp.band, time), wishes, choose, job)?)
            }
        };
        job.proceed()?;
        let p_cost = kyp.p_cost.as_ref().map(|weight| PCost::new(kyp, weight, &basis, job));
        if let Some(None) = p_cost {
            return Ok(None);
        }
        let multiplier = kyp.multiplier.clone();
        let forms =
            basis.pieces.iter().map(|piece| quadratic_forms(&multiplier, &piece.vectors, job));
        let forms = forms.collect::<Step<_>>()?;
        Ok(Some(kyp.cache.rows.set(Self { basis, multiplier, forms, p_cost: p_cost.flatten() })))
    }

    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    /// The Popov function of each matrix, with a row for each frequency, at O(n) an entry. `None` unless
    /// there is one input, and the samples resolve it there.
    pub fn interpolated(&self, time: Time, omegas: &[f64], par: Par) -> Option<Mat<f64>> {
        let (pieces, mut found) = (&self.basis.pieces, vec![false; omegas.len()]);
        let mut values = Mat::zeros(omegas.len(), self.multiplier.terms.len() + 1);
        for (piece, forms) in pieces.iter().zip(&self.forms) {
            let (nodes, input) =
                (piece.nodes.as_ref()?, piece.vectors.row(piece.vectors.nrows() - 1));
            let inputs = Vec::from_iter(input.iter().map(|entry| entry.modulus2()));
            let mut weights = Mat::zeros(inputs.len(), omegas.len());
            for (k, &omega) in omegas.iter().enumerate() {
                let own = nodes.weights(time == Time::Discrete, omega).filter(|_| !found[k]);
                let Some(own) = own else { continue };
                // The common factor is that which makes the input one.
                let factor = dense::dot(&own, &inputs);
                found[k] = factor.abs() > LOST.sqrt() * dense::absolute_dot(&own, &inputs);
                dense::axpy(weights.col_as_slice_mut(k), f64::from(found[k]) / factor, &own);
            }
            let own = dense::product(weights.transpose(), forms, par);
            let [weights, forms] = [&weights, forms].map(|own| dense::moduli(own.as_ref()));
            let terms = dense::product(weights.transpose(), &forms, par);
            let is_resolved = |k: usize, i: usize| own[(k, i)].abs() >= LOST * terms[(k, i)];
            (0..own.ncols()).all(|i| (0..own.nrows()).all(|k| is_resolved(k, i))).then_some(())?;
            dense::add_scaled(&mut values, 1.0, &own);
        }
        (!found.contains(&false) && values.is_all_finite()).then_some(values)
    }

    /// Adds one Gram constraint for each piece, and a variable for any cost on P.
    pub fn attach(&self, program: &mut Program) {
        let mut variables = self.multiplier.support();
        for (piece, forms) in self.basis.pieces.iter().zip(&self.forms) {
            let mut anchor = vec![1.0; forms.nrows()];
            let Some(cost) = &self.p_cost else {
                program.constraints.push(gram(&piece.cones, forms, variables.clone(), anchor));
                continue;
            };
            variables.push(program.cost.len());
            program.cost.push(1.0);
            anchor.push(0.0);
            program.constraints.push(gram(
                &cost.cones,
                &cost.extend(forms),
                variables.clone(),
                anchor,
            ));
        }
    }

    /// `Σ z_k·w_k·w_kᴴ`.
    pub fn dual(&self, z: &[Vec<f64>], par: Par) -> Mat<c64> {
        let size = self.multiplier.size();
        let mut sum = Mat::zeros(size, size);
        for (piece, z) in self.basis.pieces.iter().zip(z) {
            let weighted = dense::rescaled(piece.vectors.as_ref(), |_| 1.0, |k| z[k]);
            dense::multiply(
                sum.as_mut(),
                faer::Accum::Add,
                &weighted,
                dense::adjoint(&piece.vectors),
                1.0,
                par,
            );
            self.p_cost
                .iter()
                .for_each(|cost| dense::add_scaled(&mut sum, z[z.len() - 1], &cost.dual));
        }
        dense::hermitian_part(sum.as_mut());
        // Each sample of a real problem stands for its conjugate too.
        if self.basis.real { dense::map(sum.as_ref(), |entry| entry.re.into()) } else { sum }
    }
}

/// The constraint that `forms·(1, x[variables])` are the samples of Gram matrices. See
/// [`Constraint::gram`] for the anchor.
fn gram(cones: &Cones, forms: &Mat<f64>, variables: Vec<usize>, anchor: Vec<f64>) -> Constraint {
    fn shared<T: Scalar>(cones: &[Arc<Atoms<T>>]) -> Vec<Arc<dyn Dictionary<T>>> {
        cones.iter().map(|cone| cone.clone() as Arc<dyn Dictionary<T>>).collect()
    }
    let data = (
        dense::map(forms.subcols(1, variables.len()), |form| -form),
        forms.col_as_slice(0).to_vec(),
    );
    match cones {
        Cones::Real(cones) => Constraint::gram(shared(cones), data, variables, anchor),
        Cones::Complex(cones) => Constraint::gram(shared(cones), data, variables, anchor),
    }
}
