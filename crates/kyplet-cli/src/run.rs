//! What every command shares: the settings, the reader, progress on standard error, and Ctrl-C.

use crate::args::{Common, Model};
use crate::failure::{Failure, Result};
use indicatif::ProgressBar;
use kyplet::{Settings, StateSpace};
use kyplet_io::Reader;
use kyplet_io::report::progress_line;
use std::io::{IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// Work shorter than this shows no progress.
const QUIET: Duration = Duration::from_millis(500);

/// The exit code of a process ended by Ctrl-C.
const KILLED: i32 = 130;

pub struct Run {
    pub settings: Settings,
    pub reader: Reader,
    spinner: Option<ProgressBar>,
}

impl Run {
    pub fn new(common: &Common) -> Self {
        let flag = Arc::new(AtomicBool::new(false));
        let mut settings = Settings::default()
            .tolerance(common.tol)
            .max_iterations(common.max_iter)
            .engine(common.engine)
            .interrupt_flag(flag.clone());
        // The first Ctrl-C asks for the best iterate; the second does not wait for it. Should the
        // handler not install, Ctrl-C ends the process as usual.
        let _ = ctrlc::set_handler(move || {
            if flag.swap(true, Ordering::Relaxed) {
                std::process::exit(KILLED);
            }
        });
        if let Some(limit) = common.time_limit {
            settings = settings.time_limit(limit);
        }
        if let Some(threads) = common.threads {
            settings = settings.threads(threads.into());
        }
        if let Some(bytes) = common.max_memory {
            settings = settings.max_memory(bytes);
        }
        let spinner =
            (!common.verbose && std::io::stderr().is_terminal()).then(ProgressBar::new_spinner);
        let (verbose, shown) = (common.verbose, spinner.clone());
        let settings = settings.on_iteration(move |iteration| {
            if verbose {
                let _ = writeln!(std::io::stderr(), "{}", progress_line(iteration));
            } else if let Some(spinner) = shown.as_ref().filter(|_| iteration.elapsed > QUIET) {
                spinner.set_message(progress_line(iteration));
                spinner.enable_steady_tick(QUIET / 4);
            }
            ControlFlow::Continue(())
        });
        Self { reader: Reader::new().max_memory(settings.memory_limit()), settings, spinner }
    }

    pub fn model(&self, args: &Model) -> Result<StateSpace> {
        let reader = args.dt.map_or_else(|| self.reader.clone(), |dt| self.reader.clone().dt(dt));
        Ok(reader.model(&args.file)?)
    }

    pub fn finish(&self) {
        self.spinner.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// Refuses, before any long work, an output that cannot be written or would replace the input.
pub fn check_output(output: Option<&Path>, input: &Path) -> Result<()> {
    let Some(output) = output else { return Ok(()) };
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty());
    let cause = if folder.is_some_and(|folder| !folder.is_dir()) {
        "its folder does not exist; create it first"
    } else if output.is_dir() {
        "is a folder; name a file"
    } else if output
        .canonicalize()
        .is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output))
    {
        "is the input file; choose another name"
    } else {
        return Ok(());
    };
    Err(Failure(format!("{}: {cause}", output.display())))
}

/// [`check_output`] for `--output` and `--plot`, which must also name different files.
pub fn check_outputs(output: &Option<PathBuf>, plot: &Option<PathBuf>, input: &Path) -> Result<()> {
    let paths = [output, plot].map(Option::as_deref);
    paths.into_iter().try_for_each(|path| check_output(path, input))?;
    match paths.map(|path| std::path::absolute(path?).ok()) {
        [Some(output), Some(plot)] if output == plot => Err(Failure(format!(
            "{}: is named by both --output and --plot; choose two names",
            output.display()
        ))),
        _ => Ok(()),
    }
}
