//! An LMI straight from the compressed columns in which CVXPY holds all its constraints.

use crate::error::{Result, invalid};
use crate::memory::in_place;
use kyplet::{Affine, Matrix, c64};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

/// Where each column starts, and the rows, ascending in a column, and the values of its entries.
#[derive(FromPyObject)]
pub struct Columns(PyBuffer<i64>, PyBuffer<i64>, PyBuffer<f64>);

/// A symmetric matrix as its triangle, unless an entry is not finite.
fn packed(n: usize, entry: impl Fn(usize, usize) -> f64) -> kyplet::Result<Matrix> {
    let mut whole = Vec::with_capacity(n * n);
    (0..n).for_each(|j| whole.extend((0..n).map(|i| entry(i, j))));
    let packed = Matrix::symmetric_copies(n, &[&whole], Vec::with_capacity).remove(0);
    packed.map_or_else(|| Matrix::from_column_major(n, n, whole, None), Ok)
}

/// The symmetric parts of square matrices, made one at a time.
struct Scratch {
    order: usize,
    whole: Vec<f64>,
}

impl Scratch {
    /// `entries` are the rows, columns and values, each place once.
    fn symmetric_part(&mut self, entries: &[(usize, usize, f64)]) -> kyplet::Result<Matrix> {
        let (n, whole) = (self.order, &mut self.whole);
        entries.iter().for_each(|&(i, j, value)| whole[i + j * n] = value);
        let mean = |i: usize, j: usize| 0.5 * whole[i + j * n] + 0.5 * whole[j + i * n];
        let matrix = if entries.len() > (n * n / 4).max(200) {
            packed(n, mean)
        } else {
            let mut all = Vec::with_capacity(entries.len());
            for &(i, j, _) in entries {
                all.push((i, j, c64::from(mean(i, j))));
                all.extend((whole[j + i * n] == 0.0).then(|| (j, i, mean(i, j).into())));
            }
            Matrix::sparse(n, n, all)
        };
        entries.iter().for_each(|&(i, j, _)| whole[i + j * n] = 0.0);
        matrix
    }
}

impl Columns {
    /// The matrix whose columns are stacked in `h − G·x`, where G is every `step`-th row from `first`.
    pub fn affine(
        &self,
        py: Python<'_>,
        (first, step): (usize, usize),
        h: &[f64],
    ) -> Result<Affine> {
        let fault = || invalid("the columns are not in compressed form".into());
        let (starts, rows) =
            (in_place(py, &self.0).ok_or_else(fault)?, in_place(py, &self.1).ok_or_else(fault)?);
        let (values, order) = (in_place(py, &self.2).ok_or_else(fault)?, h.len().isqrt());
        let mut scratch = Scratch { order, whole: vec![0.0; order * order] };
        let place = |at: usize, value: f64| {
            ((at as u32 % order as u32) as usize, (at as u32 / order as u32) as usize, value)
        };
        let mut entries = Vec::from_iter(
            (0..order * order).filter(|&at| h[at] != 0.0).map(|at| place(at, h[at])),
        );
        let (constant, mut terms) = (scratch.symmetric_part(&entries)?, Vec::new());
        for (variable, ends) in starts.windows(2).enumerate() {
            let range = ends[0] as usize..ends[1] as usize;
            let (rows, values) =
                rows.get(range.clone()).zip(values.get(range)).ok_or_else(fault)?;
            let below = |end: usize| rows.partition_point(|&row| (row as usize) < end);
            let own = below(first)..below(first + step * order * order);
            let (rows, values) = (&rows[own.clone()], &values[own]);
            if step == 1 && values.len() == order * order {
                // A copy brings them into the cache in order, which reading across the rows does not.
                let values = values.to_vec();
                let mean =
                    |i: usize, j: usize| -0.5 * values[i + j * order] - 0.5 * values[j + i * order];
                terms.push((variable, packed(order, mean)?));
                continue;
            }
            let own = rows
                .iter()
                .zip(values)
                .map(|(&row, value)| (row as usize - first, -value))
                .filter(|own| own.1 != 0.0);
            entries.clear();
            match step {
                1 => entries.extend(own.map(|(at, value)| place(at, value))),
                _ => entries.extend(
                    own.filter(|own| own.0 % step == 0).map(|(at, value)| place(at / step, value)),
                ),
            }
            if !entries.is_empty() {
                terms.push((variable, scratch.symmetric_part(&entries)?));
            }
        }
        Ok(Affine::indexed(constant, terms))
    }
}
