//! Writes named matrices and numbers as one JSON object, a row to a line.

use crate::write::Variable;
use kyplet::{Matrix, c64};
use std::io::{self, Write};

/// The names must need no escapes. `{:?}` prints the fewest digits that read back exactly.
pub(crate) fn write_variables(
    out: &mut dyn Write,
    variables: &[(&str, Variable)],
) -> io::Result<()> {
    for (k, (name, variable)) in variables.iter().enumerate() {
        write!(out, "{}\n  \"{name}\": ", if k == 0 { "{" } else { "," })?;
        match variable {
            Variable::Number(value) => write!(out, "{value:?}")?,
            Variable::Matrix(matrix) if matrix.is_real() => write_rows(out, matrix, |z| z.re)?,
            Variable::Matrix(matrix) => {
                write!(out, "{{\"re\": ")?;
                write_rows(out, matrix, |z| z.re)?;
                write!(out, ", \"im\": ")?;
                write_rows(out, matrix, |z| z.im)?;
                write!(out, "}}")?;
            }
        }
    }
    writeln!(out, "\n}}")
}

fn write_rows(out: &mut dyn Write, matrix: &Matrix, part: fn(c64) -> f64) -> io::Result<()> {
    if matrix.rows() == 0 || matrix.cols() == 0 {
        return write!(out, "[]");
    }
    for i in 0..matrix.rows() {
        write!(out, "{}\n    ", if i == 0 { "[" } else { "," })?;
        for j in 0..matrix.cols() {
            write!(out, "{}{:?}", if j == 0 { "[" } else { ", " }, part(matrix.get(i, j)))?;
        }
        write!(out, "]")?;
    }
    write!(out, "\n  ]")
}
