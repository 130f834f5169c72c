//! What the topics share: small matrices, random problems, the textbook LMI and assertions.

mod dense;
mod faults;
mod instance;
mod textbook;

pub use dense::Dense;
pub use faults::*;
pub use instance::{Instance, Recipe, family};
pub use kyplet::Time::{Continuous, Discrete};
pub use kyplet::control::Representation::{Immittance, Scattering};
pub use kyplet::*;
pub use kyplet_linalg::Random;
pub use textbook::{Textbook, hermitian_basis};

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub const INF: f64 = f64::INFINITY;

pub fn matrix<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_rows(rows).unwrap()
}

pub fn band(lo: f64, hi: f64) -> Band {
    Band::new(lo, hi).unwrap()
}

/// The point of the axis or the circle at a frequency.
pub fn point(time: Time, omega: f64) -> c64 {
    if time == Continuous { c64::new(0.0, omega) } else { c64::cis(omega) }
}

/// The model's transfer function at a frequency in rad/s, by plain elimination.
pub fn response(model: &StateSpace, omega: f64) -> Dense {
    let lambda = model.dt().map_or(point(Continuous, omega), |dt| point(Discrete, omega * dt));
    let [a, b, c, d] = [model.a(), model.b(), model.c(), model.d()].map(Dense::of);
    let e = model.e().map_or_else(|| Dense::identity(a.rows()), Dense::of);
    c * &(e * lambda - &a).solve(&b) + &d
}

pub fn solve(problem: &Problem) -> Solution {
    problem.solve(&Settings::default()).unwrap()
}

#[track_caller]
pub fn optimum(problem: &Problem) -> Solution {
    let solution = solve(problem);
    assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.warnings());
    solution
}

/// Checks a relative error. Infinities must match exactly.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let close = expected.is_finite() && (found - expected).abs() <= tolerance * expected.abs();
    assert!(close || found == expected, "{found:e} is not {expected:e} to {tolerance:e}");
}

#[track_caller]
pub fn assert_small(value: f64, bound: f64) {
    assert!(value.abs() <= bound, "|{value:e}| exceeds {bound:e}");
}

#[track_caller]
pub fn assert_semidefinite(matrix: &Dense, slack: f64) {
    let lowest = matrix.lowest();
    assert!(lowest >= -slack, "the eigenvalue {lowest:e} is below −{slack:e}");
}

/// Runs `check` on every case, then fails with the list of those that did not pass.
#[track_caller]
pub fn check_each<T: Debug>(cases: impl IntoIterator<Item = T>, check: impl Fn(&T)) {
    let cases = Vec::from_iter(cases);
    assert!(!cases.is_empty());
    let fails = |case: &&T| catch_unwind(AssertUnwindSafe(|| check(case))).is_err();
    let failed = Vec::from_iter(cases.iter().filter(fails).map(|case| format!("{case:?}")));
    assert!(
        failed.is_empty(),
        "{} of {} failed:\n{}",
        failed.len(),
        cases.len(),
        failed.join("\n")
    );
}
