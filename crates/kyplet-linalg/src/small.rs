//! Kernels on a few numbers: norms, reflectors, 2×2 eigenproblems and Sylvester equations of order
//! at most two.
//!
//! Each scales its own data, so that callers need not. The formulas are those of Golub and Van
//! Loan, *Matrix Computations*, chapters 5 and 7.

use crate::Scalar;
use crate::dense::largest;
use faer::{MatRef, c64};
use std::ops::Range;

/// A sum of squares in this range has not overflowed, and underflow took nothing of weight from it.
const SAFE_SQUARES: Range<f64> = 1e-280..1e280;

/// `value / divisor`, also where the reciprocal of `divisor` would overflow.
#[inline(always)]
pub fn divided<T: Scalar>(value: T, divisor: f64) -> T {
    T::from_c64(c64::new(value.re() / divisor, value.im() / divisor))
}

/// The modulus within a factor of √2, without a square root.
#[inline(always)]
pub fn magnitude<T: Scalar>(value: T) -> f64 {
    if T::COMPLEX { value.re().abs() + value.im().abs() } else { value.re().abs() }
}

/// `1 / value`, with one division in the usual case.
#[inline(always)]
pub fn reciprocal<T: Scalar>(value: T) -> T {
    let square = value.modulus2();
    if T::COMPLEX && SAFE_SQUARES.contains(&square) {
        value.conjugate().times(1.0 / square)
    } else {
        T::ONE.over(value)
    }
}

/// The Euclidean norm of real numbers of any size.
#[inline]
pub fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if SAFE_SQUARES.contains(&squares) {
        return squares.sqrt();
    }
    let size = largest(values.clone());
    if size == 0.0 { 0.0 } else { size * values.map(|v| (v / size).powi(2)).sum::<f64>().sqrt() }
}

/// Divides `x` by a size, if its squares need that. Returns the size and the norm of what is left.
#[inline(always)]
fn rescale<T: Scalar>(x: &mut [T]) -> (f64, f64) {
    let squares = |x: &[T]| x.iter().map(|value| value.modulus2()).sum::<f64>();
    let sum = squares(x);
    if SAFE_SQUARES.contains(&sum) {
        return (1.0, sum.sqrt());
    }
    let size = largest(x.iter().map(|&value| magnitude(value)));
    if size == 0.0 {
        return (1.0, 0.0);
    }
    x.iter_mut().for_each(|value| *value = divided(*value, size));
    (size, squares(x).sqrt())
}

/// Scales `x` to unit length and returns its former length. Zero becomes the first unit vector.
#[inline(always)]
pub fn normalise<T: Scalar>(x: &mut [T]) -> f64 {
    let (size, length) = rescale(x);
    if length == 0.0 {
        x[0] = T::ONE;
    } else {
        x.iter_mut().for_each(|value| *value = divided(*value, length));
    }
    size * length
}

/// Overwrites `x` with `v`, where `v₀ = 1` and `(I − τvvᴴ)·x = βe₀`, and returns `(τ, β)`.
/// If `x` is a multiple of `e₀` already, `τ` is zero.
#[inline(always)]
pub fn reflector<T: Scalar>(x: &mut [T]) -> (f64, T) {
    if x[1..].iter().all(|&value| value == T::ZERO) {
        return (0.0, std::mem::replace(&mut x[0], T::ONE));
    }
    let (size, length) = rescale(x);
    let head = x[0].modulus();
    let phase = if T::COMPLEX && head.is_normal() {
        divided(x[0], head)
    } else {
        T::real(1f64.copysign(x[0].re()))
    };
    let factor = divided(phase.conjugate(), head + length);
    x[0] = T::ONE;
    x[1..].iter_mut().for_each(|value| *value *= factor);
    (1.0 + head / length, phase.times(-length * size))
}

/// The principal square root, with each part to high relative accuracy. The negative axis goes to
/// the positive imaginary one, whatever the sign of its zero.
pub fn square_root(value: c64) -> c64 {
    let major = (0.5 * value.modulus() + 0.5 * value.re.abs()).sqrt();
    if major == 0.0 {
        return c64::ZERO;
    }
    let minor = 0.5 * value.im / major;
    if value.re >= 0.0 {
        c64::new(major, minor)
    } else {
        c64::new(minor.abs(), if value.im < 0.0 { -major } else { major })
    }
}

/// The eigenvalues of a 2×2 block.
pub struct Pair {
    /// The upper one of a conjugate pair comes first; otherwise the second is the one nearer to the
    /// last diagonal entry.
    pub values: [c64; 2],
    /// An eigenvector for the first value, of any length.
    pub vector: [c64; 2],
    /// Whether the block is real and its eigenvalues are not.
    pub conjugate: bool,
}

impl Pair {
    /// For the block of `t` that starts at row and column `k`.
    pub fn new<T: Scalar>(t: MatRef<'_, T>, k: usize) -> Self {
        let [a, b, c, d] = [t[(k, k)], t[(k, k + 1)], t[(k + 1, k)], t[(k + 1, k + 1)]];
        let half_gap = (a - d).times(0.5);
        let size = magnitude(half_gap).max(magnitude(b).sqrt() * magnitude(c).sqrt());
        if size == 0.0 {
            let values = [a.to_c64(), d.to_c64()];
            return Self { values, vector: [c64::ZERO, c.to_c64()], conjugate: false };
        }
        let (gap, coupling) = (divided(half_gap, size), divided(b, size) * divided(c, size));
        let root = square_root((gap * gap + coupling).to_c64());
        let conjugate = !T::COMPLEX && root.im != 0.0;
        // The sign that avoids cancellation; `offset` is the first eigenvalue less d, over `size`.
        let gap = gap.to_c64();
        let offset = if gap.inner(root) < 0.0 { gap - root } else { gap + root };
        let values = if conjugate {
            let upper = c64::new(0.5 * (a + d).re(), root.im * size);
            [upper, upper.conj()]
        } else {
            let change = coupling.to_c64() / offset * size;
            [a.to_c64() + change, d.to_c64() - change]
        };
        Self { values, vector: [offset * size, c.to_c64()], conjugate }
    }
}

/// Solves `a·X + sign·X·b = c` for `a` and `b` of order one or two. Both `c` and `X` are packed by
/// columns. Pivots below `floor` are raised to it.
#[inline]
pub fn small_sylvester<T: Scalar>(
    (a, b): (MatRef<'_, T>, MatRef<'_, T>),
    sign: f64,
    c: [T; 4],
    floor: f64,
) -> [T; 4] {
    match (a.nrows(), b.nrows()) {
        (1, 1) => solve::<T, 1>(kronecker::<T, 1, 1>(a, b, sign), c, floor),
        (1, _) => solve::<T, 2>(kronecker::<T, 1, 2>(a, b, sign), c, floor),
        (_, 1) => solve::<T, 2>(kronecker::<T, 2, 2>(a, b, sign), c, floor),
        _ => solve::<T, 4>(kronecker::<T, 2, 4>(a, b, sign), c, floor),
    }
}

/// `I ⊗ a + sign·bᵀ ⊗ I`, of order `N`, for `a` of order `P`.
#[inline(always)]
fn kronecker<T: Scalar, const P: usize, const N: usize>(
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    sign: f64,
) -> [[T; N]; N] {
    let mut system = [[T::ZERO; N]; N];
    for j in 0..N / P {
        for i in 0..P {
            (0..P).for_each(|l| system[i + P * j][l + P * j] += a[(i, l)]);
            (0..N / P).for_each(|l| system[i + P * j][i + P * l] += b[(l, j)].times(sign));
        }
    }
    system
}

/// Gaussian elimination with row pivoting, whose growth is at most eight at these orders.
#[inline(always)]
fn solve<T: Scalar, const N: usize>(mut rows: [[T; N]; N], mut x: [T; 4], floor: f64) -> [T; 4] {
    for k in 0..N {
        for i in k + 1..N {
            if magnitude(rows[i][k]) > magnitude(rows[k][k]) {
                rows.swap(i, k);
                x.swap(i, k);
            }
        }
        let pivot = if magnitude(rows[k][k]) < floor { T::real(floor) } else { rows[k][k] };
        rows[k][k] = reciprocal(pivot);
        let (row, known) = (rows[k], x[k]);
        for i in k + 1..N {
            let factor = rows[i][k] * row[k];
            (k + 1..N).for_each(|j| rows[i][j] -= factor * row[j]);
            x[i] -= factor * known;
        }
    }
    for k in (0..N).rev() {
        x[k] = (k + 1..N).fold(x[k], |rest, j| rest - rows[k][j] * x[j]) * rows[k][k];
    }
    x
}
