//! The command, run as a user runs it. One binary, because linking is slow.

mod bad_input;
mod fir;
mod models;
mod plots;
mod reduce;
mod solve;
mod support;
