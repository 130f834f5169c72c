//! Matrix products and triangular solves.

use crate::{Scalar, parallel};
use faer::linalg::matmul::triangular::BlockStructure;
use faer::mat::AsMatRef;
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par, c64, unzip, zip};

/// Below this many multiplications, waking a second thread costs more than it saves.
const PARALLEL_WORK: usize = 1 << 23;

/// The fewest right-hand sides that repay a thread.
const LEAST_COLUMNS: usize = 48;

/// `par` for a job of about `work` multiplications that repays threads, and sequential otherwise.
pub fn worth(par: Par, work: usize) -> Par {
    if work < PARALLEL_WORK { Par::Seq } else { par }
}

/// Which entries of a matrix are read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// All of them.
    Full,
    /// The lower triangle.
    Lower,
    /// The strict lower triangle, under an implied diagonal of ones.
    UnitLower,
    /// The upper triangle.
    Upper,
}

impl Shape {
    pub(super) fn structure(self) -> BlockStructure {
        match self {
            Self::Full => BlockStructure::Rectangular,
            Self::Lower => BlockStructure::TriangularLower,
            Self::UnitLower => BlockStructure::UnitTriangularLower,
            Self::Upper => BlockStructure::TriangularUpper,
        }
    }
}

/// A factor of a product: a matrix, perhaps conjugated, perhaps triangular.
#[derive(Clone, Copy)]
pub struct Operand<'a, T> {
    pub(super) view: MatRef<'a, T>,
    pub(super) conj: Conj,
    pub(super) shape: Shape,
}

impl<'a, T> From<MatRef<'a, T>> for Operand<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self { view, conj: Conj::No, shape: Shape::Full }
    }
}

impl<'a, T> From<&'a Mat<T>> for Operand<'a, T> {
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.as_mat_ref().into()
    }
}

/// The conjugate transpose of `a`, without a copy.
pub fn adjoint<'a, T: 'a>(a: impl Into<Operand<'a, T>>) -> Operand<'a, T> {
    let a = a.into();
    let shape = match a.shape {
        Shape::Lower => Shape::Upper,
        Shape::Upper => Shape::Lower,
        Shape::Full => Shape::Full,
        Shape::UnitLower => unreachable!("only LU solves use a unit triangle"),
    };
    Operand { view: a.view.transpose(), conj: a.conj.compose(Conj::Yes), shape }
}

/// The lower triangle of square `a`.
pub fn lower<'a, T: 'a>(a: impl Into<Operand<'a, T>>) -> Operand<'a, T> {
    Operand { shape: Shape::Lower, ..a.into() }
}

/// The upper triangle of square `a`.
pub fn upper<'a, T: 'a>(a: impl Into<Operand<'a, T>>) -> Operand<'a, T> {
    Operand { shape: Shape::Upper, ..a.into() }
}

fn dispatch<T: Scalar>(
    out: (MatMut<'_, T>, Shape),
    accum: Accum,
    factors: [Operand<'_, T>; 2],
    alpha: f64,
    par: Par,
) {
    let par = worth(par, out.0.nrows() * out.0.ncols() * factors[0].view.ncols());
    T::multiply(out, accum, factors, T::real(alpha), par);
}

/// `out = alpha·a·b`, or `out += alpha·a·b`.
pub fn multiply<'a, T: Scalar>(
    out: MatMut<'_, T>,
    accum: Accum,
    a: impl Into<Operand<'a, T>>,
    b: impl Into<Operand<'a, T>>,
    alpha: f64,
    par: Par,
) {
    dispatch((out, Shape::Full), accum, [a.into(), b.into()], alpha, par);
}

/// [`multiply`] for the lower triangle of `out`, at half the cost. Entries above it may be spoilt.
///
/// The factors must not both be upper triangular: faer 0.24 drops their conjugation.
pub fn multiply_lower<'a, T: Scalar>(
    out: MatMut<'_, T>,
    accum: Accum,
    a: impl Into<Operand<'a, T>>,
    b: impl Into<Operand<'a, T>>,
    alpha: f64,
    par: Par,
) {
    let factors = [a.into(), b.into()];
    debug_assert!(factors.iter().any(|factor| factor.shape != Shape::Upper));
    dispatch((out, Shape::Lower), accum, factors, alpha, par);
}

/// `a·b` as a new matrix.
pub fn product<'a, T: Scalar>(
    a: impl Into<Operand<'a, T>>,
    b: impl Into<Operand<'a, T>>,
    par: Par,
) -> Mat<T> {
    let (a, b) = (a.into(), b.into());
    let mut out = Mat::zeros(a.view.nrows(), b.view.ncols());
    multiply(out.as_mut(), Accum::Replace, a, b, 1.0, par);
    out
}

/// `vᴴ·m·v`.
pub fn congruence<T: Scalar>(m: MatRef<'_, T>, v: MatRef<'_, T>, par: Par) -> Mat<T> {
    product(adjoint(v), &product(m, v, par), par)
}

/// `a·x` for a vector `x`.
pub fn apply<'a, T: Scalar>(a: impl Into<Operand<'a, T>>, x: &'a [T]) -> Vec<T> {
    let a = a.into();
    let mut out = vec![T::ZERO; a.view.nrows()];
    multiply(column_mut(&mut out), Accum::Replace, a, column(x), 1.0, Par::Seq);
    out
}

/// Overwrites `rhs` with `triangle⁻¹·rhs`, for an operand from [`lower`] or [`upper`].
pub fn substitute<T: Scalar>(triangle: Operand<'_, T>, mut rhs: MatMut<'_, T>, par: Par) {
    debug_assert!(triangle.shape != Shape::Full);
    if rhs.ncols() == 1
        && super::vector_solve::applies(triangle)
        && let Some(x) = rhs.as_mut().col_mut(0).try_as_col_major_mut()
    {
        return super::vector_solve::solve(triangle, x.as_slice_mut());
    }
    let par = worth(par, rhs.nrows() * rhs.nrows() * rhs.ncols() / 4);
    // Threads gain more from columns of their own than from sharing each product.
    let width = rhs.ncols().div_ceil(par.degree()).next_multiple_of(8).max(LEAST_COLUMNS);
    if width >= rhs.ncols() {
        return T::substitute(triangle, rhs, par);
    }
    let work = rhs.nrows().pow(2) / 2;
    parallel::each_panel(rhs, width, par, work, |_, own, par| T::substitute(triangle, own, par));
}

/// A slice as a one-column matrix.
pub fn column<T>(values: &[T]) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

/// A mutable slice as a one-column matrix.
pub fn column_mut<T>(values: &mut [T]) -> MatMut<'_, T> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

/// `a·b` for complex `b`. A real `a` costs two real products, not four.
pub fn mixed_product<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, c64>, par: Par) -> Mat<c64> {
    if T::COMPLEX {
        return product(&super::convert::<T, c64>(a), b, par);
    }
    let (count, mut parts) = (b.ncols(), Mat::<T>::zeros(b.nrows(), 2 * b.ncols()));
    let (re, im) = parts.split_at_col_mut(count);
    zip!(re, im, b).for_each(|unzip!(re, im, b)| (*re, *im) = (T::real(b.re), T::real(b.im)));
    let image = product(a, &parts, par);
    let (re, im) = image.split_at_col(count);
    zip!(re, im).map(|unzip!(re, im)| c64::new(re.re(), im.re()))
}
