//! `norm` and `passivity`.

use crate::support::*;
use kyplet_io::Reader;

#[test]
fn the_resonator_has_its_closed_form_norm() {
    let report = Folder::new().answer("norm resonator.json");
    for key in ["linf", "hinf", "lower", "upper"] {
        assert_near(&report[key], SQUARED_PEAK.sqrt(), 5e-7);
    }
    assert_near(&report["peak_frequency"], 0.98_f64.sqrt(), 1e-6);
    assert_eq!(report["stable"], true);
}

#[test]
fn a_band_may_have_negative_and_infinite_ends() {
    let folder = Folder::new();
    for (band, frequency) in [("2 inf", 2.0), ("-inf -2", -2.0), ("2 2", 2.0)] {
        let report = folder.answer(&format!("norm resonator.json --band {band}"));
        assert_near(&report["linf"], 1.0 / 3_f64.hypot(0.4), 1e-8);
        assert_near(&report["peak_frequency"], frequency, 1e-8);
    }
}

#[test]
fn an_infinite_norm_is_an_answer() {
    let folder = Folder::new();
    folder.write("integrator.json", json!({"A": 0, "B": 1, "C": 1}));
    let report = folder.answer("norm integrator.json");
    assert_eq!(
        json!([report["linf"], report["hinf"], report["stable"]]),
        json!(["inf", "inf", false])
    );
}

#[test]
fn a_sampling_period_makes_the_model_discrete_with_frequencies_in_rad_per_second() {
    let folder = Folder::new();
    folder.write("lag.json", json!({"A": -0.75, "B": 1, "C": 1}));
    let report = folder.answer("norm lag.json --dt 0.1");
    assert_near(&report["hinf"], 4.0, 1e-7);
    assert_near(&report["peak_frequency"], 10.0 * std::f64::consts::PI, 1e-4);
}

#[test]
fn a_hidden_unstable_mode_draws_a_warning_and_does_not_count() {
    let folder = Folder::new();
    folder.write("hidden.json", json!({"A": [[-2, 0], [0, 1]], "B": [[1], [0]], "C": [[1, 1]]}));
    assert_near(&folder.answer("norm hidden.json")["hinf"], 0.5, 1e-8);
    assert!(folder.run("norm hidden.json").stderr.starts_with("warning: "));
}

#[test]
fn not_passive_is_an_answer_with_every_promised_key() {
    let report = Folder::new().answer("passivity nonpassive.json");
    assert_eq!(report["passive"], false);
    let real_part = |omega: &Value| {
        let square = omega.as_f64().unwrap().powi(2);
        1.0 + 1.0 / (1.0 + square) - 0.2 * square / ((4.0 - square).powi(2) + 0.16 * square)
    };
    assert_near(&report["margin"], real_part(&report["worst_frequency"]), 1e-9);
    assert_near(&report["margin"], -0.05, 1e-3);
    assert_eq!(report["violations"].as_array().unwrap().len(), 1);
    (0..2).for_each(|end| assert!(real_part(&report["violations"][0][end]).abs() < 1e-7));
    assert_eq!(report["input_index"], report["margin"]);
    assert!(report.get("output_index").is_some());
}

#[test]
fn the_scattering_margin_is_one_less_the_peak_gain() {
    let report = Folder::new().answer("passivity resonator.json --scattering");
    assert_near(&report["margin"], 1.0 - SQUARED_PEAK.sqrt(), 1e-7);
}

#[test]
fn enforcement_writes_a_passive_model_with_the_same_a_b_and_d_in_each_format() {
    let folder = Folder::new();
    let kept = |name: &str| {
        let model = Reader::new().model(folder.path(name)).unwrap();
        [model.a(), model.b(), model.d()].map(|part| {
            Vec::from_iter(
                (0..part.rows() * part.cols()).map(|k| part.get(k / part.cols(), k % part.cols())),
            )
        })
    };
    for name in ["out.json", "out.npz", "out.mat"] {
        let files = folder.contents().len();
        let report = folder.answer(&format!("passivity nonpassive.json --enforce -o {name}"));
        assert!((1e-3..0.05).contains(&report["change"].as_f64().unwrap()), "{report}");
        assert_eq!(folder.contents().len(), files + 1);
        assert_eq!(kept(name), kept("nonpassive.json"));
        let after = folder.answer(&format!("passivity {name}"));
        assert_eq!((&after["passive"], &after["violations"]), (&json!(true), &json!([])));
        assert_near(&after["margin"], 0.0, 1e-5);
    }
}

#[test]
fn enforcement_that_is_cut_short_leaves_an_earlier_output_alone() {
    let folder = Folder::new();
    folder.write("out.json", "earlier");
    let before = folder.contents();
    folder.outcome(
        "passivity nonpassive.json --enforce -o out.json --time-limit 0",
        1,
        "time_limit",
    );
    assert!(folder.contents() == before);
}
