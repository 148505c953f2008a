//! The exception for each error.

use std::io;

use airship::{ColumnError, Error};
use pyo3::PyErr;
use pyo3::exceptions::*;

pub(crate) fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Read { cause, .. } | Error::Write { cause, .. } => {
            io::Error::new(cause.kind(), message).into()
        }
        Error::Exists { .. } => PyFileExistsError::new_err(message),
        Error::Busy { .. } => PyBlockingIOError::new_err(message),
        Error::Memory { .. } | Error::TooLittleMemory { .. } => PyMemoryError::new_err(message),
        Error::Stale { .. } => PyRuntimeError::new_err(message),
        Error::Unsupported | Error::Replaced { .. } => PyOSError::new_err(message),
        Error::NoSuchRow { .. } | Error::Deleted { .. } => PyIndexError::new_err(message),
        Error::Column(ColumnError::UnknownColumn { .. }) | Error::NoSuchId { .. } => {
            PyKeyError::new_err(message)
        }
        Error::Column(ColumnError::IdType { .. })
        | Error::ColumnType { .. }
        | Error::GroupByList { .. }
        | Error::IdType { .. } => PyTypeError::new_err(message),
        _ => invalid(message),
    }
}

pub(crate) fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}
