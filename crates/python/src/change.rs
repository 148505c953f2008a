//! One commit, to a file or in memory.

use std::path::PathBuf;

use airship::{Error, Index, Value, Writer};
use pyo3::prelude::*;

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

/// The file to commit to, if any, and what shows the progress.
pub(crate) type Target<'py> = (Option<PathBuf>, Bound<'py, PyAny>);

/// Returns the index after the commit, and what `change` returned.
pub(crate) fn commit<R: Send>(
    index: &Index,
    (path, show): Target<'_>,
    change: impl FnOnce(&mut Writer) -> Result<R, Error> + Send,
) -> PyResult<(Snapshot, R)> {
    watched(&show, 0, |progress| {
        let writer = path.map_or_else(|| Ok(Writer::in_memory(index.clone())), Writer::open)?;
        let mut writer = writer.phases(move |phase| progress.phase(phase));
        let result = change(&mut writer)?;
        writer.commit()?;
        Ok((Snapshot(writer.index().clone()), result))
    })
}
