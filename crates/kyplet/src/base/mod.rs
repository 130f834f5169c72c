//! What every layer shares: errors, statuses, settings, the running job, matrices, bands and models.

pub mod band;
pub mod error;
pub mod job;
mod machine;
pub mod matrix;
pub mod settings;
pub mod state_space;
pub mod status;
pub mod thresholds;
