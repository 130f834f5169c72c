//! The truncated trigonometric moment problem on a union of bands (Yang and Xie, section 5), and
//! the Vandermonde decompositions that it is equivalent to (Lemma 1).

mod polish;
mod search;
mod support;

use crate::base::job::Job;
use crate::{Error, Matrix, Result, Settings, Status, c64};
use support::Support;

/// The search for a positive measure μ with `t_k = ∫ e^{−j2πkf} dμ(f)` for `k = 0, …, N − 1`.
///
/// ```
/// use kyplet::atomic::Moments;
/// use kyplet::{Settings, Status, c64};
///
/// // A mass of 2 at f = 0.25.
/// let moments = Moments::new([c64::new(2.0, 0.0), c64::new(0.0, -2.0)])?;
/// let found = moments.clone().band(0.9, 0.3)?.solve(&Settings::default())?;
/// assert!((found.atoms[0].frequency - 0.25).abs() < 1e-12);
/// assert_eq!(moments.band(0.3, 0.9)?.solve(&Settings::default())?.status, Status::Infeasible);
/// # Ok::<(), kyplet::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Moments {
    moments: Vec<c64>,
    bands: Vec<Support>,
}

/// A point mass of a measure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mass {
    /// In cycles per sample, in `[0, 1)`.
    pub frequency: f64,
    /// Positive.
    pub weight: f64,
}

/// A measure with given moments, or the proof that there is none.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RepresentingMeasure {
    /// Optimal if the atoms have the moments to within the tolerance, and the least cost.
    pub status: Status,
    /// In order of frequency; none if infeasible.
    pub atoms: Vec<Mass>,
    /// The cost of the atoms; +∞ if infeasible.
    pub objective: f64,
    /// The distance of their moments from those given, relative to the latter's Euclidean norm. If
    /// infeasible, a lower bound on that distance for any measure on the bands.
    pub residual: f64,
    /// If infeasible, y with `Re Σ y_k·e^{−j2πkf} ≥ 0` on the bands and `Re Σ y_k·t_k < 0`.
    pub certificate: Vec<c64>,
    /// The number of interior-point iterations; zero if a decomposition gave the answer.
    pub iterations: usize,
}

/// `t_0` may have an imaginary part of this share of the largest moment, as rounding.
const IMAGINARY: f64 = 1e-10;

impl Moments {
    /// The problem for `t_0, …, t_{N−1}` on the whole circle, with no cost.
    pub fn new(moments: impl Into<Vec<c64>>) -> Result<Self> {
        let mut moments: Vec<c64> = moments.into();
        let size = kyplet_linalg::dense::largest(moments.iter().map(|t| t.norm()));
        if moments.is_empty() {
            return Err(Error::invalid("moments", "is empty; give at least t_0, the total mass"));
        } else if let Some(k) = moments.iter().position(|t| !t.is_finite()) {
            return Err(Error::invalid(
                format!("moments[{k}]"),
                format!("is {}, but must be finite", moments[k]),
            ));
        } else if moments[0].im.abs() > IMAGINARY * size {
            let cause = format!(
                "is {}, but the total mass is real; list t_0 first, and no t_k with k < 0",
                moments[0]
            );
            return Err(Error::invalid("moments[0]", cause));
        }
        moments[0].im = 0.0;
        Ok(Self { moments, bands: Vec::new() })
    }

    /// Adds `[lo, hi]`, in cycles per sample, to the support. It wraps past 1 if `lo > hi`.
    pub fn band(self, lo: f64, hi: f64) -> Result<Self> {
        self.band_with_cost(lo, hi, Vec::new())
    }

    /// Adds a band, and `∫ Re Σ cost[k]·e^{−j2πkf} dμ(f)` over it to what is minimised.
    ///
    /// That is any linear function of the band's own moments; `[−1]` asks for the most mass.
    pub fn band_with_cost(mut self, lo: f64, hi: f64, cost: impl Into<Vec<c64>>) -> Result<Self> {
        let (cost, n): (Vec<c64>, _) = (cost.into(), self.moments.len());
        if cost.len() > n || cost.iter().any(|c| !c.is_finite()) {
            let cause = format!("must have finite entries, and no more than the {n} moments");
            return Err(Error::invalid("cost", cause));
        }
        self.bands.push(Support::new(lo, hi, cost)?);
        Ok(self)
    }

    /// Finds a measure of at most N atoms in each band. An error means that it was refused.
    pub fn solve(&self, settings: &Settings) -> Result<RepresentingMeasure> {
        let whole = [Support::new(0.0, 1.0, Vec::new())?];
        let bands = if self.bands.is_empty() { &whole[..] } else { &self.bands };
        Job::run(settings, |job| search::solve(&self.moments, bands, job))
    }
}

/// `toeplitz = Σ weight·a(f)·a(f)ᴴ` for `a(f) = (1, e^{j2πf}, …)`, with each f in one of `bands`.
///
/// The bands are as in [`Moments::band`]; with none, any frequency will do. The status is
/// infeasible if there is no such decomposition.
pub fn vandermonde(
    toeplitz: &Matrix,
    bands: &[(f64, f64)],
    settings: &Settings,
) -> Result<RepresentingMeasure> {
    let n = toeplitz.rows().max(1);
    toeplitz.expect_shape("T", (n, n), "(square)")?;
    settings.check()?;
    Job::run(settings, |job| job.reserve(search::direct_bytes(n)))?;
    toeplitz.expect_hermitian("T")?;
    let first = Vec::from_iter((0..n).map(|k| toeplitz.get(0, k)));
    let allowed =
        settings.tolerance * kyplet_linalg::dense::largest(first.iter().map(|t| t.norm()));
    let mut places = (0..n).flat_map(|j| (1..=j).map(move |i| (i, j)));
    if let Some((i, j)) =
        places.find(|&(i, j)| (toeplitz.get(i, j) - first[j - i]).norm() > allowed)
    {
        let cause = format!(
            "is not Toeplitz: entry ({i}, {j}) differs from entry (0, {}); for an estimated \
             covariance use fit_covariance",
            j - i
        );
        return Err(Error::invalid("T", cause));
    }
    bands
        .iter()
        .try_fold(Moments::new(first)?, |moments, &(lo, hi)| moments.band(lo, hi))?
        .solve(settings)
}
