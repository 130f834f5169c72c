//! The independent check accepts optima and rejects what lies just beyond them.

use crate::support::*;

fn verify(problem: &Problem, x: &[f64]) -> Verification {
    let found = problem.verify(x, &Settings::default()).unwrap();
    assert_eq!(found.status, Status::Optimal);
    found
}

#[test]
fn optima_are_accepted_and_cheaper_points_are_rejected() {
    let bands = [Band::ALL, band(0.3, 2.8), Band::outside(-0.5, 0.9).unwrap()];
    let recipes = family(&[1, 3]).into_iter().flat_map(|recipe| bands.map(|band| recipe.on(band)));
    check_each(recipes, |recipe| {
        let instance = recipe.build();
        let (problem, id) = instance.problem();
        let x = optimum(&problem).x().to_vec();
        assert!(verify(&problem, &x).feasible);

        let cheaper =
            Vec::from_iter(x.iter().zip(&instance.cost).map(|(x, c)| x - 2e-3 * c.signum()));
        let found = verify(&problem, &cheaper);
        assert_eq!((found.feasible, found.constraint), (false, Some(id)));
        let v = instance.response(found.frequency.unwrap());
        assert!(instance.multiplier(&cheaper).congruence(&v).lowest() < 0.0);
    });
}

#[test]
fn a_violation_too_narrow_for_a_grid_is_found() {
    let (problem, _) = Instance::resonator(1e-6).problem();
    assert!(verify(&problem, &[1.001e12]).feasible);
    let found = verify(&problem, &[0.999e12]);
    assert!(!found.feasible);
    assert_close(found.frequency.unwrap(), 1.0, 1e-6);
}

#[test]
fn a_slow_pole_does_not_hide_a_violation_far_from_it() {
    // The function is 1/(ω² + pole²) − 1 + x, so x must be at least one.
    for pole in [1e-3, 1e-5, 1e-9] {
        let terms = vec![matrix(&[[0.0, 0.0], [0.0, 1.0]])];
        let multiplier = Affine::new(matrix(&[[1.0, 0.0], [0.0, -1.0]]), terms);
        let mut problem = Problem::minimize([1.0]);
        let kyp = Kyp::continuous(matrix(&[[-pole]]), matrix(&[[1.0]]), multiplier);
        problem.add(kyp.unwrap()).unwrap();
        assert!(verify(&problem, &[1.0]).feasible);
        let found = verify(&problem, &[0.999]);
        assert!(!found.feasible && found.frequency.unwrap() > 30.0, "{found:?}");
        // The terms add up to two, and the floor to a little more.
        assert!((4e-4..=5e-4).contains(&found.worst_violation), "{found:?}");
    }
}

#[test]
fn a_violation_off_the_band_does_not_count() {
    let gain = Instance::resonator(0.2);
    assert!(!verify(&gain.problem().0, &[1.0]).feasible);
    assert_eq!(verify(&gain.on(band(2.0, INF)).problem().0, &[1.0]).worst_violation, 0.0);
}

#[test]
fn the_violated_conic_constraint_is_named() {
    let row = |i: usize, rows: usize| Matrix::sparse(rows, 4, [(rows - 1, i, 1.0)]).unwrap();
    let lmi = Affine::indexed(Matrix::identity(2), [(3, matrix(&[[0.0, 1.0], [1.0, 0.0]]))]);
    let mut problem = Problem::minimize([0.0; 4]);
    let ids = [
        problem.add(Linear::at_most(row(0, 1), vec![1.0]).unwrap()),
        problem.add(Linear::equal(row(1, 1), vec![1.0]).unwrap()),
        problem.add(Linear::second_order_cone(row(2, 2), vec![1.0, 0.0]).unwrap()),
        problem.add(Lmi::new(lmi).unwrap()),
    ];
    assert!(verify(&problem, &[1.0; 4]).feasible);
    for (i, id) in ids.into_iter().enumerate() {
        let mut x = [1.0; 4];
        x[i] = 1.001;
        let found = verify(&problem, &x);
        assert_eq!((found.feasible, found.constraint), (false, Some(id.unwrap())));
    }
}

#[test]
fn the_sign_of_p_is_part_of_feasibility() {
    let gain = Instance::resonator(-0.2);
    check_each([(Sign::Positive, true), (Sign::Negative, false)], |&(sign, feasible)| {
        let (problem, _) = gain.problem_with(gain.kyp().with_p_sign(sign));
        assert_eq!(verify(&problem, &[30.0]).feasible, feasible);
    });
}
