//! The largest problems: the gain from a second thread, and 2000 states in little memory.

use crate::args::Args;
use crate::memory;
use crate::process::Reply;
use crate::report::{Report, Target, number};
use crate::timing::Timed;
use kyplet_bench::{Instance, Result};
use serde_json::json;

const THREADED_STATES: usize = 1000;
const SPEED_UP: Target = Target::AtLeast(1.6);

const LOW_RANK_STATES: usize = 2000;
const GIGABYTES: Target = Target::AtMost(2.0);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    threads(args, report)?;
    low_rank(args, report)
}

fn threads(args: &Args, report: &mut Report) -> Result<()> {
    let n = args.capped(THREADED_STATES);
    report.section(
        "Threads",
        &format!("The problem of Table II at n = {n}. The GEMM shows what the machine allows."),
    );
    report.header(&["threads", "status", "set-up, s", "iteration, s", "solve, s", "GEMM, s"]);
    let instance = Instance::whole(n, args.seed)?;
    let (mut statuses, mut times) = (Vec::new(), Vec::new());
    // The two take turns, so that a slow spell of the machine does not fall on one alone.
    let mut runs = [Vec::new(), Vec::new()];
    for _ in 0..args.repeats {
        for (threads, own) in (1..).zip(&mut runs) {
            own.push(Timed::once(&instance, &Args { threads: Some(threads), ..args.clone() })?);
        }
    }
    let best = runs.map(|own| own.into_iter().min_by(|a, b| a.total.total_cmp(&b.total)));
    for (threads, solve) in (1..).zip(best.into_iter().flatten()) {
        let mut row = vec![threads.to_string(), solve.status.clone()];
        row.extend([solve.setup, solve.iteration, solve.total].map(number));
        row.push(number(crate::gemm::seconds(n, threads)?));
        report.row(&row);
        times.push(solve.total);
        statuses.push((format!("that on {threads}"), solve.status));
    }
    report.statuses(&statuses);
    let figure = (n == THREADED_STATES).then_some(times[0] / times[1]);
    report.target(
        &format!("the speed-up of two threads at n = {THREADED_STATES}"),
        figure,
        SPEED_UP,
    );
    Ok(())
}

fn low_rank(args: &Args, report: &mut Report) -> Result<()> {
    let n = LOW_RANK_STATES.min(2 * usize::from(args.max_n));
    let description = "The same family with multipliers of rank two, solved once. Memory is the \
                       peak of the whole process.";
    report.section("Low-rank multipliers", description);
    report.header(&["n", "status", "iterations", "solve, s", "memory, GB"]);
    let reply = Reply::of_child("scale", n, args)?;
    let gigabytes = reply.number("bytes").ok().map(|bytes| bytes / 1e9);
    let mut row = vec![n.to_string(), reply.status()?];
    row.extend([reply.number("iterations")?, reply.number("total")?].map(number));
    row.push(gigabytes.map_or("n/a".into(), number));
    report.row(&row);
    report.statuses(&[(format!("n = {n}"), reply.status()?)]);
    let figure = gigabytes.filter(|_| n == LOW_RANK_STATES);
    report.target(&format!("the memory in GB at n = {LOW_RANK_STATES}"), figure, GIGABYTES);
    Ok(())
}

/// The low-rank solve, in a process of its own.
pub fn serve(n: usize, args: &Args) -> Result<()> {
    let (solve, bytes) =
        memory::peak_during(|| Timed::once(&Instance::low_rank(n, args.seed)?, args));
    let Timed { status, iterations, total, .. } = solve?;
    println!(
        "{}",
        json!({"status": status, "iterations": iterations, "total": total, "bytes": bytes})
    );
    Ok(())
}
