//! What must hold for any bands, on seeded random ones.

use super::support::{optimal, response, sweep, weighted};
use crate::support::assert_close;
use kyplet::c64;
use kyplet::fir::{Phase, Specification, Target};
use kyplet_linalg::Random;

/// A band's edges, gains and weights.
type Row = [[f64; 2]; 3];

/// Three sloped bands, clear of 0 and Nyquist so that every type can serve.
fn rows(random: &mut Random) -> Vec<Row> {
    let mut between = |lo: f64, hi: f64| lo + (hi - lo) * random.uniform();
    let cuts = [between(0.1, 0.2), between(0.3, 0.38)];
    let gap = between(0.03, 0.06);
    let edges = [[0.02, cuts[0]], [cuts[0] + gap, cuts[1]], [cuts[1] + gap, 0.48]];
    let row = |(k, edges)| {
        let gain = [between(0.5, 1.0), if k == 1 { 0.0 } else { between(0.5, 1.0) }];
        [edges, gain, [between(1.0, 5.0), between(1.0, 5.0)]]
    };
    edges.into_iter().enumerate().map(row).collect()
}

fn specification(rows: &[Row]) -> Specification {
    let target =
        |&[[lo, hi], gain, weight]: &Row| Target::sloped(lo, hi, gain).sloped_weight(weight);
    Specification::new(Vec::from_iter(rows.iter().map(target)))
}

fn swept_ripple(taps: &[f64], rows: &[Row], phase: Phase) -> f64 {
    let middle = (taps.len() - 1) as f64 / 2.0;
    let seen = |f: f64| match phase {
        Phase::Antisymmetric => response(taps, middle, f) / c64::I,
        Phase::Delay(delay) => response(taps, delay, f),
        Phase::Minimum => response(taps, 0.0, f).norm().into(),
        _ => response(taps, middle, f),
    };
    let band = |&[[lo, hi], gain, weight]: &Row| {
        let at = |[a, b]: [f64; 2], f: f64| a + (b - a) * (f - lo) / (hi - lo);
        sweep(lo, hi, |f| at(weight, f) * (seen(f) - at(gain, f)).norm())
    };
    rows.iter().map(band).fold(0.0, f64::max)
}

#[test]
fn the_ripple_is_what_a_plain_sweep_finds_and_falls_with_length() {
    for seed in 0..16 {
        let mut random = Random::new(seed);
        let (rows, taps) = (rows(&mut random), 12 + (24.0 * random.uniform()) as usize);
        let delay = Phase::Delay(4.0 + 5.0 * random.uniform());
        let phase =
            [Phase::Symmetric, Phase::Antisymmetric, delay, Phase::Minimum][seed as usize % 4];
        let specification = specification(&rows).phase(phase);
        let design = optimal(&specification, taps);
        let swept = swept_ripple(&design.taps, &rows, phase);
        assert!(swept <= design.ripple * (1.0 + 1e-10), "seed {seed}");
        assert_close(swept, design.ripple, 1e-5);
        assert!(optimal(&specification, taps + 2).ripple <= design.ripple * (1.0 + 1e-7));
    }
}

/// The mean of a filter and its reverse is no worse than either, so the two optima are equal.
#[test]
fn a_delay_to_the_middle_gives_linear_phase() {
    for seed in 20..24 {
        let (specification, taps) = (specification(&rows(&mut Random::new(seed))), seed as usize);
        let linear = optimal(&specification, taps).ripple;
        let middle = Phase::Delay((taps - 1) as f64 / 2.0);
        assert_close(optimal(&specification.phase(middle), taps).ripple, linear, 1e-7);
    }
}

#[test]
fn units_do_not_matter() {
    for phase in [Phase::Symmetric, Phase::Delay(7.0), Phase::Minimum] {
        let ripple = |rate: f64, gain: f64, weight: f64| {
            let bands =
                [(0.0, 0.2 * rate, gain, weight), (0.3 * rate, 0.5 * rate, 0.0, 3.0 * weight)];
            optimal(&weighted(&bands).sample_rate(rate).phase(phase), 21).ripple / (gain * weight)
        };
        let plain = ripple(1.0, 1.0, 1.0);
        assert_close(ripple(48e3, 1e12, 1e-20), plain, 1e-7);
        assert_close(ripple(1e-3, 1e-15, 1e9), plain, 1e-7);
    }
}
