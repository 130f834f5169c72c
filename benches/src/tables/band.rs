//! Liu and Vandenberghe's Table III: one constraint on a band.

use super::sizes_up_to;
use crate::args::Args;
use crate::gemm;
use crate::report::{Report, Target, number};
use crate::timing::Timed;
use kyplet_bench::{Instance, Result};
use kyplet_linalg::dense::largest;

const LARGEST: usize = 750;
const RATIO: Target = Target::AtMost(8.0);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let description = "The systems and multipliers of Table II, on a random band. The ratio is of \
                       the solve to that on the whole circle.";
    report.section("A band (Table III)", description);
    report.header(&[
        "n",
        "band",
        "status",
        "iterations",
        "set-up, s",
        "iteration, s",
        "solve, s",
        "iteration, GEMMs",
        "whole circle, s",
        "ratio",
    ]);
    let (mut statuses, mut ratios) = (Vec::new(), Vec::new());
    for n in sizes_up_to(args.capped(LARGEST)) {
        let whole = Timed::best(&Instance::whole(n, args.seed)?, args)?;
        let instance = Instance::banded(n, args.seed)?;
        let solve = Timed::best(&instance, args)?;
        let (gemm, ratio) = (gemm::seconds(n, args.threads())?, solve.total / whole.total);
        let band = format!("[{:.2}, {:.2}]", instance.band.lo(), instance.band.hi());
        let mut row = vec![n.to_string(), band, solve.status.clone(), solve.iterations.to_string()];
        row.extend([solve.setup, solve.iteration, solve.total].map(number));
        row.extend([solve.iteration / gemm, whole.total, ratio].map(number));
        report.row(&row);
        ratios.push(ratio);
        statuses.push((format!("n = {n} on the band"), solve.status));
        statuses.push((format!("n = {n} on the whole circle"), whole.status));
    }
    report.statuses(&statuses);
    report.target("the largest ratio", Some(largest(ratios)), RATIO);
    Ok(())
}
