//! The system `λ·E·x = A·x + B·u` that a matrix variable's terms stand for.

use super::outer::{Outer, Vector, difference, largest_at};
use super::{Entry, Placement};
use crate::base::job::Step;
use crate::{Affine, Kyp, Matrix, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense;

/// The LMI holds `Kᵀ(Φ⊗P)K`, where K has the rows `g` and then the rows `f`.
pub(super) struct Pencil {
    pub time: Time,
    pub g: Vec<Vector>,
    pub f: Vec<Vector>,
    pub entries: Vec<Entry>,
    /// The rows of the LMI that are states, and then those that are inputs.
    pub columns: Vec<usize>,
    /// Those of a Schur complement, each with the t for which the LMI's vector is `−t·g·v` there.
    pub folded: Vec<(usize, f64)>,
}

fn nonzeros(rows: &[Vector]) -> usize {
    rows.iter().map(|row| row.support.len()).sum()
}

/// The columns that are not zero, in the order in which the rows first use them.
fn used(rows: &[Vector]) -> Vec<usize> {
    let mut is_seen = vec![false; rows[0].values.len()];
    let all = rows.iter().flat_map(|row| &row.support).copied();
    all.filter(|&a| !std::mem::replace(&mut is_seen[a], true)).collect()
}

impl Pencil {
    pub fn of(placement: &Placement) -> Option<Self> {
        let part = |part: &dyn Fn(&[Outer]) -> Vector| {
            Vec::from_iter(placement.states.iter().map(|own| part(own)))
        };
        if let Some(rows) = &placement.diagonal {
            // With `w = −G·v`, the LMI `[P, PG; GᵀP, FᵀPF]` becomes `FᵀPF − GᵀPG`.
            let Outer { l, r, pivots: [p, q] } = placement.states[0].get(1)?;
            let square =
                Some(2.0 * r.values[*p] / l.values[*p]).filter(|&own| p == q && own > 0.0)?;
            let (g, f) = (
                part(&|own| own[0].r.less(1.0, 0.5, &own[0].l)),
                part(&|own| own[1].l.times(square.sqrt())),
            );
            return Self::new(placement, (Time::Discrete, -1.0), [g, f], rows.clone());
        }
        // The inputs are the columns in which l, r or one `l − κ·r` vanishes. In the last case
        // `2κ·sym(l·rᵀ) = g·gᵀ − f·fᵀ`, with `g = l + κ·r`. The sparsest choice gives E = I if any does.
        let (l, r) = (part(&|own| own[0].l.clone()), part(&|own| own[0].r.clone()));
        // One entry in each row is as sparse as E can be.
        let is_diagonal =
            |rows: &[Vector]| nonzeros(rows) == rows.len() && used(rows).len() == rows.len();
        if is_diagonal(&l) || is_diagonal(&r) {
            let rows = if is_diagonal(&l) { [r, l] } else { [l, r] };
            return Self::new(placement, (Time::Continuous, 1.0), rows, Vec::new());
        }
        let ratio = |a: usize| {
            let i = largest_at(l.len(), |i| (l[i].values[a] * r[i].values[a]).abs());
            l[i].values[a] / r[i].values[a]
        };
        let mut ratios =
            Vec::from_iter((0..l[0].values.len()).map(ratio).filter(|own| own.is_normal()));
        ratios.sort_by(f64::total_cmp);
        ratios.dedup_by(|a, b| difference(*a, *b) == 0.0);
        let less = |ratio: f64| part(&|own| own[0].l.less(1.0, ratio, &own[0].r));
        let cancelled = |&ratio: &f64| {
            let own = |i: usize| {
                l[i].support
                    .iter()
                    .filter(|&&a| difference(l[i].values[a], ratio * r[i].values[a]) == 0.0)
                    .count()
            };
            (0..l.len()).map(own).sum::<usize>()
        };
        let discrete = ratios.into_iter().max_by_key(cancelled);
        let discrete =
            discrete.map(|ratio| ((Time::Discrete, 0.5 / ratio), [less(-ratio), less(ratio)]));
        let continuous = [[r.clone(), l.clone()], [l.clone(), r.clone()]]
            .map(|own| ((Time::Continuous, 1.0), own));
        let choices =
            continuous.into_iter().chain(discrete).filter(|own| used(&own.1[1]).len() == l.len());
        let (kind, rows) = choices.min_by_key(|own| nonzeros(&own.1[1]))?;
        Self::new(placement, kind, rows, Vec::new())
    }

    /// The P of the pencil is `factor` times that of the placement, before each row is scaled so that the
    /// largest entry of E in it is one.
    fn new(
        placement: &Placement,
        (time, factor): (Time, f64),
        [mut g, mut f]: [Vec<Vector>; 2],
        folded: Vec<usize>,
    ) -> Option<Self> {
        let (mut columns, order) = (used(&f), f[0].values.len());
        let pivot = |row: &Vector| {
            let at = largest_at(row.support.len(), |k| row.values[row.support[k]].abs());
            row.support.get(at).map_or(0.0, |&a| row.values[a])
        };
        let pivots = Vec::from_iter(f.iter().map(pivot));
        if columns.len() != f.len() || pivots.contains(&0.0) {
            return None;
        }
        let inputs =
            Vec::from_iter((0..order).filter(|a| !columns.contains(a) && !folded.contains(a)));
        columns.extend(inputs);
        for (row, pivot) in [&mut g, &mut f].into_iter().flat_map(|own| own.iter_mut().zip(&pivots))
        {
            row.support.iter().for_each(|&a| row.values[a] /= pivot);
        }
        let entry = |own: &Entry| Entry {
            scale: own.scale * factor * pivots[own.row] * pivots[own.column],
            ..*own
        };
        let entries = placement.entries.iter().map(entry).collect();
        Some(Self {
            time,
            g,
            f,
            entries,
            columns,
            folded: folded.into_iter().zip(pivots).collect(),
        })
    }

    /// The LMI's vector as a function of the states and the inputs. There is at least one input.
    pub fn frame(&self) -> Mat<f64> {
        let mut frame =
            Mat::zeros(self.f[0].values.len(), self.columns.len().max(self.f.len() + 1));
        for (k, &a) in self.columns.iter().enumerate() {
            frame[(a, k)] = 1.0;
            self.folded
                .iter()
                .zip(&self.g)
                .for_each(|(&(w, pivot), g)| frame[(w, k)] = -pivot * g.values[a]);
        }
        frame
    }

    /// The constraint that is left of the LMI, whose terms without P are `rest`. `None` if one of
    /// those has a part in the Schur complement.
    pub fn kyp(&self, rest: &Affine, par: Par) -> Step<Option<Kyp>> {
        let (frame, n) = (self.frame(), self.f.len());
        let (size, mut places) = (frame.ncols(), vec![None; frame.nrows()]);
        self.columns.iter().enumerate().for_each(|(k, &a)| places[a] = Some(k));
        let mapped = |term: &Matrix| {
            let entries = term.entries();
            let entries =
                entries.iter().map(|&(a, b, value)| Some((places[a]?, places[b]?, value)));
            let own = Matrix::sparse(size, size, entries.collect::<Option<Vec<_>>>()?).ok()?;
            match term.lower_column(0, false) {
                Some(_) => Matrix::from_mat(own.to_mat::<c64>().as_ref()).ok(),
                None => Some(own),
            }
        };
        let terms = rest.terms.iter().map(|(variable, term)| Some((*variable, mapped(term)?)));
        let Some(terms) = terms.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let projected = || {
            let half = rest.constant.times(&dense::convert(frame.as_ref()), par);
            let mut constant = dense::mixed_product(frame.transpose(), half.as_ref(), par);
            dense::hermitian_part(constant.as_mut());
            // An input that stands in for none constrains nothing.
            constant[(size - 1, size - 1)] += f64::from(self.columns.len() < size);
            Matrix::from_mat(constant.as_ref())
        };
        let constant = mapped(&rest.constant).filter(|_| self.columns.len() == size);
        let block = |rows: &[Vector], first: usize, count: usize| {
            Matrix::from_fn(n, count, |i, k| {
                self.columns.get(first + k).map_or(0.0, |&a| rows[i].values[a])
            })
        };
        let multiplier = Affine::indexed(constant.map_or_else(projected, Ok)?, terms);
        let kyp =
            Kyp::new(self.time, block(&self.g, 0, n)?, block(&self.g, n, size - n)?, multiplier)?;
        Ok(Some(kyp.with_e(block(&self.f, 0, n)?)?))
    }
}
