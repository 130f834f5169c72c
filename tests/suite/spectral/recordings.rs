//! Public recordings, from the folder named by `KYPLET_DATA`, against their known periods.

use crate::outside::data;
use crate::support::*;
use kyplet::spectral::{Line, Search, lines};
use kyplet_io::{Reader, Selection};

fn found(name: &str, selection: &Selection, search: &Search, samples: usize) -> Vec<Line> {
    let recording = Reader::new().signal(data(&format!("signals/{name}")), selection).unwrap();
    assert_eq!((recording.signal.samples(), recording.warnings.len()), (samples, 0));
    let spectrum = lines(&recording.signal, search, &Settings::default()).unwrap();
    assert_eq!(spectrum.status, Status::Optimal);
    spectrum.lines
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn a_year_of_sea_levels_shows_the_lunar_and_solar_tides() {
    let lines = found("can1998.dtf", &Selection::default().column("6"), &Search::default(), 8760);
    for (line, (hours, metres)) in lines[..2].iter().zip([(12.4206, 0.38), (12.0, 0.24)]) {
        assert_small(line.period - hours, 1e-3);
        assert_small(line.amplitude - metres, 0.01);
    }
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn weekly_carbon_dioxide_shows_the_year_and_the_half_year() {
    let lines = found("co2.csv", &Selection::default(), &Search::default().detrend(true), 2284);
    let days =
        Vec::from_iter(lines.iter().map(|line| 7.0 * line.period).filter(|&days| days < 1000.0));
    assert_small(days[0] - 365.25, 0.5);
    assert_small(days[1] - 182.6, 0.1);
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn sunspots_show_the_solar_cycle() {
    let lines = found("sunspots.csv", &Selection::default(), &Search::default(), 309);
    assert_small(lines[0].period - 11.0, 0.05);
}
