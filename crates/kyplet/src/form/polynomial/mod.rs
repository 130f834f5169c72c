//! A polynomial constraint as Gram constraints, on charts that cover its band.

pub mod chart;
pub mod families;
pub mod points;
pub mod sampled;
