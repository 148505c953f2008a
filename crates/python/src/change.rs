//! Changes that make one commit, to a file or in memory.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use airship::{ColumnType, Error, Index, Value, Writer};
use airship_formats::ReadOptions;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyString;
use rayon::ThreadPool;

use crate::arrays::{Vectors, with_values};
use crate::errors::{invalid, raised};
use crate::filter::{Where, with_filter};
use crate::search::Tune;
use crate::snapshot::{Snapshot, residence};
use crate::table::{Table, Target, columns};
use crate::threads::{POLL, Progress, interruptible, new_pool, watched};

/// An id as `_inputs.py` leaves it. An integer past 64 bits becomes text, as an index keeps it.
pub(crate) enum Id {
    Integer(i64),
    Text(PyBackedStr),
}

impl FromPyObject<'_, '_> for Id {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match given.is_instance_of::<PyString>() {
            true => given.extract().map(Self::Text),
            false => given
                .extract()
                .map(Self::Integer)
                .or_else(|_| given.str()?.extract().map(Self::Text)),
        }
    }
}

impl Id {
    pub(crate) fn value(&self) -> Value<'_> {
        match self {
            Self::Integer(number) => Value::Integer(*number),
            Self::Text(text) => Value::Text(text),
        }
    }
}

#[pyclass(frozen, module = "airship._native")]
pub(crate) struct Changes {
    /// `None` once it has been committed or closed.
    writer: Mutex<Option<Writer>>,
    pool: ThreadPool,
}

#[pymethods]
impl Changes {
    /// For the file at `path`, which it waits `timeout` seconds for, or else for `snapshot`.
    #[staticmethod]
    fn begin(
        snapshot: &Snapshot,
        path: Option<PathBuf>,
        timeout: f64,
        auto_maintain: bool,
        show: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let pool = new_pool(0)?;
        let writer = match path {
            Some(path) => watched(show, &pool, |it| open(&path, timeout, &it).map_err(raised))?,
            None => Writer::in_memory(snapshot.0.clone()),
        };
        Ok(Self { writer: Mutex::new(Some(writer.auto_maintain(auto_maintain))), pool })
    }

    /// The number that the next row will get.
    fn rows(&self, py: Python<'_>) -> PyResult<usize> {
        self.make(py, |writer| Ok(writer.rows()))
    }

    /// The index with the changes so far.
    fn draft(&self, py: Python<'_>) -> PyResult<Snapshot> {
        self.make(py, |writer| writer.draft().cloned().map(Snapshot))
    }

    /// Its columns after the changes so far, for new rows or for an update.
    fn target(&self, is_update: bool) -> PyResult<Target> {
        let writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let known = writer.as_ref().ok_or_else(ended)?.known_columns();
        let options = ReadOptions::new().for_index(&known);
        let options = if is_update { options.for_update() } else { options };
        let names = known.iter().map(|it| it.0.to_owned()).collect();
        let kinds = known.iter().map(|&(_, kind, is_typed)| is_typed.then_some(kind)).collect();
        let json = known.iter().filter(|it| it.1 == ColumnType::Json);
        let json_columns = json.map(|it| (it.0, ())).collect();
        Ok(Target { options, names, kinds, json_columns, is_update })
    }

    /// Returns where the new rows' numbers start.
    fn add(
        &self,
        vectors: &Bound<'_, PyAny>,
        tables: Vec<PyRef<'_, Table>>,
        replace: bool,
    ) -> PyResult<u32> {
        let (py, vectors) = (vectors.py(), Vectors::new(vectors)?);
        let (dim, columns) = (vectors.dim(), columns(&tables));
        with_values!(vectors, |values| self.make(py, |writer| {
            let add = if replace { Writer::replace } else { Writer::add };
            Ok(add(writer, values, dim, columns)?.start)
        }))
    }

    fn update(&self, py: Python<'_>, tables: Vec<PyRef<'_, Table>>) -> PyResult<usize> {
        let columns = columns(&tables);
        self.make(py, |writer| writer.update(columns))
    }

    fn delete_where(&self, filter: &Bound<'_, PyAny>) -> PyResult<usize> {
        let (py, filter) = (filter.py(), Where::new(filter)?);
        let wanted = filter.borrow()?;
        self.make(py, |writer| with_filter!(wanted, |filter| writer.delete(filter)))
    }

    fn delete_rows(&self, py: Python<'_>, rows: Vec<u32>) -> PyResult<usize> {
        self.make(py, |writer| writer.delete_rows(rows))
    }

    fn delete_ids(&self, py: Python<'_>, ids: Vec<Id>) -> PyResult<usize> {
        self.make(py, |writer| writer.delete_ids(ids.iter().map(Id::value)))
    }

    /// Returns each k and recall, with the recall measured and its lower bound.
    fn tune(
        &self,
        snapshot: &Snapshot,
        queries: &Bound<'_, PyAny>,
        filter: &Bound<'_, PyAny>,
        threads: usize,
    ) -> PyResult<Vec<(usize, f64, f64, f64)>> {
        let tuning = snapshot.batch(queries, filter, &Tune, threads)?;
        let vouched = tuning.vouched().into_iter();
        self.make(queries.py(), |writer| {
            writer.set_tuning(Some(tuning));
            Ok(vouched.map(|it| (it.k, it.recall, it.measured, it.at_least)).collect())
        })
    }

    fn reset_tuning(&self, py: Python<'_>) -> PyResult<()> {
        self.make(py, |writer| {
            writer.set_tuning(None);
            Ok(())
        })
    }

    /// Returns the index after the commit, and the notes on all the changes.
    ///
    /// `reopen` has the file and its `on_disk`, if that was chosen.
    fn commit(
        &self,
        show: &Bound<'_, PyAny>,
        ending: &str,
        memory: Option<usize>,
        reopen: Option<(PathBuf, bool)>,
    ) -> PyResult<(Snapshot, Vec<String>)> {
        let writer = memory.into_iter().fold(self.take().ok_or_else(ended)?, Writer::memory);
        watched(show, &self.pool, |progress| {
            let mut writer = writer.phases(move |phase| progress.phase(phase));
            let end = match ending {
                "compact" => Writer::compact,
                "maintain" => Writer::maintain,
                _ => Writer::commit,
            };
            end(&mut writer).map_err(raised)?;
            // The commit stands even if this fails.
            let reopened =
                reopen.and_then(|(path, it)| Index::open_as(path, residence(Some(it))).ok());
            Ok((Snapshot(reopened.unwrap_or_else(|| writer.index().clone())), writer.take_notes()))
        })
    }

    /// Drops what has not been committed, and frees the file.
    fn close(&self) {
        self.take();
    }
}

impl Changes {
    fn take(&self) -> Option<Writer> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    fn make<R: Send>(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut Writer) -> Result<R, Error> + Send,
    ) -> PyResult<R> {
        interruptible(py, &self.pool, |_| {
            let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
            change(writer.as_mut().ok_or_else(ended)?).map_err(raised)
        })?
    }
}

fn ended() -> PyErr {
    invalid("the transaction has ended; begin another")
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
