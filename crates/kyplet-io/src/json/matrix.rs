//! The JSON forms of a matrix, of a vector and of a list of matrices.

use super::Value;
use super::object::Object;
use crate::array::{Array, Want};
use crate::error::{Fault, Locate, Outcome, refuse};
use crate::limits::{Budget, ENTRY_BYTES, MATRIX_BYTES, whole};
use crate::loader::Loader;
use kyplet::c64;
use std::path::Path;

const KEYS: [&str; 8] = ["re", "im", "shape", "entries", "factor", "weights", "file", "name"];

/// Whether a whole file is an object of named variables, and not itself a matrix.
pub(crate) fn holds_variables(root: &Value) -> bool {
    matches!(root, Value::Object(_)) && Object::new(root, &KEYS).is_err()
}

/// Reads the matrices of one JSON file, whose references are relative to its folder.
pub(crate) struct Scope<'a> {
    loader: &'a Loader,
    folder: &'a Path,
}

impl<'a> Scope<'a> {
    pub fn new(loader: &'a Loader, file: &'a Path) -> Self {
        Self { loader, folder: file.parent().unwrap_or(Path::new("")) }
    }

    pub fn budget(&self) -> &Budget {
        &self.loader.budget
    }

    pub fn arrays(&self, value: &Value, want: Want) -> Outcome<Vec<Array>> {
        match want {
            Want::One => Ok(vec![self.array(value)?]),
            Want::List => self.list(value),
        }
    }

    /// A matrix in any form. `null` is empty, and takes its shape from its role.
    pub fn array(&self, value: &Value) -> Outcome<Array> {
        self.budget().charge(&[MATRIX_BYTES])?;
        let has = |key| value.get(key).is_some();
        match value {
            Value::Null => Ok(Array::empty()),
            Value::Number(_) | Value::Text(_) => Array::dense(1, 1, vec![value.number()?], None),
            Value::Bool(_) => Err(value.instead_of("a matrix")),
            Value::List(rows) if rows.first().is_some_and(Value::is_list) => self.rows(rows),
            Value::Numbers(_) | Value::List(_) => {
                let numbers = value.numbers("a list")?;
                self.budget().charge(&[numbers.len(), 8])?;
                let (rows, cols) = (numbers.len(), numbers.len().min(1));
                Ok(Array::dense(rows, cols, numbers.into_owned(), None)?.flat())
            }
            _ if has("file") => {
                Ok(self.follow(value, Want::One)?.pop().unwrap_or_else(Array::empty))
            }
            _ if has("re") || has("im") => self.complex(value),
            _ if has("shape") || has("entries") => self.sparse(value),
            _ if has("factor") || has("weights") => self.low_rank(value),
            Value::Object(_) => {
                Object::new(value, &KEYS)?;
                refuse!("is not a matrix; give it re and im, shape and entries, a factor or a file")
            }
        }
    }

    pub fn vector(&self, value: &Value) -> Outcome<Vec<f64>> {
        if value.is_null() {
            return Err(value.instead_of("a list of numbers"));
        }
        self.array(value)?.vector(self.budget())
    }

    /// A list of matrices, a 3-D array in a file, or the real and imaginary parts of either.
    pub fn list(&self, value: &Value) -> Outcome<Vec<Array>> {
        if value.get("file").is_some() {
            return self.follow(value, Want::List);
        }
        if value.get("re").is_some() {
            let parts = Object::new(value, &["re", "im"])?;
            let re = parts.required("re", |part| self.list(part))?;
            let im = parts.required("im", |part| self.list(part))?;
            if re.len() != im.len() {
                refuse!("\"re\" lists {} matrices but \"im\" lists {}", re.len(), im.len());
            }
            let join = |(k, (re, im))| Array::complex(re, im, self.budget()).at_index(k);
            return re.into_iter().zip(im).enumerate().map(join).collect();
        }
        let read = |item| {
            let array = self.array(item)?;
            if array.is_flat() && array.shape().0 > 1 {
                refuse!("is a row, but must be a matrix; put brackets round a list of one matrix");
            }
            Ok(array)
        };
        let items = value.items("a list of matrices in brackets, or a file reference")?;
        items.iter().enumerate().map(|(k, item)| read(item).at_index(k)).collect()
    }

    fn rows(&self, rows: &[Value]) -> Outcome<Array> {
        let rows =
            rows.iter().enumerate().map(|(i, row)| row.numbers("a row in brackets").at_index(i));
        let rows = rows.collect::<Outcome<Vec<_>>>()?;
        let cols = rows.first().map_or(0, |row| row.len());
        if let Some(i) = rows.iter().position(|row| row.len() != cols) {
            let cause =
                format!("has {} entries, but row 0 has {cols}; make them alike", rows[i].len());
            return Err(Fault::new(cause)).at_index(i);
        }
        self.budget().charge(&[rows.len(), cols, 8])?;
        let mut values = Vec::with_capacity(rows.len() * cols);
        for j in 0..cols {
            values.extend(rows.iter().map(|row| row[j]));
        }
        Array::dense(rows.len(), cols, values, None)
    }

    fn complex(&self, value: &Value) -> Outcome<Array> {
        let parts = Object::new(value, &["re", "im"])?;
        let part = |key| parts.optional(key, |part| self.array(part));
        let (re, im) = (part("re")?, part("im")?);
        Array::complex(
            re.unwrap_or_else(Array::empty),
            im.unwrap_or_else(Array::empty),
            self.budget(),
        )
    }

    fn sparse(&self, value: &Value) -> Outcome<Array> {
        let keys = Object::new(value, &["shape", "entries"])?;
        let (rows, cols) =
            keys.required("shape", |shape| match *shape.numbers("[rows, columns]")? {
                [rows, cols] => Ok((index(rows).at_index(0)?, index(cols).at_index(1)?)),
                _ => Err(shape.instead_of("[rows, columns]")),
            })?;
        let entry = |entry: &Value| match *entry.numbers("[row, column, value]")? {
            [i, j, value] => Ok((index(i).at_index(0)?, index(j).at_index(1)?, c64::from(value))),
            _ => Err(entry.instead_of("[row, column, value]")),
        };
        let entries = keys.required("entries", |entries| {
            let items = entries.items("a list of [row, column, value]")?;
            self.budget().charge(&[items.len(), ENTRY_BYTES])?;
            items.iter().enumerate().map(|(k, item)| entry(item).at_index(k)).collect()
        })?;
        Array::sparse(rows, cols, entries)
    }

    fn low_rank(&self, value: &Value) -> Outcome<Array> {
        let keys = Object::new(value, &["factor", "weights"])?;
        let weights = keys.required("weights", |weights| self.vector(weights))?;
        let factor = keys.required("factor", |factor| self.array(factor))?;
        Array::low_rank(factor, weights, self.budget())
    }

    fn follow(&self, value: &Value, want: Want) -> Outcome<Vec<Array>> {
        let keys = Object::new(value, &["file", "name"])?;
        let path = self.folder.join(keys.required("file", Value::text)?);
        let arrays = self.loader.follow(&path, keys.optional("name", Value::text)?, want);
        arrays.map_err(|fault| fault.at_words(format_args!("in {}", path.display())))
    }
}

fn index(value: f64) -> Outcome<usize> {
    whole(value)
        .ok_or_else(|| Fault::new(format!("is {value:?}, but must be a whole number from 0")))
}
