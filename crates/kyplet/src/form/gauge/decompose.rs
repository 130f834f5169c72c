//! A semidefinite matrix as a sum of atoms (Chao and Vandenberghe, Theorem 2.1), in O(n³).

use crate::base::job::Job;
use crate::form::gauge::split::{factor, split};
use crate::problem::atoms::conditions::equilibrated;
use crate::problem::atoms::set::{Atom, AtomSet};
use crate::{Band, Error, Matrix, Result, Settings};
use faer::{Mat, Par, c64};
use kyplet_linalg::LinalgError;
use kyplet_linalg::dense;

/// Eigenvalues below this share of the norm are rounding, even in a matrix that is exactly a sum
/// of atoms.
const ROUNDING: f64 = 1e-14;

/// In a matrix that misses the theorem's conditions, eigenvalues below this many times the miss
/// are noise.
const NOISE: f64 = 10.0;

/// Dense complex matrices of order n that are alive at once.
const MATRICES: f64 = 16.0;

impl AtomSet {
    /// Atoms with `x = Σ weight·vector·vectorᴴ`, as many as the rank of x, in order of ω.
    ///
    /// Fails, naming the condition, if x is further from such a sum than the tolerance. Where there
    /// is a choice, atoms go to the band's lower end. The set must have one band: for a union see
    /// [`vandermonde`](crate::atomic::vandermonde) or [`Gauge`](crate::atomic::Gauge).
    pub fn decompose(&self, x: &Matrix, settings: &Settings) -> Result<Vec<Atom>> {
        let n = self.length();
        x.expect_shape("X", (n, n), "(a row and a column for each entry of an atom)")?;
        x.expect_hermitian("X")?;
        let [band] = self.bands[..] else {
            let cause =
                "is a union, on which the split between bands is an optimisation; use a Gauge";
            return Err(Error::invalid("bands", cause));
        };
        Job::run(settings, |job| {
            job.reserve(MATRICES * 16.0 * (n.max(self.f.rows()) as f64).powi(2))?;
            job.proceed()?;
            // Equal diagonal entries keep the small atoms of a graded matrix, such as one of powers.
            // They also magnify any entry that is only noise, and then the plain matrix serves.
            let x = x.to_mat::<c64>();
            let graded = Vec::from_iter((0..n).map(|i| dense::power_of_two(x[(i, i)].re.sqrt())));
            let mut atoms = self.decompose_scaled(&x, &graded, band, job).or_else(|_| {
                let size = dense::power_of_two(x.norm_max().sqrt());
                self.decompose_scaled(&x, &vec![size; n], band, job)
            })?;
            atoms.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
            Ok(atoms)
        })
    }

    fn decompose_scaled(
        &self,
        x: &Mat<c64>,
        scales: &[f64],
        band: Band,
        job: Job<'_>,
    ) -> Result<Vec<Atom>> {
        let x = dense::rescaled(x.as_ref(), |i| 1.0 / scales[i], |j| 1.0 / scales[j]);
        let pencil =
            self.real_pencil().map(|half| dense::rescaled(half.as_ref(), |_| 1.0, |j| scales[j]));
        let (miss, cause) = self.miss(&x, &pencil, band, job.par)?;
        let miss = miss / x.norm_l2().max(f64::MIN_POSITIVE);
        if miss.is_nan() || miss > job.tolerance() {
            let cause = format!(
                "{cause}, by {miss:.1e} of its norm, so it is no sum of these atoms; loosen the \
                 tolerance, or fit it instead"
            );
            return Err(Error::invalid("X", cause));
        }
        let y = factor(&x, (NOISE * miss).max(ROUNDING) * x.norm_l2(), job.par)?;
        let (columns, parameters) = self.rotate(&y, pencil, band, job.par)?;
        let columns = dense::rescaled(columns.as_ref(), |i| scales[i], |_| 1.0);
        Ok(self.labelled(&columns, parameters))
    }

    /// The atoms of a factor, for the pencil of [`Self::real_pencil`].
    pub(crate) fn atoms_of(
        &self,
        y: &Mat<c64>,
        pencil: [Mat<c64>; 2],
        band: Band,
        par: Par,
    ) -> std::result::Result<Vec<Atom>, LinalgError> {
        self.rotate(y, pencil, band, par)
            .map(|(columns, parameters)| self.labelled(&columns, parameters))
    }

    fn labelled(&self, columns: &Mat<c64>, parameters: Vec<f64>) -> Vec<Atom> {
        parameters
            .into_iter()
            .enumerate()
            .map(|(k, omega)| self.atom(omega, columns.col_as_slice(k)))
            .collect()
    }

    /// Lemma B.2: brings the band to `|ρ| ≤ 1`, splits, and maps each ρ back to ω.
    fn rotate(
        &self,
        y: &Mat<c64>,
        [num, den]: [Mat<c64>; 2],
        band: Band,
        par: Par,
    ) -> std::result::Result<(Mat<c64>, Vec<f64>), LinalgError> {
        let ends = self.curve.ends(band);
        // A point of the band has the coordinates `ρ·half + middle`.
        let [half, middle] = match ends {
            Some([lo, hi]) if lo == hi => return Ok((y.clone(), vec![band.lo(); y.ncols()])),
            Some([lo, hi]) => [-1.0, 1.0].map(|sign| [0, 1].map(|k| hi[k] + sign * lo[k])),
            None => [[dense::power_of_two(num.norm_l2() / den.norm_l2()), 0.0], [0.0, 1.0]],
        };
        let pencil = [[middle[1], -middle[0]], [-half[1], half[0]]]
            .map(|[a, b]| dense::combine(a.into(), num.as_ref(), b.into(), den.as_ref()));
        let (columns, places) = split(y, &equilibrated(pencil), ends.is_some(), par)?;
        let parameter = |[s, t]: [f64; 2]| {
            self.curve
                .within(band, self.curve.parameter([0, 1].map(|k| s * half[k] + t * middle[k])))
        };
        Ok((columns, places.into_iter().map(parameter).collect()))
    }
}
