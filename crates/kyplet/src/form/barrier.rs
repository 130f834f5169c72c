//! From a problem to the blocks of the barrier engine, and from its multipliers back.
//!
//! Every chart makes its polynomial a trigonometric one on a whole turn, even if the chart has ends.
//! So each dual cone is Toeplitz (Genin, eq. 6.9), and never the ill-conditioned Hankel one of eq.
//! 6.4: on a segment this is the Chebyshev form of section 8, with its two matrices joined.

use super::polynomial::chart::Chart;
use super::polynomial::sampled::{channel_units, leading_rows};
use super::rows_of;
use crate::Problem;
use crate::base::job::{Halt, Job, Step};
use crate::problem::polynomial::Polynomial;
use crate::problem::{Cone, Dual, Kind};
use faer::Mat;
use kyplet_ipm::barrier::Block;
use kyplet_ipm::{Multiplier, Rows};
use std::ops::Range;

/// Each chart, and the degree that the polynomial has on it.
pub(crate) fn grids(polynomial: &Polynomial) -> Vec<(Chart, usize)> {
    let degree = polynomial.sampled_degree();
    let grid = |chart| match chart {
        // On an arc `e^{jkω}` is a Chebyshev series in ω with Bessel coefficients `J_n(k·half)`,
        // which are below rounding from this n on.
        Chart::Arc { centre, half } => {
            let phase = degree as f64 * half;
            let chart = Chart::Segment { from: (centre - half, 1.0), to: (centre + half, 1.0) };
            (chart, (phase + 11.0 * phase.cbrt() + 5.0) as usize)
        }
        _ => (chart, degree),
    };
    polynomial.charts(true).into_iter().map(grid).collect()
}

/// Where a constraint's multipliers are.
enum Part {
    Equal(Range<usize>),
    Conic,
    /// So many blocks, whose moments are not read.
    Polynomial(usize),
}

#[derive(Default)]
pub(crate) struct Program {
    pub blocks: Vec<Block>,
    pub equal: Rows,
    parts: Vec<Part>,
}

impl Program {
    pub fn new(problem: &Problem, job: Job<'_>) -> Step<Self> {
        let mut program = Self::default();
        for (index, constraint) in problem.constraints.iter().enumerate() {
            let part = program.add(&constraint.0, job).map_err(|halt| halt.within(index))?;
            program.parts.push(part);
        }
        Ok(program)
    }

    fn equate(&mut self, rows: Rows) -> Range<usize> {
        let first = self.equal.h.len();
        self.equal.g.extend(rows.g);
        self.equal.h.extend(rows.h);
        first..self.equal.h.len()
    }

    fn add_polynomial(&mut self, polynomial: &Polynomial, job: Job<'_>) -> Step<Part> {
        let (m, first) = (polynomial.size, self.blocks.len());
        for (chart, degree) in grids(polynomial) {
            let values = polynomial.sample(&chart.nodes(degree), job)?;
            let units = channel_units(&values, m);
            let entry = |i: usize, j: usize| values[(i, j)] * (units[i % m] * units[i / m % m]);
            let scaled = Mat::from_fn(values.nrows(), values.ncols(), entry);
            let block = Block::polynomial(
                &scaled,
                (m, chart.samples(degree).1),
                polynomial.support.clone(),
            );
            self.blocks.push(block.ok_or(Halt::Failed)?);
        }
        if polynomial.sampled_degree() < polynomial.degree {
            self.equate(leading_rows(polynomial));
        }
        Ok(Part::Polynomial(self.blocks.len() - first))
    }

    fn add(&mut self, kind: &Kind, job: Job<'_>) -> Step<Part> {
        let linear = match kind {
            Kind::Linear(linear) => linear,
            Kind::Polynomial(polynomial) => return self.add_polynomial(polynomial, job),
            _ => return Err(Halt::Failed),
        };
        let rows = rows_of(linear);
        match linear.cone {
            _ if rows.h.is_empty() => return Ok(Part::Equal(0..0)),
            Cone::Zero => return Ok(Part::Equal(self.equate(rows))),
            Cone::Nonnegative => self.blocks.push(Block::nonnegative(rows)),
            Cone::SecondOrder => self.blocks.push(Block::second_order(rows)),
        }
        Ok(Part::Conic)
    }

    /// The duals of the linear constraints, from the multipliers of the blocks and then of the equalities.
    pub fn duals(&self, mut multipliers: Vec<Multiplier>) -> Vec<Dual> {
        let equal = multipliers.pop().unwrap_or_default().vector;
        let mut vectors = multipliers.into_iter().map(|multiplier| multiplier.vector);
        let dual = |part: &Part| match part {
            Part::Equal(rows) => Dual::vector(&equal[rows.clone()]),
            Part::Conic => Dual::vector(&vectors.next().unwrap_or_default()),
            Part::Polynomial(count) => {
                vectors.by_ref().take(*count).for_each(drop);
                Dual::Zero
            }
        };
        self.parts.iter().map(dual).collect()
    }
}
