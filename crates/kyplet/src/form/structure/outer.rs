//! Symmetric outer products: finding their vectors in a matrix, and checking a sum of them against one.

use crate::Matrix;
use kyplet_linalg::{dense, vectorised};

/// An entry may differ from the pattern by this share of its products. The judge sees the data itself.
const MATCH: f64 = 1e-10;

/// A difference below this share of its terms is rounding, and stands for an exact zero.
const CANCELLED: f64 = 1e-12;

/// Each of two products must be this share of the other in some entry, or it is only rounding.
const SHOWS: f64 = 1e-8;

#[derive(Clone, Debug)]
pub(crate) struct Vector {
    pub values: Vec<f64>,
    /// Where it is not zero.
    pub support: Vec<usize>,
}

/// `sym(u·vᵀ)`.
pub(crate) type Product<'a> = [&'a Vector; 2];

/// `sym(l·rᵀ)`, with two columns that span its range.
#[derive(Clone, Debug)]
pub(super) struct Outer {
    pub l: Vector,
    pub r: Vector,
    pub pivots: [usize; 2],
}

/// `a − b`, or zero if only rounding is left.
pub(super) fn difference(a: f64, b: f64) -> f64 {
    if (a - b).abs() <= CANCELLED * (a.abs() + b.abs()) { 0.0 } else { a - b }
}

/// The index at which `size` is largest.
pub(super) fn largest_at(count: usize, size: impl Fn(usize) -> f64) -> usize {
    (0..count)
        .map(|k| (k, size(k)))
        .fold((0, 0.0), |best, own| if own.1 > best.1 { own } else { best })
        .0
}

impl Vector {
    pub fn new(values: Vec<f64>) -> Self {
        Self { support: (0..values.len()).filter(|&k| values[k] != 0.0).collect(), values }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self {
            values: self.values.iter().map(|value| value * factor).collect(),
            support: self.support.clone(),
        }
    }

    /// `alpha·self − beta·other`.
    pub fn less(&self, alpha: f64, beta: f64, other: &Self) -> Self {
        Self::new(
            self.values
                .iter()
                .zip(&other.values)
                .map(|(a, b)| difference(alpha * a, beta * b))
                .collect(),
        )
    }

    pub fn column(term: &Matrix, j: usize) -> Self {
        Self::new(term.real_column(j))
    }
}

/// Entry (a, b) of a sum of products, and the sum of the moduli.
#[inline]
fn entry(products: &[Product<'_>], a: usize, b: usize) -> (f64, f64) {
    products.iter().fold((0.0, 0.0), |(sum, size), [u, v]| {
        let (first, second) = (u.values[a] * v.values[b], v.values[a] * u.values[b]);
        (sum + first + second, size + first.abs() + second.abs())
    })
}

/// Whether `term = scale·Σ products`, in every entry.
pub(super) fn matches(term: &Matrix, products: &[Product<'_>], scale: f64) -> bool {
    let n = term.rows();
    let fits = |value: f64, (sum, size): (f64, f64)| {
        (value - scale * sum).abs() <= MATCH * scale.abs() * size
    };
    if !scale.is_normal() {
        return false;
    } else if let (Some(_), &[[s, t], [u, v]]) = (term.lower_column(0, false), products) {
        return vectorised(
            #[inline(always)]
            || {
                (0..n).all(|b| {
                    let column = term.lower_column(b, false).unwrap_or_default();
                    let [s, t, u, v] = [s, t, u, v].map(|own| &own.values[b..][..column.len()]);
                    let [sb, tb, ub, vb] = [s[0], t[0], u[0], v[0]].map(|own| scale * own);
                    let mut all = true;
                    for a in 0..column.len() {
                        let parts = [s[a] * tb, t[a] * sb, u[a] * vb, v[a] * ub];
                        let size =
                            (parts[0].abs() + parts[1].abs()) + (parts[2].abs() + parts[3].abs());
                        all &= (column[a] - (parts[0] + parts[1]) - (parts[2] + parts[3])).abs()
                            <= MATCH * size;
                    }
                    all
                })
            },
        );
    }
    let mut met = 0;
    for &(a, b, value) in term.entries().iter().filter(|own| own.0 >= own.1) {
        let (mut sum, mut size) = (0.0, 0.0);
        for [u, v] in products {
            let (first, second) = (u.values[a] * v.values[b], v.values[a] * u.values[b]);
            (sum, size) = (sum + first + second, size + first.abs() + second.abs());
            met += usize::from(first != 0.0) + usize::from(a != b && second != 0.0);
        }
        if !fits(value.re, (sum, size)) {
            return false;
        }
    }
    // Where the term has no entry, the products must cancel.
    met == products.iter().map(|[u, v]| u.support.len() * v.support.len()).sum::<usize>()
        || products.iter().all(|[u, v]| {
            u.support
                .iter()
                .all(|&a| v.support.iter().all(|&b| fits(term.get(a, b).re, entry(products, a, b))))
        })
}

impl Outer {
    /// The vectors of a term of rank one, or of rank two that is indefinite. Both are sums of two of its
    /// columns, so a zero on the diagonal gives one of them exactly.
    pub fn of(term: &Matrix) -> Option<Self> {
        let (n, entries) = (term.rows(), term.entries());
        let p = entries.get(largest_at(entries.len(), |k| entries[k].2.re.abs()))?.0;
        let (first, mut diagonal) = (Vector::column(term, p), vec![0.0; n]);
        entries.iter().filter(|own| own.0 == own.1).for_each(|own| diagonal[own.0] = own.2.re);
        let minor = |q: usize| difference(first.values[q].powi(2), diagonal[p] * diagonal[q]);
        let q = largest_at(n, |q| minor(q).abs());
        let found = if minor(q) == 0.0 {
            let l = first.times(diagonal[p].recip());
            Self { l, r: first.times(0.5), pivots: [p, p] }
        } else {
            let (second, mixed) = (Vector::column(term, q), first.values[q]);
            let root = mixed + minor(q).sqrt().copysign(mixed);
            let l = second.less(root, diagonal[q], &first).times(0.5 / minor(q));
            Self { l, r: first.less(1.0, diagonal[p] / root, &second), pivots: [p, q] }
        };
        matches(term, &[[&found.l, &found.r]], 1.0).then_some(found)
    }

    pub fn swapped(&self) -> Self {
        Self { l: self.r.clone(), r: self.l.clone(), pivots: self.pivots }
    }

    /// This with l and r scaled so that `term = scale·(sym(l·r_kᵀ) + sym(l_k·rᵀ))`, for the `other` row k.
    pub fn linked(&self, other: &Self, term: &Matrix, scale: f64) -> Option<Self> {
        let patterns = [[&self.l, &other.r], [&self.r, &other.l]];
        let mut samples = Vec::new();
        let is_used = |&(a, value): &(usize, f64)| {
            value != 0.0 || patterns.as_flattened().iter().any(|own| own.values[a] != 0.0)
        };
        for b in other.pivots {
            let own =
                |(a, value): (usize, f64)| (value / scale, patterns.map(|own| entry(&[own], a, b)));
            samples.extend(term.real_column(b).into_iter().enumerate().filter(is_used).map(own));
        }
        let norm = |k: usize| dense::largest(samples.iter().map(|own| own.1[k].1));
        let size = dense::largest(samples.iter().map(|own| own.0));
        let mut weights = [0, 1].map(|k| size / norm(k));
        // Least squares in the relative error of each entry, refined, since one part may be far the smaller.
        for _ in 0..3 {
            let [mut aa, mut ab, mut bb, mut ae, mut be] = [0.0; 5];
            for &(value, [a, b]) in samples.iter().filter(|own| own.1[0].1 + own.1[1].1 > 0.0) {
                let size = weights[0].abs() * a.1 + weights[1].abs() * b.1;
                let (a, b) = (weights[0] * a.0 / size, weights[1] * b.0 / size);
                let error = value / size - a - b;
                [aa, ab, bb, ae, be] =
                    [aa + a * a, ab + a * b, bb + b * b, ae + a * error, be + b * error];
            }
            let changes = match difference(aa * bb, ab * ab) {
                // Both rows have rank one, so the patterns are parallel. Each takes half.
                0.0 => {
                    let half = 0.5 * (aa + ab + ae);
                    [half / aa - 1.0, half / ab - 1.0]
                }
                det => [(bb * ae - ab * be) / det, (aa * be - ab * ae) / det],
            };
            weights = [0, 1].map(|k| weights[k] * (1.0 + changes[k]));
            if changes.iter().all(|change| change.abs() <= CANCELLED) {
                break;
            }
        }
        let found =
            Self { l: self.l.times(weights[0]), r: self.r.times(weights[1]), pivots: self.pivots };
        let shows = |k: usize| {
            samples.iter().any(|own| {
                (weights[k] * own.1[k].1).abs() > SHOWS * (weights[1 - k] * own.1[1 - k].1).abs()
            })
        };
        let is_whole = shows(0) && shows(1);
        (is_whole && matches(term, &[[&found.l, &other.r], [&other.l, &found.r]], scale))
            .then_some(found)
    }
}
