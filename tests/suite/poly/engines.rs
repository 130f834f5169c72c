//! The choice of engine, its fallback and its limits, and bad input.

use super::support::*;
use std::ops::ControlFlow;

/// `1 + Σ x_i·p_i ≥ 0` on the circle, for four random polynomials of zero mean.
fn long(degree: usize, complex: bool) -> Problem {
    let random = &mut Random::new(1);
    let terms = Dense::random(random, degree, 4, complex);
    let entry = |k: usize, i: usize| {
        if k * i == 0 { f64::from(k == i).into() } else { terms[(k - 1, i - 1)] }
    };
    let mut problem = Problem::minimize([1.0, -2.0, 0.5, 1.0]);
    let table = Dense::from_fn(degree + 1, 5, entry).matrix();
    problem.add(Polynomial::scalar(Domain::Circle, table).unwrap()).unwrap();
    problem
}

#[test]
fn conjugate_gradient_steps_agree_with_the_primal_dual_engine() {
    for problem in [long(150, false), long(80, true)] {
        let [first, second] = ENGINES.map(|engine| solved(&problem, engine).objective());
        assert_close(second, first, 1e-7);
    }
}

#[test]
fn a_high_degree_goes_to_the_barrier_in_little_memory() {
    let (problem, settings) = (long(1200, false), Settings::default().max_memory(40 << 20));
    let solution = problem.solve(&settings).unwrap();
    assert_eq!((solution.status(), solution.engine()), (Status::Optimal, Engine::Barrier));
    assert!(problem.verify(solution.x(), &settings).unwrap().worst_violation < 1e-8);
    assert_close(-solution.dual(first(&problem)).unwrap().get(0, 0).re, solution.objective(), 1e-7);
    for refused in [settings.clone().engine(Engine::PrimalDual), settings.max_memory(1000)] {
        assert!(matches!(problem.solve(&refused), Err(Error::Memory { .. })));
    }
    assert_eq!(optimum(&long(20, false)).engine(), Engine::PrimalDual);
}

#[test]
fn the_barrier_hands_over_with_a_warning() {
    let mut with_lmi = largest(above(Domain::Circle, &[0.0, 0.5]));
    with_lmi.add(Lmi::new(Affine::new(matrix(&[[9.0]]), vec![matrix(&[[1.0]])])).unwrap()).unwrap();
    let solution = with_lmi.solve(&Settings::default().engine(Engine::Barrier)).unwrap();
    assert_eq!((solution.status(), solution.engine()), (Status::Optimal, Engine::PrimalDual));
    assert!(solution.warnings()[0].contains("barrier"));
}

#[test]
fn both_engines_prove_unboundedness() {
    let mut problem = largest(above(Domain::Circle, &[0.0, 0.5]));
    problem.set_cost([1.0]).unwrap();
    for engine in ENGINES {
        let solution = problem.solve(&Settings::default().engine(engine)).unwrap();
        assert_eq!(solution.status(), Status::Unbounded);
    }
}

#[test]
fn both_engines_prove_infeasibility_and_keep_equalities() {
    for engine in ENGINES {
        let pinned = |value: f64| {
            let mut problem = largest(above(Domain::Circle, &[0.0, 0.5]));
            problem.add(Linear::equal(matrix(&[[1.0]]), vec![value]).unwrap()).unwrap();
            problem.solve(&Settings::default().engine(engine)).unwrap()
        };
        assert_eq!(pinned(-0.9).status(), Status::Infeasible);
        assert_close(pinned(-2.0).objective(), 2.0, 1e-8);
    }
}

#[test]
fn the_barrier_honours_limits_and_the_callback() {
    let settings = || Settings::default().engine(Engine::Barrier);
    for (settings, status) in [
        (settings().max_iterations(1), Status::IterationLimit),
        (settings().time_limit(std::time::Duration::ZERO), Status::TimeLimit),
        (settings().on_iteration(|_| ControlFlow::Break(())), Status::Interrupted),
    ] {
        assert_eq!(long(30, false).solve(&settings).unwrap().status(), status);
    }
}

#[test]
fn bad_polynomials_are_refused_by_name() {
    let refusal = |found: Result<Polynomial>| {
        found
            .and_then(|polynomial| Problem::minimize([1.0]).add(polynomial))
            .unwrap_err()
            .to_string()
    };
    let (one, skew) = (matrix(&[[1.0]]), matrix(&[[0.0, 1.0], [0.0, 0.0]]));
    for (found, words) in [
        (Polynomial::new(Domain::Real, vec![skew.clone()], vec![vec![]]), "Hermitian"),
        (Polynomial::new(Domain::Imaginary, vec![], vec![vec![one.clone(); 2]]), "C[0][1]"),
        (Polynomial::new(Domain::Circle, vec![one.clone(), skew], vec![vec![]]), "C0[1]"),
        (Polynomial::new(Domain::Circle, vec![one], vec![]), "one for each"),
        (Ok(above(Domain::Circle, &[1.0]).in_basis(Basis::Chebyshev)), "basis"),
    ] {
        let message = refusal(found);
        assert!(message.contains(words), "{message}");
    }
}
