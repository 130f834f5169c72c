//! The statuses, whose numbers are fixed here and not by the order of the Rust enum.

use kyplet::Status;
use std::ffi::{CStr, c_char};

/// What a job found. The first three are proven answers; with the others comes the best iterate.
pub type kyplet_status = i32;
/// Feasible and optimal within the tolerance.
pub const KYPLET_OPTIMAL: kyplet_status = 0;
/// No x is feasible; the duals are a certificate.
pub const KYPLET_INFEASIBLE: kyplet_status = 1;
/// x is a ray along which the cost falls without limit.
pub const KYPLET_UNBOUNDED: kyplet_status = 2;
/// Rounding ended the method short of the tolerance, or a check of the answer failed.
pub const KYPLET_INACCURATE: kyplet_status = 3;
/// The iterations ran out.
pub const KYPLET_ITERATION_LIMIT: kyplet_status = 4;
/// The time ran out.
pub const KYPLET_TIME_LIMIT: kyplet_status = 5;
/// The callback or the interrupt asked to stop.
pub const KYPLET_INTERRUPTED: kyplet_status = 6;
/// A factorisation broke down far from any answer.
pub const KYPLET_NUMERICAL_FAILURE: kyplet_status = 7;

const STATUSES: [(kyplet_status, Status, &CStr); 8] = [
    (KYPLET_OPTIMAL, Status::Optimal, c"optimal"),
    (KYPLET_INFEASIBLE, Status::Infeasible, c"infeasible"),
    (KYPLET_UNBOUNDED, Status::Unbounded, c"unbounded"),
    (KYPLET_INACCURATE, Status::Inaccurate, c"inaccurate"),
    (KYPLET_ITERATION_LIMIT, Status::IterationLimit, c"iteration_limit"),
    (KYPLET_TIME_LIMIT, Status::TimeLimit, c"time_limit"),
    (KYPLET_INTERRUPTED, Status::Interrupted, c"interrupted"),
    (KYPLET_NUMERICAL_FAILURE, Status::NumericalFailure, c"numerical_failure"),
];

pub(super) fn status_number(status: Status) -> kyplet_status {
    STATUSES.iter().find(|row| row.1 == status).map_or(KYPLET_NUMERICAL_FAILURE, |row| row.0)
}

/// The name that the command line prints, such as "iteration_limit", or else "unknown".
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_status_name(status: kyplet_status) -> *const c_char {
    STATUSES.iter().find(|row| row.0 == status).map_or(c"unknown", |row| row.2).as_ptr()
}
