//! Fixed atoms for any pencil of full row rank, in O(n³m³).
//!
//! In coordinates in which G has m zero columns, `λ·G − F` is the controllability pencil of a model
//! (Chao and Vandenberghe, section 2.4), and its atoms are the samples of a KYP constraint.

use crate::base::job::{Job, Step};
use crate::form::cones::{self, Samples};
use crate::form::span;
use crate::problem::atoms::set::{AtomSet, null_space};
use crate::{Band, Error, Time};
use faer::{Accum, Mat, Par, c64};
use kyplet_linalg::Random;
use kyplet_linalg::dense::{self, Qr, Svd, adjoint, product};
use kyplet_sampling::{Model, Plan, Realization};
use std::f64::consts::TAU;

/// A value of ω at which a pencil is not expected to lose rank.
const ORDINARY: f64 = 0.739_085;

pub(crate) fn sample(set: &AtomSet, band: Band, job: Job<'_>) -> Step<Vec<Samples>> {
    let (p, par, curve) = (set.f.rows(), job.par, set.curve);
    let g = set.g.to_mat::<c64>();
    let (f, step) = (set.f.to_mat::<c64>(), curve.step.inv());
    let f = dense::combine(step, f.as_ref(), -curve.origin * step, g.as_ref());
    let mut coordinates = coordinates(set, &g, par)?;
    if curve.time == Time::Continuous {
        spread_integrators(&product(&f, &coordinates, par), &mut coordinates, par);
    }
    let (states, inputs) = coordinates.split_at_col(p);
    let (mut f, e) = (product(&f, &coordinates, par), product(&g, states, par));
    let diagonal = (0..p).all(|j| (0..p).all(|i| (e[(i, j)] == c64::ZERO) == (i != j)));
    if diagonal {
        f = Mat::from_fn(p, f.ncols(), |i, j| f[(i, j)] / e[(i, i)]);
    }
    let model = Model {
        discrete: curve.time == Time::Discrete,
        a: f.get(.., ..p).to_owned(),
        b: f.get(.., p..).to_owned(),
        e: (!diagonal).then_some(e),
        outputs: Some((states.to_owned(), inputs.to_owned())),
    };
    let stop = &|| job.stop_reason().is_some();
    let plan = Plan { span: span(band, curve.time), real: false, lift: false, par, stop };
    let mut model = Realization::new(model, par, stop)?;
    // The samples mix the inputs, so each must weigh about as much as the others.
    let (costs, m) = (set.costs(&model.probes(plan.span, par), par), model.inputs());
    let size = |input: usize| dense::median(costs.iter().copied().skip(input).step_by(m));
    if (0..m).all(|input| size(input).is_normal()) {
        model.scale_inputs(&Vec::from_iter(
            (0..m).map(|k| 1.0 / dense::power_of_two(size(k).sqrt())),
        ));
    }
    Ok(cones::sample(model, plan)?)
}

/// A chain of integrators, such as the powers' pencil, has every pole at zero, and so no scale for
/// its samples. Feedback, which only shears the coordinates, spreads the poles about the unit circle.
fn spread_integrators(model: &Mat<c64>, coordinates: &mut Mat<c64>, par: Par) {
    let (p, n) = model.shape();
    if (0..p).all(|j| (j..p).all(|i| model[(i, j)] == c64::ZERO)) {
        let mut random = Random::new(0);
        let gain = Mat::from_fn(n - p, p, |k, _| match model.col(p + k).norm_max() {
            0.0 => c64::ZERO,
            size => c64::cis(TAU * random.uniform()) / size,
        });
        let (states, inputs) = coordinates.split_at_col_mut(p);
        dense::multiply(states, Accum::Add, inputs.as_ref(), &gain, 1.0, par);
    }
}

/// A unitary matrix whose last n − p columns G maps to zero, and whose others make a regular pencil.
fn coordinates(set: &AtomSet, g: &Mat<c64>, par: Par) -> Step<Mat<c64>> {
    let (p, n) = g.shape();
    let (mut used, unused): (Vec<usize>, Vec<usize>) =
        (0..n).partition(|&j| g.col(j).norm_max() > 0.0);
    let null = null_space(g, par);
    if used.len() == p && null.ncols() == unused.len() && p < n {
        used.extend(unused);
        return Ok(dense::select_columns(Mat::<c64>::identity(n, n).as_ref(), &used));
    }
    let atoms = set.basis_at(ORDINARY, par);
    if p >= n || atoms.ncols() != n - p {
        let cause = "the pencil λG − F must have independent rows, and fewer rows than columns; \
                     remove any equation that repeats others";
        return Err(Error::invalid("F", cause).into());
    }
    // The inputs are the directions of G's null space in which the atoms are strongest.
    let strongest = Svd::new(product(adjoint(&null), &atoms, par).as_ref(), par)?.u;
    let q = Qr::new(product(&null, &strongest, par), par).q(par);
    Ok(dense::beside(&[q.get(.., n - p..), q.get(.., ..n - p)]))
}
