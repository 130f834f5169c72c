//! The public entry to every reader.

use crate::data_file::DataFile;
use crate::error::{Fault, Outcome, Result, refuse};
use crate::format::{self, Opened};
use crate::json::{self, Scope};
use crate::limits::DEFAULT_MEMORY;
use crate::loader::Loader;
use crate::{model, sdpa};
use kyplet::{Certificate, Matrix, Problem, StateSpace, Status};
use std::path::Path;

/// Reads problems, models, solutions and matrices. Formats are recognised by their content.
#[derive(Clone, Debug)]
pub struct Reader {
    max_memory: u64,
    dt: Option<f64>,
}

impl Default for Reader {
    fn default() -> Self {
        Self::new()
    }
}

impl Reader {
    /// A reader that may use 16 GB of memory and leaves each model its own sampling period.
    pub fn new() -> Self {
        Self { max_memory: DEFAULT_MEMORY, dt: None }
    }

    /// Limits the memory of each call, referenced files included. Data that would exceed the limit
    /// is refused with [`Error::Memory`](crate::Error::Memory) before it is allocated.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.max_memory = bytes;
        self
    }

    /// Overrides the sampling period of models, in seconds; 0 means continuous time.
    #[must_use]
    pub fn dt(mut self, dt: f64) -> Self {
        self.dt = Some(dt);
        self
    }

    /// Reads a problem from JSON or SDPA sparse text. Constraints keep the file's order.
    pub fn problem(&self, path: impl AsRef<Path>) -> Result<Problem> {
        self.read(path.as_ref(), |path, loader| {
            let Opened::Text(text) = format::open(path, &loader.budget)? else {
                refuse!(
                    "is a binary data file, but a problem is JSON or SDPA sparse text; refer to it \
                     from a JSON problem with {{\"file\": …, \"name\": …}}"
                );
            };
            if is_json(path, &text) {
                json::problem(&json::parse(text, &loader.budget)?, &Scope::new(loader, path))
            } else {
                sdpa::problem(&text, &loader.budget)
            }
        })
    }

    /// Reads `A`, `B`, `C` and any of `D`, `E` and `dt` (or `Ts`) from a JSON, npz or MAT file, or
    /// from the one struct in it that holds them. Other variables are ignored.
    pub fn model(&self, path: impl AsRef<Path>) -> Result<StateSpace> {
        self.read(path.as_ref(), |path, loader| {
            model::read(&DataFile::open(path, &loader.budget)?, self.dt, loader)
        })
    }

    /// Reads the `x` of a saved `kyplet solve --json` result. Other keys are ignored.
    pub fn solution(&self, path: impl AsRef<Path>) -> Result<Vec<f64>> {
        self.read(path.as_ref(), |path, loader| {
            let file = DataFile::open(path, &loader.budget)?;
            if file.json("x").is_some_and(json::Value::is_null) {
                let cause = "is null: that solve found no point to check; see its \"status\"";
                return Err(Fault::new(cause).at("x"));
            }
            if !file.names().iter().any(|name| name == "x") {
                refuse!(
                    "has no \"x\"; give the saved output of a `kyplet solve --json` that has one"
                );
            }
            file.array(Some("x"), loader)?.vector(&loader.budget).map_err(|fault| fault.at("x"))
        })
    }

    /// The status and x of a saved `kyplet solve --json`, with the arrays of its `--certificate`.
    pub fn certificate(
        &self,
        solution: impl AsRef<Path>,
        arrays: impl AsRef<Path>,
    ) -> Result<Certificate> {
        let status = self.read(solution.as_ref(), |path, loader| {
            match DataFile::open(path, &loader.budget)?.json("status") {
                Some(json::Value::Text(name)) => {
                    match Status::ALL.into_iter().find(|status| status.name() == name) {
                        Some(status) => Ok(status),
                        None => Err(Fault::new(format!("is {name:?}, which no solve ends with"))
                            .at("status")),
                    }
                }
                _ => refuse!("has no \"status\"; give the saved output of a `kyplet solve --json`"),
            }
        })?;
        let mut certificate = Certificate::new(status, self.solution(solution)?);
        self.read(arrays.as_ref(), |path, loader| {
            let file = DataFile::open(path, &loader.budget)?;
            for name in file.names() {
                let is_list = ["frequencies", "active", "interval", "origin"]
                    .iter()
                    .any(|own| name.starts_with(own));
                loader.budget.allows_infinities.set(is_list && name != "origin");
                let array = file.array(Some(&name), loader)?;
                if is_list {
                    let values = array.vector(&loader.budget).map_err(|fault| fault.at(&name))?;
                    certificate.vectors.insert(name, values);
                } else {
                    certificate.matrices.insert(name, array.matrix);
                }
            }
            Ok(certificate)
        })
    }

    /// Reads one matrix from a JSON, npy, npz or MAT file. A 1-D array or flat list is a column.
    ///
    /// `name` is a variable or a field such as `sys.A`. Give `None` if the file holds only one.
    pub fn matrix(&self, path: impl AsRef<Path>, name: Option<&str>) -> Result<Matrix> {
        self.read(path.as_ref(), |path, loader| {
            Ok(DataFile::open(path, &loader.budget)?.array(name, loader)?.matrix)
        })
    }

    pub(crate) fn read<T>(
        &self,
        path: &Path,
        read: impl FnOnce(&Path, &Loader) -> Outcome<T>,
    ) -> Result<T> {
        read(path, &Loader::new(self.max_memory)).map_err(|fault| fault.in_file(path))
    }
}

/// Content decides where it can. SDPA may open with a brace too, but a number follows it.
fn is_json(path: &Path, text: &str) -> bool {
    let start = text.trim_start();
    let is_digit = |letter: char| letter.is_ascii_digit();
    match start.strip_prefix('{') {
        Some(rest) => !rest.trim_start().starts_with(is_digit),
        None if start.starts_with(['"', '*']) || start.starts_with(is_digit) => false,
        None => format::has_extension(path, "json"),
    }
}
