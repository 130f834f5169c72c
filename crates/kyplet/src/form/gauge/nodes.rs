//! A positive measure on a band, as signed weights at 2m − 1 nodes inside the band.
//!
//! Let φ span the trigonometric polynomials of m consecutive frequencies, or the polynomials of
//! degree below m, and ψ those of one fewer. Weights z have the moments of a positive measure on the
//! band exactly when `Σ z_j·φ_j·φ_jᵀ ⪰ 0` and `Σ z_j·(1 − x_j²)·ψ_j·ψ_jᵀ ⪰ 0` (Yang and Xie,
//! Theorem 2), where x runs from −1 to 1 across the band. The nodes are Chebyshev points in x, and φ
//! and ψ are real and orthonormal on them, so no band is too narrow. On an arc of half-width β,
//! `x = sin(θ/2)/sin(β/2)`; an interval is the limit β → 0.

use super::split::split;
use crate::form::cones::Cones;
use faer::{Mat, Par, c64};
use kyplet_linalg::LinalgError;
use kyplet_linalg::dense::{self, Qr, adjoint, product, upper};
use std::f64::consts::PI;

/// A band, by the range of its parameter ω.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Shape {
    /// The whole circle.
    Circle,
    /// An arc of it.
    Arc(f64, f64),
    /// An interval, on which x is linear in ω.
    Interval(f64, f64),
    /// An arc within `[0, π]` together with its mirror image, on which x is linear in `cos ω`.
    Mirrored(f64, f64),
}

impl Shape {
    /// `sin(β/2)` and `cos(β/2)`.
    fn opening(self) -> (f64, f64) {
        match self {
            Self::Circle => (1.0, 0.0),
            Self::Arc(lo, hi) => ((hi - lo) / 4.0).sin_cos(),
            Self::Interval(..) | Self::Mirrored(..) => (0.0, 1.0),
        }
    }

    /// ω at `ρ = s/t`, which is `tan(θ/2)` on the circle and runs from −1 to 1 on a band.
    fn parameter(self, [s, t]: [f64; 2]) -> f64 {
        let mix = |lo: f64, hi: f64| (lo * (t - s) + hi * (t + s)) / (2.0 * t);
        match self {
            Self::Circle => 2.0 * s.atan2(t),
            Self::Arc(lo, hi) => {
                let (sin, cos) = self.opening();
                ((lo + hi) / 2.0 + 2.0 * (s * sin).atan2(t * cos)).clamp(lo, hi)
            }
            Self::Interval(lo, hi) => mix(lo, hi),
            Self::Mirrored(lo, hi) => {
                let half = |f: fn(f64) -> f64| mix(f(lo / 2.0).powi(2), f(hi / 2.0).powi(2)).sqrt();
                2.0 * half(f64::sin).atan2(half(f64::cos))
            }
        }
    }
}

/// The nodes of a band, and the bases at them.
#[derive(Debug)]
pub(crate) struct Nodes {
    shape: Shape,
    /// The homogeneous coordinates of each node's ρ.
    places: Vec<[f64; 2]>,
    /// φ and ψ, a column for each node.
    bases: [Mat<f64>; 2],
}

impl Nodes {
    /// The nodes for m = `order`. A band that is one point has one node.
    pub fn new(shape: Shape, order: usize, par: Par) -> Self {
        let order = match shape {
            Shape::Arc(lo, hi) | Shape::Interval(lo, hi) | Shape::Mirrored(lo, hi) if lo == hi => 1,
            _ => order,
        };
        let (count, (_, cos)) = (2 * order - 1, shape.opening());
        let angles = Vec::from_iter((0..count).map(|j| angle(j, count)));
        let half_cosines = Vec::from_iter(angles.iter().map(|a| a.sin().hypot(cos * a.cos())));
        let stretch = if matches!(shape, Shape::Circle) { 1.0 } else { cos };
        let places = angles.iter().zip(&half_cosines).map(|(a, &c)| [stretch * a.cos(), c]);
        // T_k(cos α) = cos kα, and the table holds every multiple of the first α.
        let table = Vec::from_iter((0..4 * count).map(|k| (k as f64 * angles[0]).cos()));
        let bases = [order, order - 1].map(|size| {
            let mut basis = Mat::from_fn(size, count, |k, j| {
                let chebyshev = table[k * (2 * j + 1) % table.len()];
                if (size - k) % 2 == 0 { chebyshev * half_cosines[j] } else { chebyshev }
            });
            if size > 0 {
                let r = Qr::new(basis.transpose().to_owned(), par).r();
                dense::substitute(adjoint(upper(&r)), basis.as_mut(), par);
            }
            basis
        });
        Self { shape, places: places.collect(), bases }
    }

    /// ω at each node.
    pub fn parameters(&self) -> Vec<f64> {
        self.places.iter().map(|&place| self.shape.parameter(place)).collect()
    }

    /// The cones that keep the measure positive.
    pub fn cones(&self) -> Cones {
        let count = self.places.len();
        let weights =
            |power: i32| Vec::from_iter((0..count).map(|j| (j, angle(j, count).sin().powi(power))));
        let mut cones = vec![(self.bases[0].clone(), weights(0))];
        if !matches!(self.shape, Shape::Circle) {
            cones.push((self.bases[1].clone(), weights(2)));
        }
        kyplet_sampling::Cones::new(cones).into()
    }

    /// `Σ z_j·φ_j·φ_jᵀ`, scaled so that its trace is about the measure's mass.
    pub fn moment_matrix(&self, z: &[f64], par: Par) -> Mat<c64> {
        let weighted = dense::rescaled(self.bases[0].as_ref(), |_| self.scale(), |j| z[j]);
        dense::convert(product(&weighted, adjoint(&self.bases[0]), par).as_ref())
    }

    fn scale(&self) -> f64 {
        self.places.len() as f64 / self.bases[0].nrows() as f64
    }

    /// The point masses, as ω and mass, of a factor of the [moment matrix](Self::moment_matrix).
    pub fn masses(&self, factor: &Mat<c64>, par: Par) -> Result<Vec<(f64, f64)>, LinalgError> {
        let [phi, psi] = &self.bases;
        let pencil = [0, 1].map(|side| {
            let values = dense::rescaled(psi.as_ref(), |_| 1.0, |j| self.places[j][side]);
            dense::convert(product(&values, adjoint(phi), par).as_ref())
        });
        let (atoms, places) = split(factor, &pencil, !matches!(self.shape, Shape::Circle), par)?;
        // φ spans e^{j(m−1)θ/2}, whose modulus is one, so its coefficients read off each mass.
        let (count, (sin, cos)) = (self.places.len(), self.shape.opening());
        let wave = Mat::from_fn(count, 1, |j, _| {
            let (y, x) = angle(j, count).sin_cos();
            c64::cis((phi.nrows() - 1) as f64 * (sin * x).atan2(y.hypot(cos * x)))
        });
        let roots =
            product(adjoint(&atoms), &dense::mixed_product(phi.as_ref(), wave.as_ref(), par), par);
        let mass =
            |(k, place)| (self.shape.parameter(place), roots[(k, 0)].norm_sqr() / self.scale());
        Ok(places.into_iter().enumerate().map(mass).collect())
    }
}

/// α of node j, which lies at `x = cos α`.
fn angle(j: usize, count: usize) -> f64 {
    PI * (j as f64 + 0.5) / count as f64
}
