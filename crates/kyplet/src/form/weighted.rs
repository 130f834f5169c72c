//! The face of a KYP constraint at infinity. Where an input's row of M is zero among the inputs for every x,
//! as with D = 0 in the positive-real lemma, the function vanishes there and the constraint has no interior.
//!
//! Such inputs are written `u₂ = (s − σ)·w`, which is a congruence, and the state `x = ξ + B₂·w`. With N their
//! rows of M among the states, the function falls as `H/ω` for `j·H = N·B₂ − (N·B₂)ᴴ`. That changes sign
//! with ω, so H = 0 are equalities. What is left is a KYP constraint with the same A, once E is
//! inverted, and
//!
//! ```text
//! B̃₂ = (A − σ)·B₂,   M̃[w, (ξ, u₁)] = B₂ᴴ·M[x, (x, u₁)] − N·[A + σ, B₁],
//!                    M̃[w, w] = B₂ᴴ·M[x, x]·B₂ − N·A·B₂ − (N·A·B₂)ᴴ.
//! ```

use crate::base::job::{Halt, Job, Step};
use crate::base::matrix::Storage;
use crate::base::thresholds::{NEARBY, TAIL};
use crate::judge::Judge;
use crate::problem::{Atoms, Candidate, Cone, Dual, Kind};
use crate::{Affine, Kyp, Linear, Matrix, Problem, Time};
use faer::{Mat, Par, c64};
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::wide::{Wide, WideMat};

/// The inputs on the face. None are if E is singular, or if the band and its mirror image leave out an end of the axis.
fn inputs_on_face(kyp: &Kyp, par: Par) -> Vec<usize> {
    let (n, m, time) = (kyp.dynamics.states(), kyp.dynamics.inputs(), kyp.dynamics.time);
    let ends = crate::evaluate::intervals(kyp.band, time, kyp.is_real());
    let reaches = |end: f64| ends.iter().any(|&(lo, hi)| lo < hi && (lo == end || hi == end));
    let applies = time == Time::Continuous
        && n > 0
        && kyp.p_cost.is_none()
        && reaches(f64::INFINITY)
        && (kyp.is_real() || reaches(f64::NEG_INFINITY));
    let vanishes = |&a: &usize| {
        kyp.multiplier.matrices().all(|own| (n..n + m).all(|j| own.get(n + a, j) == c64::ZERO))
    };
    let inputs = Vec::from_iter((0..m).filter(|_| applies).filter(vanishes));
    if inputs.is_empty() || kyp.dynamics.has_singular_e(par) { Vec::new() } else { inputs }
}

/// A constraint that was weighted.
struct Face {
    constraint: usize,
    inputs: Vec<usize>,
    /// The frequency that stands for infinity, of which σ is the share `1/TAIL`.
    tail: f64,
    /// For each equality, its entry of H and whether it is the imaginary part.
    entries: Vec<(usize, usize, bool)>,
}

/// A problem without such faces. The equalities of each follow the constraints.
pub(crate) struct Weighted {
    pub problem: Problem,
    faces: Vec<Face>,
}

impl Weighted {
    pub fn applies(problem: &Problem, par: Par) -> bool {
        let has_face =
            |kind: &Kind| matches!(kind, Kind::Kyp(kyp) if !inputs_on_face(kyp, par).is_empty());
        problem.constraints.iter().any(|own| has_face(&own.0))
    }

    pub fn new(judge: &Judge<'_>) -> Step<Self> {
        let (mut problem, mut faces) = (judge.problem.clone(), Vec::new());
        for (constraint, own) in judge.problem.constraints.iter().enumerate() {
            let (Kind::Kyp(kyp), Some(function)) = (&own.0, judge.function(constraint)) else {
                continue;
            };
            let (inputs, tail) = (inputs_on_face(kyp, judge.job.par), function.tail());
            if inputs.is_empty() {
                continue;
            }
            let (weighted, skews) = weigh(kyp, &inputs, tail / TAIL, judge.job)?;
            let part = |skew: &Mat<c64>, &(a, b, imaginary): &(usize, usize, bool)| {
                if imaginary { skew[(a, b)].im } else { skew[(a, b)].re }
            };
            let places = (0..inputs.len()).flat_map(|b| (0..=b).map(move |a| (a, b)));
            let entries = places.flat_map(|(a, b)| [(a, b, false), (a, b, true)]);
            let entries =
                Vec::from_iter(entries.filter(|at| skews.iter().any(|own| part(own, at) != 0.0)));
            let terms = kyp.multiplier.support().into_iter().zip(&skews[1..]);
            let g = terms.flat_map(|(i, skew)| {
                entries.iter().enumerate().map(move |(row, at)| (row, i, -part(skew, at)))
            });
            let g = Matrix::sparse(entries.len(), problem.cost.len(), g)?;
            let h = entries.iter().map(|at| part(&skews[0], at)).collect();
            problem.constraints[constraint] = weighted.into();
            problem.constraints.push(Linear { cone: Cone::Zero, g, h }.into());
            faces.push(Face { constraint, inputs, tail, entries });
        }
        Ok(Self { problem, faces })
    }

    /// Turns a candidate for that problem into one for the problem as it was posed.
    pub fn restore(&self, candidate: &mut Candidate, judge: &Judge<'_>) -> Step<()> {
        let count = judge.problem.constraints.len();
        for (face, equalities) in self.faces.iter().zip(candidate.duals.split_off(count)) {
            let function = judge.function(face.constraint).ok_or(Halt::Failed)?;
            let dual = &mut candidate.duals[face.constraint];
            let mut atoms =
                if let Dual::Atoms(atoms) = dual { face.atoms(atoms) } else { Vec::new() };
            let z = if let Dual::Vector(z) = equalities { z } else { Vec::new() };
            atoms.extend(face.multipliers(&z, &atoms, function.order())?);
            // A real constraint has the same value at the mirror image of an atom.
            let band = function.intervals();
            let is_outside = |omega: f64| band.iter().all(|own| omega < own.0 || own.1 < omega);
            for (omega, u) in atoms.iter_mut().filter(|own| is_outside(own.0)) {
                *omega = -*omega;
                u.iter_mut().for_each(|entry| *entry = entry.conj());
            }
            let directions = WideMat::from_fn(function.order(), atoms.len(), |j, k| atoms[k].1[j]);
            *dual = Dual::Atoms(Atoms {
                frequencies: atoms.iter().map(|own| own.0).collect(),
                directions,
            });
        }
        let primals = candidate.ray.iter_mut().chain([&mut candidate.point]);
        primals.for_each(|primal| primal.witnesses.truncate(count));
        Ok(())
    }
}

impl Face {
    /// Those of the weighted constraint. One at infinity is half at each end of the tail, where H cancels.
    fn atoms(&self, atoms: &Atoms) -> Vec<(f64, Vec<c64>)> {
        let (u, mut found) = (atoms.directions.round(), Vec::new());
        for (k, &omega) in atoms.frequencies.iter().enumerate() {
            let places =
                if omega.abs() < self.tail { vec![omega] } else { vec![-self.tail, self.tail] };
            let share = (places.len() as f64).sqrt().recip();
            for omega in places {
                let mut own = Vec::from_iter(u.col(k).iter().map(|entry| entry * share));
                self.inputs.iter().for_each(|&a| own[a] *= c64::new(-self.tail / TAIL, omega));
                found.push((omega, own));
            }
        }
        found
    }

    /// Atoms that pair with the function as the multipliers z do with H, but for a share `1/TAIL²`. They
    /// also take back the `ω·wᴴ·H·w` that each of the other `atoms` has gained.
    fn multipliers(
        &self,
        z: &[Wide],
        atoms: &[(f64, Vec<c64>)],
        order: usize,
    ) -> Step<Vec<(f64, Vec<c64>)>> {
        let (mut y, far) =
            (Mat::<c64>::zeros(self.inputs.len(), self.inputs.len()), TAIL * self.tail);
        for (row, &(a, b, imaginary)) in self.entries.iter().enumerate() {
            let phase = if imaginary { c64::I } else { c64::ONE };
            let gain = |(omega, u): &(f64, Vec<c64>)| {
                let entry = phase.inner(u[self.inputs[a]] * u[self.inputs[b]].conj());
                entry * if a == b { 1.0 } else { 2.0 } * omega
                    / omega.hypot(self.tail / TAIL).powi(2)
            };
            let gained: f64 = atoms.iter().filter(|own| own.0.abs() < self.tail).map(gain).sum();
            let half = phase * (0.5 * (z.get(row).map_or(0.0, |z| z.hi) - gained));
            y[(a, b)] += half;
            y[(b, a)] += half.conj();
        }
        let (masses, vectors) = dense::hermitian_eigen(y.as_ref(), Par::Seq)?;
        let atom = |(k, mass): (usize, &f64)| {
            let (mut u, length) = (vec![c64::ZERO; order], (far * mass.abs()).sqrt());
            self.inputs.iter().enumerate().for_each(|(at, &a)| u[a] = vectors[(at, k)] * length);
            (far.copysign(*mass), u)
        };
        Ok(masses.iter().enumerate().filter(|own| *own.1 != 0.0).map(atom).collect())
    }
}

/// The constraint in terms of w, and the H of each matrix, without the entries that rounding explains.
fn weigh(kyp: &Kyp, inputs: &[usize], sigma: f64, job: Job<'_>) -> Step<(Kyp, Vec<Mat<c64>>)> {
    let (n, size, k, par) = (kyp.dynamics.states(), kyp.multiplier.size(), inputs.len(), job.par);
    let is_sparse = |matrix: &Matrix| matches!(matrix.storage(), Storage::Sparse(_));
    let bytes = |own: &Matrix| {
        if is_sparse(own) { 32 * (own.stored() + 2 * k * size) } else { 16 * size * size }
    };
    job.reserve(kyp.multiplier.matrices().map(|own| bytes(own) as f64).sum())?;
    let [mut flow, _] = kyp.dynamics.pencil::<c64>();
    if let Some(e) = &kyp.dynamics.e {
        flow =
            product(&dense::equilibrated_inverse(e.to_mat::<c64>().as_ref(), par)?.0, &flow, par);
    }
    let (a, mut b) = (Matrix::from_mat(flow.subcols(0, n))?, flow.subcols(n, size - n).to_owned());
    let b2 = dense::select_columns(b.as_ref(), inputs);
    let moved = product(flow.subcols(0, n), &b2, par);
    for (at, &a) in inputs.iter().enumerate() {
        (0..n).for_each(|i| b[(i, a)] = moved[(i, at)] - b2[(i, at)] * sigma);
    }
    (0..n).for_each(|i| flow[(i, i)] += sigma);
    // `[B₂; 0]`, and beside it the unit vectors of the inputs.
    let sides = Mat::from_fn(size, 2 * k, |i, j| match j < k {
        true if i < n => b2[(i, j)],
        _ => f64::from(j >= k && i == n + inputs[j - k]).into(),
    });
    let place = |i: usize| inputs.iter().position(|&a| n + a == i);
    let (mut matrices, mut skews) = (Vec::new(), Vec::new());
    for matrix in kyp.multiplier.matrices() {
        job.proceed()?;
        let image = matrix.times(&sides, par);
        let coupling = image.submatrix(0, k, n, k);
        let mut columns = image.subcols(0, k).to_owned();
        dense::add_scaled(&mut columns, -1.0, &product(adjoint(&flow), coupling, par));
        let mut corner = product(adjoint(&b2), image.submatrix(0, 0, n, k), par);
        dense::add_scaled(&mut corner, -2.0, &product(adjoint(coupling), &moved, par));
        dense::hermitian_part(corner.as_mut());
        let own = |i: usize, j: usize| match (place(i), place(j)) {
            (Some(a), Some(b)) => Some(corner[(a, b)]),
            (None, Some(b)) => Some(columns[(i, b)]),
            (Some(a), None) => Some(columns[(j, a)].conj()),
            (None, None) => None,
        };
        matrices.push(if is_sparse(matrix) {
            let new = inputs.iter().flat_map(|&a| (0..size).map(move |i| (i, n + a)));
            let new = new.flat_map(|(i, j)| {
                [(i, j), (j, i)].into_iter().take(1 + usize::from(place(i).is_none()))
            });
            let kept = matrix.nonzeros().into_iter().filter(|&(i, j, _)| own(i, j).is_none());
            Matrix::sparse(
                size,
                size,
                kept.chain(new.filter_map(|(i, j)| Some((i, j, own(i, j)?)))),
            )?
        } else {
            let whole = matrix.to_mat::<c64>();
            Matrix::from_fn(size, size, |i, j| own(i, j).unwrap_or(whole[(i, j)]))?
        });

        let markov = product(adjoint(coupling), &b2, par);
        let terms = product(adjoint(&dense::moduli(coupling)), &dense::moduli(b2.as_ref()), par);
        skews.push(Mat::from_fn(k, k, |a, b| {
            let skew = (markov[(a, b)] - markov[(b, a)].conj()) * -c64::I;
            skew * f64::from(skew.modulus() > NEARBY * (terms[(a, b)] + terms[(b, a)]))
        }));
    }
    let terms = kyp.multiplier.support().into_iter().zip(matrices.split_off(1));
    let multiplier = Affine::indexed(matrices.remove(0), terms);
    let weighted = Kyp::continuous(a, Matrix::from_mat(b.as_ref())?, multiplier)?;
    Ok((weighted.on(kyp.band), skews))
}
