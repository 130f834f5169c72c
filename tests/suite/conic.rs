//! Inequalities, equalities, second-order cones and LMIs, alone and beside KYP constraints.

use crate::support::*;

fn column(solution: &Solution, id: ConstraintId) -> Vec<f64> {
    let dual = solution.dual(id).unwrap();
    (0..dual.rows()).map(|i| dual.get(i, 0).re).collect()
}

#[track_caller]
fn assert_vector(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| assert_small(found - expected, 1e-6));
}

#[test]
fn a_linear_program_ends_at_its_vertex_with_its_prices() {
    let mut problem = Problem::minimize([-1.0, -1.0]);
    let g = matrix(&[[1.0, 2.0], [3.0, 1.0], [-1.0, 0.0]]);
    let id = problem.add(Linear::at_most(g, vec![4.0, 7.0, 0.0]).unwrap()).unwrap();
    let solution = optimum(&problem);
    assert_vector(solution.x(), &[2.0, 1.0]);
    assert_vector(&column(&solution, id), &[0.4, 0.2, 0.0]);
}

#[test]
fn a_cone_and_dependent_equalities_give_the_distance_to_a_line() {
    let mut problem = Problem::minimize([1.0, 0.0, 0.0]);
    let minus = (Dense::identity(3) * -1.0).matrix();
    let cone = problem.add(Linear::second_order_cone(minus, vec![0.0; 3]).unwrap()).unwrap();
    let twice = matrix(&[[0.0, 3.0, 4.0], [0.0, 6.0, 8.0]]);
    let line = problem.add(Linear::equal(twice, vec![25.0, 50.0]).unwrap()).unwrap();
    let solution = optimum(&problem);
    assert_vector(solution.x(), &[5.0, 3.0, 4.0]);
    assert_vector(&column(&solution, cone), &[1.0, -0.6, -0.8]);
    let prices = column(&solution, line);
    assert_close(prices[0] + 2.0 * prices[1], -0.2, 1e-6);
}

#[test]
fn an_lmi_finds_the_smallest_eigenvalue() {
    check_each([false, true], |&complex| {
        let a = Dense::random(&mut Random::new(1), 9, 9, complex).hermitian_part();
        let mut problem = Problem::minimize([1.0]);
        problem.add(Lmi::new(Affine::new(a.matrix(), vec![Matrix::identity(9)])).unwrap()).unwrap();
        assert_close(optimum(&problem).objective(), -a.lowest(), 1e-7);
    });
}

/// Whether some P ⪰ I has `AᵀP + PA ⪯ −margin·I`.
fn lyapunov(a: &Dense, margin: f64) -> Status {
    let (basis, identity) = (hermitian_basis(a.rows(), false), Dense::identity(a.rows()));
    let decays = basis.iter().map(|p| ((p * a).hermitian_part() * -2.0).matrix()).collect();
    let mut problem = Problem::minimize(vec![0.0; basis.len()]);
    for (least, terms) in [(margin, decays), (1.0, basis.iter().map(Dense::matrix).collect())] {
        let constant = (identity.clone() * -least).matrix();
        problem.add(Lmi::new(Affine::new(constant, terms)).unwrap()).unwrap();
    }
    solve(&problem).status()
}

#[test]
fn a_slowly_growing_mode_has_no_lyapunov_function() {
    let statuses = Vec::from_iter((0..40).map(|seed| {
        let mut random = Random::new(seed);
        let above = Dense::random(&mut random, 5, 5, false);
        let turn = Dense::orthogonal(&mut random, 5);
        [1e-4, -1e-2].map(|slowest| {
            let entry = |i: usize, j: usize| match i == j {
                true => slowest - 0.3 * i as f64,
                false => f64::from(i < j) * above[(i, j)].re,
            };
            lyapunov(&(turn.adjoint() * &Dense::from_fn(5, 5, entry) * &turn), (seed % 2) as f64)
        })
    }));
    assert!(statuses.iter().all(|&[up, down]| up != Status::Optimal && down == Status::Optimal));
    assert!(statuses.iter().filter(|pair| pair[0] == Status::Infeasible).count() >= 20);
}

#[test]
fn an_optimum_that_needs_an_infinite_multiplier_is_found_on_a_face() {
    // By Finsler's lemma, t·bbᴴ frees A + xI of all but its part orthogonal to b.
    check_each([false, true], |&complex| {
        let random = &mut Random::new(2);
        let a = Dense::random(random, 6, 6, complex).hermitian_part();
        let b = Dense::random(random, 6, 1, complex);
        let outer = b.clone() * &b.adjoint();
        let along = outer.clone() * b.norm().powi(-2);
        let across = Dense::identity(6) - &along;
        let expected = -(across.clone() * &a * &across + &(along * 1e3)).lowest();
        let f = Affine::new(
            a.matrix(),
            vec![Matrix::identity(6), Matrix::low_rank(b.matrix(), vec![1.0]).unwrap()],
        );
        let mut problem = Problem::minimize([1.0, 0.0]);
        problem.add(Lmi::new(f).unwrap()).unwrap();
        let solution = optimum(&problem);
        assert_close(solution.objective(), expected, 1e-7);
        let [x, t] = [0, 1].map(|i| solution.x()[i]);
        assert_semidefinite(&(a + &(Dense::identity(6) * x) + &(outer * t)), 1e-6);
    });
}

#[test]
fn rounding_in_a_row_does_not_set_the_units_of_a_variable() {
    let mut problem = Problem::minimize([-1.0, -1.0]);
    let g = matrix(&[[1.0, 1e-17], [1e-17, 1.0], [-1.0, 1e-17], [1.0, 1.0]]);
    problem.add(Linear::at_most(g, vec![1.0, 2.0, 0.0, 2.5]).unwrap()).unwrap();
    assert_close(optimum(&problem).objective(), -2.5, 1e-7);
}

#[test]
fn an_infeasible_problem_with_a_ray_is_not_unbounded() {
    let mut problem = Problem::minimize([-1.0, -1.0]);
    let g = matrix(&[[1.0, -1.0], [-1.0, 1.0]]);
    problem.add(Linear::at_most(g, vec![-1e-3, 0.0]).unwrap()).unwrap();
    assert_eq!(solve(&problem).status(), Status::Infeasible);
}

#[test]
fn contradictory_rows_come_with_a_farkas_certificate() {
    check_each([Linear::at_most, Linear::equal], |kind| {
        let mut problem = Problem::minimize([1.0, 1.0]);
        let rows = kind(matrix(&[[1.0, 2.0], [-2.0, -4.0]]), vec![1.0, -3.0]).unwrap();
        let id = problem.add(rows).unwrap();
        let solution = solve(&problem);
        assert_eq!(solution.status(), Status::Infeasible);
        assert_vector(&column(&solution, id), &[2.0, 1.0]);
    });
}

#[test]
fn cones_and_equalities_beside_a_kyp_constraint_agree_with_the_textbook_lmi() {
    check_each(family(&[1, 2]), |recipe| {
        // Both hold strictly at the point where the constraint's multiplier is the identity.
        let restricted = |mut problem: Problem, variables: usize| {
            let ball = Matrix::sparse(4, variables, (0..3).map(|i| (i + 1, i, 1.0))).unwrap();
            problem
                .add(Linear::second_order_cone(ball, vec![0.3, -0.7, 1.1, -0.4]).unwrap())
                .unwrap();
            let sum = Matrix::sparse(1, variables, (0..3).map(|i| (0, i, 1.0))).unwrap();
            problem.add(Linear::equal(sum, vec![0.0]).unwrap()).unwrap();
            optimum(&problem).objective()
        };
        let (instance, n) = (recipe.build(), recipe.states);
        let in_p = if recipe.complex { n * n } else { n * (n + 1) / 2 };
        let expected = restricted(Textbook::default().problem(&instance), 3 + in_p);
        assert_close(restricted(instance.problem().0, 3), expected, 1e-7);
    });
}

#[test]
fn dependent_and_unused_variables_leave_the_optimum_alone() {
    check_each(family(&[1, 2]), |recipe| {
        let mut instance = recipe.build();
        let expected = instance.value();
        instance.terms.extend([instance.linear_part(&[1.0, -2.0]), instance.linear_part(&[])]);
        instance.cost.extend([instance.cost[0] - 2.0 * instance.cost[1], 0.0]);
        assert_close(instance.value(), expected, 1e-7);
    });
}

#[test]
fn a_cost_on_a_direction_that_nothing_constrains_is_unbounded() {
    check_each([[0.0, 0.0], [1.0, -2.0]], |weights| {
        let mut instance = family(&[2])[0].build();
        instance.terms.push(instance.linear_part(weights));
        instance.cost.push(weights[0] * instance.cost[0] + weights[1] * instance.cost[1] + 1.0);
        assert_eq!(solve(&instance.problem().0).status(), Status::Unbounded);
    });
}

#[test]
fn a_problem_with_no_constraints_is_optimal_only_at_zero_cost() {
    assert_eq!(optimum(&Problem::minimize([0.0, 0.0])).objective(), 0.0);
    assert_eq!(solve(&Problem::minimize([0.0, 2.0])).status(), Status::Unbounded);
}

#[test]
fn a_problem_with_no_variables_is_a_feasibility_test() {
    // The squared peak gain is 25.2525….
    check_each([(25.26, Status::Optimal), (25.25, Status::Infeasible)], |&(bound, status)| {
        let gain = Instance::resonator(0.2);
        let fixed =
            Instance::new(Continuous, gain.a.clone(), gain.b.clone(), gain.multiplier(&[bound]));
        assert_eq!(solve(&fixed.problem().0).status(), status);
    });
}
