//! Limits, callbacks, threads and solving again.

use crate::support::*;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

fn run(settings: Settings) -> Result<Solution> {
    family(&[2])[0].build().problem().0.solve(&settings)
}

#[test]
fn the_iteration_limit_returns_the_best_iterate() {
    let solution = run(Settings::default().max_iterations(3)).unwrap();
    assert_eq!((solution.status(), solution.iterations()), (Status::IterationLimit, 3));
    assert!(solution.objective().is_finite() && solution.x().iter().all(|x| x.is_finite()));
}

#[test]
fn an_expired_time_limit_is_a_status() {
    let solution = run(Settings::default().time_limit(Duration::ZERO)).unwrap();
    assert_eq!(solution.status(), Status::TimeLimit);
}

#[test]
fn a_raised_flag_interrupts() {
    let solution = run(Settings::default().interrupt_flag(Arc::new(AtomicBool::new(true))));
    assert_eq!(solution.unwrap().status(), Status::Interrupted);
}

#[test]
fn the_callback_sees_every_iteration_in_order() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let settings = Settings::default().on_iteration(move |iteration| {
        log.lock().unwrap().push(*iteration);
        ControlFlow::Continue(())
    });
    let solution = run(settings).unwrap();
    let seen = seen.lock().unwrap();
    let numbers = seen.iter().map(|iteration| iteration.number).filter(|&number| number > 0);
    assert_eq!(Vec::from_iter(numbers), Vec::from_iter(1..=solution.iterations()));
    assert_close(seen.last().unwrap().objective, solution.objective(), 1e-7);
}

#[test]
fn the_callback_can_stop_the_solve() {
    let settings = Settings::default().on_iteration(|iteration| match iteration.number {
        2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    let solution = run(settings).unwrap();
    assert_eq!((solution.status(), solution.iterations()), (Status::Interrupted, 2));
}

#[test]
fn a_looser_tolerance_is_met_in_fewer_iterations() {
    let [loose, tight] = [1e-3, 1e-10].map(|tol| run(Settings::default().tolerance(tol)).unwrap());
    assert_eq!([loose.status(), tight.status()], [Status::Optimal; 2]);
    assert!(loose.iterations() < tight.iterations());
    assert_close(loose.objective(), tight.objective(), 1e-3);
    let Residuals { primal, dual, gap, .. } = tight.residuals();
    assert_small(primal.max(dual).max(gap), 1e-10);
}

#[test]
fn an_unreachable_tolerance_is_inaccurate_but_keeps_its_digits() {
    let solution = run(Settings::default().tolerance(1e-30)).unwrap();
    assert_eq!(solution.status(), Status::Inaccurate);
    assert_close(solution.objective(), run(Settings::default()).unwrap().objective(), 1e-7);
}

#[test]
fn too_little_memory_is_refused_with_the_estimate() {
    let Err(Error::Memory { needed, limit, .. }) = run(Settings::default().max_memory(1000)) else {
        panic!("the solve was not refused");
    };
    assert!(limit == 1000 && needed > limit);
    assert!(run(Settings::default().max_memory(100_000_000)).is_ok());
}

#[test]
fn a_huge_sparse_problem_is_refused_before_it_is_allocated() {
    let n = 1_000_000;
    let multiplier = Affine::new(Matrix::identity(n + 1), vec![]);
    let kyp = Kyp::discrete(Matrix::zeros(n, n), Matrix::zeros(n, 1), multiplier).unwrap();
    let mut problem = Problem::minimize([]);
    problem.add(kyp).unwrap();
    assert!(matches!(problem.solve(&Settings::default()), Err(Error::Memory { .. })));
    assert!(matches!(problem.verify(&[], &Settings::default()), Err(Error::Memory { .. })));
}

#[test]
fn one_and_two_threads_give_the_same_answer() {
    // The problem is built twice, so that the set-up is not shared.
    let [one, two] = [1, 2].map(|threads| {
        let (mut problem, _) = Recipe { states: 220, ..family(&[1])[1] }.build().problem();
        for recipe in family(&[2]) {
            problem.add(Recipe { states: 12, ..recipe }.build().kyp()).unwrap();
        }
        problem.solve(&Settings::default().threads(threads)).unwrap()
    });
    assert_eq!([one.status(), two.status()], [Status::Optimal; 2]);
    assert_close(two.objective(), one.objective(), 1e-9);
    (0..3).for_each(|i| assert_small(two.x()[i] - one.x()[i], 1e-7));
}

#[test]
fn solving_again_with_a_new_cost_or_multiplier_matches_a_fresh_solve() {
    let recipes = family(&[1, 2]).into_iter().flat_map(|one| [one, one.on(band(0.3, 2.8))]);
    check_each(recipes, |recipe| {
        let mut instance = recipe.build();
        let (mut problem, id) = instance.problem();
        let first = optimum(&problem);

        let v = instance.response(1.0);
        (0..3).for_each(|i| instance.cost[i] += instance.terms[i].inner(&(&v * &v.adjoint())));
        problem.set_cost(instance.cost.clone()).unwrap();
        assert_close(optimum(&problem).objective(), instance.value(), 1e-7);

        // The new constant is complex even where the basis was built for real data.
        let size = instance.constant.rows();
        let factor = Dense::random(&mut Random::new(1), size, size, true);
        instance.constant = &factor * &factor.adjoint() + &instance.constant;
        problem.set_multiplier(id, instance.affine()).unwrap();
        assert_close(optimum(&problem).objective(), instance.value(), 1e-7);

        // The earlier solution still describes the earlier problem.
        recipe.build().assert_storage(&first, id);
    });
}
