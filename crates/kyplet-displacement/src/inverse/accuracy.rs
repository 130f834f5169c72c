//! An estimate of how far a computed inverse `X` is from `A⁻¹`, in O(m²n log n).
//!
//! The measure is `‖I − A^½·X·A^½‖₂`, which is the error in the local norm of the barrier of Genin's
//! section 6. `I − XA` is self-adjoint in the inner product of `A`, so power iteration there finds it.

use super::formula::Formula;
use crate::matrix::Matrix;
use crate::series::Series;
use kyplet_linalg::{Random, Scalar, dense};

/// The first pass finds the directions of error, and the others measure them. Only the order of
/// magnitude matters.
const POWER_STEPS: usize = 3;

/// The estimate, which is infinite if the iteration overflows or finds `A` indefinite.
pub fn estimate<T: Scalar>(matrix: &Matrix<T>, formula: &Formula<T>) -> f64 {
    let mut random = Random::new(0);
    let shape = (matrix.space.block_size, 1, matrix.space.blocks);
    let mut probe = Series::from_fn(shape, |_, _, _| T::real(random.uniform() - 0.5));
    let mut image = matrix.multiply(&probe);
    let mut energy = dense::dot(&probe.data, &image.data);
    let mut worst = f64::EPSILON;
    for _ in 0..POWER_STEPS {
        probe = probe.plus(-1.0, &formula.apply(&image)).scaled(1.0 / energy.sqrt());
        if probe.data.iter().all(|&value| value == T::ZERO) {
            break;
        }
        image = matrix.multiply(&probe);
        energy = dense::dot(&probe.data, &image.data);
        if !(energy > 0.0 && energy.is_finite()) {
            return f64::INFINITY;
        }
        worst = worst.max(energy.sqrt());
    }
    worst
}
