//! Fits, certified by weak duality from the definitions.

use super::*;
use kyplet::atomic::{Fit, Fitted, Loss, fit_covariance};
use std::f64::consts::TAU;

/// The atoms' own objective and the dual's must both be the reported one.
#[track_caller]
fn assert_certified(
    fit: &Fitted,
    (sensing, data): (&Dense, &Dense),
    loss: Loss,
    bands: &[(f64, f64)],
) {
    assert_eq!(fit.status, Status::Optimal, "{:?} {:?}", fit.warnings, fit.residuals);
    let (tau, delta) = match loss {
        Loss::Squared { tau } => (tau, f64::INFINITY),
        Loss::Huber { tau, delta } => (tau, delta),
        _ => (0.0, 0.0),
    };
    let (signal, dual) = (Dense::of(&fit.signal), Dense::of(&fit.dual));
    for &(lo, hi) in bands {
        let at = |k| {
            (dual.adjoint() * &exponential(dual.rows(), lo + (hi - lo) * f64::from(k) / 100.0))
                .norm()
        };
        (0..=100).for_each(|k| assert_small((at(k) - 1.0).max(0.0), 1e-5));
    }
    let sum = rebuilt(&fit.atoms, &signal);
    assert_small((&sum - &signal).norm(), 1e-4 * data.norm());
    let q = (sensing * &sensing.adjoint()).solve(&(sensing * &dual));
    let (misfit, factor) = (data - &(sensing * &sum), if tau > 0.0 { tau } else { 1.0 });
    let sizes = (0..data.rows())
        .flat_map(|i| (0..data.cols()).map(move |j| (i, j)))
        .map(|at| misfit[at].norm());
    let price: f64 = sizes.map(|r| r.min(delta) * (r - r.min(delta) / 2.0)).sum();
    let upper = price + factor * fit.atoms.iter().map(|atom| atom.weight).sum::<f64>();
    // With no price on it, the atoms' own small misfit may buy them a lower norm.
    assert_close(if tau > 0.0 { upper } else { upper.max(fit.objective) }, fit.objective, 1e-4);
    if fit.warnings.is_empty() {
        assert_close(factor * q.inner(data) - 0.5 * tau * tau * q.inner(&q), fit.objective, 1e-5);
    }
}

fn exponentials(n: usize, bands: &[(f64, f64)]) -> AtomSet {
    AtomSet::exponentials(n).unwrap().on(bands.iter().map(|&(lo, hi)| band(lo, hi))).unwrap()
}

/// Three lines in the range.
fn lines((n, snapshots): (usize, usize), (lo, hi): (f64, f64), random: &mut Random) -> Dense {
    (0..3).fold(Dense::zeros(n, snapshots), |sum, _| {
        sum + &(exponential(n, lo + (hi - lo) * random.uniform())
            * &Dense::random(random, 1, snapshots, true))
    })
}

#[test]
fn random_fits_are_certified_by_their_duals() {
    check_each(seeds(60), |&seed| {
        let mut random = Random::new(seed);
        let (n, snapshots) =
            (8 + (24.0 * random.uniform()) as usize, [1, 1, 2, 12][seed as usize % 4]);
        let all: [&[_]; 5] = [
            &[(0.0, TAU)],
            &[(1.0, 2.5)],
            &[(5.0, 8.0)],
            &[(0.3, 0.3), (2.0, 4.0)],
            &[(1.0, 1.001)],
        ];
        let (bands, scale) = (all[seed as usize % 5], 10f64.powf(20.0 * random.uniform() - 10.0));
        let tau = scale * 10f64.powf(4.0 * random.uniform() - 2.0);
        let loss = match seed % 3 {
            0 if seed % 5 < 4 => Loss::Exact,
            1 if snapshots < 3 => Loss::Huber { tau, delta: scale * random.uniform() },
            _ => Loss::Squared { tau },
        };
        let sensing = if seed / 4 % 2 == 0 {
            Dense::identity(n)
        } else {
            Dense::random(&mut random, n / 2, n, true)
        };
        let noise = Dense::random(&mut random, sensing.rows(), snapshots, true)
            * if loss == Loss::Exact { 0.0 } else { 0.2 };
        let data = (&sensing * &lines((n, snapshots), bands[bands.len() - 1], &mut random)
            + &noise)
            * scale;
        let fit = Fit::new(exponentials(n, bands), data.matrix())
            .measured_by(sensing.matrix())
            .loss(loss);
        assert_certified(&fit.solve(&settings()).unwrap(), (&sensing, &data), loss, bands);
    });
}

#[test]
fn the_hankel_form_has_the_optimum_of_the_vector_form() {
    check_each(seeds(12), |&seed| {
        let mut random = Random::new(seed);
        let (n, bands) = (9 + seed as usize % 8, [[(0.0, TAU)], [(-1.0, 1.0)]][seed as usize % 2]);
        let loss = [Loss::Exact, Loss::Squared { tau: 1.0 }, Loss::Huber { tau: 1.0, delta: 0.2 }]
            [seed as usize % 3];
        let sensing = Dense::random(&mut random, n - 3, n, true) * 0.3;
        let noise = Dense::random(&mut random, n - 3, 1, true)
            * if loss == Loss::Exact { 0.0 } else { 0.2 };
        let data = &sensing * &lines((n, 1), bands[0], &mut random) + &noise;
        let fit = Fit::new(exponentials(n, &bands), data.matrix())
            .measured_by(sensing.matrix())
            .loss(loss);
        let hankel = fit
            .clone()
            .hankel(1 + (n as f64 * random.uniform()) as usize)
            .solve(&settings())
            .unwrap();
        assert_certified(&hankel, (&sensing, &data), loss, &bands);
        assert_close(hankel.objective, fit.solve(&settings()).unwrap().objective, 1e-6);
    });
}

#[test]
fn one_line_is_shrunk_by_tau_over_n_and_vanishes_beyond() {
    let (set, data) = (exponentials(20, &[(0.0, TAU)]), (exponential(20, 1.0) * 3.0).matrix());
    let fit = |tau| {
        Fit::new(set.clone(), data.clone()).loss(Loss::Squared { tau }).solve(&settings()).unwrap()
    };
    let shrunk = fit(10.0);
    assert_close(shrunk.objective, 10.0 * 3.0 - 100.0 / 40.0, 1e-8);
    assert_close(shrunk.atoms[0].weight, 2.5, 1e-4);
    assert_close(set.dual_polynomial(&shrunk.dual, 1.0).unwrap(), 1.0, 1e-6);
    for tau in [70.0, 1e12] {
        let none = fit(tau);
        assert_eq!((none.status, none.atoms.len()), (Status::Optimal, 0));
        assert_close(none.objective, 90.0, 1e-8);
    }
}

#[test]
fn an_exact_fit_that_the_band_cannot_give_is_not_called_optimal() {
    let fit = Fit::new(exponentials(32, &[(1.0, 1.1)]), exponential(32, 3.0).matrix())
        .solve(&settings())
        .unwrap();
    assert_eq!(fit.status, Status::Inaccurate);
    assert!(fit.warnings.concat().contains("widen the bands"));
}

#[test]
fn a_fit_honours_its_limits_and_refuses_bad_data() {
    let fit = Fit::new(
        exponentials(16, &[(0.0, TAU)]),
        lines((16, 1), (0.0, 6.0), &mut Random::new(0)).matrix(),
    );
    let status = |settings: Settings| fit.solve(&settings).unwrap().status;
    assert_eq!(status(settings().max_iterations(2)), Status::IterationLimit);
    assert_eq!(status(settings().time_limit(std::time::Duration::ZERO)), Status::TimeLimit);
    assert_eq!(
        status(settings().on_iteration(|_| std::ops::ControlFlow::Break(()))),
        Status::Interrupted
    );
    assert_invalid(fit.solve(&settings().max_memory(10_000)), "memory");
    assert_invalid(fit.clone().loss(Loss::Squared { tau: -1.0 }).solve(&settings()), "tau");
    assert_invalid(fit.clone().measured_by(Matrix::identity(3)).solve(&settings()), "must be 3×16");
    assert_invalid(fit.hankel(17).solve(&settings()), "1 to 16");
}

#[test]
fn an_exact_covariance_gives_back_its_lines_and_noise() {
    let (n, truth) = (12, [(-2.0, 1.0), (0.5, 3.0), (1.4, 0.5)]);
    let line = |(omega, power)| exponential(n, omega) * &exponential(n, omega).adjoint() * power;
    let exact =
        truth.into_iter().fold(Dense::identity(n) * 2.0, |sum, term: (f64, f64)| sum + &line(term));
    let set = exponentials(n, &[(0.0, TAU)]);
    let fit = fit_covariance(&set, &exact.hermitian_part().matrix(), 10.0, &settings()).unwrap();
    assert_eq!((fit.status, fit.atoms.len()), (Status::Optimal, 3));
    assert_close(fit.noise_variance, 2.0, 1e-6);
    for (atom, (omega, power)) in fit.atoms.iter().zip(truth) {
        assert_close(atom.parameter, omega, 1e-6);
        assert_close(atom.weight, power, 1e-6);
    }

    let noisy = (exact + &Dense::random(&mut Random::new(0), n, n, true)).hermitian_part();
    let fit = fit_covariance(&set, &noisy.matrix(), 0.5, &settings()).unwrap();
    let model = rebuilt(&fit.atoms, &noisy) + &(Dense::identity(n) * fit.noise_variance);
    let power: f64 = fit.atoms.iter().map(|atom| atom.weight).sum();
    assert_close(0.5 * (model - &noisy).norm() + power, fit.objective, 1e-6);
}

#[test]
fn noisy_fits_are_proven_on_every_family() {
    check_each(cases(3), |&(name, seed)| {
        let mut random = Random::new(seed);
        let n = 4 + (6.0 * random.uniform()) as usize;
        let family = Family::new(name, n, &mut random);
        let noise = Dense::random(&mut random, n, 1, true) * 0.05;
        let data =
            family.draw((0, 2), &mut random).1 + &family.draw((1, 2), &mut random).1 + &noise;
        let tau = 10f64.powf(-3.0 * random.uniform());
        let loss = [Loss::Squared { tau }, Loss::Huber { tau, delta: 0.05 }][seed as usize % 2];
        let fit =
            Fit::new(family.set.clone(), data.matrix()).loss(loss).solve(&settings()).unwrap();
        assert_eq!(fit.status, Status::Optimal, "{:?}", fit.residuals);
        let signal = Dense::of(&fit.signal);
        assert_small((rebuilt(&fit.atoms, &signal) - &signal).norm(), 1e-12);
    });
}

#[test]
fn covariance_fits_are_proven_on_every_family() {
    check_each(cases(3), |&(name, seed)| {
        let mut random = Random::new(seed);
        let n = 4 + (6.0 * random.uniform()) as usize;
        let family = Family::new(name, n, &mut random);
        let noise = Dense::random(&mut random, n, n, true) * [0.0, 1e-3, 0.1][seed as usize % 3];
        let floor = Dense::identity(n) * random.uniform();
        let estimate = (family.sum(2, &mut random).1 + &floor + &noise).hermitian_part();
        let gamma = 10f64.powf(3.0 * random.uniform() - 1.0);
        let fit = fit_covariance(&family.set, &estimate.matrix(), gamma, &settings()).unwrap();
        assert_eq!(fit.status, Status::Optimal);
        let model = rebuilt(&fit.atoms, &estimate) + &(Dense::identity(n) * fit.noise_variance);
        let gauge: f64 = fit.atoms.iter().map(|atom| atom.weight).sum();
        assert_close(gamma * (model - &estimate).norm() + gauge, fit.objective, 1e-9);
    });
}
