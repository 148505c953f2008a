//! Attributes, through Arrow's C interface or as Python's own values.

use airship::{Column, ColumnType, Value};
use airship_attrs::NameMap;
use airship_formats::{ReadOptions, json_column, read_arrow, widen_f32};
use arrow_array::ffi_stream::RecordBatchStreamReader;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyCapsule;

use crate::errors::invalid;

#[pyclass(frozen, module = "airship._native")]
pub(crate) struct Table {
    columns: Vec<Column>,
    /// What the conversion skipped or changed.
    #[pyo3(get)]
    notes: Vec<String>,
}

/// What the conversion of rows needs to know of the index that they are for.
#[pyclass(frozen, module = "airship._native")]
pub(crate) struct Target {
    pub(crate) options: ReadOptions,
    /// The names of its columns.
    #[pyo3(get)]
    pub(crate) names: Vec<String>,
    /// The type of each column, if that is settled.
    pub(crate) kinds: Vec<Option<ColumnType>>,
    pub(crate) json_columns: NameMap<()>,
    #[pyo3(get)]
    pub(crate) is_update: bool,
}

#[pymethods]
impl Target {
    /// Whether the index has a JSON column of this name.
    fn is_json(&self, name: &str) -> bool {
        self.json_columns.get(name).is_some()
    }
}

#[pymethods]
impl Table {
    /// `target` is the index that the rows are for, if any.
    #[staticmethod]
    fn of_stream(stream: &Bound<'_, PyCapsule>, target: Option<&Target>) -> PyResult<Self> {
        let pointer = stream.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: by Arrow's protocol a capsule of that name points to a stream, which is ours to
        // move out. That leaves it marked as released, and a released one is refused.
        let batches = unsafe { RecordBatchStreamReader::from_raw(pointer.cast().as_ptr()) };
        let batches = batches.map_err(|cause| {
            PyTypeError::new_err(format!("attrs is not a table ({cause}); give columns with names"))
        })?;
        let options = match target {
            Some(target) => &target.options,
            None => &ReadOptions::new(),
        };
        let read = stream.py().detach(|| read_arrow(batches, options)).map_err(invalid)?;
        Ok(Self { columns: read.columns, notes: read.notes })
    }

    /// One column of JSON `texts`. Unless they are `exact`, strings that all hold JSON are read as that.
    #[staticmethod]
    fn of_json(name: &str, texts: Vec<Option<PyBackedStr>>, exact: bool) -> PyResult<Self> {
        let texts = Vec::from_iter(texts.iter().map(Option::as_deref));
        let read = if exact {
            Column::json(name, texts).map(|it| (it, None))
        } else {
            json_column(name, &texts)
        };
        let (column, note) = read.map_err(invalid)?;
        Ok(Self { columns: vec![column.typed(true)], notes: Vec::from_iter(note) })
    }

    #[getter]
    fn names(&self) -> Vec<&str> {
        self.columns.iter().map(Column::name).collect()
    }

    /// A copy in which an update leaves alone the rows that are `omitted`.
    fn omitting(&self, omitted: Vec<bool>) -> Self {
        let columns = self.columns.iter().map(|it| it.clone().omitting(omitted.iter().copied()));
        Self { columns: columns.collect(), notes: self.notes.clone() }
    }

    /// One column from `parts` of several types, each of which is null where another has a value. Its
    /// type is the first that holds them all: that of the `target`'s column `number`, or of a part.
    #[staticmethod]
    fn merged(parts: Vec<PyRef<'_, Self>>, target: &Target, number: Option<usize>) -> Option<Self> {
        let parts = columns(&parts);
        let known = number.and_then(|number| *target.kinds.get(number)?);
        known.into_iter().chain(parts.iter().map(Column::kind)).find_map(|kind| {
            let converted = parts.iter().map(|part| part.clone().converted(kind).ok());
            let (parts, notes): (Vec<_>, Vec<_>) = converted.collect::<Option<_>>()?;
            let value = |row| parts.iter().map(|it| it.get(row)).find(|it| *it != Value::Null);
            let values = (0..parts.first()?.len()).map(|row| value(row).unwrap_or(Value::Null));
            let columns = vec![Column::from_values(parts[0].name(), kind, values)];
            Some(Self { columns, notes: notes.into_iter().flatten().collect() })
        })
    }

    /// One column, whose values Python has found to be of one `kind`. Times count from 1970.
    #[staticmethod]
    fn of_values(name: &str, kind: &str, values: &Bound<'_, PyAny>) -> PyResult<Self> {
        type All<T> = Vec<Option<T>>;
        let column = match kind {
            "boolean" => Column::booleans(name, values.extract::<All<bool>>()?),
            "integer" => Column::integers(name, values.extract::<All<i64>>()?),
            "float" => Column::floats(name, values.extract::<All<f64>>()?),
            "float32" => {
                let floats = values.extract::<All<f32>>()?;
                Column::floats(name, floats.into_iter().map(|it| it.map(widen_f32)))
            }
            "date" => Column::dates(name, values.extract::<All<i32>>()?),
            "timestamp" => Column::timestamps(name, values.extract::<All<i64>>()?),
            "integer-list" => Column::integer_lists(name, values.extract::<All<All<i64>>>()?),
            "text-list" => Column::text_lists(name, values.extract::<All<All<PyBackedStr>>>()?),
            _ => Column::texts(name, values.extract::<All<PyBackedStr>>()?),
        };
        Ok(Self { columns: vec![column], notes: Vec::new() })
    }
}

pub(crate) fn columns(tables: &[PyRef<'_, Table>]) -> Vec<Column> {
    tables.iter().flat_map(|table| table.columns.iter().cloned()).collect()
}
