//! What the tests share.

use kyplet::poly::{Domain, Polynomial};
use kyplet::{Band, Matrix, Problem, Settings, Solution, Status, c64};

pub const INF: f64 = f64::INFINITY;

pub fn band(lo: f64, hi: f64) -> Band {
    Band::new(lo, hi).unwrap()
}

/// The constraint `p − x ≥ 0`.
pub fn above<T: Into<c64> + Copy>(domain: Domain, p: &[T]) -> Polynomial {
    let entry = |k: usize, i| if i == 0 { p[k].into() } else { c64::from(-f64::from(k == 0)) };
    Polynomial::scalar(domain, Matrix::from_fn(p.len(), 2, entry).unwrap()).unwrap()
}

/// Maximises the one variable.
pub fn largest(constraint: impl Into<kyplet::Constraint>) -> Problem {
    let mut problem = Problem::minimize([-1.0]);
    problem.add(constraint).unwrap();
    problem
}

#[track_caller]
pub fn solved(problem: &Problem, settings: &Settings) -> Solution {
    let solution = problem.solve(settings).unwrap();
    assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.warnings());
    solution
}

#[track_caller]
pub fn minimum(constraint: impl Into<kyplet::Constraint>) -> f64 {
    solved(&largest(constraint), &Settings::default()).x()[0]
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let error = (found - expected).abs() / expected.abs().max(1.0);
    assert!(error <= tolerance, "found {found}, expected {expected}");
}
