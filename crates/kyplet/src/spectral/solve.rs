//! One convex fit: the choice of engine, the hand-over to polishing, and the fall-back.

use super::barrier::Path;
use super::certificate::Certified;
use super::cost::Cost;
use super::polish::{Start, polish};
use super::primal_dual;
use super::record::Record;
use super::run::Run;
use crate::job::{Halt, Step};
use crate::{Engine, Status};
use faer::c64;
use kyplet_linalg::Scalar;

/// The relative gaps at which the barrier engine hands its atoms to Newton's method. The later ones
/// are for when that fails to certify them.
const HAND_OVERS: [f64; 3] = [3e-3, 3e-5, 3e-7];
/// The most samples for which the primal-dual engine is tried unasked after the barrier engine has
/// failed. Beyond them it would take minutes.
const FALL_BACK_SAMPLES: usize = 512;

/// The best answer so far, and how to go on from it.
struct Attempts<'a, 'r, 'j> {
    record: &'a Record,
    cost: Cost<'a>,
    run: &'r mut Run<'j>,
    best: Option<Certified>,
}

impl Attempts<'_, '_, '_> {
    fn offer(&mut self, found: Certified) {
        self.best = self.best.take().filter(|best| best.error() <= found.error()).or(Some(found));
    }

    /// After an engine that ran out of iterations, this only certifies its iterate.
    fn polish(&mut self, start: Start) -> Step<()> {
        if !self.run.is_over() {
            self.run.begin_stage();
        }
        match polish(self.record, self.cost, start, self.run) {
            Ok(found) => self.offer(found),
            Err(Halt::Failed) => {}
            Err(halt) => return Err(halt),
        }
        Ok(())
    }

    fn is_certified(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.error() <= self.run.job.tolerance())
    }

    fn is_done(&self) -> bool {
        self.is_certified() || self.run.job.stop_reason().is_some()
    }

    /// False if the engine itself ran out of iterations.
    fn barrier<T: Scalar>(&mut self) -> Step<bool> {
        self.run.engine = Engine::Barrier;
        let mut path = Path::<T>::new(self.record, self.cost, self.run)?;
        for gap in HAND_OVERS {
            self.run.begin_stage();
            let reached = path.follow(gap, self.run);
            let cut_short = self.run.is_out_of_iterations() && gap == HAND_OVERS[0];
            self.polish(path.start())?;
            if self.is_done() || !reached {
                return Ok(!cut_short);
            }
        }
        Ok(true)
    }

    fn primal_dual(&mut self) -> Step<Status> {
        self.run.engine = Engine::PrimalDual;
        let (status, found) = primal_dual::solve(self.record, self.cost, self.run)?;
        if let Some(found) = found {
            let start = Start::at(self.record, self.cost, &found.lines, found.dual.clone());
            if status != Status::IterationLimit {
                self.run.begin_stage();
                self.polish(start)?;
            }
            if !self.is_certified() {
                self.offer(found);
            }
        }
        Ok(status)
    }
}

/// Minimises `cost`, first from the answer to a nearby problem if there is one.
pub fn solve(
    record: &Record,
    cost: Cost<'_>,
    warm: Option<&Certified>,
    run: &mut Run<'_>,
) -> Step<(Status, Certified)> {
    let (asked, mut limited) = (run.job.settings.engine, false);
    let mut attempts = Attempts { record, cost, run, best: None };
    if let Some(warm) = warm {
        attempts.run.begin_stage();
        attempts.polish(Start::at(record, cost, &warm.lines, warm.dual.clone()))?;
    }
    // The primal-dual engine knows no weights.
    let plain = cost.price.is_none();
    let open = |attempts: &Attempts<'_, '_, '_>| attempts.best.is_none() || !attempts.is_done();
    if open(&attempts) && asked == Engine::PrimalDual && plain {
        limited = attempts.primal_dual()? == Status::IterationLimit;
    } else if open(&attempts) {
        limited =
            !if record.real { attempts.barrier::<f64>()? } else { attempts.barrier::<c64>()? };
        if !(attempts.is_done() || limited) && plain && record.len() <= FALL_BACK_SAMPLES {
            if asked == Engine::Barrier {
                let warning =
                    "the barrier engine lost accuracy, so the primal-dual engine took over";
                attempts.run.warnings.push(warning.into());
            }
            // The barrier engine's iterate is still worth reporting if this one cannot run.
            limited = attempts.primal_dual().is_ok_and(|status| status == Status::IterationLimit);
        }
    }
    let status = match attempts.run.job.stop_reason() {
        _ if attempts.is_certified() => Status::Optimal,
        Some(reason) => reason,
        None if limited || attempts.run.is_out_of_iterations() => Status::IterationLimit,
        None => Status::Inaccurate,
    };
    let missing = if status == Status::Inaccurate { Halt::Failed } else { Halt::Stopped };
    attempts.best.map(|best| (status, best)).ok_or(missing)
}
