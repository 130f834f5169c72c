//! Reduction under a passivity constraint.

use super::system::*;
use crate::support::*;
use kyplet::control::passivity;
use kyplet::lowrank::{FrequencyResponse, Goal, reduce};

const POLE: c64 = c64::new(-0.1, 0.6);

/// A resonance on the diagonal that peaks at `peak`, over a constant.
fn resonance(constant: f64, peak: f64) -> FrequencyResponse {
    sampled(41, 1.0, (2, 2), |s, i, j| {
        let bump = 0.2 * s / ((s - POLE) * (s - POLE.conj()));
        if i == j { constant + bump * peak / (1.0 + i as f64) } else { bump * 0.01 }
    })
}

#[test]
fn slightly_active_data_gets_a_passive_model_with_given_or_fitted_poles() {
    let scattering: fn(Goal) -> Goal = |goal| goal.passive(Scattering);
    let immittance: fn(Goal) -> Goal = |goal| goal.passive(Immittance);
    for (data, kind, refine) in [
        (resonance(1.02, -0.9), Scattering, scattering),
        (resonance(-0.02, 1.0), Immittance, immittance),
    ] {
        let is_passive =
            |model: &StateSpace| passivity(model, kind, &Settings::default()).unwrap().passive;
        let known = data.clone().with_poles(vec![POLE, POLE.conj()]).unwrap();
        let [free, bound] = [|goal| goal, refine].map(|refine| reduced(&known, 0.025, refine));
        assert!(bound.nuclear_norm >= free.nuclear_norm * (1.0 - 1e-7));
        assert!(is_passive(&bound.model) && is_passive(&reduced(&data, 0.025, refine).model));
    }
}

#[test]
fn passivity_can_bind_off_the_band() {
    // On the samples this is passive, but its gain tends to 1.5.
    let data = sampled(30, 1.0, (1, 1), |s, _, _| 1.5 * s / (s + 2.0));
    let known = data.with_poles([-1.0, -2.0, -4.0].map(c64::from).to_vec()).unwrap();
    let verdict =
        |model: &StateSpace| passivity(model, Scattering, &Settings::default()).unwrap().passive;
    let free = reduced(&known, 0.1, |goal| goal);
    let bound = reduced(&known, 0.1, |goal| goal.passive(Scattering));
    let reweighted = reduced(&known, 0.1, |goal| goal.passive(Scattering).reweight(3));
    assert_eq!(
        [&free, &bound, &reweighted].map(|found| verdict(&found.model)),
        [false, true, true]
    );
    assert!(bound.nuclear_norm > free.nuclear_norm);
    // From Clarabel, with the gain bounded at 1500 frequencies.
    let tight = run(&known, &within(0.02).passive(Scattering));
    assert_close(tight.smallest_tolerance.unwrap(), 0.076_689, 2e-5);
}

#[test]
fn active_data_is_as_far_from_passive_as_its_gain_is_above_one() {
    let data = sampled(10, 1.0, (2, 2), |_, i, j| c64::from(if i == j { 1.5 } else { 0.0 }));
    let found =
        run(&data.with_poles(vec![(-1.0).into()]).unwrap(), &within(0.1).passive(Scattering));
    assert_eq!(found.status, Status::Infeasible);
    assert_close(found.smallest_tolerance.unwrap(), 0.5, 1e-5);
}

#[test]
fn an_unstable_pole_is_refused() {
    let data = resonance(0.0, 0.5).with_poles(vec![(-1.0).into(), 2.0.into()]).unwrap();
    let refusal = reduce(&data, &within(0.1).passive(Scattering), &Settings::default());
    assert!(refusal.unwrap_err().to_string().starts_with("poles[1]"));
}
