//! Minimum-order approximation of a frequency response (Fazel, section 4): the checks of a request, and the
//! result in the user's units.

use super::lossless::Terms;
use super::model::Model;
use super::outcome::Outcome;
use super::passive::activity;
use super::poles::{distinct, multiplicity, with_conjugates};
use super::samples::{Samples, asymmetry, norm};
use super::sweep::{MAX_SWEEP, TradeOff, sweep};
use super::task::Task;
use super::{FrequencyResponse, Goal, Method, Stability};
use crate::base::job::Job;
use crate::base::thresholds::{LOSSLESS, NEARBY};
use crate::control::Representation::{Immittance, Scattering};
use crate::control::counterexamples;
use crate::{Error, Result, Settings, StateSpace, Status, c64};
use kyplet_linalg::dense;

/// Data counts as reciprocal if it is symmetric to this share of the tolerance. Where the optimum at each
/// tolerance is the answer, as with given poles or a sweep, it must be so to the second, or to rounding.
/// So must a value at zero that is kept.
const ASYMMETRY: (f64, f64) = (0.1, 1e-7);

/// The result of [`reduce`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reduction {
    /// `Optimal` when the model is proven to meet the goal, and `nuclear_norm`, if there is one, to be
    /// least. `Infeasible` when no model can meet it, or none with the given poles. The order itself is a
    /// heuristic's, and not proven least.
    pub status: Status,
    /// The method that gave the model. It is never `Automatic`.
    pub method: Method,
    /// A real, minimal model. It has an E if it has a term in s. Unless `meets_goal`, it is only the last
    /// iterate or the nearest fit.
    pub model: StateSpace,
    /// Whether the model is within the tolerance, and passive if that was asked.
    pub meets_goal: bool,
    /// Whether the model is one to hand on. It meets the goal, or with [`Goal::keep_best`] all of it but the
    /// tolerance.
    pub is_kept: bool,
    /// Whether the data counts as reciprocal. A model that meets the goal is then symmetric.
    pub reciprocal: bool,
    /// Its number of states: the sum of `ranks`, and twice `rank_at_infinity`.
    pub order: usize,
    /// Its largest spectral-norm misfit.
    pub error: f64,
    /// The spectral norm of its misfit at each sample.
    pub errors: Vec<f64>,
    /// The least sum over all poles of the residues' nuclear norms, before any reweighting.
    /// It is the least over passive models if passivity is asked for and reweighting is not.
    /// Not a number where it was not computed.
    pub nuclear_norm: f64,
    /// If the tolerance is too small: the least that the poles can meet, or a bound that holds for any poles.
    pub smallest_tolerance: Option<f64>,
    /// The poles that were on offer, or those of a truncated model, in rad/s and each once.
    pub poles: Vec<c64>,
    /// The rank of the residue at each of them.
    pub ranks: Vec<usize>,
    /// The rank of the term in s.
    pub rank_at_infinity: usize,
    /// The trade-off that [`Goal::sweep`] asked for, by rising tolerance.
    pub sweep: Vec<TradeOff>,
    /// The interior-point iterations of all the solves.
    pub iterations: usize,
    /// What the user should know beyond the status.
    pub warnings: Vec<String>,
}

/// A model of low order that is within a tolerance of every sample.
pub fn reduce(data: &FrequencyResponse, goal: &Goal, settings: &Settings) -> Result<Reduction> {
    check(data, goal)?;
    Job::run(settings, |job| {
        let first = &data.response()[0];
        job.reserve(200.0 * (data.response().len() * (first.rows() + 3) * first.cols()) as f64)?;
        let measured = Samples::new(data, goal.passive == Some(Scattering));
        let given = data.poles().filter(|_| goal.poles.is_none());
        let tolerance = goal.tolerance / measured.gain;
        let mut samples = measured.sorted();
        let strict = (ASYMMETRY.1 * tolerance).max(NEARBY).min(ASYMMETRY.0 * tolerance);
        let allowed = match given.is_some() || goal.sweep > 0 {
            _ if goal.keeps_dc && asymmetry(&samples.values[..1]) > strict => 0.0,
            true => strict,
            false => ASYMMETRY.0 * tolerance,
        };
        let obstacle = obstacle(&samples, goal, job);
        samples.symmetrise(allowed.min(ASYMMETRY.0 * (tolerance - obstacle.0)));
        samples.dc = goal.keeps_dc.then(|| dense::convert(samples.values[0].as_ref()));

        let poles = given.map(|own| distinct(own).iter().map(|pole| pole / samples.rate).collect());
        let mut task = Task::new(&samples, goal, poles, job);
        let is_bounded = [goal.passive, data.representation()].contains(&Some(Scattering));
        let terms = if is_bounded { Terms::NONE } else { Terms::possible(&samples) };
        let is_barred = obstacle.0 > tolerance;
        let mut outcome = Outcome::new(task.method(), Status::Infeasible);
        if !is_barred || given.is_some() && obstacle.0.is_finite() {
            outcome.status = Status::Inaccurate;
            if let Err(halt) = task.run(&mut outcome, tolerance, terms) {
                outcome.status = job.status_of(halt)?;
            }
        }
        if is_barred {
            outcome.status = Status::Infeasible;
            outcome.smallest = outcome.smallest.or(Some(obstacle.0));
        }
        let mut result = report(&task, &outcome, &measured)?;
        result.reciprocal = samples.is_reciprocal;
        if given.is_some_and(|poles| poles.len() > result.poles.len()) {
            result.warnings.push("a repeated pole counts once, with a residue of any rank".into());
        }
        if is_barred {
            result.warnings.push(obstacle.1);
        } else if given.is_none() && result.status == Status::Inaccurate && !result.meets_goal {
            let count = with_conjugates(task.poles.clone()).len();
            result.warnings.push(match goal.poles {
                Some(_) => format!("these {count} poles were fitted; another number may do better"),
                None if result.error <= goal.tolerance => {
                    format!("{count} poles fit the data, but no passive model with them was found; allow a larger error, or sample a wider band")
                }
                None => format!(
                    "the search gave up at an error of {:.3e}, with {count} poles; the tolerance may be below the data's noise, so try a larger one, or ask to keep the best model",
                    result.error
                ),
            });
        }
        if goal.keeps_best && result.status == Status::Inaccurate && !result.meets_goal {
            let is_passive = |kind| matches!(counterexamples(&result.model, kind, job), Ok(None));
            result.is_kept = goal.passive.is_none_or(is_passive);
            result.warnings.push(match result.is_kept {
                true => "the best model is kept, although it misses the tolerance".into(),
                false => "the best model is not kept, since it is not proven passive".into(),
            });
        }
        if goal.sweep > 0 && job.stop_reason().is_none() {
            result.sweep = sweep(&task, &outcome)?;
            result.status = job.stop_reason().unwrap_or(result.status);
        }
        Ok(result)
    })
}

/// An error that no model which meets the goal can stay below, whatever its poles, and the reason.
fn obstacle(samples: &Samples, goal: &Goal, job: Job<'_>) -> (f64, String) {
    let (Samples { omegas, values, gain, .. }, mut found) = (samples, (0.0, String::new()));
    let size = samples.size();
    let mut raise = |amount: f64, allowance: f64, cause: &str| {
        if amount - allowance * size > found.0 {
            let words = cause.replace("{}", &format!("{:.3e}", amount * gain));
            found = (amount - allowance * size, words);
        }
    };
    for k in 0..omegas.len() {
        if omegas[k] == 0.0 {
            let imaginary = norm(&dense::map(values[k].as_ref(), |own| own.im.into()));
            raise(imaginary, NEARBY, "the data at zero is {} from real, and a model is real there");
        }
        if k > 0 && omegas[k] == omegas[k - 1] {
            let gap =
                dense::combine(c64::ONE, values[k].as_ref(), -c64::ONE, values[k - 1].as_ref());
            raise(
                norm(&gap) / 2.0,
                NEARBY,
                "two samples at one frequency are each {} from their mean",
            );
        }
    }
    let Some(kind) = goal.passive else { return found };
    let lossless = LOSSLESS * job.tolerance() * samples.shape().0 as f64;
    raise(
        activity(samples, kind),
        lossless,
        "the data is itself {} from passive, whatever the poles",
    );
    let excess = kind.edge() - kind.value(&dense::map(values[0].as_ref(), |own| own.re.into()));
    if goal.keeps_dc && excess > lossless * size {
        let cause = format!(
            "the value at zero is {:.3e} from passive, so it cannot be kept",
            excess * gain
        );
        return (f64::INFINITY, cause);
    }
    found
}

fn check(data: &FrequencyResponse, goal: &Goal) -> Result<()> {
    if goal.sweep > MAX_SWEEP {
        return Err(Error::invalid(
            "sweep",
            format!("is {}, and the limit is {MAX_SWEEP}", goal.sweep),
        ));
    }
    if goal.keeps_dc && !data.frequencies().contains(&0.0) {
        let cause = "have no sample at zero, so there is no value there to keep; add one";
        return Err(Error::invalid("frequencies", cause));
    }
    if goal.method == Method::Truncation && goal.rounds.is_some_and(|rounds| rounds > 0) {
        return Err(Error::invalid("reweight", "is a step of the nuclear norm, not of truncation"));
    }
    let Some(kind) = goal.passive else { return Ok(()) };
    let first = &data.response()[0];
    if kind == Immittance {
        let square = (first.rows(), first.rows());
        first.expect_shape("response", square, "to be a passive impedance or admittance")?;
    }
    let given = data.poles().filter(|_| goal.poles.is_none());
    if given.is_none() && goal.stability == Stability::Any {
        return Err(Error::invalid("stability", "is waived, but a passive model must be stable"));
    }
    given.unwrap_or_default().iter().enumerate().find(|pole| pole.1.re >= 0.0).map_or(
        Ok(()),
        |(i, pole)| {
            let cause =
                format!("is {pole}, but a passive model needs its poles left of the axis; move it");
            Err(Error::invalid(format!("poles[{i}]"), cause))
        },
    )
}

/// The errors are measured here once more, on the samples as they were given.
fn report(task: &Task<'_>, outcome: &Outcome, measured: &Samples) -> Result<Reduction> {
    let (rest, par) = (task.lossless.removed_from(measured), task.job.par);
    let model = match (&outcome.accepted, &outcome.fallback) {
        (Some(model), _) => model.clone(),
        (None, Some(model)) => model.conformed(task.samples)?.cut(0.0)?,
        (None, None) => {
            Model::least_squares(&rest, &task.poles, 0.0, par).conformed(task.samples)?.cut(0.0)?
        }
    };
    let errors = Vec::from_iter(model.misfits(&rest, par).iter().map(|own| norm(own) * rest.gain));
    let error = dense::largest(errors.iter().copied());
    let needs_no_test = outcome.accepted.is_some() || task.goal.passive.is_none();
    let meets_goal = needs_no_test && error <= task.goal.tolerance;
    let rank = |pole: c64| {
        model.modes.iter().find(|mode| mode.pole == pole).map_or(0, |mode| mode.inputs.nrows())
    };
    let poles = match outcome.method == Method::Truncation && !task.is_given {
        true => model.modes.iter().map(|mode| mode.pole).collect(),
        false => task.poles.clone(),
    };
    let [rank_at_infinity, integrators] = task.lossless.ranks();
    let at_zero = (integrators > 0).then_some((c64::ZERO, integrators));
    let ranked = Vec::from_iter(poles.into_iter().map(|pole| (pole, rank(pole))).chain(at_zero));
    let smallest = outcome.smallest.map(|least| least * rest.gain);
    Ok(Reduction {
        status: match outcome.status {
            Status::Optimal if !meets_goal => Status::Inaccurate,
            status => status,
        },
        method: outcome.method,
        model: task.lossless.added_to(model.state_space(rest.rate, rest.gain)?, measured)?,
        meets_goal,
        is_kept: meets_goal,
        reciprocal: false,
        order: model.order() + task.lossless.states(),
        error,
        errors,
        nuclear_norm: outcome.nuclear_norm * rest.gain * rest.rate,
        smallest_tolerance: smallest.filter(|&least| least > task.goal.tolerance),
        poles: with_conjugates(ranked.iter().map(|own| own.0 * rest.rate)),
        ranks: ranked.iter().flat_map(|&(pole, rank)| vec![rank; multiplicity(pole)]).collect(),
        rank_at_infinity,
        sweep: Vec::new(),
        iterations: outcome.iterations,
        warnings: Vec::new(),
    })
}
