//! A stable system as a unitary matrix: its input-normal form by Hammarling's recursion, then a
//! Cayley map `z = (w + s)/(w − s)`. The transformation U is only ever multiplied. O(n³).

use crate::error::Result;
use faer::{Mat, MatRef, Par};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{InputNormal, Scalar, input_normal, solve_quasi_triangular};

/// Entries of a unitary matrix below this are flushed: their products would be slow denormals.
const NEGLIGIBLE: f64 = 1e-100;

/// The discrete system `(z·ξ, y) = G·(ξ, u)`.
pub(super) struct Inner<T> {
    /// The unitary matrix G.
    pub g: Mat<T>,
    /// The matrix that takes `(ξ, u)` to `(sI − A)⁻¹B·u`.
    pub states: Mat<T>,
}

impl<T: Scalar> Inner<T> {
    /// From stable quasi-triangular `a`, with the Cayley map at `w = scale`.
    pub fn new(a: MatRef<'_, T>, b: MatRef<'_, T>, scale: f64, par: Par) -> Result<Self> {
        let (n, m) = b.shape();
        let InputNormal { u, a, b } = input_normal(a, b, par)?;
        let root = (2.0 * scale).sqrt();
        // `top` is (w − Â)⁻¹·[√(2w)·I, B̂], from which all four blocks of G follow.
        let mut top = dense::beside(&[
            dense::shifted(T::real(root), T::ZERO, a.as_ref()).as_ref(),
            b.as_ref(),
        ]);
        solve_quasi_triangular(
            dense::shifted(T::real(scale), -T::ONE, a.as_ref()).as_ref(),
            top.as_mut(),
            par,
        )?;
        let flush =
            |entry: T| if entry.modulus2() < NEGLIGIBLE * NEGLIGIBLE { T::ZERO } else { entry };
        let bottom = product(adjoint(&b), &top, par);
        let g = Mat::from_fn(n + m, n + m, |i, j| {
            let unit = if i == j { T::ONE } else { T::ZERO };
            flush(if i < n { top[(i, j)].times(root) - unit } else { unit - bottom[(i - n, j)] })
        });
        Ok(Self { g, states: product(&u, &top, par) })
    }

    pub fn order(&self) -> usize {
        self.states.nrows()
    }

    pub fn inputs(&self) -> usize {
        self.g.nrows() - self.order()
    }
}
