//! The second-order cone: `s_0 ≥ ‖s_1‖`, where `s_1` is the rest of s.
//!
//! The Nesterov–Todd scaling is `W = β·B(w)`, where the hyperbolic rotation `B(w)` takes the cone's
//! axis to w. It satisfies `W·z = W⁻¹s = λ`, and `H = W²`.

use super::vector::VectorCone;
use kyplet_linalg::dense::{axpy, dot};

#[derive(Default)]
pub(crate) struct SecondOrder {
    beta: f64,
    w: Vec<f64>,
    lambda: Vec<f64>,
    diagonal: Vec<f64>,
    outer: Vec<f64>,
}

fn tail_norm(v: &[f64]) -> f64 {
    dot(&v[1..], &v[1..]).sqrt()
}

/// `√(v_0² − ‖v_1‖²)`, in the form that keeps its digits near the boundary.
fn length(v: &[f64]) -> f64 {
    ((v[0] - tail_norm(v)) * (v[0] + tail_norm(v))).sqrt()
}

/// `scale·B(w)·v` for `sign = 1`, and `scale·B(w)⁻¹·v` for `sign = −1`.
fn boost(w: &[f64], sign: f64, scale: f64, v: &[f64]) -> Vec<f64> {
    let along = dot(&w[1..], &v[1..]);
    let mut out = v.to_vec();
    out[0] = w[0] * v[0] + sign * along;
    axpy(&mut out[1..], sign * v[0] + along / (1.0 + w[0]), &w[1..]);
    out.iter().map(|value| value * scale).collect()
}

impl VectorCone for SecondOrder {
    const SEPARABLE: bool = false;

    fn scale(&mut self, s: &[f64], z: &[f64]) {
        let (s_length, z_length) = (length(s), length(z));
        let norm = (2.0 + 2.0 * dot(s, z) / (s_length * z_length)).sqrt();
        let flip = |i: usize| if i == 0 { 1.0 } else { -1.0 };
        self.w =
            (0..s.len()).map(|i| (s[i] / s_length + flip(i) * z[i] / z_length) / norm).collect();
        self.w[0] = tail_norm(&self.w).hypot(1.0);
        self.beta = (s_length / z_length).sqrt();
        self.lambda = boost(&self.w, 1.0, self.beta, z);
        // W⁻² = (2·Jw·(Jw)ᵀ − J)/β², with J = diag(1, −1, …, −1).
        self.diagonal = (0..s.len()).map(|i| -flip(i) / (self.beta * self.beta)).collect();
        let root = std::f64::consts::SQRT_2 / self.beta;
        self.outer = (0..s.len()).map(|i| flip(i) * self.w[i] * root).collect();
    }

    fn inverse_metric(&self) -> (&[f64], Option<&[f64]>) {
        (&self.diagonal, Some(&self.outer))
    }

    fn whiten(&self, v: &[f64]) -> Vec<f64> {
        boost(&self.w, -1.0, 1.0 / self.beta, v)
    }

    fn correction(&self, centre: f64, _: &[f64], ds: &[f64], dz: &[f64]) -> Vec<f64> {
        let (a, b) = (self.whiten(ds), boost(&self.w, 1.0, self.beta, dz));
        // Solve λ ∘ y = centre·e − a ∘ b in the cone's Jordan algebra.
        let mut y: Vec<f64> = a.iter().zip(&b).map(|(ai, bi)| -a[0] * bi - b[0] * ai).collect();
        let lambda = &self.lambda;
        let head = lambda[0] * (centre - dot(&a, &b)) - dot(&lambda[1..], &y[1..]);
        y[0] = head / length(lambda).powi(2);
        (1..y.len()).for_each(|i| y[i] = (y[i] - y[0] * lambda[i]) / lambda[0]);
        self.whiten(&y)
    }

    fn step_to_boundary(point: &[f64], direction: &[f64]) -> f64 {
        // Rotate the point onto the axis, where the boundary is found without cancellation.
        let size = length(point);
        let unit: Vec<f64> = point.iter().map(|value| value / size).collect();
        let moved = boost(&unit, -1.0, 1.0 / size, direction);
        let rate = tail_norm(&moved) - moved[0];
        if rate > 0.0 { 1.0 / rate } else { f64::INFINITY }
    }

    fn is_interior(point: &[f64]) -> bool {
        point[0] > tail_norm(point)
    }
}
