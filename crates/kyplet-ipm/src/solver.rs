//! The primal-dual loop: Mehrotra's predictor-corrector method on the homogeneous embedding.

use crate::block::Measures;
use crate::direction::Direction;
use crate::newton::Newton;
use crate::program::Kind;
use crate::state::{State, gather};
use crate::subspace::Equalities;
use crate::termination::{Claim, Referee, assess};
use crate::units::{Group, natural_units};
use crate::{Ending, Multiplier, Outcome, Program, Progress, Residuals, Rows};
use faer::Par;
use kyplet_linalg::Stop;
use kyplet_linalg::dense::{axpy, dot};
use std::ops::ControlFlow;

/// The share of the way to the boundary that is taken after a blocked and after a free direction.
/// Short steps mean poor centring, which going nearer the boundary would worsen.
const FRACTION: (f64, f64) = (0.9, 0.99);

/// A predictor that reaches less far than this says little of the curvature ahead, and its
/// second-order term is scaled down in proportion.
const TRUSTED_REACH: f64 = 0.5;

/// The relative accuracy of the steps to the boundary: the predictor's only sets σ.
const PREDICTOR_ACCURACY: f64 = 2e-2;
const CORRECTOR_ACCURACY: f64 = 4e-3;

/// A direction whose equations err by this many μ raises the residuals.
const HARMFUL: f64 = 1.0;

/// A step shorter than this changes nothing.
const SHORTEST_STEP: f64 = 1e-6;

/// How to run the method.
pub struct Options<'a> {
    /// The relative tolerance of all residuals.
    pub tolerance: f64,
    /// The most iterations to take.
    pub max_iterations: usize,
    /// The answer to a nearby program, beside which the primal-dual method then starts.
    pub near: Option<Vec<f64>>,
    /// The threads to use.
    pub par: Par,
    /// Asked between the long steps of an iteration.
    pub stop: Stop<'a>,
    /// Whether there is memory for so many more bytes, which more accurate factors would take.
    pub affords: &'a dyn Fn(f64) -> bool,
    /// Sees each iterate, and may stop the method.
    pub observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
}

/// Solves a conic program.
pub fn solve(program: Program, mut options: Options<'_>) -> Outcome {
    let Program { cost, constraints } = program;
    let (mut blocks, mut equal) = (Vec::new(), Rows::default());
    // For each constraint, its rows among the equalities, or `None` for the next block.
    let (mut layout, mut groups) = (Vec::new(), Vec::new());
    for constraint in constraints {
        layout.push(match constraint.kind {
            Kind::Conic(block) => {
                groups.extend(block.profile());
                blocks.push(block);
                None
            }
            Kind::Equal(rows) => {
                equal.g.extend(rows.g);
                equal.h.extend(&rows.h);
                Some(equal.h.len() - rows.h.len()..equal.h.len())
            }
        });
    }

    let rows = equal.g.iter().cloned().zip(&equal.h);
    groups.extend(rows.map(|(entries, &constant)| Group { entries, constant, loose: false }));
    let mut units = natural_units(cost.len(), &cost, &groups);
    for block in &blocks {
        let factors = block.demand(&gather(block.as_ref(), &units));
        block.variables().iter().zip(factors).for_each(|(&i, factor)| units[i] *= factor);
    }
    let (equalities, subspace) = Equalities::new(&equal, units, options.par);
    let x = subspace.origin.clone();
    let (tau, kappa, par) = (1.0, 1.0, options.par);
    let mut state =
        State { blocks, subspace, cost: Vec::new(), cost_unit: 1.0, x, tau, kappa, par };

    let conflict = equalities.conflict().filter(|(miss, _)| *miss > options.tolerance.min(1e-8));
    let (mut outcome, z) = if let Some((_, z)) = conflict {
        (blank(&state, Ending::Infeasible, Residuals::default()), z)
    } else {
        let (outcome, gradient) = solve_conic(&mut state, cost, &mut options);
        (outcome, equalities.multipliers(&gradient))
    };
    let mut conic = std::mem::take(&mut outcome.multipliers).into_iter();
    outcome.multipliers = Vec::from_iter(layout.into_iter().map(|rows| match rows {
        Some(rows) => Multiplier { vector: z[rows].to_vec(), ..Multiplier::default() },
        None => conic.next().unwrap_or_default(),
    }));
    outcome
}

/// An outcome with no iterate behind it.
fn blank(state: &State, ending: Ending, residuals: Residuals) -> Outcome {
    Outcome {
        ending,
        x: vec![0.0; state.x.len()],
        origin: Vec::new(),
        units: state.subspace.units.clone(),
        multipliers: state.blocks.iter().map(|block| block.recall(0.0, 0.0, state.par)).collect(),
        residuals,
        uncertainty: f64::INFINITY,
        iterations: 0,
    }
}

/// The outcome, and the part of the Lagrangian's gradient that the equalities must balance.
fn solve_conic(
    state: &mut State,
    cost: Vec<f64>,
    options: &mut Options<'_>,
) -> (Outcome, Vec<f64>) {
    let count = cost.len();
    let (first, gradient) = iterate(state, cost, 0, options);
    if first.ending != Ending::Unbounded {
        return (first, gradient);
    }
    // A ray proves only that there is no optimum. The problem may have no feasible point either.
    let (second, gradient) = iterate(state, vec![0.0; count], first.iterations, options);
    match second.ending {
        Ending::Optimal => {
            (Outcome { iterations: second.iterations, origin: second.x, ..first }, gradient)
        }
        Ending::Infeasible => (second, gradient),
        _ => (Outcome { residuals: Residuals::UNKNOWN, ..second }, gradient),
    }
}

fn iterate(
    state: &mut State,
    cost: Vec<f64>,
    mut iteration: usize,
    options: &mut Options<'_>,
) -> (Outcome, Vec<f64>) {
    let (mut gradient, has_no_cost) = (vec![0.0; cost.len()], cost.iter().all(|&c| c == 0.0));
    let mut outcome = blank(state, Ending::Failed, Residuals::UNKNOWN);
    let near = options.near.as_ref().filter(|near| near.len() == cost.len() && !has_no_cost);
    if state.start(cost).and_then(|()| near.map_or(Ok(()), |x| state.approach(x))).is_err() {
        return (outcome, gradient);
    }
    let mut referee = Referee::new(options.tolerance);
    let (first, mut step, mut careful) = (iteration, 0.0, false);
    let reason = loop {
        let (measures, claims) = assess(state, options.tolerance);
        let objective = dot(&state.cost, &state.x) / state.tau;
        let progress = Progress { iteration, objective, residuals: claims[0].residuals, step };
        if referee.consider(claims) {
            state.each(|block, par| block.remember(par));
            (outcome.x, gradient) = (state.x.clone(), measures.gz.clone());
        }
        let request = (options.observer)(&progress);
        // With no cost, a point inside every cone is an answer, and its dual is zero.
        if has_no_cost && state.blocks.iter().all(|block| block.is_inside(state.par)) {
            let x = state.x.iter().map(|x| x / state.tau).collect();
            let blank = blank(state, Ending::Optimal, Residuals::default());
            return (
                Outcome { x, uncertainty: 0.0, iterations: iteration, ..blank },
                vec![0.0; gradient.len()],
            );
        } else if referee.is_done() {
            break Ending::Stalled;
        } else if request.is_break() {
            break Ending::Stopped;
        } else if iteration >= options.max_iterations {
            break if referee.has_crawled() { Ending::Stalled } else { Ending::IterationLimit };
        }
        let breakdown = if referee.is_near() { Ending::Stalled } else { Ending::Failed };
        if state.factor().is_err() {
            break breakdown;
        }
        if (options.stop)() {
            break Ending::Stopped;
        }
        if iteration == first {
            match state.remove_unseen() {
                Ok(Some(ray)) => return (unbounded(state, &ray, iteration), gradient),
                Ok(None) => {}
                Err(_) => break breakdown,
            }
        }
        let mut is_rough = false;
        let mut is_useless = |state: &mut State, defect: f64| {
            is_rough = defect > HARMFUL
                && !careful
                && referee.is_near()
                && state.factor_by_qr(options.affords);
            is_rough
        };
        match take_step(state, &measures, &mut is_useless, options.stop) {
            Some(taken) if taken >= SHORTEST_STEP => step = taken,
            _ if (options.stop)() => break Ending::Stopped,
            // A step that fails this near the answer, or would undo its residuals, may succeed on more
            // accurate factors.
            _ if is_rough
                || !careful && referee.is_near() && state.factor_by_qr(options.affords) =>
            {
                careful = true;
                continue;
            }
            _ => break breakdown,
        }
        iteration += 1;
    };

    let Some(best) = referee.best else { return (outcome, gradient) };
    let Claim { scales: (primal, dual), residuals, uncertainty, .. } = best;
    gradient.iter_mut().for_each(|value| *value *= dual);
    if best.ending == Ending::Optimal {
        axpy(&mut gradient, 1.0, &state.cost);
    }
    let x = Vec::from_iter(outcome.x.iter().map(|x| x * primal));
    let outcome = Outcome {
        ending: if best.is_acceptable() { best.ending } else { reason },
        x,
        multipliers: state
            .blocks
            .iter()
            .map(|block| block.recall(primal, dual, state.par))
            .collect(),
        residuals,
        uncertainty,
        iterations: iteration,
        ..outcome
    };
    (outcome, gradient)
}

fn unbounded(state: &State, ray: &[f64], iterations: usize) -> Outcome {
    let slope = dot(&state.cost, ray);
    let x = ray.iter().map(|value| -value / slope).collect();
    Outcome { x, iterations, ..blank(state, Ending::Unbounded, Residuals::default()) }
}

/// One predictor-corrector step from factored blocks. Returns its length. `is_useless` sees its defect.
fn take_step(
    state: &mut State,
    measures: &Measures,
    is_useless: &mut dyn FnMut(&mut State, f64) -> bool,
    stop: Stop<'_>,
) -> Option<f64> {
    let ratio = state.kappa / state.tau;
    let newton = Newton::new(&state.blocks, &state.subspace, &state.cost, ratio, state.par).ok()?;

    let predictor = Direction::predictor(state, &newton, measures);
    let reach = predictor.step_to_boundary(state, PREDICTOR_ACCURACY).min(1.0);
    let sigma = (1.0 - reach).powi(2);
    let weight = (reach / TRUSTED_REACH).min(1.0);
    if stop() {
        return None;
    }

    let corrector = predictor.corrector(state, &newton, measures, (sigma, weight));
    if is_useless(state, corrector.defect) {
        return None;
    }
    let reach = corrector.step_to_boundary(state, CORRECTOR_ACCURACY);
    let (blocked, free) = FRACTION;
    let fraction = blocked + (free - blocked) * reach.min(1.0);
    corrector.advance(state, (fraction * reach).min(1.0))
}
