//! Other programs that answer in JSON: the `kyplet` binary, and the cargo that builds it.

use crate::args::Args;
use kyplet_bench::Result;
use serde_json::Value;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// The one JSON object that a process printed.
pub struct Reply {
    json: Value,
    /// From the start of the process to its end.
    pub seconds: f64,
}

impl Reply {
    /// A failing exit code is no error by itself: a solve that is not optimal still reports.
    pub fn of(command: &mut Command) -> Result<Self> {
        let program = command.get_program().display().to_string();
        let start = Instant::now();
        let output = command.stderr(Stdio::inherit()).output();
        let seconds = start.elapsed().as_secs_f64();
        let output = output.map_err(|error| format!("cannot run {program}: {error}"))?;
        let json = serde_json::from_slice(&output.stdout)
            .map_err(|_| format!("{program} printed no result ({})", output.status))?;
        Ok(Self { json, seconds })
    }

    /// One size of a table, from a new run of this program, where no other size hides its memory.
    pub fn of_child(table: &str, n: usize, args: &Args) -> Result<Self> {
        Self::of(Command::new(env::current_exe()?).arg(table).args([
            format!("--child={n}"),
            format!("--threads={}", args.threads()),
            format!("--repeats={}", args.repeats),
            format!("--seed={}", args.seed),
        ]))
    }

    pub fn status(&self) -> Result<String> {
        let status = self.json["status"].as_str();
        Ok(status.ok_or_else(|| format!("no status in {}", self.json))?.to_owned())
    }

    /// The number at a path of keys, such as `seconds/read`.
    pub fn number(&self, path: &str) -> Result<f64> {
        let number = self.json.pointer(&format!("/{path}")).and_then(Value::as_f64);
        Ok(number.ok_or_else(|| format!("no number `{path}` in {}", self.json))?)
    }

    /// NaN if the solve found no finite one.
    pub fn objective(&self) -> f64 {
        self.number("objective").unwrap_or(f64::NAN)
    }
}

/// The fastest of `--repeats` runs of `kyplet solve`.
pub fn kyplet_solve(problem: &Path, args: &Args) -> Result<Reply> {
    let mut command = Command::new(args.kyplet.clone().map_or_else(build_kyplet, Ok)?);
    command.arg("solve").arg(problem).arg("--json").arg(format!("--threads={}", args.threads()));
    (1..args.repeats).try_fold(Reply::of(&mut command)?, |best, _| {
        let next = Reply::of(&mut command)?;
        Ok(if next.seconds < best.seconds { next } else { best })
    })
}

/// Asks cargo every time, because a binary that is merely there may be stale.
fn build_kyplet() -> Result<PathBuf> {
    let this = env::current_exe()?;
    let profile = match this.parent().and_then(Path::file_name).and_then(|name| name.to_str()) {
        Some("debug") | None => "dev",
        Some(folder) => folder,
    };
    let failure = |cause: String| format!("cannot build kyplet ({cause}); name one with --kyplet");
    let output = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .args(["build", "--package=kyplet-cli", "--message-format=json-render-diagnostics"])
        .arg(format!("--profile={profile}"))
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| failure(error.to_string()))?;
    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let built = messages
        .map_while(|message| message.ok())
        .find_map(|message| message["executable"].as_str().map(PathBuf::from));
    Ok(built.ok_or_else(|| failure(output.status.to_string()))?)
}
