//! Gauss-Newton steps that bring a dual's residuals to rounding, without leaving its cone.
//!
//! Each dual is parametrised by what keeps it there: a square root of a matrix, the frequencies and
//! directions of atoms, the tail of a second-order cone. The step is the least relative change. The
//! Jacobian has a row for each unknown, and a column for each variable and then the constant.

use super::terms::Unknowns;
use crate::base::job::{Job, Step};
use crate::evaluate::{Function, Sum};
use crate::judge::{Judge, Lagrangian, face_of};
use crate::problem::{Atoms, Candidate, Claim, Cone, Dual, Kind};
use crate::{Affine, Linear};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, Svd, adjoint, apply};
use kyplet_linalg::wide::{Wide, WideComplex, WideMat};

/// Directions of the Jacobian below this share of the strongest are left alone.
const WEAKEST: f64 = 1e-13;

/// The relative step of a difference quotient.
const DIFFERENCE: f64 = 1e-6;

/// A row of a matrix's root that hardly counts in the gap moves up to this many times as readily. An
/// equation whose terms all fall with μ is then balanced without a change to the rows that count.
const EASIEST: f64 = 1e3;

/// A dual whose Jacobian would have more entries than this is left as it is.
const MOST_ENTRIES: usize = 20_000_000;

/// Whether there is room for a Jacobian with so many entries, and for the five copies behind its SVD.
pub(super) fn fits(entries: usize, job: Job<'_>) -> bool {
    entries <= MOST_ENTRIES && job.affords(48.0 * entries as f64)
}

/// [`Function::forms`], or an estimate of them.
pub(super) type Forms<'a> = &'a dyn Fn(&[f64], &Mat<c64>) -> Step<Mat<f64>>;

/// The pseudo-inverse of a matrix with a row for each unknown and a column for each equation.
pub(super) struct LeastSquares {
    svd: Svd<f64>,
    scales: Vec<f64>,
}

impl LeastSquares {
    /// Each equation is first divided by its entry of `scales`, unless that is zero.
    pub fn new(a: &Mat<f64>, scales: impl Iterator<Item = f64>, par: Par) -> Step<Self> {
        let scales = Vec::from_iter(scales.map(|size| if size > 0.0 { size.recip() } else { 0.0 }));
        Ok(Self {
            svd: Svd::new(dense::rescaled(a.as_ref(), |_| 1.0, |i| scales[i]).as_ref(), par)?,
            scales,
        })
    }

    /// The unknowns that best remove the dual residuals.
    pub fn solve(&self, residuals: &[Sum]) -> Vec<f64> {
        let Svd { u, values, v } = &self.svd;
        let residuals = residuals.iter().map(|r| r.value.hi).chain([0.0]);
        let rhs = Vec::from_iter(residuals.zip(&self.scales).map(|(r, scale)| r * scale));
        let own =
            |(y, &value): (f64, &f64)| if value > WEAKEST * values[0] { y / value } else { 0.0 };
        apply(u, &Vec::from_iter(apply(adjoint(v), &rhs).into_iter().zip(values).map(own)))
    }
}

pub(super) struct Newton {
    inverse: Option<LeastSquares>,
    /// How much more readily each unknown moves than its relative size says.
    eases: Vec<f64>,
    /// Each constraint's number of unknowns, and for a matrix its square root.
    parts: Vec<(usize, WideMat, Unknowns)>,
}

impl Newton {
    pub fn new(
        judge: &Judge<'_>,
        Candidate { claim, duals, point, .. }: &Candidate,
        lagrangian: &Lagrangian,
    ) -> Step<Self> {
        let (count, job) = (lagrangian.residuals.len() + 1, judge.job);
        let has_cost = *claim == Claim::Optimal;
        let (mut blocks, mut parts, mut eases) = (Vec::new(), Vec::new(), Vec::new());
        for (index, dual) in duals.iter().enumerate() {
            let (mut root, mut unknowns): (WideMat, _) = Default::default();
            blocks.push(match (&judge.problem.constraints[index].0, dual, judge.function(index)) {
                (Kind::Linear(linear), Dual::Vector(z), _) if fits(z.len() * count, job) => {
                    vector_jacobian(linear, z, count)
                }
                (Kind::Lmi(lmi), Dual::Matrix(z), _) if fits(lmi.f.size().pow(2) * count, job) => {
                    root = square_root(z, &face_of(&lmi.f), job.par)?;
                    matrix_jacobian(&lmi.f, &root, count, job.par)
                }
                (_, Dual::Atoms(atoms), Some(function)) => {
                    atom_jacobian(function, atoms, count, &|omegas, u| {
                        function.forms(omegas, u, job)
                    })?
                }
                (kind, ..) => {
                    let rows;
                    (unknowns, rows) = Unknowns::new((kind, dual), (count, has_cost), job)?;
                    rows
                }
            });
            let own = &blocks[index];
            eases.extend(match root.shape().0 {
                order @ 1.. if has_cost => ease(own, order, &point.x, lagrangian.constant.terms),
                _ => vec![1.0; own.nrows()],
            });
            parts.push((blocks[index].nrows(), root, unknowns));
        }
        let mut jacobian = dense::stacked(&Vec::from_iter(blocks.iter().map(Mat::as_ref)));
        for column in jacobian.col_iter_mut() {
            column.iter_mut().zip(&eases).for_each(|(entry, ease)| *entry *= ease);
        }
        let scales = lagrangian.residuals.iter().map(|r| r.terms);
        // A certificate's gain is held, or the step could shrink it to nothing.
        let scales = scales
            .chain([f64::from(*claim == Claim::Infeasible) * lagrangian.constant.value.hi.abs()]);
        let inverse =
            (jacobian.nrows() * count > 0).then(|| LeastSquares::new(&jacobian, scales, job.par));
        Ok(Self { inverse: inverse.transpose()?, eases, parts })
    }

    pub fn step(&mut self, judge: &Judge<'_>, duals: &mut [Dual], lagrangian: &Lagrangian) {
        let Some(step) = self.inverse.as_ref().map(|inverse| inverse.solve(&lagrangian.residuals))
        else {
            return;
        };
        let step = Vec::from_iter(step.iter().zip(&self.eases).map(|(step, ease)| step * ease));
        let mut rest = &step[..];
        for (index, (dual, (count, root, unknowns))) in
            duals.iter_mut().zip(&mut self.parts).enumerate()
        {
            let own;
            (own, rest) = rest.split_at(*count);
            match (&judge.problem.constraints[index].0, dual, judge.function(index)) {
                _ if own.is_empty() => {}
                (Kind::Linear(linear), Dual::Vector(z), _) => move_vector(linear.cone, z, own),
                (Kind::Lmi(lmi), Dual::Matrix(z), _) => {
                    move_matrix(&lmi.f, (z, root), own, judge.job.par)
                }
                (_, Dual::Atoms(atoms), Some(function)) => move_atoms(function, atoms, own),
                (kind, dual, _) => unknowns.step(kind, dual, own, judge.job.par),
            }
        }
    }
}

/// For each unknown of a root of this order, by how little its row counts at x beside the gap's `terms`.
fn ease(jacobian: &Mat<f64>, order: usize, x: &[f64], terms: f64) -> Vec<f64> {
    let mut effects = vec![f64::MIN_POSITIVE; order];
    for (column, x) in jacobian.col_iter().zip(x.iter().chain([&1.0])) {
        column.iter().enumerate().for_each(|(at, own)| effects[at % order] += (own * x).abs());
    }
    (0..jacobian.nrows())
        .map(|at| (terms / effects[at % order]).sqrt().clamp(1.0, EASIEST))
        .collect()
}

fn tail(z: &[Wide]) -> Wide {
    z[1..].iter().map(|&y| y * y).sum::<Wide>().sqrt()
}

/// A second-order dual is `(‖y‖ + s, y)`, and its unknowns are s and y.
fn vector_jacobian(linear: &Linear, z: &[Wide], count: usize) -> Mat<f64> {
    let mut jacobian = Mat::zeros(z.len(), count);
    let length = (linear.cone == Cone::SecondOrder).then(|| tail(z).hi);
    let constant = linear.h.iter().enumerate().map(|(row, &h)| (row, count - 1, c64::from(-h)));
    for (row, i, g) in linear.g.nonzeros().into_iter().chain(constant) {
        match length {
            None => jacobian[(row, i)] -= g.re * z[row].hi.abs(),
            Some(_) if row > 0 => jacobian[(row, i)] -= g.re * z[0].hi,
            Some(length) => {
                jacobian[(0, i)] -= g.re * (z[0].hi - length).max(0.0);
                (1..z.len())
                    .filter(|_| length > 0.0)
                    .for_each(|k| jacobian[(k, i)] -= g.re * z[0].hi * z[k].hi / length);
            }
        }
    }
    jacobian
}

fn move_vector(cone: Cone, z: &mut [Wide], step: &[f64]) {
    if cone == Cone::SecondOrder {
        let (head, spare) = (z[0].hi, z[0] - tail(z));
        z[1..].iter_mut().zip(&step[1..]).for_each(|(y, step)| *y += head * step);
        z[0] = tail(z)
            + if spare.hi > 0.0 && step[0] > -1.0 { spare + spare * step[0] } else { Wide::ZERO };
        return;
    }
    for (z, step) in z.iter_mut().zip(step) {
        *z = if cone == Cone::Nonnegative && *step <= -1.0 {
            Wide::ZERO
        } else {
            *z + z.hi.abs() * step
        };
    }
}

/// A W with `W·Wᴴ ≈ z`, whose rows on the face are zero.
pub(super) fn square_root(z: &WideMat, face: &[bool], par: Par) -> Step<WideMat> {
    let n = face.len();
    let scales = Vec::from_iter(
        (0..n).map(|j| if face[j] { 0.0 } else { z.get(j, j).re.hi.max(0.0).sqrt() }),
    );
    let unit = |j: usize| if scales[j] > 0.0 { scales[j].recip() } else { 0.0 };
    let (values, vectors) =
        WideMat::from_fn(n, n, |i, j| z.get(i, j).times(unit(i)).times(unit(j)))
            .hermitian_eigen(par)?;
    let first = values.partition_point(|&value| value <= 0.0);
    Ok(WideMat::from_fn(n, n - first, |i, k| {
        vectors[(i, first + k)] * (scales[i] * values[first + k].sqrt())
    }))
}

/// For each unknown of a square root: its entry, and its unit.
fn entries(root: &WideMat, real: bool) -> Vec<(usize, usize, c64)> {
    let ((n, rank), moduli) = (root.shape(), root.moduli());
    let lengths = Vec::from_iter(moduli.row_iter().map(|row| row.norm_l2()));
    let phases = [c64::ONE, c64::I].into_iter().take(2 - usize::from(real));
    let all = phases.flat_map(|phase| (0..n * rank).map(move |at| (at % n, at / n, phase)));
    all.map(|(i, k, phase)| (i, k, phase * lengths[i])).collect()
}

pub(super) fn matrix_jacobian(f: &Affine, root: &WideMat, count: usize, par: Par) -> Mat<f64> {
    let (entries, rounded) = (entries(root, f.is_real()), root.round());
    let mut jacobian = Mat::zeros(entries.len(), count);
    for (i, term) in f.terms.iter().chain([&(count - 1, f.constant.clone())]) {
        let image = term.times(&rounded, par);
        let derivative = |&(j, k, unit): &(usize, usize, c64)| 2.0 * unit.inner(image[(j, k)]);
        jacobian
            .col_as_slice_mut(*i)
            .iter_mut()
            .zip(&entries)
            .for_each(|(out, entry)| *out = derivative(entry));
    }
    jacobian
}

pub(super) fn move_matrix(
    f: &Affine,
    (z, root): (&mut WideMat, &mut WideMat),
    step: &[f64],
    par: Par,
) {
    entries(root, f.is_real())
        .into_iter()
        .zip(step)
        .for_each(|((i, k, unit), step)| root.add(i, k, unit * step));
    let (face, square) = (face_of(f), root.times(&root.adjoint(), par));
    *z = WideMat::from_fn(f.size(), f.size(), |i, j| {
        if face[i] || face[j] { &*z } else { &square }.get(i, j)
    });
}

/// How far an atom's frequency moves for a unit of its unknown. At an end of the band it stays.
fn reach(function: &dyn Function, omega: f64) -> f64 {
    let room = |(lo, hi): (f64, f64)| (omega - lo).min(hi - omega);
    let room = function.intervals().into_iter().map(room).fold(0.0, f64::max);
    function.width(omega).min(room)
}

/// An atom's unknowns are its frequency, its length, and the real and imaginary factors of all but its
/// first entry.
pub(super) fn atom_jacobian(
    function: &dyn Function,
    atoms: &Atoms,
    count: usize,
    forms: Forms<'_>,
) -> Step<Mat<f64>> {
    let (m, u) = (function.order(), atoms.directions.round());
    let each = 2 * m;
    let shifted = |at: usize| {
        let omega = atoms.frequencies[at / each];
        omega + if at.is_multiple_of(each) { DIFFERENCE * reach(function, omega) } else { 0.0 }
    };
    let omegas = Vec::from_iter((0..each * u.ncols()).map(shifted));
    let turned = |j: usize, at: usize| {
        let change = if j > 0 && at % each / 2 == j {
            [c64::ONE, c64::I][at % 2] * DIFFERENCE
        } else {
            c64::ZERO
        };
        u[(j, at / each)] * (change + 1.0)
    };
    let forms = forms(&omegas, &Mat::from_fn(m, omegas.len(), turned))?;
    let mut jacobian = Mat::zeros(omegas.len(), count);
    for (column, i) in [count - 1].into_iter().chain(function.support()).enumerate() {
        for at in 0..omegas.len() {
            let own = forms[(at / each * each + 1, column)];
            jacobian[(at, i)] =
                if at % each == 1 { 2.0 * own } else { (forms[(at, column)] - own) / DIFFERENCE };
        }
    }
    Ok(jacobian)
}

pub(super) fn move_atoms(function: &dyn Function, atoms: &mut Atoms, step: &[f64]) {
    for (k, own) in step.chunks_exact(2 * function.order()).enumerate() {
        let omega = &mut atoms.frequencies[k];
        *omega += own[0].clamp(-1.0, 1.0) * reach(function, *omega);
        for (j, pair) in own.chunks_exact(2).enumerate() {
            let change = if j > 0 { c64::new(pair[0], pair[1]) } else { c64::ZERO } + own[1];
            atoms.directions.set(j, k, atoms.directions.get(j, k) * (WideComplex::ONE + change));
        }
    }
}
