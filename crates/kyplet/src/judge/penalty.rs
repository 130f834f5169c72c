//! The term `w·‖Lᴴ·F(x)·R‖_*`, where L and R are the roots of its metrics, with the LMI that it brings.
//!
//! Its dual is that LMI's, and a Y with `‖L⁻¹·Y·R⁻ᴴ‖ ≤ w`, so that the term is at least `−⟨F(x), Y⟩`.
//! A trace is the same norm of a semidefinite matrix.

use super::{At, Pairing, Slack, lmi};
use crate::base::job::{Job, Step};
use crate::evaluate::Sum;
use crate::problem::penalty::Penalty;
use faer::Mat;
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::WideMat;

pub(super) fn slack(term: &Penalty, at: At<'_>) -> Step<Slack> {
    let (f, par) = (&term.f.0, at.judge.job.par);
    let ((value, terms), [left, right]) =
        (f.entries_at(&at.weights(&f.support())), term.roots(par)?);
    let weighed = product(adjoint(&left), &product(&value.round(), &right, par), par);
    let norm: f64 = dense::singular_values(weighed.as_ref(), par)?.iter().sum();
    let terms = dense::trace_product(&terms, &bounds([left, right]));
    let own = term.lmi.as_ref().map(|own| lmi::slack(own, at)).transpose()?;
    Ok(Slack { cost: Sum { value: norm.into(), terms }, ..own.unwrap_or_default() })
}

/// The largest that each entry of Y can be.
fn bounds(roots: [Mat<faer::c64>; 2]) -> Mat<f64> {
    let [a, b] = roots.map(|root| Vec::from_iter(root.row_iter().map(|row| row.norm_l2())));
    Mat::from_fn(a.len(), b.len(), |i, j| a[i] * b[j])
}

/// Y is first scaled into its ball, so that any fault shows in the residuals. With no cost it is zero.
pub(super) fn pairing(
    term: &Penalty,
    (y, z): (&WideMat, &WideMat),
    has_cost: bool,
    job: Job<'_>,
) -> Step<Option<Pairing>> {
    let own = term.lmi.as_ref().map(|own| lmi::pairing(own, z, job)).transpose()?;
    let fits = y.shape() == term.f.shape() && y.is_finite();
    let Some(mut sum) = own.unwrap_or_else(|| Some(Pairing::default())).filter(|_| fits) else {
        return Ok(None);
    };
    if has_cost {
        let roots = term.roots(job.par)?;
        let unit = Penalty::in_unit_ball(&y.round(), &roots, job.par);
        let norm = dense::singular_values(unit.as_ref(), job.par)?[0].max(1.0);
        let sums = term.f.0.pair_entries(y, norm.recip(), &bounds(roots));
        let Pairing { constant, terms, .. } = Pairing::new(sums, term.f.0.support());
        sum.constant += constant;
        sum.terms.extend(terms);
    }
    Ok(Some(sum))
}
