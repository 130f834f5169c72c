//! Parameters as weights on a grid of frequencies, and the barrier's Hessian diagonal there.
//!
//! A weight at one grid point gives the matrix `aaᴴ`, so the Hessian of Genin's eq. 6.11 has the
//! entries `|aᵢᴴA⁻¹aⱼ|²`. These fall off away from the diagonal, which therefore preconditions the
//! conjugate gradients of section 7.2. Each map costs O(m²N log N) for N points, or O(m²Nn) for a
//! Hankel matrix, where n is small.

use crate::Planner;
use crate::barrier::Barrier;
use crate::error::{DisplacementError, Result, check};
use crate::fourier::Fourier;
use crate::series::Series;
use crate::space::{LARGEST_SIZE, Space, Structure};
use faer::c64;
use kyplet_linalg::{Scalar, dense};
use std::f64::consts::{PI, TAU};

/// N angles `θⱼ`, each with an atom `aⱼ`.
///
/// | structure | `θⱼ` | entry k of `aⱼ` |
/// | --- | --- | --- |
/// | Toeplitz | `2πj/N` | `exp(ikθⱼ)` |
/// | Hankel | `π(j + ½)/N` | `(cos θⱼ)ᵏ` |
/// | the others | `π(j + ½)/N` | `cos kθⱼ` |
///
/// Weights `Wⱼ` stand for the matrix `Σ aⱼaⱼᴴ ⊗ Wⱼ`, or its real part in a real space. With
/// N ≥ 2n − 1 they reach every Toeplitz, Hankel or Chebyshev matrix; of the general
/// Toeplitz-plus-Hankel matrices they reach only the Chebyshev ones.
///
/// A scalar weight is one real number. A Hermitian block `W` is stored as the m² real numbers
/// `Re W + Im W`, by columns, which keeps inner products.
pub struct Grid<T> {
    space: Space<T>,
    points: usize,
    /// Of length N on the circle. Otherwise of length 4N, whose odd bins are the angles.
    fourier: Fourier<c64>,
}

impl<T: Scalar> Space<T> {
    /// The grid of `points` angles. Products of small primes are fastest.
    pub fn grid(&self, points: usize) -> Result<Grid<T>> {
        if !(1..=LARGEST_SIZE).contains(&points) {
            return Err(DisplacementError::Size);
        }
        let size = if self.structure == Structure::Toeplitz { points } else { 4 * points };
        let fourier = Fourier::new(&mut Planner::default(), size);
        Ok(Grid { space: self.clone(), points, fourier })
    }
}

impl<T: Scalar> Grid<T> {
    /// The number N of points.
    pub fn points(&self) -> usize {
        self.points
    }

    /// `θⱼ`, in radians.
    pub fn angle(&self, j: usize) -> f64 {
        match self.space.structure {
            Structure::Toeplitz => TAU * j as f64 / self.points as f64,
            _ => PI * (j as f64 + 0.5) / self.points as f64,
        }
    }

    /// The parameters of the matrix with these weights.
    pub fn synthesize(&self, weights: &[f64]) -> Result<Vec<T>> {
        let (n, m, size) = (self.space.blocks, self.space.block_size, self.fourier.size);
        check(weights, self.points * m * m)?;
        let packed = Series::from_blocks(m, m, weights);
        let weight = |i, j, point| {
            let (own, mirror) = (packed[(i, j, point)], packed[(j, i, point)]);
            c64::new(own + mirror, own - mirror) * 0.5
        };
        let shape = (m, m, self.space.parameter_blocks());
        let parameters = match self.space.structure {
            Structure::Toeplitz => {
                let sums = self.fourier.backward(Series::from_fn((m, m, size), weight), 0..size);
                Series::from_fn(shape, |i, j, k| {
                    T::from_c64(sums[(i, j, wrap(k, size))] * size as f64)
                })
            }
            Structure::Hankel => Series::from_fn(shape, |i, j, k| {
                let term = |point| weight(i, j, point) * self.power(point, k);
                T::from_c64((0..self.points).map(term).sum())
            }),
            _ => {
                let spread = |i, j, bin: usize| match bin % 2 {
                    1 => weight(i, j, bin.min(size - bin) / 2),
                    _ => c64::ZERO,
                };
                let sums = self.fourier.forward(&Series::from_fn((m, m, size), spread));
                Series::from_fn(shape, |i, j, k| {
                    let (degree, share) = self.cosine_of(k, n);
                    T::from_c64(sums[(i, j, wrap(degree, size))] * (0.5 * share))
                })
            }
        };
        Ok(parameters.into_blocks())
    }

    /// The adjoint of [`Self::synthesize`]: it takes a gradient in the parameters to one in the
    /// weights, by evaluating it as a polynomial on the grid.
    pub fn sample(&self, gradient: &[T]) -> Result<Vec<f64>> {
        let (n, m, size) = (self.space.blocks, self.space.block_size, self.fourier.size);
        check(gradient, self.space.parameter_len())?;
        let (terms, shape) = (Series::from_blocks(m, m, gradient), (m, m, self.points));
        let folded = |place: &dyn Fn(usize) -> (usize, f64)| {
            let mut out = Series::<c64>::zeros(m, m, size);
            for (out, terms) in out.entries_mut().zip(terms.data.chunks_exact(terms.len)) {
                for (k, term) in terms.iter().enumerate() {
                    let (degree, share) = place(k);
                    out[wrap(degree, size)] += term.to_c64() * share;
                }
            }
            self.fourier.forward(&out)
        };
        let values = match self.space.structure {
            Structure::Toeplitz => folded(&|k| (k, 1.0)),
            Structure::Hankel => Series::from_fn(shape, |i, j, point| {
                (0..terms.len).map(|k| terms[(i, j, k)].to_c64() * self.power(point, k)).sum()
            }),
            _ => {
                let bins = folded(&|k| self.cosine_of(k, n));
                Series::from_fn(shape, |i, j, point| {
                    (bins[(i, j, 2 * point + 1)] + bins[(i, j, size - 2 * point - 1)]) * 0.5
                })
            }
        };
        let packed = Series::from_fn(shape, |i, j, point| {
            let doubled = values[(i, j, point)] + values[(j, i, point)].conj();
            0.5 * (doubled.re + doubled.im)
        });
        Ok(packed.into_blocks())
    }

    /// The diagonal of the barrier's Hessian in the weights: `(aⱼᴴA⁻¹aⱼ)²` for scalar blocks. It is
    /// positive, whatever the rounding.
    ///
    /// A real space ignores weights that give an imaginary matrix, such as the odd part of a
    /// spectrum. The diagonal is then that of the same matrix in the complex space, whose Hessian
    /// agrees with the real one on all other weights.
    pub fn hessian_diagonal(&self, barrier: &Barrier<T>) -> Result<Vec<f64>> {
        let m = self.space.block_size;
        let kernel = Series::from_blocks(m, m, &self.sample(barrier.gradient())?);
        // A value of the kernel is known only to ε times the largest.
        let noise = f64::EPSILON * dense::largest(kernel.data.iter().copied());
        let diagonal = Series::from_fn(kernel.shape(), |i, j, k| {
            let twist = 0.5 * (kernel[(i, j, k)].powi(2) - kernel[(j, i, k)].powi(2));
            (kernel[(i, i, k)] * kernel[(j, j, k)] + twist)
                .max(noise * noise)
                .max(f64::MIN_POSITIVE)
        });
        Ok(diagonal.into_blocks())
    }

    fn power(&self, point: usize, k: usize) -> f64 {
        self.angle(point).cos().powi(k as i32)
    }

    /// The degree and the factor of the cosine that an atom puts in parameter block `k`.
    fn cosine_of(&self, k: usize, n: usize) -> (usize, f64) {
        match self.space.structure {
            Structure::ToeplitzPlusHankel => (if k < n { k } else { k - n }, 0.5),
            _ => (k, 1.0),
        }
    }
}

/// `k mod size`, without a division in the usual case.
#[inline]
fn wrap(k: usize, size: usize) -> usize {
    if k < size { k } else { k % size }
}
