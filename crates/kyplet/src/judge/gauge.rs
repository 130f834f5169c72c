//! A gauge of `X(x)`. Its witness is atoms, whose weights are its value, and its dual is a matrix Z.
//!
//! ```text
//! x is feasible      |X(x) − Σ v_k·w_kᴴ|_ij ≤ tol·d_i·d_j + n·ε·max T(x),  where d equilibrates A,
//!                    and the last term is at most DECISIVE·max A
//! Z is in its cone   −aᴴ·Z·a ≤ factor·‖E·a‖²,  or  |vᴴ·Z·w| ≤ factor·‖E₁·v‖·‖E₂·w‖,  on all the bands
//! ```
//!
//! With no cost, the right side is the rounding of the form, `2n²·ε·‖diag(d)·a‖²`, where d equilibrates `|Z|`.

use super::cone::{Deficit, Scale};
use super::{At, Pairing, Slack};
use crate::base::job::{Halt, Job, Step};
use crate::base::thresholds::{DECISIVE, ROUNDING};
use crate::evaluate::{self, Sum, hermitian_part};
use crate::problem::Atoms;
use crate::problem::gauge::Gauge;
use crate::{Band, Matrix};
use faer::{Mat, Par, c64};
use kyplet_linalg::wide::WideMat;
use kyplet_linalg::{Scalar, dense};

/// Each vector is first projected on the atoms at its frequency, so that any fault shows in the sum.
pub(super) fn slack(gauge: &Gauge, atoms: &Atoms, at: At<'_>) -> Step<Slack> {
    let (f, n, job) = (&gauge.argument, gauge.set.length(), at.judge.job);
    let u = &atoms.directions;
    if u.shape() != (n, atoms.frequencies.len()) || !u.is_finite() {
        return domain(gauge, at);
    }
    let vectors = gauge.projected(&atoms.frequencies, &u.round(), job)?;
    let (mut miss, terms) = f.entries_at(&at.weights(&f.support()));
    let ((p, q), [v, w]) = (miss.shape(), gauge.halves(&vectors).map(WideMat::from_mat));
    miss.add_scaled(-1.0, &v.times(&w.adjoint(), job.par));
    miss.is_finite().then_some(()).ok_or(Halt::Failed)?;

    let constant = |i: usize, j: usize| f.constant.get(i, j).modulus();
    let mut scales = Mat::from_fn(p, q, |i, j| Scale::new(constant(i, j), constant(i, j)));
    for (k, term) in &f.terms {
        let size = at.judge.sizes()?[*k];
        let entries = term.nonzeros().into_iter();
        entries.for_each(|(i, j, entry)| scales[(i, j)].add(entry.modulus(), at.x[*k], size));
    }
    let [allowed, reference] = [Scale::allowed, Scale::reference]
        .map(|size| gauge.equilibrated(&dense::map(scales.as_ref(), size)));
    let share = if at.is_ray { 0.0 } else { job.tolerance() };
    let rounding = n as f64 * ROUNDING * terms.norm_max();
    let (mut slack, mut stray) = (Slack::default(), Vec::new());
    let most = dense::map(scales.as_ref(), Scale::allowed).norm_max();
    slack.fails = !at.is_ray && most > 0.0 && rounding > DECISIVE * most;
    for (i, j) in (0..q).flat_map(|j| (0..p).map(move |i| (i, j))) {
        let size = miss.get(i, j).modulus();
        let excess = size - rounding;
        slack.fails |= excess > share * allowed[i] * allowed[n - q + j];
        let violation = excess / (reference[i] * reference[n - q + j]);
        slack.violation = slack.violation.max(violation.min(1.0) * f64::from(excess > 0.0));
        stray.push((i, j, size));
    }
    let value = gauge.price() * gauge.set.costs(&vectors, job.par).iter().sum::<f64>();
    let cost = Sum { value: value.into(), terms: value };
    Ok(Slack { cost, deficit: Deficit::of_entries(stray), ..slack })
}

/// Without atoms nothing is proven. The violation is that of a symmetric gauge's domain, which on a union
/// of bands is taken on the whole curve.
pub(super) fn domain(gauge: &Gauge, at: At<'_>) -> Step<Slack> {
    let Gauge { set, argument: f, .. } = gauge;
    let mut slack = Slack { fails: true, ..Slack::default() };
    if gauge.sides.is_none() {
        let band = if let [band] = set.bands[..] { band } else { Band::ALL };
        let (value, terms) = f.entries_at(&at.weights(&f.support()));
        let (miss, _) = set.miss(&value.round(), &set.real_pencil(), band, at.judge.job.par)?;
        slack.violation = miss / terms.norm_l2().max(f64::MIN_POSITIVE);
    }
    Ok(slack)
}

/// What a unit of each entry of the argument costs.
pub(super) fn prices(gauge: &Gauge, par: Par) -> Mat<f64> {
    let (n, f) = (gauge.set.length(), &gauge.argument.constant);
    let costs = gauge.set.costs(&Mat::identity(n, n), par);
    let price =
        |i: usize, j: usize| gauge.factor * costs[i].sqrt() * costs[n - f.cols() + j].sqrt();
    Mat::from_fn(f.rows(), f.cols(), price)
}

/// Z is first divided by the peak of its polynomial, so that any fault shows in the residuals.
pub(super) fn pairing(
    gauge: &Gauge,
    z: &WideMat,
    has_cost: bool,
    job: Job<'_>,
) -> Step<Option<Pairing>> {
    let (f, n, mut z) = (&gauge.argument, gauge.set.length(), z.clone());
    let (p, q) = (f.constant.rows(), f.constant.cols());
    if z.shape() != (p, q) || !z.is_finite() {
        return Ok(None);
    } else if gauge.sides.is_none() {
        hermitian_part(&mut z);
    }
    let (mut set, mut sizes, mut unit) = (gauge.set.clone(), z.moduli(), gauge.factor);
    if has_cost {
        dense::add_scaled(&mut sizes, 1.0, &prices(gauge, job.par));
    } else {
        let (whole, d) = (gauge.embedded(&sizes), gauge.equilibrated(&sizes));
        let used = (0..n).filter(|&j| whole.col(j).norm_max() > 0.0);
        set = set.weighted(Matrix::sparse(n, n, used.map(|j| (j, j, d[j])))?)?;
        sizes = Mat::from_fn(p, q, |i, j| 2.0 * (n * n) as f64 * d[i] * d[n - q + j]);
        unit = (n * n) as f64 * ROUNDING;
    }
    let form: Mat<c64> = gauge.embedded(&dense::map(z.round().as_ref(), |entry| entry / -unit));
    let peak = match set.dual_peak(evaluate::Dual::Form(&form), job) {
        Err(Halt::Failed) => return Ok(None),
        peak => peak?.height,
    };
    let sums = f.pair_entries(&z, if has_cost { peak.recip() } else { 1.0 }, &sizes);
    Ok((has_cost || peak <= 2.0).then(|| Pairing::new(sums, f.support())))
}
