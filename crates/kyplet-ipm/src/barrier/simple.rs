//! The orthant and the second-order cone, whose Hessians have square roots in closed form.

use super::cone::{Cone, Local};
use faer::Par;
use kyplet_linalg::dense::{axpy, dot};

/// `F(z) = −Σ log z_k`.
pub(super) struct Orthant(pub usize);

struct InOrthant(Vec<f64>);

impl Cone for Orthant {
    fn dimension(&self) -> usize {
        self.0
    }

    fn degree(&self) -> usize {
        self.0
    }

    fn start(&self, sizes: &[f64]) -> Vec<f64> {
        sizes.iter().map(|&size| if size > 0.0 { 1.0 / size } else { 1.0 }).collect()
    }

    fn value(&self, z: &[f64]) -> Option<f64> {
        z.iter().map(|&z| (z > 0.0).then(|| -z.ln())).sum()
    }

    fn at(&self, z: &[f64], _: Par) -> Option<Box<dyn Local + '_>> {
        self.value(z).map(|_| Box::new(InOrthant(z.to_vec())) as _)
    }
}

impl Local for InOrthant {
    fn gradient(&self) -> Vec<f64> {
        self.0.iter().map(|z| -1.0 / z).collect()
    }

    fn hessian(&self, direction: &[f64]) -> Option<Vec<f64>> {
        Some(direction.iter().zip(&self.0).map(|(d, z)| d / z / z).collect())
    }

    fn width(&self) -> usize {
        self.0.len()
    }

    fn root(&self, v: &[f64]) -> Option<Vec<f64>> {
        Some(v.iter().zip(&self.0).map(|(v, z)| v * z).collect())
    }

    fn root_adjoint(&self, s: &[f64]) -> Option<Vec<f64>> {
        self.root(s)
    }
}

/// `F(z) = −log(zᵀJz)`, with `J = diag(1, −I)`.
pub(super) struct SecondOrder(pub usize);

/// The point `norm·u`, with `uᵀJu = 1`.
struct InSecondOrder {
    norm: f64,
    u: Vec<f64>,
}

/// `√(zᵀJz)`, inside the cone.
fn hyperbolic_norm(z: &[f64]) -> Option<f64> {
    let (&head, tail) = z.split_first()?;
    let length = dot(tail, tail).sqrt();
    (head > length).then(|| (head - length).sqrt() * (head + length).sqrt())
}

/// `factor·J·v`.
fn reflected(v: &[f64], factor: f64) -> Vec<f64> {
    v.iter().enumerate().map(|(k, v)| if k == 0 { factor * v } else { -factor * v }).collect()
}

impl Cone for SecondOrder {
    fn dimension(&self) -> usize {
        self.0
    }

    fn degree(&self) -> usize {
        2
    }

    fn start(&self, sizes: &[f64]) -> Vec<f64> {
        let head = Orthant(1).start(&[dot(sizes, sizes).sqrt()]);
        [head, vec![0.0; self.0 - 1]].concat()
    }

    fn value(&self, z: &[f64]) -> Option<f64> {
        hyperbolic_norm(z).map(|norm| -2.0 * norm.ln())
    }

    fn at(&self, z: &[f64], _: Par) -> Option<Box<dyn Local + '_>> {
        let norm = hyperbolic_norm(z)?;
        Some(Box::new(InSecondOrder { norm, u: z.iter().map(|z| z / norm).collect() }))
    }
}

impl Local for InSecondOrder {
    fn gradient(&self) -> Vec<f64> {
        reflected(&self.u, -2.0 / self.norm)
    }

    fn hessian(&self, direction: &[f64]) -> Option<Vec<f64>> {
        let gradient = self.gradient();
        let mut image = reflected(direction, -2.0 / self.norm / self.norm);
        axpy(&mut image, dot(&gradient, direction), &gradient);
        Some(image)
    }

    fn width(&self) -> usize {
        self.u.len()
    }

    /// The hyperbolic rotation that takes the cone's axis to u, scaled.
    fn root(&self, v: &[f64]) -> Option<Vec<f64>> {
        let scale = self.norm * std::f64::consts::FRAC_1_SQRT_2;
        let (mut image, mut middle) = (reflected(v, -scale), self.u.clone());
        middle[0] += 1.0;
        axpy(&mut image, scale * dot(&middle, v) / middle[0], &middle);
        Some(image)
    }

    fn root_adjoint(&self, s: &[f64]) -> Option<Vec<f64>> {
        self.root(s)
    }
}
