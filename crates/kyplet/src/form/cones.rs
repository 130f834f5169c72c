//! Samples whose cones are the engine's dictionaries.

use faer::c64;
use kyplet_ipm::dictionary::Atoms;
use kyplet_linalg::Scalar;
use kyplet_sampling::{Cone, Plan, Realization, SamplingError};
use std::sync::Arc;

pub(crate) type Samples = kyplet_sampling::Samples<Cones>;

/// The dictionaries of the Gram matrices, real or Hermitian, which programs share.
#[derive(Clone, Debug)]
pub(crate) enum Cones {
    Real(Vec<Arc<Atoms<f64>>>),
    Complex(Vec<Arc<Atoms<c64>>>),
}

impl From<kyplet_sampling::Cones> for Cones {
    fn from(cones: kyplet_sampling::Cones) -> Self {
        fn atoms<T: Scalar>(cones: Vec<Cone<T>>) -> Vec<Arc<Atoms<T>>> {
            cones.into_iter().map(|(q, owners)| Arc::new(Atoms::new(q, owners))).collect()
        }
        match cones {
            kyplet_sampling::Cones::Real(cones) => Self::Real(atoms(cones)),
            kyplet_sampling::Cones::Complex(cones) => Self::Complex(atoms(cones)),
        }
    }
}

/// [`kyplet_sampling::sample`]. The matrices move into the dictionaries, and are not copied.
pub(crate) fn sample<T: Scalar>(
    model: Realization<T>,
    plan: Plan<'_>,
) -> Result<Vec<Samples>, SamplingError> {
    Ok(kyplet_sampling::sample(model, plan)?.into_iter().map(|piece| piece.convert()).collect())
}
