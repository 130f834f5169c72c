//! A KYP constraint as Gram constraints: its basis, and its multiplier at the samples.

use super::basis::{Basis, System, either, span};
use super::channels::{self, Channels};
use super::forms::{absolute_forms, quadratic_forms};
use super::p_cost::PCost;
use super::range::{self, Range};
use crate::base::job::{Job, Step};
use crate::form::cones::{Cones, Samples};
use crate::{Affine, Kyp};
use faer::{Mat, Par, c64};
use kyplet_ipm::dictionary::{Atoms, Dictionary};
use kyplet_ipm::{Constraint, Program};
use kyplet_linalg::{Scalar, dense};
use std::sync::{Arc, Mutex, PoisonError};

/// A value that clones of a constraint share once it is computed.
struct Slot<T>(Arc<Mutex<Option<Arc<T>>>>);

impl<T> Slot<T> {
    fn get(&self) -> Option<Arc<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn set(&self, value: T) -> Arc<T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(Arc::new(value)).clone()
    }
}

impl<T> Clone for Slot<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Default for Slot<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

/// What a KYP constraint keeps between solves.
#[derive(Clone, Default)]
pub(crate) struct Cache {
    basis: Slot<Basis>,
    rows: Slot<SampledRows>,
}

impl Cache {
    /// For the same system and band with another multiplier.
    pub fn basis_only(&self) -> Self {
        Self { basis: self.basis.clone(), rows: Slot::default() }
    }
}

impl std::fmt::Debug for Cache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Cache").finish_non_exhaustive()
    }
}

/// Changes to the usual sampling, made after a doubtful answer.
#[derive(Clone, Debug)]
pub(crate) struct Adjustment {
    /// The scales of the inputs, unless they are to be guessed as usual.
    pub scales: Option<Vec<f64>>,
    pub feedback: Feedback,
    /// The x at which a multiplier with no constant is flattened.
    pub point: Option<Vec<f64>>,
}

/// State feedback beyond what poles on the axis need.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feedback {
    None,
    /// Lightly damped poles are moved a little.
    Damping,
    /// The constant becomes about equally large at all frequencies, and the units of x are taken
    /// from where it is smallest beside the terms.
    Flattening,
}

/// A multiplier at the samples of a basis.
#[derive(Debug)]
pub(crate) struct SampledRows {
    basis: Arc<Basis>,
    multiplier: Affine,
    /// For each piece of the basis, the forms of the constant and then of the terms.
    forms: Vec<Mat<f64>>,
    channels: Channels,
    p_cost: Option<PCost>,
    /// What sets the units of x in place of the samples' typical sizes.
    gains: Option<Vec<(usize, f64)>>,
}

impl SampledRows {
    /// The rows of a constraint, from its cache where that fits. `None` if its cost on P cannot be
    /// put in terms of samples.
    pub fn of(kyp: &Kyp, adjustment: Option<&Adjustment>, job: Job<'_>) -> Step<Option<Arc<Self>>> {
        let (time, inputs) = (kyp.dynamics.time, kyp.dynamics.inputs());
        kyp.band.expect_nonempty(time)?;
        if kyp.p_cost.is_some() && !kyp.band.is_all(time) {
            return Ok(None);
        }
        // An adjustment suits one multiplier and one cost, so what it makes is not kept.
        let cache = if adjustment.is_some() { Cache::default() } else { kyp.cache.clone() };
        if let Some(rows) = cache.rows.get() {
            return Ok(Some(rows));
        }
        let choose = |probes: &Mat<c64>| match adjustment.and_then(|given| given.scales.clone()) {
            Some(scales) => scales,
            // This fails only on a stop, which the next check reports.
            None => Channels::new(&kyp.multiplier, probes, inputs, job)
                .map_or_else(|_| vec![1.0; inputs], |channels| channels.estimate()),
        };
        let fits = |basis: &Arc<Basis>| {
            (kyp.is_real() || !basis.real) && channels::alike(&choose(&basis.probes), &basis.scales)
        };
        let feedback = adjustment.map_or(Feedback::None, |adjustment| adjustment.feedback);
        let basis = match cache.basis.get().filter(fits) {
            Some(basis) => basis,
            None => {
                let mut system = System::new(&kyp.dynamics, None, job)?;
                match feedback {
                    Feedback::None => {}
                    Feedback::Damping => {
                        either!(&mut system, model => model.damp(span(kyp.band, time), job.par))?;
                    }
                    Feedback::Flattening => {
                        let whole = match adjustment.and_then(|given| given.point.as_ref()) {
                            Some(x) => kyp.multiplier.at(0.0, x),
                            None => kyp.multiplier.constant.to_mat(),
                        };
                        let weight = range::weight(&whole, inputs, job.par)?;
                        let stop = &|| job.is_stopped();
                        either!(&mut system, model => model.flatten(&weight, job.par, stop))?;
                    }
                }
                let wishes = (kyp.is_real(), kyp.p_cost.is_some());
                cache.basis.set(Basis::new(system, span(kyp.band, time), wishes, choose, job)?)
            }
        };
        job.proceed()?;
        let mut rows = Self::new(basis, kyp.multiplier.clone(), job)?;
        if feedback == Feedback::Flattening {
            let range = rows.range(None, job)?;
            rows.gains = range.has_constant().then(|| range.gains());
        }
        if let Some(weight) = &kyp.p_cost {
            let Some(cost) = PCost::new(kyp, weight, &rows.basis, job) else { return Ok(None) };
            rows.p_cost = Some(cost);
        }
        Ok(Some(cache.rows.set(rows)))
    }

    pub fn new(basis: Arc<Basis>, multiplier: Affine, job: Job<'_>) -> Step<Self> {
        let forms = basis
            .pieces
            .iter()
            .map(|piece| quadratic_forms(&multiplier, &piece.vectors, job))
            .collect::<Step<_>>()?;
        let channels = Channels::new(&multiplier, &basis.probes, basis.scales.len(), job)?;
        Ok(Self { basis, multiplier, forms, channels, p_cost: None, gains: None })
    }

    pub fn range(&self, sizes: Option<&[f64]>, job: Job<'_>) -> Step<Range> {
        Range::new(&self.multiplier, (&self.basis, &self.forms), sizes, job)
    }

    /// See [`range::uncancelled_share`].
    pub fn uncancelled_share(&self, units: &[f64], job: Job<'_>) -> Step<f64> {
        range::uncancelled_share(&self.multiplier, &self.basis, &self.forms, units, job)
    }

    pub fn basis(&self) -> &Basis {
        &self.basis
    }

    pub fn has_p_cost(&self) -> bool {
        self.p_cost.is_some()
    }

    /// The worst estimated relative error of a sample; one if there is no estimate.
    pub fn error(&self) -> f64 {
        let worst = |piece: &Samples| {
            if piece.delicate { 1.0 } else { dense::largest(piece.errors.iter().copied()) }
        };
        dense::largest(self.basis.pieces.iter().map(worst))
    }

    /// The estimated effect of the samples' errors on the objective, at x with the duals `z`. It
    /// may be overstated while it stays below `harmless`.
    pub fn objective_error(&self, x: &[f64], z: &[Vec<f64>], harmless: f64, par: Par) -> f64 {
        let error = self.weighted_error(&self.multiplier.weights(x), z) + self.indefiniteness(z);
        let weights = self.basis.pieces.iter().zip(z).flat_map(|(piece, z)| {
            piece.vectors.col_iter().zip(z).map(|(w, z)| z.abs() * w.squared_norm_l2())
        });
        let constant = self.multiplier.constant.norm();
        let bound = error + f64::EPSILON * constant * weights.sum::<f64>();
        if bound <= harmless { bound } else { error + self.constant_rounding(z, par) }
    }

    /// The size of the products in the slope of `tr(Z·M(x))` along x, an inexact sample counting more.
    pub fn slope_terms(&self, x: &[f64], z: &[Vec<f64>]) -> f64 {
        let mut weights = self.multiplier.weights(x);
        weights[0] = 0.0;
        self.weighted_error(&weights, z) / f64::EPSILON
    }

    /// `tr(Z·M0)`.
    pub fn dual_value(&self, z: &[Vec<f64>]) -> f64 {
        self.forms
            .iter()
            .zip(z)
            .map(|(forms, z)| dense::dot(forms.col_as_slice(0), &z[..forms.nrows()]))
            .sum()
    }

    /// The estimated error of `tr(Z·M0)`, which a certificate of infeasibility needs to be −1.
    pub fn certificate_error(&self, z: &[Vec<f64>], par: Par) -> f64 {
        self.weighted_error(&[1.0], z) + self.constant_rounding(z, par) + self.indefiniteness(z)
    }

    /// What `tr(Z·M0)` owes to negative entries on the diagonal of Z, which has none if it is exact.
    fn indefiniteness(&self, z: &[Vec<f64>]) -> f64 {
        let mut diagonal = vec![0.0; self.multiplier.size()];
        for (piece, z) in self.basis.pieces.iter().zip(z) {
            for (w, z) in piece.vectors.col_iter().zip(z) {
                diagonal.iter_mut().zip(w.iter()).for_each(|(sum, w)| *sum += z * w.norm_sqr());
            }
        }
        let negative = diagonal.into_iter().enumerate().filter(|&(_, entry)| entry < 0.0);
        negative.map(|(j, entry)| -entry * self.multiplier.constant.get(j, j).modulus()).sum()
    }

    /// How far the rounding of M0's entries and of its samples moves `tr(Z·M0)`. The samples' sizes
    /// do not show that where they cancel.
    fn constant_rounding(&self, z: &[Vec<f64>], par: Par) -> f64 {
        let part = |(piece, z): (&Samples, &Vec<f64>)| {
            let products = absolute_forms(&self.multiplier.constant, piece.vectors.as_ref(), par);
            dense::absolute_dot(&products, z)
        };
        f64::EPSILON * self.basis.pieces.iter().zip(z).map(part).sum::<f64>()
    }

    fn weighted_error(&self, weights: &[f64], z: &[Vec<f64>]) -> f64 {
        let part = |((piece, forms), z): ((&Samples, &Mat<f64>), &Vec<f64>)| {
            let terms = |k: usize| {
                forms
                    .row(k)
                    .iter()
                    .zip(weights)
                    .map(|(form, weight)| (form * weight).abs())
                    .sum::<f64>()
            };
            piece
                .errors
                .iter()
                .enumerate()
                .map(|(k, error)| error * terms(k) * z[k].abs())
                .sum::<f64>()
        };
        self.basis.pieces.iter().zip(&self.forms).zip(z).map(part).sum()
    }

    /// Better scales for the inputs, if those in use do not suit this x.
    pub fn rebalanced(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.channels.rebalanced(&self.multiplier.weights(x), &self.basis.scales)
    }

    /// Adds one Gram constraint for each piece, and a variable for any cost on P.
    pub fn attach(&self, program: &mut Program) {
        let mut variables = self.multiplier.support();
        for (piece, forms) in self.basis.pieces.iter().zip(&self.forms) {
            let mut anchor = vec![1.0; forms.nrows()];
            let Some(cost) = &self.p_cost else {
                let usual = gram(&piece.cones, forms, variables.clone(), anchor);
                program
                    .constraints
                    .push(self.gains.iter().cloned().fold(usual, Constraint::with_gains));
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
pub(crate) fn gram(
    cones: &Cones,
    forms: &Mat<f64>,
    variables: Vec<usize>,
    anchor: Vec<f64>,
) -> Constraint {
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
