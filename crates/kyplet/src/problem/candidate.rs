//! What an engine offers, and the judge accepts or refuses: a claim with its evidence.

use super::atoms::set::Atom;
use faer::{Mat, c64};
use kyplet_linalg::wide::{Wide, WideMat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    Optimal,
    Infeasible,
    Unbounded,
}

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub claim: Claim,
    /// The optimum, or the feasible point from which a ray starts. Zeros if infeasible.
    pub point: Primal,
    pub ray: Option<Primal>,
    /// One for each constraint. They are all zero for a ray.
    pub duals: Vec<Dual>,
}

/// The variables, and for each constraint the unknowns of its own.
#[derive(Clone, Debug)]
pub(crate) struct Primal {
    pub x: Vec<f64>,
    pub witnesses: Vec<Witness>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Witness {
    #[default]
    None,
    /// For a KYP constraint with a cost or a sign on P.
    Storage(Storage),
    /// For a gauge: atoms that add up to its argument, and the fewer that the tolerance determines.
    Measure(Atoms, Vec<Atom>),
}

/// The matrices of the KYP lemma.
#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub p: Mat<c64>,
    pub q: Option<Mat<c64>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Dual {
    #[default]
    Zero,
    Vector(Vec<Wide>),
    /// For an LMI, or for a KYP constraint as the lemma's LMI.
    Matrix(WideMat),
    Atoms(Atoms),
    /// The negative of the norm's subgradient, and the dual of the term's LMI if it has one.
    Penalty(WideMat, WideMat),
}

/// The dual of a constraint on a band: the masses `u·uᴴ` at a few frequencies. Whatever they are, it
/// lies in its cone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Atoms {
    pub frequencies: Vec<f64>,
    /// A column u for each frequency.
    pub directions: WideMat,
}

impl Primal {
    /// With no witnesses for this many constraints.
    pub fn new(x: Vec<f64>, constraints: usize) -> Self {
        Self { x, witnesses: vec![Witness::None; constraints] }
    }
}

impl Atoms {
    /// The atoms whose numbers pass `keep`.
    pub fn select(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = Vec::from_iter((0..self.frequencies.len()).filter(|&k| keep(k)));
        let (rows, u) = (self.directions.shape().0, &self.directions);
        Self {
            frequencies: kept.iter().map(|&k| self.frequencies[k]).collect(),
            directions: WideMat::from_fn(rows, kept.len(), |i, k| u.get(i, kept[k])),
        }
    }
}

impl Dual {
    pub fn vector(z: &[f64]) -> Self {
        Self::Vector(z.iter().map(|&z| z.into()).collect())
    }

    pub fn matrix(z: &Mat<c64>) -> Self {
        Self::Matrix(WideMat::from_mat(z.as_ref()))
    }

    /// Multiplies it by a positive factor.
    pub fn scale(&mut self, factor: Wide) {
        let scale = |matrix: &mut WideMat, factor: Wide| {
            let (rows, cols) = matrix.shape();
            *matrix = WideMat::from_fn(rows, cols, |i, j| matrix.get(i, j).times(factor));
        };
        match self {
            Self::Zero => {}
            Self::Vector(z) => z.iter_mut().for_each(|z| *z = *z * factor),
            Self::Matrix(z) => scale(z, factor),
            Self::Penalty(y, z) => [y, z].into_iter().for_each(|own| scale(own, factor)),
            Self::Atoms(atoms) => scale(&mut atoms.directions, factor.sqrt()),
        }
    }
}
