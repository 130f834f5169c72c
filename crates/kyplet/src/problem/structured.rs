//! The plug for constraints and terms that bring their own form: polynomials, gauges and norms.
//!
//! Each lowers itself to the engine's blocks and checks itself, so the driver needs to know none
//! of them. A term of the objective appends unknowns of its own to the program, with their cost.

use crate::base::job::{Job, Step};
use crate::verify::Sizes;
use crate::{Matrix, Result, Solution};
use faer::Par;
use kyplet_ipm::{Multiplier, Program};
use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

/// Makes the answer from the multipliers of the blocks that were attached, and all the unknowns.
pub(crate) type Reading = Box<dyn FnOnce(Vec<Multiplier>, &[f64]) -> Arc<dyn Answer>>;

/// A request for a sturdier form.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Retry {
    /// The frequency about which to sample, if the answer has shown a better one.
    pub scale: Option<f64>,
}

/// What is wrong with an answer, and the form that may mend it.
pub(crate) type Doubt = Option<(String, Option<Retry>)>;

pub(crate) trait Structured: Any + Debug + Send + Sync {
    /// Refuses a problem with this many variables, if they do not fit.
    fn expect_variables(&self, variables: usize) -> Result<()>;

    /// The variables that it involves.
    fn support(&self) -> Vec<usize>;

    /// Its peak memory in a solve, in bytes.
    fn bytes(&self, variables: usize) -> f64;

    /// Adds its blocks to `program`, in the form that its last answer asked for.
    fn attach(&self, retry: Option<Retry>, program: &mut Program, job: Job<'_>) -> Step<Reading>;

    /// The sizes of its constant and coefficients, which give the variables their units in a check.
    fn sizes(&self) -> Vec<Sizes> {
        Vec::new()
    }

    /// Whether it adds nothing to the objective, and its answer holds nothing that depends on x.
    fn is_all_in_x(&self) -> bool {
        false
    }

    /// Its relative violation at `x` and the frequency of that, found without the solver's form.
    /// A term of the objective is never violated.
    fn violation(&self, x: &[f64], units: &[f64], job: Job<'_>) -> Step<(f64, Option<f64>)>;
}

/// A structured constraint's share of a solution.
pub(crate) trait Answer: Any + Debug + Send + Sync {
    /// What [`Solution::dual`] returns.
    fn dual(&self, par: Par) -> Result<Matrix>;

    /// How far rounding moves the dual's value at x.
    fn rounding(&self, _x: &[f64]) -> f64 {
        0.0
    }

    /// The sum of the moduli of the products in the dual's slope along a variable.
    fn slope_terms(&self, _variable: usize) -> f64 {
        0.0
    }

    /// A doubt about this part of `solution` keeps its status from being a proven one.
    fn doubt(&self, _solution: &Solution, _job: Job<'_>) -> Step<Doubt> {
        Ok(None)
    }
}
