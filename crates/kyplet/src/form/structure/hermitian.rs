//! Hermitian matrix variables of a real system, as a band that is not symmetric needs them.
//!
//! The real part of P has real terms, which give the pencil K. Every other term of P, and of a Q, is then
//! `Kᵀ(Θ⊗E)K` for a unit E and a 2×2 form Θ. It is looked up by its values at six random vectors.

use super::Entry;
use super::band::Second;
use super::pencil::Pencil;
use super::sketch::{Index, Sketch, dot, rejected, row_weights, unit};
use crate::base::job::Job;
use crate::evaluate::{Form, phi};
use crate::{Affine, Matrix};
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, Svd, adjoint};
use kyplet_linalg::{Random, parallel};

/// A sketch may differ from its pattern by this share.
const MATCH: f64 = 1e-10;

/// A complex LMI, or the one whose real form `[Re F, −Im F; Im F, Re F]` a real LMI is.
pub(super) fn complex_form(f: &Affine, job: Job<'_>) -> Option<Affine> {
    if !f.is_real() {
        return Some(f.clone());
    }
    let n = Some(f.size() / 2).filter(|&n| n > 1 && 2 * n == f.size() && n < f.terms.len())?;
    let twin = |i: usize| if i < n { (i + n, 1.0) } else { (i - n, -1.0) };
    let is_form = |matrix: &Matrix| {
        matrix.entries().iter().all(|&(i, j, value)| {
            let ((i, a), (j, b)) = (twin(i), twin(j));
            matrix.get(i, j) == value * (a * b)
        })
    };
    f.matrices().all(is_form).then_some(())?;
    job.affords(16.0 * f.matrices().map(Matrix::stored).sum::<usize>() as f64).then_some(())?;
    let halved = |matrix: &Matrix| {
        if matrix.lower_column(0, false).is_some() {
            return Matrix::from_fn(n, n, |i, j| matrix.get(i, j) + matrix.get(i + n, j) * c64::I)
                .ok();
        }
        let left = matrix.nonzeros().into_iter().filter(|own| own.1 < n);
        Matrix::sparse(n, n, left.map(|(i, j, v)| (i % n, j, if i < n { v } else { v * c64::I })))
            .ok()
    };
    let terms = f.terms.iter().map(|(i, term)| Some((*i, halved(term)?)));
    Some(Affine::indexed(halved(&f.constant)?, terms.collect::<Option<Vec<_>>>()?))
        .filter(|own| !own.is_real())
}

/// The terms that are real.
pub(super) fn real_terms(f: &Affine) -> Affine {
    let terms = f.terms.iter().filter(|term| term.1.is_real()).cloned();
    Affine::indexed(Matrix::zeros(f.size(), f.size()), terms)
}

struct Table {
    /// The variables and their sketches.
    terms: Index<(usize, Sketch)>,
    /// For each row of K, its halves times each vector.
    images: Vec<[[c64; 6]; 2]>,
}

/// Adds the imaginary parts of P to the pencil, and returns any Q. `None` if P lacks some.
pub(super) fn complete(pencil: &mut Pencil, f: &Affine, par: Par) -> Option<Option<Second>> {
    let table = Table::new(pencil, f, par);
    let imaginary = table.entries(phi(pencil.time), true)?;
    pencil.entries.extend(imaginary);

    // A term of Q's diagonal lies in the span of four patterns of its row, and its coordinates are Θ.
    let row = (0..pencil.g.len()).max_by_key(|&i| pencil.g[i].support.len())?;
    let form =
        |[a, re, im, d]: [f64; 4]| [[a.into(), c64::new(re, im)], [c64::new(re, -im), d.into()]];
    let patterns = [0, 1, 2, 3].map(|k| {
        table.pattern(form([0, 1, 2, 3].map(|own| f64::from(own == k))), (row, row), false)
    });
    let basis = Mat::from_fn(6, 4, |i, k| unit(patterns[k])[i]);
    let Svd { u, values, v } = Svd::new(basis.as_ref(), Par::Seq).ok()?;
    let second = |(_, sketch): &(usize, Sketch)| {
        let mut weights = dense::apply(adjoint(&u), sketch);
        let (mut rest, size) = (dense::apply(&u, &weights), dot(sketch, sketch).sqrt());
        dense::axpy(&mut rest, -1.0, sketch);
        (dense::dot(&rest, &rest).sqrt() <= MATCH * size).then_some(())?;
        weights.iter_mut().zip(&values).for_each(|(weight, value)| *weight /= value);
        let weights = dense::apply(&v, &weights);
        let theta = form(std::array::from_fn(|k| {
            f64::from(weights[k].abs() > MATCH * size) * weights[k]
                / dot(&patterns[k], &patterns[k]).sqrt()
        }));
        let entries = [table.entries(theta, false)?, table.entries(theta, true)?].concat();
        pencil
            .entries
            .iter()
            .all(|own| own.variable != entries[0].variable)
            .then_some((theta, entries))
    };
    Some(table.terms.items.iter().find_map(second))
}

impl Table {
    fn new(pencil: &Pencil, f: &Affine, par: Par) -> Self {
        let (weights, mut random) =
            (row_weights(f, &Vec::from_iter(0..f.terms.len())), Random::new(0));
        let probes =
            dense::rescaled(random.matrix::<c64>(f.size(), 6).as_ref(), |a| weights[a], |_| 1.0);
        let work = 24 * f.terms[0].1.stored();
        let terms = parallel::each_index(f.terms.len(), par, work, |at, par| {
            let (variable, image) = (f.terms[at].0, f.terms[at].1.times(&probes, par));
            (
                variable,
                std::array::from_fn(|k| dense::dot(probes.col_as_slice(k), image.col_as_slice(k))),
            )
        });
        let images = pencil.g.iter().zip(&pencil.f).map(|(g, f)| {
            [g, f].map(|row| {
                std::array::from_fn(|k| {
                    row.support.iter().map(|&a| probes[(a, k)] * row.values[a]).sum()
                })
            })
        });
        Self {
            terms: Index::new(terms.into_iter().map(|own| (own.1, own))),
            images: images.collect(),
        }
    }

    /// The sketch of the real or the imaginary part of an entry, in the form Θ.
    fn pattern(&self, theta: Form, (i, j): (usize, usize), is_imaginary: bool) -> Sketch {
        let phase = if is_imaginary { c64::I } else { c64::ONE } * if i == j { 1.0 } else { 2.0 };
        std::array::from_fn(|k| {
            let part = |(r, s): (usize, usize)| {
                (theta[r][s] * phase * self.images[i][r][k].conj() * self.images[j][s][k]).re
            };
            [(0, 0), (0, 1), (1, 0), (1, 1)].map(part).iter().sum()
        })
    }

    /// The real or the imaginary parts of a whole matrix in that form, if all are among the terms.
    fn entries(&self, theta: Form, is_imaginary: bool) -> Option<Vec<Entry>> {
        let entry = |(row, column): (usize, usize)| {
            let pattern = self.pattern(theta, (row, column), is_imaginary);
            self.terms.near(&pattern).find_map(|&(variable, sketch)| {
                let rest = rejected(&unit(sketch), &unit(pattern));
                let scale = dot(&sketch, &pattern) / dot(&pattern, &pattern);
                (dot(&rest, &rest) <= MATCH * MATCH).then_some(Entry {
                    variable,
                    row,
                    column,
                    scale,
                    is_imaginary,
                })
            })
        };
        let columns =
            |row: usize| (0..row + usize::from(!is_imaginary)).map(move |column| (row, column));
        (0..self.images.len()).flat_map(columns).map(entry).collect()
    }
}
