//! The library's errors as Python exceptions.

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    kyplet,
    UnavailableError,
    PyValueError,
    "The quantity does not exist, or doubles cannot represent it meaningfully."
);

pub struct Error(PyErr);

pub type Result<T> = std::result::Result<T, Error>;

pub fn invalid(message: String) -> Error {
    Error(PyValueError::new_err(message))
}

/// Names the argument that an error of the library is about.
pub fn about(name: &str) -> impl Fn(kyplet::Error) -> Error {
    move |error| invalid(format!("{name}: {}", error.to_string().trim_start_matches("signal: ")))
}

/// The value that `name` stands for, among those that the argument `place` may take.
pub fn choose<T: Copy>(place: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or_else(|| {
        let names = Vec::from_iter(choices.iter().map(|choice| choice.0));
        invalid(format!("{place}: is {name:?}, but must be one of {names:?}"))
    })
}

impl From<kyplet::Error> for Error {
    fn from(error: kyplet::Error) -> Self {
        Self(match error {
            kyplet::Error::Memory { .. } => PyMemoryError::new_err(format!("max_memory: {error}")),
            kyplet::Error::Unavailable(cause) => UnavailableError::new_err(cause),
            _ => PyValueError::new_err(error.to_string()),
        })
    }
}

impl From<kyplet_io::Error> for Error {
    fn from(error: kyplet_io::Error) -> Self {
        invalid(error.to_string())
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        error.0
    }
}
