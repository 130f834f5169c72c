//! What a user waits for: the `kyplet solve` process, from its start to its end.

use crate::args::Args;
use crate::gemm;
use crate::problem_file::ProblemFile;
use crate::process::kyplet_solve;
use crate::report::{Report, Target, number};
use kyplet_bench::Result;

const STATES: usize = 500;
const GEMMS: Target = Target::AtMost(1200.0);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let n = args.capped(STATES);
    let file = ProblemFile::write(n, args.seed)?;
    let before = gemm::seconds(n, args.threads())?;
    let reply = kyplet_solve(&file.problem(), args)?;
    let gemm = before.min(gemm::seconds(n, args.threads())?);

    let (megabytes, iterations) =
        (number(file.arrays().metadata()?.len() as f64 / 1e6), reply.number("iterations")?);
    let description = format!(
        "`kyplet solve` at n = {n}, on an npz of {megabytes} MB, takes {iterations} iterations."
    );
    report.section("The command", &description);
    report.header(&["part", "seconds", "GEMMs"]);
    for (part, seconds) in [
        ("reading", reply.number("seconds/read")?),
        ("set-up", reply.number("seconds/setup")?),
        ("iterations", reply.number("seconds/solve")?),
        ("whole process", reply.seconds),
    ] {
        report.row(&[part.into(), number(seconds), number(seconds / gemm)]);
    }
    report.statuses(&[(format!("n = {n}"), reply.status()?)]);
    let figure = (n == STATES).then_some(reply.seconds / gemm);
    report.target(&format!("the whole process in GEMMs at n = {STATES}"), figure, GEMMS);
    Ok(())
}
