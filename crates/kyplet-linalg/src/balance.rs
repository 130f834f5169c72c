//! Diagonal scaling that makes each row of a matrix about as long as its column (Osborne).
//!
//! A cautious iteration comes first. It moves by powers of two and counts the diagonal in its
//! norms, as James, Langou and Lowery advise, so it leaves a good matrix alone. On chains, such as
//! tridiagonal and companion matrices, it stalls with a small error on every link, and those errors
//! multiply. So each irreducible part that proved badly scaled is then balanced without rounding,
//! and rounded once at the end. A sweep costs one pass over the nonzero entries.

use crate::Scalar;
use crate::dense::{largest, moduli, power_of_two};
use crate::small::norm;
use faer::{MatMut, MatRef};

/// A cautious step must shrink the squared norms of its row and column to this share, or ties
/// could cycle.
const WORTHWHILE: f64 = 0.9;
/// No step is taken until the squared norms of a row and its column differ by a factor of four.
/// This leaves room for rounding.
const EVEN: f64 = 3.9;
/// A part is badly scaled if the cautious scales within it differ by more than this factor.
const BADLY_SCALED: f64 = 16.0;
/// The fine iteration counts this share of the diagonal: enough to stop it from driving a nearly
/// reducible matrix apart, too little to slow it on chains.
const DIAGONAL_SHARE: f64 = 0.25;
/// The fine iteration ends when steps of the present size, added along a chain through the whole
/// part, would change a scale by less than this fraction.
const SETTLED: f64 = 0.1;
/// Dense matrices settle within this many sweeps, and over-relaxation would only delay them.
const PLAIN_SWEEPS: usize = 8;
/// Reducible matrices have no balance to converge to, so each iteration stops here.
const MAX_SWEEPS: usize = 400;
/// Scales stay within this factor of one, so that their ratios are finite.
const MAX_SCALE: f64 = 1e150;

/// Overwrites square `a` with `D⁻¹·a·D` and returns the diagonal of `D`, which holds powers of two.
/// A matrix that is not finite is left alone.
pub fn balance<T: Scalar>(mut a: MatMut<'_, T>) -> Vec<f64> {
    if is_balanced(a.as_ref()) {
        return vec![1.0; a.nrows()];
    }
    let scales = balancing_scales(moduli(a.as_ref()).as_ref());
    if scales.iter().any(|&scale| scale != 1.0) {
        for j in 0..a.ncols() {
            (0..a.nrows()).for_each(|i| a[(i, j)] = a[(i, j)].times(scales[j] / scales[i]));
        }
    }
    scales
}

/// Whether [`balance`] would surely leave `a` alone. That takes five times the memory of a dense
/// matrix, and this test none.
pub fn is_balanced<T: Scalar>(a: MatRef<'_, T>) -> bool {
    let (mut rows, mut columns) = (vec![0.0; a.nrows()], vec![0.0; a.ncols()]);
    for j in 0..a.ncols() {
        for i in 0..a.nrows() {
            let square = a[(i, j)].modulus2();
            rows[i] += square;
            columns[j] += square;
        }
    }
    let even = |(row, column): (&f64, &f64)| {
        row.is_normal() && column.is_normal() && (row / column).max(column / row) < EVEN
    };
    rows.iter().zip(&columns).all(even)
}

fn balancing_scales(sizes: MatRef<'_, f64>) -> Vec<f64> {
    let mut scales = vec![1.0; sizes.nrows()];
    if !sizes.is_all_finite() {
        return scales;
    }
    let mut graph = Graph::new(sizes);
    graph.balance_cautiously(&mut scales);
    if spread(scales.iter().copied()) > BADLY_SCALED {
        let parts = graph.irreducible_parts();
        if parts.len() > 1 {
            graph.separate(&parts);
        }
        for part in &parts {
            if spread(part.iter().map(|&i| scales[i])) > BADLY_SCALED {
                graph.balance_finely(part, &mut scales);
            }
        }
        if parts.len() > 1 {
            // The entries between the parts were out of sight, and may have grown.
            Graph::new(sizes).balance_cautiously(&mut scales);
        }
    }
    scales
}

fn spread(scales: impl Iterator<Item = f64> + Clone) -> f64 {
    largest(scales.clone()) * largest(scales.map(f64::recip))
}

/// The positions and sizes of the nonzero entries off the diagonal, for each row or each column.
type Lines = Vec<Vec<(usize, f64)>>;

struct Graph {
    rows: Lines,
    columns: Lines,
    diagonal: Vec<f64>,
}

impl Graph {
    fn new(sizes: MatRef<'_, f64>) -> Self {
        let n = sizes.nrows();
        let lines = |sizes: MatRef<'_, f64>| -> Lines {
            let mut line = Vec::with_capacity(n);
            let gather = |j| {
                line.clear();
                line.extend(
                    (0..n).map(|i| (i, sizes[(i, j)])).filter(|&(i, x)| i != j && x != 0.0),
                );
                line.clone()
            };
            (0..n).map(gather).collect()
        };
        let diagonal = (0..n).map(|i| sizes[(i, i)]).collect();
        Self { rows: lines(sizes.transpose()), columns: lines(sizes), diagonal }
    }

    /// The norms of scaled row and column `i`, with a share of the diagonal entry.
    fn norms(&self, i: usize, scales: &[f64], share: f64) -> (f64, f64) {
        let (scale, inverse, diagonal) = (scales[i], scales[i].recip(), share * self.diagonal[i]);
        let row = self.rows[i].iter().map(|&(j, size)| size * (scales[j] * inverse));
        let column = self.columns[i].iter().map(|&(j, size)| size * (scale / scales[j]));
        (norm(row.chain([diagonal])), norm(column.chain([diagonal])))
    }

    fn balance_cautiously(&self, scales: &mut [f64]) {
        for _ in 0..MAX_SWEEPS {
            let mut moved = false;
            for i in 0..scales.len() {
                let (row, column) = self.norms(i, scales, 1.0);
                let step = power_of_two(row.sqrt() / column.sqrt());
                let shrunk = ((row / step).hypot(column * step) / row.hypot(column)).powi(2);
                let scale = scales[i] * step;
                if shrunk < WORTHWHILE && scale.max(scale.recip()) < MAX_SCALE {
                    (scales[i], moved) = (scale, true);
                }
            }
            if !moved {
                break;
            }
        }
    }

    fn balance_finely(&self, part: &[usize], scales: &mut [f64]) {
        let count = part.len() as f64;
        let level = |scales: &[f64]| part.iter().map(|&i| scales[i].log2()).sum::<f64>() / count;
        let before = level(scales);
        // The best over-relaxation for a chain. Any factor below two still lowers the norm.
        let relaxation = 2.0 / (1.0 + (std::f64::consts::PI / count).sin());
        for sweep in 0..MAX_SWEEPS {
            // Slow progress alone shows that the part is chain-like, so the factor grows with time.
            let ramp = 2.0 - PLAIN_SWEEPS as f64 / sweep.max(PLAIN_SWEEPS) as f64;
            let mut longest: f64 = 0.0;
            for &i in part {
                let (row, column) = self.norms(i, scales, DIAGONAL_SHARE);
                let step = (row.sqrt() / column.sqrt()).ln();
                if step.is_finite() {
                    scales[i] *= (step * ramp.min(relaxation)).exp();
                    scales[i] = scales[i].clamp(MAX_SCALE.recip(), MAX_SCALE);
                    longest = longest.max(step.abs());
                }
            }
            if longest * count < SETTLED {
                break;
            }
        }
        let drift = (before - level(scales)).exp2();
        for &i in part {
            scales[i] = power_of_two((scales[i] * drift).clamp(MAX_SCALE.recip(), MAX_SCALE));
        }
    }

    /// The strongly connected components, by Kosaraju's two searches.
    fn irreducible_parts(&self) -> Vec<Vec<usize>> {
        let n = self.diagonal.len();
        let mut seen = vec![false; n];
        let order: Vec<usize> = (0..n).flat_map(|i| search(&self.rows, i, &mut seen)).collect();
        seen.fill(false);
        let parts = order.iter().rev().map(|&i| search(&self.columns, i, &mut seen));
        let mut parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
        parts.iter_mut().for_each(|part| part.sort_unstable());
        parts
    }

    /// Drops the entries that join different parts.
    fn separate(&mut self, parts: &[Vec<usize>]) {
        let mut owner = vec![0; self.diagonal.len()];
        for (number, part) in parts.iter().enumerate() {
            part.iter().for_each(|&i| owner[i] = number);
        }
        for lines in [&mut self.rows, &mut self.columns] {
            for (i, line) in lines.iter_mut().enumerate() {
                line.retain(|&(j, _)| owner[i] == owner[j]);
            }
        }
    }
}

/// The unseen nodes within reach of `root`, in the order that a depth-first search leaves them.
fn search(lines: &Lines, root: usize, seen: &mut [bool]) -> Vec<usize> {
    let (mut left, mut path) = (Vec::new(), Vec::new());
    if !std::mem::replace(&mut seen[root], true) {
        path.push((root, lines[root].iter()));
    }
    while let Some((node, edges)) = path.last_mut() {
        if let Some(&(next, _)) = edges.find(|edge| !seen[edge.0]) {
            seen[next] = true;
            path.push((next, lines[next].iter()));
        } else {
            left.push(*node);
            path.pop();
        }
    }
    left
}
