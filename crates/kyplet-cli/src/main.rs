//! The `kyplet` command: a thin shell over the library, with no mathematics of its own.

mod args;
mod commands;
mod failure;
mod plot;
mod report;
mod run;

use args::{Arguments, Command};
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;

/// The exit code for a result that is not proven, and for bad input.
const UNPROVEN: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let Arguments { command, common } = Arguments::parse();
    let run = run::Run::new(&common);
    let result = match &command {
        Command::Solve(args) => commands::solve(args, &run),
        Command::Verify(args) => commands::verify(args, &run),
        Command::Norm(args) => commands::norm(args, &run),
        Command::Passivity(args) => commands::passivity(args, &run),
        Command::Moments(args) => commands::moments(args, &run),
    };
    run.finish();
    // A closed pipe is the reader's choice, and no reason to panic.
    let mut errors = std::io::stderr();
    match result {
        Ok(report) => {
            report.warnings.iter().for_each(|warning| drop(writeln!(errors, "warning: {warning}")));
            let text = if common.json { report.json() } else { report.text() };
            let _ = writeln!(std::io::stdout(), "{text}");
            if report.status.is_proven() { ExitCode::SUCCESS } else { ExitCode::from(UNPROVEN) }
        }
        Err(failure) => {
            let _ = writeln!(errors, "error: {failure}");
            ExitCode::from(BAD_INPUT)
        }
    }
}
