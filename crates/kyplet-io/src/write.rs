//! The public entry to every writer.

use crate::error::{Fault, Outcome, Result, refuse};
use crate::format::has_extension;
use crate::numpy::NpzWriter;
use crate::{json, mat, output};
use kyplet::{Matrix, StateSpace};
use std::collections::HashSet;
use std::io::Write;
use std::path::Path;

/// A variable of a model file.
pub(crate) enum Variable<'a> {
    Matrix(&'a Matrix),
    Number(f64),
}

#[derive(Clone, Copy)]
enum ModelFormat {
    Json,
    Npz,
    Mat,
}

impl ModelFormat {
    fn of(path: &Path) -> Outcome<Self> {
        let formats = [("json", Self::Json), ("npz", Self::Npz), ("mat", Self::Mat)];
        match formats.into_iter().find(|(extension, _)| has_extension(path, extension)) {
            Some((_, format)) => Ok(format),
            None => refuse!("has no known extension; end a model's name in .json, .npz or .mat"),
        }
    }
}

/// Fails if [`write_model`] would refuse `path`: for its extension, or for a folder that is missing
/// or not writable. Call it before long work. It leaves no file behind.
pub fn check_model_path(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    ModelFormat::of(path).and_then(|_| output::check(path)).map_err(|fault| fault.in_file(path))
}

/// Writes a model as `.json`, `.npz` or `.mat`, by the extension. It reads back exactly.
///
/// The file holds dense `A`, `B`, `C` and `D`, and `E` and `dt` if the model has them.
pub fn write_model(path: impl AsRef<Path>, model: &StateSpace) -> Result<()> {
    let path = path.as_ref();
    let format = ModelFormat::of(path).map_err(|fault| fault.in_file(path))?;
    let matrices = [("A", model.a()), ("B", model.b()), ("C", model.c()), ("D", model.d())];
    let variables: Vec<_> = (matrices.into_iter().chain(model.e().map(|e| ("E", e))))
        .map(|(name, matrix)| (name, Variable::Matrix(matrix)))
        .chain(model.dt().map(|dt| ("dt", Variable::Number(dt))))
        .collect();
    let written = output::write(path, |out| match format {
        ModelFormat::Json => json::write_variables(out, &variables),
        ModelFormat::Mat => mat::write_variables(out, &variables),
        ModelFormat::Npz => {
            let mut archive = NpzWriter::new(out);
            variables.iter().try_for_each(|(name, variable)| match variable {
                Variable::Matrix(matrix) => archive.matrix(name, matrix),
                Variable::Number(value) => archive.number(name, *value),
            })?;
            archive.finish()
        }
    });
    written.map_err(|fault| fault.in_file(path))
}

/// Writes named 2-D matrices, real or complex, and 1-D vectors as an npz archive.
///
/// The names must differ from each other.
pub fn write_npz(
    path: impl AsRef<Path>,
    matrices: &[(String, Matrix)],
    vectors: &[(String, Vec<f64>)],
) -> Result<()> {
    let path = path.as_ref();
    let mut names = matrices.iter().map(|pair| &pair.0).chain(vectors.iter().map(|pair| &pair.0));
    let mut seen = HashSet::new();
    if let Some(name) = names.find(|&name| !seen.insert(name)) {
        return Err(Fault::new("is given twice; name each array differently")
            .at(name)
            .in_file(path));
    }
    let written = output::write(path, |out| {
        let mut archive = NpzWriter::new(out);
        matrices.iter().try_for_each(|(name, matrix)| archive.matrix(name, matrix))?;
        vectors.iter().try_for_each(|(name, values)| archive.vector(name, values))?;
        archive.finish()
    });
    written.map_err(|fault| fault.in_file(path))
}

/// Writes text as UTF-8.
pub fn write_text(path: impl AsRef<Path>, text: &str) -> Result<()> {
    let path = path.as_ref();
    output::write(path, |out| out.write_all(text.as_bytes())).map_err(|fault| fault.in_file(path))
}
