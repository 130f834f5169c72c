//! Reproduces the tables of Liu and Vandenberghe, and checks kyplet's targets for speed.

mod args;
mod child;
mod gemm;
mod memory;
mod problem_file;
mod process;
mod report;
mod tables;
mod timing;

use args::{Args, Name};
use clap::{Parser, ValueEnum};
use kyplet_bench::Result;
use report::Report;
use std::process::ExitCode;

fn main() -> ExitCode {
    let args = Args::parse();
    let outcome = match args.child {
        Some(n) => tables::serve(n, &args).map(|()| ExitCode::SUCCESS),
        None => print_tables(&args),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(2)
    })
}

fn print_tables(args: &Args) -> Result<ExitCode> {
    let (threads, repeats, seed) = (args.threads(), args.repeats, args.seed);
    println!("# Benchmarks\n\nThreads: {threads}. Seed: {seed}. Times are the best of {repeats}.");
    println!("A GEMM is the time of one real n×n×n product by faer, measured in the same run.");
    if cfg!(debug_assertions) {
        println!("This build has debug assertions; use `--release` for figures to quote.");
    }
    let mut report = Report::default();
    for &name in if args.tables.is_empty() { Name::value_variants() } else { &args.tables } {
        tables::print(name, args, &mut report)?;
    }
    if report.missed() == 0 {
        return Ok(ExitCode::SUCCESS);
    }
    println!("\n**Targets missed: {}.**", report.missed());
    Ok(ExitCode::FAILURE)
}
