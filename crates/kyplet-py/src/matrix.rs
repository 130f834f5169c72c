//! Matrices to and from NumPy, with one copy each way.

use crate::error::{Result, invalid};
use crate::memory::{in_place, roomy};
use kyplet::c64;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyTuple};

/// The real and imaginary parts of an array.
#[derive(FromPyObject)]
pub struct Parts(
    #[pyo3(from_py_with = doubles)] PyBuffer<f64>,
    #[pyo3(from_py_with = optional_doubles)] Option<PyBuffer<f64>>,
);

/// An array unpickled from a network buffer may be unaligned, and is then copied.
fn doubles(array: &Bound<'_, PyAny>) -> PyResult<PyBuffer<f64>> {
    PyBuffer::get(array).or_else(|_| PyBuffer::get(&array.call_method0("copy")?))
}

fn optional_doubles(array: &Bound<'_, PyAny>) -> PyResult<Option<PyBuffer<f64>>> {
    (!array.is_none()).then(|| doubles(array)).transpose()
}

impl Parts {
    pub fn shape(&self) -> Result<(usize, usize)> {
        match *self.0.shape() {
            [rows, cols] => Ok((rows, cols)),
            _ => Err(invalid("must have two axes".into())),
        }
    }

    pub fn is_real(&self) -> bool {
        self.1.is_none()
    }

    /// The entries, column by column.
    pub fn values(&self, py: Python<'_>) -> Result<Vec<c64>> {
        let (re, im) = self.columns(py)?;
        let im = im.into_iter().flatten().chain(std::iter::repeat(0.0));
        Ok(re.into_iter().zip(im).map(|(re, im)| c64::new(re, im)).collect())
    }

    fn columns(&self, py: Python<'_>) -> PyResult<(Vec<f64>, Option<Vec<f64>>)> {
        let im = self.1.as_ref().map(|im| column_major(py, im)).transpose()?;
        Ok((column_major(py, &self.0)?, im))
    }
}

fn column_major(py: Python<'_>, buffer: &PyBuffer<f64>) -> PyResult<Vec<f64>> {
    // Python's own change of order goes through an index for each entry, and is far slower.
    let Some(source) = in_place(py, buffer) else { return buffer.to_fortran_vec(py) };
    let mut values = roomy(source.len());
    match *buffer.shape() {
        [_, cols] if !buffer.is_fortran_contiguous() => {
            (0..cols).for_each(|j| values.extend(source.chunks_exact(cols).map(|row| row[j])));
        }
        _ => values.extend_from_slice(source),
    }
    Ok(values)
}

#[derive(FromPyObject)]
enum Source {
    Dense(Parts),
    Sparse((usize, usize), Vec<usize>, Vec<usize>, Parts),
    LowRank(Py<Matrix>, Vec<f64>),
}

#[pyclass(frozen, module = "kyplet._native")]
pub struct Matrix {
    inner: kyplet::Matrix,
    /// What pickles a sparse or low-rank matrix in that form. A dense one is read back instead.
    source: Option<Py<PyAny>>,
}

#[pymethods]
impl Matrix {
    #[new]
    fn new(py: Python<'_>, source: Bound<'_, PyAny>) -> Result<Self> {
        let inner = match source.extract::<Source>()? {
            Source::Dense(parts) => {
                let ((rows, cols), (re, im)) = (parts.shape()?, parts.columns(py)?);
                let inner = kyplet::Matrix::from_column_major(rows, cols, re, im)?;
                return Ok(Self { inner, source: None });
            }
            Source::Sparse((rows, cols), i, j, parts) => {
                let entries = i.into_iter().zip(j).zip(parts.values(py)?);
                kyplet::Matrix::sparse(rows, cols, entries.map(|((i, j), value)| (i, j, value)))?
            }
            Source::LowRank(factor, weights) => kyplet::Matrix::low_rank(held(&factor), weights)?,
        };
        Ok(Self { inner, source: Some(source.unbind()) })
    }

    /// Copies of square arrays of one order, or `None` for each that is not contiguous, finite and
    /// symmetric.
    #[staticmethod]
    fn symmetric(py: Python<'_>, order: usize, arrays: Vec<Bound<'_, PyAny>>) -> Vec<Option<Self>> {
        let square = |array| PyBuffer::get(array).ok().filter(|found| found.shape() == [order; 2]);
        let buffers = Vec::from_iter(arrays.iter().map(square));
        let found = Vec::from_iter(buffers.iter().map(|buffer| in_place(py, buffer.as_ref()?)));
        let sources = Vec::from_iter(found.iter().flatten().copied());
        let mut copies = kyplet::Matrix::symmetric_copies(order, &sources, roomy).into_iter();
        let copy = |source: &Option<_>| source.and_then(|_| copies.next()?);
        found.iter().map(copy).map(|inner| Some(Self { inner: inner?, source: None })).collect()
    }

    #[getter]
    fn shape(&self) -> (usize, usize) {
        (self.inner.rows(), self.inner.cols())
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let (py, Self { inner, source }) = (this.py(), this.get());
        if let Some(source) = source {
            return (this.get_type(), (source,)).into_pyobject(py);
        }
        let dense = array(py, inner)?.into_bound(py);
        let im = (!inner.is_real()).then(|| dense.getattr("imag")).transpose()?;
        (this.get_type(), ((dense.getattr("real")?, im),)).into_pyobject(py)
    }
}

pub fn held(matrix: &Py<Matrix>) -> kyplet::Matrix {
    matrix.get().inner.clone()
}

pub fn all_held(matrices: &[Py<Matrix>]) -> Vec<kyplet::Matrix> {
    matrices.iter().map(held).collect()
}

/// A NumPy array of doubles, complex only if the matrix is.
pub fn array(py: Python<'_>, matrix: &kyplet::Matrix) -> PyResult<Py<PyAny>> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    let (dtype, width) = if matrix.is_real() { ("float64", 8) } else { ("complex128", 16) };
    let bytes = PyByteArray::new_with(py, rows.saturating_mul(cols * width), |bytes| {
        let places = (0..cols).flat_map(|j| (0..rows).map(move |i| (i, j)));
        for (entry, (i, j)) in bytes.chunks_exact_mut(width).zip(places) {
            let value = matrix.get(i, j);
            for (slot, part) in entry.chunks_exact_mut(8).zip([value.re, value.im]) {
                slot.copy_from_slice(&part.to_ne_bytes());
            }
        }
        Ok(())
    })?;
    let flat = py.import("numpy")?.call_method1("frombuffer", (bytes, dtype))?;
    Ok(flat.call_method1("reshape", (cols, rows))?.getattr("T")?.unbind())
}
