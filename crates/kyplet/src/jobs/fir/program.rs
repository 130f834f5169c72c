//! The semidefinite program for a set of strips, at O(N³) to set up and for each iteration.
//!
//! Taps are exponentially ill-conditioned as unknowns, and a ripple may be 1e-12 of the response.
//! So the unknowns are coordinates in a basis that is orthonormal on the weighted nodes, and they
//! describe the correction to the least-squares filter, in units of its error. The engine then sees
//! data and a solution of size one, whatever the ripple.

use super::basis::{Basis, Symmetry};
use super::nodes;
use super::strip::{Node, Strip};
use crate::base::job::{Job, Step};
use crate::poly::Polynomial;
use crate::{Problem, Status, c64};
use faer::{Mat, Par};
use kyplet_linalg::dense::{self, Svd, adjoint, apply, largest};
use std::f64::consts::TAU;

/// A combination of taps this much fainter on the bands than the strongest is left out: the
/// rounding of its own coefficients would be a visible part of its response.
pub(super) const FAINTEST: f64 = 1e-14;

/// Matrices of nodes × coefficients that are alive at once, counting those of the constraints.
const COPIES: f64 = 8.0;

/// From this many coefficients the SVD takes long enough that a stop should not wait for it.
const LONG_SVD: usize = 256;

/// A least-squares filter, and the basis for corrections to it.
pub(super) struct Fit {
    pub strips: Vec<Strip>,
    /// Rows for each node: its real part, and its imaginary part if it has one.
    pub parts: usize,
    centre: Vec<f64>,
    /// The scaled response to each coefficient, and the centre's error, at each row.
    pub responses: Mat<f64>,
    pub errors: Vec<f64>,
    /// The coefficients of each singular function, and the values of their [`mixing`] at each row.
    directions: Mat<f64>,
    pub values: Mat<f64>,
}

/// Where the engine ended. None of it is proven.
pub(super) struct Solved {
    pub status: Status,
    pub coefficients: Vec<f64>,
    pub objective: f64,
    pub iterations: usize,
}

impl Fit {
    pub fn new(strips: Vec<Strip>, basis: Basis, job: Job<'_>) -> Step<Self> {
        job.proceed()?;
        let parts = if basis.symmetry == Symmetry::None { 2 } else { 1 };
        let nodes = Vec::from_iter(strips.iter().flat_map(|strip| &strip.nodes));
        let (rows, size) = (parts * nodes.len(), basis.size());
        job.reserve(COPIES * (size_of::<f64>() * parts * rows * size) as f64)?;
        let (mut responses, mut targets) = (Mat::zeros(rows, size), Vec::new());
        for (i, node) in nodes.iter().enumerate() {
            let split = |value: c64| [value.re, value.im].map(|part| part * node.scale);
            for (k, value) in basis.row(node.frequency).map(split).enumerate() {
                (0..parts).for_each(|part| responses[(parts * i + part, k)] = value[part]);
            }
            targets.extend(&split(node.target)[..parts]);
        }
        let decompose = move |par| (Svd::new(responses.as_ref(), par), responses);
        let (svd, responses) =
            if size < LONG_SVD { decompose(job.par) } else { job.detached(decompose)? };
        let svd = svd?;
        let rank = svd.values.iter().take_while(|&&value| value > FAINTEST * svd.values[0]).count();
        // Each basis function has a mean square of one.
        let root = (rows as f64).sqrt();
        let directions = Mat::from_fn(size, rank, |k, j| svd.v[(k, j)] * root / svd.values[j]);
        let values = dense::product(&responses, &directions, job.par);
        job.proceed()?;
        let values = dense::product(&values, &mixing(rank), job.par);
        let mut centre = vec![0.0; size];
        let mut errors = Vec::from_iter(targets.iter().map(|target: &f64| -target));
        // The second pass removes what the first lost to the size of the target.
        for _ in 0..2 {
            let coordinates = apply(adjoint(svd.u.subcols(0, rank)), &errors);
            dense::axpy(&mut centre, -1.0 / root, &apply(&directions, &coordinates));
            errors = apply(&responses, &centre);
            dense::axpy(&mut errors, -1.0, &targets);
        }
        Ok(Self { strips, parts, centre, responses, errors, directions, values })
    }

    /// The coefficients of the least-squares filter.
    pub fn centre(&self) -> &[f64] {
        &self.centre
    }

    /// The coefficients of functions that are orthonormal on the weighted nodes, a column each.
    pub fn directions(&self) -> &Mat<f64> {
        &self.directions
    }

    /// Whether some filters are out of reach, so that no bound is claimed for them.
    pub fn is_truncated(&self) -> bool {
        self.directions.ncols() < self.directions.nrows()
    }

    /// Each strip with its first row.
    fn placed(&self) -> impl Iterator<Item = (&Strip, usize)> {
        self.strips.iter().scan(0, |next, strip| {
            Some((strip, std::mem::replace(next, *next + self.parts * strip.nodes.len())))
        })
    }

    /// The largest error of the least-squares filter on the bands.
    pub fn error(&self) -> f64 {
        let closed = self.placed().filter(|(strip, _)| strip.gap.is_none());
        let rows = closed.flat_map(|(strip, first)| first..first + self.parts * strip.nodes.len());
        largest(rows.map(|row| self.errors[row]))
    }

    /// Minimises s over the corrections, which are measured in multiples of `unit`, as s is. Only
    /// the gaps that are `guarded` are bounded.
    pub fn solve(&self, unit: f64, guarded: &[bool], job: Job<'_>) -> Step<Solved> {
        let rank = self.directions.ncols();
        let mut problem = Problem::minimize([vec![0.0; rank], vec![1.0]].concat());
        for (strip, first) in self.placed() {
            let sides = match strip.gap {
                Some(gap) => 1..1 + usize::from(guarded[gap]),
                // A complex error has one bound, on its modulus.
                None => 0..2 / self.parts,
            };
            for side in sides {
                problem.add(polynomial(self.slack(strip, first, side, unit), self.parts))?;
            }
        }
        let (solution, iterations) = crate::solve::estimate(&problem, job)?;
        let mut coefficients = self.centre.clone();
        let coordinates = apply(&mixing(rank), &solution.candidate.point.x[..rank]);
        dense::axpy(&mut coefficients, unit, &apply(&self.directions, &coordinates));
        Ok(Solved {
            status: solution.presumed(),
            coefficients,
            objective: unit * solution.objective,
            iterations,
        })
    }

    /// The slack of one bound at a strip's nodes, with a column for the constant, each correction
    /// and s. For a real error e it is `bound ∓ e`. For `e = a + jb` it is the matrix
    /// `[bound − a, b; b, bound + a]`, whose eigenvalues are `bound ∓ |e|`.
    fn slack(&self, strip: &Strip, first: usize, side: usize, unit: f64) -> Mat<f64> {
        let (area, last) = (self.parts * self.parts, self.values.ncols() + 1);
        let top = largest(strip.nodes.iter().map(|node| node.shape));
        Mat::from_fn(area * strip.nodes.len(), last + 1, |i, column| {
            let Node { bounds, shape, .. } = &strip.nodes[i / area];
            let (diagonal, part, sign) = match i % area {
                0 => (1.0, 0, if side == 0 { -1.0 } else { 1.0 }),
                3 => (1.0, 0, 1.0),
                _ => (0.0, 1, 1.0),
            };
            let row = first + self.parts * (i / area) + part;
            let value = match column {
                0 => (diagonal * bounds[side].fixed + sign * self.errors[row]) / unit,
                _ if column == last => diagonal * bounds[side].rate,
                _ => sign * self.values[(row, column - 1)],
            };
            value * (shape / top)
        })
    }
}

/// A dense orthogonal matrix, the fourth cosine transform. A singular function may be zero to
/// rounding on a whole band, or in its imaginary part, and the engine would take that for a sign of
/// its units. Mixtures of them all have one size everywhere.
fn mixing(order: usize) -> Mat<f64> {
    let (scale, period) = ((2.0 / order as f64).sqrt(), 8 * order);
    let table = Vec::from_iter((0..period).map(|k| scale * (TAU * k as f64 / period as f64).cos()));
    Mat::from_fn(order, order, |i, j| table[(2 * i + 1) * (2 * j + 1) % period])
}

/// The constraint that the `size`×`size` polynomial in cos θ with these values at the Chebyshev
/// nodes is nonnegative for all θ.
fn polynomial(values: Mat<f64>, size: usize) -> Polynomial {
    let area = size * size;
    let degree = values.nrows() / area - 1;
    Polynomial::from_samples((size, degree, values.ncols() - 1), true, move |angles| {
        let weights = interpolation(degree, angles);
        let entries = Vec::from_iter((0..area).map(|entry| {
            let known =
                Mat::from_fn(degree + 1, values.ncols(), |i, j| values[(i * area + entry, j)]);
            dense::product(&weights, &known, Par::Seq)
        }));
        let value = |i: usize, j: usize| entries[i % area][(i / area, j)].into();
        Mat::from_fn(angles.len() * area, values.ncols(), value)
    })
}

/// The barycentric matrix from values at the Chebyshev nodes to values at `cos(angles)`.
fn interpolation(degree: usize, angles: &[f64]) -> Mat<f64> {
    let known = Vec::from_iter(nodes::angles(degree).map(f64::sin_cos));
    let mut matrix = Mat::zeros(angles.len(), degree + 1);
    for (i, point) in angles.iter().map(|angle| angle.cos()).enumerate() {
        if let Some(same) = known.iter().position(|node| node.1 == point) {
            matrix[(i, same)] = 1.0;
            continue;
        }
        let term = |j: usize| [1.0, -1.0][j % 2] * known[j].0 / (point - known[j].1);
        let sum: f64 = (0..=degree).map(term).sum();
        (0..=degree).for_each(|j| matrix[(i, j)] = term(j) / sum);
    }
    matrix
}
