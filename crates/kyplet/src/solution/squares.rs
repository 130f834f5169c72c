//! Sum-of-squares certificates in the polynomial's own basis (Genin, sections 4.1 to 4.3).
//!
//! The Gram matrices come from a solve on each chart with x fixed, at O(d³m⁶) an iteration. Their
//! factors are then fitted by the polynomial's basis, and the identity is measured in that form.

use crate::base::job::{Job, Step};
use crate::base::thresholds::FEASIBLE;
use crate::form::polynomial::chart::{Chart, Point};
use crate::form::polynomial::families::bases;
use crate::form::polynomial::sampled::{gram, sampled_bytes};
use crate::judge::Judge;
use crate::problem::polynomial::{Basis, Domain, Polynomial};
use crate::problem::{Kind, Primal};
use crate::{Band, ConstraintId, Error, Matrix, Problem, Result, Settings, Solution, Status, c64};
use faer::Mat;
use kyplet_ipm::{Constraint, Program, Rows};
use kyplet_linalg::dense::{self, Svd, adjoint, product};

/// Eigenvalues and singular values below this share of the largest are rounding.
const NEGLIGIBLE: f64 = 1e-15;

/// A proof that a polynomial is semidefinite on its band.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SumOfSquares {
    /// `Optimal` if the residual is within 100 tolerances, and `Infeasible` if the polynomial is
    /// found to be indefinite.
    pub status: Status,
    /// On each interval, the squares that name it add up to the polynomial. A band has at most two
    /// intervals, and an interval at most two squares.
    pub squares: Vec<Square>,
    /// The largest error of that sum on the band, relative to the size of the polynomial's terms.
    pub residual: f64,
}

/// The function `w·Fᴴ·F` of ω, where w is nonnegative on the interval.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Square {
    /// The part of the band that it belongs to.
    pub interval: Band,
    /// The coefficients of w, read as those of the polynomial are.
    pub weight: Vec<c64>,
    /// The coefficients of F: of `e^{−jkω}` on the circle, and otherwise in the polynomial's basis.
    pub factor: Vec<Matrix>,
}

impl Solution {
    /// A certificate that a [`Polynomial`] constraint holds at x.
    pub fn sum_of_squares(&self, constraint: ConstraintId) -> Result<SumOfSquares> {
        match self.at_point(constraint, "sum of squares")? {
            Kind::Polynomial(polynomial) => polynomial.sum_of_squares(self.x(), &self.settings),
            _ => Err(super::lacking(constraint, "sum of squares")),
        }
    }
}

impl Polynomial {
    /// Writes the polynomial at `x` as a weighted sum of squares.
    ///
    /// On a short band the coefficients of a factor grow exponentially with the degree. Where doubles
    /// can no longer hold them, the residual shows it and the status is `Inaccurate`.
    pub fn sum_of_squares(&self, x: &[f64], settings: &Settings) -> Result<SumOfSquares> {
        if x.len() != self.variables {
            let cause = format!(
                "has {} entries, but the polynomial has {} variables",
                x.len(),
                self.variables
            );
            return Err(Error::invalid("x", cause));
        }
        self.check(x.len())?;
        crate::base::matrix::check_finite("x", x)?;
        Job::run(settings, |job| {
            // An even polynomial is not folded here, which doubles the order of its blocks.
            let whole = Self { even: false, ..self.clone() };
            job.reserve(sampled_bytes(&whole))?;
            let mut found =
                SumOfSquares { status: Status::Optimal, squares: Vec::new(), residual: 0.0 };
            if let Err(halt) = whole.decompose(x, &mut found, job) {
                (found.status, found.residual) = (job.status_of(halt)?, f64::INFINITY);
            }
            Ok(found)
        })
    }

    fn decompose(&self, x: &[f64], found: &mut SumOfSquares, job: Job<'_>) -> Step<()> {
        let problem = Problem { cost: vec![0.0; x.len()], constraints: vec![self.clone().into()] };
        let judge = Judge::new(&problem, job)?;
        let slacks = judge.feasibility(&Primal::new(x.to_vec(), 1), false)?.slacks;
        let units = Vec::from_iter(x.iter().zip(judge.sizes()?).map(|(x, size)| size.max(x.abs())));
        if slacks[0].violation > FEASIBLE * job.tolerance() {
            (found.status, found.residual) = (Status::Infeasible, f64::INFINITY);
            return Ok(());
        }
        let (m, degree) = (self.size, self.sampled_degree());
        for chart in self.charts(false) {
            // The least multiple of the terms' sizes that makes up for the tolerance in x.
            let values = self.value_and_size((x, &units), &chart.nodes(degree), job)?;
            let least = Constraint::nonnegative(Rows { g: vec![vec![(0, -1.0)]], h: vec![0.0] });
            let constraints = vec![gram(chart, (degree, m), &values, vec![0]), least];
            let mut outcome = job.optimise(Program { cost: vec![1.0], constraints });
            job.proceed()?;
            let first = found.squares.len();
            let grams = outcome.multipliers.swap_remove(0).primal;
            for ((basis, matrix), weight) in
                bases(chart, degree).iter().zip(grams).zip(self.multipliers(chart))
            {
                let factor = self.factor(chart, (basis, &matrix), &weight, job)?;
                found.squares.push(Square { interval: self.interval(chart)?, weight, factor });
            }
            let error = self.misfit((x, &units), chart, &found.squares[first..], job)?;
            found.residual = dense::largest([found.residual, error]);
        }
        if found.residual.is_nan() || found.residual > FEASIBLE * job.tolerance() {
            found.status = Status::Inaccurate;
        }
        Ok(())
    }

    /// Two columns: the values at x, and a constant diagonal of the size of their terms.
    fn value_and_size(
        &self,
        (x, units): (&[f64], &[f64]),
        nodes: &[Point],
        job: Job<'_>,
    ) -> Step<Mat<c64>> {
        let (values, m) = (self.sample(nodes, job)?, self.size);
        let sums =
            dense::apply(&values, &Vec::from_iter(self.weights(1.0, x).into_iter().map(c64::from)));
        let reach = dense::apply(&dense::moduli(values.as_ref()), &self.weights(1.0, units));
        let size = |entry: usize| {
            dense::power_of_two(dense::largest(reach[entry..].iter().step_by(m * m).copied()))
        };
        let sizes = Vec::from_iter(
            (0..m * m).map(|entry| if entry % (m + 1) == 0 { size(entry) } else { 0.0 }),
        );
        Ok(Mat::from_fn(
            sums.len(),
            2,
            |i, j| if j == 0 { sums[i] } else { sizes[i % (m * m)].into() },
        ))
    }

    fn interval(&self, chart: Chart) -> Result<Band> {
        match chart {
            Chart::Segment { from, to } => Band::new(from.0 / from.1, to.0 / to.1),
            Chart::Arc { centre, half } if self.band.is_outside() => {
                Band::new(centre - half, centre + half)
            }
            _ => Ok(self.band),
        }
    }

    /// The weights of a chart's families of squares (the theorem of Markov and Lukács).
    fn multipliers(&self, chart: Chart) -> Vec<Vec<c64>> {
        let one = vec![c64::ONE];
        match chart {
            Chart::Arc { centre, half } => {
                vec![one, vec![(-half.cos()).into(), c64::cis(-centre) * 0.5]]
            }
            Chart::Segment { from: (p, q), to: (r, s) } => {
                let turn = if self.domain == Domain::Imaginary { -c64::I } else { c64::ONE };
                let [above, below] = [[(-p).into(), turn * q], [r.into(), turn * -s]];
                if self.sampled_degree() % 2 == 1 {
                    return vec![below.to_vec(), above.to_vec()];
                }
                let top =
                    above[1] * below[1] * if self.basis == Basis::Chebyshev { 0.5 } else { 1.0 };
                let low = above[0] * below[0]
                    + if self.basis == Basis::Chebyshev { top } else { c64::ZERO };
                vec![one, vec![low, above[0] * below[1] + above[1] * below[0], top]]
            }
            _ => vec![one],
        }
    }

    /// `√w` times each of the `count` functions that a factor is made of, at `point`.
    fn weighted_basis(&self, point: Point, weight: &[c64], count: usize) -> Vec<c64> {
        let (mut own, mut functions) = (vec![c64::ZERO; weight.len()], vec![c64::ZERO; count]);
        self.powers(point, weight.len() - 1, &mut own);
        let root = own.iter().zip(weight).map(|(b, w)| (b * w).re).sum::<f64>().max(0.0).sqrt();
        if self.domain == Domain::Circle {
            // Centred frequencies differ from the factor's by a common phase, and span real functions.
            return (0..count)
                .map(|k| c64::cis((0.5 * (count - 1) as f64 - k as f64) * point.0) * root)
                .collect();
        }
        self.powers(point, count - 1, &mut functions);
        functions.iter().map(|value| value * root).collect()
    }

    /// The coefficients of the factor of a Gram matrix over the functions in the rows of `basis`.
    fn factor(
        &self,
        chart: Chart,
        (basis, matrix): (&Mat<f64>, &Mat<c64>),
        weight: &[c64],
        job: Job<'_>,
    ) -> Step<Vec<Matrix>> {
        let (m, degree, par) = (self.size, self.sampled_degree(), job.par);
        let count = if matches!(chart, Chart::Arc { .. }) {
            degree + 2 - weight.len()
        } else {
            basis.nrows()
        };
        // The line's nodes change sign as they pass through infinity.
        let flips = |theta: f64| {
            matches!(chart, Chart::Line { .. }) && count % 2 == 0 && chart.point(theta).0 < 0.0
        };
        let row = |theta: f64| {
            let row = self.weighted_basis(chart.point(theta), weight, count);
            Vec::from_iter(row.into_iter().map(|value| if flips(theta) { -value } else { value }))
        };
        let rows = Vec::from_iter(chart.angles(degree).into_iter().map(row));
        let units =
            Vec::from_iter((0..count).map(|k| {
                dense::power_of_two(dense::largest(rows.iter().map(|row| row[k].norm())))
            }));
        let svd =
            Svd::new(Mat::from_fn(rows.len(), count, |j, k| rows[j][k] / units[k]).as_ref(), par)?;
        let inverse = |i: usize| {
            if svd.values[i] > NEGLIGIBLE * svd.values[0] { 1.0 / svd.values[i] } else { 0.0 }
        };
        let fit = product(adjoint(&svd.u), &dense::convert::<f64, c64>(basis.transpose()), par);
        let change =
            product(&dense::rescaled(svd.v.as_ref(), |k| 1.0 / units[k], inverse), &fit, par);

        let roots = Vec::from_iter(
            (0..matrix.nrows()).map(|i| dense::power_of_two(matrix[(i, i)].re.sqrt())),
        );
        let scaled = dense::rescaled(matrix.as_ref(), |i| 1.0 / roots[i], |j| 1.0 / roots[j]);
        let (values, vectors) = dense::hermitian_eigen(scaled.as_ref(), par)?;
        let largest = dense::largest(values.iter().copied());
        let kept =
            Vec::from_iter((0..values.len()).rev().filter(|&r| values[r] >= NEGLIGIBLE * largest));
        let channel = |b: usize| {
            let entry = |a: usize, r: usize| {
                vectors[(a * m + b, kept[r])].conj() * (roots[a * m + b] * values[kept[r]].sqrt())
            };
            product(&change, &Mat::from_fn(basis.nrows(), kept.len(), entry), par)
        };
        let channels = Vec::from_iter((0..m).map(channel));
        Ok((0..count)
            .map(|k| Matrix::from_fn(kept.len(), m, |r, b| channels[b][(k, r)]))
            .collect::<Result<_>>()?)
    }

    /// The largest relative error of the squares, at about twice the nodes that determine it.
    fn misfit(
        &self,
        x: (&[f64], &[f64]),
        chart: Chart,
        squares: &[Square],
        job: Job<'_>,
    ) -> Step<f64> {
        let (m, nodes) = (self.size, chart.nodes(2 * self.sampled_degree() + 2));
        let mut rest = self.value_and_size(x, &nodes, job)?;
        for square in squares {
            let (count, rank) = (square.factor.len(), square.factor[0].rows());
            let table =
                Mat::from_fn(rank * m, count, |i, k| square.factor[k].get(i % rank, i / rank));
            for (j, &point) in nodes.iter().enumerate() {
                let f = dense::apply(&table, &self.weighted_basis(point, &square.weight, count));
                for at in 0..m * m {
                    let pairs = f[at % m * rank..][..rank].iter().zip(&f[at / m * rank..]);
                    rest[(j * m * m + at, 0)] -= pairs.map(|(a, b)| a.conj() * b).sum::<c64>();
                }
            }
        }
        let root = |a: usize| rest[(a + a * m, 1)].re.sqrt();
        Ok(dense::largest(
            (0..rest.nrows()).map(|i| rest[(i, 0)].norm() / (root(i % m) * root(i / m % m))),
        ))
    }
}
