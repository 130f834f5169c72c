//! P and Q from Gram matrices in the basis of the whole axis. O(n³), for a model that is
//! controllable by a margin.
//!
//! For a band this is Liu and Vandenberghe's eq. 15, with a second Gram matrix under a weight that is
//! positive on the band. That form is too ill-conditioned to optimise over, but unlike the band's
//! own basis it maps back to the user's coordinates.

use super::nonnegative_first;
use crate::base::job::{Halt, Job, Step};
use crate::evaluate::{Inequality, psi, quadratic_forms};
use crate::form::LyapunovMap;
use crate::form::cones::Cones;
use crate::form::{Basis, System, Textbook, gram, sampled_bytes};
use crate::problem::Storage;
use crate::{Affine, Matrix};
use faer::{Mat, Par, c64};
use kyplet_ipm::Program;
use kyplet_ipm::dictionary::Atoms;
use kyplet_linalg::Scalar;
use kyplet_linalg::dense::{self, Qr, adjoint, conjugate_transpose, product};
use kyplet_sampling::Span;
use std::sync::Arc;

/// The price of the second Gram matrix's trace beside that of a violation. It picks a Q of modest
/// size from a set that is nearly unbounded.
const TRACE_PRICE: f64 = 1e-12;

/// The starting dual of the trace outweighs the negative weights of the samples by this factor.
const TRACE_ANCHOR: f64 = 1e5;

/// P from the Gram matrix of a basis that has a lift.
pub(super) fn storage(
    inequality: &Inequality<'_>,
    basis: &Basis,
    gram: &Mat<c64>,
    q: Option<&Mat<c64>>,
    par: Par,
) -> Option<Storage> {
    let lift = basis.pieces[0].lift.as_ref().filter(|lift| lift.nrows() == lift.ncols())?;
    let (inverse, _) = dense::equilibrated_inverse(lift.as_ref(), par).ok()?;
    let mut target = dense::congruence(gram.as_ref(), inverse.as_ref(), par);
    dense::add_scaled(&mut target, -1.0, &inequality.less_band(q, par));
    let p = LyapunovMap::new(&inequality.kyp.dynamics, par).ok()?.solve(&target, par).ok()?;
    Some(Storage { p, q: q.cloned() })
}

/// Finds the Gram matrices at the fixed x. Returns the P that goes with them, if any, and Q.
pub(super) fn solve(
    inequality: &Inequality<'_>,
    job: Job<'_>,
) -> Step<(Option<Storage>, Option<Mat<c64>>)> {
    let (kyp, par) = (inequality.kyp, job.par);
    let (n, m, real) = (kyp.dynamics.states(), kyp.dynamics.inputs(), !Textbook::is_complex(kyp));
    job.reserve(2.0 * sampled_bytes((n, m.max(2)), (real, true), 2, 2))?;
    let basis = Basis::new(
        System::new(&kyp.dynamics, job)?,
        Span::Whole,
        (real, true),
        |_| vec![1.0; m],
        job,
    )?;
    let piece = &basis.pieces[0];
    let mut forms = quadratic_forms(&inequality.helped()?, &piece.vectors, job)?;
    let count = forms.nrows();
    let mut program = Program { cost: vec![1.0], constraints: vec![nonnegative_first()] };
    let Some(psi) = psi(kyp.band, kyp.dynamics.time) else {
        program.constraints.push(gram(&piece.cones, &forms, vec![0], vec![1.0; count]));
        let grams = job.optimise(program).multipliers.remove(1).primal;
        return Ok((
            grams.first().and_then(|gram| storage(inequality, &basis, gram, None, par)),
            None,
        ));
    };

    // On the axis `(G − σF)·v` is a multiple of the state that vanishes nowhere, infinity included.
    let [g, f] = kyp.dynamics.axis_pencil::<c64>();
    let shift = if kyp.dynamics.time == crate::Time::Discrete { 1.0 } else { inequality.scale };
    let state = dense::combine(c64::ONE, g.as_ref(), (-shift).into(), f.as_ref());
    let lift =
        piece.lift.as_ref().filter(|lift| lift.nrows() == lift.ncols()).ok_or(Halt::Failed)?;
    let qr = Qr::new(conjugate_transpose(product(&state, lift, par).as_ref()), par);
    let mut band = Mat::zeros(n + m, n + m);
    inequality.add_term(&mut band, 1.0, psi, &Mat::identity(n, n), par);
    let band = quadratic_forms(
        &Affine::new(Matrix::from_mat(band.as_ref())?, Vec::new()),
        &piece.vectors,
        job,
    )?;
    let states = product(&state, &piece.vectors, par);
    let weights: Vec<f64> = (0..count)
        .map(|k| band[(k, 0)] / states.col(k).squared_norm_l2().max(f64::MIN_POSITIVE))
        .collect();
    let size = 2.0 * dense::largest(weights.iter().copied());
    let weights: Vec<f64> = weights.iter().map(|weight| weight / size).collect();

    let frame = qr.q(par).subcols(0, n).to_owned();
    let cones = match &piece.cones {
        Cones::Real(cones) => Cones::Real(with_second(&cones[0], &frame, &weights, par)),
        Cones::Complex(cones) => Cones::Complex(with_second(&cones[0], &frame, &weights, par)),
    };
    let typical = forms.col(1).norm_max();
    forms.resize_with(count + 1, 3, |k, i| if (k, i) == (count, 2) { typical } else { 0.0 });
    program.cost.push(TRACE_PRICE);
    program.constraints.push(gram(
        &cones,
        &forms,
        vec![0, 1],
        [vec![1.0; count], vec![TRACE_ANCHOR]].concat(),
    ));
    let grams = job.optimise(program).multipliers.remove(1).primal;
    let [first, second] = &grams[..] else { return Err(Halt::Failed) };
    let mut root = Mat::<c64>::identity(n, n);
    dense::substitute(adjoint(dense::upper(&qr.r())), root.as_mut(), par);
    let mut q =
        dense::map(dense::congruence(second.as_ref(), root.as_ref(), par).as_ref(), |entry| {
            entry / size
        });
    dense::hermitian_part(q.as_mut());
    Ok((storage(inequality, &basis, first, Some(&q), par), Some(q)))
}

/// The cone, and a second on the span of `frame` whose rows are weighted, with a last row for its
/// trace.
fn with_second<T: Scalar>(
    cone: &Arc<Atoms<T>>,
    frame: &Mat<c64>,
    weights: &[f64],
    par: Par,
) -> Vec<Arc<Atoms<T>>> {
    let n = frame.ncols();
    let atoms = product(adjoint(&dense::convert::<c64, T>(frame.as_ref())), cone.columns(), par);
    let owners =
        cone.owners()
            .iter()
            .map(|&(row, _)| (row, weights[row]))
            .chain(vec![(weights.len(), 1.0); n]);
    vec![
        cone.clone(),
        Arc::new(Atoms::new(
            dense::beside(&[atoms.as_ref(), Mat::identity(n, n).as_ref()]),
            owners.collect(),
        )),
    ]
}
