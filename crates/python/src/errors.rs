//! The exception for each error.

use std::io;

use airship::{ColumnError, Error};
use pyo3::exceptions::*;
use pyo3::prelude::*;

pub(crate) fn raised(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Read { cause, .. } | Error::Write { cause, .. } => os_error(&cause, message),
        Error::Exists { .. } => os_error(&io::ErrorKind::AlreadyExists.into(), message),
        Error::Busy { .. } => os_error(&io::ErrorKind::WouldBlock.into(), message),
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

/// An `OSError` with the `errno` of `cause`, by which Python also chooses its subclass.
fn os_error(cause: &io::Error, message: String) -> PyErr {
    use io::ErrorKind::*;
    let mut causes = std::iter::successors(Some(cause as &dyn std::error::Error), |it| it.source());
    let number = causes.find_map(|it| it.downcast_ref::<io::Error>()?.raw_os_error());
    // Of the error in making a temporary file, only the kind is kept.
    let name = match cause.kind() {
        NotFound => "ENOENT",
        PermissionDenied => "EACCES",
        AlreadyExists => "EEXIST",
        WouldBlock => "EAGAIN",
        NotADirectory => "ENOTDIR",
        ReadOnlyFilesystem => "EROFS",
        StorageFull => "ENOSPC",
        QuotaExceeded => "EDQUOT",
        _ => "",
    };
    let named = || Python::attach(|py| py.import("errno")?.getattr(name)?.extract::<i32>()).ok();
    match number.filter(|_| cfg!(unix)).or_else(named) {
        Some(number) => PyOSError::new_err((number, message)),
        None => io::Error::new(cause.kind(), message).into(),
    }
}

pub(crate) fn invalid(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}
