//! The answer does not depend on coordinates, units or the time domain.

use crate::support::*;

fn recipes() -> impl Iterator<Item = Recipe> {
    family(&[1, 3]).into_iter().flat_map(|recipe| [recipe, recipe.on(band(0.25, 2.5))])
}

/// `change` gives the problem in other units, and the factor by which its cost grows.
#[track_caller]
fn assert_survives_units(change: impl Fn(Instance, f64) -> (Instance, f64)) {
    check_each(recipes().flat_map(|recipe| [(recipe, 1e9), (recipe, 1e-9)]), |(recipe, unit)| {
        let (changed, factor) = change(recipe.build(), *unit);
        assert_close(changed.value(), recipe.build().value() * factor, 1e-7);
    });
}

/// `unit`, `1/unit` and one in turn.
fn mixed(unit: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| [unit, 1.0 / unit, 1.0][i % 3]).collect()
}

#[test]
fn the_minimiser_survives_a_change_of_state_coordinates() {
    check_each(recipes(), |recipe| {
        let (instance, n) = (recipe.build(), recipe.states);
        let t = Dense::random(&mut Random::new(recipe.seed + 1), n, n, recipe.complex);
        let [before, after] =
            [instance.in_coordinates(&t), instance].map(|one| optimum(&one.problem().0));
        assert_close(after.objective(), before.objective(), 1e-7);
        // The cost is flat to second order along the boundary, so x has half its digits.
        let size = before.x().iter().map(|x| x.abs()).sum::<f64>();
        (0..3).for_each(|i| assert_small(after.x()[i] - before.x()[i], 1e-3 * size));
    });
}

#[test]
fn the_optimum_survives_a_common_unit_of_the_states() {
    assert_survives_units(|one, unit| {
        (one.in_coordinates(&(Dense::identity(one.a.rows()) * unit)), 1.0)
    });
}

#[test]
fn the_optimum_survives_mixed_units_of_the_states() {
    assert_survives_units(|one, unit| {
        (one.in_coordinates(&Dense::diagonal(&mixed(unit, one.a.rows()))), 1.0)
    });
}

#[test]
fn the_optimum_survives_mixed_units_of_the_inputs() {
    assert_survives_units(|one, unit| {
        let units = Dense::diagonal(&mixed(unit, one.b.cols()));
        let changed = one.substituted(&Dense::identity(one.a.rows()).direct_sum(&units));
        (Instance { b: &one.b * &units, ..changed }, 1.0)
    });
}

#[test]
fn the_optimum_survives_the_unit_of_time() {
    let continuous = recipes().filter(|recipe| recipe.time == Continuous);
    check_each(continuous.flat_map(|recipe| [(recipe, 1e9), (recipe, 1e-9)]), |&(recipe, unit)| {
        let one = recipe.build();
        let band = band(one.band.lo() * unit, one.band.hi() * unit);
        let changed = Instance { a: &one.a * unit, b: &one.b * unit, band, ..one.clone() };
        assert_close(changed.value(), one.value(), 1e-7);
    });
}

#[test]
fn the_optimum_survives_mixed_units_of_x() {
    assert_survives_units(|mut one, unit| {
        for (i, unit) in mixed(unit, 3).into_iter().enumerate() {
            (one.terms[i], one.cost[i]) = (&one.terms[i] * unit, one.cost[i] * unit);
        }
        (one, 1.0)
    });
}

#[test]
fn the_optimum_scales_with_the_cost() {
    assert_survives_units(|one, unit| {
        (Instance { cost: one.cost.iter().map(|cost| cost * unit).collect(), ..one }, unit)
    });
}

#[test]
fn the_optimum_scales_with_the_constant_term() {
    assert_survives_units(|one, unit| (Instance { constant: &one.constant * unit, ..one }, unit));
}

#[test]
fn the_optimum_survives_the_bilinear_map_to_discrete_time() {
    check_each(recipes().filter(|recipe| recipe.time == Continuous), |recipe| {
        let (one, n, m) = (recipe.build(), recipe.states, recipe.inputs);
        // s = rate·(z − 1)/(z + 1), with the new state (I − A/rate)·x − B·u/rate.
        let (rate, identity) = (3.0, Dense::identity(n));
        let (a, b) = (&one.a * (1.0 / rate), &one.b * (1.0 / rate));
        let r = (&identity - &a).solve(&identity);
        let change = r.beside(&(&r * &b)).above(&Dense::zeros(m, n).beside(&Dense::identity(m)));
        let angle = |omega: f64| 2.0 * (omega / rate).atan();
        let discrete = Instance {
            time: Discrete,
            a: (identity + &a) * &r,
            b: r * &b * 2.0,
            band: band(angle(one.band.lo()), angle(one.band.hi())),
            ..one.substituted(&change)
        };
        assert_close(discrete.value(), one.value(), 1e-7);
    });
}
