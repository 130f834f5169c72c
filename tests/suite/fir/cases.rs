//! The hard cases. Each file says why it is hard; its ripple is proven by alternation.

use super::support::{assert_ripple, optimal, weighted};
use kyplet::Settings;
use kyplet::fir::{self, Specification};
use serde_json::Value;

fn read(text: &str) -> (Specification, usize, Value) {
    let case: Value = serde_json::from_str(text).unwrap();
    let number = |key: &str, k: usize| case[key][k].as_f64().unwrap();
    let band = |k: usize| {
        (
            number("bands", 2 * k),
            number("bands", 2 * k + 1),
            number("desired", k),
            number("weights", k),
        )
    };
    let bands = Vec::from_iter((0..case["desired"].as_array().unwrap().len()).map(band));
    (weighted(&bands), case["taps"].as_u64().unwrap() as usize, case["expect"].clone())
}

macro_rules! cases {
    ($($name:ident: $warnings:expr,)*) => {$(
        #[test]
        fn $name() {
            let (specification, taps, expect) =
                read(include_str!(concat!("../../cases/fir_", stringify!($name), ".json")));
            let design = optimal(&specification, taps);
            assert_ripple(design.ripple, expect["ripple"].as_f64().unwrap());
            assert_ripple(design.lower_bound, design.ripple);
            let blow_ups = design.warnings.iter().filter(|warning| warning.contains("blows up"));
            assert_eq!((design.warnings.len(), blow_ups.count()), ($warnings, $warnings));
        }
    )*
        #[test]
        fn every_file_is_a_test() {
            for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/cases")).unwrap() {
                let file = entry.unwrap().file_name().into_string().unwrap();
                let name = file.strip_prefix("fir_").and_then(|rest| rest.strip_suffix(".json"));
                let listed = ["even_highpass", $(stringify!($name)),*];
                assert!(name.is_none_or(|name| listed.contains(&name)), "{file} is not listed");
            }
        }
    };
}

cases! {
    large_weight_ratio: 0,
    long_no_convergence: 0,
    many_taps: 0,
    narrow_band: 0,
    single_point_band: 0,
    split_pass_band: 0,
    tiny_ripple: 0,
    unequal_transitions: 1,
}

#[test]
fn even_highpass() {
    let (specification, taps, expect) = read(include_str!("../../cases/fir_even_highpass.json"));
    let message = fir::design(&specification, taps, &Settings::default()).unwrap_err().to_string();
    assert!(message.contains(expect["error"].as_str().unwrap()), "{message}");
    assert!(message.contains("use an odd number"), "{message}");
}
