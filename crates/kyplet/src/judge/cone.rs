//! Whether a double-double matrix is semidefinite to within its allowance, and what it lacks.

use super::At;
use crate::base::job::Step;
use crate::base::thresholds::{DECISIVE, FLOOR, NEARBY, NOISE, ROUNDING};
use crate::evaluate::diagonal_bound;
use faer::{Mat, Par, c64};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat};
use kyplet_linalg::{LinalgError, Scalar};

/// What an entry's error is measured against.
#[derive(Clone, Copy, Default)]
pub(super) struct Scale {
    /// `|F0| + Σ min(|x_i|, size_i)·|F_i|`, which does not grow with x.
    capped: f64,
    /// `|F0| + Σ |x_i|·|F_i|`.
    terms: f64,
    /// The least `size_i·|F_i|`, or zero.
    least: f64,
}

impl Scale {
    /// That of the constant alone, among terms that sum to `terms`.
    pub fn new(constant: f64, terms: f64) -> Self {
        Self { capped: constant, terms, least: 0.0 }
    }

    /// Counts a term of this modulus, for a variable with this value and size.
    pub fn add(&mut self, modulus: f64, x: f64, size: f64) {
        self.capped += modulus * x.abs().min(size);
        self.terms += modulus * x.abs();
        if modulus * size > 0.0 && (self.least == 0.0 || modulus * size < self.least) {
            self.least = modulus * size;
        }
    }

    /// A.
    pub fn allowed(self) -> f64 {
        self.capped + FLOOR * self.least
    }

    /// What a violation is reported against.
    pub fn reference(self) -> f64 {
        self.terms + FLOOR * self.least
    }
}

/// How far below zero a row may be, given its A and the bound on its terms that rounding multiplies.
pub(super) fn allowance(allowed: f64, terms: f64, at: At<'_>) -> f64 {
    match at.is_ray {
        true => NEARBY * terms,
        false => (at.judge.job.tolerance() * allowed).min(DECISIVE * allowed - NEARBY * terms),
    }
}

/// How far from zero an equality may be. No double need satisfy it exactly.
pub(super) fn leeway(allowed: f64, terms: f64, at: At<'_>) -> f64 {
    if at.is_ray { NEARBY * terms } else { ROUNDING * terms + at.judge.job.tolerance() * allowed }
}

/// The negative part of a matrix, and the entries that should be zero because a diagonal one is.
#[derive(Default)]
pub(super) struct Deficit {
    negative: Option<Mat<c64>>,
    stray: Vec<(usize, usize, f64)>,
}

impl Deficit {
    /// That of entries which miss their values by these amounts.
    pub fn of_entries(stray: Vec<(usize, usize, f64)>) -> Self {
        Self { negative: None, stray }
    }

    /// Its inner product with the dual whose entries are `z`.
    pub fn effect(&self, z: impl Fn(usize, usize) -> c64) -> f64 {
        let mut sum = self.stray.iter().map(|&(i, j, size)| size * z(i, j).modulus()).sum();
        if let Some(negative) = &self.negative {
            let n = negative.nrows();
            let products = (0..n * n).map(|at| negative[(at % n, at / n)].inner(z(at % n, at / n)));
            sum += products.sum::<f64>().abs();
        }
        sum
    }
}

#[derive(Default)]
pub(super) struct Margin {
    pub fails: bool,
    pub violation: f64,
    pub deficit: Deficit,
}

/// `a + diag(shifts)` without the rows whose scale is zero, and with the others divided by theirs.
struct Scaled<'a> {
    a: &'a WideMat,
    /// The row, its shift and the reciprocal of its scale, which is a power of two.
    kept: Vec<(usize, f64, f64)>,
}

impl<'a> Scaled<'a> {
    fn new(a: &'a WideMat, shifts: &[f64], scales: &[f64]) -> Self {
        let kept = (0..scales.len()).filter(|&j| scales[j] > 0.0);
        Self { a, kept: kept.map(|j| (j, shifts[j], scales[j].recip())).collect() }
    }

    #[inline(always)]
    fn get(&self, i: usize, j: usize) -> WideComplex {
        let ((i, shift, left), (j, _, right)) = (self.kept[i], self.kept[j]);
        let value = if i == j { self.a.get(i, j) + shift } else { self.a.get(i, j) };
        let part = |own: Wide| Wide { hi: own.hi * left * right, lo: own.lo * left * right };
        WideComplex { re: part(value.re), im: part(value.im) }
    }

    fn whole(&self) -> WideMat {
        WideMat::from_fn(self.kept.len(), self.kept.len(), |i, j| self.get(i, j))
    }

    /// Whether Cholesky in doubles shows it definite, with a margin for its own rounding (Rump). The
    /// entries are at most about one.
    fn is_clearly_definite(&self, par: Par) -> bool {
        if self.a.is_real() { self.has_root::<f64>(par) } else { self.has_root::<c64>(par) }
    }

    fn has_root<T: Scalar>(&self, par: Par) -> bool {
        let n = self.kept.len();
        let lower =
            |i: usize, j: usize| if i < j { T::ZERO } else { T::from_c64(self.get(i, j).round()) };
        let mut rounded = Mat::from_fn(n, n, lower);
        let margin =
            (n + 4) as f64 * f64::EPSILON * (0..n).map(|j| rounded[(j, j)].re()).sum::<f64>();
        (0..n).for_each(|j| rounded[(j, j)] -= T::real(margin.abs()));
        dense::cholesky(&mut rounded, par).is_ok()
    }
}

/// A shift below [`NOISE`] that makes `a` semidefinite, if a few steps of pivoted Cholesky in double-double
/// leave no more than that (Gershgorin). For rank r this costs O(n²r). The entries are at most about one.
fn low_rank_shift(a: &WideMat, par: Par) -> Option<f64> {
    let n = a.shape().0;
    let (mut root, mut rank) = (WideMat::zeros(n, n / 8), 0);
    let mut left = Vec::from_iter((0..n).map(|j| a.get(j, j).re));
    loop {
        let p = (0..n).max_by(|&i, &j| left[i].hi.total_cmp(&left[j].hi))?;
        if n as f64 * left[p].hi <= NOISE {
            break;
        }
        (rank < n / 8).then_some(())?;
        let row = WideMat::from_fn(n / 8, 1, |k, _| root.get(p, k).conj());
        let (known, unit) = (root.times(&row, Par::Seq), Wide::ONE / left[p].sqrt());
        for (i, left) in left.iter_mut().enumerate() {
            let entry = (a.get(i, p) - known.get(i, 0)).times(unit);
            root.set(i, rank, entry);
            *left -= entry.inner(entry);
        }
        rank += 1;
    }
    let root = root.columns(0, rank);
    let mut rest = root.times(&root.adjoint(), par);
    rest.add_scaled(-1.0, a);
    let rounding = 16.0 * (n * (rank + 1)) as f64 * Wide::EPSILON;
    let radius = |j: usize| (0..n).map(|i| rest.get(i, j).round().l1_norm()).sum::<f64>();
    let shift = rounding + dense::largest((0..n).map(radius));
    (rest.is_finite() && shift <= NOISE).then_some(shift)
}

/// Powers of two near the square roots of `sizes`, and zero where they are.
fn roots(sizes: impl Iterator<Item = f64>) -> Vec<f64> {
    sizes.map(|size| if size > 0.0 { dense::power_of_two(size.sqrt()) } else { 0.0 }).collect()
}

/// Tests `value + diag(shifts) ⪰ 0`. A row with no terms on its diagonal must instead be within
/// `leeway` of zero. `references` are the rows' sizes, for the violation that is reported.
pub(super) fn margin(
    (value, terms): (&WideMat, &Mat<f64>),
    (shifts, references): (&[f64], &[f64]),
    leeway: impl Fn(usize, usize) -> (f64, f64),
    par: Par,
) -> Result<Margin, LinalgError> {
    let n = shifts.len();
    if !value.is_finite() {
        return Err(LinalgError::NotFinite);
    }
    let scales = roots((0..n).map(|j| terms[(j, j)].max(references[j])));
    let mut found = Margin::default();
    for (i, j) in (0..n).filter(|&j| scales[j] == 0.0).flat_map(|j| (0..n).map(move |i| (i, j))) {
        let (size, (allowed, reference)) = (value.get(i, j).modulus(), leeway(i, j));
        if size > NOISE * terms[(i, j)] {
            found.fails |= size > allowed;
            found.violation = found.violation.max(size / reference);
            found.deficit.stray.push((i, j, 2.0 * size));
        }
    }
    let least = Vec::from_iter(shifts.iter().map(|shift| shift.min(0.0)));
    if Scaled::new(value, &least, &scales).is_clearly_definite(par) {
        return Ok(found);
    }
    let noise = Vec::from_iter(scales.iter().map(|scale| NOISE * scale * scale));
    let plain = Scaled::new(value, &noise, &scales);
    let kept = Vec::from_iter(plain.kept.iter().map(|own| own.0));
    let (values, vectors) = plain.whole().hermitian_eigen(par)?;
    let below = values.partition_point(|&value| value < 0.0);
    if below > 0 {
        let mut root = Mat::<c64>::zeros(n, below);
        for (k, (at, &i)) in
            (0..below).flat_map(|k| kept.iter().enumerate().map(move |own| (k, own)))
        {
            root[(i, k)] = vectors[(at, k)] * (scales[i] * (-values[k]).sqrt());
        }
        found.deficit.negative = Some(product(&root, adjoint(&root), par));
        let share = |(at, &i): (usize, &usize)| {
            vectors[(at, 0)].modulus2() * references[i] / scales[i].powi(2)
        };
        let reference: f64 = kept.iter().enumerate().map(share).sum();
        found.violation = found.violation.max((-values[0] / reference).min(1.0));
    }
    if kept.iter().any(|&j| values[0] + shifts[j] / scales[j].powi(2) < 0.0) {
        let shifts = Vec::from_iter(shifts.iter().zip(noise).map(|(shift, noise)| shift + noise));
        let shifted = Scaled::new(value, &shifts, &scales);
        found.fails |=
            !shifted.is_clearly_definite(par) && shifted.whole().hermitian_eigen(par)?.0[0] < 0.0;
    }
    Ok(found)
}

/// Every `s > 0` gives a diagonal bound `d_j = Σ_k T_jk·s_k/s_j` on the terms T. With `G = value + DECISIVE·A`, this
/// is the one that takes the least from G, `s_j² = (G⁻¹)_jj`. `None` unless `G ≻ 0`.
fn suited_bound(
    (value, terms): (&WideMat, &Mat<f64>),
    allowed: &[f64],
    par: Par,
) -> Step<Option<Vec<f64>>> {
    let (n, shifts) = (allowed.len(), Vec::from_iter(allowed.iter().map(|own| DECISIVE * own)));
    let scales = roots((0..n).map(|j| value.get(j, j).re.hi + shifts[j]));
    let unit = Scaled::new(value, &shifts, &scales);
    if unit.kept.is_empty() || (0..n).any(|j| scales[j] == 0.0 && terms[(j, j)] > 0.0) {
        return Ok(None);
    }
    let ((values, vectors), mut sizes) = (unit.whole().hermitian_eigen(par)?, Mat::zeros(n, n));
    for (row, &(j, ..)) in vectors.row_iter().zip(&unit.kept) {
        let inverse: f64 = row.iter().zip(&values).map(|(own, value)| own.modulus2() / value).sum();
        sizes[(j, j)] = scales[j].powi(2) / inverse;
    }
    Ok((values[0] > 0.0).then(|| diagonal_bound(terms, &sizes)))
}

/// The judge's test of a value, given each entry's scale. `extra` is added to each row's allowance. If those
/// scales `are_final`, a margin for rounding that binds is bounded as suits the value.
pub(super) fn test(
    (value, terms): (&WideMat, &Mat<f64>),
    (scales, extra): (impl Fn(usize, usize) -> Scale, &[f64]),
    are_final: bool,
    at: At<'_>,
) -> Step<Margin> {
    let mut rounded = diagonal_bound(terms, terms);
    let allowed = Vec::from_iter((0..rounded.len()).map(|j| scales(j, j).allowed()));
    if are_final && allowed.iter().zip(&rounded).any(|(own, terms)| DECISIVE * own < NEARBY * terms)
    {
        rounded = suited_bound((value, terms), &allowed, at.judge.job.par)?.unwrap_or(rounded);
    }
    let shift = |j: usize| allowance(allowed[j], rounded[j], at) + extra[j];
    let shifts = Vec::from_iter((0..rounded.len()).map(shift));
    let references = Vec::from_iter((0..rounded.len()).map(|j| scales(j, j).reference()));
    let leeway = |i: usize, j: usize| {
        (leeway(scales(i, j).allowed(), terms[(i, j)], at), scales(i, j).reference())
    };
    Ok(margin((value, terms), (&shifts, &references), leeway, at.judge.job.par)?)
}

/// A dual in the cone, and the bound `√(Z_ii·Z_jj)` on its entries: `z` with its diagonal raised by as
/// small a share as will do. The rows of a `face` are multipliers of equalities, and are free.
pub(super) fn lifted(z: &WideMat, face: &[bool], par: Par) -> Step<Option<(WideMat, Mat<f64>)>> {
    let (mut z, n) = (z.clone(), face.len());
    if z.shape() != (n, n) || !z.is_finite() {
        return Ok(None);
    }
    crate::evaluate::hermitian_part(&mut z);
    let diagonal = Vec::from_iter((0..n).map(|j| if face[j] { 0.0 } else { z.get(j, j).re.hi }));
    let is_stray = |j: usize| (0..n).any(|i| !face[i] && z.get(i, j).modulus() > 0.0);
    if (0..n).any(|j| !face[j] && diagonal[j] <= 0.0 && is_stray(j)) {
        return Ok(None);
    }
    let scales = roots(diagonal.iter().copied());
    let unit = Scaled::new(&z, &vec![0.0; n], &scales);
    if !unit.is_clearly_definite(par) {
        let unit = unit.whole();
        let lift = match low_rank_shift(&unit, par) {
            Some(shift) => shift,
            None => (-unit.hermitian_eigen(par)?.0[0]).max(0.0),
        };
        (0..n).for_each(|j| z.add(j, j, lift * scales[j] * scales[j]));
    }
    let root = Vec::from_iter(diagonal.iter().map(|entry| entry.sqrt()));
    let size = |i: usize, j: usize| {
        if face[i] || face[j] { z.get(i, j).modulus() } else { root[i] * root[j] }
    };
    let sizes = Mat::from_fn(n, n, size);
    Ok(Some((z, sizes)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use kyplet_linalg::Random;

    #[test]
    fn a_dual_of_low_rank_is_lifted_by_what_it_lacks_and_no_more() {
        let (n, par) = (40, Par::Seq);
        let v = WideMat::from_mat(Random::new(1).matrix::<c64>(n, 3).as_ref());
        for stray in [0.0, 1e-20, 1e-9] {
            // The diagonal does not show this error.
            let mut z = v.times(&v.adjoint(), par);
            [(7, 20), (20, 7)].into_iter().for_each(|(i, j)| z.add(i, j, stray));
            assert_eq!(low_rank_shift(&z, par).is_some(), stray == 0.0);
            let (raised, _) = lifted(&z, &vec![false; n], par).ok().flatten().unwrap();
            assert!(raised.hermitian_eigen(par).unwrap().0[0] > -1e-6 * stray - 1e-27);
            assert!((raised.get(7, 7) - z.get(7, 7)).re.hi < 10.0 * (stray + NOISE));
        }
    }
}
