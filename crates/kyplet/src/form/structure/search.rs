//! A matrix variable in one term `LᵀPR + RᵀPL`, whatever the order and the scales of the variables.
//!
//! The terms of its diagonal have rank two at most, and give each row's l and r up to their scales and a
//! swap. The terms that join one row to the others settle those. Every other term is then known up to
//! a scale, and is matched by its sketch `UᵀFU`, where U has three random columns.

use super::outer::{Outer, Vector, matches};
use super::sketch::{Index, NEAR, Sketch, dot, rejected, row_weights, unit};
use super::{Entry, Placement};
use crate::base::job::{Job, Step};
use crate::{Affine, Matrix};
use faer::Mat;
use kyplet_linalg::{Random, dense, parallel};

/// So many terms of higher rank are tried as an entry of P, of which they are mostly made.
const SEEDS: usize = 12;

/// The entries of a symmetric 3×3 matrix.
const PLACES: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (1, 0), (2, 0), (2, 1)];

/// That of `sym(u·vᵀ)`, from `Uᵀu` and `Uᵀv`.
#[inline(always)]
fn mixed(u: &[f64; 3], v: &[f64; 3]) -> Sketch {
    let mut sketch = [0.0; 6];
    for (own, (s, t)) in sketch.iter_mut().zip(PLACES) {
        *own = u[s] * v[t] + u[t] * v[s];
    }
    sketch
}

struct Term<'a> {
    variable: usize,
    matrix: &'a Matrix,
    sketch: Sketch,
    direction: Sketch,
    /// Its rows, modulo 64.
    rows: u64,
}

impl Term<'_> {
    /// Whether its rank may be two or less.
    fn is_flat(&self) -> bool {
        let [a, b, c, d, e, f] = self.direction;
        (a * (b * c - f * f) - d * (d * c - f * e) + e * (d * f - b * e)).abs()
            <= NEAR * NEAR.sqrt()
    }
}

/// A term that may be one of P's diagonal.
#[derive(Clone)]
struct Row {
    term: usize,
    outer: Outer,
    /// `Uᵀl` and `Uᵀr`.
    images: [[f64; 3]; 2],
}

struct Search<'a> {
    probes: Vec<[f64; 3]>,
    terms: Vec<Term<'a>>,
    is_taken: Vec<bool>,
    job: Job<'a>,
}

/// Among the `free` terms. `uses` says how many LMIs each variable is in, where that is known.
pub(super) fn find(
    f: &Affine,
    free: &[usize],
    uses: &[usize],
    job: Job<'_>,
) -> Step<Vec<Placement>> {
    if free.iter().filter(|&&k| f.terms[k].1.stored() > 2).nth(1).is_none() {
        return Ok(Vec::new());
    }
    let (mut search, mut found) = (Search::new(f, free.to_vec(), job), Vec::new());
    // A sketch can only rule out rank two: where the rows differ widely in size, any may look flat.
    let (mut rows, mut seeds) = (Vec::new(), Vec::new());
    let flat = search.terms.iter().filter(|term| term.is_flat()).count();
    if job.reserve(32.0 * f.size() as f64 * flat as f64).is_err() {
        return Ok(found);
    }
    for (k, term) in search.terms.iter().enumerate() {
        match term.is_flat().then(|| Outer::of(term.matrix)).flatten() {
            Some(outer) => rows.push(search.row(k, outer)),
            None => seeds.push(k),
        }
    }
    // The rows of a seed are those of two terms of the diagonal.
    let mut widths =
        Vec::from_iter(rows.iter().map(|row| search.terms[row.term].rows.count_ones()));
    widths.sort_unstable();
    let widest = widths.iter().rev().take(2).sum::<u32>();
    seeds.retain(|&k| rows.len() > 1 && search.terms[k].rows.count_ones() <= widest);
    let (mut random, mut failures) = (Random::new(1), 0);
    while failures < SEEDS && !seeds.is_empty() {
        job.proceed()?;
        let seed =
            seeds.swap_remove((random.uniform() * seeds.len() as f64) as usize % seeds.len());
        let placed =
            search.reference(&rows, seed).and_then(|reference| search.grow(&rows, reference, uses));
        // A small one among many seeds is an accident, or a part of a larger one.
        match placed.filter(|(_, terms)| 8 * terms.len() > seeds.len()) {
            Some((placement, terms)) => {
                terms.iter().for_each(|&k| search.is_taken[k] = true);
                seeds.retain(|&k| !search.is_taken[k]);
                rows.retain(|row| !search.is_taken[row.term]);
                found.push(placement);
            }
            None => failures += 1,
        }
    }
    found.iter_mut().for_each(|own| own.is_torn = search.is_torn(own));
    Ok(found)
}

impl<'a> Search<'a> {
    fn new(f: &'a Affine, mut free: Vec<usize>, job: Job<'a>) -> Self {
        let (n, mut random) = (f.size(), Random::new(0));
        let probes = Vec::from_iter(
            row_weights(f, &free)
                .iter()
                .map(|weight| [(); 3].map(|()| (random.uniform() - 0.5) * weight)),
        );
        let weight = |a: usize, b: usize| {
            let ([x, y, z], share) = (probes[a], if a == b { 0.5 } else { 1.0 });
            mixed(&[share * x, share * y, share * z], &probes[b])
        };
        let is_dense = |matrix: &Matrix| matrix.lower_column(0, false).is_some();
        let columns = if free.iter().any(|&k| is_dense(&f.terms[k].1)) { n } else { 0 };
        let weights = Vec::from_iter(
            (0..columns).flat_map(|b| (b..n).map(move |a| (a, b))).map(|(a, b)| weight(a, b)),
        );
        let weights = Mat::from_fn(weights.len(), 6, |at, k| weights[at][k]);
        let work = |&k: &usize| 6 * f.terms[k].1.stored();
        let mut terms = parallel::each(&mut free, job.par, work, |&mut k, _| {
            let ((variable, matrix), mut sketch, mut rows) = (&f.terms[k], [0.0; 6], 0);
            if let Some(values) = is_dense(matrix).then(|| matrix.lower_triangle()).flatten() {
                sketch = std::array::from_fn(|k| dense::dot(&values, weights.col_as_slice(k)));
                let is_used = |&a: &usize| (0..n).any(|b| matrix.get(a, b).re != 0.0);
                rows = (0..n).filter(is_used).fold(0, |rows, a| rows | 1 << (a % 64));
            } else {
                for &(a, b, value) in matrix.entries().iter().filter(|own| own.0 >= own.1) {
                    sketch
                        .iter_mut()
                        .zip(weight(a, b))
                        .for_each(|(sum, own)| *sum += value.re * own);
                    rows |= 1 << (a % 64) | 1 << (b % 64);
                }
            }
            Term { variable: *variable, matrix, sketch, direction: unit(sketch), rows }
        });
        terms.retain(|term| {
            term.direction.iter().all(|own| own.is_finite()) && term.direction != [0.0; 6]
        });
        Self { probes, is_taken: vec![false; terms.len()], terms, job }
    }

    fn image(&self, vector: &Vector) -> [f64; 3] {
        [0, 1, 2]
            .map(|t| vector.support.iter().map(|&a| vector.values[a] * self.probes[a][t]).sum())
    }

    fn row(&self, term: usize, outer: Outer) -> Row {
        Row { term, images: [self.image(&outer.l), self.image(&outer.r)], outer }
    }

    /// `row`, scaled and perhaps swapped, if one of `among` joins it to the `reference`.
    fn joined(&self, row: &Row, reference: &Row, among: &[usize]) -> Option<Row> {
        let rows = self.terms[row.term].rows | self.terms[reference.term].rows;
        let among = || among.iter().map(|&k| &self.terms[k]).filter(|term| term.rows == rows);
        among().next()?;
        (0..2).find_map(|swap| {
            let first = unit(mixed(&row.images[swap], &reference.images[1]));
            let second =
                rejected(&unit(mixed(&row.images[1 - swap], &reference.images[0])), &first);
            let second = if dot(&second, &second) > NEAR * NEAR { unit(second) } else { [0.0; 6] };
            let lies_near = |term: &&Term<'_>| {
                1.0 - dot(&term.direction, &first).powi(2) - dot(&term.direction, &second).powi(2)
                    <= 1e2 * NEAR * NEAR
            };
            among().filter(lies_near).find_map(|term| {
                let own = if swap == 1 { &row.outer.swapped() } else { &row.outer };
                Some(self.row(row.term, own.linked(&reference.outer, term.matrix, 1.0)?))
            })
        })
    }

    /// The fuller of two rows that the `seed` joins.
    fn reference<'r>(&self, rows: &'r [Row], seed: usize) -> Option<&'r Row> {
        // The seed's form vanishes on what is orthogonal to the l and the r of either row.
        let may_join = |row: &&Row| {
            let ([l, r], term) = (&row.images, &self.terms[seed]);
            let z = [(1, 2), (2, 0), (0, 1)].map(|(s, t)| l[s] * r[t] - l[t] * r[s]);
            let form = PLACES.map(|(s, t)| z[s] * z[t] * if s == t { 1.0 } else { 2.0 });
            self.terms[row.term].rows & !term.rows == 0
                && dot(&form, &term.direction).abs()
                    <= 1e2 * NEAR * dense::dot(l, l) * dense::dot(r, r)
        };
        let mut inside = Vec::from_iter(rows.iter().filter(may_join));
        inside.sort_by_key(|row| {
            std::cmp::Reverse(row.outer.l.support.len() + row.outer.r.support.len())
        });
        let is_joined = |&k: &usize| {
            inside[k + 1..].iter().any(|row| self.joined(row, inside[k], &[seed]).is_some())
        };
        (0..inside.len()).find(is_joined).map(|k| inside[k])
    }

    /// For each entry in the lower triangle of the P with these rows, its term and the scale of that. The
    /// terms are many, so each is read once and in turn, and looks itself up among the entries.
    fn table(&self, rows: &[Row]) -> Vec<Option<(usize, f64)>> {
        let sketch = |i: usize, j: usize| -> Sketch {
            let ([a, b], [c, d]) = (&rows[i].images, &rows[j].images);
            let (first, second) = (mixed(a, d), mixed(b, c));
            std::array::from_fn(|k| first[k] + f64::from(i != j) * second[k])
        };
        let places = (0..rows.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let index = Index::new(places.map(|(i, j)| (sketch(i, j), [i as u32, j as u32])));
        let fitted = |k: usize, place: [u32; 2]| {
            let [i, j] = place.map(|own| own as usize);
            let (term, sketch, [a, b]) =
                (&self.terms[k], sketch(i, j), [i, j].map(|i| &rows[i].outer));
            let rest = rejected(&term.direction, &unit(sketch));
            let scale = dot(&term.sketch, &sketch) / dot(&sketch, &sketch);
            let products = &[[&a.l, &b.r], [&b.l, &a.r]][..1 + usize::from(i != j)];
            (dot(&rest, &rest) <= NEAR * NEAR && matches(term.matrix, products, scale))
                .then_some((i * (i + 1) / 2 + j, (k, scale)))
        };
        let free = Vec::from_iter((0..self.terms.len()).filter(|&k| !self.is_taken[k]));
        let work = |own: &&[usize]| own.len() * self.terms[own[0]].matrix.stored();
        let found =
            parallel::each(&mut Vec::from_iter(free.chunks(64)), self.job.par, work, |own, _| {
                let near = |&k: &usize| index.near(&self.terms[k].sketch).map(move |&at| (k, at));
                Vec::from_iter(own.iter().flat_map(near).filter_map(|(k, at)| fitted(k, at)))
            });
        let mut table = vec![None; rows.len() * (rows.len() + 1) / 2];
        found.into_iter().flatten().rev().for_each(|(at, own)| table[at] = Some(own));
        table
    }

    /// The largest P that has the `reference` among its rows, and its terms.
    fn grow(
        &self,
        rows: &[Row],
        reference: &Row,
        uses: &[usize],
    ) -> Option<(Placement, Vec<usize>)> {
        let own = self.terms[reference.term].rows;
        let among = Vec::from_iter(
            (0..self.terms.len()).filter(|&k| !self.is_taken[k] && self.terms[k].rows & own == own),
        );
        // The P and the Q of a band can trade terms and still fit the pattern. Only their other LMIs differ.
        let uses = |k: usize| uses.get(self.terms[k].variable);
        let (alike, unlike): (Vec<_>, Vec<_>) =
            among.iter().partition(|&&k| uses(k) == uses(reference.term));
        let others = parallel::each_index(rows.len(), self.job.par, 20 * among.len(), |k, _| {
            (rows[k].term != reference.term).then(|| {
                [&alike, &unlike]
                    .into_iter()
                    .find_map(|among| self.joined(&rows[k], reference, among))
            })?
        });
        let rows =
            Vec::from_iter([reference.clone()].into_iter().chain(others.into_iter().flatten()));
        let table = self.table(&rows);

        // A row that is there by accident misses most of its terms.
        let at = |i: usize, j: usize| table[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let mut ranked = Vec::from_iter(0..rows.len());
        ranked.sort_by_cached_key(|&i| (0..rows.len()).filter(|&j| at(i, j).is_none()).count());
        let (mut kept, mut entries, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_used = vec![false; self.terms.len()];
        for i in ranked {
            let own = kept.iter().chain([&i]).map(|&j| at(i, j).filter(|own| !is_used[own.0]));
            let Some(own) = own.collect::<Option<Vec<_>>>() else { continue };
            for (column, (k, scale)) in own.into_iter().enumerate() {
                entries.push(Entry {
                    variable: self.terms[k].variable,
                    row: kept.len(),
                    column,
                    scale,
                    is_imaginary: false,
                });
                terms.push(k);
                is_used[k] = true;
            }
            kept.push(i);
        }
        let states = Vec::from_iter(kept.iter().map(|&i| vec![rows[i].outer.clone()]));
        let is_whole = kept.len() > 1 && is_used.iter().filter(|&&own| own).count() == terms.len();
        is_whole.then_some((Placement { states, entries, diagonal: None, is_torn: false }, terms))
    }

    /// Whether, for most of a few rows, a term that is left is `sym(l·aᵀ) + sym(r·bᵀ)`. Its form then vanishes
    /// on what is orthogonal to both l and r, and not on what is orthogonal to one of them.
    fn is_torn(&self, placement: &Placement) -> bool {
        let left = Vec::from_iter(
            (0..self.terms.len()).filter(|&k| !self.is_taken[k] && !self.terms[k].is_flat()),
        );
        let without = |z: &Vector, v: &Vector| {
            z.less(1.0, dense::dot(&z.values, &v.values) / dense::dot(&v.values, &v.values), v)
        };
        let vanishes = |k: usize, z: &Vector| {
            let entries = self.terms[k].matrix.entries();
            let parts = entries.iter().map(|&(a, b, value)| value.re * z.values[a] * z.values[b]);
            let (sum, size) =
                parts.fold((0.0, 0.0), |(sum, size), own| (sum + own, size + own.abs()));
            f64::abs(sum) <= NEAR * size
        };
        let has_neighbour = |state: &&Vec<Outer>| {
            let (Outer { l, r, .. }, z) =
                (&state[0], Vector::new(self.probes.iter().map(|own| own[0]).collect()));
            let [off_l, off_r] = [l, r].map(|own| without(&z, own));
            let off_both = without(&off_l, &without(r, l));
            left.iter()
                .any(|&k| vanishes(k, &off_both) && !vanishes(k, &off_l) && !vanishes(k, &off_r))
        };
        2 * left.len() > placement.order()
            && placement.states.iter().take(3).filter(has_neighbour).count() > 1
    }
}
