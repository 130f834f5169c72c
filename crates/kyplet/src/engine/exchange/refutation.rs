//! The LMIs whose infeasibility is just what the judge asks of a certificate.
//!
//! Rounded data is often infeasible only to within its rounding, and exactly feasible for a huge x. So x must
//! pay for each `t_i` by which it leaves a box. With the diagonals D of the terms, the constraints are
//!
//! ```text
//! F(x) + RAISED·(D_0 + Σ size_i·D_i) − LENT·Σ t_i·D_i ⪰ 0,   |x_i| ≤ FARTHEST·size_i + t_i,   t ≥ 0.
//! ```
//!
//! A certificate of these rules out the box exactly, and has `|r_i| ≤ LENT·⟨D_i, Z⟩`.

use crate::base::thresholds::{DECISIVE, NEARBY, ROUNDING};
use crate::form::Exact;
use kyplet_ipm::precise::{Diagonals, Lmi};
use kyplet_linalg::dense::axpy;

/// The box, in sizes. Further out, no point survives the rounding of its terms where a constraint is tight.
const FARTHEST: f64 = DECISIVE / NEARBY;

/// The gain then stands clear of its rounding. A constraint that is tight for every x would otherwise swamp it.
const RAISED: f64 = 100.0 * ROUNDING / DECISIVE;

/// The part of the judge's allowance that the residuals may take.
const LENT: f64 = NEARBY / 2.0;

/// Those of the form, and then the box. The units of t are appended to those of the form's unknowns.
pub(super) fn lmis(form: &Exact<'_>, sizes: &[f64], units: &mut Vec<f64>) -> Vec<Lmi> {
    let (mut excesses, mut bounds) = (vec![None; units.len()], Vec::new());
    for (i, &size) in sizes.iter().enumerate().filter(|own| *own.1 > 0.0) {
        let t = (*excesses[i].insert(units.len()), size.recip());
        units.push(FARTHEST * size);
        bounds.extend([1.0, -1.0].map(|sign| Lmi::row(FARTHEST, [(i, sign / size), t])));
        bounds.push(Lmi::row(0.0, [t]));
    }
    let with_margin = |(lmi, own): (&Lmi, Diagonals)| {
        let scaled = |values: &[f64], by: f64| Vec::from_iter(values.iter().map(|own| by * own));
        let mut margin = Diagonals { constant: scaled(&own.constant, RAISED), terms: Vec::new() };
        for (i, term) in &own.terms {
            let Some(t) = excesses[*i] else { continue };
            axpy(&mut margin.constant, RAISED * sizes[*i], term);
            margin.terms.push((t, scaled(term, -LENT)));
        }
        lmi.plus(&margin)
    };
    form.lmis.iter().zip(form.terms()).map(with_margin).chain(bounds).collect()
}
