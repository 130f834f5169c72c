//! Peak gains, passivity and its enforcement on models with known answers.

use crate::support::*;
use kyplet::control::{Representation, enforce_passivity, passivity, peak_gain};

/// `d + c/(s + 1)`.
fn lag(c: f64, d: f64) -> StateSpace {
    let [a, b, c, d] = [-1.0, 1.0, c, d].map(|value| matrix(&[[value]]));
    StateSpace::continuous(a, b, c, d).unwrap()
}

/// A square model with `D = feedthrough·I`, sampled at 10 Hz if it is discrete.
fn random_model(recipe: &Recipe, feedthrough: f64) -> StateSpace {
    let Instance { a, b, .. } = recipe.build();
    let c = Dense::random(&mut Random::new(recipe.seed + 1), b.cols(), b.rows(), recipe.complex);
    let d = Dense::identity(b.cols()) * feedthrough;
    let [a, b, c, d] = [a, b, c, d].map(|part| part.matrix());
    match recipe.time {
        Continuous => StateSpace::continuous(a, b, c, d).unwrap(),
        Discrete => StateSpace::discrete(a, b, c, d, 0.1).unwrap(),
    }
}

fn sweep(model: &StateSpace, recipe: &Recipe) -> Vec<Dense> {
    let period = model.dt().unwrap_or(1.0);
    recipe.build().grid(300).into_iter().map(|omega| response(model, omega / period)).collect()
}

#[test]
fn the_peak_gain_is_attained_and_bounds_a_sweep() {
    let recipes = family(&[1, 3]).into_iter().flat_map(|one| [one, one.on(band(0.3, 2.0))]);
    check_each(recipes, |recipe| {
        let model = random_model(recipe, 0.0);
        let period = model.dt().unwrap_or(1.0);
        let band = band(recipe.band.lo() / period, recipe.band.hi() / period);
        let peak = peak_gain(&model, band, &Settings::default()).unwrap();
        assert_eq!((peak.status, peak.stable), (Status::Optimal, recipe.stable));
        assert_eq!(peak.hinf, if recipe.stable { peak.linf } else { INF });
        assert!((band.lo() - 1e-12..=band.hi() + 1e-12).contains(&peak.peak_frequency));
        assert_close(response(&model, peak.peak_frequency).norm(), peak.lower, 1e-10);
        assert_close(peak.upper, peak.lower, 1e-7);
        assert!(sweep(&model, recipe).iter().all(|value| value.norm() <= peak.upper));
    });
}

#[test]
fn a_long_rod_heated_at_four_places_peaks_at_its_steady_state() {
    // The inverse of tridiag(−1, 2, −1) is known.
    let (n, places) = (260, [20, 90, 170, 250]);
    let stencil = |i: usize, j: usize| [-2.0, 1.0, 0.0][i.abs_diff(j).min(2)];
    let picks = |i: usize, k: usize| f64::from(i + 1 == places[k]);
    let model = StateSpace::continuous(
        Matrix::from_fn(n, n, stencil).unwrap(),
        Matrix::from_fn(n, 4, picks).unwrap(),
        Matrix::from_fn(4, n, |k, i| picks(i, k)).unwrap(),
        Matrix::zeros(4, 4),
    );
    let green = |i: usize, j: usize| -((i.min(j) * (n + 1 - i.max(j))) as f64) / (n + 1) as f64;
    let steady = Dense::real(&places.map(|i| places.map(|j| green(i, j))));
    let peak = peak_gain(&model.unwrap(), Band::ALL, &Settings::default()).unwrap();
    assert_eq!((peak.status, peak.peak_frequency), (Status::Optimal, 0.0));
    assert_close(peak.hinf, -steady.lowest(), 1e-9);
}

#[test]
fn a_passive_lag_has_its_closed_form_indices() {
    // (s + 2)/(s + 1): the real part falls to 1, and that of the inverse to 1/2.
    let found = passivity(&lag(1.0, 1.0), Immittance, &Settings::default()).unwrap();
    assert!(found.passive && found.violations.is_empty());
    assert_close(found.input_index.unwrap(), 1.0, 1e-7);
    assert_close(found.output_index.unwrap(), 0.5, 1e-7);
}

#[test]
fn violations_end_where_the_margin_crosses_zero() {
    let cases =
        [(Immittance, lag(-5.0, 1.0), -4.0, 2.0), (Scattering, lag(1.25, 0.0), -0.25, 0.75)];
    check_each(cases, |(kind, model, margin, edge)| {
        let found = passivity(model, *kind, &Settings::default()).unwrap();
        assert_eq!((found.status, found.passive), (Status::Optimal, false));
        assert_close(found.margin, *margin, 1e-7);
        assert_small(found.worst_frequency, 1e-3);
        assert_eq!(found.violations.len(), 1);
        assert_eq!(found.violations[0].0, 0.0);
        assert_close(found.violations[0].1, *edge, 1e-7);
    });
}

#[test]
fn a_small_active_port_is_found_beside_a_huge_one() {
    // Two ports are resistors, or a gyrator that rounding has skewed. The third is `−r + 1/(s + 1)`.
    let huge = [[[1e12, 0.0], [0.0, 1e12]], [[0.0, 1e12], [-1e12 * (1.0 + f64::EPSILON), 0.0]]];
    check_each(huge.into_iter().flat_map(|d| [(d, 1e-6), (d, -1e-6)]), |(d, r)| {
        let whole = Dense::real(d).direct_sum(&Dense::real(&[[-r]])).matrix();
        let (b, c) = (matrix(&[[0.0, 0.0, 1.0]]), matrix(&[[0.0], [0.0], [1.0]]));
        let model = StateSpace::continuous(matrix(&[[-1.0]]), b, c, whole).unwrap();
        let found = passivity(&model, Immittance, &Settings::default()).unwrap();
        assert_eq!((found.status, found.passive), (Status::Optimal, *r < 0.0));
        assert_eq!(found.violations.len(), usize::from(*r > 0.0));
        for (lo, hi) in found.violations {
            // The skewed gyrator's margin is just below zero everywhere.
            let edge = if d[0][0] > 0.0 { f64::sqrt(1.0 / r - 1.0) } else { 0.0 };
            assert_close(lo, edge, 1e-6);
            assert_eq!(hi, INF);
        }
    });
}

#[test]
fn a_narrow_violation_is_found_where_two_ports_share_one_element() {
    // G is `g·[1 1; 1 1]`, so `G + Gᴴ` is singular everywhere, and `g = 1 − k·s/(s² + 2e-6·s + 9)`.
    check_each([(1.9e-6, true), (2.1e-6, false)], |&(k, passive)| {
        let (a, b) = (matrix(&[[0.0, 1.0], [-9.0, -2e-6]]), matrix(&[[0.0, 0.0], [1.0, 1.0]]));
        let (c, d) = (matrix(&[[0.0, -k], [0.0, -k]]), matrix(&[[1.0, 1.0], [1.0, 1.0]]));
        let model = StateSpace::continuous(a, b, c, d).unwrap();
        let found = passivity(&model, Immittance, &Settings::default()).unwrap();
        assert_eq!((found.status, found.passive), (Status::Optimal, passive));
        assert_small(found.margin - (2.0 - k / 1e-6).min(0.0), 1e-8);
    });
}

#[test]
fn a_long_binomial_filter_in_companion_form_has_its_exact_gain() {
    // `(1/64)⁸/(z − 63/64)⁸` has exact coefficients and peaks at one. Their rounding would swamp it.
    let mut falling = vec![1.0];
    for _ in 0..8 {
        falling.push(0.0);
        (1..falling.len()).rev().for_each(|k| falling[k] -= 63.0 / 64.0 * falling[k - 1]);
    }
    let entry = |i: usize, j: usize| if i == 0 { -falling[j + 1] } else { f64::from(i == j + 1) };
    let a = Matrix::from_fn(8, 8, entry).unwrap();
    let b = Matrix::from_fn(8, 1, |i, _| f64::from(i == 0)).unwrap();
    let c = Matrix::from_fn(1, 8, |_, j| f64::from(j == 7) / 64_f64.powi(8)).unwrap();
    let model = StateSpace::discrete(a, b, c, Matrix::zeros(1, 1), 1.0).unwrap();
    let peak = peak_gain(&model, Band::ALL, &Settings::default()).unwrap();
    assert_eq!((peak.status, peak.stable), (Status::Optimal, true));
    assert_close(peak.hinf, 1.0, 1e-10);
}

fn enforce(model: &StateSpace, kind: Representation) -> control::Enforcement {
    let found = enforce_passivity(model, kind, Band::ALL, &Settings::default()).unwrap();
    assert_eq!((found.status, found.passive), (Status::Optimal, true), "{:?}", found.warnings);
    found
}

#[test]
fn enforcement_shrinks_a_lag_just_enough() {
    let cases = [(Immittance, lag(-1.25, 1.0), -1.0), (Scattering, lag(1.25, 0.0), 1.0)];
    check_each(cases, |(kind, model, c)| {
        let found = enforce(model, *kind);
        assert_close(found.model.c().get(0, 0).re, *c, 1e-6);
        assert_close(found.change, 0.2, 1e-5);
        assert_eq!(found.feedthrough_change, 0.0);
    });
}

#[test]
fn enforcement_copes_with_a_feedthrough_that_is_rounding() {
    // The nearest passive lag to 1/(s + 1) − 1e-24 is itself, for every purpose.
    let found = enforce(&lag(1.0, -1e-24), Immittance);
    assert_close(found.model.c().get(0, 0).re, 1.0, 1e-6);
}

#[test]
fn enforcement_leaves_a_passive_model_alone() {
    let found = enforce(&lag(0.5, 0.25), Scattering);
    assert_eq!((found.change, found.model.c().get(0, 0).re), (0.0, 0.5));
}

#[test]
fn enforcement_moves_a_feedthrough_that_is_not_passive() {
    let found = enforce(&lag(-0.5, 1.2), Scattering);
    assert!(found.model.d().get(0, 0).re <= 1.0);
    assert_close(found.feedthrough_change, 0.2, 1e-4);
}

#[test]
fn enforced_random_models_are_passive_on_a_sweep_and_keep_a_and_b() {
    let stable = family(&[1, 2]).into_iter().filter(|recipe| recipe.stable);
    check_each(stable.flat_map(|one| [(one, Immittance), (one, Scattering)]), |(recipe, kind)| {
        let model = random_model(recipe, 0.3);
        let repaired = enforce(&model, *kind).model;
        assert_eq!((Dense::of(repaired.a()) - &Dense::of(model.a())).norm(), 0.0);
        assert_eq!((Dense::of(repaired.b()) - &Dense::of(model.b())).norm(), 0.0);
        for value in sweep(&repaired, recipe) {
            let margin = if *kind == Scattering { 1.0 - value.norm() } else { value.lowest() };
            assert!(margin >= 0.0, "{margin:e}");
        }
    });
}
