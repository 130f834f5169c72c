//! What a method has found so far at one tolerance, in the units of the samples.

use super::Method;
use super::model::Model;
use crate::Status;

pub(super) struct Outcome {
    pub method: Method,
    pub status: Status,
    /// The model of lowest order that meets the tolerance, and passivity if that is asked.
    pub accepted: Option<Model>,
    /// The last iterate, for when there is no such model.
    pub fallback: Option<Model>,
    pub nuclear_norm: f64,
    /// The least error that the poles allow, if it had to be found.
    pub smallest: Option<f64>,
    pub iterations: usize,
}

impl Outcome {
    pub fn new(method: Method, status: Status) -> Self {
        let (accepted, fallback, smallest) = (None, None, None);
        Self { method, status, accepted, fallback, nuclear_norm: f64::NAN, smallest, iterations: 0 }
    }

    /// Keeps a model that has passed the checks, unless one of lower order has.
    pub fn keep(&mut self, model: Model) {
        if self.accepted.as_ref().is_none_or(|best| model.order() < best.order()) {
            self.accepted = Some(model);
        }
    }

    /// Whether the search gave up with no model that meets the goal.
    pub fn is_open(&self) -> bool {
        self.accepted.is_none() && self.status == Status::Inaccurate
    }

    /// The accepted model, or else the last iterate.
    pub fn model(&self) -> Option<&Model> {
        self.accepted.as_ref().or(self.fallback.as_ref())
    }
}
