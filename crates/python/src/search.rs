//! Searches, and their answers as arrays.

use airship::{All, Element, Error, Filter, Hit, Index, Options, Predicate, Report, Tuning};
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyString};

use crate::errors::{invalid, raised};
use crate::threads::interruptible;

/// Preparing a mask pays once there is a query for this many rows.
const ROWS_A_QUERY: usize = 5000;

/// k, recall, ef, radius and strategy.
pub(crate) type Settings = (usize, Option<f64>, Option<usize>, Option<f64>, Option<PyBackedStr>);

pub(crate) fn options((k, recall, ef, radius, strategy): Settings) -> PyResult<Options> {
    let mut options = Options::new(k);
    options = recall.map_or(options, |recall| options.recall(recall));
    options = ef.map_or(options, |ef| options.ef(ef));
    options = radius.map_or(options, |radius| options.radius(radius));
    strategy.map_or(Ok(options), |name| Ok(options.strategy(name.parse().map_err(invalid)?)))
}

/// What `where` may be by the time that it gets here.
pub(crate) enum Where<'py> {
    All,
    Sql(PyBackedStr),
    Mask(PyReadonlyArray1<'py, u8>),
}

impl<'py> Where<'py> {
    pub(crate) fn new(given: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(if given.is_none() {
            Self::All
        } else if given.is_instance_of::<PyString>() {
            Self::Sql(given.extract()?)
        } else {
            Self::Mask(given.cast::<PyArray1<u8>>()?.try_readonly()?)
        })
    }

    pub(crate) fn borrow(&self) -> PyResult<Wanted<'_>> {
        Ok(match self {
            Self::All => Wanted::All,
            Self::Sql(text) => Wanted::Sql(text),
            Self::Mask(mask) => Wanted::Mask(Mask(mask.as_slice()?)),
        })
    }
}

/// The same, for use without the GIL.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    All,
    Sql(&'a str),
    Mask(Mask<'a>),
}

#[derive(Clone, Copy)]
pub(crate) struct Mask<'a>(&'a [u8]);

impl Predicate for Mask<'_> {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self.0.get(row as usize).is_some_and(|&flag| flag != 0)
    }

    fn is_cheap(&self) -> bool {
        true
    }
}

/// Evaluates `$body` with `$filter` as the [`Filter`] that is wanted.
macro_rules! with_filter {
    ($wanted:expr, |$filter:ident| $body:expr) => {
        match $wanted {
            $crate::search::Wanted::All => {
                let $filter = airship::All;
                $body
            }
            $crate::search::Wanted::Sql($filter) => $body,
            $crate::search::Wanted::Mask(mask) => {
                let $filter: &dyn airship::Predicate = &mask;
                $body
            }
        }
    };
}

pub(crate) use with_filter;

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

pub(crate) struct Tune;

impl Job for Tune {
    type Output = Tuning;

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
    pub(crate) job: &'a J,
    pub(crate) threads: usize,
}

impl<T: Element, J: Job> Batch<'_, '_, T, J> {
    /// `filter` is a list of one text a query, or else a [`Where`].
    pub(crate) fn run(&self, filter: &Bound<'_, PyAny>) -> PyResult<J::Output> {
        let (index, count) = (self.index, self.queries.len() / self.index.dim());
        if filter.is_instance_of::<pyo3::types::PyList>() {
            let texts: Vec<PyBackedStr> = filter.extract()?;
            if texts.len() != count {
                let filters = texts.len();
                return Err(invalid(format!(
                    "there are {filters} filters for {count} queries; give one for each"
                )));
            }
            return self.with(|query| &*texts[query]);
        }
        match Where::new(filter)?.borrow()? {
            Wanted::All => self.with(|_| All),
            Wanted::Sql(text) => {
                let compiled = self.py.detach(|| index.compile(text)).map_err(raised)?;
                self.with(|_| &compiled)
            }
            Wanted::Mask(mask) if count * ROWS_A_QUERY < index.rows() => {
                self.with(|_| &mask as &dyn Predicate)
            }
            Wanted::Mask(mask) => {
                let prepared = self.py.detach(|| index.prepare(&mask as &dyn Predicate));
                let prepared = prepared.map_err(raised)?;
                self.with(|_| &prepared)
            }
        }
    }

    fn with<F: Filter>(&self, filter: impl Fn(usize) -> F + Sync) -> PyResult<J::Output> {
        let Self { py, index, queries, job, threads } = *self;
        let answers = interruptible(py, threads, |progress| {
            job.run(index, queries, &filter, &|| progress.leave_if_stopped())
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
