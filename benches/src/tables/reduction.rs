//! Minimum-order approximation: time against the number of frequencies, and against Clarabel.

#[path = "../../../crates/kyplet/examples/minimum_order/two_clusters.rs"]
mod two_clusters;

use crate::args::Args;
use crate::process::Reply;
use crate::report::{Report, Target, number};
use kyplet::lowrank::{FrequencyResponse, Goal, Reduction, reduce};
use kyplet::{Matrix, Settings, c64};
use kyplet_bench::Result;
use serde_json::{Value, json};
use std::process::Command;
use std::time::Instant;

const SCRIPT: &str = include_str!("../../minimum_order.py");
const TOLERANCE: f64 = 0.05;
const COUNTS: [usize; 4] = [128, 320, 640, 1280];

/// Ten times the frequencies, with room for a few more iterations.
const RATIO: Target = Target::AtMost(12.0);
const SPEED_UP: Target = Target::AtLeast(3.0);
const DISAGREEMENT: Target = Target::AtMost(1e-6);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let description = format!(
        "A 2×2 system with 8 states and its own poles, at tolerance {TOLERANCE}. The time is one call \
         of `reduce`,\nwith the cut of the ranks and the check of the error."
    );
    report.section("Minimum-order models", &description);
    report.header(&["frequencies", "status", "iterations", "order", "seconds"]);
    let (mut statuses, mut runs) = (Vec::new(), Vec::new());
    for count in COUNTS {
        let (found, seconds) = timed(&two_clusters::response(count)?, args)?;
        let [iterations, order] = [found.iterations, found.order].map(|n| n.to_string());
        report.row(&[
            count.to_string(),
            found.status.to_string(),
            iterations,
            order,
            number(seconds),
        ]);
        statuses.push((format!("that of {count} frequencies"), found.status.to_string()));
        runs.push((found, seconds));
    }
    report.statuses(&statuses);
    let ratio = runs[COUNTS.len() - 1].1 / runs[0].1;
    report.target("the ratio of the last time to the first", Some(ratio), RATIO);
    against_clarabel(&runs[0], args, report)
}

/// The result, and the best of `--repeats` times.
fn timed(data: &FrequencyResponse, args: &Args) -> Result<(Reduction, f64)> {
    let (goal, settings) = (Goal::within(TOLERANCE)?, Settings::default().threads(args.threads()));
    let once = || {
        let start = Instant::now();
        Result::Ok((reduce(data, &goal, &settings)?, start.elapsed().as_secs_f64()))
    };
    (1..args.repeats).try_fold(once()?, |best, _| Ok((best.0, best.1.min(once()?.1))))
}

fn against_clarabel(
    (ours, seconds): &(Reduction, f64),
    args: &Args,
    report: &mut Report,
) -> Result<()> {
    let description = format!(
        "The same at {} frequencies. Clarabel's time is its set-up and solve of Fazel's eq. 8, without \
         starting Python\nor forming the matrices.",
        COUNTS[0]
    );
    report.section("Against Clarabel", &description);
    let probe = Command::new(&args.python).args(["-c", "import clarabel, scipy"]).output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        println!("Skipped: `{}` cannot import clarabel and scipy.", args.python.display());
        return Ok(());
    }
    let file = tempfile::NamedTempFile::new()?;
    serde_json::to_writer(&file, &as_json(&two_clusters::response(COUNTS[0])?))?;
    let mut command = Command::new(&args.python);
    command.args(["-c", SCRIPT]).arg(file.path()).arg(TOLERANCE.to_string());
    command.envs(
        ["RAYON_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
            .map(|name| (name, args.threads().to_string())),
    );
    let theirs = Reply::of(&mut command)?;
    let their_seconds = (1..args.repeats).try_fold(theirs.number("seconds")?, |best, _| {
        Result::Ok(best.min(Reply::of(&mut command)?.number("seconds")?))
    })?;

    report.header(&["solver", "status", "iterations", "objective", "seconds"]);
    for (name, status, iterations, objective, seconds) in [
        ("kyplet", ours.status.to_string(), ours.iterations as f64, ours.nuclear_norm, *seconds),
        (
            "Clarabel",
            theirs.status()?,
            theirs.number("iterations")?,
            theirs.objective(),
            their_seconds,
        ),
    ] {
        report.row(&[
            name.into(),
            status,
            number(iterations),
            format!("{objective:.9}"),
            number(seconds),
        ]);
    }
    println!();
    let difference = (ours.nuclear_norm / theirs.objective() - 1.0).abs();
    report.target("the relative difference of the objectives", Some(difference), DISAGREEMENT);
    report.target("the speed-up", Some(their_seconds / seconds), SPEED_UP);
    Ok(())
}

fn as_json(data: &FrequencyResponse) -> Value {
    let parts: [fn(c64) -> f64; 2] = [|value| value.re, |value| value.im];
    let [re, im] = parts.map(|part| {
        let rows = |g: &Matrix| {
            Value::from_iter(
                (0..g.rows()).map(|i| Vec::from_iter((0..g.cols()).map(|j| part(g.get(i, j))))),
            )
        };
        Value::from_iter(data.response().iter().map(rows))
    });
    let poles = parts
        .map(|part| Vec::from_iter(data.poles().unwrap_or_default().iter().copied().map(part)));
    json!({
        "frequencies": data.frequencies(),
        "response": {"re": re, "im": im},
        "poles": {"re": poles[0], "im": poles[1]},
    })
}
