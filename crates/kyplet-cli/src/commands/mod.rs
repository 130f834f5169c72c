//! One function for each command: read, call the library, write, report.

mod fir;
mod norm;
mod passivity;
mod solve;
mod verify;

pub use fir::{Fir, fir};
pub use norm::norm;
pub use passivity::passivity;
pub use solve::solve;
pub use verify::verify;
