//! The vector `h − G·x` in its cone, and its dual.

use super::cone::{Scale, allowance, leeway};
use super::{At, Pairing, Slack};
use crate::Linear;
use crate::base::job::Step;
use crate::evaluate::Sum;
use crate::problem::Cone;
use kyplet_linalg::dense;
use kyplet_linalg::wide::Wide;

/// `‖v‖`, safe from overflow.
fn length(v: &[Wide]) -> Wide {
    let unit = dense::power_of_two(dense::largest(v.iter().map(|entry| entry.hi)));
    v.iter().map(|&entry| (entry / unit) * (entry / unit)).sum::<Wide>().sqrt() * unit
}

pub(super) fn slack(linear: &Linear, at: At<'_>) -> Step<Slack> {
    let found = measured(linear, at, &vec![0.0; at.x.len()]);
    if found.fails { Ok(measured(linear, at, at.judge.sizes()?)) } else { Ok(found) }
}

fn measured(linear: &Linear, at: At<'_>, sizes: &[f64]) -> Slack {
    let constants = linear.h.iter().map(|h| h * f64::from(!at.is_ray));
    let (mut values, mut scales): (Vec<Wide>, Vec<Scale>) =
        constants.map(|h| (Wide::from(h), Scale::new(h.abs(), h.abs()))).unzip();
    let mut terms = Vec::from_iter(values.iter().map(|h| h.hi.abs()));
    for (row, i, g) in linear.g.nonzeros() {
        values[row] -= Wide::product(g.re, at.x[i]);
        terms[row] += (g.re * at.x[i]).abs();
        scales[row].add(g.re.abs(), at.x[i], sizes[i]);
    }
    // Each as what it lacks, what it may lack, and the size of its terms.
    let row = |row: usize| {
        let (value, allowed) = (values[row].hi, scales[row].allowed());
        match linear.cone {
            Cone::Zero => (value.abs(), leeway(allowed, terms[row], at), scales[row].reference()),
            _ => (-value, allowance(allowed, terms[row], at), scales[row].reference()),
        }
    };
    let norm = |entry: &dyn Fn(usize) -> f64| (0..values.len()).map(entry).fold(0.0, f64::hypot);
    let rows = match linear.cone {
        Cone::SecondOrder => vec![(
            (length(&values[1..]) - values[0]).hi,
            allowance(norm(&|row| scales[row].allowed()), norm(&|row| terms[row]), at),
            norm(&|row| scales[row].reference()),
        )],
        _ => (0..values.len()).map(row).collect(),
    };
    let violations = rows.iter().filter(|row| row.0 > 0.0).map(|row| row.0 / row.2);
    Slack {
        fails: !rows.iter().all(|row| row.0 <= row.1),
        violation: dense::largest(violations),
        shortfalls: rows.iter().map(|row| row.0.max(0.0)).collect(),
        ..Slack::default()
    }
}

/// The dual is first moved into its cone, so that any fault shows in the residuals.
pub(super) fn pairing(linear: &Linear, z: &[Wide]) -> Option<Pairing> {
    (z.len() == linear.h.len() && z.iter().all(|z| z.hi.is_finite())).then_some(())?;
    let mut z = z.to_vec();
    match linear.cone {
        Cone::Zero => {}
        Cone::Nonnegative => z.iter_mut().filter(|z| z.hi < 0.0).for_each(|z| *z = Wide::ZERO),
        Cone::SecondOrder if z[0] < length(&z[1..]) => z[0] = length(&z[1..]),
        Cone::SecondOrder => {}
    }
    let size = |row: usize| z[if linear.cone == Cone::SecondOrder { 0 } else { row }].hi.abs();
    let term =
        |row: usize, entry: f64| Sum { value: z[row] * entry, terms: size(row) * entry.abs() };
    let mut pairing = Pairing::default();
    linear.h.iter().enumerate().for_each(|(row, &h)| pairing.constant += term(row, h));
    pairing.terms =
        linear.g.nonzeros().into_iter().map(|(row, i, g)| (i, term(row, -g.re))).collect();
    Some(pairing)
}
