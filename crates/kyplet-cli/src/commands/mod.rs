//! One function for each command: read, call the library, write, report.

mod moments;
mod norm;
mod passivity;
mod solve;
mod verify;

pub use moments::{Moments, moments};
pub use norm::norm;
pub use passivity::passivity;
pub use solve::solve;
pub use verify::verify;
