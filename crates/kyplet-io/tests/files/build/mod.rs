//! Builds binary files byte by byte, independently of the crate's own writers.

pub mod mat;
pub mod numpy;
