//! From a problem to the blocks of the barrier engine, and from its multipliers back.
//!
//! Every chart makes its polynomial a trigonometric one on a whole turn, even if the chart has ends.
//! So each dual cone is Toeplitz (Genin, eq. 6.9), and never the ill-conditioned Hankel one of eq.
//! 6.4: on a segment this is the Chebyshev form of section 8, with its two matrices joined.

use crate::Solution;
use crate::base::job::{Halt, Job, Step};
use crate::form::polynomial::chart::Chart;
use crate::form::polynomial::sampled::{channel_units, leading_rows};
use crate::form::{Record, rows_of};
use crate::old::moments::{Moments, complex};
use crate::poly::Polynomial;
use crate::problem::{Cone, Kind};
use faer::Mat;
use kyplet_ipm::Rows;
use kyplet_ipm::barrier::{self, Block};
use kyplet_linalg::dense::dot;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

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
    polynomial.charts(true, None).into_iter().map(grid).collect()
}

/// What a constraint became, with its rows among the equalities.
enum Part {
    Equal(Range<usize>),
    Conic,
    /// The dual without its masses, and the factors that scaled the entries of each block.
    Polynomial(Box<Moments>, Vec<Vec<f64>>, Range<usize>),
}

#[derive(Default)]
struct Program {
    blocks: Vec<Block>,
    equal: Rows,
}

impl Program {
    fn equate(&mut self, rows: Rows) -> Range<usize> {
        let first = self.equal.h.len();
        self.equal.g.extend(rows.g);
        self.equal.h.extend(rows.h);
        first..self.equal.h.len()
    }

    fn add_polynomial(&mut self, polynomial: &Polynomial, job: Job<'_>) -> Step<Part> {
        let (m, mut points, mut scales) = (polynomial.size, Vec::new(), Vec::new());
        for (chart, degree) in grids(polynomial) {
            let nodes = chart.nodes(degree);
            let values = polynomial.sample(&nodes, job)?;
            let units = channel_units(&values, m);
            let factors = Vec::from_iter((0..m * m).map(|at| units[at % m] * units[at / m]));
            let entry = |i: usize, j: usize| values[(i, j)] * factors[i % (m * m)];
            let scaled = Mat::from_fn(values.nrows(), values.ncols(), entry);
            let block = Block::polynomial(
                &scaled,
                (m, chart.samples(degree).1),
                polynomial.support.clone(),
            );
            self.blocks.push(block.ok_or(Halt::Failed)?);
            points.extend(nodes);
            scales.push(factors);
        }
        let vanishes = polynomial.sampled_degree() < polynomial.degree;
        let rows = self.equate(if vanishes { leading_rows(polynomial) } else { Rows::default() });
        let (polynomial, masses, leading) = (polynomial.clone(), Vec::new(), Vec::new());
        let moments = Moments { polynomial, points, masses, leading, retry: None };
        Ok(Part::Polynomial(Box::new(moments), scales, rows))
    }

    fn add(&mut self, constraint: &crate::Constraint, job: Job<'_>) -> Step<Part> {
        let Kind::Linear(linear) = &constraint.0 else {
            return self.add_polynomial(constraint.downcast().ok_or(Halt::Failed)?, job);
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
}

/// Puts the last central point in `solution`.
pub(crate) fn follow_path(solution: &mut Solution, job: Job<'_>) -> Step<()> {
    let start = Instant::now();
    let (mut program, mut parts) = (Program::default(), Vec::new());
    for (index, constraint) in solution.problem.constraints.iter().enumerate() {
        parts.push(program.add(constraint, job).map_err(|halt| halt.within(index))?);
    }
    solution.timing.setup = start.elapsed();
    let (cost, stopped) = (&solution.problem.cost, || job.stop_reason().is_some());
    let (status, mut outcome) = job
        .drive(|options| barrier::solve(cost, (program.blocks, &program.equal), options, &stopped));

    let equal = outcome.multipliers.pop().unwrap_or_default().vector;
    let mut vectors = outcome.multipliers.into_iter().map(|multiplier| multiplier.vector);
    let record = |part| match part {
        Part::Equal(rows) => Record::Vector(equal[rows].to_vec()),
        Part::Conic => Record::Vector(vectors.next().unwrap_or_default()),
        Part::Polynomial(mut moments, scales, rows) => {
            for (factors, masses) in scales.iter().zip(vectors.by_ref()) {
                let masses = complex(&masses).into_iter().zip(factors.iter().cycle());
                moments.masses.extend(masses.map(|(mass, factor)| mass * factor));
            }
            moments.leading = complex(&equal[rows]);
            Record::Structured(Arc::new(*moments))
        }
    };
    solution.records = parts.into_iter().map(record).collect();
    solution.storage = solution.records.iter().map(|_| OnceLock::new()).collect();
    (solution.status, solution.objective) = (status, dot(cost, &outcome.x));
    (solution.x, solution.iterations) = (outcome.x, outcome.iterations);
    (solution.residuals, solution.uncertainty) = (outcome.residuals.into(), outcome.uncertainty);
    Ok(())
}
