//! Line spectra of long signals, and the two engines side by side on short ones.

use crate::args::Args;
use crate::memory;
use crate::process::Reply;
use crate::report::{Report, Target, number};
use kyplet::spectral::{Fit, Search, Signal, lines};
use kyplet::{Engine, Settings, c64};
use kyplet_bench::Result;
use kyplet_linalg::Random;
use serde_json::json;
use std::f64::consts::TAU;
use std::time::Instant;

const LONG: [usize; 5] = [512, 1024, 2048, 4096, 8192];
const SHORT: [usize; 5] = [8, 16, 32, 64, 128];
/// The sizes between which the growth is measured. Memory is judged at the second.
const JUDGED: [usize; 2] = [1024, 4096];
/// `--max-n` counts states, and a signal may have this many samples for each.
const SAMPLES_PER_STATE: usize = 9;
const LINES: usize = 6;
const NOISE: f64 = 0.3;

const MEGABYTES: Target = Target::AtMost(200.0);
const EXPONENT: Target = Target::AtMost(2.3);
/// Shorter signals take about a millisecond on either engine.
const AHEAD_FROM: usize = 16;
const BARRIER_AHEAD: Target = Target::AtLeast(1.0);

/// The best time of a least-squares fit to `n` samples, with its status and iterations.
fn timed(n: usize, missing: f64, engine: Engine, args: &Args) -> Result<(f64, String, usize)> {
    let random = &mut Random::new(args.seed);
    let waves =
        Vec::from_iter((0..LINES.min(n / 4)).map(|_| (random.uniform(), random.normal::<c64>())));
    let sample = |k: usize| {
        let sum: c64 = waves.iter().map(|(f, c)| c * c64::cis(TAU * f * k as f64)).sum();
        let noisy = sum + random.normal::<c64>() * NOISE;
        if random.uniform() < missing { f64::NAN.into() } else { noisy }
    };
    let signal = Signal::complex(&Vec::from_iter((0..n).map(sample)))?;
    let tau = NOISE * (2.0 * n as f64 * (1.0 - missing) * (n as f64).ln()).sqrt();
    let search = Search::default().fit(Fit::LeastSquares { tau });
    let settings = Settings::default().threads(args.threads()).engine(engine);
    let mut best = (f64::INFINITY, String::new(), 0);
    for _ in 0..args.repeats {
        let start = Instant::now();
        let found = lines(&signal, &search, &settings)?;
        best =
            (best.0.min(start.elapsed().as_secs_f64()), found.status.to_string(), found.iterations);
    }
    Ok(best)
}

/// One long size, in a process of its own so that no other size hides its memory.
pub fn serve(n: usize, args: &Args) -> Result<()> {
    let (whole, bytes) = memory::peak_during(|| timed(n, 0.0, Engine::Automatic, args));
    let ((seconds, status, iterations), gaps) = (whole?, timed(n, 0.5, Engine::Automatic, args)?);
    let status = if gaps.1 == "optimal" { status } else { gaps.1 };
    let reply = json!({"status": status, "iterations": iterations, "seconds": seconds, "gaps": gaps.0, "bytes": bytes});
    println!("{reply}");
    Ok(())
}

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let largest = SAMPLES_PER_STATE * usize::from(args.max_n);
    let description =
        format!("{LINES} complex lines in noise, by least squares with τ = σ·√(N·ln N).");
    report.section("Line spectra", &description);
    report.header(&["N", "status", "iterations", "solve, s", "half missing, s", "memory, MB"]);
    let (mut statuses, mut judged) = (Vec::new(), Vec::new());
    for n in LONG.into_iter().filter(|&n| n <= largest) {
        let reply = Reply::of_child("spectrum", n, args)?;
        let (seconds, megabytes) =
            (reply.number("seconds")?, reply.number("bytes").ok().map(|b| b / 1e6));
        let mut row = vec![n.to_string(), reply.status()?];
        row.extend([reply.number("iterations")?, seconds, reply.number("gaps")?].map(number));
        row.push(megabytes.map_or_else(|| "-".into(), number));
        report.row(&row);
        statuses.push((format!("N = {n}"), reply.status()?));
        judged.extend(JUDGED.contains(&n).then_some((seconds, megabytes)));
    }
    report.statuses(&statuses);
    let [from, to] = JUDGED;
    report.target(
        &format!("the memory in MB at N = {to}"),
        judged.get(1).and_then(|size| size.1),
        MEGABYTES,
    );
    let exponent =
        judged.get(1).map(|size| (size.0 / judged[0].0).ln() / (to as f64 / from as f64).ln());
    report.target(
        &format!("the power of N by which time grows from {from} to {to}"),
        exponent,
        EXPONENT,
    );
    engines(args, largest, report)
}

fn engines(args: &Args, largest: usize, report: &mut Report) -> Result<()> {
    report.section(
        "The engines on short signals",
        "The same fit. The automatic choice is the barrier engine.",
    );
    report.header(&["N", "barrier, s", "primal-dual, s", "ratio"]);
    let (mut statuses, mut least) = (Vec::new(), f64::INFINITY);
    for n in SHORT.into_iter().filter(|&n| n <= largest) {
        let (barrier, dense) =
            (timed(n, 0.0, Engine::Barrier, args)?, timed(n, 0.0, Engine::PrimalDual, args)?);
        report.row(&[n as f64, barrier.0, dense.0, dense.0 / barrier.0].map(number));
        if n >= AHEAD_FROM {
            least = least.min(dense.0 / barrier.0);
        }
        statuses.extend([
            (format!("N = {n}, barrier"), barrier.1),
            (format!("N = {n}, primal-dual"), dense.1),
        ]);
    }
    report.statuses(&statuses);
    report.target(&format!("the least ratio from N = {AHEAD_FROM}"), Some(least), BARRIER_AHEAD);
    Ok(())
}
