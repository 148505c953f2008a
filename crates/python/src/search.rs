//! Searches, and their answers as arrays.

use airship::{
    All, Element, Error, Exclude, Filter, GroupBy, Hit, Index, Options, Predicate, Report, Tuning,
};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::PyDict;

use crate::arrays::{Vectors, with_values};
use crate::errors::{invalid, raised};
use crate::filter::{Exclusions, Wanted, Where, with_filter};
use crate::snapshot::Snapshot;
use crate::threads::{interruptible, shared_pool};

/// Preparing a mask pays once there is a query for this many rows.
const ROWS_A_QUERY: usize = 5000;

/// k, recall, ef, radius, strategy and estimate.
pub(crate) type Settings =
    (usize, Option<f64>, Option<usize>, Option<f64>, Option<PyBackedStr>, bool);

pub(crate) fn options((k, recall, ef, radius, strategy, estimate): Settings) -> PyResult<Options> {
    let mut options = Options::new(k).estimate(estimate);
    options = recall.map_or(options, |recall| options.recall(recall));
    options = ef.map_or(options, |ef| options.ef(ef));
    options = radius.map_or(options, |radius| options.radius(radius));
    strategy.map_or(Ok(options), |name| Ok(options.strategy(name.parse().map_err(invalid)?)))
}

/// The state of `pages`.
#[pyclass(module = "airship._native")]
pub(crate) struct Pager(airship::Pager);

#[pymethods]
impl Pager {
    #[new]
    fn new(settings: Settings) -> PyResult<Self> {
        Ok(Self(airship::Pager::new(options(settings)?)))
    }

    /// The arguments must be the same each time.
    fn next<'py>(
        &mut self,
        snapshot: &Snapshot,
        query: &Bound<'py, PyAny>,
        filter: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Answer<'py>>> {
        let (py, query, mut filter) = (query.py(), Vectors::new(query)?, Where::new(filter)?);
        let (wanted, index) = (filter.borrow()?, &snapshot.0);
        let page = with_values!(query, |query| py
            .detach(|| { with_filter!(wanted, |filter| self.0.next(index, query, &filter)) }));
        filter.check()?;
        Ok(page.map_err(raised)?.map(|hits| answer(py, &hits)))
    }
}

/// Rows and distances.
pub(crate) type Answer<'py> = (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<f32>>);
pub(crate) type Answers<'py> = (Bound<'py, PyArray2<i64>>, Bound<'py, PyArray2<f32>>);

pub(crate) fn answer<'py>(py: Python<'py>, hits: &[Hit]) -> Answer<'py> {
    let rows: Vec<i64> = hits.iter().map(|hit| hit.row.into()).collect();
    let distances: Vec<f32> = hits.iter().map(|hit| hit.distance as f32).collect();
    (PyArray1::from_slice(py, &rows), PyArray1::from_slice(py, &distances))
}

/// Writes each query's hits to the start of its row of the arrays.
pub(crate) fn fill((rows, distances): Answers<'_>, answers: &[Vec<Hit>]) -> PyResult<()> {
    let k = rows.shape()[1].max(1);
    let (mut rows, mut distances) = (rows.try_readwrite()?, distances.try_readwrite()?);
    let lines = rows.as_slice_mut()?.chunks_mut(k).zip(distances.as_slice_mut()?.chunks_mut(k));
    for (hits, (rows, distances)) in answers.iter().zip(lines) {
        for ((hit, row), distance) in hits.iter().zip(rows).zip(distances) {
            (*row, *distance) = (hit.row.into(), hit.distance as f32);
        }
    }
    Ok(())
}

/// What is done with a batch of queries and their filters.
pub(crate) trait Job: Sync {
    type Output: Send;

    /// Whether it tests every row, so that preparing a mask always pays.
    fn is_exact(&self) -> bool;

    fn run<T: Element, F: Filter>(
        &self,
        index: &Index,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
        watch: &(dyn Fn() + Sync),
    ) -> Result<Self::Output, Error>;
}

impl Job for Options {
    type Output = Vec<Vec<Hit>>;

    fn is_exact(&self) -> bool {
        Self::is_exact(self)
    }

    fn run<T: Element, F: Filter>(
        &self,
        index: &Index,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
        watch: &(dyn Fn() + Sync),
    ) -> Result<Self::Output, Error> {
        index.search_batch_watched(queries, filter, *self, watch)
    }
}

/// More like each of some stored rows, in the place of the queries.
pub(crate) struct Like<'a>(pub(crate) &'a [u32], pub(crate) Options);

impl Job for Like<'_> {
    type Output = Vec<Vec<Hit>>;

    fn is_exact(&self) -> bool {
        self.1.is_exact()
    }

    fn run<T: Element, F: Filter>(
        &self,
        index: &Index,
        _: &[T],
        filter: impl Fn(usize) -> F + Sync,
        watch: &(dyn Fn() + Sync),
    ) -> Result<Self::Output, Error> {
        let watched = |query| {
            watch();
            filter(query)
        };
        index.search_like_batch(self.0, watched, self.1)
    }
}

pub(crate) struct Tune;

impl Job for Tune {
    type Output = Tuning;

    fn is_exact(&self) -> bool {
        true
    }

    fn run<T: Element, F: Filter>(
        &self,
        index: &Index,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
        watch: &(dyn Fn() + Sync),
    ) -> Result<Tuning, Error> {
        index.tune(queries, |query| {
            watch();
            filter(query)
        })
    }
}

pub(crate) struct Batch<'a, 'py, T, J> {
    pub(crate) py: Python<'py>,
    pub(crate) index: &'a Index,
    pub(crate) queries: &'a [T],
    pub(crate) count: usize,
    pub(crate) job: &'a J,
    pub(crate) threads: usize,
}

impl<T: Element, J: Job> Batch<'_, '_, T, J> {
    pub(crate) fn run(&self, filter: &Bound<'_, PyAny>) -> PyResult<J::Output> {
        let (index, filter) = (self.index, Where::new(filter)?);
        let (count, params, extras) =
            (self.count, filter.params(), (filter.group_by.as_deref(), filter.exclusions()?));
        let texts = Vec::from_iter(filter.texts.iter().map(|text| &**text));
        if filter.is_list && texts.len() != count {
            let filters = texts.len();
            return Err(invalid(format!(
                "there are {filters} filters for {count} queries; give one for each"
            )));
        }
        // A list of one serves every query.
        let own = |query: usize| {
            (
                texts.get(query % texts.len().max(1)).copied().unwrap_or("TRUE"),
                params[query % params.len()],
            )
        };
        let prepares = count * ROWS_A_QUERY >= index.rows() || self.job.is_exact();
        match filter.borrow()?.2 {
            Wanted::Sql(_) if filter.is_list || params.len() > 1 => self.with(extras, own),
            Wanted::Mixed(_, others) if filter.is_list || params.len() > 1 => {
                self.with(extras, |query| others.with(own(query)))
            }
            Wanted::Mixed((text, params), others) => {
                let compiled =
                    self.py.detach(|| index.compile_with(text, params)).map_err(raised)?;
                if others.is_costly() || !prepares {
                    return self.with(extras, |_| others.with(&compiled));
                }
                let prepared =
                    self.py.detach(|| index.prepare(others.with(&compiled))).map_err(raised)?;
                self.with(extras, |_| &prepared)
            }
            Wanted::All => self.with(extras, |_| All),
            Wanted::Sql((text, params)) => {
                let compiled =
                    self.py.detach(|| index.compile_with(text, params)).map_err(raised)?;
                self.with(extras, |_| &compiled)
            }
            Wanted::Mask(mask) if !prepares => self.with(extras, |_| &mask as &dyn Predicate),
            Wanted::Mask(mask) => {
                let prepared = self.py.detach(|| index.prepare(&mask as &dyn Predicate));
                let prepared = prepared.map_err(raised)?;
                self.with(extras, |_| &prepared)
            }
        }
    }

    fn with<F: Filter>(
        &self,
        (column, excluded): (Option<&str>, Exclusions<'_>),
        filter: impl Fn(usize) -> F + Sync,
    ) -> PyResult<J::Output> {
        let filter = |query| GroupBy(column, Exclude(excluded.of(query), filter(query)));
        let Self { py, index, queries, job, threads, .. } = *self;
        let answers = interruptible(py, &*shared_pool(py, threads)?, |progress| {
            job.run(index, queries, filter, &|| progress.leave_if_stopped())
        });
        answers?.map_err(raised)
    }
}

pub(crate) fn explanation<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    let escalations = report.escalations().iter().map(|step| (step.ef, step.cause.name()));
    fields.set_item("text", report.to_string())?;
    fields.set_item("plan", Vec::from_iter(report.plan().iter().map(|step| step.name())))?;
    fields.set_item("escalations", Vec::from_iter(escalations))?;
    fields.set_item("ef", report.ef)?;
    fields.set_item("match_share", report.match_share)?;
    fields.set_item("near_share", report.near_share)?;
    fields.set_item("distances", report.distances)?;
    fields.set_item("hops", report.hops)?;
    fields.set_item("cells", report.cells)?;
    fields.set_item("filter_calls", report.filter_calls)?;
    Ok(fields)
}
