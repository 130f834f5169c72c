//! Minimum-order approximation and vector fitting.

use super::system::*;
use crate::support::*;
use kyplet::lowrank::*;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

/// Fazel's eq. 8 as ordinary LMIs, with Y and Z among the unknowns.
fn textbook(data: &FrequencyResponse, system: &System, tolerance: f64) -> f64 {
    let (p, m) = (data.response()[0].rows(), data.response()[0].cols());
    let pair = |i: usize, j: usize, value: c64| {
        Matrix::sparse(p + m, p + m, [(i, j, value), (j, i, value.conj())]).unwrap()
    };
    let (mut cost, mut blocks, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    let places = |keep: fn(bool, bool) -> bool| {
        let all = (0..p + m).flat_map(move |j| (0..=j).map(move |i| (i, j)));
        all.filter(move |&(i, j)| keep(i < p, j < p))
    };
    for (i, j) in places(|top, left| top && !left) {
        entries.push((cost.len(), i, j, None, c64::ONE));
        cost.push(0.0);
    }
    for &(pole, _) in &system.modes {
        let phases = if pole.im == 0.0 { vec![c64::ONE] } else { vec![c64::ONE, c64::I] };
        let mut terms = Vec::new();
        for (i, j) in places(|_, _| true) {
            for &phase in phases.iter().take(if i == j { 1 } else { 2 }) {
                entries.extend((i < p && j >= p).then_some((cost.len(), i, j, Some(pole), phase)));
                terms.push((cost.len(), pair(i, j, phase)));
                cost.push(if i == j { phases.len() as f64 } else { 0.0 });
            }
        }
        blocks.push(Affine::indexed(Matrix::zeros(p + m, p + m), terms));
    }
    for (&omega, sample) in data.frequencies().iter().zip(data.response()) {
        let constant = Matrix::from_fn(p + m, p + m, |i, j| match (i < p, j < p) {
            (true, false) => -sample.get(i, j - p),
            (false, true) => -sample.get(j, i - p).conj(),
            _ => c64::from(if i == j { tolerance } else { 0.0 }),
        });
        let terms = entries.iter().map(|&(k, i, j, pole, phase)| {
            (k, pair(i, j, pole.map_or(phase, |pole| fraction(pole, phase, c64::new(0.0, omega)))))
        });
        blocks.push(Affine::indexed(constant.unwrap(), terms));
    }
    let mut problem = Problem::minimize(cost);
    for block in blocks {
        problem.add(Lmi::new(block).unwrap()).unwrap();
    }
    optimum(&problem).objective()
}

#[test]
fn the_objective_is_that_of_the_textbook_lmis() {
    check_each([(1, 1), (2, 2), (1, 3), (3, 2)].into_iter().zip(0..), |&(shape, seed)| {
        let system = System::random(seed, shape, 2);
        let data = system.with_poles(21 + seed as usize);
        let found = reduced(&data, 0.02, |goal| goal);
        assert_close(found.nuclear_norm, textbook(&data, &system, 0.02), 1e-6);
    });
}

#[test]
fn a_dense_sweep_has_the_optimum_of_all_its_samples() {
    let system = System::random(1, (1, 1), 2);
    let data = system.with_poles(520);
    let found = reduced(&data, 0.02, |goal| goal);
    assert_close(found.nuclear_norm, textbook(&data, &system, 0.02), 1e-6);
}

#[test]
fn units_change_neither_the_order_nor_the_objective() {
    let system = System::random(5, (2, 2), 3);
    let plain = reduced(&system.with_poles(40), 0.05, |goal| goal);
    check_each([(1e10, 1.0), (1e-5, 1e9), (3.0, 1e-12)], |&(rate, gain)| {
        let poles = system.poles().iter().map(|pole| pole * rate).collect();
        let data = system.sampled(40, rate, gain).with_poles(poles).unwrap();
        let found = reduced(&data, 0.05 * gain, |goal| goal);
        assert_eq!(found.ranks, plain.ranks);
        assert_close(found.nuclear_norm, plain.nuclear_norm * rate * gain, 1e-6);
    });
}

#[test]
fn a_tiny_tolerance_gives_the_true_order_and_a_huge_one_none() {
    let data = System::random(1, (3, 2), 2).with_poles(30);
    check_each([(1e-5, 5), (1e-8, 5), (100.0, 0)], |&(tolerance, order)| {
        assert_eq!(reduced(&data, tolerance, |goal| goal).order, order);
    });
}

#[test]
fn a_pole_that_the_data_lacks_spoils_nothing() {
    check_each(0..8, |&seed| {
        let system = System::random(seed, (1, 1 + seed as usize % 2), 1);
        let poles = [system.poles(), vec![c64::from(-0.13)]].concat();
        let data = system.sampled(40, 1.0, 1.0).with_poles(poles).unwrap();
        let [spare, exact] = [data, system.with_poles(40)].map(|data| reduced(&data, 5e-4, |g| g));
        assert_eq!(spare.order, 3);
        assert!(spare.nuclear_norm <= exact.nuclear_norm * (1.0 + 1e-7));
    });
}

#[test]
fn reweighting_never_raises_the_order_and_often_lowers_it() {
    let orders = (0..6).map(|seed| {
        let data = System::random(seed, (2, 2), 4).with_poles(40);
        let plain = reduced(&data, 0.05, |goal| goal);
        let reweighted = reduced(&data, 0.05, |goal| goal.reweight(4));
        assert_eq!(plain.nuclear_norm, reweighted.nuclear_norm);
        assert!(reweighted.order <= plain.order);
        plain.order - reweighted.order
    });
    assert!(orders.sum::<usize>() > 0);
}

#[test]
fn reweighting_is_left_out_where_no_rank_can_fall() {
    let data = System::random(1, (2, 2), 2).with_poles(40);
    let (plain, asked) = (reduced(&data, 1e-4, |g| g), reduced(&data, 1e-4, |g| g.reweight(4)));
    assert_eq!((asked.order, asked.iterations), (5, plain.iterations));
}

#[test]
fn an_unreachable_tolerance_is_infeasible_and_the_smallest_is_reached() {
    // The best constant for values from 1 to 3 is 2.
    let ramp = sampled(9, 1.0, (1, 1), |s, _, _| (1.0 + s.im / 0.6).into());
    let found = run(&ramp.with_poles(Vec::new()).unwrap(), &within(0.5));
    assert_eq!((found.status, found.meets_goal), (Status::Infeasible, false));
    assert_close(found.smallest_tolerance.unwrap(), 1.0, 1e-7);

    let system = System::random(2, (2, 2), 2);
    let data = system.sampled(30, 1.0, 1.0).with_poles(system.poles()[..3].to_vec()).unwrap();
    let smallest = run(&data, &within(1e-4)).smallest_tolerance.unwrap();
    assert_eq!(run(&data, &within(0.999 * smallest)).status, Status::Infeasible);
    reduced(&data, 1.001 * smallest, |goal| goal);
}

#[test]
fn vector_fitting_finds_the_poles_and_reflects_unstable_ones() {
    let mut system = System::random(3, (2, 3), 3);
    system.modes[1].0.re *= -1.0;
    let (data, settings) = (system.sampled(60, 1e9, 1e-3), Settings::default());
    let found = vector_fit(&data, 7, Stability::Any, &settings).unwrap();
    for pole in system.poles() {
        assert!(found.iter().any(|other| (other / 1e9 - pole).norm() < 1e-8), "{found:?}");
    }
    let stable = vector_fit(&data, 7, Stability::Stable, &settings).unwrap();
    assert!(stable.len() == 7 && stable.iter().all(|pole| pole.re < 0.0));
}

#[test]
fn without_poles_the_true_order_is_found() {
    check_each(0..4, |&seed| {
        let data = System::random(seed, (2, 2), 2).sampled(50, 1e3, 1.0);
        assert_eq!(reduced(&data, 1e-4, |goal| goal).order, 5);
        assert_eq!(reduced(&data, 1e-4, |goal| goal.poles(8)).order, 5);
    });
}

/// Each is far narrower than the step of the samples, so what it leaves is one or two spikes.
#[test]
fn resonances_between_the_samples_are_not_taken_for_noise() {
    check_each(0..24, |&seed: &u64| {
        let random = &mut Random::new(seed);
        let pole = |k: usize| c64::new(-2e-4, 0.05 + 0.09 * (k as f64 + random.uniform()));
        let poles = Vec::from_iter((0..12).map(pole));
        let data = sampled(101, 1.0, (1, 1), |s, _, _| {
            let spikes = poles.iter().map(|&pole| fraction(pole, 2e-4.into(), s));
            spikes.sum::<c64>() + fraction((-0.3).into(), 1.0.into(), s)
        });
        assert!(reduced(&data, 1e-3, |goal| goal).order <= 25);
    });
}

#[test]
fn noise_that_rises_with_the_frequency_ends_the_search_for_poles() {
    let random = &mut Random::new(0);
    let noise = Vec::from_iter((0..200).map(|_| random.normal::<c64>()));
    let data = sampled(200, 1.0, (1, 1), |s, _, _| {
        let k = (s.im / 1.2 * 199.0).round() as usize;
        fraction(c64::new(-0.05, 0.5), 0.05.into(), s) + 0.01 * s.im.powi(3) * noise[k]
    });
    let found = run(&data, &within(1e-5));
    assert_eq!(found.status, Status::Inaccurate);
    assert!(found.poles.len() <= 20, "{} poles", found.poles.len());
}

#[test]
fn a_sweep_falls_to_order_zero() {
    let found = reduced(&System::random(4, (2, 2), 3).with_poles(30), 0.05, |goal| goal.sweep(6));
    assert_eq!((found.sweep.len(), found.sweep[5].order), (6, Some(0)));
    for (row, next) in found.sweep.iter().zip(&found.sweep[1..]) {
        assert!(row.status == Status::Optimal && row.error.unwrap() <= row.tolerance);
        assert!(row.tolerance < next.tolerance && row.nuclear_norm > next.nuclear_norm);
        assert!(row.order >= next.order);
    }
}

#[test]
fn a_repeated_pole_counts_once() {
    let system = System::random(6, (2, 2), 1);
    let data = system.sampled(20, 1.0, 1.0).with_poles(system.poles().repeat(2)).unwrap();
    let found = reduced(&data, 1e-3, |goal| goal);
    assert_eq!((found.poles, found.warnings.len()), (system.poles(), 1));
}

#[test]
fn bad_poles_and_goals_are_named() {
    let data = System::random(0, (1, 2), 1).sampled(5, 1.0, 1.0);
    let with = |poles: &[c64]| data.clone().with_poles(poles.to_vec()).map(drop);
    let aim = |goal: Goal| reduce(&data, &goal, &Settings::default()).map(drop);
    for (result, words) in [
        (
            with(&[c64::from(-1.0), c64::new(-1.0, 2.0)]),
            "poles[1]: is -1+2i, but its conjugate -1-2i",
        ),
        (with(&[c64::new(0.0, 0.6), c64::new(0.0, -0.6)]), "poles[0]: is 0+0.6i, which lies on"),
        (with(&[c64::ZERO]), "frequencies[0]"),
        (with(&[c64::from(f64::NAN)]), "finite"),
        (Goal::within(0.0).map(drop), "tolerance: is 0"),
        (aim(within(0.1).poles(10)), "determine at most 9"),
        (aim(within(0.1).passive(Immittance)), "is 1×2"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn truncation_reports_its_steps_and_honours_its_limits() {
    let data = System::random(0, (4, 4), 5).sampled(80, 1.0, 1.0);
    let with =
        |settings: Settings| reduce(&data, &within(1e-4).method(Method::Truncation), &settings);
    let found = with(Settings::default().threads(2)).unwrap();
    assert_eq!((found.status, found.order), (Status::Optimal, 11));
    let stopped = with(Settings::default().on_iteration(|_| ControlFlow::Break(()))).unwrap();
    assert_eq!((stopped.status, stopped.meets_goal), (Status::Interrupted, false));
    assert!(matches!(with(Settings::default().max_memory(100_000)), Err(Error::Memory { .. })));
}

#[test]
fn a_job_that_is_stopped_among_its_poles_has_the_best_model_so_far() {
    let data = System::random(0, (3, 3), 5).sampled(80, 1.0, 1.0);
    // The misfit that each line of progress shows.
    let shown = Arc::new(Mutex::new(Vec::new()));
    let own = Arc::clone(&shown);
    let settings = Settings::default().on_iteration(move |line| {
        own.lock().unwrap().push(line.residuals.primal);
        if line.number < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    let found = reduce(&data, &within(1e-6), &settings).unwrap();
    assert_eq!((found.status, found.meets_goal), (Status::Interrupted, false));
    assert!(found.order > 0);
    assert_close(found.error, shown.lock().unwrap().iter().copied().fold(INF, f64::min), 1e-6);
    assert_close(found.error, largest_misfit(&found, &data), 1e-6);
}

#[test]
fn samples_that_no_real_model_has_are_infeasible_whatever_the_poles() {
    let one = |value: c64| Matrix::from_fn(1, 1, |_, _| value).unwrap();
    for (frequencies, least) in
        [(vec![0.0, 1.0], 0.5), (vec![1.0, -1.0], 0.5), (vec![1.0, 2.0], 0.0)]
    {
        let data = FrequencyResponse::new(frequencies, vec![one(c64::new(1.0, 0.5)); 2]).unwrap();
        let found = run(&data, &within(0.4));
        assert_eq!(found.status, if least > 0.0 { Status::Infeasible } else { Status::Optimal });
        assert_small(found.smallest_tolerance.unwrap_or(0.0) - least, 1e-12);
    }
}

#[test]
fn limits_are_honoured() {
    let system = System::random(0, (2, 2), 3);
    let (known, unknown) = (system.with_poles(40), system.sampled(40, 1.0, 1.0));
    let with = |data, settings: Settings| reduce(data, &within(0.05).sweep(2), &settings);
    let base = Settings::default;
    for (data, settings, status) in [
        (&known, base().max_iterations(2), Status::IterationLimit),
        (&known, base().on_iteration(|_| ControlFlow::Break(())), Status::Interrupted),
        (&known, base().time_limit(std::time::Duration::ZERO), Status::TimeLimit),
        (&unknown, base().time_limit(std::time::Duration::ZERO), Status::TimeLimit),
        (&known, base().tolerance(1e-3).threads(2), Status::Optimal),
    ] {
        assert_eq!(with(data, settings).unwrap().status, status);
    }
    assert!(matches!(with(&known, base().max_memory(10_000)), Err(Error::Memory { .. })));
}
