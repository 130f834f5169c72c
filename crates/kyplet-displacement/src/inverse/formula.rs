//! The Gohberg–Semencul and Christoffel–Darboux formulas (Genin, section 7.1 and eq. 7.8), which
//! apply `X = A⁻¹` to a vector in O(m²n log n).
//!
//! Read `X` as a polynomial `K` in two variables, and its generator as a polynomial `E` of degree n:
//!
//! | structure | formula | `E` | `E·J` |
//! | --- | --- | --- | --- |
//! | Toeplitz | `(1 − zw̄)·K(z, w) = E(z)·J·E(w)ᴴ` | `[zb, a]` | `[−zb, a]` |
//! | the others | `(x − y)·K(x, y) = E(x)·J·E(y)ᴴ` | `[U₁, V₁, …]` | `[V₁, −U₁, …]` |
//!
//! Here `a` and `b` are the first and last block columns of `X`, normalised to `aᴴAa = bᴴAb = I`.
//! The basis is that of powers, except for the cosine structures. There `x = z + 1/z`, the basis is
//! `1` and `zᵏ + z⁻ᵏ`, and `K` holds the inverse of `SAS` with `S = diag(½I, I, …, I)`.
//!
//! Expanding the reciprocal of the left factor as a series makes each formula a correlation with
//! `E`, a truncation, and a product with `E·J`.

use crate::pivot::inverse_root;
use crate::series::Series;
use crate::space::{Space, Structure};
use faer::c64;
use kyplet_linalg::Scalar;

/// A generator of the inverse, with the spectra that apply it.
#[derive(Clone)]
pub struct Formula<T> {
    pub space: Space<T>,
    /// `E`.
    pub generator: Series<T>,
    analysis: Series<c64>,
    synthesis: Series<c64>,
}

/// `E·J`.
pub fn signed<T: Scalar>(space: &Space<T>, generator: &Series<T>) -> Series<T> {
    let mut out = generator.clone();
    let half = space.block_size * out.rows * out.len;
    for pair in out.data.chunks_exact_mut(2 * half) {
        let (left, right) = pair.split_at_mut(half);
        left.iter_mut().for_each(|value| *value = -*value);
        if space.structure != Structure::Toeplitz {
            left.swap_with_slice(right);
        }
    }
    out
}

/// `[U₁, V₁, U₂, V₂ − U₂C]`, with Hermitian `C` chosen to make the last columns small. Any such `C`
/// gives the same inverse, but a multiple of `U₂` left in `V₂` cancels there only to rounding.
pub fn sheared<T: Scalar>(generator: Series<T>) -> Series<T> {
    let m = generator.rows;
    let (u, v) = (generator.columns(2 * m..3 * m), generator.columns(3 * m..4 * m));
    let Ok(root) = inverse_root(&u.gram(&u), 0) else { return generator };
    let mut shear = root.times(&u.times(&root).gram(&v));
    shear.make_hermitian(0..1);
    generator.columns(0..3 * m).beside(&v.plus(-1.0, &u.times(&shear)))
}

impl<T: Scalar> Formula<T> {
    pub fn new(space: &Space<T>, generator: Series<T>) -> Self {
        let fourier = space.fourier();
        let analysis = match space.is_cosine() {
            true => fourier.forward_even(&generator),
            false => fourier.forward(&generator),
        };
        let synthesis = fourier.forward(&signed(space, &generator));
        Self { space: space.clone(), generator, analysis: analysis.adjoint(), synthesis }
    }

    /// `X·v`, for `v` of n terms.
    pub fn apply(&self, v: &Series<T>) -> Series<T> {
        let (fourier, n) = (self.space.fourier(), self.space.blocks);
        let correlate = |spectrum| fourier.backward(self.analysis.pointwise(&spectrum), 0..n);
        let expand =
            |moments| self.synthesis.pointwise(&fourier.reversed(fourier.forward(&moments)));
        match self.space.structure {
            Structure::Toeplitz => {
                let middle = fourier.forward(&correlate(fourier.forward(v)));
                fourier.backward(self.synthesis.pointwise(&middle), 0..n)
            }
            Structure::Hankel => fourier.backward(expand(correlate(fourier.forward(v))), 1..n + 1),
            Structure::Chebyshev | Structure::ToeplitzPlusHankel => {
                // The correlation wraps, but that only continues `v` past the degree of `K`.
                let moments = correlate(fourier.forward_even(v)).first_scaled(0.5);
                fourier.backward(expand(moments), 0..n + 1).over_sine().first_scaled(0.5)
            }
        }
    }
}
