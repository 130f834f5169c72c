//! The JSON formats: the parser, the forms of a matrix, problem files and model output.

mod matrix;
mod object;
mod parse;
mod polynomial;
mod problem;
mod value;
mod write;

pub(crate) use matrix::{Scope, holds_variables};
pub(crate) use parse::parse;
pub(crate) use problem::problem;
pub(crate) use value::Value;
pub(crate) use write::write_variables;
