//! Liu and Vandenberghe's Table II: one constraint on the whole circle.

use super::sizes_up_to;
use crate::args::Args;
use crate::child::{self, Measurement};
use crate::report::{Report, Target, number};
use kyplet_bench::Result;

const ITERATIONS: Target = Target::AtMost(20.0);
const GEMMS_AN_ITERATION: Target = Target::AtMost(20.0);
const GEMMS_A_SOLVE: Target = Target::AtMost(300.0);

/// Smaller sizes have no target in GEMMs, because their time is not in products.
const JUDGED_SIZES: [usize; 2] = [500, 1000];

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let description = "One constraint with n states and n/5 dense multipliers. Memory is the peak \
                       beyond the input.";
    report.section("The whole circle (Table II)", description);
    report.header(&[
        "n",
        "status",
        "iterations",
        "set-up, s",
        "iteration, s",
        "solve, s",
        "set-up, GEMMs",
        "iteration, GEMMs",
        "solve, GEMMs",
        "memory, MB",
        "memory, n² doubles",
    ]);
    let (mut statuses, mut gemms, mut iterations) = (Vec::new(), Vec::new(), 0);
    for n in sizes_up_to(args.max_n.into()) {
        let Measurement { solve, gemm, bytes } = child::measure(n, args)?;
        let seconds = [solve.setup, solve.iteration, solve.total];
        let memory = |unit: f64| bytes.map_or("n/a".into(), |bytes| number(bytes / unit));
        let mut row = vec![n.to_string(), solve.status.clone(), solve.iterations.to_string()];
        row.extend(seconds.map(number));
        row.extend(seconds.map(|seconds| number(seconds / gemm)));
        row.extend([memory(1e6), memory((n * n * size_of::<f64>()) as f64)]);
        report.row(&row);
        gemms.push((n, solve.iteration / gemm, solve.total / gemm));
        iterations = iterations.max(solve.iterations);
        statuses.push((format!("n = {n}"), solve.status));
    }
    report.statuses(&statuses);
    report.target("the largest count of iterations", Some(iterations as f64), ITERATIONS);
    for n in JUDGED_SIZES {
        let figure = gemms.iter().find(|row| row.0 == n).map(|row| row.1);
        report.target(&format!("an iteration in GEMMs at n = {n}"), figure, GEMMS_AN_ITERATION);
    }
    let n = JUDGED_SIZES[1];
    let figure = gemms.iter().find(|row| row.0 == n).map(|row| row.2);
    report.target(&format!("the whole solve in GEMMs at n = {n}"), figure, GEMMS_A_SOLVE);
    Ok(())
}
