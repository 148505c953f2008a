//! Attributes, through Arrow's C interface.

use airship::Column;
use airship_formats::{ReadOptions, read_arrow};
use arrow_array::ffi_stream::RecordBatchStreamReader;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::invalid;

#[pyclass(frozen, module = "airship._native")]
pub(crate) struct Table {
    columns: Vec<Column>,
    /// What the conversion skipped or changed.
    #[pyo3(get)]
    notes: Vec<String>,
}

#[pymethods]
impl Table {
    #[new]
    fn new(py: Python<'_>, stream: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = stream.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: by Arrow's protocol a capsule of that name points to a stream, which is ours to
        // move out. That leaves it marked as released, and a released one is refused.
        let batches = unsafe { RecordBatchStreamReader::from_raw(pointer.cast().as_ptr()) };
        let batches = batches.map_err(invalid)?;
        let read = py.detach(|| read_arrow(batches, &ReadOptions::new())).map_err(invalid)?;
        Ok(Self { columns: read.columns, notes: read.notes })
    }
}

pub(crate) fn columns(table: Option<&Table>) -> Vec<Column> {
    table.map(|table| table.columns.clone()).unwrap_or_default()
}
