//! The four linear spaces of structured Hermitian matrices (Genin, eqs. 6.4, 6.9 and 8.4), and how
//! their parameters are laid out. Everything here costs O(nm²).

use crate::error::{DisplacementError, Result, check};
use crate::fourier::{Fourier, Plans};
use kyplet_linalg::Scalar;
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;
use std::sync::Arc;

/// No machine holds more parameters than this, and below it no index can overflow.
pub(crate) const LARGEST_SIZE: usize = usize::MAX >> 8;

/// How the n×n blocks `Aᵢⱼ` of a matrix depend on its parameter blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    /// `Aᵢⱼ = tᵢ₋ⱼ` with `t₋ₖ = tₖᴴ`. The parameters are the first block column `t₀ … tₙ₋₁`.
    Toeplitz,
    /// `Aᵢⱼ = hᵢ₊ⱼ`, with Hermitian parameters `h₀ … h₂ₙ₋₂`.
    ///
    /// If definite, its condition exceeds `3.2ⁿ⁻¹/16n` (Genin, section 8), so doubles give out near
    /// n = 20. Use [`Structure::Chebyshev`] beyond.
    Hankel,
    /// `Aᵢⱼ = (cᵢ₊ⱼ + c|ᵢ₋ⱼ|)/2`, with Hermitian parameters `c₀ … c₂ₙ₋₂`: the moments of `Tᵢ·Tⱼ`
    /// when `cₖ` is the moment of `Tₖ`. This is half the matrix of Genin's eq. 8.4.
    Chebyshev,
    /// `Aᵢⱼ = tᵢ₋ⱼ + hᵢ₊ⱼ`. The parameters are `t₀ … tₙ₋₁`, then `h₀ … h₂ₙ₋₂`.
    ///
    /// Constant and chequered matrices are both Toeplitz and Hankel, so the parameters are not
    /// unique, and a Hessian in all of them is singular.
    ToeplitzPlusHankel,
}

/// The matrices of one structure and size, with the transforms planned for them.
///
/// Make it once and keep it. Clones are cheap and share the plans.
///
/// A parameter vector lists its m×m blocks one after another, each by columns. Where a block must
/// be Hermitian, its Hermitian part is taken. So `y ↦ A(y)` is real-linear on all vectors, and
/// gradients refer to the inner product `Re(yᴴz)` of [`kyplet_linalg::dense::dot`].
#[derive(Clone)]
pub struct Space<T> {
    pub(crate) structure: Structure,
    pub(crate) blocks: usize,
    pub(crate) block_size: usize,
    pub(crate) plans: Arc<Plans<T>>,
}

impl<T: Scalar> Space<T> {
    /// The matrices with `blocks` block rows, each of `block_size` rows.
    pub fn new(structure: Structure, blocks: usize, block_size: usize) -> Result<Self> {
        match blocks.saturating_mul(block_size).saturating_mul(block_size) {
            1..=LARGEST_SIZE => {
                Ok(Self { structure, blocks, block_size, plans: Arc::new(Plans::new()) })
            }
            _ => Err(DisplacementError::Size),
        }
    }

    /// The structure.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// The number n of block rows, which is one more than the degree.
    pub fn blocks(&self) -> usize {
        self.blocks
    }

    /// The order m of a block.
    pub fn block_size(&self) -> usize {
        self.block_size
    }

    /// The order nm of a matrix.
    pub fn order(&self) -> usize {
        self.blocks * self.block_size
    }

    /// The length of a parameter vector.
    pub fn parameter_len(&self) -> usize {
        self.parameter_blocks() * self.block_size * self.block_size
    }

    /// The number of real coordinates, which is the order of the dense Hessian.
    pub fn dimension(&self) -> usize {
        self.basis().len()
    }

    /// The real coordinates of a parameter vector, in an orthonormal basis.
    ///
    /// With scalar blocks they are the parameters in order, a complex `tₖ` giving its real and then
    /// its imaginary part.
    pub fn to_coordinates(&self, parameters: &[T]) -> Result<Vec<f64>> {
        check(parameters, self.parameter_len())?;
        Ok(self.basis().iter().map(|element| element.coordinate(parameters)).collect())
    }

    /// The parameter vector with these real coordinates.
    pub fn from_coordinates(&self, coordinates: &[f64]) -> Result<Vec<T>> {
        let basis = self.basis();
        check(coordinates, basis.len())?;
        let mut parameters = vec![T::ZERO; self.parameter_len()];
        basis.iter().zip(coordinates).for_each(|(element, &x)| element.add_to(&mut parameters, x));
        Ok(parameters)
    }

    pub(crate) fn parameter_blocks(&self) -> usize {
        match self.structure {
            Structure::Toeplitz => self.blocks,
            Structure::Hankel | Structure::Chebyshev => 2 * self.blocks - 1,
            Structure::ToeplitzPlusHankel => 3 * self.blocks - 1,
        }
    }

    /// The parameter blocks that need not be Hermitian.
    pub(crate) fn free_blocks(&self) -> Range<usize> {
        match self.structure {
            Structure::Toeplitz | Structure::ToeplitzPlusHankel => 1..self.blocks,
            Structure::Hankel | Structure::Chebyshev => 1..1,
        }
    }

    /// Whether multiplication by the variable is `z + 1/z`, as it is for Chebyshev polynomials.
    pub(crate) fn is_cosine(&self) -> bool {
        matches!(self.structure, Structure::Chebyshev | Structure::ToeplitzPlusHankel)
    }

    /// The transform that multiplies by a matrix or its inverse.
    pub(crate) fn fourier(&self) -> Arc<Fourier<T>> {
        self.plans.at_least(2 * self.blocks)
    }

    pub(crate) fn basis(&self) -> Vec<Element<T>> {
        let m = self.block_size;
        let units = [T::ONE, T::from_c64(faer::c64::I)];
        let units = &units[..if T::COMPLEX { 2 } else { 1 }];
        let mut basis = Vec::new();
        for at in 0..self.parameter_len() {
            let (k, j, i) = (at / (m * m), at / m % m, at % m);
            let single = |&unit: &T| Element([(at, unit), (at, T::ZERO)]);
            if self.free_blocks().contains(&k) {
                basis.extend(units.iter().map(single));
            } else if i == j {
                basis.push(single(&T::ONE));
            } else if i > j {
                let mirror = (k * m + i) * m + j;
                let halves = units.iter().map(|unit| unit.times(FRAC_1_SQRT_2));
                basis.extend(halves.map(|unit| Element([(at, unit), (mirror, unit.conjugate())])));
            }
        }
        basis
    }
}

/// A basis vector of the parameters, as two pairs of position and value.
pub(crate) struct Element<T>([(usize, T); 2]);

impl<T: Scalar> Element<T> {
    pub fn coordinate(&self, parameters: &[T]) -> f64 {
        self.0.iter().map(|&(at, value)| value.inner(parameters[at])).sum()
    }

    pub fn add_to(&self, parameters: &mut [T], coordinate: f64) {
        self.0.iter().for_each(|&(at, value)| parameters[at] += value.times(coordinate));
    }
}
