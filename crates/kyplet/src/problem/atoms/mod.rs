//! Sets of atoms, given by a matrix pencil and a curve (Chao and Vandenberghe, section 2).

pub mod conditions;
pub mod curve;
mod families;
pub mod joint;
pub mod set;
