//! Rows on their way to an Arrow table.

use airship::Index;
use airship_formats::Records;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::{invalid, raised};

#[pyclass(frozen, module = "airship._native")]
pub(crate) struct Exported(RecordBatch);

impl Exported {
    pub(crate) fn new(
        index: &Index,
        rows: &[u32],
        columns: &[String],
        vectors: bool,
    ) -> PyResult<Self> {
        let mut records = Records::new(index.select(rows, columns).map_err(raised)?);
        if vectors {
            records = records.vectors(index.vectors(rows).map_err(raised)?, index.dim());
        }
        records.into_arrow().map(Self).map_err(invalid)
    }
}

#[pymethods]
impl Exported {
    /// Arrow's protocol lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(
            py,
            FFI_ArrowArrayStream::new(Box::new(batches)),
            c"arrow_array_stream",
        )
    }
}
