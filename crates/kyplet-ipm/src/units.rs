//! A natural unit for each variable, so that neither the start nor the stopping rule depends on the
//! user's units. The data itself is never scaled.
//!
//! The units minimise the squared logarithms of the scaled magnitudes (Curtis and Reid), each group
//! of rows having a free scale of its own. Unlike max-norm equilibration, that has one answer
//! whatever scaling the data came with.

use kyplet_linalg::dense::{axpy, dot, largest};

/// The weight of a constant that x = 0 already satisfies. It may be a huge stand-in for "no bound",
/// so it sets the scale only when nothing else does.
const LOOSE_WEIGHT: f64 = 1e-4;

/// An entry this far below its largest neighbour may be a zero spoilt by rounding, which would drag
/// a geometric mean down. It may also be in odd units, so it keeps a faint weight.
const ROUNDING: f64 = 1e-11;
const FAINT_WEIGHT: f64 = 1e-6;

/// Conjugate gradient steps. Units are needed only to within a small factor.
const MAX_STEPS: usize = 200;

/// The magnitudes in rows that share one scale.
pub(crate) struct Group {
    /// Each variable's coefficient.
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
    /// Whether the constant may be far larger than the solution needs.
    pub loose: bool,
}

impl Group {
    /// One group for dense rows that each have a scale of their own: every column's geometric mean,
    /// relative to the rows' own.
    pub fn from_columns<'a>(
        constant: &'a [f64],
        columns: impl Iterator<Item = (usize, &'a [f64])>,
    ) -> Self {
        let (variables, mut columns): (Vec<usize>, Vec<&[f64]>) = columns.unzip();
        columns.push(constant);
        let logs_of = |column: &&[f64]| -> Logs {
            let least = ROUNDING * largest(column.iter().copied());
            let kept = column.iter().enumerate().filter(|(_, value)| value.abs() > least);
            kept.map(|(k, value)| (k, value.abs().ln())).collect()
        };
        let logs = Vec::from_iter(columns.iter().map(logs_of));
        let rows = row_levels(&logs, constant.len());
        let mut sizes = Vec::from_iter(logs.iter().map(|column| level(column, &rows).exp()));
        let constant = sizes.pop().unwrap_or(0.0);
        Self { entries: variables.into_iter().zip(sizes).collect(), constant, loose: false }
    }
}

/// The row and the logarithm of each nonzero of a column.
type Logs = Vec<(usize, f64)>;

/// A column's mean logarithm, relative to those of the rows.
fn level(column: &Logs, rows: &[f64]) -> f64 {
    let sum: f64 = column.iter().map(|&(k, log)| log - rows[k]).sum();
    if column.is_empty() { f64::NEG_INFINITY } else { sum / column.len() as f64 }
}

/// Each row's mean logarithm, relative to those of the columns.
fn row_levels(columns: &[Logs], count: usize) -> Vec<f64> {
    let (none, mut rows) = (vec![0.0; count], vec![(0.0, 0.0); count]);
    for column in columns {
        let own = level(column, &none);
        column.iter().for_each(|&(k, log)| rows[k] = (rows[k].0 + log - own, rows[k].1 + 1.0));
    }
    rows.into_iter().map(|(sum, count): (f64, f64)| sum / count.max(1.0)).collect()
}

/// A nonzero as (variable, weight, logarithm). The constant is variable `count`, fixed at one.
type Term = (usize, f64, f64);

/// The units of `count` variables.
pub(crate) fn natural_units(count: usize, cost: &[f64], groups: &[Group]) -> Vec<f64> {
    let terms = |entries: Vec<(usize, f64, f64)>| -> Vec<Term> {
        let least = ROUNDING * largest(entries.iter().map(|entry| entry.2));
        let term = |(i, weight, value): (usize, f64, f64)| {
            (i, if value.abs() < least { FAINT_WEIGHT } else { weight }, value.abs().ln())
        };
        entries.into_iter().filter(|entry| entry.2 != 0.0).map(term).collect()
    };
    let mut rows: Vec<Vec<Term>> = Vec::with_capacity(groups.len() + 1);
    for &Group { ref entries, constant, loose } in groups {
        let constant = (count, if loose { LOOSE_WEIGHT } else { 1.0 }, constant);
        rows.push(terms(entries.iter().map(|&(i, v)| (i, 1.0, v)).chain([constant]).collect()));
    }
    // The cost only ties together variables that the constraints leave unrelated.
    rows.push(terms(cost.iter().enumerate().map(|(i, &c)| (i, LOOSE_WEIGHT, c)).collect()));

    // The gradient of the sum of squares at logarithms `y`, with or without the data's part.
    let gradient = |y: &[f64], data: f64| {
        let mut out = vec![0.0; count + 1];
        for row in &rows {
            let value = |&(i, _, log): &Term| y[i] + data * log;
            let total: f64 = row.iter().map(|term| term.1).sum();
            let mean = row.iter().map(|term| term.1 * value(term)).sum::<f64>() / total;
            row.iter().for_each(|term| out[term.0] += term.1 * (value(term) - mean));
        }
        out[count] = 0.0;
        out
    };
    let mut diagonal = vec![f64::MIN_POSITIVE; count + 1];
    for row in &rows {
        let total: f64 = row.iter().map(|term| term.1).sum();
        row.iter().for_each(|&(i, w, _)| diagonal[i] += w * (1.0 - w / total) + 1e-12);
    }
    let precondition = |r: &[f64]| Vec::from_iter(r.iter().zip(&diagonal).map(|(r, d)| r / d));

    let mut y = vec![0.0; count + 1];
    let mut residual = gradient(&y, 1.0);
    let mut search = precondition(&residual);
    let mut energy = dot(&residual, &search);
    for _ in 0..MAX_STEPS {
        let image = gradient(&search, 0.0);
        let curvature = dot(&search, &image);
        if energy <= 1e-14 || curvature <= 0.0 {
            break;
        }
        axpy(&mut y, -energy / curvature, &search);
        axpy(&mut residual, -energy / curvature, &image);
        let mut next = precondition(&residual);
        let previous = std::mem::replace(&mut energy, dot(&residual, &next));
        axpy(&mut next, energy / previous, &search);
        search = next;
    }
    y[..count].iter().map(|log| log.clamp(-600.0, 600.0).exp()).collect()
}
