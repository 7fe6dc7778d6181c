//! Our errors as Python's.

use pyo3::PyErr;
use pyo3::exceptions::{PyRuntimeError, PyValueError};

use crate::error::Error;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(message) => PyValueError::new_err(message),
            Error::Failure(message) | Error::Echo(message) => PyRuntimeError::new_err(message),
        }
    }
}
