//! The calls into faer, instantiated here once for `f64` and once for `c64`.
//!
//! faer's generic code is slow to compile. Behind this trait, other crates link to it instead of
//! instantiating it again.

use super::{Operand, Shape};
use crate::LinalgError;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::{llt, llt_pivoting};
use faer::linalg::matmul::{matmul_with_conj, triangular};
use faer::linalg::svd::ComputeSvdVectors;
use faer::linalg::{evd, householder, lu, qr, svd, triangular_inverse, triangular_solve};
use faer::{Accum, Col, Conj, Mat, MatMut, MatRef, Par, c64};

/// The non-generic entry points behind the functions of [`dense`](super).
#[doc(hidden)]
#[allow(missing_docs)]
pub trait Kernels: Sized {
    fn multiply(
        out: (MatMut<'_, Self>, Shape),
        accum: Accum,
        factors: [Operand<'_, Self>; 2],
        alpha: Self,
        par: Par,
    );
    fn substitute(triangle: Operand<'_, Self>, rhs: MatMut<'_, Self>, par: Par);
    fn invert_lower(out: MatMut<'_, Self>, lower: MatRef<'_, Self>, par: Par);
    fn cholesky(a: MatMut<'_, Self>, par: Par) -> Result<(), LinalgError>;
    fn pivoted_cholesky(a: MatMut<'_, Self>, par: Par) -> Result<(Vec<usize>, usize), LinalgError>;
    fn lu(a: MatMut<'_, Self>, par: Par) -> Vec<usize>;
    fn qr(a: MatMut<'_, Self>, pivot: bool, par: Par) -> (Mat<Self>, Vec<usize>);
    fn apply_q(basis: MatRef<'_, Self>, factor: MatRef<'_, Self>, to: MatMut<'_, Self>, par: Par);
    fn eigh(
        a: MatRef<'_, Self>,
        vectors: Option<MatMut<'_, Self>>,
        par: Par,
    ) -> Result<Col<Self>, LinalgError>;
    fn svd(
        a: MatRef<'_, Self>,
        vectors: Option<[MatMut<'_, Self>; 2]>,
        par: Par,
    ) -> Result<Col<Self>, LinalgError>;
}

macro_rules! kernels {
    ($t:ty) => {
        impl Kernels for $t {
            #[inline(never)]
            fn multiply(
                (out, shape): (MatMut<'_, Self>, Shape),
                accum: Accum,
                [a, b]: [Operand<'_, Self>; 2],
                alpha: Self,
                par: Par,
            ) {
                if [shape, a.shape, b.shape] == [Shape::Full; 3] {
                    matmul_with_conj(out, accum, a.view, a.conj, b.view, b.conj, alpha, par);
                } else {
                    let [shape, left, right] = [shape, a.shape, b.shape].map(Shape::structure);
                    triangular::matmul_with_conj(
                        out, shape, accum, a.view, left, a.conj, b.view, right, b.conj, alpha, par,
                    );
                }
            }

            #[inline(never)]
            fn substitute(t: Operand<'_, Self>, rhs: MatMut<'_, Self>, par: Par) {
                let solve = match t.shape {
                    Shape::Upper => triangular_solve::solve_upper_triangular_in_place_with_conj,
                    Shape::UnitLower => {
                        triangular_solve::solve_unit_lower_triangular_in_place_with_conj
                    }
                    _ => triangular_solve::solve_lower_triangular_in_place_with_conj,
                };
                solve(t.view, t.conj, rhs, par);
            }

            #[inline(never)]
            fn invert_lower(out: MatMut<'_, Self>, lower: MatRef<'_, Self>, par: Par) {
                triangular_inverse::invert_lower_triangular(out, lower, par);
            }

            #[inline(never)]
            fn cholesky(a: MatMut<'_, Self>, par: Par) -> Result<(), LinalgError> {
                let (exact, params) = (Default::default(), Default::default());
                let need = llt::factor::cholesky_in_place_scratch::<Self>(a.nrows(), par, params);
                let mut scratch = MemBuffer::new(need);
                llt::factor::cholesky_in_place(a, exact, par, MemStack::new(&mut scratch), params)
                    .map(drop)
                    .map_err(|_| LinalgError::NotPositiveDefinite)
            }

            #[inline(never)]
            fn pivoted_cholesky(
                a: MatMut<'_, Self>,
                par: Par,
            ) -> Result<(Vec<usize>, usize), LinalgError> {
                use llt_pivoting::factor::{cholesky_in_place, cholesky_in_place_scratch};
                let (n, params) = (a.nrows(), Default::default());
                let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
                let need = cholesky_in_place_scratch::<usize, Self>(n, par, params);
                let mut scratch = MemBuffer::new(need);
                let stack = MemStack::new(&mut scratch);
                let (info, _) = cholesky_in_place(a, &mut order, &mut inverse, par, stack, params)
                    .map_err(|_| LinalgError::NotPositiveDefinite)?;
                Ok((order, info.rank))
            }

            #[inline(never)]
            fn lu(a: MatMut<'_, Self>, par: Par) -> Vec<usize> {
                use lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
                let (n, params) = (a.nrows(), Default::default());
                let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
                let need = lu_in_place_scratch::<usize, Self>(n, n, par, params);
                let mut scratch = MemBuffer::new(need);
                lu_in_place(a, &mut order, &mut inverse, par, MemStack::new(&mut scratch), params);
                order
            }

            #[inline(never)]
            fn qr(a: MatMut<'_, Self>, pivot: bool, par: Par) -> (Mat<Self>, Vec<usize>) {
                let (m, n) = a.shape();
                let block = qr::no_pivoting::factor::recommended_block_size::<Self>(m, n);
                let mut factor = Mat::zeros(block, m.min(n));
                let mut order: Vec<usize> = (0..n).collect();
                if pivot {
                    use qr::col_pivoting::factor::{qr_in_place, qr_in_place_scratch};
                    let (mut inverse, params) = (order.clone(), Default::default());
                    let need = qr_in_place_scratch::<usize, Self>(m, n, block, par, params);
                    let mut scratch = MemBuffer::new(need);
                    let stack = MemStack::new(&mut scratch);
                    qr_in_place(a, factor.as_mut(), &mut order, &mut inverse, par, stack, params);
                } else {
                    use qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch};
                    let params = Default::default();
                    let need = qr_in_place_scratch::<Self>(m, n, block, par, params);
                    let mut scratch = MemBuffer::new(need);
                    qr_in_place(a, factor.as_mut(), par, MemStack::new(&mut scratch), params);
                }
                (factor, order)
            }

            #[inline(never)]
            fn apply_q(
                basis: MatRef<'_, Self>,
                factor: MatRef<'_, Self>,
                to: MatMut<'_, Self>,
                par: Par,
            ) {
                use householder::{
                    apply_block_householder_sequence_on_the_left_in_place_scratch as need,
                    apply_block_householder_sequence_on_the_left_in_place_with_conj as apply,
                };
                let mut scratch =
                    MemBuffer::new(need::<Self>(basis.nrows(), factor.nrows(), to.ncols()));
                apply(basis, factor, Conj::No, to, par, MemStack::new(&mut scratch));
            }

            #[inline(never)]
            fn eigh(
                a: MatRef<'_, Self>,
                vectors: Option<MatMut<'_, Self>>,
                par: Par,
            ) -> Result<Col<Self>, LinalgError> {
                use evd::ComputeEigenvectors::{No, Yes};
                let (n, params) = (a.nrows(), Default::default());
                let wanted = if vectors.is_some() { Yes } else { No };
                let need = evd::self_adjoint_evd_scratch::<Self>(n, wanted, par, params);
                let (mut scratch, mut values) = (MemBuffer::new(need), Col::zeros(n));
                let stack = MemStack::new(&mut scratch);
                evd::self_adjoint_evd(a, values.as_diagonal_mut(), vectors, par, stack, params)
                    .map_err(|_| LinalgError::NoConvergence)?;
                Ok(values)
            }

            #[inline(never)]
            fn svd(
                a: MatRef<'_, Self>,
                vectors: Option<[MatMut<'_, Self>; 2]>,
                par: Par,
            ) -> Result<Col<Self>, LinalgError> {
                let ((m, n), params) = (a.shape(), Default::default());
                let (wanted, u, v) = match vectors {
                    Some([u, v]) => (ComputeSvdVectors::Thin, Some(u), Some(v)),
                    None => (ComputeSvdVectors::No, None, None),
                };
                let need = svd::svd_scratch::<Self>(m, n, wanted, wanted, par, params);
                let (mut scratch, mut values) = (MemBuffer::new(need), Col::zeros(m.min(n)));
                let stack = MemStack::new(&mut scratch);
                svd::svd(a, values.as_diagonal_mut(), u, v, par, stack, params)
                    .map_err(|_| LinalgError::NoConvergence)?;
                Ok(values)
            }
        }
    };
}

kernels!(f64);
kernels!(c64);
