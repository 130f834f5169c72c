//! Gauss–Newton steps that bring a measure's moments to those given, within its bands. O(N³) each.
//!
//! They mend what dropping the lightest atoms has cost. Each is the shortest that will do, so a
//! measure that is one among many stays where it is.

use super::support::{Placed, Support};
use crate::base::job::{Job, Step};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Svd, adjoint};
use std::f64::consts::TAU;

const MAX_STEPS: usize = 10;

/// A misfit this far below the tolerance is not worth another step.
const AMPLE: f64 = 1e-4;

/// The real and imaginary parts of the moments of a unit mass at ω.
pub(super) fn unit_moments(omega: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |k| c64::cis(-omega * k as f64)).flat_map(|t| [t.re, t.im])
}

fn misfit(masses: &[Placed], bands: &[Support], target: &[f64]) -> (Vec<f64>, f64) {
    let mut rest = target.to_vec();
    for mass in masses {
        let own = unit_moments(bands[mass.band].omega(mass.offset), target.len() / 2);
        rest.iter_mut().zip(own).for_each(|(rest, t)| *rest -= mass.weight * t);
    }
    let size = dense::column(&rest).norm_l2();
    (rest, size)
}

/// The shortest y of `count` entries for which `cost + Re Σ y_k·e^{−j2πfk}` has a double zero at each mass.
pub(super) fn tangent(
    masses: &[Placed],
    bands: &[Support],
    count: usize,
    par: Par,
) -> Step<Vec<c64>> {
    let (mut rows, mut wanted) = (Mat::zeros(2 * count, 2 * masses.len()), Vec::new());
    for (mass, order) in masses.iter().flat_map(|mass| [(mass, 0), (mass, 1)]) {
        let band = &bands[mass.band];
        let term = |k: usize| {
            c64::cis(band.omega(mass.offset) * k as f64) * (c64::I * k as f64).powi(order)
        };
        let row = Vec::from_iter((0..count).map(term));
        let parts = Vec::from_iter(row.iter().flat_map(|term| [term.re, term.im]));
        rows.col_as_slice_mut(wanted.len()).copy_from_slice(&parts);
        wanted.push(-dense::dot(&row[..band.cost.len()], &band.cost));
    }
    let Svd { u, values, v } = Svd::new(rows.as_ref(), par)?;
    let parts = dense::apply(adjoint(&v), &wanted).into_iter().zip(&values);
    let damped = parts.map(|(part, s)| part * s / (s * s + f64::EPSILON));
    Ok(dense::apply(&u, &Vec::from_iter(damped)).chunks(2).map(|y| c64::new(y[0], y[1])).collect())
}

/// Improves `masses`, and returns their distance from `target`, which has length one.
pub(super) fn polish(
    masses: &mut Vec<Placed>,
    bands: &[Support],
    target: &[f64],
    job: Job<'_>,
) -> Step<f64> {
    let (count, (mut rest, mut size)) = (target.len() / 2, misfit(masses, bands, target));
    let reach = TAU * count as f64;
    for _ in 0..MAX_STEPS {
        if size <= AMPLE * job.tolerance() || masses.is_empty() {
            break;
        }
        job.proceed()?;
        // The unknowns are the changes in `weight/√weight` and in `offset·√weight·reach`.
        let mut jacobian = Mat::zeros(target.len(), 2 * masses.len());
        for (a, mass) in masses.iter().enumerate() {
            let (band, root) = (&bands[mass.band], mass.weight.sqrt());
            let own =
                Vec::from_iter(unit_moments(band.omega(mass.offset), count).map(|t| t * root));
            let turned = (0..count)
                .flat_map(|k| [own[2 * k + 1], -own[2 * k]].map(|t| t * k as f64 / count as f64));
            let slope = Vec::from_iter(turned);
            let ((least, most), descent) = (band.limits(), dense::dot(&slope, &rest));
            if !(mass.offset <= least && descent <= 0.0 || mass.offset >= most && descent >= 0.0) {
                jacobian.col_as_slice_mut(2 * a + 1).copy_from_slice(&slope);
            }
            jacobian.col_as_slice_mut(2 * a).copy_from_slice(&own);
        }
        let Svd { u, values, v } = Svd::new(jacobian.as_ref(), job.par)?;
        let projected = dense::apply(adjoint(&u), &rest);
        // Levenberg and Marquardt's damping, at several strengths: close atoms need the weak ones.
        let attempt = |damping: f64| {
            let damped = projected.iter().zip(&values).map(|(r, s)| r * s / (s * s + damping));
            let step = dense::apply(&v, &Vec::from_iter(damped));
            let moved = masses.iter().zip(step.chunks(2)).map(|(mass, change)| {
                let ((least, most), root) = (bands[mass.band].limits(), mass.weight.sqrt());
                let offset = (mass.offset + change[1] / (root * reach)).clamp(least, most);
                Placed { offset, weight: mass.weight + change[0] * root, ..*mass }
            });
            let moved = Vec::from_iter(moved.filter(|mass| mass.weight > 0.0));
            let (rest, size) = misfit(&moved, bands, target);
            (moved, rest, size)
        };
        let tries = [1e-6, 1e-3, 1.0, 1e3].map(|strength| attempt(strength * size));
        let Some(best) =
            tries.into_iter().filter(|next| next.2 < 0.9 * size).min_by(|a, b| a.2.total_cmp(&b.2))
        else {
            break;
        };
        (*masses, rest, size) = best;
    }
    Ok(size)
}
