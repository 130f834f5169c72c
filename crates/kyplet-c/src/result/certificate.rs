//! What a solve gives for each constraint. It is computed when asked for.

use super::{Solved, kyplet_result};
use crate::arguments::{create, required};
use crate::error::*;
use crate::matrix::kyplet_matrix;
use kyplet::{ConstraintId, Matrix, Solution};

fn recover(
    result: Option<&kyplet_result>,
    index: usize,
    what: fn(&Solution, ConstraintId) -> kyplet::Result<Option<Matrix>>,
) -> Outcome<kyplet_matrix> {
    let Some(Solved { solution, constraints, options }) = &required("result", result)?.solved
    else {
        let cause = "is not from kyplet_solve, so it has no constraints";
        return Err(Failure::new(KYPLET_ERROR_UNAVAILABLE, "result", cause));
    };
    let Some(&id) = constraints.get(index) else {
        let cause = format!("is {index}, but there are {}, counted from 0", constraints.len());
        return Err(Failure::new(KYPLET_ERROR_SIZE, "constraint", cause));
    };
    let no_band = || Failure::new(KYPLET_ERROR_UNAVAILABLE, "constraint", "has no band, so no Q");
    options.run(|_| what(solution, id))?.map(kyplet_matrix).ok_or_else(no_band)
}

/// The dual Z of the constraint with this number: a Hermitian matrix, a column for a linear
/// constraint, or a polynomial's moments one above another.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_result_dual(
    result: Option<&kyplet_result>,
    constraint: usize,
    out: Option<&mut *mut kyplet_matrix>,
) -> kyplet_code {
    create(out, || recover(result, constraint, |solution, id| solution.dual(id).map(Some)))
}

/// The P of a KYP constraint, in the caller's coordinates and checked against its inequality.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_result_lyapunov_matrix(
    result: Option<&kyplet_result>,
    constraint: usize,
    out: Option<&mut *mut kyplet_matrix>,
) -> kyplet_code {
    create(out, || recover(result, constraint, |solved, id| solved.lyapunov_matrix(id).map(Some)))
}

/// The Q that goes with that P, if the constraint has a band.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_result_band_matrix(
    result: Option<&kyplet_result>,
    constraint: usize,
    out: Option<&mut *mut kyplet_matrix>,
) -> kyplet_code {
    create(out, || recover(result, constraint, Solution::band_matrix))
}
