//! The barrier engine on polynomials of high degree, and the kernels under it.

mod kernels;

use crate::args::Args;
use crate::memory;
use crate::process::Reply;
use crate::report::{Report, Target, number};
use kyplet::poly::{Domain, Polynomial};
use kyplet::{Engine, Matrix, Problem, Settings, Solution};
use kyplet_bench::Result;
use kyplet_linalg::Random;
use serde_json::json;
use std::time::Instant;

const HIGH_DEGREE: usize = 10_000;
const VARIABLES: usize = 10;
const MEGABYTES: Target = Target::AtMost(300.0);

/// Degrees and numbers of variables on both sides of the rule that chooses the engine.
const SHAPES: [(usize, usize); 7] =
    [(100, 10), (200, 10), (400, 10), (800, 10), (1600, 10), (800, 60), (800, 200)];

/// The chosen engine's time over the faster one's.
const REGRET: Target = Target::AtMost(3.0);

pub fn print(args: &Args, report: &mut Report) -> Result<()> {
    high_degree(args, report)?;
    crossover(args, report)?;
    kernels::print(args, report)
}

/// A random cost under `1 + Σ x_i·p_i ≥ 0`, for random cosine polynomials of zero mean.
fn problem((degree, variables): (usize, usize), seed: u64) -> Result<Problem> {
    let mut random = Random::new(seed);
    let terms = random.matrix::<f64>(degree, variables);
    let entry =
        |k: usize, i: usize| if k * i == 0 { f64::from(k == i) } else { terms[(k - 1, i - 1)] };
    let mut problem = Problem::minimize(Vec::from_iter((0..variables).map(|_| random.normal())));
    problem.add(Polynomial::scalar(
        Domain::Circle,
        Matrix::from_fn(degree + 1, variables + 1, entry)?,
    )?)?;
    Ok(problem)
}

/// The solution and its time in seconds.
fn solve(problem: &Problem, engine: Engine, args: &Args) -> Result<(Solution, f64)> {
    let start = Instant::now();
    let solution = problem.solve(&Settings::default().threads(args.threads()).engine(engine))?;
    Ok((solution, start.elapsed().as_secs_f64()))
}

/// One degree in a process of its own, so that no earlier work hides its memory.
pub fn serve(degree: usize, args: &Args) -> Result<()> {
    let problem = problem((degree, VARIABLES), args.seed)?;
    let (solved, bytes) = memory::peak_during(|| solve(&problem, Engine::Automatic, args));
    let (solution, seconds) = solved?;
    let violation = problem.verify(solution.x(), &Settings::default())?.worst_violation;
    let status = solution.status().name();
    println!(
        "{}",
        json!({"status": status, "seconds": seconds, "bytes": bytes, "violation": violation})
    );
    Ok(())
}

fn high_degree(args: &Args, report: &mut Report) -> Result<()> {
    let description = "A random cosine polynomial with 10 variables. The memory is the peak beyond \
                       the input, and the violation is that found by `verify`.";
    report.section("Polynomials of high degree", description);
    report.header(&["degree", "status", "solve, s", "memory, MB", "violation"]);
    let (mut statuses, mut megabytes) = (Vec::new(), None);
    let highest = 10 * args.capped(HIGH_DEGREE / 10);
    for degree in [highest / 4, highest] {
        let reply = Reply::of_child("polynomial", degree, args)?;
        let memory = reply.number("bytes").ok().map(|bytes| bytes / 1e6);
        let figures =
            [reply.number("seconds")?, memory.unwrap_or(f64::NAN), reply.number("violation")?];
        report.row(
            &[vec![degree.to_string(), reply.status()?], figures.map(number).to_vec()].concat(),
        );
        statuses.push((format!("degree {degree}"), reply.status()?));
        megabytes = memory.filter(|_| degree == HIGH_DEGREE);
    }
    report.statuses(&statuses);
    report.target("the memory at degree 10,000, in MB,", megabytes, MEGABYTES);
    Ok(())
}

fn crossover(args: &Args, report: &mut Report) -> Result<()> {
    let description = "The same family by each engine, once. The difference is of the objectives.";
    report.section("The two engines", description);
    report.header(&["degree", "variables", "primal-dual, s", "barrier, s", "difference", "chosen"]);
    let (mut statuses, mut regret) = (Vec::new(), None::<f64>);
    for shape in SHAPES.into_iter().filter(|shape| shape.0 <= 2 * usize::from(args.max_n).max(50)) {
        let problem = problem(shape, args.seed)?;
        let (first, dense) = solve(&problem, Engine::PrimalDual, args)?;
        let (second, fast) = solve(&problem, Engine::Barrier, args)?;
        let is_barrier =
            problem.solve(&Settings::default().max_iterations(0))?.engine() == Engine::Barrier;
        let (name, chosen) = if is_barrier { ("barrier", fast) } else { ("primal-dual", dense) };
        let figures = [dense, fast, (second.objective() / first.objective() - 1.0).abs()];
        let mut row = vec![shape.0.to_string(), shape.1.to_string()];
        row.extend(figures.map(number).into_iter().chain([name.to_string()]));
        report.row(&row);
        regret = Some(regret.unwrap_or(0.0).max(chosen / dense.min(fast)));
        for (solution, engine) in [(first, Engine::PrimalDual), (second, Engine::Barrier)] {
            let status =
                if solution.engine() == engine { solution.status().name() } else { "handed over" };
            statuses.push((format!("{shape:?} by {engine:?}"), status.to_string()));
        }
    }
    report.statuses(&statuses);
    report.target("the chosen engine's worst time over the faster one's", regret, REGRET);
    Ok(())
}
