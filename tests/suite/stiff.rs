//! Constraints that bind far from a slow pole, where the function is smaller by many orders.

use crate::support::*;

fn diagonal(entries: &[f64]) -> Matrix {
    let size = entries.len();
    Matrix::sparse(size, size, entries.iter().enumerate().map(|(i, &v)| (i, i, v))).unwrap()
}

/// `|ξ|² − |u|² + x·|u|² ≥ 0`, where ξ is the sum of the inputs through a pole of this decay.
fn lag(time: Time, decay: f64, inputs: usize) -> Kyp {
    let a = matrix(&[[if time == Time::Discrete { 1.0 - decay } else { -decay }]]);
    let b = Matrix::from_fn(1, inputs, |_, _| 1.0).unwrap();
    let on = |state: f64, input: f64| diagonal(&[vec![state], vec![input; inputs]].concat());
    Kyp::new(time, a, b, Affine::new(on(1.0, -1.0), vec![on(0.0, 1.0)])).unwrap()
}

/// Each such constraint, with the least x that satisfies it.
fn lags() -> Vec<(Kyp, f64)> {
    let mut all = Vec::new();
    for decay in [1e-2, 1e-4, 1e-5, 1e-7] {
        all.push((lag(Time::Continuous, decay, 1), 1.0));
        all.push((
            lag(Time::Continuous, decay, 1).on(band(0.0, 2.0)),
            1.0 - 1.0 / (4.0 + decay * decay),
        ));
        all.push((lag(Time::Discrete, decay, 1), 1.0 - (2.0 - decay).powi(-2)));
        all.extend([Time::Continuous, Time::Discrete].map(|time| (lag(time, decay, 3), 1.0)));
    }
    all
}

fn minimize(cost: f64, constraints: impl IntoIterator<Item = Constraint>) -> Solution {
    let mut problem = Problem::minimize([cost]);
    for constraint in constraints {
        problem.add(constraint).unwrap();
    }
    solve(&problem)
}

#[test]
fn an_objective_far_below_the_resonance_is_not_taken_for_zero() {
    for (kyp, least) in lags() {
        let solution = minimize(1.0, [kyp.into()]);
        assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.warnings());
        assert_close(solution.objective(), least, 1e-6);
    }
}

#[test]
fn feasibility_is_decided_on_the_scale_of_the_binding_terms() {
    for (kyp, least) in lags() {
        for (factor, status) in [(1.001, Status::Optimal), (0.999, Status::Infeasible)] {
            let cap = Linear::at_most(matrix(&[[1.0]]), vec![factor * least]).unwrap();
            assert_eq!(minimize(0.0, [kyp.clone().into(), cap.into()]).status(), status);
        }
    }
}

#[test]
fn a_constraint_with_no_constant_holds_far_from_its_pole() {
    for decay in [1e-3, 1e-6] {
        // x₀·|ξ|² + x₁·|u|² ≥ 0 with x₀ = 1 needs x₁ ≥ 0, because ξ vanishes at infinity.
        let terms = vec![diagonal(&[1.0, 0.0]), diagonal(&[0.0, 1.0])];
        let cone = Affine::new(Matrix::zeros(2, 2), terms);
        let mut problem = Problem::minimize([1.0, 1.0]);
        problem.add(Kyp::continuous(matrix(&[[-decay]]), matrix(&[[1.0]]), cone).unwrap()).unwrap();
        problem.add(Linear::at_most(diagonal(&[-1.0, -1.0]), vec![-1.0, 1.0]).unwrap()).unwrap();
        assert_close(optimum(&problem).objective(), 1.0, 1e-6);
    }
}

#[test]
fn rounding_in_place_of_a_zero_feedthrough_sets_no_scale() {
    // The largest x with 2·Re 1/(jω + 1) ≥ x is zero.
    for direct in [0.0, 1e-17, -1e-17] {
        let function =
            Affine::new(matrix(&[[0.0, 1.0], [1.0, direct]]), vec![diagonal(&[0.0, -1.0])]);
        let kyp = Kyp::continuous(matrix(&[[-1.0]]), matrix(&[[1.0]]), function).unwrap();
        let solution = minimize(-1.0, [kyp.into()]);
        assert_eq!(solution.status(), Status::Optimal);
        assert_small(solution.objective(), 1e-9);
    }
}
