//! Constraints that are singular at some frequency for every x, as the positive-real lemma is with D = 0.

use crate::support::*;
use kyplet::poly::{Domain, Polynomial};

/// The multiplier of `C·V + (C·V)ᴴ`.
fn positive_real(c: &Dense) -> Dense {
    let (m, n) = (c.rows(), c.cols());
    Dense::zeros(n, n).beside(&c.adjoint()).above(&c.beside(&Dense::zeros(m, m)))
}

/// `[1, x; 1/2, 1]/(s + 1)` is positive real only where it is symmetric.
fn symmetric_or_not(cost: f64) -> Instance {
    let (identity, c) = (Dense::identity(2), Dense::real(&[[1.0, 0.0], [0.5, 1.0]]));
    let terms = vec![positive_real(&Dense::real(&[[0.0, 1.0], [0.0, 0.0]]))];
    let own = Instance::new(Continuous, &identity * -1.0, identity, positive_real(&c));
    Instance { terms, cost: vec![cost], ..own }
}

#[test]
fn the_first_markov_parameter_comes_out_symmetric() {
    for engine in [Engine::Automatic, Engine::PrimalDual, Engine::Exchange] {
        for cost in [1.0, -1.0] {
            let problem = symmetric_or_not(cost).problem().0;
            let solution = problem.solve(&Settings::default().engine(engine)).unwrap();
            assert_eq!(solution.status(), Status::Optimal);
            assert_close(solution.x()[0], 0.5, 1e-9);
        }
    }
}

#[test]
fn an_asymmetry_that_shows_only_far_beyond_the_poles_is_no_optimum() {
    let (problem, settings) =
        (symmetric_or_not(1.0).problem().0, Settings::default().tolerance(1e-10));
    assert!(problem.verify(&[0.5], &settings).unwrap().feasible);
    assert!(!problem.verify(&[0.5 - 1e-6], &settings).unwrap().feasible);
}

#[test]
fn a_bound_that_forbids_the_symmetry_is_infeasible() {
    let mut problem = symmetric_or_not(1.0).problem().0;
    problem.add(Linear::at_most(matrix(&[[1.0]]), vec![0.499]).unwrap()).unwrap();
    assert_eq!(solve(&problem).status(), Status::Infeasible);
}

/// A port-Hamiltonian model, whose first `free` inputs have a feedthrough, with random changes of its C.
fn design(n: usize, m: usize, free: usize, complex: bool) -> Instance {
    let mut random = Random::new((n + 8 * m + 64 * free) as u64);
    let mut draw = |rows, cols| Dense::random(&mut random, rows, cols, complex);
    let (turn, b) = (draw(n, n), draw(n, m));
    let a = &turn - &turn.adjoint() - &Dense::identity(n);
    let feedthrough = Vec::from_iter((0..n + m).map(|i| f64::from((n..n + free).contains(&i))));
    let constant = positive_real(&b.adjoint()) + &Dense::diagonal(&feedthrough);
    let mut instance = Instance::new(Continuous, a, b, constant);
    instance.terms = (0..m * m + 2).map(|_| positive_real(&draw(m, n))).collect();
    let dual = instance.dual_point();
    instance.cost = instance.terms.iter().map(|term| term.inner(&dual)).collect();
    instance
}

#[test]
fn designs_without_feedthrough_agree_with_the_textbook_lmi() {
    let shapes = [(4, 1, 0), (6, 2, 0), (6, 2, 1), (6, 3, 0), (6, 3, 1)];
    let cases = shapes.into_iter().flat_map(|shape| [(shape, false), (shape, true)]);
    check_each(cases, |&((n, m, free), complex)| {
        let instance = design(n, m, free, complex);
        let expected = Textbook::value(&instance);
        for engine in [Engine::PrimalDual, Engine::Exchange] {
            let solution = instance.problem().0.solve(&Settings::default().engine(engine)).unwrap();
            assert_eq!(solution.status(), Status::Optimal, "{:?}", solution.warnings());
            assert_close(solution.objective(), expected, 1e-7);
        }
    });
}

#[test]
fn one_input_without_feedthrough_takes_the_iterations_of_one_run() {
    for complex in [false, true] {
        let iterations = optimum(&design(30, 1, 0, complex).problem().0).iterations();
        assert!(iterations <= 20, "{iterations}");
    }
}

#[test]
fn a_high_band_of_either_sign_keeps_the_symmetry() {
    for band in [band(2.0, INF), band(-INF, -2.0)] {
        assert_close(symmetric_or_not(1.0).on(band).value(), 0.5, 1e-8);
    }
}

/// That model in the variable 1/s, or by Tustin's rule, which move infinity to 0 and to π.
fn moved(time: Time, cost: f64) -> Instance {
    let (identity, pole) = (Dense::identity(2), if time == Continuous { -1.0 } else { 0.0 });
    let multiplier = |c: Dense| {
        let own = &c * (2.0 * pole + 1.0);
        Dense::zeros(2, 2).beside(&own.adjoint()).above(&own.beside(&(&c + &c.adjoint())))
    };
    // A tenth is rounded, so the zero is not exact.
    let constant = multiplier(&Dense::real(&[[1.0, 0.0], [0.5, 1.0]]) * 0.1);
    let terms = vec![multiplier(Dense::real(&[[0.0, 0.1], [0.0, 0.0]]))];
    let own = Instance::new(time, &identity * pole, identity, constant);
    Instance { terms, cost: vec![cost], ..own }
}

#[test]
fn the_symmetry_holds_at_a_finite_zero_too() {
    for (time, zero) in [(Continuous, 0.0), (Discrete, std::f64::consts::PI)] {
        for cost in [1.0, -1.0] {
            let (problem, constraint) = moved(time, cost).problem();
            let solution = assert_proven(&problem, Status::Optimal, &[|own| own.x[0] += 1e-7]);
            assert_close(solution.x()[0], 0.5, 1e-9);
            let active = solution.active_frequencies(constraint).unwrap();
            assert!(active.iter().all(|&omega| omega == zero), "{active:?}");
            let feasible = |x: f64| problem.verify(&[x], &Settings::default().tolerance(1e-10));
            assert!(feasible(0.5).unwrap().feasible && !feasible(0.5 - 1e-7).unwrap().feasible);
        }
    }
}

#[test]
fn a_bound_that_forbids_the_symmetry_at_a_finite_zero_is_infeasible() {
    let mut problem = moved(Discrete, 1.0).problem().0;
    problem.add(Linear::at_most(matrix(&[[1.0]]), vec![0.499]).unwrap()).unwrap();
    assert_proven(&problem, Status::Infeasible, &[]);
}

/// `(t − 1)·(256·(t − 1) + x − 1/2)`, which needs x = 1/2 on the whole line and x ≥ 1/2 from t = 1 on.
fn with_a_fixed_root() -> Polynomial {
    let coefficients = matrix(&[[256.5, -1.0], [-512.5, 1.0], [256.0, 0.0]]);
    Polynomial::scalar(Domain::Real, coefficients).unwrap()
}

#[test]
fn a_root_at_the_end_of_a_band_leaves_the_slope_there() {
    let problem = constrained(&[1.0], [with_a_fixed_root().on(band(1.0, 2.0)).into()]);
    assert_close(assert_proven(&problem, Status::Optimal, &[]).objective(), 0.5, 1e-8);
}

#[test]
fn a_violation_within_rounding_counts_against_a_heavy_atom() {
    // An atom at the second root leaves no gap and no residual, and between the roots the dip is 6e-14.
    let (error, problem) = (2_f64.powi(-17), constrained(&[1.0], [with_a_fixed_root().into()]));
    let mut forged = Certificate::new(Status::Optimal, vec![0.5 - error]);
    forged.vectors.insert("frequencies0".into(), vec![1.0 + error / 256.0]);
    let length = (256.0 / error).sqrt() * (1.0 + error / 256.0);
    forged.matrices.insert("directions0".into(), matrix(&[[length]]));
    for (tolerance, proven) in [(2e-5, true), (1e-6, false)] {
        let found = problem.verify_certificate(&forged, &Settings::default().tolerance(tolerance));
        assert_eq!(found.unwrap().proven, Some(proven));
    }
}
