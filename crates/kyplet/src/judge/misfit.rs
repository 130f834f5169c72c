//! The balls `‖Θ·V_k − G_k‖ ≤ r + t`, as the LMIs `[(r + t)·I, Θ·V_k − G_k; ·, (r + t)·I] ⪰ 0`.
//!
//! Their dual is atoms `u·uᴴ`, each with its ball's number for a frequency.

use super::cone::allowance;
use super::{At, Pairing, Slack};
use crate::base::job::Step;
use crate::evaluate::Sum;
use crate::problem::Atoms;
use crate::{Affine, Matrix, Result};
use faer::{Mat, Par};
use kyplet_ipm::{Balls, Column};
use kyplet_linalg::wide::{Wide, WideMat};
use kyplet_linalg::{Scalar, dense};

/// A, which is the largest entry of all the constants.
fn constant(balls: &Balls) -> f64 {
    dense::largest(balls.centres.iter().map(Mat::norm_max).chain([balls.radius]))
}

/// One row with the largest entry of the constant and of each term.
pub(super) fn outline(balls: &Balls) -> Result<Affine> {
    let (mut row, scalar) = (vec![0.0_f64; balls.width], |size| Matrix::from_rows(&[[size]]));
    for Column { support, values } in &balls.columns {
        support.iter().zip(values.col_iter()).for_each(|(&a, v)| row[a] = row[a].max(v.norm_max()));
    }
    let sizes = row.repeat(balls.centres[0].nrows()).into_iter();
    let terms = sizes.chain(balls.stretched.then_some(1.0)).map(scalar);
    let terms = terms.collect::<Result<Vec<_>>>()?.into_iter().enumerate();
    Ok(Affine::indexed(scalar(-constant(balls))?, terms))
}

pub(super) fn slack(balls: &Balls, at: At<'_>) -> Step<Slack> {
    let ((p, m), n, par) = (balls.centres[0].shape(), balls.width, at.judge.job.par);
    let (weight, stretch) =
        (f64::from(!at.is_ray), if balls.stretched { at.x[p * n] } else { 0.0 });
    let images = Vec::from_iter(balls.columns.iter().map(|Column { support, values }| {
        let theta = WideMat::from_fn(support.len(), p, |a, i| at.x[i * n + support[a]]);
        let terms = dense::product(&dense::moduli(values.as_ref()), &theta.moduli(), par);
        (WideMat::from_mat(values.as_ref()).times(&theta, par), terms)
    }));
    let (bound, allowed) = (weight * balls.radius + stretch, weight * constant(balls));
    let mut slack = Slack::default();
    for (k, centre) in balls.centres.iter().enumerate() {
        let misfit =
            Mat::from_fn(p, m, |i, c| (images[c].0.get(k, i) - centre[(i, c)] * weight).round());
        let norm = match misfit.norm_l2() {
            norm if norm <= bound || p.min(m) == 1 => norm,
            _ => dense::singular_values(misfit.as_ref(), Par::Seq)?[0],
        };
        let terms = images.iter().fold(0.0, |sum, image| image.1.row(k).norm_l2().hypot(sum));
        let (lack, terms) = (norm - bound, terms + allowed + stretch.abs());
        slack.fails |= lack.is_nan() || lack > allowance(allowed, terms, at);
        slack.violation = slack.violation.max(lack / terms);
        slack.shortfalls.push(lack.max(0.0));
    }
    Ok(slack)
}

/// What each ball lacks, times the trace of its dual.
pub(super) fn effect(shortfalls: &[f64], atoms: &Atoms) -> f64 {
    let lacks = atoms.frequencies.iter().map(|&k| shortfalls.get(k as usize).unwrap_or(&0.0));
    let u = atoms.directions.moduli();
    lacks.zip(u.col_iter()).map(|(lack, u)| lack * u.squared_norm_l2()).sum()
}

pub(super) fn pairing(balls: &Balls, atoms: &Atoms, par: Par) -> Option<Pairing> {
    let ((p, m), n, count) = (balls.centres[0].shape(), balls.width, balls.centres.len());
    let u = &atoms.directions;
    (u.shape() == (p + m, atoms.frequencies.len()) && u.is_finite()).then_some(())?;
    // Of each ball's dual, twice the conjugate of the corner, column by column, and the trace.
    let (mut corners, mut traces) = (vec![WideMat::zeros(p, count); m], vec![Wide::ZERO; count]);
    for (at, &number) in atoms.frequencies.iter().enumerate() {
        let k = Some(number as usize).filter(|&k| k < count)?;
        traces[k] += (0..p + m).map(|j| u.get(j, at).inner(u.get(j, at))).sum::<Wide>();
        for (c, corner) in corners.iter_mut().enumerate() {
            let right = u.get(p + c, at).times(2.0);
            (0..p).for_each(|i| corner.add(i, k, u.get(i, at).conj() * right));
        }
    }
    let (trace, sizes) = (traces.iter().copied().sum::<Wide>(), traces.iter().map(|own| own.hi));
    let (mut pairing, sizes) = (Pairing::default(), Vec::from_iter(sizes));
    pairing.constant = Sum { value: trace * balls.radius, terms: trace.hi * balls.radius.abs() };
    pairing.terms.extend(balls.stretched.then_some((p * n, Sum { value: trace, terms: trace.hi })));
    for (c, (Column { support, values }, corner)) in balls.columns.iter().zip(corners).enumerate() {
        for (k, i) in (0..count).flat_map(|k| (0..p).map(move |i| (k, i))) {
            let centre = balls.centres[k][(i, c)];
            let value = -(corner.get(i, k) * centre).re;
            pairing.constant += Sum { value, terms: sizes[k] * centre.modulus() };
        }
        let sums = corner.times(&WideMat::from_mat(values.as_ref()), par);
        let terms = dense::apply(dense::adjoint(&dense::moduli(values.as_ref())), &sizes);
        for (a, (&state, terms)) in support.iter().zip(terms).enumerate() {
            let own = |i: usize| (i * n + state, Sum { value: sums.get(i, a).re, terms });
            pairing.terms.extend((0..p).map(own));
        }
    }
    Some(pairing)
}

#[cfg(test)]
mod tests {
    use crate::base::job::Job;
    use crate::judge::Judge;
    use crate::problem::{Candidate, Dual, Kind};
    use crate::{Constraint, Problem, Settings, Status, c64};
    use faer::Mat;
    use kyplet_ipm::{Balls, Column};

    /// The least t with `|θ·j − g| ≤ t` for `g = j, 2j, 3j` is one, at θ = 2.
    #[test]
    fn a_misfit_is_not_proven_by_a_point_or_a_dual_that_is_slightly_off() {
        let columns = vec![Column { support: vec![0], values: Mat::full(3, 1, c64::I) }];
        let centres = [1.0, 2.0, 3.0].map(|g| Mat::full(1, 1, c64::I * g)).to_vec();
        let balls = Balls { width: 1, columns, centres, radius: 0.0, stretched: true };
        let constraints = vec![Constraint(Kind::Misfit(balls.into()))];
        let (problem, settings) =
            (Problem { cost: vec![0.0, 1.0], constraints }, Settings::default());
        let solution = problem.solve(&settings).unwrap();
        assert!((solution.lower_bound().unwrap() - 1.0).abs() < 1e-8);
        let status = |change: fn(&mut Candidate)| {
            let mut candidate = solution.candidate.clone();
            change(&mut candidate);
            let judge = |job: Job<'_>| Ok(Judge::new(&problem, job)?.verdict(&candidate)?);
            Job::run(&settings, judge).unwrap().status.ok()
        };
        assert_eq!(status(|_| {}), Some(Status::Optimal));
        assert_eq!(status(|own| own.point.x[0] += 1e-6), None);
        assert_eq!(status(|own| own.point.x[1] += 1e-6), None);
        assert_eq!(status(|own| own.duals[0].scale((1.0 + 1e-6).into())), None);
        let middle = |own: &mut Candidate| {
            let Dual::Atoms(atoms) = &mut own.duals[0] else { panic!("no atoms") };
            atoms.frequencies.fill(1.0);
        };
        assert_eq!(status(middle), None);
    }
}
