//! A matrix variable that stands on the diagonal of an LMI, perhaps with `P·G` beside it and one more term
//! on the other rows: `P ⪰ 0`, and the Schur complements of discrete time and of variances.

use super::outer::{Outer, Vector, matches};
use super::{Entry, Placement, products};
use crate::{Affine, Matrix};

const NOBODY: u32 = u32::MAX;
const SEVERAL: u32 = u32::MAX - 1;

/// For each entry of the LMI, the one term that it belongs to.
struct Owners {
    order: usize,
    table: Vec<u32>,
}

impl Owners {
    /// `None` unless two entries of the diagonal have one owner each. A multiple of the identity, or the
    /// like, is a margin or a bound and owns nothing.
    fn new(f: &Affine, free: &[usize]) -> Option<Self> {
        free.get(2)?;
        let (order, mut counts) = (f.size(), vec![0; f.size()]);
        let is_margin = |term: &Matrix| term.is_diagonal() && term.diagonal().len() > 2;
        let free = Vec::from_iter(free.iter().copied().filter(|&k| !is_margin(&f.terms[k].1)));
        for &k in &free {
            f.terms[k].1.diagonal().into_iter().for_each(|(j, _)| counts[j] += 1);
            if k % 64 == 0 && counts.iter().all(|&count| count > 1) {
                return None;
            }
        }
        counts.iter().filter(|&&count| count == 1).nth(1)?;
        let mut table = vec![NOBODY; order * order];
        for k in free {
            for &(a, b, _) in f.terms[k].1.entries().iter() {
                let owner = &mut table[a + b * order];
                *owner = if *owner == NOBODY { k as u32 } else { SEVERAL };
            }
        }
        Some(Self { order, table })
    }

    fn of(&self, a: usize, b: usize) -> Option<usize> {
        Some(self.table[a + b * self.order])
            .filter(|&owner| owner < SEVERAL)
            .map(|owner| owner as usize)
    }
}

/// Among the `free` terms.
pub(super) fn find(f: &Affine, free: &[usize]) -> Vec<Placement> {
    let Some(owners) = Owners::new(f, free) else { return Vec::new() };
    let (mut found, mut is_taken) = (Vec::new(), vec![false; f.terms.len()]);
    let mut rest = Vec::from_iter((0..f.size()).rev().filter(|&a| owners.of(a, a).is_some()));
    // Column b of the term of `P_ab` is a multiple of column a of the term of `P_aa`.
    let is_alike = |a: usize, b: usize| {
        let column = |k: usize, j: usize| Vector::column(&f.terms[k].1, j);
        let Some((mixed, own)) = owners.of(a, b).zip(owners.of(a, a)) else { return false };
        let (mixed, own) = (column(mixed, b), column(own, a));
        mixed.less(own.values[a], mixed.values[a], &own).support.is_empty()
    };
    while let Some(first) = rest.pop() {
        let (mut rows, mut terms) = (Vec::new(), Vec::new());
        for a in [first].into_iter().chain(rest.iter().rev().copied()) {
            let own = rows.iter().chain([&a]).map(|&b| owners.of(a, b).filter(|&k| !is_taken[k]));
            let Some(own) = own.collect::<Option<Vec<_>>>() else { continue };
            if a == first || !rows.is_empty() && is_alike(a, first) && is_alike(first, a) {
                own.iter().for_each(|&k| is_taken[k] = true);
                rows.push(a);
                terms.extend(own);
            }
        }
        rest.retain(|a| !rows.contains(a));
        match placed(f, rows, &terms) {
            Some(placement) => found.push(placement),
            None => terms.iter().for_each(|&k| is_taken[k] = false),
        }
    }
    found
}

/// `terms` are those of the lower triangle of the P that stands on `rows`.
fn placed(f: &Affine, rows: Vec<usize>, terms: &[usize]) -> Option<Placement> {
    let (n, order) = (Some(rows.len()).filter(|&n| n > 1)?, f.size());
    let term = |i: usize, j: usize| &f.terms[terms[i * (i + 1) / 2 + j]];
    let scale = |i: usize, j: usize| term(i, j).1.get(rows[i], rows[j]).re;
    let mut is_inside = vec![false; order];
    rows.iter().for_each(|&a| is_inside[a] = true);
    let outside = |i: usize, j: usize| {
        let entries = term(i, j).1.entries();
        let kept = entries.iter().filter(|own| !is_inside[own.0] && !is_inside[own.1]);
        Matrix::sparse(order, order, kept.map(|&(a, b, value)| (a, b, value / scale(i, j)))).ok()
    };
    let reference = Outer::of(&outside(0, 0)?);
    let state = |i: usize| {
        let l = Vector::new((0..order).map(|a| f64::from(a == rows[i])).collect());
        let mut r = Vector::column(&term(i, i).1, rows[i]).times(scale(i, i).recip());
        r.values[rows[i]] = 0.5;
        let mut outers = vec![Outer { l, r, pivots: [rows[i]; 2] }];
        if let Some(reference) = &reference {
            let (own, mixed) = (Outer::of(&outside(i, i)?)?, outside(i, 0)?);
            let link = |own: &Outer| own.linked(reference, &mixed, 1.0);
            outers.push(if i == 0 { own } else { link(&own).or_else(|| link(&own.swapped()))? });
        }
        Some(outers)
    };
    let states = (0..n).map(state).collect::<Option<Vec<_>>>()?;
    // The terms are read in the order in which they are stored.
    let places = (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)));
    let mut entries = Vec::from_iter(places.map(|(row, column)| Entry {
        variable: term(row, column).0,
        row,
        column,
        scale: 0.0,
        is_imaginary: false,
    }));
    let (first, last) = (*terms.iter().min()?, *terms.iter().max()?);
    let (mut order, mut own) = (vec![NOBODY; last + 1 - first], Vec::new());
    terms.iter().zip(0..).for_each(|(k, at)| order[k - first] = at);
    for at in order.into_iter().filter(|&at| at != NOBODY) {
        let entry = &mut entries[at as usize];
        entry.scale = scale(entry.row, entry.column);
        own.clear();
        own.extend(products(&states, entry.row, entry.column));
        matches(&term(entry.row, entry.column).1, &own, entry.scale).then_some(())?;
    }
    Some(Placement { states, entries, diagonal: Some(rows), is_torn: false })
}
