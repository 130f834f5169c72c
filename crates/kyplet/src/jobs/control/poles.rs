//! What a model has on and beyond the stability boundary.

use super::Representation::{self, Scattering};
use crate::base::job::{Job, Step};
use crate::form::{System, either, span};
use crate::{Band, StateSpace};
use kyplet_sampling::Lossless;

pub(super) struct Poles {
    pub stable: bool,
    /// Whether every mode is strictly stable, hidden or not.
    pub strict: bool,
    /// A frequency of the band at which the function falls to −∞.
    pub unbounded: Option<f64>,
    pub warnings: Vec<String>,
}

impl Poles {
    pub fn new(model: &StateSpace, kind: Representation, band: Band, job: Job<'_>) -> Step<Self> {
        let mut system = System::new(&model.dynamics, Some([&model.c, &model.d]), job)?;
        let modes = either!(&mut system, own => own.modes(job.par))?;
        let (span, count) = (span(band, model.dynamics.time), modes.hidden);
        let (mut stable, mut unbounded) = (!modes.unstable, None);
        for pole in modes.axis.iter().rev() {
            let at = either!(&system, own => own.pole_on(pole, span, job.par));
            let verdict = match kind {
                Scattering => Lossless::Lossy { below: true },
                _ => either!(&mut system, own => own.remove_lossless(pole, job.par))?,
            };
            stable &= verdict == Lossless::Passive;
            if verdict == (Lossless::Lossy { below: true }) {
                unbounded = at.map(|at| at.omega(model.dt().is_some())).or(unbounded);
            }
        }
        let text = format!(
            "A has {count} hidden mode(s) on or beyond the stability boundary; they are not poles of the transfer function and do not count"
        );
        let strict = stable && modes.axis.is_empty() && count == 0;
        Ok(Self {
            stable,
            strict,
            unbounded,
            warnings: Vec::from_iter((count > 0).then_some(text)),
        })
    }
}
