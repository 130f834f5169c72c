//! The states at and beside a pole on the axis, where a limit counts and the model's rounding may decide.

use super::{Popov, distinct};
use crate::base::thresholds::{AT_POLE, BESIDE_POLE, NEARBY, NOISE};
use crate::evaluate::{Function, Response};
use crate::problem::Atoms;
use crate::{Matrix, Time};
use faer::{Mat, c64};
use kyplet_linalg::wide::{WideComplex, WideMat};
use kyplet_linalg::{Scalar, dense};
use std::f64::consts::TAU;

impl Popov<'_> {
    /// V in double-double. At a pole it is taken at the next frequency, and by elimination: where no input
    /// reaches that pole, the state equation has many solutions and refinement would settle on any.
    pub(super) fn frames(&self, omegas: &[f64]) -> WideMat {
        let (m, response) = (self.order(), &self.response);
        let mut frames = response.exact(omegas);
        for (k, &omega) in omegas.iter().enumerate() {
            // Rounding scatters a multiple pole, and those that are exact lie at zero.
            let reach = if omega.abs() <= AT_POLE * response.scale { BESIDE_POLE } else { AT_POLE };
            if !(frames.get(0, k * m).modulus().is_nan() || self.has_pole_within(reach, omega)) {
                continue;
            }
            let least = match self.kyp.dynamics.time {
                Time::Continuous => NOISE * response.scale,
                Time::Discrete => 1.0,
            };
            let next = omega + f64::EPSILON * omega.abs().max(least);
            let solve = |omega: f64| response.eliminate(response.point(omega)?);
            let Some(x) = solve(omega).or_else(|| solve(next)) else { continue };
            frames.set_columns(k * m, &x);
        }
        frames
    }

    /// For each column v beside a pole, its number and how far a nearby model moves `vᴴ·M·v`. That is
    /// infinite where that model has another v altogether, as at a hidden pole, and zero at a pole that v
    /// reaches, whose limit is what counts.
    pub(super) fn model_doubts(
        &self,
        omegas: &[f64],
        v: &Mat<c64>,
        m: &Matrix,
    ) -> Vec<(usize, f64)> {
        let (near, omegas, v) = self.beside_poles(omegas, v);
        if near.is_empty() {
            return Vec::new();
        }
        let (share, moves) = (4.0 * NEARBY / f64::EPSILON, self.response.sensitivity(&omegas, &v));
        let image = dense::moduli(m.times(&v, self.response.par).as_ref());
        let doubt = |(k, limit): (usize, Option<_>)| match limit {
            Some(_) => 0.0,
            None if share * moves.col(k).norm_l2() <= v.col(k).norm_l2() => {
                share * dense::dot(image.col_as_slice(k), moves.col_as_slice(k))
            }
            None => f64::INFINITY,
        };
        near.into_iter()
            .zip(self.response.limits(&omegas, &v).into_iter().enumerate().map(doubt))
            .collect()
    }

    /// The numbers, the frequencies and the columns of those beside a pole.
    fn beside_poles(&self, omegas: &[f64], v: &Mat<c64>) -> (Vec<usize>, Vec<f64>, Mat<c64>) {
        let near = Vec::from_iter((0..omegas.len()).filter(|&k| self.is_beside_pole(omegas[k])));
        let (omegas, v) =
            (near.iter().map(|&k| omegas[k]).collect(), dense::select_columns(v.as_ref(), &near));
        (near, omegas, v)
    }

    pub(super) fn is_beside_pole(&self, omega: f64) -> bool {
        let response = &self.response;
        let is_far = response.horizon().is_finite() && BESIDE_POLE * omega.abs() >= response.scale;
        is_far || self.has_pole_within(BESIDE_POLE, omega)
    }

    /// Whether `|ω − p| ≤ reach·max(scale, |Re p|)` for some pole p.
    pub(super) fn has_pole_within(&self, reach: f64, omega: f64) -> bool {
        let Response { poles, scale, .. } = &self.response;
        poles.iter().any(|pole| {
            let radius = reach * scale.max(pole.re.abs());
            pole.im.abs() <= radius && self.distance(omega, pole) <= radius
        })
    }

    pub(super) fn distance(&self, omega: f64, pole: &c64) -> f64 {
        match self.kyp.dynamics.time {
            Time::Continuous => (omega - pole).modulus(),
            Time::Discrete => (omega - TAU * ((omega - pole.re) / TAU).round() - pole).modulus(),
        }
    }

    /// `V(ω)·u` for each atom, or its limit at a pole.
    pub(super) fn columns(&self, atoms: &Atoms) -> WideMat {
        if !atoms.frequencies.iter().any(|&omega| self.is_beside_pole(omega)) {
            return self.response.driven(&atoms.frequencies, &atoms.directions);
        }
        let (omegas, places) = distinct(&atoms.frequencies);
        let (m, frames) = (self.order(), self.frames(&omegas));
        let mut vectors = WideMat::from_fn(frames.shape().0, atoms.frequencies.len(), |i, k| {
            (0..m)
                .map(|j| frames.get(i, places[k] * m + j) * atoms.directions.get(j, k))
                .sum::<WideComplex>()
        });
        let (near, omegas, own) = self.beside_poles(&atoms.frequencies, &vectors.round());
        for (k, kept) in near.into_iter().zip(self.response.limits(&omegas, &own)) {
            kept.iter()
                .flatten()
                .enumerate()
                .filter(|own| !own.1)
                .for_each(|(i, _)| vectors.set(i, k, WideComplex::ZERO));
        }
        vectors
    }
}
