//! A KYP or polynomial constraint at a point, at the frequencies that decide it, and its atoms.

use super::cone::{self, Margin, Scale};
use super::{At, Pairing, Slack};
use crate::base::job::{Halt, Job, Step};
use crate::base::thresholds::{NEARBY, ROUNDING};
use crate::evaluate::{Dip, Function, diagonal_bound};
use crate::problem::Atoms;
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense;

/// A frequency that decides the constraint.
pub(crate) struct Place {
    pub dip: Dip,
    margin: Margin,
}

impl Place {
    pub fn is_violated(&self) -> bool {
        self.margin.fails || self.margin.violation > 0.0
    }
}

pub(super) fn slack(function: &dyn Function, at: At<'_>) -> Step<Slack> {
    let (job, support, m) = (at.judge.job, function.support(), function.order());
    let weights = at.weights(&support);
    if at.is_ray && function.vanishes(&weights, job) {
        return Ok(Slack::default());
    }
    let test = |dip: &Dip, scales: &Mat<Scale>| {
        // On a narrow band, smooth functions differ by less than the rounding of their coefficients
        // although they are exact. So a ray gets its allowance for rounding on a whole axis alone.
        let rounded = diagonal_bound(&dip.terms, &dip.terms);
        let extra = Vec::from_iter(
            rounded
                .iter()
                .map(|terms| -f64::from(at.is_ray && !function.is_whole()) * NEARBY * terms),
        );
        cone::test((&dip.excused(), &dip.terms), (|i, j| scales[(i, j)], &extra), false, at)
    };
    let mut places = Vec::new();
    for dip in function.dips(&weights, job)? {
        // The terms are no smaller than the constant and what they add to it.
        let least = |i: usize, j: usize| dip.constant[(i, j)].max(dip.value.get(i, j).modulus());
        let scales = Mat::from_fn(m, m, |i, j| Scale::new(dip.constant[(i, j)], least(i, j)));
        places.push(Place { margin: test(&dip, &scales)?, dip });
    }
    let mut failed = Vec::from_iter(places.iter_mut().filter(|place| place.margin.fails));
    if !failed.is_empty() {
        let (sizes, omegas) =
            (at.judge.sizes()?, Vec::from_iter(failed.iter().map(|place| place.dip.omega)));
        // Terms no larger than their variables' sizes are the data's own, as the constant is.
        let share = support.iter().map(|&k| sizes[k] / at.x[k].abs()).fold(1.0, f64::min);
        let excused = f64::from(!at.is_ray) * share * (NEARBY + ROUNDING);
        for (Place { dip, margin }, values) in
            failed.iter_mut().zip(function.rounded(&omegas, job)?)
        {
            let rounded = diagonal_bound(&dip.terms, &dip.terms);
            dip.doubt
                .iter_mut()
                .zip(rounded)
                .for_each(|(doubt, t)| *doubt = doubt.max(excused * t));
            let turned =
                |value: &Mat<_>| dense::congruence(value.as_ref(), dip.basis.as_ref(), Par::Seq);
            let values = Vec::from_iter(values.iter().map(turned));
            let scale = |i: usize, j: usize| {
                let mut scale = Scale::new(dip.constant[(i, j)], dip.constant[(i, j)]);
                let terms = support.iter().zip(&values[1..]);
                terms.for_each(|(&k, term)| scale.add(term[(i, j)].modulus(), at.x[k], sizes[k]));
                scale
            };
            *margin = test(dip, &Mat::from_fn(m, m, scale))?;
        }
    }
    let rank = |place: &&Place| (place.margin.fails, place.margin.violation);
    let worst = places
        .iter()
        .rev()
        .max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
    let worst = worst.ok_or(Halt::Failed)?;
    let (fails, violation, frequency) =
        (worst.margin.fails, worst.margin.violation, Some(worst.dip.omega));
    Ok(Slack { fails, violation, frequency, places, ..Slack::default() })
}

/// The violation at the place nearest to each atom, along that atom. The most that rounding excuses where the
/// function is much the same counts too: a heavy atom gains from a violation however small.
pub(super) fn effect(function: &dyn Function, places: &[Place], atoms: &Atoms) -> f64 {
    let lacking =
        places.iter().map(|own| &own.dip).filter(|dip| dip.lacks().any(|lack| lack > 0.0));
    let lacking = Vec::from_iter(lacking.map(|dip| (dip, function.width(dip.omega))));
    let own = |(k, &omega): (usize, &f64)| {
        let distance = |dip: &Dip| if dip.omega == omega { 0.0 } else { (dip.omega - omega).abs() };
        let along = |dip: &Dip, effect: &dyn Fn(&Mat<c64>) -> f64| {
            let u = atoms.directions.columns(k, 1).round();
            let inverse = dense::equilibrated_inverse(dip.basis.as_ref(), Par::Seq);
            inverse.map_or(f64::INFINITY, |own| effect(&dense::product(&own.0, &u, Par::Seq)))
        };
        let nearest = places.iter().min_by(|a, b| distance(&a.dip).total_cmp(&distance(&b.dip)));
        let beyond = nearest.filter(|place| place.margin.violation > 0.0).map_or(0.0, |place| {
            along(&place.dip, &|u| {
                place.margin.deficit.effect(|i, j| u[(i, 0)] * u[(j, 0)].conjugate())
            })
        });
        let is_near = |(dip, width): &&(&Dip, f64)| {
            distance(dip) <= 2.0 * width && distance(dip) <= 2.0 * function.width(omega)
        };
        let excused = |(dip, _): &(&Dip, f64)| {
            along(dip, &|u| {
                dip.lacks().zip(u.col(0).iter()).map(|(lack, u)| lack * u.modulus2()).sum()
            })
        };
        beyond + dense::largest(lacking.iter().filter(is_near).map(excused))
    };
    atoms.frequencies.iter().enumerate().map(own).sum()
}

/// `None` unless every atom lies on the band.
pub(super) fn pairing(
    function: &dyn Function,
    atoms: &Atoms,
    job: Job<'_>,
) -> Step<Option<Pairing>> {
    let fits = atoms.directions.shape() == (function.order(), atoms.frequencies.len());
    if !(fits && atoms.frequencies.iter().all(|&omega| function.contains(omega))) {
        return Ok(None);
    }
    Ok(Some(Pairing::new(function.pair(atoms, job)?, function.support())))
}
