//! Certificates that are made slightly wrong.

use super::*;

pub type Fault = fn(&mut Certificate);

pub fn scale_array(certificate: &mut Certificate, name: &str, factor: f64) {
    let own = certificate.matrices.get_mut(name).unwrap();
    *own = (Dense::of(own) * factor).matrix();
}

pub fn constrained(cost: &[f64], constraints: impl IntoIterator<Item = Constraint>) -> Problem {
    let mut problem = Problem::minimize(cost);
    for constraint in constraints {
        problem.add(constraint).unwrap();
    }
    problem
}

/// The solve ends in `status`, its certificate proves that, and after any of the faults it does not.
#[track_caller]
pub fn assert_proven(problem: &Problem, status: Status, faults: &[Fault]) -> Solution {
    let solution = solve(problem);
    assert_eq!(solution.status(), status, "{:?}", solution.warnings());
    let check = |own: &Certificate| problem.verify_certificate(own, &Settings::default()).unwrap();
    let found = check(&solution.certificate().unwrap());
    assert_eq!(found.proven, Some(true), "{:?}", found.warnings);
    for (number, fault) in faults.iter().enumerate() {
        let mut certificate = solution.certificate().unwrap();
        fault(&mut certificate);
        assert_eq!(check(&certificate).proven, Some(false), "fault {number}");
    }
    solution
}
