//! `where`, `params`, `group_by`, `exclude` and `filter_cost`.

use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use airship::{All, And, Costly, Filter, Params, Predicate};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyList, PyTuple};

use crate::params::BoundParams;

static NO_PARAMS: LazyLock<Params> = LazyLock::new(Params::new);

/// What Python passes is SQL text, `None`, or the tuple `_filters.Wanted`.
#[derive(Default)]
pub(crate) struct Where<'py> {
    /// None, one for all queries, or with `is_list` one for each.
    pub(crate) texts: Vec<PyBackedStr>,
    pub(crate) is_list: bool,
    /// None, one for all queries, or one for each.
    params: Vec<Bound<'py, BoundParams>>,
    mask: Option<PyReadonlyArray1<'py, u8>>,
    function: Option<Function>,
    cost: Duration,
    pub(crate) group_by: Option<PyBackedStr>,
    excluded: Option<(PyReadonlyArray1<'py, u64>, PyReadonlyArray1<'py, u32>)>,
}

/// The rows that each query excludes, in CSR form: where each query's list starts, and the lists end to end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Exclusions<'a>(&'a [u64], &'a [u32]);

impl<'a> Exclusions<'a> {
    pub(crate) fn of(self, query: usize) -> &'a [u32] {
        let Some(&[start, end]) = self.0.get(query..query + 2) else { return &[] };
        self.1.get(start as usize..end as usize).unwrap_or_default()
    }
}

impl<'py> Where<'py> {
    pub(crate) fn new(given: &Bound<'py, PyAny>) -> PyResult<Self> {
        if given.is_instance_of::<PyTuple>() {
            let (texts, params, mask, test, seconds, group_by, excluded): (
                Bound<'py, PyAny>,
                _,
                _,
                Option<_>,
                _,
                _,
                _,
            ) = given.extract()?;
            let function = test.map(|test| Function { test, raised: OnceLock::new() });
            let cost = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
            return Ok(Self {
                params,
                mask,
                function,
                cost,
                group_by,
                excluded,
                ..Self::new(&texts)?
            });
        }
        let is_list = given.is_instance_of::<PyList>();
        let texts =
            if is_list { given.extract()? } else { Vec::from_iter(given.extract::<Option<_>>()?) };
        Ok(Self { texts, is_list, ..Self::default() })
    }

    /// One set of values for all queries, or one for each.
    pub(crate) fn params(&self) -> Vec<&Params> {
        let given = Vec::from_iter(self.params.iter().map(|params| &params.get().0));
        if given.is_empty() { vec![&NO_PARAMS] } else { given }
    }

    pub(crate) fn exclusions(&self) -> PyResult<Exclusions<'_>> {
        let Some((starts, rows)) = &self.excluded else { return Ok(Exclusions::default()) };
        Ok(Exclusions(starts.as_slice()?, rows.as_slice()?))
    }

    /// The column, the exclusions and the filter of the first query.
    pub(crate) fn borrow(&self) -> PyResult<(Option<&str>, &[u32], Wanted<'_>)> {
        let params = self.params.first().map_or(&*NO_PARAMS, |params| &params.get().0);
        let (sql, function, cost) =
            (self.texts.first().map(|text| (&**text, params)), self.function.as_ref(), self.cost);
        let mask = self.mask.as_ref().map(|mask| mask.as_slice().map(Mask)).transpose()?;
        let wanted = match (sql, mask, function.is_none() && cost.is_zero()) {
            (None, None, true) => Wanted::All,
            (Some(sql), None, true) => Wanted::Sql(sql),
            (None, Some(mask), true) => Wanted::Mask(mask),
            _ => Wanted::Mixed(sql.unwrap_or(("TRUE", params)), Others { mask, function, cost }),
        };
        Ok((self.group_by.as_deref(), self.exclusions()?.of(0), wanted))
    }

    /// Raises what the function raised during a search, whose answer is then of no use.
    pub(crate) fn check(&mut self) -> PyResult<()> {
        self.function.as_mut().and_then(|function| function.raised.take()).map_or(Ok(()), Err)
    }
}

/// One filter, for use without the GIL.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    All,
    Sql((&'a str, &'a Params)),
    Mask(Mask<'a>),
    Mixed((&'a str, &'a Params), Others<'a>),
}

/// The parts of a filter besides its SQL.
#[derive(Clone, Copy)]
pub(crate) struct Others<'a> {
    mask: Option<Mask<'a>>,
    function: Option<&'a Function>,
    cost: Duration,
}

impl Others<'_> {
    pub(crate) fn is_costly(&self) -> bool {
        !self.cost.is_zero()
    }

    pub(crate) fn with<F: Filter>(&self, sql: F) -> impl Filter {
        let mask = self.mask.as_ref().map_or(&All as &dyn Predicate, |mask| mask);
        Costly(
            self.cost,
            And(sql, And(mask, self.function.map_or(&All as &dyn Predicate, |it| it))),
        )
    }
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

/// A Python function from an array of rows to an array of flags, which a search calls as it goes.
pub(crate) struct Function {
    test: Py<PyAny>,
    raised: OnceLock<PyErr>,
}

impl Predicate for Function {
    fn matches(&self, row: u32) -> bool {
        self.matches_each(&[row]) & 1 == 1
    }

    /// After an exception every row passes, which ends the search soonest.
    fn matches_each(&self, rows: &[u32]) -> u64 {
        if rows.is_empty() || self.raised.get().is_some() {
            return u64::MAX;
        }
        let mask = Python::attach(|py| {
            let rows = PyArray1::from_iter(py, rows.iter().take(64).map(|&row| i64::from(row)));
            let flags: PyReadonlyArray1<'_, u8> = self.test.bind(py).call1((rows,))?.extract()?;
            PyResult::Ok(
                flags
                    .as_slice()?
                    .iter()
                    .rev()
                    .fold(0, |mask, &flag| mask << 1 | u64::from(flag != 0)),
            )
        });
        mask.map_err(|error| self.raised.set(error)).unwrap_or(u64::MAX)
    }
}

/// Evaluates `$body` with `$filter` as the filter that [`Where::borrow`] gave.
macro_rules! with_filter {
    ($wanted:expr, |$filter:ident| $body:expr) => {
        match $wanted {
            (column, excluded, $crate::filter::Wanted::All) => {
                let $filter = airship::GroupBy(column, airship::Exclude(excluded, airship::All));
                $body
            }
            (column, excluded, $crate::filter::Wanted::Sql(sql)) => {
                let $filter = airship::GroupBy(column, airship::Exclude(excluded, sql));
                $body
            }
            (column, excluded, $crate::filter::Wanted::Mask(mask)) => {
                let $filter = airship::GroupBy(
                    column,
                    airship::Exclude(excluded, &mask as &dyn airship::Predicate),
                );
                $body
            }
            (column, excluded, $crate::filter::Wanted::Mixed(sql, others)) => {
                let $filter =
                    airship::GroupBy(column, airship::Exclude(excluded, others.with(sql)));
                $body
            }
        }
    };
}

pub(crate) use with_filter;
