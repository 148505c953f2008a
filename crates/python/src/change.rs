//! One commit, to a file or in memory.

use std::path::{Path, PathBuf};
use std::time::Instant;

use airship::{ColumnType, Error, Index, Value, Writer};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyInt;

use crate::errors::raised;
use crate::threads::{POLL, Progress, watched};

#[derive(FromPyObject)]
pub(crate) enum Id {
    Integer(i64),
    Text(String),
    /// An integer past 64 bits, which an index keeps as text.
    Long(#[pyo3(from_py_with = digits)] String),
}

fn digits(number: &Bound<'_, PyAny>) -> PyResult<String> {
    Ok(number.cast::<PyInt>()?.to_string())
}

impl Id {
    /// `None` if it is a number that is too long to be among the ids of `index`.
    pub(crate) fn value(&self, index: &Index) -> Option<Value<'_>> {
        let are_integers = |name| index.column_types().contains(&(name, ColumnType::Integer));
        match self {
            Self::Integer(number) => Some(Value::Integer(*number)),
            Self::Long(_) if index.id_column().is_some_and(are_integers) => None,
            Self::Text(text) | Self::Long(text) => Some(Value::Text(text)),
        }
    }
}

/// The file to commit to, if any, the seconds to wait for it, what shows the progress, and whether
/// the change names rows as the index that is held has them.
pub(crate) type Target<'py> = (Option<PathBuf>, f64, Bound<'py, PyAny>, bool);

/// Returns the index after the commit, what `change` returned, and the writer's notes.
pub(crate) fn commit<R: Send>(
    index: &Index,
    (path, timeout, show, names_rows): Target<'_>,
    change: impl FnOnce(&mut Writer) -> Result<R, Error> + Send,
) -> PyResult<(Index, R, Vec<String>)> {
    watched(&show, 0, |progress| {
        let writer = match path {
            Some(path) => open(&path, timeout, &progress).map_err(raised)?,
            None => Writer::in_memory(index.clone()),
        };
        let mut writer = writer.phases(move |phase| progress.phase(phase));
        // The file may have been built again, and its rows be quite other ones.
        if names_rows && index.has_newer().map_err(raised)? {
            return Err(PyRuntimeError::new_err(
                "the file has changed since this index read it; refresh it, and try again",
            ));
        }
        let result = change(&mut writer).map_err(raised)?;
        writer.commit().map_err(raised)?;
        Ok((writer.index().clone(), result, writer.take_notes()))
    })
}

/// Waits in short steps, between which Ctrl-C can stop it.
fn open(path: &Path, timeout: f64, progress: &Progress) -> Result<Writer, Error> {
    let start = Instant::now();
    let mut writer = Writer::open(path);
    while matches!(writer, Err(Error::Busy { .. })) && start.elapsed().as_secs_f64() < timeout {
        progress.phase("waiting for another writer");
        writer = Writer::wait_for(path, POLL);
    }
    writer
}
