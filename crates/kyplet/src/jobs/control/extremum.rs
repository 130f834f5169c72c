//! The least value over a band of `−σ_max(G)²` or of `λ_min((G + Gᴴ)/2)`.
//!
//! Both are the largest t with `[G; I]ᴴ·Π·[G; I] ⪰ t·I`, a KYP-SDP in one variable.

use super::Representation::{self, Immittance, Scattering};
use crate::base::job::{Halt, Job, Step};
use crate::evaluate::{Point, Response, Values, scan_bytes};
use crate::form::{Basis, SampledRows, System, either, program_bytes, sampled_bytes, span};
use crate::verify::scan::Scan;
use crate::{Affine, Band, Error, Matrix, Result, StateSpace, Status};
use faer::{Mat, Par, c64};
use kyplet_ipm::Program;
use kyplet_linalg::dense;
use kyplet_sampling::Modes;
use std::sync::Arc;

/// The dips that are polished in search of the lowest.
const SHORTLIST: usize = 8;

/// The SDP and direct evaluation must agree to this many tolerances.
const AGREEMENT: f64 = 100.0;

/// From this many samples, a model with several inputs repays a search for states to drop.
const LARGE: usize = 1000;

/// The error of dropping them, in tolerances.
const TRUNCATION: f64 = 1e-2;

/// A model with its hidden modes on the axis removed, ready for both sampling and evaluation.
pub(super) struct Analysis<'a> {
    pub model: &'a StateSpace,
    pub kind: Representation,
    /// In the frequency of the state equation.
    pub band: Band,
    pub system: System,
    pub modes: Modes,
    response: Response,
    job: Job<'a>,
}

pub(super) struct Extremum {
    pub status: Status,
    /// The least value.
    pub value: f64,
    /// The lowest value found by direct evaluation.
    pub point: Point,
    /// A value that the function does not go below.
    pub bound: f64,
    /// The size of the function's terms at that point.
    pub size: f64,
    pub iterations: usize,
}

/// Π on `(y, u)`, less `level` times the identity on u.
fn form(kind: Representation, outputs: usize, inputs: usize, level: f64) -> Result<Matrix> {
    let size = outputs + inputs;
    let own: Vec<(usize, usize, f64)> = match kind {
        Scattering => (0..outputs).map(|i| (i, i, -1.0)).collect(),
        Immittance => {
            (0..outputs).flat_map(|i| [(i, outputs + i, 0.5), (outputs + i, i, 0.5)]).collect()
        }
    };
    Matrix::sparse(size, size, own.into_iter().chain((outputs..size).map(|i| (i, i, -level))))
}

/// The function and its rounding error at each frequency of a batch.
pub(super) fn measure(
    kind: Representation,
    inputs: usize,
    Values { value, error }: &Values,
) -> Vec<(f64, f64)> {
    let at = |k: usize| {
        let (mut g, noise) = (
            value.subcols(k * inputs, inputs).to_owned(),
            error.subcols(k * inputs, inputs).norm_l2(),
        );
        if kind == Immittance {
            dense::hermitian_part(g.as_mut());
            return (
                dense::hermitian_eigenvalues(g.as_ref(), Par::Seq)
                    .map_or(f64::NAN, |values| values[0]),
                noise,
            );
        }
        let gain = match g.nrows().min(inputs) {
            1 => g.norm_l2(),
            _ => dense::singular_values(g.as_ref(), Par::Seq).map_or(f64::NAN, |values| values[0]),
        };
        (-gain * gain, (2.0 * gain + noise) * noise)
    };
    (0..value.ncols() / inputs).map(at).collect()
}

pub(super) fn expect_square(model: &StateSpace, kind: Representation) -> Result<()> {
    let (outputs, inputs) = (model.d.rows(), model.d.cols());
    if kind == Scattering || outputs == inputs {
        return Ok(());
    }
    let cause = format!(
        "has {outputs} outputs and {inputs} inputs, but an impedance or admittance is square"
    );
    Err(Error::invalid("model", cause))
}

impl<'a> Analysis<'a> {
    /// `band` is in rad/s.
    pub fn new(
        model: &'a StateSpace,
        kind: Representation,
        band: Band,
        job: Job<'a>,
    ) -> Step<Self> {
        let (dynamics, band) = (&model.dynamics, band.scaled(model.period()));
        expect_square(model, kind)?;
        band.expect_nonempty(dynamics.time)?;
        let (n, (p, m)) = (dynamics.states(), (model.d.rows(), model.d.cols()));
        job.reserve(scan_bytes(n + p + m))?;
        let outputs = Some([&model.c, &model.d]);
        let mut system = System::new(dynamics, outputs, job)?;
        job.proceed()?;
        let modes = either!(&mut system, model => model.modes(job.par))?;
        job.proceed()?;
        let response = Response::new(dynamics, outputs, job)?;
        Ok(Self { model, kind, band, system, modes, response, job })
    }

    /// The frequency of a pole on the band, if there is one.
    pub fn pole_on_band(&self) -> Option<f64> {
        self.modes.axis.iter().find_map(|pole| self.frequency_of(pole))
    }

    pub fn frequency_of(&self, pole: &kyplet_sampling::AxisPole) -> Option<f64> {
        let span = span(self.band, self.model.dynamics.time);
        let frequency = either!(&self.system, model => model.pole_on(pole, span, self.job.par))?;
        Some(frequency.omega(self.model.dt().is_some()))
    }

    pub fn warnings(&self) -> Vec<String> {
        let count = self.modes.hidden;
        let text = || {
            format!(
                "A has {count} hidden mode(s) on or beyond the stability boundary; they are not poles of the transfer function and do not count"
            )
        };
        (count > 0).then(text).into_iter().collect()
    }

    /// Runs `work` on a scan of the function, with the sweep that finds its crossings of `level`.
    pub fn at_level<R>(
        &self,
        level: f64,
        work: impl FnOnce(&Scan<'_>, &[Vec<Point>]) -> Step<R>,
    ) -> Step<R> {
        let (n, (p, m)) =
            (self.model.dynamics.states(), (self.model.d.rows(), self.model.d.cols()));
        let inputs = Mat::from_fn(m, n + m, |i, j| if j == n + i { c64::ONE } else { c64::ZERO });
        let map = dense::stacked(&[
            self.response.outputs().ok_or(Halt::Failed)?.as_ref(),
            inputs.as_ref(),
        ]);
        let form = dense::congruence(
            form(self.kind, p, m, level)?.to_mat().as_ref(),
            map.as_ref(),
            self.job.par,
        );
        let measure = |values: &Values| measure(self.kind, m, values);
        let scan = Scan {
            response: &self.response,
            measure: &measure,
            band: self.band,
            even: self.model.is_real(),
            job: self.job,
        };
        work(&scan, &scan.sweep(Some(&form))?)
    }

    /// The SDP's status, optimum, uncertainty and iterations.
    fn optimise(&self, system: &System) -> Step<(Status, f64, f64, usize)> {
        // The cost grows as the cube of the number of inputs, and a gain is that of the transpose.
        let flip = self.kind == Scattering && self.model.d.rows() < self.model.d.cols();
        let (p, m) = if flip {
            (self.model.d.cols(), self.model.d.rows())
        } else {
            (self.model.d.rows(), self.model.d.cols())
        };
        let kind = (self.model.is_real(), self.band.is_all(self.model.dynamics.time));
        let states = either!(system, model => model.states());
        self.job.reserve(sampled_bytes((states, m), kind, 1, 1) + program_bytes(1))?;
        let system = match system {
            System::Real(model) => System::Real(
                if flip { model.transposed() } else { model.clone() }.with_inputs_as_outputs(),
            ),
            System::Complex(model) => System::Complex(
                if flip { model.transposed() } else { model.clone() }.with_inputs_as_outputs(),
            ),
        };
        let span = span(self.band, self.model.dynamics.time);
        let basis = Basis::new(system, span, (true, false), |_| vec![1.0; m], self.job)?;
        let level = Matrix::sparse(p + m, p + m, (p..p + m).map(|i| (i, i, -1.0)))?;
        let multiplier = Affine::new(form(self.kind, p, m, 0.0)?, vec![level]);
        let mut program = Program { cost: vec![-1.0], constraints: Vec::new() };
        SampledRows::new(Arc::new(basis), multiplier, self.job)?.attach(&mut program);
        let (status, outcome) = self.job.optimise(program);
        Ok((status, outcome.x[0], outcome.uncertainty, outcome.iterations))
    }

    /// The system without the states that cannot move its peak gain, if that saves much.
    fn truncated(&self) -> Option<System> {
        let (dynamics, d, job) = (&self.model.dynamics, &self.model.d, self.job);
        let inputs = d.rows().min(d.cols());
        let whole = self.kind == Scattering && self.band.is_all(dynamics.time);
        if !whole || inputs == 1 || dynamics.states() * inputs < LARGE {
            return None;
        }
        let (accuracy, stop) = (TRUNCATION * job.tolerance(), &|| job.is_stopped());
        match &self.system {
            System::Real(model) => model.truncated(accuracy, job.par, stop).ok()?.map(System::Real),
            System::Complex(model) => {
                model.truncated(accuracy, job.par, stop).ok()?.map(System::Complex)
            }
        }
    }

    pub fn extremum(&self) -> Step<Extremum> {
        if let Some(Ok(found)) = self.truncated().map(|system| self.extremum_of(&system))
            && !matches!(found.status, Status::Inaccurate | Status::NumericalFailure)
        {
            return Ok(found);
        }
        self.extremum_of(&self.system)
    }

    /// Solves the SDP of `system`, and checks its optimum on the whole model.
    fn extremum_of(&self, system: &System) -> Step<Extremum> {
        let (status, optimum, uncertainty, iterations) = self.optimise(system)?;
        let mut result = Extremum {
            status,
            value: optimum,
            point: Point { omega: f64::NAN, value: optimum, noise: f64::INFINITY },
            bound: f64::NEG_INFINITY,
            size: optimum.abs(),
            iterations,
        };
        if let Some(reason) = self.job.stop_reason() {
            // Unchecked, even an optimum of the SDP is not proven.
            result.status = reason;
            return Ok(result);
        }
        let tolerance = self.job.tolerance();
        let lowest = |level: f64| {
            self.at_level(level, |scan, sweep| {
                let lowest = scan.minima(sweep, SHORTLIST)?.first().copied().ok_or(Halt::Failed)?;
                // Rounding places a flat minimum anywhere near its true place at zero or an end.
                let places = |(lo, hi): (f64, f64)| [0.0_f64.clamp(lo, hi), lo, hi];
                let landmarks = scan.evaluate(
                    &Vec::from_iter(scan.intervals().into_iter().flat_map(places)),
                    true,
                )?;
                let level = lowest.ceiling() + 8.0 * f64::EPSILON * lowest.value.abs();
                let ties = |point: &Point| {
                    point.value <= level
                        && point.noise <= 4.0 * lowest.noise + f64::EPSILON * level.abs()
                };
                Ok(landmarks.into_iter().find(ties).unwrap_or(lowest))
            })
        };
        let mut point = lowest(optimum)?;
        let typical = self
            .response
            .at(&[point.omega, 0.37 * self.response.scale, 2.3 * self.response.scale], true);
        let m = self.response.inputs();
        let gain = |k: usize| {
            Some(typical.value.subcols(k * m, m).norm_max())
                .filter(|gain| gain.is_finite())
                .unwrap_or(0.0)
        };
        result.size = if self.kind == Scattering {
            point.value.abs()
        } else {
            point.value.abs().max(gain(0))
        };
        // A margin near zero is measured against the gain, which is all that rounding allows.
        let yardstick = if self.kind == Scattering {
            result.size
        } else {
            result.size.max(1e-2 * gain(1).min(gain(2)))
        };
        if (point.value - optimum).abs() > tolerance * yardstick {
            // The test was made at the wrong level, so it has not yet ruled out a lower dip.
            let again = lowest(point.value - tolerance * yardstick)?;
            point = if again.ceiling() < point.ceiling() { again } else { point };
        }

        let noise = point.ceiling() - point.value;
        let (gap, allowed) = ((point.value - optimum).abs(), AGREEMENT * tolerance * yardstick);
        // The SDP meets the rounding of every frequency, and the point may be where there is none.
        let elsewhere = measure(self.kind, m, &typical).into_iter().skip(1).map(|(_, noise)| noise);
        let floor =
            AGREEMENT * dense::largest(elsewhere.filter(|noise| noise.is_finite()).chain([noise]));
        let is_zero = point.value.abs() <= noise
            && optimum.abs()
                <= AGREEMENT * floor
                    + if status == Status::Optimal { 2.0 * uncertainty } else { 0.0 };
        // Beside a hidden pole, direct evaluation drowns in rounding and can only fail to refute.
        let shadowed =
            self.modes.hidden > 0 && status == Status::Optimal && optimum < point.value - allowed;
        let agreed = is_zero || shadowed || gap <= allowed;
        result.status = match status {
            Status::Optimal | Status::Inaccurate if agreed => Status::Optimal,
            Status::IterationLimit | Status::NumericalFailure => status,
            _ => Status::Inaccurate,
        };
        if is_zero && floor == 0.0 {
            result.bound = 0.0;
        } else if agreed {
            result.bound = point.value.min(optimum) - tolerance * yardstick;
        } else if uncertainty.is_finite() {
            result.bound = point.value.min(optimum - uncertainty) - noise;
        }
        result.point = if is_zero { Point { value: 0.0, ..point } } else { point };
        result.value = if shadowed && !is_zero { optimum } else { result.point.value };
        Ok(result)
    }
}
