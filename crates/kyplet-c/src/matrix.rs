//! Matrices, copied from and to C arrays.

use crate::arguments::{array, choice, create, dimension, required};
use crate::error::*;
use kyplet::{Matrix, c64};

/// A real or complex matrix of finite numbers. It never changes.
pub struct kyplet_matrix(pub(crate) Matrix);

/// How an array of doubles holds a matrix: an order, or an order `| KYPLET_COMPLEX`.
pub type kyplet_format = i32;

/// Column after column, as in Fortran and MATLAB.
pub const KYPLET_COLUMN_MAJOR: kyplet_format = 0;
/// Row after row, as in C.
pub const KYPLET_ROW_MAJOR: kyplet_format = 1;
/// Each entry is two doubles, the real part first, as in `double complex`.
pub const KYPLET_COMPLEX: kyplet_format = 2;

#[derive(Clone, Copy)]
struct Layout {
    by_rows: bool,
    /// The doubles in an entry.
    width: usize,
}

impl Layout {
    fn new(format: kyplet_format) -> Outcome<Self> {
        let (by_rows, width) =
            choice("format", format, &[(false, 1), (true, 1), (false, 2), (true, 2)])?;
        Ok(Self { by_rows, width })
    }

    fn doubles(self, rows: usize, cols: usize) -> usize {
        rows.saturating_mul(cols).saturating_mul(self.width)
    }

    /// Where entry (i, j) starts.
    fn offset(self, (rows, cols): (usize, usize), i: usize, j: usize) -> usize {
        self.width * if self.by_rows { i * cols + j } else { i + j * rows }
    }
}

/// The matrix behind a handle that is required.
pub(crate) fn given(name: &str, handle: Option<&kyplet_matrix>) -> Outcome<Matrix> {
    Ok(required(name, handle)?.0.clone())
}

/// A dense matrix from `rows * cols` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_matrix_dense(
    rows: usize,
    cols: usize,
    format: kyplet_format,
    values: *const f64,
    out: Option<&mut *mut kyplet_matrix>,
) -> kyplet_code {
    create(out, || {
        let shape = (dimension("rows", rows)?, dimension("cols", cols)?);
        let layout = Layout::new(format)?;
        let values = unsafe { array("values", values, layout.doubles(rows, cols)) }?;
        let part = |part: usize| -> Outcome<Vec<f64>> {
            let mut copy = Vec::new();
            copy.try_reserve_exact(rows * cols)
                .map_err(|error| Failure::new(KYPLET_ERROR_MEMORY, "values", error))?;
            for j in 0..cols {
                copy.extend((0..rows).map(|i| values[layout.offset(shape, i, j) + part]));
            }
            Ok(copy)
        };
        let im = (layout.width == 2).then(|| part(1)).transpose()?;
        Ok(kyplet_matrix(Matrix::from_column_major(rows, cols, part(0)?, im)?))
    })
}

/// A sparse matrix whose entry k of `count` is at row `i[k]` and column `j[k]`, counted from 0.
/// List both triangles of a Hermitian matrix. Repeats add up. The order in `format` is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_matrix_sparse(
    rows: usize,
    cols: usize,
    count: usize,
    i: *const usize,
    j: *const usize,
    format: kyplet_format,
    values: *const f64,
    out: Option<&mut *mut kyplet_matrix>,
) -> kyplet_code {
    create(out, || {
        let (rows, cols) = (dimension("rows", rows)?, dimension("cols", cols)?);
        let layout = Layout::new(format)?;
        let (i, j) = unsafe { (array("i", i, count)?, array("j", j, count)?) };
        let values = unsafe { array("values", values, layout.doubles(count, 1)) }?;
        let entries = values.chunks_exact(layout.width).enumerate().map(|(k, parts)| {
            (i[k], j[k], c64::new(parts[0], parts.get(1).copied().unwrap_or(0.0)))
        });
        Ok(kyplet_matrix(Matrix::sparse(rows, cols, entries)?))
    })
}

/// The Hermitian matrix `factor diag(weights) factor^H`, kept in that form, with a weight for each
/// of the factor's `count` columns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_matrix_low_rank(
    factor: Option<&kyplet_matrix>,
    weights: *const f64,
    count: usize,
    out: Option<&mut *mut kyplet_matrix>,
) -> kyplet_code {
    create(out, || {
        let weights = unsafe { array("weights", weights, dimension("count", count)?) }?;
        Ok(kyplet_matrix(Matrix::low_rank(given("factor", factor)?, weights.to_vec())?))
    })
}

/// A matrix's shape, and whether any entry is complex. Any of the three outputs may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_matrix_shape(
    matrix: Option<&kyplet_matrix>,
    rows: Option<&mut usize>,
    cols: Option<&mut usize>,
    is_complex: Option<&mut bool>,
) -> kyplet_code {
    guard(|| {
        let matrix = given("matrix", matrix)?;
        rows.into_iter().for_each(|rows| *rows = matrix.rows());
        cols.into_iter().for_each(|cols| *cols = matrix.cols());
        is_complex.into_iter().for_each(|is_complex| *is_complex = !matrix.is_real());
        Ok(())
    })
}

/// Copies every entry to `values`, which has room for `capacity` doubles. A complex matrix needs
/// `KYPLET_COMPLEX`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn kyplet_matrix_copy(
    matrix: Option<&kyplet_matrix>,
    format: kyplet_format,
    values: *mut f64,
    capacity: usize,
) -> kyplet_code {
    guard(|| {
        let (matrix, layout) = (given("matrix", matrix)?, Layout::new(format)?);
        let (rows, cols) = (matrix.rows(), matrix.cols());
        if layout.width == 1 && !matrix.is_real() {
            let cause = "is real, but the matrix is complex; add KYPLET_COMPLEX";
            return Err(Failure::new(KYPLET_ERROR_INVALID, "format", cause));
        }
        let needed = layout.doubles(rows, cols);
        if capacity < needed {
            let cause = format!("is {capacity}, but the matrix takes {needed} doubles");
            return Err(Failure::new(KYPLET_ERROR_SIZE, "capacity", cause));
        }
        required("values", (needed == 0 || !values.is_null()).then_some(()))?;
        for (i, j) in (0..cols).flat_map(|j| (0..rows).map(move |i| (i, j))) {
            let (c64 { re, im }, at) = (matrix.get(i, j), layout.offset((rows, cols), i, j));
            // SAFETY: the entry ends within `needed` doubles, which the caller has room for.
            unsafe { values.add(at).copy_from([re, im].as_ptr(), layout.width) };
        }
        Ok(())
    })
}

/// Releases a matrix.
#[unsafe(no_mangle)]
pub extern "C" fn kyplet_matrix_free(matrix: Option<Box<kyplet_matrix>>) {
    drop(matrix);
}
