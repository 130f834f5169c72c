//! The count of iterations in one job, and their report to the callback.

use crate::job::Job;
use crate::{Engine, Iteration, Residuals};

pub struct Run<'a> {
    pub job: Job<'a>,
    /// Iterations of all stages.
    pub iterations: usize,
    /// Iterations of the present stage, which is what the limit applies to.
    stage: usize,
    /// The engine that ran last.
    pub engine: Engine,
    pub warnings: Vec<String>,
    /// Takes an objective to the user's units.
    pub objective_unit: f64,
}

impl<'a> Run<'a> {
    pub fn new(job: Job<'a>) -> Self {
        let (engine, warnings) = (job.settings.engine, Vec::new());
        Self { job, iterations: 0, stage: 0, engine, warnings, objective_unit: 1.0 }
    }

    pub fn begin_stage(&mut self) {
        self.stage = 0;
    }

    pub fn advance(&mut self, objective: f64, residuals: Residuals, step: f64) {
        (self.iterations, self.stage) = (self.iterations + 1, self.stage + 1);
        let (objective, elapsed) = (objective * self.objective_unit, self.job.start.elapsed());
        self.job.announce(&Iteration { number: self.stage, objective, residuals, step, elapsed });
    }

    pub fn is_out_of_iterations(&self) -> bool {
        self.stage >= self.job.settings.max_iterations
    }

    /// Whether the present stage must end.
    pub fn is_over(&self) -> bool {
        self.is_out_of_iterations() || self.job.stop_reason().is_some()
    }
}
