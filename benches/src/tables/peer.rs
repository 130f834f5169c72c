//! `kyplet solve` against a generic solver, CVXOPT, on the textbook LMI of the same problem.

use crate::args::Args;
use crate::problem_file::ProblemFile;
use crate::process::{Reply, kyplet_solve};
use crate::report::{Report, Target, number};
use kyplet_bench::Result;
use std::process::Command;

const SCRIPT: &str = include_str!("../../textbook_lmi.py");
const STATES: usize = 70;
const SPEED_UP: Target = Target::AtLeast(100.0);
const DISAGREEMENT: Target = Target::AtMost(1e-7);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let n = args.capped(STATES);
    let description = format!(
        "At n = {n}. kyplet's time is its whole process. CVXOPT's is one call of its solver on the \
         textbook LMI,\nwithout starting Python or forming the LMI."
    );
    report.section("Against CVXOPT", &description);
    let probe = Command::new(&args.python).args(["-c", "import cvxopt, numpy"]).output();
    if !probe.is_ok_and(|probe| probe.status.success()) {
        println!(
            "Skipped: `{}` cannot import numpy and cvxopt. Install `benches/requirements.txt` \
             with pip, or name another interpreter with `--python`.",
            args.python.display()
        );
        return Ok(());
    }
    let file = ProblemFile::write(n, args.seed)?;
    let ours = kyplet_solve(&file.problem(), args)?;
    let threads = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
        .map(|name| (name, args.threads().to_string()));
    let theirs = Reply::of(
        Command::new(&args.python).args(["-c", SCRIPT]).arg(file.arrays()).envs(threads),
    )?;
    let their_seconds = theirs.number("seconds")?;

    report.header(&["solver", "status", "iterations", "objective", "seconds"]);
    let mut statuses = Vec::new();
    for (name, reply, seconds) in
        [("kyplet", &ours, ours.seconds), ("CVXOPT", &theirs, their_seconds)]
    {
        let (iterations, objective) =
            (number(reply.number("iterations")?), format!("{:.9}", reply.objective()));
        report.row(&[name.into(), reply.status()?, iterations, objective, number(seconds)]);
        statuses.push((name.into(), reply.status()?));
    }
    report.statuses(&statuses);
    let difference = (ours.objective() / theirs.objective() - 1.0).abs();
    report.target("the relative difference of the objectives", Some(difference), DISAGREEMENT);
    let speed_up = (n == STATES).then_some(their_seconds / ours.seconds);
    report.target(&format!("the speed-up at n = {STATES}"), speed_up, SPEED_UP);
    Ok(())
}
