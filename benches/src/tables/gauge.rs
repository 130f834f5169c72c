//! Atomic-norm denoising of a line spectrum, against SCS and Clarabel on the usual Toeplitz SDP.

use crate::args::Args;
use crate::process::Reply;
use crate::report::{Report, Target, number};
use kyplet::spectral::{Fit, Search, Signal, lines};
use kyplet::{Matrix, Settings, c64};
use kyplet_bench::Result;
use kyplet_linalg::Random;
use std::f64::consts::TAU;
use std::process::Command;
use std::time::Instant;

const SCRIPT: &str = include_str!("../../atomic_norm.py");
const SAMPLES: usize = 128;
const LINES: usize = 6;
const NOISE: f64 = 0.1;

/// The seconds after which a peer is stopped. Its time then counts as a lower bound.
const CAP: f64 = 60.0;

const SPEED_UP: Target = Target::AtLeast(100.0);
const DISAGREEMENT: Target = Target::AtMost(1e-6);

/// A noisy complex signal, and a τ just above the noise's dual norm.
fn instance(n: usize, seed: u64) -> Result<(Matrix, f64)> {
    let mut random = Random::new(seed);
    let lines =
        Vec::from_iter((0..LINES).map(|_| (TAU * random.uniform(), random.normal::<c64>())));
    let signal = Matrix::from_fn(n, 1, |k, _| {
        let clean: c64 = lines.iter().map(|(omega, c)| c * c64::cis(omega * k as f64)).sum();
        clean + random.normal::<c64>() * NOISE
    })?;
    Ok((signal, NOISE * (2.0 * n as f64 * (n as f64).ln()).sqrt()))
}

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let n = args.capped(SAMPLES);
    let description = format!(
        "{LINES} complex lines in noise, N = {n}, every solver at a tolerance of 1e-8. kyplet's time \
         includes its set-up and the\nlines. A peer's is one call of its solver, which is stopped \
         after {CAP} s."
    );
    report.section("An atomic norm against SCS and Clarabel", &description);
    let (signal, tau) = instance(n, args.seed)?;
    let samples = Signal::complex(&Vec::from_iter((0..n).map(|k| signal.get(k, 0))))?;
    let search = Search::default().fit(Fit::LeastSquares { tau });
    let timed = || -> Result<_> {
        let start = Instant::now();
        let found = lines(&samples, &search, &Settings::default().threads(args.threads()))?;
        Ok((found, start.elapsed().as_secs_f64()))
    };
    let (ours, first) = timed()?;
    let seconds =
        (1..args.repeats).try_fold(first, |best, _| timed().map(|run| run.1.min(best)))?;
    report.header(&["solver", "status", "iterations", "objective", "seconds"]);
    let row = |name: &str, status: String, iterations: f64, objective: f64, seconds: f64| {
        [name.into(), status, number(iterations), format!("{objective:.9}"), number(seconds)]
    };
    report.row(&row(
        "kyplet",
        ours.status.to_string(),
        ours.iterations as f64,
        ours.objective,
        seconds,
    ));

    let probe = Command::new(&args.python).args(["-c", "import clarabel, scs"]).output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        println!("\nThe peers were skipped: install `benches/requirements.txt` with pip.");
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let data = folder.path().join("signal.npz");
    kyplet_io::write_npz(&data, &[("y".into(), signal)], &[("tau".into(), vec![tau])])?;
    let (mut fastest, mut difference) = (f64::INFINITY, None::<f64>);
    for name in ["SCS", "Clarabel"] {
        let mut command = Command::new(&args.python);
        command.args(["-c", SCRIPT, name]).arg(&data).arg(CAP.to_string());
        for variable in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"] {
            command.env(variable, args.threads().to_string());
        }
        let theirs = Reply::of(&mut command)?;
        let (objective, time) = (theirs.objective(), theirs.number("seconds")?);
        report.row(&row(name, theirs.status()?, theirs.number("iterations")?, objective, time));
        fastest = fastest.min(time);
        if objective.is_finite() {
            difference =
                Some((objective / ours.objective - 1.0).abs().max(difference.unwrap_or(0.0)));
        }
    }
    report.statuses(&[("kyplet".into(), ours.status.to_string())]);
    report.target("the relative difference of the objectives", difference, DISAGREEMENT);
    let speed_up = (n == SAMPLES).then_some(fastest / seconds);
    report.target(
        &format!("the speed-up over the faster peer at N = {SAMPLES}"),
        speed_up,
        SPEED_UP,
    );
    Ok(())
}
