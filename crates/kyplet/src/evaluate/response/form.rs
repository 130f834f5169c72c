//! The triangular form of a state equation, and the changes to and from its coordinates. O(n³) once.

use crate::base::job::{Job, Step};
use crate::base::state_space::Dynamics;
use crate::{Error, Matrix, Time};
use faer::{Mat, MatRef, Par, c64};
use kyplet_linalg::dense::{self, adjoint, conjugate_transpose, product};
use kyplet_linalg::{Basis, Decomposed, Scalar, Schur, balance, parallel};
use std::any::Any;
use std::sync::Arc;

/// The moduli of so many Schur vectors are held at a time.
const PANEL: usize = 128;

/// A [`Decomposed`] that another computation has left, in the arithmetic of its matrix.
pub(crate) type Known = Option<Arc<dyn Any + Send + Sync>>;

/// `(λE − A)⁻¹ = R·(α − β·t)⁻¹·L`, with `R = diag(units)·z` and `L = R⁻¹·inverse`.
pub(crate) struct Triangular {
    pub t: Mat<c64>,
    pub z: Basis,
    /// The scale of each state that balances A.
    pub units: Vec<f64>,
    /// For a descriptor model, the σ of `t ~ (σE − A)⁻¹E`, and `(σE − A)⁻¹`.
    pub shift: Option<f64>,
    inverse: Option<Mat<c64>>,
    par: Par,
}

impl Triangular {
    /// The `known` form serves if it is of the balanced matrix, in every entry.
    pub fn new<T: Scalar>(dynamics: &Dynamics, known: Known, job: Job<'_>) -> Step<Self> {
        let (par, mut core) = (job.par, dynamics.a.to_mat::<T>());
        let e = dynamics.e.as_ref().map(Matrix::to_mat);
        // In discrete time the variable is λ − 1, which keeps the digits of slow poles.
        match &e {
            _ if dynamics.time == Time::Continuous => {}
            Some(e) => dense::add_scaled(&mut core, -1.0, e),
            None => (0..core.nrows()).for_each(|i| core[(i, i)] -= T::ONE),
        }
        let inverted = e.as_ref().map(|e| shifted_inverse(&core, e, par)).transpose()?;
        job.proceed()?;
        if let (Some((_, inverse)), Some(e)) = (&inverted, &e) {
            core = product(inverse, e, par);
        }
        let units = balance(core.as_mut());
        let known = known.and_then(|own| own.downcast::<Decomposed<T>>().ok());
        let schur = match known.filter(|own| own.a == core) {
            Some(own) => Arc::unwrap_or_clone(own).schur,
            None => Schur::by_parts(core.as_ref(), par, &|| job.is_stopped())?,
        };
        drop(core);
        let ((t, z), (shift, inverse)) = (schur.into_triangular(), inverted.unzip());
        Ok(Self { t, z, units, shift, inverse: inverse.map(dense::converted), par })
    }

    /// `R·y`.
    pub fn to_states(&self, y: MatRef<'_, c64>, par: Par) -> Mat<c64> {
        dense::rescaled(self.z.times(y, par).as_ref(), |i| self.units[i], |_| 1.0)
    }

    /// `L·b`.
    pub fn of_inputs(&self, b: MatRef<'_, c64>, par: Par) -> Mat<c64> {
        let solved = self.inverse.as_ref().map(|inverse| product(inverse, b, par));
        let b = solved.as_ref().map_or(b, Mat::as_ref);
        self.z.adjoint_times(dense::rescaled(b, |i| self.units[i].recip(), |_| 1.0).as_ref(), par)
    }

    /// `c·R`.
    pub fn of_outputs(&self, c: MatRef<'_, c64>) -> Mat<c64> {
        let columns = Mat::from_fn(c.ncols(), c.nrows(), |i, j| c[(j, i)].conj() * self.units[i]);
        conjugate_transpose(self.z.adjoint_times(columns.as_ref(), self.par).as_ref())
    }

    /// `yᴴ·L`.
    pub fn to_rows(&self, y: MatRef<'_, c64>) -> Mat<c64> {
        let image = self.z.times(y, self.par);
        let image = dense::rescaled(image.as_ref(), |i| self.units[i].recip(), |_| 1.0);
        match &self.inverse {
            Some(inverse) => product(adjoint(&image), inverse, self.par),
            None => conjugate_transpose(image.as_ref()),
        }
    }

    /// `|R|·sizes`.
    pub fn state_terms(&self, sizes: &Mat<f64>) -> Mat<f64> {
        let (n, all) = (self.units.len(), Vec::from_iter(0..self.units.len()));
        let part = |at: usize, par| {
            let own = at * PANEL..n.min((at + 1) * PANEL);
            product(&self.z.columns(&all[own.clone()], c64::modulus), sizes.get(own, ..), par)
        };
        let add = |sum: &mut Mat<f64>, own| dense::add_scaled(sum, 1.0, &own);
        let work = n * PANEL * (sizes.ncols() + 16);
        let sum = parallel::sum(n.div_ceil(PANEL), self.par, work, part, add);
        dense::rescaled(sum.as_ref().unwrap_or(sizes).as_ref(), |i| self.units[i], |_| 1.0)
    }
}

/// A shift σ at which `σE − A` is well conditioned, and the inverse there.
fn shifted_inverse<T: Scalar>(a: &Mat<T>, e: &Mat<T>, par: Par) -> Step<(f64, Mat<T>)> {
    let ratios = a.row_iter().zip(e.row_iter()).map(|(a, e)| a.norm_l1() / e.norm_l1());
    let scale = dense::geometric_mean(ratios).unwrap_or(1.0);
    for limit in [1e8, 1e14] {
        for shift in [0.619, 1.733, 3.1e-3, 4.3e2].map(|factor| factor * scale) {
            let pencil = dense::combine(T::real(shift), e.as_ref(), -T::ONE, a.as_ref());
            if let Some((inverse, _)) = dense::equilibrated_inverse(pencil.as_ref(), par)
                .ok()
                .filter(|found| found.1 <= limit)
            {
                return Ok((shift, inverse));
            }
        }
    }
    Err(Error::singular_pencil().into())
}
