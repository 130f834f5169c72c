//! Limits, interruption and bad input.

use super::case::Case;
use crate::support::*;
use kyplet::spectral::{Array, Fit, Search, Signal, directions, lines};
use std::ops::ControlFlow;
use std::time::Duration;

fn signal() -> Signal {
    let random = &mut Random::new(0);
    Case::random(60, true, &[0.1, 0.3], 1, random).noisy(0.1, random).signal()
}

#[test]
fn every_limit_ends_the_job_with_its_own_status() {
    let stop_at_third = |iteration: &Iteration| match iteration.number {
        3 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    for engine in [Engine::Barrier, Engine::PrimalDual] {
        for fit in [Fit::Automatic, Fit::Exact, Fit::LeastSquares { tau: 2.0 }] {
            let settings = || Settings::default().engine(engine);
            let run = |settings: Settings| lines(&signal(), &Search::default().fit(fit), &settings);
            let limited = run(settings().max_iterations(2)).unwrap();
            assert_eq!((limited.status, limited.iterations), (Status::IterationLimit, 2));
            assert_eq!(
                run(settings().time_limit(Duration::ZERO)).unwrap().status,
                Status::TimeLimit
            );
            assert_eq!(
                run(settings().on_iteration(stop_at_third)).unwrap().status,
                Status::Interrupted
            );
            assert!(matches!(run(settings().max_memory(1000)), Err(Error::Memory { .. })));
        }
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let search = |search: Search| lines(&signal(), &search, &Settings::default()).map(drop);
    let array = |array: Array| directions(&signal(), &array, &Settings::default()).map(drop);
    let patchy = |n: usize, l: usize| c64::from(if (n, l) == (1, 1) { f64::NAN } else { 1.0 });
    let cases = [
        (Signal::real(&[]).map(drop), "no samples"),
        (Signal::real(&[f64::NAN; 3]).map(drop), "every sample is missing"),
        (Signal::real(&[1.0, INF]).map(drop), "sample 1"),
        (Signal::snapshots(3, 2, patchy).map(drop), "some snapshots"),
        (signal().with_step(0.0).map(drop), "dt"),
        (search(Search::default().fit(Fit::LeastSquares { tau: 0.0 })), "tau"),
        (search(Search::default().fit(Fit::Huber { tau: 1.0, delta: f64::NAN })), "huber"),
        (search(Search::default().band(band(10.0, 20.0))), "highest frequency"),
        (array(Array::default().spacing(-1.0)), "spacing"),
        (array(Array::default().sector(10.0, 100.0)), "sector"),
        (array(Array::default().positions([0, 1])), "60 rows"),
        (array(Array::default().positions([7; 60])), "twice"),
    ];
    check_each(cases, |(result, words)| {
        assert!(result.clone().unwrap_err().to_string().contains(words))
    });
}
