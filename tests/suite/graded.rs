//! Constants that are larger by many orders than those which decide the answer, or smaller.

use crate::support::*;

const HUGE: [f64; 4] = [1e6, 1e9, 1e12, 1e14];

/// `lo ≤ x_0 ≤ hi`, as linear rows and as a diagonal LMI.
fn bounds(lo: f64, hi: f64) -> [Constraint; 2] {
    let diagonal = |a: f64, b: f64| matrix(&[[a, 0.0], [0.0, b]]);
    let lmi = Lmi::new(Affine::new(diagonal(-lo, hi), vec![diagonal(1.0, -1.0)]));
    [Linear::at_most(matrix(&[[-1.0], [1.0]]), vec![-lo, hi]).unwrap().into(), lmi.unwrap().into()]
}

fn problem(cost: f64, constraints: &[&Constraint]) -> Problem {
    let mut problem = Problem::minimize([cost]);
    for &constraint in constraints {
        problem.add(constraint.clone()).unwrap();
    }
    problem
}

#[test]
fn a_huge_bound_does_not_blur_a_small_optimum() {
    check_each(HUGE, |&huge| {
        for lo in [-3.0, 0.0, 2.0] {
            for constraint in bounds(lo, huge) {
                assert_small(optimum(&problem(1.0, &[&constraint])).objective() - lo, 1e-6);
            }
        }
    });
}

#[test]
fn a_huge_bound_that_binds_is_no_ray() {
    check_each(HUGE, |&huge| {
        let [_, near] = bounds(1.0, 1e3 * huge);
        for constraint in bounds(1.0, huge) {
            assert_close(optimum(&problem(-1.0, &[&constraint])).objective(), -huge, 1e-7);
            assert_close(optimum(&problem(-1.0, &[&constraint, &near])).objective(), -huge, 1e-7);
        }
    });
}

#[test]
fn a_huge_bound_hides_no_conflict() {
    check_each(HUGE, |&huge| {
        for (above, below) in bounds(1.0, huge).iter().zip(&bounds(-huge, 0.99)) {
            for cost in [0.0, 1.0] {
                assert_eq!(solve(&problem(cost, &[above, below])).status(), Status::Infeasible);
            }
        }
    });
}

#[test]
fn a_long_face_of_optima_keeps_the_digits_of_its_objective() {
    check_each(HUGE, |&huge| {
        let mut problem = Problem::minimize([0.3, 0.7]);
        let g = matrix(&[[-0.3, -0.7], [1.0, 0.0], [-1.0, 0.0]]);
        problem.add(Linear::at_most(g, vec![-0.1, huge, 0.2 * huge]).unwrap()).unwrap();
        assert_close(optimum(&problem).objective(), 0.1, 1e-6);
    });
}

#[test]
fn a_check_sees_a_violation_beside_a_huge_bound() {
    check_each(HUGE, |&huge| {
        for constraint in bounds(1.0, huge) {
            let problem = problem(1.0, &[&constraint]);
            let holds = |x: f64| problem.verify(&[x], &Settings::default()).unwrap().feasible;
            assert!(holds(1.0) && !holds(0.999));
        }
    });
}

#[test]
fn a_tiny_margin_does_not_hide_a_variable() {
    check_each(HUGE, |&huge| {
        // The point of the disc of radius 5 around (10, 10) that is furthest along (3, 4), in odd units.
        let mut problem = Problem::minimize([-3e-6, -4e6]);
        let g = matrix(&[[0.0, 0.0], [1e-6, 0.0], [0.0, 1e6]]);
        problem.add(Linear::second_order_cone(g, vec![5.0, 10.0, 10.0]).unwrap()).unwrap();
        let margins = vec![-1e6 / huge, -1e-6 / huge];
        problem
            .add(Linear::at_most(matrix(&[[-1.0, 0.0], [0.0, -1.0]]), margins).unwrap())
            .unwrap();
        assert_close(optimum(&problem).objective(), -95.0, 1e-7);
    });
}

#[test]
fn a_variable_leaves_its_tiny_margin_for_a_bound() {
    check_each(HUGE, |&huge| {
        let mut problem = Problem::minimize([1.0, -1.0]);
        let g = matrix(&[[-1.0, 0.0], [0.0, -1.0], [0.0, 1.0]]);
        problem.add(Linear::at_most(g, vec![-3.0, -1.0 / huge, 1.0]).unwrap()).unwrap();
        assert_close(optimum(&problem).objective(), 2.0, 1e-7);
    });
}

#[test]
fn a_variable_leaves_its_tiny_margin_after_a_blocked_ray() {
    let mut problem = Problem::minimize([0.7, -1.0]);
    let g = matrix(&[[-1.0, 0.0], [0.0, -1.0], [1.0, 0.0], [0.0, 1.0]]);
    problem.add(Linear::at_most(g, vec![2e11, 2e4, -3e-11, 1.6e11]).unwrap()).unwrap();
    assert_close(optimum(&problem).objective(), -3e11, 1e-7);
}

#[test]
fn a_distant_point_hides_no_conflict() {
    // Along (0.6, 0.8) the constant is −1 and both terms vanish, but the first grows across it.
    let turned = |along: f64, mixed: f64, across: f64| {
        let turn = Dense::real(&[[0.6, 0.8], [-0.8, 0.6]]);
        Dense::real(&[[along, mixed], [mixed, across]]).congruence(&turn).hermitian_part().matrix()
    };
    check_each([1e6, 1e8, 1e10, 1e12], |&far| {
        let mut problem = Problem::minimize([1.0 / far, 1.0]);
        let terms = vec![turned(0.0, 0.0, 1.0), turned(0.0, 1.0, 0.0)];
        problem.add(Lmi::new(Affine::new(turned(-1.0, 0.3, 1.0), terms)).unwrap()).unwrap();
        let g = matrix(&[[-1.0, 0.0], [0.0, -1.0]]);
        problem.add(Linear::at_most(g, vec![-far, -1.0]).unwrap()).unwrap();
        assert_eq!(solve(&problem).status(), Status::Infeasible);
    });
}

#[test]
fn an_optimum_at_zero_is_exact_beside_a_huge_bound() {
    check_each(HUGE, |&huge| {
        let mut problem = Problem::minimize([0.3, 0.7]);
        let g = matrix(&[[-0.3, -0.7], [1.0, 0.0], [-1.0, 0.0]]);
        problem.add(Linear::at_most(g, vec![0.0, huge, 0.2 * huge]).unwrap()).unwrap();
        assert_eq!(optimum(&problem).objective(), 0.0);
    });
}

#[test]
fn a_tiny_margin_does_not_make_a_large_gain_infeasible() {
    let diagonal = |a: f64, b: f64| matrix(&[[a, 0.0], [0.0, b]]);
    check_each(HUGE, |&huge| {
        for decay in [1.0, 1e-2, 1e-4] {
            // x₁ − x₀/|jω + decay|² ≥ margin, with x₀ ≥ 1.
            let terms = vec![diagonal(-1.0, 0.0), diagonal(0.0, 1.0)];
            let multiplier = Affine::new(diagonal(0.0, -1.0 / huge), terms);
            let kyp = Kyp::continuous(matrix(&[[-decay]]), matrix(&[[1.0]]), multiplier);
            let mut problem = Problem::minimize([0.0, 1.0]);
            problem.add(kyp.unwrap()).unwrap();
            problem.add(Linear::at_most(matrix(&[[-1.0, 0.0]]), vec![-1.0]).unwrap()).unwrap();
            assert_close(optimum(&problem).objective(), decay.powi(-2) + 1.0 / huge, 1e-6);
        }
    });
}

#[test]
fn a_distant_point_on_a_face_is_not_refuted() {
    // x₀ = x₁ by two inequalities, which rounding could set apart far away. There x₀ ≥ far, though its size is 1.
    check_each([1e5, 1e7, 1e9], |&far| {
        let g = matrix(&[[1.0, -1.0], [-1.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [-1.0 / far, 0.0]]);
        let rows = Linear::at_most(g, vec![0.0, 0.0, -1.0, -1.0, -1.0]).unwrap();
        assert_close(optimum(&constrained(&[0.0, 1.0], [rows.into()])).objective(), far, 1e-7);
    });
}
