mod barrier;
pub mod moments;
mod plug;

use crate::poly::{Basis, Domain, Polynomial};
pub(crate) use barrier::solve;
