//! The count of iterations in one job, and their report to the callback.

use crate::base::job::Job;
use crate::{Engine, Iteration, Residuals};

pub struct Run<'a> {
    pub job: Job<'a>,
    /// Iterations of all stages.
    pub iterations: usize,
    /// Iterations of the present stage, which is what the limit applies to.
    stage: usize,
    /// The iterations after which the present stage gives way to another.
    budget: usize,
    /// The engine that ran last.
    pub engine: Engine,
    pub warnings: Vec<String>,
    /// Takes an objective to the user's units.
    pub objective_unit: f64,
}

impl<'a> Run<'a> {
    pub fn new(job: Job<'a>) -> Self {
        let (engine, warnings) = (job.settings.engine, Vec::new());
        Self {
            job,
            iterations: 0,
            stage: 0,
            budget: usize::MAX,
            engine,
            warnings,
            objective_unit: 1.0,
        }
    }

    pub fn begin_stage(&mut self, budget: usize) {
        (self.stage, self.budget) = (0, budget);
    }

    pub fn advance(&mut self, objective: f64, residuals: Residuals, step: f64) {
        (self.iterations, self.stage) = (self.iterations + 1, self.stage + 1);
        let (objective, elapsed) = (objective * self.objective_unit, self.job.start.elapsed());
        self.job.announce(&Iteration { number: self.stage, objective, residuals, step, elapsed });
    }

    /// Adds a warning, once however many rounds call for it.
    pub fn warn(&mut self, warning: &str) {
        if !self.warnings.iter().any(|known| known == warning) {
            self.warnings.push(warning.into());
        }
    }

    pub fn is_out_of_iterations(&self) -> bool {
        self.stage >= self.job.settings.max_iterations
    }

    /// Whether the present stage must end.
    pub fn is_over(&self) -> bool {
        self.stage >= self.budget || self.is_out_of_iterations() || self.job.stop_reason().is_some()
    }
}
