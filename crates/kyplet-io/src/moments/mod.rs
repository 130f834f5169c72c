//! Reads a sequence of trigonometric moments.

use crate::Reader;
use crate::data_file::DataFile;
use crate::error::{Locate, Outcome, Result, refuse};
use crate::limits::Budget;
use kyplet::atomic::Moments;
use kyplet::{Matrix, c64};
use std::path::Path;

const NAME: &str = "moments";

impl Reader {
    /// Reads the vector `moments`, real or complex, from a JSON, npz or MAT file. A file that holds
    /// a single vector, such as an npy file, may call it anything.
    pub fn moments(&self, path: impl AsRef<Path>) -> Result<Moments> {
        self.read(path.as_ref(), |path, loader| {
            let file = DataFile::open(path, &loader.budget)?;
            let names = file.names();
            let bare = names.len() <= 1 || names.iter().all(|name| name == "re" || name == "im");
            let name = (!bare || names == [NAME]).then_some(NAME);
            let values = vector(&file.array(name, loader)?.matrix, &loader.budget).at(NAME)?;
            Ok(Moments::new(values)?)
        })
    }
}

fn vector(matrix: &Matrix, budget: &Budget) -> Outcome<Vec<c64>> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    if rows.min(cols) > 1 {
        refuse!(
            "is {rows}×{cols}, but must be a vector; give a Toeplitz matrix by its first row, and \
             complex numbers in JSON as {{\"re\": […], \"im\": […]}}"
        );
    }
    budget.charge(&[rows, cols, size_of::<c64>()])?;
    Ok((0..rows * cols).map(|k| matrix.get(k % rows, k / rows)).collect())
}
