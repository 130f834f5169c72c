//! The nearest passive model with the same A and B, as one convex problem.
//!
//! The unknown is the change of `Θ = [C D]`, in coordinates that are orthonormal in H2. Passivity is
//! a KYP constraint linear in Θ: `G + Gᴴ ⪰ 0`, or `[I, Gᴴ; G, I] ⪰ 0` with the outputs as further
//! inputs. It holds at every frequency, so no violation can reappear elsewhere.

use super::Representation::{self, Immittance, Scattering};
use super::extremum::Analysis;
use super::gramian::gramian_root;
use super::passivity::test;
use crate::job::{Job, Step};
use crate::verify::Response;
use crate::{
    Affine, Band, Error, Kyp, Linear, Matrix, Problem, Result, Settings, StateSpace, Status, Time,
};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Qr, Svd, adjoint, product};

/// The margins asked for in turn, in tolerances, until the result passes an independent test.
const MARGINS: [f64; 4] = [2.0, 30.0, 1e3, 3e4];

/// Directions of the state below this share of the largest in H2 norm are left alone: using them
/// would take changes of C so large that their rounding shows.
const WEAKEST: f64 = 1e-7;

/// The weight of the change off the band. It only picks among models that are equally near on it.
const OFF_BAND: f64 = 1e-6;

/// The result of [`enforce_passivity`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Enforcement {
    /// `Optimal` when the model is proven passive and nearest.
    pub status: Status,
    /// The new model. It has the given A, B and E.
    pub model: StateSpace,
    /// Whether it passed the test of [`passivity`](super::passivity).
    pub passive: bool,
    /// Its margin in that test.
    pub margin: f64,
    /// The H2 norm of the change over the band, relative to the model's. On an unbounded band in
    /// continuous time D is left out of both, its H2 norm being infinite.
    pub change: f64,
    /// The Frobenius norm of the change in D.
    pub feedthrough_change: f64,
    /// What the user should know beyond the status.
    pub warnings: Vec<String>,
}

/// The passive model nearest to `model` in the H2 norm over `band`, in rad/s. It is passive at all
/// frequencies. Only C changes, unless D by itself rules passivity out.
pub fn enforce_passivity(
    model: &StateSpace,
    representation: Representation,
    band: Band,
    settings: &Settings,
) -> Result<Enforcement> {
    Job::run(settings, |job| {
        let before = test(model, representation, false, job)?;
        let mut result = Enforcement {
            status: before.status,
            model: model.clone(),
            passive: before.passive,
            margin: before.margin,
            change: 0.0,
            feedthrough_change: 0.0,
            warnings: before.warnings,
        };
        if !before.passive
            && job.stop_reason().is_none()
            && let Err(halt) = repair(&mut result, model, representation, band, job)
        {
            result.status = job.status_of(halt)?;
        }
        Ok(result)
    })
}

/// The data of the convex problem.
struct Repair<'a> {
    model: &'a StateSpace,
    kind: Representation,
    /// Θ.
    theta: Mat<c64>,
    /// Each output's change is a combination of these rows.
    directions: Mat<c64>,
    /// The norm of a combination y is `‖metric·yᴴ‖`.
    metric: Mat<c64>,
    /// How far D is inside the passive set, relative to `size`.
    slack: f64,
    /// A typical gain.
    size: f64,
    /// Whether D is among the unknowns.
    free: bool,
    par: Par,
}

fn repair(
    result: &mut Enforcement,
    model: &StateSpace,
    kind: Representation,
    band: Band,
    job: Job<'_>,
) -> Step<()> {
    expect_repairable(model, kind, job)?;
    let (n, m, par, real) =
        (model.dynamics.states(), model.dynamics.inputs(), job.par, model.is_real());
    let (band, time) = (band.scaled(model.period()), model.dynamics.time);
    band.expect_nonempty(time)?;
    let response = Response::new(&model.dynamics, None, par)?;
    let whole = gramian_root(&response, Band::ALL, real, job)?;
    let root =
        if band.is_all(time) { whole.clone() } else { gramian_root(&response, band, real, job)? };
    let theta = dense::beside(&[model.c.to_mat::<c64>().as_ref(), model.d.to_mat().as_ref()]);
    let norm = |theta: &Mat<c64>| product(theta, adjoint(&root), par).norm_l2();

    let probes = response.at(&[0.0, 0.31 * response.scale, 1.7 * response.scale], true).value;
    let size = if kind == Scattering { 1.0 } else { product(&theta, &probes, par).norm_max() };
    let slack = passive_feedthrough(&model.d.to_mat(), kind, 0.0, par)?.1 / size;
    let free = slack < -f64::EPSILON && root.subcols(n, m).norm_max() > 0.0;
    let directions = directions(&whole, n, free, real, par)?;
    let mut metric = product(&root, adjoint(&directions), par);
    if !band.is_all(time) {
        let off_band = dense::shifted(
            c64::from(OFF_BAND * metric.norm_max()),
            c64::ZERO,
            Mat::zeros(metric.ncols(), metric.ncols()).as_ref(),
        );
        metric = dense::stacked(&[metric.as_ref(), off_band.as_ref()]);
    }
    let repair = Repair {
        model,
        kind,
        theta,
        directions,
        metric: Qr::new(metric, par).r(),
        slack,
        size,
        free,
        par,
    };

    for margin in MARGINS.map(|factor| factor * job.tolerance()) {
        let (status, theta) = repair.solve(margin, job)?;
        let (c, d) = theta.split_at_col(n);
        let parts =
            [model.a().clone(), model.b().clone(), Matrix::from_mat(c)?, Matrix::from_mat(d)?];
        result.model = model.rebuilt(parts, model.e().cloned())?;
        let change = dense::combine(c64::ONE, theta.as_ref(), -c64::ONE, repair.theta.as_ref());
        result.change = if norm(&change) > 0.0 { norm(&change) / norm(&repair.theta) } else { 0.0 };
        result.feedthrough_change = change.subcols(n, m).norm_l2();
        job.proceed()?;
        let after = test(&result.model, kind, false, job)?;
        (result.passive, result.margin) = (after.passive, after.margin);
        result.status = if status.is_proven() && !(after.passive && status == Status::Optimal) {
            Status::Inaccurate
        } else {
            status
        };
        if after.passive || status == Status::IterationLimit {
            break;
        }
    }
    if result.feedthrough_change > 0.0 {
        result.warnings.push(format!(
            "D was not passive by itself, and moved by {:.3e}",
            result.feedthrough_change
        ));
    }
    Ok(())
}

fn expect_repairable(model: &StateSpace, kind: Representation, job: Job<'_>) -> Step<()> {
    let modes = Analysis::new(model, kind, Band::ALL, job)?.modes;
    if modes.unstable || !modes.axis.is_empty() || modes.hidden > 0 {
        let cause = "has a pole on or beyond the stability boundary, so the H2 norm of a change is not defined; \
                     enforcement keeps A, so stabilise the model first";
        return Err(Error::invalid("A", cause).into());
    }
    if model.dynamics.has_singular_e(job.par) {
        let cause =
            "is singular, so C would change the feedthrough too; remove the algebraic states first";
        return Err(Error::invalid("E", cause).into());
    }
    Ok(())
}

/// The nearest D that is passive by `margin`, and the margin of the given one.
fn passive_feedthrough(
    d: &Mat<c64>,
    kind: Representation,
    margin: f64,
    par: Par,
) -> Step<(Mat<c64>, f64)> {
    let (left, right, margins) = if kind == Scattering {
        let Svd { u, values, v } = Svd::new(d.as_ref(), par)?;
        (
            dense::map(u.as_ref(), |entry| -entry),
            v,
            values.iter().map(|value| 1.0 - value).collect(),
        )
    } else {
        let mut part = d.clone();
        dense::hermitian_part(part.as_mut());
        let (values, vectors) = dense::hermitian_eigen(part.as_ref(), par)?;
        (vectors.clone(), vectors, values)
    };
    let mut moved = product(
        &dense::rescaled(left.as_ref(), |_| 1.0, |k| (margin - margins[k]).max(0.0)),
        adjoint(&right),
        par,
    );
    dense::add_scaled(&mut moved, 1.0, d);
    Ok((moved, margins[0]))
}

/// Rows of Θ whose transfer functions are orthonormal, and the rows for D if it is free.
fn directions(root: &Mat<c64>, n: usize, free: bool, real: bool, par: Par) -> Step<Mat<c64>> {
    let scales: Vec<f64> =
        (0..n).map(|j| 1.0 / dense::power_of_two(root.col(j).norm_l2())).collect();
    let scaled = dense::rescaled(root.subcols(0, n), |_| 1.0, |j| scales[j]);
    let (values, v): (Vec<f64>, Mat<c64>) = match real {
        true => Svd::<f64>::new(dense::convert(scaled.as_ref()).as_ref(), par)
            .map(|svd| (svd.values, dense::convert(svd.v.as_ref())))?,
        false => Svd::new(scaled.as_ref(), par).map(|svd| (svd.values, svd.v))?,
    };
    let rank = values.iter().filter(|&&value| value > WEAKEST * values[0]).count();
    // A unit of D is as large as the model's bandwidth makes it, so that the metric stays balanced.
    let size = root.ncols();
    Ok(Mat::from_fn(if free { rank + size - n } else { rank }, size, |k, j| {
        match (k < rank, j < n) {
            (true, true) => v[(j, k)].conj() * (scales[j] / values[k]),
            (false, false) if k - rank == j - n => c64::ONE,
            _ => c64::ZERO,
        }
    }))
}

impl Repair<'_> {
    /// The factors of each direction that are unknowns: one, and j too for a complex model.
    fn phases(&self) -> &'static [c64] {
        if self.model.is_real() { &[c64::ONE] } else { &[c64::ONE, c64::I] }
    }

    /// The unknowns in order, as (output, direction, phase).
    fn unknowns(&self) -> Vec<(usize, usize, c64)> {
        let per_output = || {
            (0..self.directions.nrows())
                .flat_map(|k| self.phases().iter().map(move |&phase| (k, phase)))
        };
        (0..self.theta.nrows())
            .flat_map(|i| per_output().map(move |(k, phase)| (i, k, phase)))
            .collect()
    }

    /// Θ for the nearest model with this relative margin.
    fn solve(&self, margin: f64, job: Job<'_>) -> Step<(Status, Mat<c64>)> {
        let (n, m) = (self.model.dynamics.states(), self.model.dynamics.inputs());
        let mut theta = self.theta.clone();
        if self.slack < -f64::EPSILON && !self.free {
            let mut d = passive_feedthrough(
                &self.model.d.to_mat(),
                self.kind,
                2.0 * margin * self.size,
                self.par,
            )?
            .0;
            if self.model.is_real() {
                d = dense::map(d.as_ref(), |entry| entry.re.into());
            }
            theta.subcols_mut(n, m).copy_from(&d);
        }
        let unknowns = self.unknowns();
        let mut problem = Problem::minimize([vec![0.0; unknowns.len()], vec![1.0]].concat());
        problem.add(self.distance(&unknowns)?)?;
        problem.add(self.constraint(&theta, &unknowns, margin)?)?;
        let solution = crate::solve::solve(&problem, job)?;
        if !matches!(solution.status, Status::Infeasible | Status::Unbounded) {
            for (&(i, k, phase), x) in unknowns.iter().zip(&solution.x) {
                (0..n + m).for_each(|j| theta[(i, j)] += self.directions[(k, j)] * phase * x);
            }
        }
        Ok((solution.status, theta))
    }

    /// The last variable bounds the norm of the change.
    fn distance(&self, unknowns: &[(usize, usize, c64)]) -> Result<Linear> {
        let (height, parts) = (self.metric.nrows(), self.phases().len());
        let mut entries = vec![(0, unknowns.len(), -1.0)];
        for (column, &(i, k, phase)) in unknowns.iter().enumerate() {
            let negligible = 1e-12 * self.metric.col(k).norm_max();
            for (row, value) in
                self.metric.col_as_slice(k).iter().map(|value| value * phase.conj()).enumerate()
            {
                let kept = [value.re, value.im]
                    .into_iter()
                    .enumerate()
                    .take(parts)
                    .filter(|part| part.1.abs() > negligible);
                entries.extend(
                    kept.map(|(part, value)| {
                        (1 + (i * height + row) * parts + part, column, value)
                    }),
                );
            }
        }
        let rows = 1 + self.theta.nrows() * height * parts;
        Linear::second_order_cone(
            Matrix::sparse(rows, unknowns.len() + 1, entries)?,
            vec![0.0; rows],
        )
    }

    fn constraint(
        &self,
        theta: &Mat<c64>,
        unknowns: &[(usize, usize, c64)],
        margin: f64,
    ) -> Result<Kyp> {
        let (dynamics, p) = (&self.model.dynamics, theta.nrows());
        let (n, m) = (dynamics.states(), dynamics.inputs());
        let (first, size) = if self.kind == Immittance { (n, n + m) } else { (n + m, n + m + p) };
        let place = |i: usize, row: Vec<c64>| {
            row.into_iter()
                .enumerate()
                .flat_map(move |(j, value)| [(first + i, j, value), (j, first + i, value.conj())])
        };
        let row_of = |matrix: &Mat<c64>, i: usize, phase: c64| {
            matrix.row(i).iter().map(|value| value * phase).collect()
        };
        let mut constant =
            Matrix::sparse(size, size, (0..p).flat_map(|i| place(i, row_of(theta, i, c64::ONE))))?
                .to_mat::<c64>();

        // A fixed D on the boundary leaves no room at infinity, so the margin must fade with C·x.
        let on_edge = (-f64::EPSILON..2.0 * margin).contains(&self.slack)
            && dynamics.time == Time::Continuous;
        let diagonal = if self.kind == Scattering { 1.0 } else { 0.0 };
        let uniform = if self.kind == Scattering { margin } else { 2.0 * margin * self.size };
        (n..size).for_each(|i| constant[(i, i)] += diagonal - if on_edge { 0.0 } else { uniform });
        if on_edge {
            let c = theta.subcols(0, n);
            dense::multiply(
                constant.submatrix_mut(0, 0, n, n),
                faer::Accum::Add,
                adjoint(c),
                c,
                -margin / self.size,
                self.par,
            );
        }
        let term = |&(i, k, phase): &(usize, usize, c64)| {
            Matrix::sparse(size, size, place(i, row_of(&self.directions, k, phase)))
        };
        let terms = unknowns.iter().map(term).collect::<Result<Vec<_>>>()?;
        let multiplier =
            Affine::indexed(Matrix::from_mat(constant.as_ref())?, terms.into_iter().enumerate());
        let b = Matrix::sparse(n, size - n, dynamics.b.nonzeros())?;
        let kyp = Kyp::new(dynamics.time, dynamics.a.clone(), b, multiplier)?;
        kyp.with_e(dynamics.e.clone().unwrap_or_else(|| Matrix::zeros(0, 0)))
    }
}
