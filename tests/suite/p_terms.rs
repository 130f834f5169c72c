//! A cost or a sign on P. The greatest P with `M = diag(Q, R)` solves the Riccati equation of LQR.

use crate::support::*;

/// Minimises `sign·tr P` for the regulator with unit weights.
fn regulator(time: Time, a: Dense, b: Dense, sign: f64, p_sign: Option<Sign>) -> (f64, Dense) {
    let (n, m) = (b.rows(), b.cols());
    let instance = Instance::new(time, a, b, Dense::identity(n + m));
    let kyp = instance.kyp().with_p_cost((Dense::identity(n) * sign).matrix()).unwrap();
    let (problem, id) = instance.problem_with(p_sign.into_iter().fold(kyp, Kyp::with_p_sign));
    let solution = optimum(&problem);
    (solution.objective(), Dense::of(&solution.lyapunov_matrix(id).unwrap()))
}

fn scalar(value: f64) -> Dense {
    Dense::real(&[[value]])
}

#[test]
fn the_greatest_p_of_a_double_integrator_is_the_lqr_solution() {
    let (a, b) = (Dense::real(&[[0.0, 1.0], [0.0, 0.0]]), Dense::real(&[[0.0], [1.0]]));
    let ((cost, p), root) = (regulator(Continuous, a, b, -1.0, None), 3_f64.sqrt());
    assert_close(cost, -2.0 * root, 1e-7);
    assert_small((p - &Dense::real(&[[root, 1.0], [1.0, root]])).norm(), 1e-6);
}

#[test]
fn the_extreme_p_in_discrete_time_are_the_roots_of_the_riccati_equation() {
    check_each([-1.0, 1.0], |&sign| {
        let (cost, p) = regulator(Discrete, scalar(2.0), scalar(1.0), sign, None);
        let root = 2.0 - sign * 5_f64.sqrt();
        assert_close(cost, sign * root, 1e-7);
        assert_close(p[(0, 0)].re, root, 1e-6);
    });
}

#[test]
fn the_greatest_p_of_a_random_model_solves_the_riccati_equation() {
    check_each(family(&[2, 3]).into_iter().filter(|recipe| recipe.time == Continuous), |recipe| {
        let Instance { a, b, .. } = recipe.build();
        let (_, p) = regulator(Continuous, a.clone(), b.clone(), -1.0, None);
        let gain = b.adjoint() * &p;
        let residual = (&p * &a).hermitian_part() * 2.0 + &Dense::identity(a.rows())
            - &(gain.adjoint() * &gain);
        assert_small(residual.norm(), 1e-5 * p.norm().max(1.0));
        assert!(p.lowest() > 0.0);
    });
}

#[test]
fn a_sign_cuts_the_range_of_p_at_zero() {
    // Without one, P ranges over 1 ± √2.
    let cases = [
        (1.0, Sign::Positive, 0.0),
        (-1.0, Sign::Negative, 0.0),
        (-1.0, Sign::Positive, 1.0 + 2_f64.sqrt()),
        (1.0, Sign::Negative, 1.0 - 2_f64.sqrt()),
    ];
    check_each(cases, |&(weight, sign, expected)| {
        let (_, p) = regulator(Continuous, scalar(1.0), scalar(1.0), weight, Some(sign));
        assert_small(p[(0, 0)].re - expected, 1e-6);
    });
}

#[test]
fn a_negative_p_makes_a_gain_bound_demand_stability() {
    let with_pole = |pole: f64| {
        let instance = Instance::squared_gain(Continuous, scalar(pole), scalar(1.0), scalar(1.0));
        solve(&instance.problem_with(instance.kyp().with_p_sign(Sign::Negative)).0)
    };
    assert_close(with_pole(-2.0).objective(), 0.25, 1e-7);
    assert_eq!(with_pole(2.0).status(), Status::Infeasible);
}

#[test]
fn a_cost_on_p_agrees_with_the_textbook_lmi() {
    check_each(family(&[1, 2]), |recipe| {
        // A cost that comes from a positive definite dual keeps the problem bounded.
        let mut instance = recipe.build();
        instance.cost =
            instance.terms.iter().map(|term| term.inner(&Dense::identity(term.rows()))).collect();
        let (a, b) = (&instance.a, &instance.b);
        let weight = match recipe.time {
            Continuous => a + &a.adjoint(),
            Discrete => a * &a.adjoint() + &(b * &b.adjoint()) - &instance.e,
        };
        let (problem, id) =
            instance.problem_with(instance.kyp().with_p_cost(weight.matrix()).unwrap());
        let solution = optimum(&problem);
        instance.assert_storage(&solution, id);
        let of_x: f64 = instance.cost.iter().zip(solution.x()).map(|(cost, x)| cost * x).sum();
        let of_p = weight.inner(&Dense::of(&solution.lyapunov_matrix(id).unwrap()));
        assert_close(of_x + of_p, solution.objective(), 1e-6);
        let textbook = Textbook { p_cost: Some(weight), p_sign: None }.problem(&instance);
        assert_close(solution.objective(), optimum(&textbook).objective(), 1e-7);
    });
}

#[test]
fn a_sign_on_p_agrees_with_the_textbook_lmi() {
    let signs = |recipe| [(recipe, Sign::Positive), (recipe, Sign::Negative)];
    check_each(family(&[1, 2]).into_iter().flat_map(signs), |&(recipe, sign)| {
        let constant = Dense::identity(recipe.states + recipe.inputs);
        let instance = Instance { constant, ..recipe.build() };
        let (problem, id) = instance.problem_with(instance.kyp().with_p_sign(sign));
        let solution = solve(&problem);
        let textbook = solve(&Textbook { p_cost: None, p_sign: Some(sign) }.problem(&instance));
        assert_close(solution.objective(), textbook.objective(), 1e-7);
        assert_eq!(solution.status(), Status::Optimal);
        instance.assert_storage(&solution, id);
        let p = Dense::of(&solution.lyapunov_matrix(id).unwrap());
        let signed = &p * if sign == Sign::Positive { 1.0 } else { -1.0 };
        assert_semidefinite(&signed, 1e-6 * p.norm().max(1.0));
    });
}
