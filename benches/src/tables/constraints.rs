//! The cost of many constraints, which the arrow Newton system makes linear in their number.

use crate::args::Args;
use crate::report::{Report, Target, number};
use crate::timing::Timed;
use kyplet_bench::{Instance, Result};

const STATES: usize = 100;
const COUNTS: [usize; 2] = [10, 100];
const RATIO: Target = Target::AtMost(12.0);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    let n = args.capped(STATES);
    let description =
        format!("Different systems with {n} states each, sharing {} unknowns.", n / 5);
    report.section("Many constraints", &description);
    report.header(&[
        "constraints",
        "status",
        "iterations",
        "set-up, s",
        "iteration, s",
        "solve, s",
    ]);
    let (mut statuses, mut times) = (Vec::new(), Vec::new());
    for count in COUNTS {
        let solve = Timed::best(&Instance::coupled(n, count, args.seed)?, args)?;
        let mut row = vec![count.to_string(), solve.status.clone(), solve.iterations.to_string()];
        row.extend([solve.setup, solve.iteration, solve.total].map(number));
        report.row(&row);
        times.push((solve.total, solve.iteration));
        statuses.push((format!("that of {count} constraints"), solve.status));
    }
    report.statuses(&statuses);
    report.target("the ratio of the solves", Some(times[1].0 / times[0].0), RATIO);
    report.target("the ratio of one iteration of each", Some(times[1].1 / times[0].1), RATIO);
    Ok(())
}
