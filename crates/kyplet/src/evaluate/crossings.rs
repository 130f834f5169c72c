//! The frequencies at which a Popov function can be singular: the eigenvalues of its Hamiltonian
//! pencil. O(n³).
//!
//! With `G·v = s·F·v` on the axis, they are those of `[M, Gᴴ; G, 0] + s·[0, Fᴴ; −F, 0]`. A real
//! shift and an inverse make that a standard problem, whether or not E or the feedthrough is
//! singular. Eigenvalues off the axis are kept too: they mark where the function comes close.

use crate::Time;
use crate::base::job::Job;
use crate::base::state_space::Dynamics;
use faer::{Mat, c64};
use kyplet_linalg::{LinalgError, Scalar, dense, eigenvalues_until};

/// The real parts of the complex frequencies at which `Vᴴ·m·V` is singular. `scale` is a typical
/// frequency. There are none to find if it is singular everywhere.
pub(crate) fn crossings(
    dynamics: &Dynamics,
    m: &Mat<c64>,
    scale: f64,
    job: Job<'_>,
) -> Result<Vec<f64>, LinalgError> {
    let discrete = dynamics.time == Time::Discrete;
    let scale = if discrete { scale / 2.0 } else { scale };
    let real =
        dynamics.is_real() && m.col_iter().all(|column| column.iter().all(|entry| entry.im == 0.0));
    let zeros = if real {
        zeros::<f64>(dynamics, m, scale, job)
    } else {
        zeros::<c64>(dynamics, m, scale, job)
    }?;
    let frequency = |s: c64| if discrete { (1.0 + s).over(1.0 - s).arg() } else { s.im };
    Ok(zeros.into_iter().map(frequency).filter(|omega| omega.is_finite()).collect())
}

fn zeros<T: Scalar>(
    dynamics: &Dynamics,
    m: &Mat<c64>,
    scale: f64,
    job: Job<'_>,
) -> Result<Vec<c64>, LinalgError> {
    let [g, f] = dynamics.axis_pencil::<T>();
    let (n, size) = g.shape();
    if n == 0 {
        return Ok(Vec::new());
    }
    let assemble = |form: f64, g_weight: f64, f_weight: f64| {
        Mat::from_fn(size + n, size + n, |i, j| match (i.checked_sub(size), j.checked_sub(size)) {
            (None, None) => T::from_c64(m[(i, j)] * form),
            (None, Some(j)) => (g[(j, i)].times(g_weight) + f[(j, i)].times(f_weight)).conjugate(),
            (Some(i), None) => g[(i, j)].times(g_weight) - f[(i, j)].times(f_weight),
            _ => T::ZERO,
        })
    };
    let mut best: Option<(f64, Mat<T>, f64)> = None;
    for shift in [0.683 * scale, 1.91 * scale] {
        let Ok((inverse, condition)) =
            dense::equilibrated_inverse(assemble(1.0, 1.0, shift).as_ref(), job.par)
        else {
            continue;
        };
        if best.as_ref().is_none_or(|best| condition < best.2) {
            best = Some((shift, inverse, condition));
        }
        // Only a shift that has hit an eigenvalue is worth changing.
        if condition < 1e10 {
            break;
        }
    }
    let Some((shift, inverse, _)) = best else { return Ok(Vec::new()) };
    let values = eigenvalues_until(
        dense::product(&inverse, &assemble(0.0, 0.0, 1.0), job.par).as_ref(),
        job.par,
        &|| job.is_stopped(),
    )?;
    Ok(values.into_iter().map(|theta| shift - c64::ONE.over(theta)).collect())
}
