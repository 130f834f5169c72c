//! Polynomial constraints.

mod agreement;
mod certificates;
mod closed_forms;
mod engines;
mod support;
