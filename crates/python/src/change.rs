//! One commit, to a file or in memory.

use std::path::PathBuf;

use airship::{Error, Index, Value, Writer};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::raised;
use crate::snapshot::Snapshot;
use crate::threads::watched;

#[derive(FromPyObject)]
pub(crate) enum Id {
    Text(String),
    Integer(i64),
}

impl Id {
    pub(crate) fn value(&self) -> Value<'_> {
        match self {
            Self::Text(text) => Value::Text(text),
            Self::Integer(number) => Value::Integer(*number),
        }
    }
}

/// The file to commit to, if any, what shows the progress, and whether the change names rows as the
/// index that is held has them.
pub(crate) type Target<'py> = (Option<PathBuf>, Bound<'py, PyAny>, bool);

/// Returns the index after the commit, and what `change` returned.
pub(crate) fn commit<R: Send>(
    index: &Index,
    (path, show, names_rows): Target<'_>,
    change: impl FnOnce(&mut Writer) -> Result<R, Error> + Send,
) -> PyResult<(Snapshot, R)> {
    watched(&show, 0, |progress| {
        let writer = path.map_or_else(|| Ok(Writer::in_memory(index.clone())), Writer::open);
        let mut writer = writer.map_err(raised)?.phases(move |phase| progress.phase(phase));
        // The file may have been built again, and its rows be quite other ones.
        if names_rows && index.has_newer().map_err(raised)? {
            return Err(PyRuntimeError::new_err(
                "the file has changed since this index read it; refresh it, and choose the rows again",
            ));
        }
        let result = change(&mut writer).map_err(raised)?;
        writer.commit().map_err(raised)?;
        Ok((Snapshot(writer.index().clone()), result))
    })
}
