//! The hard models in `cases/`. Each file says why it is hard and holds its answer, which comes
//! from exact rational arithmetic and a 60-digit sweep.

use crate::support::*;
use kyplet::control::{passivity, peak_gain};
use serde_json::{Value, json};
use std::path::PathBuf;

fn folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("cases")
}

fn check(name: &str) {
    let path = folder().join(name).with_extension("json");
    let case: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let (model, settings) = (kyplet_io::Reader::new().model(&path).unwrap(), Settings::default());
    let number = |value: f64| if value == INF { json!("inf") } else { json!(value) };
    let (status, found) = if let Some(scattering) = case["scattering"].as_bool() {
        let kind = if scattering { Scattering } else { Immittance };
        let found = passivity(&model, kind, &settings).unwrap();
        (found.status, json!({"passive": found.passive, "margin": found.margin}))
    } else {
        let peak = peak_gain(&model, Band::ALL, &settings).unwrap();
        let found = json!({
            "linf": number(peak.linf),
            "hinf": number(peak.hinf),
            "stable": peak.stable,
            "peak_frequency": peak.peak_frequency,
        });
        (peak.status, found)
    };
    assert_eq!(status, Status::Optimal);
    for (key, expected) in case["expect"].as_object().unwrap() {
        let right = match (found[key].as_f64(), expected.as_f64()) {
            (Some(found), Some(expected)) => {
                let floor = if expected == 0.0 || key == "margin" { 1e-9 } else { 0.0 };
                (found - expected).abs() <= (1e-6 * expected.abs()).max(floor)
            }
            _ => found[key] == *expected,
        };
        assert!(right, "{key} is {}, not {expected}. {}", found[key], case["why"]);
    }
}

macro_rules! cases {
    ($($name:ident)*) => {
        $(#[test]
        fn $name() {
            check(stringify!($name));
        })*

        #[test]
        fn every_file_is_a_test() {
            for entry in std::fs::read_dir(folder()).unwrap() {
                let name = entry.unwrap().file_name().into_string().unwrap();
                let listed = [$(concat!(stringify!($name), ".json")),*].contains(&name.as_str());
                // The filters are listed in `fir::cases`.
                let listed = listed || name.starts_with("fir_");
                assert!(listed || !name.ends_with(".json"), "{name} is not listed");
            }
        }
    };
}

cases! {
    norm_all_pass
    norm_fast_sampling
    norm_hidden_integrator
    norm_integrator
    norm_light_damping
    norm_nonsquare_mimo
    norm_peak_at_dc
    norm_pi_sensitivity
    norm_scaled_states
    norm_static_gain
    norm_unstable
    norm_zero_system
    passivity_dc_violation
    passivity_discrete
    passivity_lossless
    passivity_lossless_scattering
    passivity_stiff_strictly_proper
    passivity_strictly_proper
    passivity_unstable_positive
}
