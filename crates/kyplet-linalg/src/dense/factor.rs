//! Cholesky, LU, QR, Hermitian eigenvalues and the SVD.

use super::{Operand, Shape, adjoint, column_mut, lower, map, power_of_two, substitute, upper};
use super::{mirror_lower, multiply_lower, worth};
use crate::{LinalgError, Scalar};
use faer::{Accum, Mat, MatMut, MatRef, Par, c64};

/// faer's factorisations gain from threads only from about this order, later than products do.
const PARALLEL_ORDER: usize = 900;

fn factor_par(par: Par, order: usize) -> Par {
    if order < PARALLEL_ORDER { Par::Seq } else { par }
}

/// Overwrites the lower triangle of Hermitian `a` with its Cholesky factor.
pub fn cholesky<T: Scalar>(a: &mut Mat<T>, par: Par) -> Result<(), LinalgError> {
    let n = a.nrows();
    T::cholesky(a.as_mut(), factor_par(par, n))?;
    let finite = (0..n).all(|i| a[(i, i)].re().is_finite());
    if finite { Ok(()) } else { Err(LinalgError::NotFinite) }
}

/// Overwrites `rhs` with `(L·Lᴴ)⁻¹·rhs`.
pub fn cholesky_solve<T: Scalar>(factor: &Mat<T>, rhs: &mut [T]) {
    substitute(lower(factor), column_mut(rhs), Par::Seq);
    substitute(adjoint(lower(factor)), column_mut(rhs), Par::Seq);
}

/// Writes `(L·Lᴴ)⁻¹` to `out`, using `scratch` of the same size.
pub fn cholesky_inverse<T: Scalar>(
    out: &mut Mat<T>,
    factor: &Mat<T>,
    scratch: &mut Mat<T>,
    par: Par,
) {
    T::invert_lower(scratch.as_mut(), factor.as_ref(), worth(par, factor.nrows().pow(3) / 8));
    let root = lower(&*scratch);
    multiply_lower(out.as_mut(), Accum::Replace, adjoint(root), root, 1.0, par);
    mirror_lower(out.as_mut());
}

/// Cholesky with diagonal pivoting of a semidefinite matrix, in place on the lower triangle.
/// Returns the pivot order and how many columns of the factor are valid.
pub fn pivoted_cholesky<T: Scalar>(
    a: &mut Mat<T>,
    par: Par,
) -> Result<(Vec<usize>, usize), LinalgError> {
    let n = a.nrows();
    if (0..n).all(|i| a[(i, i)].re() == 0.0) {
        return Ok(((0..n).collect(), 0));
    }
    T::pivoted_cholesky(a.as_mut(), factor_par(par, n))
}

/// An LU factorisation with row pivoting.
pub struct Lu<T> {
    factors: Mat<T>,
    order: Vec<usize>,
}

impl<T: Scalar> Lu<T> {
    /// Factors square `a`. Fails only on a pivot that is exactly zero or not finite.
    pub fn new(mut a: Mat<T>, par: Par) -> Result<Self, LinalgError> {
        let n = a.nrows();
        let order = if n == 0 { Vec::new() } else { T::lu(a.as_mut(), factor_par(par, 2 * n)) };
        let regular = (0..n).all(|i| a[(i, i)].modulus().is_normal());
        if regular { Ok(Self { factors: a, order }) } else { Err(LinalgError::Singular) }
    }

    /// `a⁻¹·rhs`.
    pub fn solve(&self, rhs: MatRef<'_, T>, par: Par) -> Mat<T> {
        let mut out = Mat::from_fn(rhs.nrows(), rhs.ncols(), |i, j| rhs[(self.order[i], j)]);
        let unit = Operand { shape: Shape::UnitLower, ..Operand::from(&self.factors) };
        substitute(unit, out.as_mut(), par);
        substitute(upper(&self.factors), out.as_mut(), par);
        out
    }

    /// `a⁻¹`.
    pub fn inverse(&self, par: Par) -> Mat<T> {
        self.solve(Mat::identity(self.order.len(), self.order.len()).as_ref(), par)
    }
}

/// A Householder factorisation `a[:, order] = Q·R`.
pub struct Qr<T> {
    packed: Mat<T>,
    factor: Mat<T>,
    order: Vec<usize>,
}

impl<T: Scalar> Qr<T> {
    /// Without pivoting: `order` is the identity.
    pub fn new(a: Mat<T>, par: Par) -> Self {
        Self::factor(a, false, par)
    }

    /// With column pivoting, so that the diagonal of R falls and shows the rank.
    pub fn pivoted(a: Mat<T>, par: Par) -> Self {
        Self::factor(a, true, par)
    }

    fn factor(mut packed: Mat<T>, pivot: bool, par: Par) -> Self {
        let (m, n) = packed.shape();
        let (factor, order) = if m.min(n) == 0 || packed.norm_max() == 0.0 {
            (Mat::zeros(1, 0), (0..n).collect())
        } else {
            T::qr(packed.as_mut(), pivot, factor_par(par, 2 * m.min(n)))
        };
        Self { packed, factor, order }
    }

    /// The column order.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// The number of leading diagonal entries of R that exceed `threshold`.
    pub fn rank(&self, threshold: f64) -> usize {
        let size = self.packed.nrows().min(self.packed.ncols());
        (0..size).take_while(|&i| self.packed[(i, i)].modulus() > threshold).count()
    }

    /// The upper trapezoidal factor, with `min(rows, columns)` rows.
    pub fn r(&self) -> Mat<T> {
        let (m, n) = self.packed.shape();
        Mat::from_fn(m.min(n), n, |i, j| if i <= j { self.packed[(i, j)] } else { T::ZERO })
    }

    /// The square unitary factor.
    pub fn q(&self, par: Par) -> Mat<T> {
        let mut q = Mat::identity(self.packed.nrows(), self.packed.nrows());
        self.apply_q(q.as_mut(), par);
        q
    }

    /// Overwrites `to` with its product by that factor.
    pub fn apply_q(&self, to: MatMut<'_, T>, par: Par) {
        let count = self.factor.ncols();
        if count > 0 {
            let (basis, par) = (self.packed.subcols(0, count), factor_par(par, 2 * count));
            T::apply_q(basis, self.factor.as_ref(), to, par);
        }
    }
}

/// Runs a decomposition on `a` scaled to unit size, because faer's tolerances are partly absolute,
/// and scales the values back.
fn normalised<T: Scalar>(
    a: MatRef<'_, T>,
    decompose: impl FnOnce(MatRef<'_, T>) -> Result<faer::Col<T>, LinalgError>,
) -> Result<Vec<f64>, LinalgError> {
    if !a.is_all_finite() {
        return Err(LinalgError::NotFinite);
    }
    if a.nrows().min(a.ncols()) == 0 {
        return Ok(Vec::new());
    }
    let size = power_of_two(a.norm_max());
    let values = decompose(map(a, |value| value.times(1.0 / size)).as_ref())?;
    Ok(values.iter().map(|value| value.re() * size).collect())
}

fn eigh<T: Scalar>(
    a: MatRef<'_, T>,
    vectors: Option<MatMut<'_, T>>,
    par: Par,
) -> Result<Vec<f64>, LinalgError> {
    normalised(a, |a| T::eigh(a, vectors, factor_par(par, a.nrows())))
}

/// The eigenvalues of Hermitian `a`, ascending. The lower triangle is read.
pub fn hermitian_eigenvalues<T: Scalar>(
    a: MatRef<'_, T>,
    par: Par,
) -> Result<Vec<f64>, LinalgError> {
    eigh(a, None, par)
}

/// The eigenvalues of Hermitian `a`, ascending, and orthonormal eigenvectors.
pub fn hermitian_eigen<T: Scalar>(
    a: MatRef<'_, T>,
    par: Par,
) -> Result<(Vec<f64>, Mat<T>), LinalgError> {
    let mut vectors = Mat::zeros(a.nrows(), a.nrows());
    Ok((eigh(a, Some(vectors.as_mut()), par)?, vectors))
}

/// The singular values, descending.
pub fn singular_values<T: Scalar>(a: MatRef<'_, T>, par: Par) -> Result<Vec<f64>, LinalgError> {
    normalised(a, |a| T::svd(a, None, factor_par(par, a.nrows().min(a.ncols()))))
}

/// A thin singular value decomposition `a = u·diag(values)·vᴴ`.
pub struct Svd<T> {
    /// Left singular vectors.
    pub u: Mat<T>,
    /// Singular values, descending.
    pub values: Vec<f64>,
    /// Right singular vectors.
    pub v: Mat<T>,
}

impl<T: Scalar> Svd<T> {
    /// Decomposes `a`.
    pub fn new(a: MatRef<'_, T>, par: Par) -> Result<Self, LinalgError> {
        let size = a.nrows().min(a.ncols());
        let (mut u, mut v) = (Mat::zeros(a.nrows(), size), Mat::zeros(a.ncols(), size));
        let vectors = Some([u.as_mut(), v.as_mut()]);
        let values = normalised(a, |a| T::svd(a, vectors, factor_par(par, size)))?;
        Ok(Self { u, values, v })
    }
}

/// [`hermitian_eigen`] of a matrix held as complex. If it is `real`, so are the vectors.
pub fn hermitian_eigen_as(
    a: MatRef<'_, c64>,
    real: bool,
    par: Par,
) -> Result<(Vec<f64>, Mat<c64>), LinalgError> {
    if !real {
        return hermitian_eigen(a, par);
    }
    let (values, vectors) = hermitian_eigen::<f64>(super::convert(a).as_ref(), par)?;
    Ok((values, super::convert(vectors.as_ref())))
}
