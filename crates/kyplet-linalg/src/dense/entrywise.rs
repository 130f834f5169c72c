//! Operations that cost one pass over a matrix or a vector.

use crate::Scalar;
use faer::{Mat, MatMut, MatRef};

/// The side of the tiles in which a matrix meets its transpose, so that both stay in cache.
const TILE: usize = 32;

/// The bytes of a cache line.
const LINE: usize = 64;

/// The orders at which one matrix fits in a core's cache, but those of many constraints do not.
pub const CACHED_ORDERS: std::ops::Range<usize> = 48..256;

/// Reads matrices of those orders into the cache. A straight run through memory is quicker than the
/// misses of a product or a substitution that meets them cold.
pub fn prefetch<T: Scalar, const N: usize>(matrices: [&Mat<T>; N]) {
    let mut bits = 0;
    for a in matrices.into_iter().filter(|a| CACHED_ORDERS.contains(&a.nrows().max(a.ncols()))) {
        for j in 0..a.ncols() {
            let lines = a.col_as_slice(j).iter().step_by(LINE / size_of::<T>());
            bits = lines.fold(bits, |bits, entry| bits ^ entry.re().to_bits());
        }
    }
    std::hint::black_box(bits);
}

/// Reads runs that lie apart in memory into the cache, side by side. A loop that computes as it reads
/// would wait for the start of each in turn.
#[inline]
pub fn prefetch_runs(runs: &[&[f64]]) {
    let lines = (0..runs.iter().map(|run| run.len()).max().unwrap_or(0)).step_by(LINE / 8);
    let read = |at: usize| runs.iter().filter_map(move |run| run.get(at));
    std::hint::black_box(lines.flat_map(read).fold(0, |bits, entry| bits ^ entry.to_bits()));
}

/// `a` with `f` applied to each entry.
pub fn map<T: Copy, U>(a: MatRef<'_, T>, f: impl Fn(T) -> U) -> Mat<U> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| f(a[(i, j)]))
}

/// `a` in another number type; a real type keeps the real part.
pub fn convert<T: Scalar, U: Scalar>(a: MatRef<'_, T>) -> Mat<U> {
    map(a, |value| U::from_c64(value.to_c64()))
}

/// The same for an owned matrix, which is not copied if it has that type.
pub fn converted<T: Scalar, U: Scalar>(mut a: Mat<T>) -> Mat<U> {
    match (&mut a as &mut dyn std::any::Any).downcast_mut() {
        Some(same) => std::mem::replace(same, Mat::new()),
        None => convert(a.as_ref()),
    }
}

/// The absolute values of the entries.
pub fn moduli<T: Scalar>(a: MatRef<'_, T>) -> Mat<f64> {
    map(a, T::modulus)
}

/// `alpha·a + beta·b`.
pub fn combine<T: Scalar>(alpha: T, a: MatRef<'_, T>, beta: T, b: MatRef<'_, T>) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| alpha * a[(i, j)] + beta * b[(i, j)])
}

/// `alpha·I + beta·a`.
pub fn shifted<T: Scalar>(alpha: T, beta: T, a: MatRef<'_, T>) -> Mat<T> {
    let mut out = map(a, |value| beta * value);
    (0..a.nrows()).for_each(|i| out[(i, i)] += alpha);
    out
}

/// The blocks side by side.
pub fn beside<T: Scalar>(blocks: &[MatRef<'_, T>]) -> Mat<T> {
    let rows = blocks.first().map_or(0, |block| block.nrows());
    let mut out = Mat::zeros(rows, blocks.iter().map(|block| block.ncols()).sum());
    let mut at = 0;
    for block in blocks {
        out.as_mut().subcols_mut(at, block.ncols()).copy_from(block);
        at += block.ncols();
    }
    out
}

/// The blocks one above another.
pub fn stacked<T: Scalar>(blocks: &[MatRef<'_, T>]) -> Mat<T> {
    let cols = blocks.first().map_or(0, |block| block.ncols());
    let mut out = Mat::zeros(blocks.iter().map(|block| block.nrows()).sum(), cols);
    let mut at = 0;
    for block in blocks {
        out.as_mut().subrows_mut(at, block.nrows()).copy_from(block);
        at += block.nrows();
    }
    out
}

/// The listed columns of `a`.
pub fn select_columns<T: Copy>(a: MatRef<'_, T>, columns: &[usize]) -> Mat<T> {
    Mat::from_fn(a.nrows(), columns.len(), |i, j| a[(i, columns[j])])
}

/// Calls `visit(i, j)` for each `i ≥ j` below `n`, tile by tile.
#[inline]
pub fn for_lower(n: usize, mut visit: impl FnMut(usize, usize)) {
    for left in (0..n).step_by(TILE) {
        for top in (left..n).step_by(TILE) {
            for j in left..n.min(left + TILE) {
                (top.max(j)..n.min(top + TILE)).for_each(|i| visit(i, j));
            }
        }
    }
}

/// Calls `meet` on each entry below the diagonal and its mirror image, and makes the diagonal real. The
/// upper triangle is walked in a few straight runs at once, since it is the less likely to be in cache.
#[inline(always)]
fn for_mirrored<T: Scalar>(mut a: MatMut<'_, T>, meet: impl Fn(&mut T, &mut T)) {
    const RUNS: usize = 8;
    let n = a.nrows();
    for first in (0..n).step_by(RUNS) {
        let mut done = 0;
        if let Some(a) = a.as_mut().try_as_col_major_mut().filter(|_| first + RUNS <= n) {
            let (left, right) = a.split_at_col_mut(first);
            let mut runs = right.col_iter_mut().map(|column| &mut column.as_slice_mut()[..first]);
            let mut runs: [_; RUNS] = std::array::from_fn(|_| runs.next().unwrap_or_default());
            for (j, column) in left.col_iter_mut().enumerate() {
                let below = &mut column.as_slice_mut()[first..first + RUNS];
                below.iter_mut().zip(&mut runs).for_each(|(below, run)| meet(below, &mut run[j]));
            }
            done = first;
        }
        for i in first..n.min(first + RUNS) {
            for j in done..i {
                let (mut below, mut above) = (a[(i, j)], a[(j, i)]);
                meet(&mut below, &mut above);
                (a[(i, j)], a[(j, i)]) = (below, above);
            }
            a[(i, i)] = T::real(a[(i, i)].re());
        }
    }
}

/// Makes `a` Hermitian by copying its lower triangle upwards.
pub fn mirror_lower<T: Scalar>(a: MatMut<'_, T>) {
    for_mirrored(a, |below, above| *above = below.conjugate());
}

/// Replaces `a` by `(a + aᴴ)/2`.
pub fn hermitian_part<T: Scalar>(a: MatMut<'_, T>) {
    for_mirrored(a, |below, above| {
        *below = (*below + above.conjugate()).times(0.5);
        *above = below.conjugate();
    });
}

/// `Re(aᴴb)`.
#[inline]
pub fn dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    // Independent partial sums let the compiler vectorise.
    const LANES: usize = 8;
    debug_assert_eq!(a.len(), b.len());
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane].inner(b[lane]));
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a.inner(*b)).sum::<f64>()
}

/// `Σ|a_i·b_i|`: the size of a dot product's terms, against which its rounding is judged.
#[inline]
pub fn absolute_dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += (a[lane] * b[lane]).abs());
    }
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| (a * b).abs())).sum()
}

/// `Re tr(aᴴb)`.
pub fn trace_product<T: Scalar>(a: &Mat<T>, b: &Mat<T>) -> f64 {
    (0..a.ncols()).map(|j| dot(a.col_as_slice(j), b.col_as_slice(j))).sum()
}

/// `y += alpha·x`.
#[inline]
pub fn axpy<T: Scalar>(y: &mut [T], alpha: f64, x: &[T]) {
    debug_assert_eq!(x.len(), y.len());
    y.iter_mut().zip(x).for_each(|(y, x)| *y += x.times(alpha));
}

/// `y += Σ weights[j]·columns[j]`, in one pass over `y`.
#[inline(always)]
pub(crate) fn accumulate<T: Scalar, const N: usize>(
    y: &mut [T],
    mut columns: [&[T]; N],
    weights: [T; N],
) {
    // Equal lengths let the compiler drop the bounds checks.
    for j in 0..N {
        columns[j] = &columns[j][..y.len()];
    }
    for i in 0..y.len() {
        let mut sum = y[i];
        for j in 0..N {
            sum += columns[j][i] * weights[j];
        }
        y[i] = sum;
    }
}

/// `y += alpha·x` for matrices.
pub fn add_scaled<T: Scalar>(y: &mut Mat<T>, alpha: f64, x: &Mat<T>) {
    (0..x.ncols()).for_each(|j| axpy(y.col_as_slice_mut(j), alpha, x.col_as_slice(j)));
}

/// The largest absolute value: zero if there is none, NaN if any is NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    let larger = |most: f64, v: f64| if v.abs() > most || v.is_nan() { v.abs() } else { most };
    values.into_iter().fold(0.0, larger)
}

/// The same for a slice, in a form that vectorises: the bits of absolute values are in their order, below NaN's.
#[inline(always)]
pub fn most(values: &[f64]) -> f64 {
    f64::from_bits(values.iter().fold(0, |most, value| most.max(value.abs().to_bits())))
}

/// The power of two nearest to `size`, which scales without rounding. One if `size` is zero or not
/// finite.
pub fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { size.abs().log2().round().clamp(-1000.0, 1000.0).exp2() } else { 1.0 }
}

/// Column `j` of a view into an owned matrix, as a slice.
#[inline]
pub fn column_of<T>(a: MatRef<'_, T>, j: usize) -> &[T] {
    a.col(j).try_as_col_major().expect("owned matrices are column-major").as_slice()
}

/// The same, to be changed.
#[inline]
pub fn column_of_mut<T>(a: MatMut<'_, T>, j: usize) -> &mut [T] {
    a.col_mut(j).try_as_col_major_mut().expect("owned matrices are column-major").as_slice_mut()
}

/// Scales d for which each row of the symmetric `magnitudes[(i, j)] / (d_i·d_j)` has largest entry about one.
pub fn equilibrate(magnitudes: &Mat<f64>) -> Vec<f64> {
    // Each sweep halves the logarithm of the imbalance.
    const SWEEPS: usize = 8;
    let n = magnitudes.nrows();
    let fallback = power_of_two(magnitudes.norm_max());
    let diagonal = (0..n).map(|i| magnitudes[(i, i)]);
    let mut scales: Vec<f64> =
        diagonal.map(|d| if d > 0.0 { d } else { fallback }.sqrt()).collect();
    for _ in 0..SWEEPS {
        let rescaled = (0..n).map(|j| {
            let column = magnitudes.col_as_slice(j).iter().zip(&scales);
            let most = largest(column.map(|(entry, scale)| entry / scale));
            if most > 0.0 { (most * scales[j]).sqrt() } else { scales[j] }
        });
        scales = rescaled.collect();
    }
    scales
}

/// `diag(rows)·a·diag(columns)`, with the factors given by index.
pub fn rescaled<T: Scalar>(
    a: MatRef<'_, T>,
    rows: impl Fn(usize) -> f64,
    columns: impl Fn(usize) -> f64,
) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].times(rows(i) * columns(j)))
}

/// The conjugate transpose as a new matrix.
pub fn conjugate_transpose<T: Scalar>(a: MatRef<'_, T>) -> Mat<T> {
    map(a.transpose(), T::conjugate)
}

/// The geometric mean of the values that are finite and positive, if there are any.
pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let logs: Vec<f64> = values.into_iter().map(f64::ln).filter(|log| log.is_finite()).collect();
    (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
}

/// The lower median; zero if there are no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted = Vec::from_iter(values);
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len().saturating_sub(1) / 2).copied().unwrap_or(0.0)
}
