//! What KYP and polynomial constraints have in common: `F(ω) = F0(ω) + Σ x_i·F_i(ω) ⪰ 0` on a band.

use super::{Bracket, Modes, Point, Sum, diagonal_bound};
use crate::base::job::{Job, Step};
use crate::base::thresholds::{DECISIVE, NEARBY, ROUNDING};
use crate::problem::Atoms;
use crate::problem::Kind;
use crate::{Band, Matrix, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::wide::WideMat;

/// A minimum is polished until its value is known to this share.
pub(super) const POLISHED: f64 = 1e-2;

/// A minimum above this share of the maxima beside it is far from binding.
const SHALLOW: f64 = 1e-3;

/// The function at a frequency where it is least, or negative. It is given in a basis of its own
/// eigenvectors, so that each eigenvalue is compared with the terms in its own direction.
#[derive(Clone, Debug)]
pub(crate) struct Dip {
    pub omega: f64,
    /// U, for a value `Uᴴ·F(ω)·U`.
    pub basis: Mat<c64>,
    pub value: WideMat,
    /// The moduli of `F0(ω)`.
    pub constant: Mat<f64>,
    /// For each entry, the sum of the moduli of the products that it is made of.
    pub terms: Mat<f64>,
    /// How far the rounding of the data may have lowered each diagonal entry. Beside a pole, where the
    /// products cancel, that can exceed the function itself.
    pub doubt: Vec<f64>,
}

impl Dip {
    /// `constant` is the constant's part of the terms. Terms up to `1/DECISIVE` times that are the
    /// data's own, and their rounding is excused. So is what the judge subtracts for them.
    pub(super) fn new(
        (omega, basis): (f64, Mat<c64>),
        value: WideMat,
        terms: Mat<f64>,
        constant: &Mat<f64>,
    ) -> Self {
        let [all, own] = [&terms, constant].map(|part| diagonal_bound(part, &terms));
        let doubt =
            all.iter().zip(own).map(|(all, own)| (NEARBY + ROUNDING) * all.min(own / DECISIVE));
        Self { omega, basis, value, constant: Mat::new(), doubt: doubt.collect(), terms }
    }

    /// The value, raised by the doubt.
    pub fn excused(&self) -> WideMat {
        let mut value = self.value.clone();
        self.doubt.iter().enumerate().for_each(|(j, &doubt)| value.add(j, j, doubt));
        value
    }

    /// How far each diagonal entry lies below zero within its doubt.
    pub fn lacks(&self) -> impl Iterator<Item = f64> {
        self.doubt
            .iter()
            .enumerate()
            .map(|(j, &doubt)| (-self.value.get(j, j).re.hi).min(doubt).max(0.0))
    }

    /// The smallest eigenvalue of the excused value, with each input scaled by its terms.
    pub(super) fn lowest(&self) -> f64 {
        self.excused().hermitian_eigen(Par::Seq).map_or(f64::NAN, |found| found.0[0])
    }

    /// That, if it is negative.
    pub(super) fn violation(&self) -> Option<Point> {
        Some(Point { omega: self.omega, value: self.lowest(), noise: 0.0 })
            .filter(|own| own.value < 0.0)
    }
}

/// One matrix of a function at one frequency, in doubles.
pub(crate) struct Outline {
    pub value: Mat<c64>,
    pub terms: Mat<f64>,
    /// The terms, raised so that their rounding covers what that of the model does to the states.
    pub raised: Mat<f64>,
}

pub(super) type Outlines<'a> = Box<dyn Iterator<Item = Vec<Outline>> + 'a>;

/// An m×m Hermitian function of frequency. Its matrices are the constant, then the terms.
pub(crate) trait Function: Send + Sync {
    /// m.
    fn order(&self) -> usize;
    /// The variable of each term.
    fn support(&self) -> Vec<usize>;
    /// The band, or half of it where the other half is its mirror image.
    fn intervals(&self) -> Vec<(f64, f64)>;
    fn band(&self) -> Band;
    fn time(&self) -> Time;
    /// Whether the band is the whole axis or circle.
    fn is_whole(&self) -> bool {
        self.band().is_all(self.time())
    }
    /// The poles on the band.
    fn poles(&self) -> Vec<f64> {
        Vec::new()
    }
    /// Whether `omega` lies on the band.
    fn contains(&self, omega: f64) -> bool {
        self.band().contains(omega, self.time())
    }
    /// A typical frequency.
    fn scale(&self) -> f64;
    /// That of the fastest pole, if the function settles to a value beyond it.
    fn fastest(&self) -> f64 {
        f64::INFINITY
    }
    /// The number of inputs whose own entry is zero at infinity for every x.
    fn vanishing(&self) -> usize {
        0
    }
    /// The frequency that stands for infinity, if there are such.
    fn tail(&self) -> f64 {
        f64::INFINITY
    }
    /// The limit that `omega` stands for, or else itself.
    fn limit(&self, omega: f64) -> f64 {
        if omega.abs() < self.tail() { omega } else { omega * f64::INFINITY }
    }
    /// The distance from `omega` within which the matrices change little. Zero at infinity.
    fn width(&self, omega: f64) -> f64;

    /// The places that decide whether the sum of the matrices with these weights is semidefinite on
    /// the whole band, lowest first.
    fn dips(&self, weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>>;
    /// The negative minima of that sum, relative to its terms and lowest first, by a cheap search that
    /// may miss some. It looks at the `known` frequencies too.
    fn probe(&self, weights: &[f64], _known: &[f64], job: Job<'_>) -> Step<Vec<Point>> {
        Ok(self.dips(weights, job)?.iter().filter_map(Dip::violation).collect())
    }
    /// That sum at these frequencies.
    fn at(&self, omegas: &[f64], weights: &[f64], job: Job<'_>) -> Step<Vec<Dip>>;
    /// Whether every entry of that sum is lost in the rounding of its terms.
    fn vanishes(&self, weights: &[f64], job: Job<'_>) -> bool;
    /// For each frequency, the value of each matrix. None are finite at a pole.
    fn values(&self, omegas: &[f64], job: Job<'_>) -> Step<Vec<Vec<WideMat>>>;
    /// The same in doubles.
    fn rounded(&self, omegas: &[f64], job: Job<'_>) -> Step<Vec<Vec<Mat<c64>>>> {
        let round = |values: Vec<WideMat>| values.iter().map(WideMat::round).collect();
        Ok(self.values(omegas, job)?.into_iter().map(round).collect())
    }
    /// Matrix by matrix, its outline at each frequency. Only if `careful` are the states refined and the terms
    /// raised. There are none beside a pole, where the model's rounding decides.
    fn outlines<'a>(&'a self, _omegas: &[f64], _careful: bool) -> Outlines<'a> {
        Box::new(std::iter::empty())
    }
    /// `Σ uᴴ·F(ω)·u` over the atoms, for each matrix.
    fn pair(&self, atoms: &Atoms, job: Job<'_>) -> Step<Vec<Sum>>;
    /// `uᴴ·F(ω)·u` in doubles, with a row for each atom and a column for each matrix.
    fn forms(&self, omegas: &[f64], directions: &Mat<c64>, job: Job<'_>) -> Step<Mat<f64>>;
    /// `V(ω)·u` for each atom of a KYP constraint, or its limit at a pole.
    fn vectors(&self, _: &Atoms) -> Option<WideMat> {
        None
    }
    /// The modes of a KYP constraint, if a search has found them well conditioned.
    fn modes(&self) -> Option<&Modes> {
        None
    }
    /// The atoms as the dual that pairs with the constraint's own matrices.
    fn dual(&self, atoms: &Atoms, job: Job<'_>) -> Step<Matrix>;

    /// About `count` frequencies on each interval, evenly spread in angle about the typical one, with
    /// the ends and zero.
    fn spread(&self, count: usize) -> Vec<f64> {
        let mut omegas = Vec::new();
        for (lo, hi) in self.intervals() {
            let scale = self.scale().max(lo).max(-hi);
            let [from, to] = [lo, hi].map(|omega| (omega / scale).atan());
            // The offset is irrational, so that no frequency falls on a pole or a zero.
            let angle = |k: usize| from + (to - from) * (k as f64 + 0.4142) / count as f64;
            omegas.extend((0..count).map(|k| (scale * angle(k).tan()).clamp(lo, hi)));
            omegas.extend([lo, 0.0_f64.clamp(lo, hi), hi]);
        }
        omegas.sort_by(f64::total_cmp);
        omegas.dedup();
        omegas
    }
}

/// The eigenvectors of a value whose rows are scaled by their terms. With a row that has none, which must
/// vanish, the rows are only scaled.
pub(super) fn eigenbasis(value: &WideMat, terms: &Mat<f64>) -> Mat<c64> {
    let (m, unit) = (terms.nrows(), |j: usize| terms[(j, j)].sqrt().recip());
    let scaled = WideMat::from_fn(m, m, |i, j| value.get(i, j).times(unit(i)).times(unit(j)));
    let turn =
        scaled.hermitian_eigen(Par::Seq).map_or_else(|_| Mat::identity(m, m), |found| found.1);
    kyplet_linalg::dense::rescaled(
        turn.as_ref(),
        |j| if unit(j).is_finite() { unit(j) } else { 1.0 },
        |_| 1.0,
    )
}

/// The constraint as a function of frequency, if it is one.
pub(crate) fn function<'a>(kind: &'a Kind, job: Job<'_>) -> Step<Option<Box<dyn Function + 'a>>> {
    Ok(match kind {
        Kind::Kyp(kyp) => Some(Box::new(super::Popov::new(kyp, job)?)),
        Kind::Polynomial(polynomial) => Some(Box::new(polynomial)),
        _ => None,
    })
}

/// The higher of the two maxima beside the minimum of a sweep at `omega`.
fn crest(sweep: &[Vec<Point>], omega: f64) -> f64 {
    let holds = |points: &&Vec<Point>| points.last().is_some_and(|last| omega <= last.omega);
    let Some(points) = sweep.iter().find(holds) else { return 0.0 };
    let (before, after) = points.split_at(points.partition_point(|point| point.omega < omega));
    let climb = |mut side: &mut dyn Iterator<Item = &Point>| {
        let higher =
            |top: f64, point: &Point| if point.value >= top { Ok(point.value) } else { Err(top) };
        let (Ok(top) | Err(top)) = Iterator::try_fold(&mut side, f64::NEG_INFINITY, higher);
        top
    };
    climb(&mut before.iter().rev()).max(climb(&mut after.iter()))
}

/// The frequencies at which a function is evaluated exactly: the lowest minimum, each that is deep or
/// below `floor`, and points of the sweep that are negative and a `width` from the others.
pub(super) fn decisive(
    sweep: &[Vec<Point>],
    minima: &[Bracket],
    floor: f64,
    width: impl Fn(f64) -> f64,
) -> Vec<f64> {
    let is_deep = |(k, [_, low, _]): &(usize, &Bracket)| {
        *k == 0 || low.value <= floor.max(SHALLOW * crest(sweep, low.omega)) + low.noise
    };
    let mut omegas =
        Vec::from_iter(minima.iter().enumerate().filter(is_deep).map(|own| own.1[1].omega));
    for point in sweep.iter().flatten().filter(|point| point.ceiling() < 0.0) {
        let width = width(point.omega);
        if omegas.iter().all(|&omega| omega != point.omega && (omega - point.omega).abs() >= width)
        {
            omegas.push(point.omega);
        }
    }
    omegas
}
