//! The LMIs that keep a band's measure positive, as the engine takes them.

use faer::{Mat, Par};
use kyplet_ipm::Constraint;
use kyplet_ipm::dictionary::{Atoms, Dictionary};
use kyplet_linalg::{Scalar, dense};
use std::ops::Range;
use std::sync::Arc;

/// A cone whose terms report the size that they have in all the band's cones together.
///
/// A sample at a band's end all but vanishes in one cone. The engine takes each unknown's unit from
/// these sizes, and would make that one huge.
struct Levelled<T> {
    atoms: Arc<Atoms<T>>,
    sizes: Vec<f64>,
}

impl<T: Scalar> Dictionary<T> for Levelled<T> {
    fn order(&self) -> usize {
        self.atoms.order()
    }

    fn sizes(&self) -> Vec<f64> {
        self.sizes.clone()
    }

    fn sample(&self, y: &Mat<T>, out: &mut [f64], par: Par) {
        self.atoms.sample(y, out, par);
    }

    fn spread(&self, z: &[f64], out: &mut Mat<T>, par: Par) {
        self.atoms.spread(z, out, par);
    }

    fn schur_complement(&self, x: &Mat<T>, y: &Mat<T>, out: &mut Mat<f64>, par: Par) {
        self.atoms.schur_complement(x, y, out, par);
    }
}

/// `Σ z_j·F_j ⪰ 0` for each cone, with z at `unknowns`.
pub(crate) fn positive<T: Scalar>(
    cones: &[Arc<Atoms<T>>],
    unknowns: Range<usize>,
) -> Vec<Constraint> {
    let mut sizes = vec![0.0; unknowns.len()];
    for own in cones.iter().map(|atoms| atoms.sizes()) {
        dense::axpy(&mut sizes[..own.len()], 1.0, &own);
    }
    let lmi = |atoms: &Arc<Atoms<T>>| {
        let zero = Mat::zeros(atoms.order(), atoms.order());
        let terms = Levelled { atoms: atoms.clone(), sizes: sizes.clone() };
        Constraint::lmi::<T>(zero, Arc::new(terms), unknowns.clone().collect())
    };
    cones.iter().map(lmi).collect()
}
