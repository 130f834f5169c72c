//! Arithmetic on a matrix in whichever form it is stored.

use super::{Matrix, Storage};
use crate::Result;
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::wide::{WideMat, WideRef};
use kyplet_linalg::{Scalar, dense};

/// A dense matrix for products in double-double. The user's own is not copied.
pub(crate) enum WideFactor {
    Shared(Matrix),
    Own(WideMat),
}

impl WideFactor {
    pub fn view(&self) -> WideRef<'_> {
        match self {
            Self::Own(own) => own.view(),
            Self::Shared(given) => match given.storage() {
                Storage::Dense { re, im } => {
                    WideRef::of_doubles((given.rows, given.cols), re, im.as_deref())
                }
                _ => unreachable!("only a dense matrix is shared"),
            },
        }
    }
}

impl Matrix {
    pub(crate) fn from_mat<T: Scalar>(a: MatRef<'_, T>) -> Result<Self> {
        Self::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].to_c64())
    }

    /// A dense copy; a real `T` keeps the real part.
    pub(crate) fn to_mat<T: Scalar>(&self) -> Mat<T> {
        let mut out = Mat::zeros(self.rows, self.cols);
        self.add_to(&mut out, 1.0);
        out
    }

    /// The matrix as a factor of products in double-double.
    pub(crate) fn to_wide(&self) -> WideFactor {
        match self.storage() {
            Storage::Dense { .. } => WideFactor::Shared(self.clone()),
            _ => WideFactor::Own(WideMat::from_mat(self.to_mat::<c64>().as_ref())),
        }
    }

    /// `|self|·right`, entry by entry.
    pub(crate) fn moduli_times(&self, right: &Mat<f64>, par: Par) -> Mat<f64> {
        match self.storage() {
            Storage::Dense { .. } => self.to_wide().view().moduli_times(right.as_ref(), par),
            Storage::Sparse(entries) => {
                let mut out = Mat::zeros(self.rows, right.ncols());
                for &(i, j, size) in entries {
                    let size = size.modulus();
                    (0..right.ncols()).for_each(|k| out[(i, k)] += size * right[(j, k)]);
                }
                out
            }
            _ if self.is_real => {
                dense::product(&dense::moduli(self.to_mat::<f64>().as_ref()), right, par)
            }
            _ => dense::product(&dense::moduli(self.to_mat::<c64>().as_ref()), right, par),
        }
    }

    /// `out += weight·self`.
    pub(crate) fn add_to<T: Scalar>(&self, out: &mut Mat<T>, weight: f64) {
        match self.storage() {
            Storage::Dense { re, im } => {
                for (part, unit) in [(Some(re), c64::ONE), (im.as_ref(), c64::I)] {
                    let (Some(part), unit) = (part, T::from_c64(unit * weight)) else { continue };
                    for (j, column) in part.chunks_exact(self.rows.max(1)).enumerate() {
                        let sums = out.col_as_slice_mut(j).iter_mut();
                        sums.zip(column).for_each(|(sum, &value)| *sum += unit.times(value));
                    }
                }
            }
            Storage::Packed(packed) => packed.add_to(out, weight),
            Storage::Sparse(entries) => {
                entries.iter().for_each(|&(i, j, v)| out[(i, j)] += T::from_c64(v * weight));
            }
            Storage::LowRank { factor, weights } => {
                let u = factor.to_mat::<c64>();
                let scaled = Mat::from_fn(u.nrows(), u.ncols(), |i, k| u[(i, k)] * weights[k]);
                let full = dense::product(&scaled, dense::adjoint(&u), Par::Seq);
                dense::add_scaled(out, weight, &dense::convert(full.as_ref()));
            }
        }
    }

    /// `self·right`.
    pub(crate) fn times(&self, right: &Mat<c64>, par: Par) -> Mat<c64> {
        match self.storage() {
            Storage::Dense { re, im: None } => dense::mixed_product(
                MatRef::from_column_major_slice(re, self.rows, self.cols),
                right.as_ref(),
                par,
            ),
            Storage::Packed(_) => {
                dense::mixed_product(self.to_mat::<f64>().as_ref(), right.as_ref(), par)
            }
            Storage::Dense { .. } => dense::product(&self.to_mat(), right, par),
            Storage::Sparse(entries) => {
                let mut out = Mat::zeros(self.rows, right.ncols());
                for k in 0..right.ncols() {
                    entries.iter().for_each(|&(i, j, value)| out[(i, k)] += value * right[(j, k)]);
                }
                out
            }
            Storage::LowRank { factor, weights } => {
                let inner = dense::product(dense::adjoint(&factor.to_mat()), right, par);
                factor.times(&dense::rescaled(inner.as_ref(), |k| weights[k], |_| 1.0), par)
            }
        }
    }
}
