//! One function for each command: read, call the library, write, report.

mod doa;
mod lines;
mod norm;
mod passivity;
mod solve;
mod verify;

pub use doa::{Doa, doa};
pub use lines::{Lines, lines};
pub use norm::norm;
pub use passivity::passivity;
pub use solve::solve;
pub use verify::verify;
