//! One call into the library: its threads, its clock, and the ways it can be cut short.

use crate::{Error, Iteration, Result, Settings, Status};
use faer::Par;
use kyplet_ipm::{Ending, Options, Outcome, Program, Progress};
use kyplet_linalg::LinalgError;
use kyplet_sampling::SamplingError;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// Work of fewer bytes than this does not repay asking the system for its limits.
const SURELY_FREE: f64 = 4e6;

/// How often a job that waits for a kernel looks at its clock and its flag.
const POLL: Duration = Duration::from_millis(20);

/// Why a step gave no result: a refusal, or an outcome that the caller reports as a status.
#[derive(Debug)]
pub(crate) enum Halt {
    Refused(Error),
    Stopped,
    Failed,
}

pub(crate) type Step<T> = std::result::Result<T, Halt>;

impl Halt {
    /// The same, with a refusal placed inside the constraint numbered `index`.
    pub fn within(self, index: usize) -> Self {
        if let Self::Refused(error) = self { Self::Refused(error.within(index)) } else { self }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl From<LinalgError> for Halt {
    fn from(error: LinalgError) -> Self {
        if error == LinalgError::Stopped { Self::Stopped } else { Self::Failed }
    }
}

impl From<SamplingError> for Halt {
    fn from(error: SamplingError) -> Self {
        match error {
            SamplingError::SingularPencil => Self::Refused(Error::singular_pencil()),
            SamplingError::Dependent => Self::Failed,
            SamplingError::Linalg(error) => error.into(),
        }
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Refused(error) => error,
            Halt::Stopped => Self::Unavailable("the computation was stopped".into()),
            Halt::Failed => Self::Unavailable("a factorisation broke down on this data".into()),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub settings: &'a Settings,
    pub par: Par,
    pub start: Instant,
    /// Set once the callback has asked to stop, so that later runs of the engine do too.
    cancelled: &'a AtomicBool,
    /// The largest estimate of memory that was accepted.
    reserved: &'a AtomicU64,
}

impl<'a> Job<'a> {
    /// Runs `work` on the threads that `settings` asks for.
    pub fn run<T: Send>(
        settings: &Settings,
        work: impl FnOnce(Job<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        settings.check()?;
        let (start, cancelled, reserved) =
            (Instant::now(), &AtomicBool::new(false), &AtomicU64::new(0));
        let job = |threads: usize| {
            let par = if threads > 1 { Par::rayon(threads) } else { Par::Seq };
            Job { settings, par, start, cancelled, reserved }
        };
        match settings.threads {
            None => work(job(rayon::current_num_threads())),
            Some(1) => work(job(1)),
            Some(threads) => rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .map_err(|error| Error::invalid("threads", error.to_string()))?
                .install(|| work(job(threads))),
        }
    }

    pub fn with_par(self, par: Par) -> Self {
        Self { par, ..self }
    }

    pub fn with_settings(self, settings: &'a Settings) -> Self {
        Self { settings, ..self }
    }

    pub fn tolerance(self) -> f64 {
        self.settings.tolerance
    }

    /// The status to end with, if the job must end now.
    pub fn stop_reason(self) -> Option<Status> {
        let flagged =
            self.settings.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if flagged || self.cancelled.load(Ordering::Relaxed) {
            return Some(Status::Interrupted);
        }
        self.settings
            .time_limit
            .filter(|&limit| self.start.elapsed() >= limit)
            .map(|_| Status::TimeLimit)
    }

    pub fn is_stopped(self) -> bool {
        self.stop_reason().is_some()
    }

    pub fn proceed(self) -> Step<()> {
        self.stop_reason().map_or(Ok(()), |_| Err(Halt::Stopped))
    }

    /// Runs a long kernel that cannot be stopped on threads of its own. If the job must end first,
    /// the kernel is left to finish there.
    pub fn detached<T: Send + 'static>(
        self,
        kernel: impl FnOnce(Par) -> T + Send + 'static,
    ) -> Step<T> {
        let (par, (sender, receiver)) = (self.par, mpsc::channel());
        // A panic drops the sender, and so is reported as a failure.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(par.degree()).panic_handler(drop);
        let Ok(pool) = pool.build() else { return Ok(kernel(par)) };
        pool.spawn(move || drop(sender.send(kernel(par))));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => self.proceed()?,
                Err(RecvTimeoutError::Disconnected) => return Err(Halt::Failed),
            }
        }
    }

    /// Refuses at once if `bytes` will not fit.
    pub fn reserve(self, bytes: f64) -> Result<()> {
        self.check_memory(bytes)?;
        self.reserved.fetch_max(bytes as u64, Ordering::Relaxed);
        Ok(())
    }

    /// Whether a step that can be left out fits beside the largest estimate so far.
    pub fn affords(self, bytes: f64) -> bool {
        self.check_memory(bytes + self.reserved.load(Ordering::Relaxed) as f64).is_ok()
    }

    fn check_memory(self, bytes: f64) -> Result<()> {
        if bytes < SURELY_FREE && self.settings.max_memory.is_none() {
            return Ok(());
        }
        let (needed, limit) = (bytes as u64, self.settings.memory_limit());
        if needed > limit { Err(Error::Memory { needed, limit }) } else { Ok(()) }
    }

    /// The status for a step that gave no result, unless it was a refusal.
    pub fn status_of(self, halt: Halt) -> Result<Status> {
        match halt {
            Halt::Refused(error) => Err(error),
            Halt::Stopped => Ok(self.stop_reason().unwrap_or(Status::Interrupted)),
            Halt::Failed => Ok(Status::NumericalFailure),
        }
    }

    /// Shows an iteration to the callback, which may cancel the job.
    pub fn announce(self, iteration: &Iteration) {
        if self.settings.callback.as_ref().is_some_and(|callback| callback(iteration).is_break()) {
            self.cancelled.store(true, Ordering::Relaxed);
        }
    }

    /// Runs the interior-point method.
    pub fn optimise(self, program: Program) -> Outcome {
        self.drive(|options| kyplet_ipm::solve(program, options))
    }

    /// The status of a run whose answer is not proven.
    pub fn unproven(self, outcome: &Outcome) -> Status {
        match outcome.ending {
            Ending::IterationLimit => Status::IterationLimit,
            Ending::Stopped => self.stop_reason().unwrap_or(Status::Interrupted),
            Ending::Failed => Status::NumericalFailure,
            _ => Status::Inaccurate,
        }
    }

    /// Runs an engine under the job's limits and callback.
    pub fn drive(self, engine: impl FnOnce(Options<'_>) -> Outcome) -> Outcome {
        let mut observer = |&Progress { iteration, objective, residuals, step }: &Progress| {
            let (residuals, elapsed) = (residuals.into(), self.start.elapsed());
            self.announce(&Iteration { number: iteration, objective, residuals, step, elapsed });
            self.stop_reason().map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        };
        let Settings { tolerance, max_iterations, .. } = *self.settings;
        let (par, stop, affords) = (self.par, &|| self.is_stopped(), &|bytes| self.affords(bytes));
        let options = Options {
            tolerance,
            max_iterations,
            near: None,
            par,
            stop,
            affords,
            observer: &mut observer,
        };
        engine(options)
    }
}
