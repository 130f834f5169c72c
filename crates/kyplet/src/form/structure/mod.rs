//! Matrix variables in ordinary LMIs, found from the numbers alone.
//!
//! A term `LᵀPR + RᵀPL` gives the entry `P_ij` the matrix `sym(l_i·r_jᵀ) + sym(l_j·r_iᵀ)`, where `l_i` and `r_i`
//! are rows of L and R, and `sym(X) = X + Xᵀ`. Whatever is recognised is checked against every entry.

mod band;
mod border;
mod eliminate;
mod hermitian;
mod outer;
mod pencil;
mod search;
mod shared;
mod sketch;

pub(crate) use eliminate::{Block, Eliminated};
pub(crate) use outer::Vector;
pub(crate) use shared::Shared;

use crate::base::job::{Job, Step};
use crate::base::matrix::Storage;
use crate::problem::Kind;
use crate::{Affine, Lmi, Problem};
use faer::{Mat, c64};
use outer::{Outer, Product};
use std::sync::Arc;

/// A symmetric or Hermitian matrix whose entries are among a problem's variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MatrixVariable {
    /// Its number of rows.
    pub order: usize,
    /// Whether the answer was found without it, through the KYP lemma.
    pub eliminated: bool,
}

/// The real or the imaginary part of `P[row, column]` is `scale·x[variable]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub variable: usize,
    pub row: usize,
    pub column: usize,
    pub scale: f64,
    pub is_imaginary: bool,
}

impl Entry {
    /// Its part of that entry of a matrix.
    pub fn of(&self, matrix: &Mat<c64>) -> f64 {
        let value = matrix[(self.row, self.column)];
        if self.is_imaginary { value.im } else { value.re }
    }
}

/// How one matrix variable enters one LMI.
pub(crate) struct Placement {
    /// For each row of P, its `(l, r)` in each term.
    states: Vec<Vec<Outer>>,
    /// The lower triangle, row by row.
    pub entries: Vec<Entry>,
    /// The rows of the LMI on which P itself stands, if any. They belong to the first term.
    diagonal: Option<Vec<usize>>,
    /// Whether other terms look like one more row of P, which then does not fit the pattern.
    is_torn: bool,
}

/// The products whose sum is the matrix of `P_ij`.
fn products(states: &[Vec<Outer>], i: usize, j: usize) -> impl Iterator<Item = Product<'_>> {
    let pairs = states[i].iter().zip(&states[j]);
    pairs.flat_map(move |(a, b)| {
        [[&a.l, &b.r], [&b.l, &a.r]].into_iter().take(1 + usize::from(i != j))
    })
}

impl Placement {
    pub fn order(&self) -> usize {
        self.states.len()
    }

    pub fn products(&self, entry: &Entry) -> Vec<Product<'_>> {
        products(&self.states, entry.row, entry.column).collect()
    }

    /// Whether the LMI holds P as it is, and nothing more of it.
    fn is_plain(&self) -> bool {
        let is_plain = |own: &Vec<Outer>| own.len() == 1 && own[0].r.support.len() == 1;
        self.diagonal.is_some() && self.states.iter().all(is_plain)
    }

    fn variables(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|entry| entry.variable)
    }
}

/// `uses` says how many LMIs each variable is in, where that is known.
pub(crate) fn recognise(f: &Affine, uses: &[usize], job: Job<'_>) -> Step<Vec<Placement>> {
    let is_entry = |&k: &usize| !matches!(f.terms[k].1.storage(), Storage::LowRank { .. });
    let mut free = Vec::from_iter((0..f.terms.len()).filter(is_entry));
    let bytes = 40.0 * (f.size() as f64).powi(2);
    if free.len() < 3 || f.size() < 2 || !f.is_real() || job.reserve(bytes).is_err() {
        return Ok(Vec::new());
    }
    let mut found = search::find(f, &free, uses, job)?;
    let mut is_taken = vec![false; f.terms.last().map_or(0, |term| term.0 + 1)];
    found.iter().flat_map(Placement::variables).for_each(|i| is_taken[i] = true);
    free.retain(|&k| !is_taken[f.terms[k].0]);
    found.extend(border::find(f, &free));
    Ok(found)
}

fn lmis(problem: &Problem) -> impl Iterator<Item = &Lmi> {
    problem
        .constraints
        .iter()
        .filter_map(|own| if let Kind::Lmi(lmi) = &own.0 { Some(lmi) } else { None })
}

/// How many LMIs each variable is in.
fn uses(problem: &Problem) -> Vec<usize> {
    let mut uses = vec![0; problem.cost.len()];
    lmis(problem).flat_map(|lmi| &lmi.f.terms).for_each(|term| uses[term.0] += 1);
    uses
}

/// Keeps the matrix variables of each real LMI with it.
pub(crate) fn detect(problem: &Problem, job: Job<'_>) -> Step<()> {
    if !job.settings.detect {
        return Ok(());
    }
    let uses = uses(problem);
    for lmi in lmis(problem).filter(|lmi| lmi.structure.get::<Vec<Placement>>().is_none()) {
        lmi.structure.set(recognise(&lmi.f, &uses, job)?);
    }
    Ok(())
}

/// Those that [`detect`] found.
pub(crate) fn placements(lmi: &Lmi, job: Job<'_>) -> Arc<Vec<Placement>> {
    lmi.structure.get().filter(|_| job.settings.detect).unwrap_or_default()
}

/// Each matrix variable once, the largest first.
pub(crate) fn summary(
    problem: &Problem,
    eliminated: Option<&Eliminated>,
    job: Job<'_>,
) -> Vec<MatrixVariable> {
    let placed = Vec::from_iter(lmis(problem).map(|lmi| placements(lmi, job)));
    let blocks = eliminated.iter().flat_map(|own| &own.blocks);
    let gone = blocks.flat_map(|block| [(&block.p, true), (&block.q, true)]);
    let placed = placed.iter().flat_map(|own| own.iter()).map(|own| (&own.entries, false));
    let variable = |(entries, eliminated): &(&Vec<Entry>, bool)| MatrixVariable {
        order: entries.iter().filter(|own| own.row == own.column).count(),
        eliminated: *eliminated,
    };
    let (mut all, mut is_seen) =
        (Vec::from_iter(gone.chain(placed)), vec![false; problem.cost.len()]);
    all.sort_by_cached_key(|own| std::cmp::Reverse(variable(own).order));
    all.retain(|own| {
        own.0.iter().filter(|own| !std::mem::replace(&mut is_seen[own.variable], true)).count() > 0
    });
    all.iter().map(variable).collect()
}
