//! An index that never changes, and all that Python may ask of one.

use std::path::PathBuf;

use airship::{Builder, Index, Params, Residence, Value};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use rayon::prelude::*;

use crate::arrays::{Vectors, with_values};
use crate::change::Id;
use crate::errors::{invalid, raised};
use crate::filter::{Where, with_filter};
use crate::params::BoundParams;
use crate::records::Exported;
use crate::search::*;
use crate::table::{Table, columns};
use crate::threads::{new_pool, shared_pool, watched};

#[pyclass(frozen, module = "airship._native")]
pub(crate) struct Snapshot(pub(crate) Index);

#[pymethods]
impl Snapshot {
    #[staticmethod]
    fn build(
        vectors: &Bound<'_, PyAny>,
        tables: Vec<PyRef<'_, Table>>,
        kind: Kind,
        limit: Option<(usize, PathBuf)>,
        seed: u64,
        threads: usize,
        show: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let vectors = Vectors::new(vectors)?;
        let (dim, columns) = (vectors.dim(), columns(&tables));
        let pool = new_pool(threads)?;
        with_values!(vectors, |values| watched(show, &pool, |progress| {
            let mut builder = of_kind(Index::builder(values, dim), kind)?.columns(columns);
            if let Some((bytes, folder)) = limit {
                builder = builder.memory(bytes, folder);
            }
            let builder =
                builder.phases(|it| progress.phase(it)).progress(|it| progress.linked(it));
            builder.seed(seed).build().map(Self).map_err(raised)
        }))
    }

    /// With a `path`, it is saved there and opened.
    #[staticmethod]
    fn create(py: Python<'_>, path: Option<PathBuf>, dim: usize, kind: Kind) -> PyResult<Self> {
        let index = of_kind(Index::empty(dim), kind)?.build().map_err(raised)?;
        let Some(path) = path else { return Ok(Self(index)) };
        py.detach(|| index.save_new(&path).and_then(|()| Index::open(&path)))
            .map(Self)
            .map_err(raised)
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, on_disk: Option<bool>) -> PyResult<Self> {
        py.detach(|| Index::open_as(path, residence(on_disk))).map(Self).map_err(raised)
    }

    /// The bytes in a size such as "8G".
    #[staticmethod]
    fn size(text: &str) -> PyResult<usize> {
        airship::parse_size(text).map_err(invalid)
    }

    #[getter]
    fn on_disk(&self) -> bool {
        self.0.is_on_disk()
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Self> {
        py.detach(|| Index::from_bytes(data)).map(Self).map_err(raised)
    }

    fn to_bytes<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        PyBytes::new(py, &py.detach(|| self.0.to_bytes()))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(raised)
    }

    fn check(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.0.check()).map_err(raised)
    }

    fn preload(&self, py: Python<'_>) {
        py.detach(|| self.0.preload());
    }

    fn has_newer(&self) -> PyResult<bool> {
        self.0.has_newer().map_err(raised)
    }

    #[getter]
    fn rows(&self) -> usize {
        self.0.rows()
    }

    #[getter]
    fn live_rows(&self) -> usize {
        self.0.live_rows()
    }

    #[getter]
    fn dim(&self) -> usize {
        self.0.dim()
    }

    #[getter]
    fn metric(&self) -> String {
        self.0.metric().to_string()
    }

    #[getter]
    fn id_column(&self) -> Option<&str> {
        self.0.id_column()
    }

    #[getter]
    fn columns(&self) -> Vec<(&str, String)> {
        self.0.column_types().into_iter().map(|(name, kind)| (name, kind.to_string())).collect()
    }

    /// The keys at a JSON path, each with one of its types.
    fn json_keys(&self, path: &str) -> PyResult<Vec<(&str, &str)>> {
        Ok(Vec::from_iter(self.0.json_keys(path).map_err(raised)?))
    }

    /// `None` for a row of -1. Dates and times are made by the two functions, from numbers.
    fn values<'py>(
        &self,
        column: &str,
        rows: PyReadonlyArray1<'py, i64>,
        makers: Makers<'py>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let value = |&row: &i64| match row {
            -1 => Ok(Value::Null),
            _ => self.0.value(row.try_into()?, column).map_err(raised),
        };
        rows.as_slice()?.iter().map(|row| object(value(row)?, &makers)).collect()
    }

    fn vectors<'py>(&self, py: Python<'py>, rows: Vec<u32>) -> PyResult<Bound<'py, PyArray1<f32>>> {
        Ok(PyArray1::from_vec(py, self.0.vectors(&rows).map_err(raised)?))
    }

    /// The row of each id, or -1. `ids` is a list, or an array of `int64`.
    #[pyo3(signature = (ids, threads = 1))]
    fn rows_of<'py>(
        &self,
        ids: &Bound<'py, PyAny>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let rows = match ids.cast::<PyArray1<i64>>() {
            Ok(array) => {
                self.look_up(ids.py(), array.try_readonly()?.as_slice()?, threads, |&id| id.into())
            }
            Err(_) => self.look_up(ids.py(), &ids.extract::<Vec<Id>>()?, threads, Id::value),
        };
        Ok(PyArray1::from_vec(ids.py(), rows?))
    }

    fn search<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        filter: &Bound<'py, PyAny>,
        settings: Settings,
    ) -> PyResult<Answer<'py>> {
        let (py, options) = (query.py(), options(settings)?);
        let (query, mut filter) = (Vectors::new(query)?, Where::new(filter)?);
        let wanted = filter.borrow()?;
        let hits = with_values!(query, |query| {
            py.detach(|| with_filter!(wanted, |filter| self.0.search(query, filter, options)))
        });
        filter.check()?;
        Ok(answer(py, &hits.map_err(raised)?))
    }

    /// The usual search, with no Python before it. `None` unless the arguments need no tidying.
    fn search_as_given<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        filter: &Bound<'py, PyAny>,
        settings: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Answer<'py>>> {
        let is_text = filter.is_none() || filter.is_instance_of::<PyString>();
        match (is_text && Vectors::is_one(query)).then(|| settings.extract()) {
            Some(Ok(settings)) => self.search(query, filter, settings).map(Some),
            _ => Ok(None),
        }
    }

    fn search_like<'py>(
        &self,
        row: u32,
        filter: &Bound<'py, PyAny>,
        settings: Settings,
    ) -> PyResult<Answer<'py>> {
        let (py, mut filter, options) = (filter.py(), Where::new(filter)?, options(settings)?);
        let wanted = filter.borrow()?;
        let hits = py.detach(|| with_filter!(wanted, |it| self.0.search_like(row, it, options)));
        filter.check()?;
        Ok(answer(py, &hits.map_err(raised)?))
    }

    fn search_like_batch(
        &self,
        rows: Vec<u32>,
        filter: &Bound<'_, PyAny>,
        settings: Settings,
        threads: usize,
        into: Answers<'_>,
    ) -> PyResult<()> {
        let (py, job) = (filter.py(), &Like(&rows, options(settings)?));
        let batch =
            Batch::<f32, _> { py, index: &self.0, queries: &[], count: rows.len(), job, threads };
        fill(into, &batch.run(filter)?)
    }

    /// Fills `into` if it is given, and otherwise returns each query's answer.
    fn search_batch<'py>(
        &self,
        queries: &Bound<'py, PyAny>,
        filter: &Bound<'py, PyAny>,
        settings: Settings,
        threads: usize,
        into: Option<Answers<'py>>,
    ) -> PyResult<Vec<Answer<'py>>> {
        let (py, answers) =
            (queries.py(), self.batch(queries, filter, &options(settings)?, threads)?);
        match into {
            Some(arrays) => fill(arrays, &answers).map(|()| Vec::new()),
            None => answers
                .into_iter()
                .map(|hits| py.check_signals().map(|()| answer(py, &hits)))
                .collect(),
        }
    }

    fn explain<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        filter: &Bound<'py, PyAny>,
        settings: Settings,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (py, options) = (query.py(), options(settings)?.explain(true));
        let (query, mut filter) = (Vectors::new(query)?, Where::new(filter)?);
        let wanted = filter.borrow()?;
        let report = with_values!(query, |query| py.detach(|| {
            let mut searcher = self.0.searcher();
            with_filter!(wanted, |filter| searcher.search(query, filter, options))?;
            Ok(searcher.report())
        }));
        filter.check()?;
        explanation(py, &report.map_err(raised)?)
    }

    /// Raises if `text` is not a whole filter by itself.
    fn check_filter(&self, text: &str, params: Option<&BoundParams>) -> PyResult<()> {
        self.0
            .compile_with(text, params.map_or(&Params::new(), |params| &params.0))
            .map(drop)
            .map_err(raised)
    }

    fn count(&self, filter: &Bound<'_, PyAny>) -> PyResult<usize> {
        let (py, filter) = (filter.py(), Where::new(filter)?);
        let wanted = filter.borrow()?;
        py.detach(|| with_filter!(wanted, |filter| self.0.count(filter))).map_err(raised)
    }

    fn matching<'py>(&self, filter: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let (py, filter) = (filter.py(), Where::new(filter)?);
        let wanted = filter.borrow()?;
        let rows = py.detach(|| with_filter!(wanted, |filter| self.0.matching(filter)));
        Ok(PyArray1::from_iter(py, rows.map_err(raised)?.into_iter().map(i64::from)))
    }

    fn export(
        &self,
        rows: PyReadonlyArray1<'_, u32>,
        columns: Vec<String>,
        vectors: bool,
    ) -> PyResult<Exported> {
        let (py, rows) = (rows.py(), rows.as_slice()?);
        py.detach(|| Exported::new(&self.0, rows, &columns, vectors))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

impl Snapshot {
    fn look_up<I: Sync>(
        &self,
        py: Python<'_>,
        ids: &[I],
        threads: usize,
        value: fn(&I) -> Value<'_>,
    ) -> PyResult<Vec<i64>> {
        let row_of = |id| self.0.row_of(value(id)).map_or(-1, i64::from);
        if threads == 1 {
            return Ok(py.detach(|| ids.iter().map(row_of).collect()));
        }
        let pool = shared_pool(py, threads)?;
        Ok(py.detach(|| pool.install(|| ids.par_iter().map(row_of).collect())))
    }

    pub(crate) fn batch<J: Job>(
        &self,
        queries: &Bound<'_, PyAny>,
        filter: &Bound<'_, PyAny>,
        job: &J,
        threads: usize,
    ) -> PyResult<J::Output> {
        let (py, index, queries) = (queries.py(), &self.0, Vectors::new(queries)?);
        if queries.dim() != index.dim() {
            let (found, due) = (queries.dim(), index.dim());
            return Err(invalid(format!(
                "the queries have {found} dimensions but the index has {due}; give queries of {due}"
            )));
        }
        with_values!(queries, |queries| {
            let count = queries.len() / index.dim();
            Batch { py, index, queries, count, job, threads }.run(filter)
        })
    }
}

/// The metric, the id column, the type to store and the layout of the codes.
type Kind = (String, Option<String>, Option<String>, String);

fn of_kind(builder: Builder<'_>, (metric, id, store, codes): Kind) -> PyResult<Builder<'_>> {
    let builder =
        id.into_iter().fold(builder.metric(metric.parse().map_err(invalid)?), Builder::id_column);
    let store = store.map(|name| name.parse()).transpose().map_err(invalid)?;
    Ok(store.into_iter().fold(builder.codes(codes.parse().map_err(invalid)?), Builder::store))
}

pub(crate) fn residence(on_disk: Option<bool>) -> Residence {
    match on_disk {
        None => Residence::Auto,
        Some(true) => Residence::OnDisk,
        Some(false) => Residence::InMemory,
    }
}

/// What makes a date from days, and a time from microseconds.
type Makers<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>);

fn object<'py>(value: Value<'_>, makers: &Makers<'py>) -> PyResult<Bound<'py, PyAny>> {
    let py = makers.0.py();
    match value {
        Value::Null => py.None().into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Boolean(truth) => truth.into_bound_py_any(py),
        Value::Date(days) => makers.0.call1((days,)),
        Value::Timestamp(micros) => makers.1.call1((micros,)),
        Value::List(list) => {
            let elements: PyResult<Vec<_>> = list.iter().map(|it| object(it, makers)).collect();
            Ok(PyList::new(py, elements?)?.into_any())
        }
        Value::Json(json) => py.import("json")?.call_method1("loads", (json.as_str(),)),
        text => text.to_string().into_bound_py_any(py),
    }
}
