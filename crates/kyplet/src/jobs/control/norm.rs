//! The peak gain of a model: its L∞ and H∞ norms, on the whole axis or on a band.

use super::Representation::Scattering;
use super::extremum::Extremum;
use super::intervals::{Modal, unless_failed};
use super::isolated;
use super::poles::analyse;
use super::region::Quantity;
use crate::base::job::{Job, Step};
use crate::{Band, Matrix, Result, Settings, StateSpace, Status};

/// The result of [`peak_gain`]. It describes the transfer function: hidden modes do not count.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PeakGain {
    /// `Optimal` when the figures are proven, infinite ones included.
    pub status: Status,
    /// The largest singular value over the band.
    pub linf: f64,
    /// The same, or infinity if the model is unstable.
    pub hinf: f64,
    /// Whether every pole lies strictly inside the stable region.
    pub stable: bool,
    /// Where the peak is, in rad/s.
    pub peak_frequency: f64,
    /// A gain that direct evaluation attains.
    pub lower: f64,
    /// A gain that is not exceeded.
    pub upper: f64,
    /// The levels that were tested on the whole band.
    pub iterations: usize,
    /// What the user should know beyond the status.
    pub warnings: Vec<String>,
}

/// The peak gain over `band`, in rad/s. Use [`Band::ALL`] for the norm.
///
/// ```
/// use kyplet::{Band, Matrix, Settings, StateSpace, control::peak_gain};
///
/// // 1/(s² + 0.2s + 1)
/// let a = Matrix::from_rows(&[[0.0, 1.0], [-1.0, -0.2]])?;
/// let (b, c) = (Matrix::from_rows(&[[0.0], [1.0]])?, Matrix::from_rows(&[[1.0, 0.0]])?);
/// let plant = StateSpace::continuous(a, b, c, Matrix::zeros(1, 1))?;
/// let peak = peak_gain(&plant, Band::ALL, &Settings::default())?;
/// assert!((peak.hinf - 5.0251891).abs() < 1e-7);
/// # Ok::<(), kyplet::Error>(())
/// ```
pub fn peak_gain(model: &StateSpace, band: Band, settings: &Settings) -> Result<PeakGain> {
    Job::run(settings, |job| {
        let mut peak = PeakGain {
            status: Status::Optimal,
            linf: f64::NAN,
            hinf: f64::NAN,
            stable: false,
            peak_frequency: f64::NAN,
            lower: 0.0,
            upper: f64::INFINITY,
            iterations: 0,
            warnings: Vec::new(),
        };
        match find(&mut peak, model, band, job) {
            Ok(()) => peak.hinf = if peak.stable { peak.linf } else { f64::INFINITY },
            Err(halt) => peak.status = job.status_of(halt)?,
        }
        Ok(peak)
    })
}

fn find(peak: &mut PeakGain, model: &StateSpace, band: Band, job: Job<'_>) -> Step<()> {
    let band = band.per_sample(model.dt())?;
    let take = |peak: &mut PeakGain, found: Extremum| {
        (peak.status, peak.iterations) = (found.status, found.tests);
        (peak.linf, peak.upper) = (found.attained.value.abs(), found.bound.abs());
        (peak.lower, peak.peak_frequency) = (peak.linf, found.attained.omega / model.period());
    };
    let unbounded = |peak: &mut PeakGain, omega: f64| {
        (peak.linf, peak.lower) = (f64::INFINITY, f64::INFINITY);
        peak.peak_frequency = omega / model.period();
    };
    if let Some(omega) = isolated::pole(model, band, job)? {
        unbounded(peak, omega);
        return Ok(());
    }
    let modal = Modal::new(model, band, job)
        .and_then(|mut modal| Ok((modal.extremum(Quantity::Gain)?, modal.is_stable())));
    if let Some((found, stable)) = unless_failed(modal)? {
        take(peak, found);
        peak.stable = stable;
        return Ok(());
    }
    // The cost grows with the inputs, and a gain is that of the transpose.
    let flipped = (model.d.rows() < model.d.cols()).then(|| transposed(model)).transpose()?;
    let (poles, function) = analyse(flipped.as_ref().unwrap_or(model), Scattering, band, job)?;
    (peak.warnings, peak.stable) = (poles.warnings(), !poles.unstable && !poles.unknown);
    if let Some(omega) = poles.unbounded {
        unbounded(peak, omega);
    } else {
        take(peak, function.extremum()?);
    }
    if poles.unknown && peak.status == Status::Optimal {
        peak.status = Status::Inaccurate;
    }
    Ok(())
}

fn transposed(model: &StateSpace) -> Result<StateSpace> {
    let flip = |a: &Matrix| Matrix::from_mat(a.to_mat::<faer::c64>().transpose());
    let parts = [flip(model.a())?, flip(&model.c)?, flip(model.b())?, flip(&model.d)?];
    model.rebuilt(parts, model.e().map(flip).transpose()?)
}
