//! The primal-dual loop: Mehrotra's predictor-corrector method on the homogeneous embedding.

use crate::block::Measures;
use crate::direction::Direction;
use crate::newton::Newton;
use crate::program::Kind;
use crate::state::{State, gather};
use crate::subspace::Equalities;
use crate::termination::{Claim, Referee, assess};
use crate::units::{Group, natural_units, widest_units};
use crate::{Frame, Multiplier, Outcome, Program, Progress, Residuals, Rows, Verdict};
use faer::Par;
use kyplet_linalg::Stop;
use kyplet_linalg::dense::{absolute_dot, axpy, dot};
use std::ops::ControlFlow;

/// How boldly to step.
#[derive(Clone, Copy)]
struct Pace {
    /// The share of the way to the boundary that is taken after a blocked and after a free
    /// direction. Short steps mean poor centring, which going nearer the boundary would worsen.
    fraction: (f64, f64),
    /// The least σ.
    centring: f64,
}

const BRISK: Pace = Pace { fraction: (0.9, 0.99), centring: 0.0 };

/// Staying near the central path keeps the Newton system better conditioned, for about twice the
/// iterations. It is the second try for a problem that stalls close to the tolerance.
const CAUTIOUS: Pace = Pace { fraction: (0.6, 0.85), centring: 0.1 };

/// A stall within this many tolerances is worth the second try, as is any stall if a block can be
/// factored more accurately.
const WITHIN_REACH: f64 = 1e3;

/// A predictor that reaches less far than this says little of the curvature ahead, and its
/// second-order term is scaled down in proportion.
const TRUSTED_REACH: f64 = 0.5;

/// The relative accuracy of the steps to the boundary: the predictor's only sets σ.
const PREDICTOR_ACCURACY: f64 = 2e-2;
const CORRECTOR_ACCURACY: f64 = 4e-3;

/// A step shorter than this changes nothing.
const SHORTEST_STEP: f64 = 1e-6;

/// A point that passed only the plain test proves nothing if τ then falls to this fraction, for the
/// iterates have left it. With no cost, neither does one at a τ below the second number.
const COLLAPSED: (f64, f64) = (0.1, 1e-4);

/// One unit that is far too large makes equalities look dependent. Their conflict is then no proof,
/// which shows when x, at unit size, could mend this share of it.
const LOPSIDED: f64 = 1e-3;

/// A feasible iterate puts the optimum below its objective and this many uncertainties.
const CEILING: f64 = 10.0;

/// How to run the method.
pub struct Options<'a> {
    /// The relative tolerance of all residuals.
    pub tolerance: f64,
    /// The most iterations to take.
    pub max_iterations: usize,
    /// The threads to use.
    pub par: Par,
    /// Asked between the long steps of an iteration.
    pub stop: Stop<'a>,
    /// Sees each iterate, and may stop the method.
    pub observer: &'a mut dyn FnMut(&Progress) -> ControlFlow<()>,
}

/// Solves a conic program.
pub fn solve(program: Program, frame: &Frame, mut options: Options<'_>) -> Outcome {
    let Program { cost, constraints } = program;
    let (mut blocks, mut equal) = (Vec::new(), Rows::default());
    // For each constraint, its rows among the equalities, or `None` for the next block.
    let (mut layout, mut groups) = (Vec::new(), Vec::new());
    for constraint in constraints.into_iter().chain(frame.ball()) {
        layout.push(match constraint.kind {
            Kind::Conic(block) => {
                groups.extend(constraint.profile.map_or_else(|| block.profile(), |own| vec![own]));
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
    units[..frame.units.len()].copy_from_slice(&frame.units);
    for block in &blocks {
        let factors = block.demand(&gather(block.as_ref(), &units));
        block.variables().iter().zip(factors).for_each(|(&i, factor)| units[i] *= factor);
    }
    let (equalities, subspace) = Equalities::new(&equal, units, options.par);
    let x = subspace.origin.clone();
    let (tau, kappa, par) = (1.0, 1.0, options.par);
    let mut state = State {
        blocks,
        subspace,
        cost: Vec::new(),
        cost_unit: 1.0,
        ignored_slope: 0.0,
        has_faded: false,
        x,
        tau,
        kappa,
        par,
    };

    let conflict = equalities.conflict().filter(|(miss, _)| *miss > options.tolerance.min(1e-8));
    let conflicts = conflict.is_some();
    let (mut outcome, z) = if let Some((_, z)) = conflict {
        (blank(&state, Verdict::Infeasible, Residuals::default()), z)
    } else {
        let (outcome, gradient) = solve_conic(&mut state, cost.clone(), &mut options);
        let z = equalities.multipliers(&gradient);
        (Outcome { slopes: gradient, ..outcome }, z)
    };
    for (row, z) in equal.g.iter().zip(&z) {
        row.iter().for_each(|&(i, g)| outcome.slopes[i] += g * z);
    }
    if conflicts && absolute_dot(&outcome.slopes, &state.subspace.units) > LOPSIDED {
        (outcome.verdict, outcome.residuals) = (Verdict::Stalled, Residuals::UNKNOWN);
    }
    let points = outcome.x.iter().zip(&state.subspace.origin).map(|(x, o)| x.abs().max(o.abs()));
    let sizes = outcome.units.iter().zip(points).map(|(unit, size)| unit.max(size));
    outcome.widest_units = widest_units(
        &Vec::from_iter(sizes),
        &cost,
        &groups,
        outcome.verdict == Verdict::Infeasible || !frame.units.is_empty(),
    );
    let mut conic = std::mem::take(&mut outcome.multipliers).into_iter();
    outcome.multipliers = Vec::from_iter(layout.into_iter().map(|rows| match rows {
        Some(rows) => Multiplier { vector: z[rows].to_vec(), ..Multiplier::default() },
        None => conic.next().unwrap_or_default(),
    }));
    frame.release(&mut outcome);
    outcome
}

/// An outcome with no iterate behind it.
fn blank(state: &State, verdict: Verdict, residuals: Residuals) -> Outcome {
    Outcome {
        verdict,
        x: vec![0.0; state.x.len()],
        origin: Vec::new(),
        lowest: None,
        units: state.subspace.units.clone(),
        multipliers: state.blocks.iter().map(|block| block.recall(0.0, 0.0, state.par)).collect(),
        residuals,
        uncertainty: f64::INFINITY,
        constants: 0.0,
        widest_units: Vec::new(),
        slopes: vec![0.0; state.x.len()],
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
    let (mut first, mut gradient) = iterate(state, cost.clone(), (BRISK, 0), options);
    let error = first.residuals.worst();
    let stalled = matches!(first.verdict, Verdict::Stalled | Verdict::Failed);
    let careful = stalled && state.take_care();
    if careful || (stalled && error <= WITHIN_REACH * options.tolerance) {
        let (second, other) = iterate(state, cost, (CAUTIOUS, first.iterations), options);
        first.iterations = second.iterations;
        if matches!(second.verdict, Verdict::Optimal | Verdict::Infeasible | Verdict::Unbounded)
            || (second.verdict == Verdict::Stalled && second.residuals.worst() < error)
        {
            (first, gradient) = (second, other);
        }
    }
    if first.verdict != Verdict::Unbounded {
        return (first, gradient);
    }
    // A ray proves only that there is no optimum. The problem may have no feasible point either.
    let (second, gradient) = iterate(state, vec![0.0; count], (BRISK, first.iterations), options);
    match second.verdict {
        Verdict::Optimal => {
            (Outcome { iterations: second.iterations, origin: second.x, ..first }, gradient)
        }
        Verdict::Infeasible => (second, gradient),
        _ => (Outcome { residuals: Residuals::UNKNOWN, ..second }, gradient),
    }
}

fn iterate(
    state: &mut State,
    cost: Vec<f64>,
    (pace, mut iteration): (Pace, usize),
    options: &mut Options<'_>,
) -> (Outcome, Vec<f64>) {
    let mut gradient = vec![0.0; cost.len()];
    let mut outcome = blank(state, Verdict::Failed, Residuals::UNKNOWN);
    if state.start(cost).is_err() {
        return (outcome, gradient);
    }
    let mut referee = Referee::new(options.tolerance);
    let (first, mut step, mut careful) = (iteration, 0.0, false);
    let mut ceiling = if state.is_priced() { f64::INFINITY } else { f64::NEG_INFINITY };
    let ending = loop {
        let (measures, claims) = assess(state, options.tolerance);
        let objective = dot(&state.cost, &state.x) / state.tau;
        let progress = Progress { iteration, objective, residuals: claims[0].residuals, step };
        let (Claim { residuals, uncertainty, .. }, tau) = (&claims[0], state.tau);
        if residuals.primal <= options.tolerance && objective + CEILING * uncertainty < ceiling {
            ceiling = objective + CEILING * uncertainty;
            outcome.lowest = Some((state.x.iter().map(|x| x / tau).collect(), *uncertainty));
        }
        if referee.consider(claims) {
            state.each(|block, par| block.remember(par));
            (outcome.x, gradient) = (state.x.clone(), measures.gz.clone());
        }
        let request = (options.observer)(&progress);
        if referee.is_done() {
            break Verdict::Stalled;
        } else if request.is_break() {
            break Verdict::Stopped;
        } else if iteration >= options.max_iterations {
            break Verdict::IterationLimit;
        }
        let breakdown = if referee.is_near() { Verdict::Stalled } else { Verdict::Failed };
        if state.factor().is_err() {
            break breakdown;
        }
        if (options.stop)() {
            break Verdict::Stopped;
        }
        if iteration == first {
            match state.remove_unseen() {
                Ok(Some(ray)) => return (unbounded(state, &ray, iteration), gradient),
                Ok(None) => {}
                Err(_) => break breakdown,
            }
        }
        match take_step(state, &measures, pace, options.stop) {
            Some(taken) if taken >= SHORTEST_STEP => step = taken,
            _ if (options.stop)() => break Verdict::Stopped,
            // A step that fails this near the answer may succeed on more accurate factors.
            _ if !careful && referee.is_near() && state.take_care() => {
                careful = true;
                continue;
            }
            _ => break breakdown,
        }
        iteration += 1;
    };

    let Some(best) = referee.best else { return (outcome, gradient) };
    let Claim { scales: (primal, dual), residuals, uncertainty, constants, .. } = best;
    gradient.iter_mut().for_each(|value| *value *= dual);
    if best.verdict == Verdict::Optimal {
        axpy(&mut gradient, 1.0, &state.cost);
    }
    let x = Vec::from_iter(outcome.x.iter().map(|x| x * primal));
    let outcome = Outcome {
        verdict: if stands(state, &best, &x, options.tolerance) { best.verdict } else { ending },
        x,
        multipliers: state
            .blocks
            .iter()
            .map(|block| block.recall(primal, dual, state.par))
            .collect(),
        residuals,
        uncertainty,
        constants,
        iterations: iteration,
        ..outcome
    };
    (outcome, gradient)
}

/// Whether the best claim, with its answer `x`, still holds in the light of the whole run.
fn stands(state: &mut State, best: &Claim, x: &[f64], tolerance: f64) -> bool {
    if !best.is_proven() || best.verdict != Verdict::Optimal {
        return best.is_proven();
    }
    let priced = state.is_priced();
    if !best.is_strictly_proven() {
        state.has_faded |=
            state.tau * best.scales.0 < COLLAPSED.0 || (!priced && state.tau < COLLAPSED.1);
        if state.has_faded {
            return false;
        }
    }
    // With units far too large, a slope that was nothing beside them matters to the answer.
    !(priced && state.ignored_slope > tolerance * absolute_dot(&state.cost, x))
}

fn unbounded(state: &State, ray: &[f64], iterations: usize) -> Outcome {
    let slope = dot(&state.cost, ray);
    let x = ray.iter().map(|value| -value / slope).collect();
    Outcome { x, iterations, ..blank(state, Verdict::Unbounded, Residuals::default()) }
}

/// One predictor-corrector step from factored blocks. Returns its length.
fn take_step(state: &mut State, measures: &Measures, pace: Pace, stop: Stop<'_>) -> Option<f64> {
    let ratio = state.kappa / state.tau;
    let newton = Newton::new(&state.blocks, &state.subspace, &state.cost, ratio, state.par).ok()?;

    let predictor = Direction::predictor(state, &newton, measures);
    let reach = predictor.step_to_boundary(state, PREDICTOR_ACCURACY).min(1.0);
    let sigma = (1.0 - reach).powi(2).max(pace.centring);
    let weight = (reach / TRUSTED_REACH).min(1.0);
    if stop() {
        return None;
    }

    let corrector = predictor.corrector(state, &newton, measures, (sigma, weight));
    let reach = corrector.step_to_boundary(state, CORRECTOR_ACCURACY);
    let (blocked, free) = pace.fraction;
    let fraction = blocked + (free - blocked) * reach.min(1.0);
    corrector.advance(state, (fraction * reach).min(1.0))
}
