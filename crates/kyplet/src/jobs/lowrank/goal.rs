//! What [`reduce`](super::reduce) is asked for.

use super::Stability;
use crate::Result;
use crate::control::Representation;
use crate::problem::function::expect_positive;

/// How [`reduce`](super::reduce) lowers the order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The nuclear norm for given poles, with reweighting asked for, or where it takes a moment.
    /// Truncation otherwise, and where the nuclear norm finds no model.
    #[default]
    Automatic,
    /// Fazel's least nuclear norm of the residues. Its cost is cubic in the poles times the entries.
    NuclearNorm,
    /// Balanced truncation of a fit, and a refit. Given poles stay, and only their ranks are cut.
    Truncation,
}

impl Method {
    /// Every method.
    pub const ALL: [Self; 3] = [Self::Automatic, Self::NuclearNorm, Self::Truncation];

    /// The name that the command line uses, such as `nuclear-norm`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Automatic => "auto",
            Self::NuclearNorm => "nuclear-norm",
            Self::Truncation => "truncation",
        }
    }
}

/// The tolerance that a model must meet, and the other demands on it.
#[derive(Clone, Debug)]
pub struct Goal {
    pub(super) tolerance: f64,
    pub(super) poles: Option<usize>,
    pub(super) stability: Stability,
    pub(super) passive: Option<Representation>,
    pub(super) rounds: Option<usize>,
    pub(super) sweep: usize,
    pub(super) method: Method,
    pub(super) keeps_dc: bool,
    pub(super) keeps_best: bool,
}

impl Goal {
    /// A model within `tolerance` of every sample, in the spectral norm and the data's own units.
    pub fn within(tolerance: f64) -> Result<Self> {
        let (tolerance, stability) = (expect_positive("tolerance", tolerance)?, Stability::Stable);
        Ok(Self {
            tolerance,
            poles: None,
            stability,
            passive: None,
            rounds: None,
            sweep: 0,
            method: Method::Automatic,
            keeps_dc: false,
            keeps_best: false,
        })
    }

    /// Chooses the method.
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Requires the model to equal the real part of the sample at frequency zero, which the data must have.
    #[must_use]
    pub fn keep_dc(self) -> Self {
        Self { keeps_dc: true, ..self }
    }

    /// If the search gives up, keeps its best model, provided that it is proven passive where that is asked.
    #[must_use]
    pub fn keep_best(self) -> Self {
        Self { keeps_best: true, ..self }
    }

    /// Fits this many poles, in place of any that the data has. Without this, data that has no
    /// poles gets as many as its tolerance needs.
    #[must_use]
    pub fn poles(self, count: usize) -> Self {
        Self { poles: Some(count), ..self }
    }

    /// Says whether fitted poles must be stable, as they are by default.
    #[must_use]
    pub fn stability(self, stability: Stability) -> Self {
        Self { stability, ..self }
    }

    /// Requires a model that is passive at all frequencies, as parameters of this kind.
    #[must_use]
    pub fn passive(self, representation: Representation) -> Self {
        Self { passive: Some(representation), ..self }
    }

    /// Reweights up to this many times, to lower the order further. By default fitted poles get
    /// six rounds, and the data's own poles get none: their model is the optimum of Fazel's eq. 7.
    #[must_use]
    pub fn reweight(self, rounds: usize) -> Self {
        Self { rounds: Some(rounds), ..self }
    }

    /// Also finds the order at this many tolerances, with the same poles; at most 1000.
    #[must_use]
    pub fn sweep(self, count: usize) -> Self {
        Self { sweep: count, ..self }
    }
}
