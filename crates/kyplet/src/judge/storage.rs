//! A KYP constraint as the lemma's LMI, `M(x) + Kᴴ(Φ⊗P − Ψ⊗Q)K ⪰ 0` with `Q ⪰ 0`, for a cost or a sign
//! on P. O(n³) in double-double.

use super::cone::{self, Deficit, Margin};
use super::{At, Judge, Pairing, Slack};
use crate::base::job::{Job, Step};
use crate::base::thresholds::{ROUNDING, STORAGE};
use crate::evaluate::{Form, Inequality, Sum, diagonal_bound, hermitian_part, phi, psi};
use crate::problem::{Kind, Storage, Witness};
use crate::{Kyp, Sign};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::WideMat;

/// The dual residual of P and Q.
pub(super) struct Residual {
    /// Relative to its terms.
    pub size: f64,
    /// That of a free P.
    entries: Option<Mat<f64>>,
    /// What the multipliers of a signed P and of Q lack.
    deficits: [Deficit; 2],
}

impl Residual {
    pub fn effect(&self, witness: &Witness) -> f64 {
        let Witness::Storage(Storage { p, q }) = witness else { return 0.0 };
        let free = self.entries.iter().map(|r| dense::trace_product(r, &dense::moduli(p.as_ref())));
        let signed = self.deficits.iter().zip([Some(p), q.as_ref()]);
        free.chain(
            signed.filter_map(|(deficit, own)| own.map(|own| deficit.effect(|i, j| own[(i, j)]))),
        )
        .sum()
    }
}

/// Adds `sign·Σ form_rs·H_rᴴ·middle·H_s` to the sum, and the moduli of its products to the terms.
fn add_sandwich(
    (sum, terms): (&mut WideMat, &mut Mat<f64>),
    (sign, form): (f64, Form),
    halves: &[Mat<c64>; 2],
    (middle, sizes): (&WideMat, &Mat<f64>),
    par: Par,
) {
    let wide = halves.each_ref().map(|half| WideMat::from_mat(half.as_ref()));
    let moduli = halves.each_ref().map(|half| dense::moduli(half.as_ref()));
    for (r, s) in [(0, 0), (0, 1), (1, 1)].into_iter().filter(|&(r, s)| form[r][s] != c64::ZERO) {
        // The Hermitian part of twice one corner is the sum of both.
        let weight = form[r][s] * (sign * if r == s { 1.0 } else { 2.0 });
        let part = middle.times(&wide[r], par).adjoint().times(&wide[s], par);
        let size = product(adjoint(&moduli[r]), &product(sizes, &moduli[s], par), par);
        dense::add_scaled(terms, weight.modulus(), &size);
        let n = part.shape().0;
        (0..n * n).for_each(|at| sum.add(at % n, at / n, part.get(at % n, at / n) * weight));
    }
    hermitian_part(sum);
    dense::hermitian_part(terms.as_mut());
}

fn sign_of(kyp: &Kyp) -> Option<f64> {
    kyp.p_sign.map(|sign| if sign == Sign::Positive { 1.0 } else { -1.0 })
}

/// The test of `sign·value + share·terms ⪰ 0`.
fn signed(sign: f64, (value, terms): (&WideMat, &Mat<f64>), share: f64, par: Par) -> Step<Margin> {
    let (n, bound) = (terms.nrows(), diagonal_bound(terms, terms));
    let value = WideMat::from_fn(n, n, |i, j| value.get(i, j).times(sign));
    let shifts = Vec::from_iter(bound.iter().map(|size| share * size));
    Ok(cone::margin(
        (&value, terms),
        (&shifts, &bound),
        |i, j| (share * terms[(i, j)], terms[(i, j)]),
        par,
    )?)
}

/// Adds the LMI's test to `band`, which is that of the frequency-domain inequality.
pub(super) fn slack(kyp: &Kyp, witness: &Witness, mut band: Slack, at: At<'_>) -> Step<Slack> {
    let Witness::Storage(Storage { p, q }) = witness else {
        return Ok(Slack { fails: true, violation: band.violation.max(1.0), ..band });
    };
    let (job, time, n) = (at.judge.job, kyp.dynamics.time, kyp.dynamics.states());
    let (par, psi) = (job.par, psi(kyp.band, time));
    let (mut value, mut terms) =
        kyp.multiplier.wide_at(&at.weights(&kyp.multiplier.support()), par);
    let mut fails = q.is_some() != psi.is_some();
    for (matrix, sign, form) in [
        (Some(p), sign_of(kyp), Some((1.0, phi(time)))),
        (q.as_ref(), Some(1.0), psi.map(|psi| (-1.0, psi))),
    ] {
        let (Some(matrix), Some(form)) = (matrix, form) else { continue };
        if matrix.shape() != (n, n) {
            return Ok(Slack { fails: true, violation: 1.0, ..band });
        }
        let (mut wide, sizes) =
            (WideMat::from_mat(matrix.as_ref()), dense::moduli(matrix.as_ref()));
        hermitian_part(&mut wide);
        add_sandwich((&mut value, &mut terms), form, &kyp.dynamics.pencil(), (&wide, &sizes), par);
        fails |= sign
            .map(|sign| signed(sign, (&wide, &sizes), ROUNDING, par))
            .transpose()?
            .is_some_and(|own| own.fails);
    }
    let weights = Inequality::new(kyp, at.x, job)?.weights;
    let rounded = diagonal_bound(&terms, &terms);
    let shift = |(&weight, terms): (&f64, f64)| cone::allowance(STORAGE * weight, terms, at);
    let shifts = Vec::from_iter(weights.iter().zip(rounded).map(shift));
    let references = Vec::from_iter(weights.iter().map(|weight| STORAGE * weight));
    let margin = cone::margin((&value, &terms), (&shifts, &references), |_, _| (0.0, 1.0), par)?;
    for (i, j, weight) in kyp.p_cost.iter().flat_map(|weight| weight.nonzeros()) {
        band.cost += Sum::product(weight.re, p[(i, j)].re);
        band.cost += Sum::product(weight.im, p[(i, j)].im);
    }
    if margin.violation > band.violation && !band.fails {
        (band.violation, band.frequency) = (margin.violation, None);
    }
    Ok(Slack { fails: band.fails || fails || margin.fails, deficit: margin.deficit, ..band })
}

/// With `S(Φ) = Σ Φ_rs·K_s·Z·K_rᴴ`, the multiplier of P is `P_cost − S(Φ)` and that of Q is `S(Ψ)`.
pub(super) fn pairing(
    kyp: &Kyp,
    z: &WideMat,
    has_cost: bool,
    job: Job<'_>,
) -> Step<Option<Pairing>> {
    let (n, time, par) = (kyp.dynamics.states(), kyp.dynamics.time, job.par);
    let Some((z, sizes)) = cone::lifted(z, &vec![false; kyp.multiplier.size()], par)? else {
        return Ok(None);
    };
    let halves = kyp.dynamics.pencil::<c64>().map(|half| dense::conjugate_transpose(half.as_ref()));
    let mut residual = Residual { size: 0.0, entries: None, deficits: Default::default() };
    let cost = kyp.p_cost.as_ref().filter(|_| has_cost).map(|weight| weight.to_mat::<c64>());
    let parts = [
        (cost, sign_of(kyp), Some((-1.0, phi(time)))),
        (None, Some(1.0), psi(kyp.band, time).map(|psi| (1.0, psi))),
    ];
    for (k, (cost, sign, form)) in parts.into_iter().enumerate() {
        let Some((weight, form)) = form else { continue };
        let cost = cost.unwrap_or_else(|| Mat::zeros(n, n));
        let (mut value, mut terms) =
            (WideMat::from_mat(cost.as_ref()), dense::moduli(cost.as_ref()));
        let form = form.map(|row| row.map(|entry| entry.conj()));
        add_sandwich((&mut value, &mut terms), (weight, form), &halves, (&z, &sizes), par);
        if let Some(sign) = sign {
            let margin = signed(sign, (&value, &terms), 0.0, par)?;
            (residual.size, residual.deficits[k]) =
                (residual.size.max(margin.violation), margin.deficit);
        } else {
            let entries = value.moduli();
            let ratios = (0..n * n).map(|at| {
                entries[(at % n, at / n)] / (terms[(at % n, at / n)] + f64::MIN_POSITIVE)
            });
            (residual.size, residual.entries) = (dense::largest(ratios), Some(entries));
        }
    }
    let pairing = Pairing::new(kyp.multiplier.pair(&z, &sizes, par), kyp.multiplier.support());
    Ok(Some(Pairing { own: Some(residual), ..pairing }))
}

/// `Σ |P_cost|·|P|` for a P whose terms equal the multiplier's constant.
pub(super) fn cost_size(kind: &Kind, judge: &Judge<'_>) -> Step<f64> {
    let Kind::Kyp(kyp @ Kyp { p_cost: Some(cost), .. }) = kind else { return Ok(0.0) };
    let Inequality { weights, scale, .. } = Inequality::new(kyp, judge.sizes()?, judge.job)?;
    let size =
        |(i, j, entry): (usize, usize, c64)| entry.modulus() * (weights[i] * weights[j]).sqrt();
    Ok(cost.nonzeros().into_iter().map(size).sum::<f64>() / scale)
}
