//! The part of a KYP constraint's set-up that does not depend on the multiplier.

use crate::base::job::{Job, Step};
use crate::form::cones::{Samples, sample};
use crate::{Band, Kyp, Matrix, Time};
use faer::{Mat, c64};
use kyplet_linalg::Scalar;
use kyplet_sampling::{Model, Plan, Realization, Span};

/// The band as the sampling layer takes it.
pub(crate) fn span(band: Band, time: Time) -> Span {
    Span::new(time == Time::Discrete, band.lo(), band.hi(), band.is_outside())
}

/// A triangular realization in the arithmetic that its data needs.
#[derive(Clone, Debug)]
pub(crate) enum System {
    Real(Realization<f64>),
    Complex(Realization<c64>),
}

/// Evaluates `$body` with `$model` bound to the realization inside a [`System`].
macro_rules! either {
    ($system:expr, $model:ident => $body:expr) => {
        match $system {
            $crate::form::System::Real($model) => $body,
            $crate::form::System::Complex($model) => $body,
        }
    };
}

impl System {
    /// The outputs are the states and the inputs.
    pub fn new(kyp: &Kyp, job: Job<'_>) -> Step<Self> {
        fn realize<T: Scalar>(
            Kyp { dynamics, cache, .. }: &Kyp,
            job: Job<'_>,
        ) -> Step<Realization<T>> {
            let (a, b, e) =
                (dynamics.a.to_mat(), dynamics.b.to_mat(), dynamics.e.as_ref().map(Matrix::to_mat));
            let model = Model { discrete: dynamics.time == Time::Discrete, a, b, e, outputs: None };
            let (model, decomposed) =
                Realization::with_schur(model, job.par, &|| job.is_stopped())?;
            decomposed.into_iter().for_each(|own| drop(cache.schur.set(own)));
            Ok(model)
        }
        Ok(if kyp.dynamics.is_real() {
            Self::Real(realize(kyp, job)?)
        } else {
            Self::Complex(realize(kyp, job)?)
        })
    }
}

/// The samples of a system on a band.
#[derive(Debug)]
pub(crate) struct Basis {
    pub pieces: Vec<Samples>,
    /// Whether the samples hold for real multipliers only.
    pub real: bool,
    /// The factors by which the inputs were scaled.
    pub scales: Vec<f64>,
    /// The unscaled transfer function at a few frequencies, side by side.
    pub probes: Mat<c64>,
}

impl Basis {
    /// Samples `system`, whose inputs are first scaled as `scales` chooses from the probes.
    pub fn new(
        system: System,
        span: Span,
        (real, lift): (bool, bool),
        scales: impl FnOnce(&Mat<c64>) -> Vec<f64>,
        job: Job<'_>,
    ) -> Step<Self> {
        job.proceed()?;
        let real = real && matches!(system, System::Real(_));
        let plan = Plan { span, real, lift, par: job.par, stop: &|| job.is_stopped() };
        let probes = either!(&system, model => model.probes(span, job.par));
        let scales = scales(&probes);
        let pieces = either!(system, model => {
            let mut model = model;
            model.scale_inputs(&scales);
            sample(model, plan)?
        });
        Ok(Self { pieces, real, scales, probes })
    }
}
