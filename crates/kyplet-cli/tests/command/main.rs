//! The command, run as a user runs it. One binary, because linking is slow.

mod bad_input;
mod models;
mod moments;
mod plots;
mod solve;
mod support;
