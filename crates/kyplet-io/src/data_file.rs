//! One view of every file that holds named matrices: JSON, npy, npz and MAT.

use crate::array::{Array, Want};
use crate::error::{Locate, Outcome, refuse};
use crate::format::{self, Binary, Opened};
use crate::json::{self, Scope, Value};
use crate::limits::{Budget, MAX_NESTING};
use crate::loader::Loader;
use crate::mat::{Mat4, Mat5};
use crate::numpy::{Npz, read_npy};
use crate::text::listing;
use std::fs::File;
use std::io::{BufReader, Seek};
use std::path::{Path, PathBuf};

/// An open file with its index. No variable of a binary file is decoded until it is asked for.
pub(crate) struct DataFile {
    path: PathBuf,
    contents: Contents,
}

enum Contents {
    Json(Value),
    Npy(File, u64),
    Npz(Npz),
    Mat4(Mat4),
    Mat5(Mat5),
}

impl DataFile {
    pub fn open(path: &Path, budget: &Budget) -> Outcome<Self> {
        Self::from_opened(path, format::open(path, budget)?, budget)
    }

    pub fn from_opened(path: &Path, opened: Opened, budget: &Budget) -> Outcome<Self> {
        let contents = match opened {
            Opened::Text(text) => {
                let binary = ["mat", "npz", "npy"].iter().any(|e| format::has_extension(path, e));
                if binary && !text.trim_start().starts_with(['{', '[']) {
                    refuse!(
                        "holds text, not the binary data that its extension promises; save it \
                         again with numpy.savez, or with save(…, '-v7')"
                    );
                }
                Contents::Json(json::parse(text, budget)?)
            }
            Opened::Binary(format, file, length) => match format {
                Binary::Npy => Contents::Npy(file, length),
                Binary::Npz => Contents::Npz(Npz::open(file, length)?),
                Binary::Mat4 => Contents::Mat4(Mat4::open(file, length, budget)?),
                Binary::Mat5 { big_endian } => {
                    Contents::Mat5(Mat5::open(file, length, big_endian, budget)?)
                }
            },
        };
        Ok(Self { path: path.to_owned(), contents })
    }

    /// The variables at the top level.
    pub fn names(&self) -> Vec<String> {
        match &self.contents {
            Contents::Json(Value::Object(keys)) => keys.keys().cloned().collect(),
            Contents::Json(_) | Contents::Npy(..) => Vec::new(),
            Contents::Npz(file) => file.names(),
            Contents::Mat4(file) => file.names(),
            Contents::Mat5(file) => file.names(),
        }
    }

    /// The fields of structs and of nested JSON objects, as dotted names such as `sys.A`.
    pub fn fields(&self, budget: &Budget) -> Outcome<Vec<String>> {
        let mut found = Vec::new();
        match &self.contents {
            Contents::Json(Value::Object(keys)) => {
                for (key, value) in keys {
                    json_fields(key, value, 1, budget, &mut found)?;
                }
            }
            Contents::Mat5(file) => file.fields(budget, &mut found)?,
            _ => {}
        }
        Ok(found)
    }

    /// Fails, with the cure, if the file holds its model as a MATLAB object such as `ss`.
    pub fn refuse_objects(&self) -> Outcome<()> {
        if let Contents::Mat5(file) = &self.contents { file.refuse_objects() } else { Ok(()) }
    }

    /// The value with this name, if the file is JSON.
    pub fn json(&self, name: &str) -> Option<&Value> {
        let Contents::Json(root) = &self.contents else { return None };
        root.get(name).or_else(|| name.split('.').try_fold(root, Value::get))
    }

    /// The matrices of a variable: exactly one for [`Want::One`]. The name may be left out if there
    /// is no choice.
    pub fn load(&self, name: Option<&str>, want: Want, loader: &Loader) -> Outcome<Vec<Array>> {
        let (budget, scope) = (&loader.budget, Scope::new(loader, &self.path));
        let found = match (&self.contents, name) {
            (Contents::Npy(file, length), _) => {
                let mut input = BufReader::new(file);
                input.rewind()?;
                return read_npy(&mut input, *length, want, budget);
            }
            (Contents::Json(root), None) if !json::holds_variables(root) => {
                return scope.arrays(root, want);
            }
            (_, None) => match self.names().as_slice() {
                [only] => return self.load(Some(only), want, loader),
                names => refuse!("holds {}; name the one variable to read", listing(names)),
            },
            (Contents::Json(_), Some(name)) => self.json(name).map(|v| scope.arrays(v, want)),
            (Contents::Npz(file), Some(name)) => file.load(name, want, budget),
            (Contents::Mat4(file), Some(name)) => file.load(name, budget),
            (Contents::Mat5(file), Some(name)) => file.load(name, want, budget),
        };
        let name = name.unwrap_or_default();
        let Some(arrays) = found else {
            refuse!("has no variable {name:?}; it holds {}", listing(&self.names()));
        };
        arrays.at(name)
    }

    /// The one matrix of a variable.
    pub fn array(&self, name: Option<&str>, loader: &Loader) -> Outcome<Array> {
        Ok(self.load(name, Want::One, loader)?.pop().unwrap_or_else(Array::empty))
    }
}

fn json_fields(
    name: &str,
    value: &Value,
    depth: usize,
    budget: &Budget,
    found: &mut Vec<String>,
) -> Outcome<()> {
    let (Value::Object(keys), ..=MAX_NESTING) = (value, depth) else { return Ok(()) };
    for (key, value) in keys {
        let field = format!("{name}.{key}");
        budget.charge(&[field.len() + size_of::<String>()])?;
        json_fields(&field, value, depth + 1, budget, found)?;
        found.push(field);
    }
    Ok(())
}
