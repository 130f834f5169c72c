//! The frequency-domain inequality of the (generalized) KYP lemma: Liu and Vandenberghe, eq. 26.

use crate::base::state_space::Dynamics;
use crate::{Affine, Band, Matrix, Result, Time};
use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// The sign required of a Hermitian matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// Positive semidefinite.
    Positive,
    /// Negative semidefinite.
    Negative,
}

/// The constraint `Vᴴ·M(x)·V ⪰ 0`, with `V = [(λE − A)⁻¹B; I]`, at every frequency of a band.
///
/// By the KYP lemma it holds when `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0` for some Hermitian P and Q ⪰ 0,
/// where `K = [A B; E 0]`. The solver forms neither; a [`Solution`](crate::Solution) recovers them.
#[derive(Clone, Debug)]
pub struct Kyp {
    pub(crate) dynamics: Dynamics,
    pub(crate) multiplier: Affine,
    pub(crate) band: Band,
    pub(crate) p_cost: Option<Matrix>,
    pub(crate) p_sign: Option<Sign>,
    pub(crate) cache: Cache,
}

impl Kyp {
    /// The constraint at λ = jω for all ω.
    pub fn continuous(a: Matrix, b: Matrix, multiplier: Affine) -> Result<Self> {
        Self::new(Time::Continuous, a, b, multiplier)
    }

    /// The constraint at λ = e^{jω} for all ω, in radians per sample.
    pub fn discrete(a: Matrix, b: Matrix, multiplier: Affine) -> Result<Self> {
        Self::new(Time::Discrete, a, b, multiplier)
    }

    /// The constraint in either time domain. With no states, `a` and `b` are empty.
    pub fn new(time: Time, a: Matrix, b: Matrix, multiplier: Affine) -> Result<Self> {
        let dynamics = Dynamics::new(time, a, b, multiplier.size().max(1))?;
        let multiplier = fitted(&dynamics, multiplier)?;
        let (band, cache) = (Band::ALL, Cache::default());
        Ok(Self { dynamics, multiplier, band, p_cost: None, p_sign: None, cache })
    }

    /// The same system and band with another multiplier. The two share one basis.
    pub fn with_multiplier(&self, multiplier: Affine) -> Result<Self> {
        let multiplier = fitted(&self.dynamics, multiplier)?;
        Ok(Self {
            multiplier,
            cache: Cache { basis: self.cache.basis.clone(), ..Cache::default() },
            ..self.clone()
        })
    }

    /// Imposes the constraint on `band` alone.
    #[must_use]
    pub fn on(mut self, band: Band) -> Self {
        (self.band, self.cache) = (band, Cache::default());
        self
    }

    /// Uses the descriptor matrix `e`, which may be singular.
    pub fn with_e(mut self, e: Matrix) -> Result<Self> {
        self.dynamics.set_e(e)?;
        self.cache = Cache::default();
        Ok(self)
    }

    /// Adds `tr(weight·P)` to the cost.
    pub fn with_p_cost(mut self, weight: Matrix) -> Result<Self> {
        let n = self.dynamics.states();
        weight.expect_shape("P_cost", (n, n), "like A")?;
        weight.expect_hermitian("P_cost")?;
        self.p_cost = (!weight.is_zero()).then_some(weight);
        self.cache = Cache::default();
        Ok(self)
    }

    /// Requires P to be semidefinite with this sign.
    #[must_use]
    pub fn with_p_sign(mut self, sign: Sign) -> Self {
        self.p_sign = (self.dynamics.states() > 0).then_some(sign);
        self
    }

    /// Whether P has a cost or a sign, and so is part of the problem.
    pub(crate) fn has_storage(&self) -> bool {
        self.p_cost.is_some() || self.p_sign.is_some()
    }

    /// Whether A, B, E, M and the cost on P are all real.
    pub(crate) fn is_real(&self) -> bool {
        self.dynamics.is_real()
            && self.multiplier.is_real()
            && self.p_cost.as_ref().is_none_or(Matrix::is_real)
    }
}

fn fitted(dynamics: &Dynamics, multiplier: Affine) -> Result<Affine> {
    multiplier.checked("M", dynamics.states() + dynamics.inputs(), "(states plus inputs)")
}

/// What a solve has made of a constraint, kept for the next: its basis, and its multiplier's samples.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cache {
    pub basis: Slot,
    pub rows: Slot,
    /// The Schur form behind the basis, until the judge takes it.
    pub schur: Slot,
}

/// A value that clones of a constraint share once it is computed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slot(Arc<Mutex<Option<Arc<dyn Any + Send + Sync>>>>);

impl Slot {
    pub fn get<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()?.downcast().ok()
    }

    pub fn take(&self) -> Option<Arc<dyn Any + Send + Sync>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    pub fn set<T: Any + Send + Sync>(&self, value: T) -> Arc<T> {
        let value = Arc::new(value);
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(value.clone());
        value
    }
}
