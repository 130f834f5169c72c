//! Sums along the diagonals and antidiagonals of a matrix that is known only by its generator, in
//! O(m³n log n) (Genin, eqs. 7.10 and 7.11).
//!
//! The sums are the coefficients of the matrix's polynomial `K` where its two variables meet. There
//! the inverse formulas read 0/0, and l'Hôpital's rule gives `K = E′·J·Eᴴ`: one product of spectra.

use crate::fourier::Fourier;
use crate::inverse::formula::signed;
use crate::series::Series;
use crate::space::{Space, Structure};
use faer::c64;
use kyplet_linalg::Scalar;
use std::sync::Arc;

/// Some columns `E` of a generator, transformed for use on either side of `E′·J·Eᴴ`.
pub struct Side {
    slope: Series<c64>,
    adjoint: Series<c64>,
}

fn transform<T: Scalar>(space: &Space<T>) -> Arc<Fourier<T>> {
    match space.structure {
        Structure::Toeplitz | Structure::Hankel => space.fourier(),
        Structure::Chebyshev => space.plans.at_least(4 * space.blocks),
        Structure::ToeplitzPlusHankel => space.plans.at_least(2 * space.blocks + 4),
    }
}

impl Side {
    /// For a scalar Toeplitz matrix, `columns` is the second column alone, which stands for both.
    pub fn new<T: Scalar>(space: &Space<T>, columns: &Series<T>) -> Self {
        let fourier = transform(space);
        if space.structure == Structure::ToeplitzPlusHankel {
            return Self::bordered(space, &columns.clone().first_scaled(0.5).delayed(1));
        }
        let left = match columns.cols {
            1 => columns.clone().scaled(2.0),
            _ => signed(space, columns),
        };
        let (slope, values) = match space.structure {
            // Since E·J·Eᴴ vanishes, a constant may be added to the weights. Centring halves them.
            Structure::Toeplitz => {
                let centre = 0.5 * space.blocks as f64;
                (fourier.forward(&left.weighted(|k| centre - k as f64)), fourier.forward(columns))
            }
            Structure::Hankel => {
                let derivative = left.weighted(|k| k as f64).terms(1..columns.len);
                (fourier.forward(&derivative), fourier.forward(columns))
            }
            _ => {
                let derivative = left.weighted(|k| k as f64).over_sine();
                (fourier.forward_even(&derivative), fourier.forward_even(columns))
            }
        };
        Self { slope, adjoint: values.adjoint() }
    }

    /// The extra pair of columns that a Toeplitz-plus-Hankel inverse needs, from its first block
    /// column. Diagonals and antidiagonals part only in the basis of powers of `z`, and the change
    /// to that basis leaves these terms at the border.
    pub fn border<T: Scalar>(space: &Space<T>, first: &Series<T>) -> Self {
        let (m, len) = (space.block_size, space.blocks + 2);
        let sine = Series::unit(m, 0, len).plus(-1.0, &Series::unit(m, 2, len));
        Self::bordered(space, &first.delayed(1).terms(0..len).beside(&sine))
    }

    /// From columns in powers of `z` that start at `1/z`.
    fn bordered<T: Scalar>(space: &Space<T>, columns: &Series<T>) -> Self {
        let (fourier, centre) = (transform(space), 0.5 * columns.len as f64);
        let slope = fourier.forward(&signed(space, columns).weighted(|k| k as f64 - centre));
        Self { slope, adjoint: fourier.forward(columns).adjoint() }
    }
}

/// The adjoint of `y ↦ A(y)` at the matrix whose displacement is `Σ left·J·rightᴴ`.
pub fn adjoint_map<T: Scalar>(space: &Space<T>, pairs: &[(&Side, &Side)]) -> Series<T> {
    let (fourier, n, m) = (transform(space), space.blocks, space.block_size);
    let total = |reverse: bool, terms| {
        let mut sum = Series::zeros(m, m, pairs[0].0.slope.len);
        for (left, right) in pairs {
            match reverse {
                true => sum.add_pointwise(&left.slope, &fourier.reversed(right.adjoint.clone())),
                false => sum.add_pointwise(&left.slope, &right.adjoint),
            }
        }
        fourier.backward(sum, terms)
    };
    let mut sums = match space.structure {
        Structure::Toeplitz => {
            let (all, size) = (total(false, 0..fourier.size), fourier.size);
            let above = |i, j, k| all[(j, i, if k == 0 { 0 } else { size - k })].conjugate();
            Series::from_fn((m, m, n), |i, j, k| all[(i, j, k)] + above(i, j, k)).first_scaled(0.5)
        }
        Structure::Hankel => total(true, 0..2 * n - 1),
        Structure::Chebyshev => total(false, 0..2 * n - 1).scaled(0.5).first_scaled(0.5),
        Structure::ToeplitzPlusHankel => {
            let diagonals = total(false, 0..n + 1).over_sine().scaled(2.0).first_scaled(0.5);
            let antidiagonals = total(true, 2..2 * n + 2).over_sine();
            diagonals.terms(0..3 * n - 1).plus(1.0, &antidiagonals.delayed(n))
        }
    };
    sums.make_hermitian(0..1);
    sums.make_hermitian(space.free_blocks().end..sums.len);
    sums
}
