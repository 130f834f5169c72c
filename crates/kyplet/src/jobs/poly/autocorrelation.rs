//! The nearest valid autocorrelation sequence.
//!
//! `r_0 … r_n` is the autocorrelation of a filter of n + 1 taps exactly if its spectrum
//! `r_0 + 2·Re Σ r_k·e^{jkω}` is nonnegative (Genin, section 4.2). So this is a projection onto that
//! cone, at O(n³) an iteration.

use super::{Domain, Polynomial};
use crate::base::job::{Job, Step};
use crate::evaluate::Function;
use crate::{Error, Linear, Matrix, Problem, Result, Settings, Status, c64};
use kyplet_linalg::dense;

/// The result of [`nearest_autocorrelation`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Autocorrelation {
    /// `Optimal`, or why the method stopped.
    pub status: Status,
    /// Lags 0 to n. They are real if the estimate is.
    pub sequence: Vec<c64>,
    /// `√Σ|sequence[k] − estimate[k]|²`.
    pub distance: f64,
}

/// The autocorrelation of a finite filter that is nearest to `estimate`, given from lag 0 up, in the
/// sum of squares over those lags. A valid estimate is returned as it is.
///
/// [`factor::scalar`](crate::factor::scalar) gives the filter.
///
/// ```
/// use kyplet::{Settings, poly};
///
/// // With two lags, |r₁| can be at most r₀/2.
/// let found = poly::nearest_autocorrelation(&[1.0, 1.0], &Settings::default())?;
/// assert!((found.sequence[0].re - 1.2).abs() < 1e-6 && (found.sequence[1].re - 0.6).abs() < 1e-6);
/// # Ok::<(), kyplet::Error>(())
/// ```
pub fn nearest_autocorrelation<T: Into<c64> + Copy>(
    estimate: &[T],
    settings: &Settings,
) -> Result<Autocorrelation> {
    let estimate = Vec::from_iter(estimate.iter().map(|&value| value.into()));
    if estimate.is_empty() {
        return Err(Error::invalid("estimate", "is empty; give at least the power at lag 0"));
    } else if let Some(k) = estimate.iter().position(|value: &c64| !value.is_finite()) {
        return Err(Error::invalid(format!("estimate[{k}]"), "is not finite"));
    }
    Job::run(settings, |job| {
        let mut sequence = estimate.clone();
        sequence[0].im = 0.0;
        let status = project(&mut sequence, job).or_else(|halt| job.status_of(halt))?;
        let changes = sequence.iter().zip(&estimate).map(|(a, b)| (a - b).norm());
        Ok(Autocorrelation { status, distance: changes.fold(0.0, f64::hypot), sequence })
    })
}

fn project(sequence: &mut [c64], job: Job<'_>) -> Step<Status> {
    // The changes are in units of the spectrum's fall below zero, which is their own size.
    let unit = deficit(sequence, job)?;
    if unit <= f64::EPSILON * sequence[0].re {
        return Ok(Status::Optimal);
    }
    let (lags, complex) = (sequence.len(), sequence.iter().any(|value| value.im != 0.0));
    let mut changes = Vec::from_iter((0..lags).map(|k| (k, c64::ONE)));
    changes.extend((1..lags).filter(|_| complex).map(|k| (k, c64::I)));
    let count = changes.len();

    let constant = sequence.iter().enumerate().map(|(k, value)| (k, 0, value / unit));
    let terms = changes.iter().zip(1..).map(|(&(k, part), column)| (k, column, part));
    let table = Matrix::sparse(lags, count + 2, constant.chain(terms))?;
    let rotation = (0..=count).map(|i| ((i + 1) % (count + 1), i, -1.0));
    let norm = Matrix::sparse(count + 1, count + 1, rotation)?;
    let mut problem = Problem::minimize([vec![0.0; count], vec![1.0]].concat());
    problem.add(Polynomial::scalar(Domain::Circle, table)?)?;
    problem.add(Linear::second_order_cone(norm, vec![0.0; count + 1])?)?;

    let solution = crate::solve::solve(&problem, job)?;
    changes.iter().zip(solution.x()).for_each(|(&(k, part), x)| sequence[k] += part * (unit * x));
    if solution.status == Status::Optimal {
        // What the tolerance leaves below zero would keep the sequence from having a factor.
        sequence[0].re += deficit(sequence, job)?;
    }
    Ok(solution.status)
}

/// How far the spectrum falls below zero.
fn deficit(sequence: &[c64], job: Job<'_>) -> Step<f64> {
    let spectrum = Polynomial::scalar(Domain::Circle, Matrix::from_mat(dense::column(sequence))?)?;
    let dips = (&spectrum).dips(&[1.0], job)?;
    Ok(dips
        .iter()
        .map(|dip| -dip.value.get(0, 0).re.hi / dip.basis[(0, 0)].norm_sqr())
        .fold(0.0, f64::max))
}
