//! The size of each variable: the least at which its term equals a constant, directly or through rows that
//! have none. It depends on the data alone, and scales with the user's units.
//!
//! A constant that x = 0 satisfies may be a huge stand-in for no bound. So sizes also spread from the
//! other constants alone, and the smaller size counts.

use super::Judge;
use crate::base::job::Step;
use crate::problem::{Cone, Kind};
use crate::{Affine, Linear};
use faer::{Mat, c64};
use kyplet_linalg::{Scalar, dense};

/// The frequencies, on each interval, at which a constraint on a band is looked at.
const PROBES: usize = 4;

/// The rows of all constraints.
#[derive(Default)]
pub(super) struct Pattern {
    /// The size of each row's constant, and whether x = 0 satisfies it.
    constants: Vec<(f64, bool)>,
    /// A variable, the row and the column of one of its entries, and its modulus.
    entries: Vec<([u32; 3], f64)>,
}

impl Pattern {
    fn add_linear(&mut self, Linear { cone, g, h }: &Linear) {
        let (first, joined) = (self.constants.len(), *cone == Cone::SecondOrder);
        let rest = h.iter().skip(1).copied().fold(0.0, f64::hypot);
        match cone {
            Cone::SecondOrder => self.constants.push((h[0].hypot(rest), h[0] >= rest)),
            _ => {
                self.constants.extend(h.iter().map(|&h| (h.abs(), h > 0.0 && *cone != Cone::Zero)))
            }
        }
        let row = |row: usize| first + if joined { 0 } else { row };
        self.entries.extend(
            g.nonzeros()
                .into_iter()
                .map(|(r, i, g)| ([i, row(r), row(r)].map(|own| own as u32), g.modulus())),
        );
    }

    /// Of each term, only the diagonal and the largest entry of each column are kept.
    fn add_matrix(
        &mut self,
        constant: &Mat<c64>,
        terms: impl Iterator<Item = (usize, impl AsRef<[(usize, usize, c64)]>)>,
    ) {
        let (first, n, moduli) =
            (self.constants.len(), constant.nrows(), dense::moduli(constant.as_ref()));
        for (j, scale) in dense::equilibrate(&moduli).into_iter().enumerate() {
            let (own, is_empty) = (constant[(j, j)].re, moduli.col(j).norm_max() == 0.0);
            let is_met = own > 0.0
                && (0..n).all(|i| moduli[(i, j)] <= own.sqrt() * moduli[(i, i)].sqrt() || i == j);
            self.constants.push((if is_empty { 0.0 } else { scale * scale }, is_met));
        }
        for (variable, entries) in terms {
            for column in entries.as_ref().chunk_by(|a, b| a.1 == b.1) {
                let most = column.iter().max_by(|a, b| a.2.modulus2().total_cmp(&b.2.modulus2()));
                let kept = column.iter().filter(|entry| entry.0 == entry.1 || Some(*entry) == most);
                for &(i, j, entry) in kept {
                    self.entries.push((
                        [variable, first + i, first + j].map(|own| own as u32),
                        entry.modulus(),
                    ));
                }
            }
        }
    }

    pub fn add_lmi(&mut self, f: &Affine) {
        self.add_matrix(&f.constant.to_mat(), f.terms.iter().map(|(i, term)| (*i, term.entries())));
    }

    /// The sizes that spread from the constants, or only from those that x = 0 does not satisfy.
    fn spread(&self, count: usize, all: bool) -> Vec<f64> {
        let start = |&(size, is_met): &(f64, bool)| if all || !is_met { size } else { 0.0 };
        let (mut rows, mut sizes) =
            (Vec::from_iter(self.constants.iter().map(start)), vec![f64::INFINITY; count]);
        let entries = || self.entries.iter().map(|own| (own.0.map(|at| at as usize), own.1));
        loop {
            let roots = Vec::from_iter(rows.iter().map(|row| row.sqrt()));
            for ([i, j, k], entry) in
                entries().filter(|&([_, j, k], _)| rows[j] > 0.0 && rows[k] > 0.0)
            {
                sizes[i] = sizes[i].min(roots[j] * roots[k] / entry);
            }
            let is_open = Vec::from_iter(
                rows.iter().zip(&self.constants).map(|(&row, own)| row == 0.0 && own.0 == 0.0),
            );
            if !is_open.contains(&true) {
                return sizes;
            }
            // A row with no constant is as large as its diagonal terms, or else as its others require.
            let mut reached = vec![[0.0_f64; 2]; rows.len()];
            for ([i, j, k], entry) in entries()
                .filter(|&([i, j, k], _)| (is_open[j] || is_open[k]) && sizes[i].is_finite())
            {
                let term = sizes[i] * entry;
                for (j, k) in [(j, k), (k, j)] {
                    let (own, size) = (
                        usize::from(j != k),
                        if j != k && rows[k] > 0.0 { term * (term / rows[k]) } else { term },
                    );
                    reached[j][own] = reached[j][own].max(size);
                }
            }
            let mut has_grown = false;
            for (j, [own, other]) in reached.into_iter().enumerate() {
                if is_open[j] {
                    rows[j] = if own > 0.0 { own } else { other };
                    has_grown |= rows[j] > 0.0;
                }
            }
            if !has_grown {
                return sizes;
            }
        }
    }
}

pub(super) fn find(judge: &Judge<'_>) -> Step<Vec<f64>> {
    let mut pattern = Pattern::default();
    for (index, constraint) in judge.problem.constraints.iter().enumerate() {
        match (&constraint.0, judge.function(index)) {
            (_, Some(function)) => {
                let m = function.order();
                let all = function.rounded(&function.spread(PROBES), judge.job)?;
                for values in
                    all.iter().filter(|values| values.iter().all(|value| value.is_all_finite()))
                {
                    let nonzeros = |value: &Mat<c64>| {
                        let entries =
                            (0..m * m).map(|at| (at % m, at / m, value[(at % m, at / m)]));
                        entries.filter(|entry| entry.2 != c64::ZERO).collect::<Vec<_>>()
                    };
                    let terms = values[1..].iter().map(nonzeros);
                    pattern.add_matrix(&values[0], function.support().into_iter().zip(terms));
                }
            }
            (Kind::Lmi(lmi), _) => pattern.add_lmi(&lmi.f),
            (Kind::Linear(linear), _) => pattern.add_linear(linear),
            (kind, _) => super::terms::add_sizes(kind, &mut pattern)?,
        }
    }
    let some = pattern.spread(judge.problem.cost.len(), false);
    let all = match pattern.constants.iter().any(|own| own.1) {
        true => pattern.spread(judge.problem.cost.len(), true),
        false => some.clone(),
    };
    Ok(some
        .iter()
        .zip(all)
        .map(|(a, b)| Some(a.min(b)).filter(|size| size.is_finite()).unwrap_or(0.0))
        .collect())
}
