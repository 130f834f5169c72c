//! The bound on the misfit at every sample (Fazel, eq. 6), as one constraint of a problem.

use crate::base::job::{Job, Step};
use crate::jobs::lowrank::samples::{split, worst};
use crate::problem::{Answer, Reading, Retry, Structured};
use crate::{Matrix, Result, c64};
use faer::{Mat, Par};
use kyplet_ipm::{Balls, Column, Program};
use kyplet_linalg::dense::{self, Svd, product};
use std::sync::Arc;

/// A combination of partial fractions below this share of the largest would need residues so large
/// that their rounding outweighs what it adds.
const WEAKEST: f64 = 1e-10;

#[derive(Debug)]
pub(crate) struct Misfit(pub Balls);

/// The fall of the cost for each unit of tolerance.
#[derive(Debug)]
pub(crate) struct Sensitivity(pub f64);

impl Answer for Sensitivity {
    fn dual(&self, _: Par) -> Result<Matrix> {
        Matrix::from_rows(&[[self.0]])
    }
}

impl Misfit {
    /// Changes to unknowns whose responses are orthonormal over the samples, and returns their rows
    /// of Θ. Columns with no state in common keep none.
    pub fn orthonormalise(&mut self, par: Par) -> Step<Mat<f64>> {
        let Balls { width, columns, .. } = &mut self.0;
        let apart = columns.iter().map(|column| column.support.len()).sum::<usize>() == *width;
        let size = if apart { 1 } else { columns.len() };
        let mut directions = Mat::<f64>::zeros(0, *width);
        for group in columns.chunks_mut(size) {
            let states = if apart { group[0].support.clone() } else { (0..*width).collect() };
            let whole = Vec::from_iter(group.iter().map(|Column { support, values }| {
                let places = Vec::from_iter(states.iter().map(|a| support.binary_search(a)));
                let entry = |k, a: usize| places[a].map_or(c64::ZERO, |at| values[(k, at)]);
                Mat::from_fn(values.nrows(), states.len(), entry)
            }));
            let all = dense::stacked(&Vec::from_iter(whole.iter().map(Mat::as_ref)));
            let Svd { values, v, .. } = Svd::new(split(&all).as_ref(), par)?;
            let rank = values.partition_point(|&value| value > WEAKEST * values[0]);
            let mix = dense::rescaled(v.subcols(0, rank), |_| 1.0, |r| 1.0 / values[r]);
            let first = directions.nrows();
            directions.resize_with(first + rank, *width, |_, _| 0.0);
            for (r, (at, &state)) in
                (0..rank).flat_map(|r| states.iter().enumerate().map(move |s| (r, s)))
            {
                directions[(first + r, state)] = mix[(at, r)];
            }
            for (column, whole) in group.iter_mut().zip(&whole) {
                let values = product(whole, &dense::convert(mix.as_ref()), par);
                *column = Column { support: (first..first + rank).collect(), values };
            }
        }
        *width = directions.nrows();
        Ok(directions)
    }
}

impl Structured for Misfit {
    fn expect_variables(&self, _: usize) -> Result<()> {
        Ok(())
    }

    fn support(&self) -> Vec<usize> {
        (0..self.0.centres[0].nrows() * self.0.width + usize::from(self.0.stretched)).collect()
    }

    fn bytes(&self, _: usize) -> f64 {
        bytes(self.0.centres.len(), self.0.centres[0].shape(), self.0.width)
    }

    fn attach(&self, _: Option<Retry>, program: &mut Program, _: Job<'_>) -> Step<Reading> {
        program.constraints.push((&self.0).into());
        Ok(Box::new(|own, _| Arc::new(Sensitivity(own[0].vector[0]))))
    }

    fn violation(&self, x: &[f64], _: &[f64], _: Job<'_>) -> Step<(f64, Option<f64>)> {
        let Balls { width, columns, centres, radius, stretched } = &self.0;
        let misfit = |(k, centre): (usize, &Mat<c64>)| {
            Mat::from_fn(centre.nrows(), centre.ncols(), |i, c| {
                let terms = columns[c].support.iter().zip(columns[c].values.row(k).iter());
                terms.map(|(a, value)| value * x[i * width + a]).sum::<c64>() - centre[(i, c)]
            })
        };
        let error = worst(&Vec::from_iter(centres.iter().enumerate().map(misfit)))?;
        let bound = radius + if *stretched { x[centres[0].nrows() * width] } else { 0.0 };
        Ok(((1.0 - bound / error).max(0.0), None))
    }
}

/// The memory of `count` p×m balls on a Θ of this width: their pairs, the `V_k` in each of their
/// forms, and their term of the Newton matrix.
pub(crate) fn bytes(count: usize, (p, m): (usize, usize), width: usize) -> f64 {
    let [count, p, m, width] = [count, p, m, width].map(|size| size as f64);
    16.0 * count * (14.0 * (p + m).powi(2) + (4.0 * m + p) * width) + 8.0 * (p * width).powi(2)
}
