//! Complex bases that a real matrix gives: its complex Schur vectors, and its eigenvectors.
//!
//! Each is `R·G` for a real R, where G mixes the two columns of each conjugate pair. Kept so, it takes
//! half the memory, and a product with it half the time.

use crate::dense::{self, adjoint, mixed_product, product};
use crate::small::reciprocal;
use crate::{Scalar, parallel, solve_quasi_triangular, solve_shifted};
use faer::{Mat, MatMut, MatRef, Par, c64};

/// Eigenvectors are taken this many at a time, so that no other matrix of their size is needed.
const PANEL: usize = 64;

/// A 2×2 block on the diagonal of G, by rows, and the first of its places.
#[derive(Clone, Copy, Debug)]
pub struct Mix {
    pub(super) first: usize,
    pub(super) block: [[c64; 2]; 2],
}

impl Mix {
    /// `block·x`.
    #[inline(always)]
    pub(super) fn times(&self, [x, y]: [c64; 2]) -> [c64; 2] {
        self.block.map(|[a, b]| a * x + b * y)
    }

    /// `x·block` for a row x.
    #[inline(always)]
    pub(super) fn after(&self, [x, y]: [c64; 2]) -> [c64; 2] {
        let [[a, b], [c, d]] = self.block;
        [x * a + y * c, x * b + y * d]
    }

    pub(super) fn adjoint(&self) -> Self {
        let [[a, b], [c, d]] = self.block.map(|row| row.map(|entry| entry.conj()));
        Self { first: self.first, block: [[a, c], [b, d]] }
    }

    fn inverse(&self) -> Self {
        let [[a, b], [c, d]] = self.block;
        let scale = reciprocal(a * d - b * c);
        Self { first: self.first, block: [[d * scale, -b * scale], [-c * scale, a * scale]] }
    }
}

/// Multiplies `a` on the left by these blocks, as far as it has their rows.
pub(super) fn mix_rows(mixes: &[Mix], a: MatMut<'_, c64>) {
    let mixes = &mixes[..mixes.partition_point(|mix| mix.first + 1 < a.nrows())];
    for mut column in a.col_iter_mut() {
        for mix in mixes {
            let k = mix.first;
            [column[k], column[k + 1]] = mix.times([column[k], column[k + 1]]);
        }
    }
}

/// The block that has column `k`.
fn mix_at(mixes: &[Mix], k: usize) -> Option<&Mix> {
    mixes.get(mixes.partition_point(|mix| mix.first + 1 < k)).filter(|mix| mix.first <= k)
}

/// A complex matrix whose columns go with the eigenvalues of some other matrix.
#[derive(Clone, Debug)]
pub enum Basis {
    /// R and the blocks of G, from the top.
    Real(Mat<f64>, Vec<Mix>),
    /// The matrix as it is.
    Complex(Mat<c64>),
}

/// `t·Y = Y·diag(t)` for a triangular t, in the coordinates of its Schur vectors Z.
pub struct Eigenvectors {
    /// `Z·Y`, with its rows scaled. The columns of a conjugate pair are conjugate.
    pub vectors: Basis,
    /// `Y⁻¹·b`.
    pub coordinates: Mat<c64>,
    /// The largest length of a column of Y that has one on the diagonal.
    pub condition: f64,
}

impl Basis {
    /// `self·right`.
    pub fn times(&self, right: MatRef<'_, c64>, par: Par) -> Mat<c64> {
        match self {
            Self::Complex(own) => product(own, right, par),
            Self::Real(own, mixes) => {
                let mut mixed = right.to_owned();
                mix_rows(mixes, mixed.as_mut());
                mixed_product(own.as_ref(), mixed.as_ref(), par)
            }
        }
    }

    /// `selfᴴ·right`.
    pub fn adjoint_times(&self, right: MatRef<'_, c64>, par: Par) -> Mat<c64> {
        match self {
            Self::Complex(own) => product(adjoint(own), right, par),
            Self::Real(own, mixes) => {
                let mut out = mixed_product(own.transpose(), right, par);
                mix_rows(&Vec::from_iter(mixes.iter().map(Mix::adjoint)), out.as_mut());
                out
            }
        }
    }

    /// `(e·self)⁻ᴴ`, for an `e` that is real if these vectors are. None is the identity.
    pub fn dual(&self, e: Option<&Mat<c64>>, par: Par) -> Option<Self> {
        fn dual<T: Scalar>(own: &Mat<T>, e: Option<&Mat<c64>>, par: Par) -> Option<Mat<T>> {
            let image = e.map(|e| product(&dense::convert(e.as_ref()), own, par));
            let turned = dense::conjugate_transpose(image.as_ref().unwrap_or(own).as_ref());
            Some(dense::Lu::new(turned, par).ok()?.inverse(par))
        }
        Some(match self {
            Self::Complex(own) => Self::Complex(dual(own, e, par)?),
            Self::Real(own, mixes) => Self::Real(
                dual(own, e, par)?,
                mixes.iter().map(|mix| mix.inverse().adjoint()).collect(),
            ),
        })
    }

    /// `self·m·selfᴴ` for a Hermitian `m`. Its imaginary part may be left out unless it `is_complex`.
    pub fn outer(&self, mut m: Mat<c64>, is_complex: bool, par: Par) -> Mat<c64> {
        let (Self::Real(own, mixes), false) = (self, is_complex) else {
            return self.times(
                dense::conjugate_transpose(self.times(m.as_ref(), par).as_ref()).as_ref(),
                par,
            );
        };
        mix_rows(mixes, m.as_mut());
        for mix in mixes.iter().map(Mix::adjoint) {
            let k = mix.first;
            (0..m.nrows())
                .for_each(|i| [m[(i, k)], m[(i, k + 1)]] = mix.after([m[(i, k)], m[(i, k + 1)]]));
        }
        let real = dense::convert::<c64, f64>(m.as_ref());
        dense::convert(dense::congruence(real.as_ref(), own.transpose(), par).as_ref())
    }

    /// The listed columns, with `f` applied to each entry.
    pub fn columns<U>(&self, columns: &[usize], f: impl Fn(c64) -> U) -> Mat<U> {
        match self {
            Self::Complex(own) => {
                Mat::from_fn(own.nrows(), columns.len(), |i, j| f(own[(i, columns[j])]))
            }
            Self::Real(own, mixes) => {
                let source = |&k: &usize| match mix_at(mixes, k) {
                    Some(&Mix { first, block }) => {
                        [0, 1].map(|row| (own.col_as_slice(first + row), block[row][k - first]))
                    }
                    None => [c64::ONE, c64::ZERO].map(|weight| (own.col_as_slice(k), weight)),
                };
                let sources = Vec::from_iter(columns.iter().map(source));
                Mat::from_fn(own.nrows(), columns.len(), |i, j| {
                    let [(x, a), (y, b)] = sources[j];
                    f(a * x[i] + b * y[i])
                })
            }
        }
    }

    /// Whether column `k` is the first of a conjugate pair.
    pub fn starts_pair(&self, k: usize) -> bool {
        matches!(self, Self::Real(_, mixes) if mix_at(mixes, k).is_some_and(|mix| mix.first == k))
    }

    /// The eigenvectors, if these are the Schur vectors of `t`. If they are real, so must `self·b` be.
    /// `None` if the eigenvectors are dependent.
    pub fn eigenvectors(
        &self,
        (t, b): (MatRef<'_, c64>, MatRef<'_, c64>),
        scales: &[f64],
        par: Par,
    ) -> Option<Eigenvectors> {
        match self {
            Self::Complex(z) => {
                let (x, coordinates, condition) = eigenvectors((z, &[]), (t, b), scales, par)?;
                Some(Eigenvectors { vectors: Self::Complex(x), coordinates, condition })
            }
            Self::Real(z, mixes) => {
                let (x, mut coordinates, condition) =
                    eigenvectors((z, mixes), (t, b), scales, par)?;
                let block = [[c64::ONE, c64::ONE], [-c64::I, c64::I]];
                let pairs = Vec::from_iter(mixes.iter().map(|mix| Mix { block, ..*mix }));
                mix_rows(&Vec::from_iter(pairs.iter().map(Mix::inverse)), coordinates.as_mut());
                Some(Eigenvectors { vectors: Self::Real(x, pairs), coordinates, condition })
            }
        }
    }
}

/// The parts of [`Eigenvectors`], where a conjugate pair has the real and the imaginary part of its second
/// vector. That is the longer of the two.
fn eigenvectors<T: Scalar>(
    (z, mixes): (&Mat<T>, &[Mix]),
    (t, b): (MatRef<'_, c64>, MatRef<'_, c64>),
    scales: &[f64],
    par: Par,
) -> Option<(Mat<T>, Mat<c64>, f64)> {
    // A step of inverse iteration from each unit vector gives the triangle's eigenvectors.
    let (n, offset) = (t.nrows(), 4.0 * f64::EPSILON * t.norm_max());
    let source = |k: usize| mix_at(mixes, k).map_or(k, |mix| mix.first + 1);
    let mut x = Mat::<T>::zeros(n, n);
    let lengths = parallel::each_panel(x.as_mut(), PANEL, par, n * n, |first, mut out, par| {
        let mut own = Vec::from_iter((first..first + out.ncols()).map(source));
        own.dedup();
        let end = own[own.len() - 1] + 1;
        let shifts = Vec::from_iter(own.iter().map(|&k| (t[(k, k)] + offset, c64::ONE)));
        let mut y = Mat::from_fn(end, own.len(), |i, j| (f64::from(i == own[j]) * offset).into());
        solve_shifted(t.get(..end, ..end), &shifts, y.as_mut(), par);
        let length = dense::largest(y.col_iter().map(|column| column.norm_l2()));
        mix_rows(mixes, y.as_mut());
        for (k, column) in (first..).zip(out.as_mut().col_iter_mut()) {
            let is_imaginary = mix_at(mixes, k).is_some_and(|mix| mix.first < k);
            let values = y.col_as_slice(own.partition_point(|&other| other < k));
            for (entry, value) in column.iter_mut().zip(values) {
                *entry = if is_imaginary { T::real(value.im) } else { T::from_c64(*value) };
            }
        }
        length
    });
    let mut mixed = b.to_owned();
    mix_rows(mixes, mixed.as_mut());
    let mut coordinates = dense::convert::<c64, T>(mixed.as_ref());
    solve_quasi_triangular(x.as_ref(), coordinates.as_mut(), par).ok()?;
    parallel::each_panel(x.as_mut(), PANEL, par, n * n, |first, mut y, par| {
        let end = n.min(first + y.ncols() + 1);
        let image = product(z.subcols(0, end), y.as_ref().subrows(0, end), par);
        y.copy_from(dense::rescaled(image.as_ref(), |i| scales[i], |_| 1.0));
    });
    Some((x, dense::convert(coordinates.as_ref()), dense::largest(lengths)))
}
