//! Random systems in partial fractions, and checks of a reduction that share nothing with it.

use crate::support::*;
use kyplet::lowrank::{FrequencyResponse, Goal, Reduction, reduce};

pub struct System {
    /// Each real or upper pole with its residue.
    pub modes: Vec<(c64, Dense)>,
}

impl System {
    /// One real pole and `pairs` lightly damped pairs below 1 rad/s, with residues of rank one.
    pub fn random(seed: u64, (p, m): (usize, usize), pairs: usize) -> Self {
        let random = &mut Random::new(seed);
        let mode = |k: usize| {
            let omega = (k as f64 - 0.5 * random.uniform()) / pairs as f64;
            let pole = if k == 0 { c64::from(-0.4) } else { c64::new(-0.05, omega) };
            let factors = [(p, 1), (1, m)].map(|(r, c)| Dense::random(random, r, c, k > 0));
            let [column, row] = factors;
            (pole, column * &row * c64::from(-pole.re * 0.3_f64.powi(k as i32)))
        };
        Self { modes: (0..=pairs).map(mode).collect() }
    }

    pub fn poles(&self) -> Vec<c64> {
        let both = |pole: c64| if pole.im == 0.0 { vec![pole] } else { vec![pole, pole.conj()] };
        self.modes.iter().flat_map(|mode| both(mode.0)).collect()
    }

    /// Samples up to `1.2·rate` rad/s of the system, sped up by `rate` and multiplied by `gain`.
    pub fn sampled(&self, count: usize, rate: f64, gain: f64) -> FrequencyResponse {
        let (p, m) = (self.modes[0].1.rows(), self.modes[0].1.cols());
        sampled(count, rate, (p, m), |s, i, j| {
            let terms =
                self.modes.iter().map(|(pole, residue)| fraction(*pole, residue[(i, j)], s));
            terms.sum::<c64>() * gain
        })
    }

    pub fn with_poles(&self, count: usize) -> FrequencyResponse {
        self.sampled(count, 1.0, 1.0).with_poles(self.poles()).unwrap()
    }
}

/// A real pole's term, or a conjugate pair's.
pub fn fraction(pole: c64, residue: c64, s: c64) -> c64 {
    let mirror = if pole.im == 0.0 { c64::ZERO } else { residue.conj() / (s - pole.conj()) };
    residue / (s - pole) + mirror
}

pub fn sampled(
    count: usize,
    rate: f64,
    (p, m): (usize, usize),
    entry: impl Fn(c64, usize, usize) -> c64,
) -> FrequencyResponse {
    let omegas = (0..count).map(|k| 1.2 * k as f64 / (count - 1) as f64);
    let sample = |omega| Matrix::from_fn(p, m, |i, j| entry(c64::new(0.0, omega), i, j)).unwrap();
    let response = omegas.clone().map(sample).collect();
    FrequencyResponse::new(omegas.map(|omega| omega * rate).collect(), response).unwrap()
}

pub fn spectral_norm(a: &Dense) -> f64 {
    (-(a.adjoint() * a * c64::from(-1.0)).lowest()).max(0.0).sqrt()
}

pub fn within(tolerance: f64) -> Goal {
    Goal::within(tolerance).unwrap()
}

pub fn run(data: &FrequencyResponse, goal: &Goal) -> Reduction {
    reduce(data, goal, &Settings::default().threads(1)).unwrap()
}

pub fn largest_misfit(found: &Reduction, data: &FrequencyResponse) -> f64 {
    let misfit = |(&omega, sample): (&f64, &Matrix)| {
        let model = if found.order > 0 {
            response(&found.model, omega)
        } else {
            Dense::of(found.model.d())
        };
        spectral_norm(&(model - &Dense::of(sample)))
    };
    data.frequencies().iter().zip(data.response()).map(misfit).fold(0.0, f64::max)
}

/// Reduces, and checks the status, the model's size and its error by plain elimination.
#[track_caller]
pub fn reduced(data: &FrequencyResponse, tolerance: f64, refine: fn(Goal) -> Goal) -> Reduction {
    let found = run(data, &refine(within(tolerance)));
    assert_eq!((found.status, found.meets_goal), (Status::Optimal, true));
    assert!(found.model.is_real());
    assert_eq!([found.model.a().rows(), found.ranks.iter().sum()], [found.order; 2]);
    let error = largest_misfit(&found, data);
    assert!(error <= tolerance, "{error:e} exceeds {tolerance:e}");
    assert_small(error - found.error, 1e-6 * tolerance);
    found
}
