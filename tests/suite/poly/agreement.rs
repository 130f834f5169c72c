//! The two engines against the KYP form of the same polynomial, and the check against both.

use super::support::*;

#[test]
fn both_engines_agree_with_the_kyp_form_in_every_domain() {
    check_each(Case::all(), |case| {
        let expected = optimum(&case.as_kyp()).objective();
        for engine in ENGINES {
            assert_close(solved(&case.as_polynomial(), engine).objective(), expected, 1e-7);
        }
    });
}

#[test]
fn the_check_accepts_an_optimum_and_refuses_a_step_beyond_it() {
    check_each(Case::all(), |case| {
        let (problem, settings) = (case.as_polynomial(), Settings::default());
        let solution = optimum(&problem);
        assert!(problem.verify(solution.x(), &settings).unwrap().feasible);
        let beyond = Vec::from_iter(solution.x().iter().map(|x| 1.001 * x));
        let verdict = problem.verify(&beyond, &settings).unwrap();
        assert!(!verdict.feasible && verdict.status == Status::Optimal);
        if let Some(omega) = verdict.frequency.filter(|omega| omega.is_finite()) {
            assert!(case.at(&beyond, omega).lowest() < 0.0);
        }
    });
}

#[test]
fn the_check_finds_a_narrow_dip_beside_a_near_miss() {
    // diag((ω − 0.3)², (ω − 0.31)² − 1e-5)
    let diagonal = |a: f64, b: f64| matrix(&[[a, 0.0], [0.0, b]]);
    let constant = vec![diagonal(0.09, 0.0961 - 1e-5), diagonal(-0.6, -0.62), diagonal(1.0, 1.0)];
    let problem = largest(Polynomial::new(Domain::Real, constant, vec![vec![]]).unwrap());
    let verdict = problem.verify(&[0.0], &Settings::default()).unwrap();
    assert!(!verdict.feasible);
    assert_close(verdict.frequency.unwrap(), 0.31, 1e-3);
}
