//! The attempts for a problem, cheapest first, from its shape and the settings.

use crate::base::job::Job;
use crate::form::barrier::grids;
use crate::form::polynomial::chart::Chart;
use crate::form::polynomial::sampled::sampled_bytes;
use crate::problem::Kind;
use crate::problem::polynomial::Polynomial;
use crate::{Constraint, Engine, Problem};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Attempt {
    /// The primal-dual method in doubles, on samples.
    PrimalDual,
    /// The same on the form that is slower but asks less of the data: the textbook LMI where P has a
    /// cost or a sign, and a gauge whose argument may miss by its rounding.
    Sturdy,
    Barrier,
    /// The remedy: double-double, with an exchange of frequencies.
    Exchange,
}

impl std::fmt::Display for Attempt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::PrimalDual => "the primal-dual engine",
            Self::Sturdy => "the sturdier form",
            Self::Barrier => "the barrier engine",
            Self::Exchange => "the solve in double-double",
        })
    }
}

/// At most three attempts.
pub(crate) fn plan(problem: &Problem, job: Job<'_>) -> Vec<Attempt> {
    let has_sturdy_form = |constraint: &Constraint| match &constraint.0 {
        Kind::Kyp(kyp) => {
            kyp.has_storage() && (kyp.p_cost.is_none() || kyp.band.is_all(kyp.dynamics.time))
        }
        kind => matches!(kind, Kind::Gauge(_)),
    };
    let engine = job.settings.engine;
    if engine != Engine::PrimalDual
        && barrier_applies(problem)
        && (engine == Engine::Barrier || prefers_barrier(problem, job))
    {
        vec![Attempt::Barrier, Attempt::Exchange, Attempt::PrimalDual]
    } else if problem.constraints.iter().any(has_sturdy_form) {
        vec![Attempt::PrimalDual, Attempt::Sturdy, Attempt::Exchange]
    } else {
        vec![Attempt::PrimalDual, Attempt::Exchange]
    }
}

fn polynomials(problem: &Problem) -> impl Iterator<Item = &Polynomial> {
    problem
        .constraints
        .iter()
        .filter_map(|own| if let Kind::Polynomial(own) = &own.0 { Some(own) } else { None })
}

/// The barrier is faster once a constraint has this many rows, if the variables are few. The
/// benchmark table `polynomial` measures it.
const CROSSOVER_ROWS: f64 = 300.0;

/// Matrix coefficients move the crossover up this much, because their preconditioner is weaker.
const BLOCK_HANDICAP: f64 = 4.0;

/// The exchange costs the cube of the variables, many times over. It stays the smaller part while
/// there are this many rows for each.
const ROWS_PER_VARIABLE: f64 = 20.0;

/// Bytes for each row: in all, and for each variable. Most are the wells of the preconditioner,
/// and the copies of the data on its grid.
const ROW_BYTES: (f64, f64) = (4000.0, 100.0);

pub(crate) fn barrier_applies(problem: &Problem) -> bool {
    let fits = |constraint: &Constraint| constraint.is_linear() || constraint.is_polynomial();
    polynomials(problem).next().is_some() && problem.constraints.iter().all(fits)
}

fn prefers_barrier(problem: &Problem, job: Job<'_>) -> bool {
    let limit = job.settings.memory_limit() as f64;
    let rows = |polynomial: &Polynomial| {
        let counts = polynomial.charts(true).into_iter();
        let most = counts.map(|chart| chart.samples(polynomial.sampled_degree()).0).max();
        let share = if polynomial.size > 1 { polynomial.size as f64 / BLOCK_HANDICAP } else { 1.0 };
        most.unwrap_or(0) as f64 * share
    };
    let rows = polynomials(problem).map(rows).fold(0.0, f64::max);
    let is_faster = rows >= CROSSOVER_ROWS.max(ROWS_PER_VARIABLE * problem.cost.len() as f64);
    let is_too_large = polynomials(problem).map(sampled_bytes).sum::<f64>() > limit;
    (is_faster || is_too_large) && barrier_bytes(problem) <= limit
}

/// The peak memory, erring on the high side.
pub(crate) fn barrier_bytes(problem: &Problem) -> f64 {
    let variables = problem.cost.len() as f64 + 1.0;
    let part = |constraint: &Constraint| match &constraint.0 {
        Kind::Polynomial(polynomial) => {
            let area = (polynomial.size as f64).powi(2);
            let rows = |&(chart, degree): &(Chart, _)| chart.samples(degree).0 as f64 * area;
            let own = |rows: f64| {
                rows * (ROW_BYTES.0 + ROW_BYTES.1 * variables) + 24.0 * rows.min(384.0).powi(2)
            };
            grids(polynomial).iter().map(rows).map(own).sum()
        }
        Kind::Linear(linear) => linear.h.len() as f64 * ROW_BYTES.1 * variables,
        _ => 0.0,
    };
    crate::form::program_bytes(problem.cost.len())
        + problem.constraints.iter().map(part).sum::<f64>()
}
