//! Polynomial constraints.

mod closed_forms;
mod support;
