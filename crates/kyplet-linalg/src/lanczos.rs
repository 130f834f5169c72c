//! The smallest eigenvalue of a Hermitian operator by the Lanczos process, in O(k) products for
//! k steps. Interior-point step lengths need only this end of the spectrum, and only roughly.

use crate::{Random, Scalar, dense};

/// Past this many steps the estimate is returned with whatever error bound it has.
const MAX_STEPS: usize = 60;

/// Fewer steps can settle on the bulk of the spectrum before an outlier has shown itself.
const MIN_STEPS: usize = 6;

/// Estimates the smallest eigenvalue λ of an operator of order `n`, from below, to about
/// `tolerance·max(|λ|, 1)`. As with any Krylov method the bound is likely, not certain. `apply`
/// overwrites a vector with its image.
pub fn smallest_eigenvalue<T: Scalar>(
    n: usize,
    tolerance: f64,
    mut apply: impl FnMut(&mut [T]),
) -> f64 {
    let mut random = Random::new(n as u64);
    let mut next: Vec<T> = (0..n).map(|_| T::real(random.uniform() - 0.5)).collect();
    let mut norm = dense::dot(&next, &next).sqrt();
    let (mut diagonal, mut beside) = ([0.0; MAX_STEPS], [0.0; MAX_STEPS]);
    let mut basis: Vec<T> = Vec::with_capacity(n * n.min(2 * MIN_STEPS));
    let mut estimate = f64::INFINITY;
    for step in 1..=n.min(MAX_STEPS) {
        next.iter_mut().for_each(|v| *v = v.times(1.0 / norm));
        basis.extend_from_slice(&next);
        apply(&mut next);
        diagonal[step - 1] = dense::dot(&basis[(step - 1) * n..], &next);
        let diagonal = &diagonal[..step];
        // Real coefficients suffice: a Hermitian operator is symmetric in the real inner product.
        for earlier in basis.rchunks_exact(n) {
            let overlap = dense::dot(earlier, &next);
            dense::axpy(&mut next, -overlap, earlier);
        }
        norm = dense::dot(&next, &next).sqrt();
        if !norm.is_finite() {
            return f64::NEG_INFINITY;
        }
        let exhausted = step == n || norm <= 1e-13 * dense::largest(diagonal.iter().copied());
        if exhausted || (step >= MIN_STEPS && step % 2 == 0) {
            let (ritz, last_entry) = lowest_pair(diagonal, &beside[..step - 1]);
            let error = if exhausted { 0.0 } else { norm * last_entry };
            estimate = ritz - error;
            if error <= tolerance * ritz.abs().max(1.0) {
                break;
            }
        }
        beside[step - 1] = norm;
    }
    estimate
}

/// The smallest eigenvalue of a symmetric tridiagonal matrix, and the size of the last entry of its
/// unit eigenvector.
fn lowest_pair(diagonal: &[f64], beside: &[f64]) -> (f64, f64) {
    let size = dense::largest(diagonal.iter().chain(beside).copied());
    if size == 0.0 {
        return (0.0, 0.0);
    }
    // Left of the spectrum, Newton's method on the characteristic polynomial rises monotonically.
    // Its Laguerre form does so too, and converges cubically.
    let n = diagonal.len() as f64;
    let mut shift = -3.001 * size;
    let mut last_entry = 1.0;
    for _ in 0..50 {
        // Pivots of T − shift·I and their two derivatives give the logarithmic derivatives.
        let (mut pivot, mut slope, mut curve) = (1.0, 0.0, 0.0);
        let (mut first, mut second) = (0.0, 0.0);
        for (i, entry) in diagonal.iter().enumerate() {
            let ratio = if i == 0 { 0.0 } else { beside[i - 1] * beside[i - 1] / pivot };
            let relative = slope / pivot;
            curve = ratio * (curve / pivot - 2.0 * relative * relative);
            slope = ratio * relative - 1.0;
            pivot = entry - shift - ratio;
            if pivot <= 0.0 {
                return (
                    shift,
                    if i + 1 == diagonal.len() { (-slope).sqrt().recip() } else { 0.0 },
                );
            }
            first -= slope / pivot;
            second += (slope / pivot).powi(2) - curve / pivot;
        }
        last_entry = (-slope).sqrt().recip();
        let step = n / (first + ((n - 1.0) * (n * second - first * first)).max(0.0).sqrt());
        shift += step;
        if step <= 1e-14 * size {
            break;
        }
    }
    (shift, last_entry)
}
