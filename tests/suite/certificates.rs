//! P, Q, duals, rays and active frequencies, each checked against its definition.

use crate::support::*;

fn whole() -> Vec<Recipe> {
    family(&[1, 2, 4])
}

fn banded() -> Vec<Recipe> {
    let bands = [band(-1.2, 1.2), band(0.3, 2.8), Band::outside(-0.5, 0.9).unwrap()];
    let bounded = family(&[1, 2]).into_iter().flat_map(|recipe| bands.map(|band| recipe.on(band)));
    let continuous = family(&[1, 2]).into_iter().filter(|recipe| recipe.time == Continuous);
    let rays = continuous.flat_map(|one| [one.on(band(0.5, INF)), one.on(band(-INF, -0.4))]);
    bounded.chain(rays).collect()
}

fn all() -> Vec<Recipe> {
    [whole(), banded()].concat()
}

fn has_storage(recipe: &Recipe) {
    let instance = recipe.build();
    let (problem, id) = instance.problem();
    instance.assert_storage(&optimum(&problem), id);
}

#[test]
fn p_satisfies_the_textbook_lmi() {
    check_each(whole(), has_storage);
}

#[test]
fn p_and_q_satisfy_the_textbook_lmi_on_bands() {
    check_each(banded(), has_storage);
}

#[test]
fn p_of_fifty_states_satisfies_the_textbook_lmi() {
    let stable = family(&[1, 3]).into_iter().filter(|recipe| recipe.stable && !recipe.complex);
    check_each(stable.map(|recipe| Recipe { states: 50, ..recipe }), has_storage);
}

#[test]
fn p_is_in_the_users_units() {
    check_each(family(&[2]), |recipe| {
        let units = Vec::from_iter((0..recipe.states).map(|i| [1e6, 1e-6, 1.0][i % 3]));
        let (instance, t) = (recipe.build(), Dense::diagonal(&units));
        let (problem, id) = instance.in_coordinates(&t).problem();
        let solution = optimum(&problem);
        let p = Dense::of(&solution.lyapunov_matrix(id).unwrap());
        let p = p.congruence(&t.solve(&Dense::identity(recipe.states)));
        let m = instance.multiplier(solution.x());
        assert_semidefinite(&(instance.lyapunov_term(&p) + &m), 1e-6 * m.norm());
    });
}

#[test]
fn duals_are_feasible_stationary_and_close_the_gap() {
    check_each(all(), |recipe| {
        let instance = recipe.build();
        let (problem, id) = instance.problem();
        let solution = optimum(&problem);
        let z = Dense::of(&solution.dual(id).unwrap());
        instance.assert_in_dual_cone(&z);
        for (term, cost) in instance.terms.iter().zip(&instance.cost) {
            assert_small(term.inner(&z) - cost, 1e-7 * term.norm() * z.norm());
        }
        assert_close(-instance.constant.inner(&z), solution.objective(), 1e-7);
    });
}

#[test]
fn duals_meet_the_constraint_that_q_imposes() {
    // A real Z belongs to the band and its mirror image, so only a symmetric band can test it.
    let testable = |recipe: &Recipe| recipe.complex || recipe.band == band(-1.2, 1.2);
    check_each(banded().into_iter().filter(testable), |recipe| {
        let instance = recipe.build();
        let (problem, id) = instance.problem();
        instance.assert_on_band(&Dense::of(&optimum(&problem).dual(id).unwrap()));
    });
}

#[test]
fn an_infeasible_problem_comes_with_a_separating_dual() {
    check_each(all(), |recipe| {
        // One dual point is made blind to every term, and negative on the constant.
        let mut instance = recipe.build();
        let dual = instance.dual_point();
        let with_trace =
            |m: &Dense, trace: f64| &dual * ((trace - m.inner(&dual)) / dual.inner(&dual)) + m;
        instance.terms = instance.terms.iter().map(|term| with_trace(term, 0.0)).collect();
        instance.constant = with_trace(&instance.constant, -1.0);

        let (problem, id) = instance.problem();
        let solution = solve(&problem);
        assert_eq!((solution.status(), solution.objective()), (Status::Infeasible, INF));
        let z = Dense::of(&solution.dual(id).unwrap());
        instance.assert_in_dual_cone(&z);
        instance.assert_on_band(&z);
        assert_close(instance.constant.inner(&z), -1.0, 1e-6);
        for term in &instance.terms {
            assert_small(term.inner(&z), 1e-7 * term.norm() * z.norm());
        }
        assert!(matches!(solution.lyapunov_matrix(id), Err(Error::Unavailable(_))));
    });
}

#[test]
fn an_unbounded_problem_comes_with_a_feasible_ray() {
    check_each(all(), |recipe| {
        // The terms are made to sum to the identity, at a negative cost.
        let mut instance = recipe.build();
        instance.terms[2] =
            Dense::identity(recipe.states + recipe.inputs) - &instance.linear_part(&[1.0, 1.0]);
        instance.cost[2] = -1.0 - instance.cost[0] - instance.cost[1];

        let solution = solve(&instance.problem().0);
        assert_eq!((solution.status(), solution.objective()), (Status::Unbounded, -INF));
        let slope: f64 = instance.cost.iter().zip(solution.x()).map(|(cost, x)| cost * x).sum();
        assert_close(slope, -1.0, 1e-7);
        let ray = instance.linear_part(solution.x());
        for v in instance.grid(200).into_iter().map(|omega| instance.response(omega)) {
            assert_semidefinite(&ray.congruence(&v), 1e-7 * ray.norm() * v.norm().powi(2));
        }
    });
}

#[test]
fn the_constraint_is_singular_at_each_active_frequency() {
    check_each(all(), |recipe| {
        let instance = recipe.build();
        let (problem, id) = instance.problem();
        let solution = optimum(&problem);
        let (active, m) =
            (solution.active_frequencies(id).unwrap(), instance.multiplier(solution.x()));
        assert!(!active.is_empty() && active.is_sorted(), "{active:?}");
        for v in active.into_iter().map(|omega| instance.response(omega)) {
            assert_small(m.congruence(&v).lowest(), 1e-5 * m.norm() * v.norm().powi(2));
        }
    });
}

#[test]
fn a_gain_bound_is_active_at_the_resonance_or_the_nearest_end_of_the_band() {
    let peak = 0.98_f64.sqrt();
    let cases = [
        (Band::ALL, peak),
        (band(0.5, 2.0), peak),
        (band(-2.0, -0.5), -peak),
        (band(0.0, 0.5), 0.5),
        (band(2.0, INF), 2.0),
    ];
    check_each(cases, |&(band, expected)| {
        let (problem, id) = Instance::resonator(0.2).on(band).problem();
        let active = optimum(&problem).active_frequencies(id).unwrap();
        assert_eq!(active.len(), 1, "{active:?}");
        assert_close(active[0], expected, 1e-4);
    });
}

#[test]
fn a_slack_constraint_has_no_active_frequency_and_no_dual() {
    let (mut problem, _) = Instance::resonator(0.2).problem();
    let slack = problem.add(Instance::resonator(1.0).kyp()).unwrap();
    let solution = optimum(&problem);
    assert!(solution.active_frequencies(slack).unwrap().is_empty());
    assert_small(Dense::of(&solution.dual(slack).unwrap()).norm(), 1e-7);
}
