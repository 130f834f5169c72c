//! One convex fit: the choice of engine, the hand-over to polishing, and the fall-back.
//!
//! The barrier engine goes first: it is the faster from 16 samples up, and below that either takes
//! about a millisecond (the benchmark table `spectrum`). The primal-dual engine takes what it cannot
//! certify.

use super::barrier::Path;
use super::certificate::Certified;
use super::cost::Cost;
use super::polish::{Start, polish};
use super::primal_dual;
use super::record::Record;
use super::run::Run;
use crate::base::job::{Halt, Step};
use crate::{Engine, Status};
use faer::c64;
use kyplet_linalg::Scalar;

const UNLIMITED: usize = usize::MAX;
/// The relative gaps at which the barrier engine hands its atoms to Newton's method, and the rounds
/// that this has to certify them before the engine goes on.
const HAND_OVERS: [(f64, usize); 3] = [(1e-2, 16), (1e-4, 24), (1e-6, 48)];
/// The rounds of polishing for a start that may lack many atoms.
const LONG_POLISH: usize = 60;
/// Up to this many samples and snapshots together, the primal-dual engine costs less than the later
/// hand-overs.
const QUICK_FALL_BACK: usize = 160;
/// Beyond this many it would take minutes, and is not tried unasked.
const FALL_BACK: usize = 600;

/// The best answer so far, and the ways to go on from it.
struct Attempts<'a, 'r, 'j> {
    record: &'a Record,
    cost: Cost<'a>,
    run: &'r mut Run<'j>,
    best: Option<Certified>,
    /// Whether an engine ran out of iterations.
    limited: bool,
}

impl Attempts<'_, '_, '_> {
    fn offer(&mut self, found: Certified) {
        self.best = self.best.take().filter(|best| best.error() <= found.error()).or(Some(found));
    }

    /// With no rounds, this only measures the start.
    fn polish(&mut self, start: Start, rounds: usize) -> Step<()> {
        self.run.begin_stage(rounds);
        match polish(self.record, self.cost, start, self.run) {
            Ok(found) => self.offer(found),
            Err(Halt::Failed) => {}
            Err(halt) => return Err(halt),
        }
        Ok(())
    }

    fn polish_from(&mut self, found: &Certified) -> Step<()> {
        self.polish(
            Start::at(self.record, self.cost, &found.lines, found.dual.clone()),
            LONG_POLISH,
        )
    }

    fn is_certified(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.error() <= self.run.job.tolerance())
    }

    fn is_done(&self) -> bool {
        self.is_certified() || self.limited || self.run.job.stop_reason().is_some()
    }

    fn barrier<T: Scalar>(&mut self, hand_overs: &[(f64, usize)]) -> Step<()> {
        self.run.engine = Engine::Barrier;
        let mut path = Path::<T>::new(self.record, self.cost, self.run)?;
        // The path ignores bands, so going further along it would not help with them.
        let banded = [(hand_overs[0].0, LONG_POLISH)];
        for &(gap, rounds) in if self.record.arcs.whole { hand_overs } else { &banded } {
            self.run.begin_stage(UNLIMITED);
            let reached = path.follow(gap, self.run);
            self.limited = !reached && self.run.is_out_of_iterations();
            let rounds = if reached { rounds } else { LONG_POLISH };
            self.polish(path.start(), if self.limited { 0 } else { rounds })?;
            if self.is_done() || !reached {
                break;
            }
        }
        Ok(())
    }

    fn primal_dual(&mut self) -> Step<()> {
        let (status, found) = primal_dual::solve(self.record, self.cost, self.run)?;
        (self.run.engine, self.limited) = (Engine::PrimalDual, status == Status::IterationLimit);
        let Some(found) = found else { return Ok(()) };
        if !self.is_done() {
            self.polish_from(&found)?;
        }
        // The engine holds the baseline at zero, so its own gap is of another problem if that is free.
        if !self.is_certified() && self.cost.baseline == 0 {
            self.offer(found);
        }
        Ok(())
    }

    fn engines(&mut self) -> Step<()> {
        let (asked, size) =
            (self.run.job.settings.engine, self.record.len() + self.record.columns());
        let applies = primal_dual::applies(self.record, self.cost);
        if asked == Engine::PrimalDual && applies {
            return self.primal_dual();
        } else if asked == Engine::PrimalDual {
            self.run.warn("a Huber fit of several snapshots runs on the barrier engine only");
        }
        let quick = asked == Engine::Automatic && applies && size <= QUICK_FALL_BACK;
        let hand_overs = if quick { &HAND_OVERS[..1] } else { &HAND_OVERS };
        let barrier = if self.record.real { Self::barrier::<f64> } else { Self::barrier::<c64> };
        if let Err(Halt::Refused(error)) = barrier(self, hand_overs) {
            return Err(error.into());
        }
        if !self.is_done() && applies && size <= FALL_BACK {
            // The barrier engine's iterate is still worth reporting if this one cannot run.
            if self.primal_dual().is_ok() && asked == Engine::Barrier {
                self.run
                    .warn("the barrier engine lost accuracy, so the primal-dual engine took over");
            }
            if quick && !self.is_done() && self.record.arcs.whole {
                barrier(self, &HAND_OVERS[1..])?;
            }
        }
        Ok(())
    }
}

/// Minimises `cost`, first from the answer to a nearby problem if there is one. The lines are
/// `None` if the job ended before there were any.
pub fn solve(
    record: &Record,
    cost: Cost<'_>,
    warm: Option<&Certified>,
    run: &mut Run<'_>,
) -> Step<(Status, Option<Certified>)> {
    let mut attempts = Attempts { record, cost, run, best: None, limited: false };
    if let Some(warm) = warm {
        attempts.polish_from(warm)?;
    }
    if !attempts.is_done() {
        attempts.engines()?;
    }
    let status = match attempts.run.job.stop_reason() {
        _ if attempts.is_certified() => Status::Optimal,
        Some(reason) => reason,
        None if attempts.limited || attempts.run.is_out_of_iterations() => Status::IterationLimit,
        None if attempts.best.is_some() => Status::Inaccurate,
        None => Status::NumericalFailure,
    };
    Ok((status, attempts.best))
}
