//! Timed solves through the library.

use crate::args::Args;
use kyplet::Settings;
use kyplet_bench::{Instance, Result};
use std::time::Instant;

/// One solve. Times are in seconds.
pub struct Timed {
    pub status: String,
    pub iterations: usize,
    pub setup: f64,
    /// The mean over the iterations, with any check of their result.
    pub iteration: f64,
    pub total: f64,
}

impl Timed {
    pub fn once(instance: &Instance, args: &Args) -> Result<Self> {
        // A problem caches its bases, so a second solve of the same one would skip the set-up.
        let problem = instance.problem()?;
        let start = Instant::now();
        let solution = problem.solve(&Settings::default().threads(args.threads()))?;
        let total = start.elapsed().as_secs_f64();
        Ok(Self {
            status: solution.status().to_string(),
            iterations: solution.iterations(),
            setup: solution.timing().setup.as_secs_f64(),
            iteration: solution.timing().solve.as_secs_f64() / solution.iterations().max(1) as f64,
            total,
        })
    }

    /// The fastest of `--repeats` solves.
    pub fn best(instance: &Instance, args: &Args) -> Result<Self> {
        Self::once(instance, args)?.improved(instance, args)
    }

    /// The fastest of this solve and the rest of the `--repeats`.
    pub fn improved(self, instance: &Instance, args: &Args) -> Result<Self> {
        (1..args.repeats).try_fold(self, |best, _| {
            let next = Self::once(instance, args)?;
            Ok(if next.total < best.total { next } else { best })
        })
    }
}
