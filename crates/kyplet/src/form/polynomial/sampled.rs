//! A polynomial constraint as Gram constraints of the primal-dual engine.
//!
//! On each chart the polynomial is a sum of squares of sinusoids in θ (Genin, sections 4 and 8). On
//! half a turn there are two sums, of cosines and of sines, which is the theorem of Markov and
//! Lukács. The two sides are matched at as many nodes as they have coefficients, which is exact. An
//! iteration then costs O(d³m⁶) for degree d and m×m coefficients.

use super::chart::{Chart, Point};
use super::families::{atoms, harmonics};
use crate::base::job::{Job, Step};
use crate::problem::polynomial::Polynomial;
use faer::{Mat, c64};
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::{Scalar, dense};
use std::sync::Arc;

/// From this many samples on, transforms beat dense products.
const FAST_FROM: usize = 48;

/// Up to this many nodes, one value that is only rounding can distort the scaling of its column.
const FEW_NODES: usize = 256;

/// Square matrices of its order that a cone holds, with its best iterate and the answer.
const CONE_MATRICES: f64 = 21.0;

/// A vector v, as two entries with their places, whose form `vᴴ·P·v` is a row at each node.
pub(crate) type Probe = [(usize, c64); 2];

/// The one probe of a scalar.
const IDENTITY: Probe = [(0, c64::ONE), (0, c64::ZERO)];

impl Polynomial {
    /// The values at the nodes of a chart.
    pub(crate) fn sample(&self, nodes: &[Point], job: Job<'_>) -> Step<Mat<c64>> {
        match nodes.len() {
            ..=FEW_NODES => self.sample_points(nodes, job),
            _ => self.values(nodes, job),
        }
    }

    /// Adds a Gram constraint for each chart, then any equalities on the leading coefficient.
    pub(crate) fn attach(&self, program: &mut Program, job: Job<'_>) -> Step<()> {
        let degree = self.sampled_degree();
        for chart in self.charts(true) {
            let values = self.sample(&chart.nodes(degree), job)?;
            program.constraints.push(gram(
                chart,
                (degree, self.size),
                &values,
                self.support.clone(),
            ));
        }
        if degree < self.degree {
            program.constraints.push(Constraint::equal(leading_rows(self)));
        }
        Ok(())
    }
}

/// The Gram constraint for these values at the nodes of a chart.
pub(crate) fn gram(
    chart: Chart,
    (degree, m): (usize, usize),
    values: &Mat<c64>,
    support: Vec<usize>,
) -> Constraint {
    let real = values.col_iter().all(|column| column.iter().all(|value| value.im == 0.0));
    let probes = probes(values, m, real || m == 1);
    let form = |row: usize, column: usize| {
        let (value, v) = (row / probes.len() * m * m, &probes[row % probes.len()]);
        outer(v, m).map(|(at, w)| w.inner(values[(value + at, column)])).sum::<f64>()
    };
    let rows = values.nrows() / (m * m) * probes.len();
    let g = Mat::from_fn(rows, support.len(), |row, i| -form(row, i + 1));
    let (data, anchor) = ((g, (0..rows).map(|row| form(row, 0)).collect()), vec![1.0; rows]);
    if m == 1 && rows >= FAST_FROM && !matches!(chart, Chart::Arc { .. }) {
        let cones = harmonics(chart, degree).map(|cone| Arc::new(cone) as _);
        Constraint::gram::<f64>(cones.collect(), data, support, anchor)
    } else if real || m == 1 {
        Constraint::gram(atoms::<f64>(chart, degree, &probes, m), data, support, anchor)
    } else {
        Constraint::gram(atoms::<c64>(chart, degree, &probes, m), data, support, anchor)
    }
}

/// Powers of two that bring the diagonal of each m×m value to about one at most.
pub(crate) fn channel_units(values: &Mat<c64>, m: usize) -> Vec<f64> {
    let unit = |a: usize| {
        let diagonal = (a + a * m..values.nrows()).step_by(m * m);
        let largest = dense::largest(diagonal.map(|row| values.row(row).norm_max()));
        dense::power_of_two(largest.sqrt()).recip()
    };
    (0..m).map(unit).collect()
}

/// The entries of `v·vᴴ`, with their places by columns.
fn outer(v: &Probe, m: usize) -> impl Iterator<Item = (usize, c64)> {
    v.iter().flat_map(move |&(a, x)| v.iter().map(move |&(b, y)| (a + b * m, x * y.conj())))
}

/// Vectors whose forms determine a Hermitian matrix, or a real one. Unlike entries, forms are
/// nonnegative, so each row has a size to be measured against.
fn probes(values: &Mat<c64>, m: usize, real: bool) -> Vec<Probe> {
    if m == 1 {
        return vec![IDENTITY];
    }
    let units = Vec::from_iter(channel_units(values, m).into_iter().map(c64::from));
    let phases = &[c64::ONE, c64::I][..if real { 1 } else { 2 }];
    let mut probes = Vec::new();
    for a in 0..m {
        probes.push([(a, units[a]), (a, c64::ZERO)]);
        for b in 0..a {
            probes.extend(phases.iter().map(|phase| [(a, units[a]), (b, units[b] * phase)]));
        }
    }
    probes
}

/// The real and the imaginary part of each entry of the leading coefficient. Only the part that
/// shows in the polynomial's values is taken, so that rounding in the data adds no equation.
pub(crate) fn leading_rows(polynomial: &Polynomial) -> Rows {
    let area = polynomial.size * polynomial.size;
    let sign =
        if polynomial.domain == crate::problem::polynomial::Domain::Real { 1.0 } else { -1.0 };
    let mut table = Mat::<c64>::zeros(area, polynomial.support.len() + 1);
    for &(column, row, value) in polynomial.entries() {
        if row / area == polynomial.degree {
            table[(row % area, column)] += value * 0.5;
            table[(polynomial.transposed(row % area), column)] += value.conj() * (0.5 * sign);
        }
    }
    let mut rows = Rows::default();
    for (entry, part) in (0..area).flat_map(|entry| [c64::ONE, c64::I].map(|part| (entry, part))) {
        let terms =
            (1..).zip(&polynomial.support).map(|(c, &i)| (i, -part.inner(table[(entry, c)])));
        rows.g.push(terms.filter(|term| term.1 != 0.0).collect());
        rows.h.push(part.inner(table[(entry, 0)]));
    }
    rows
}

/// The peak memory of a constraint in the primal-dual engine, erring on the high side.
pub(crate) fn sampled_bytes(polynomial: &Polynomial) -> f64 {
    let (m, terms) = (polynomial.size as f64, polynomial.support.len() as f64 + 1.0);
    let entry = if polynomial.size == 1 { 8.0 } else { 16.0 };
    let piece = |chart: Chart| {
        let count = chart.samples(polynomial.sampled_degree()).0 as f64;
        let (rows, order) = (count * m * m, (0.5 * count + 1.0) * m);
        let cones = if chart.is_closed() { 1.0 } else { 2.0 };
        8.0 * rows * (rows + 8.0 * terms)
            + entry * cones * order * (CONE_MATRICES * order + 3.0 * rows)
    };
    let table = 16.0 * (polynomial.degree as f64 + 1.0) * (m * m * terms + 64.0);
    table + polynomial.charts(true).into_iter().map(piece).sum::<f64>()
}
