//! `where`, `params`, `group_by` and `exclude`.

use std::sync::LazyLock;

use airship::{Params, Predicate};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyList, PyString, PyTuple};

use crate::params::BoundParams;

static NO_PARAMS: LazyLock<Params> = LazyLock::new(Params::new);

/// What Python passes is the rows alone, or a tuple of them, the parameters, the column and the exclusions.
pub(crate) struct Where<'py> {
    pub(crate) rows: Rows<'py>,
    /// None, one for all queries, or one for each.
    params: Vec<Bound<'py, BoundParams>>,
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

pub(crate) enum Rows<'py> {
    All,
    Sql(PyBackedStr),
    Mask(PyReadonlyArray1<'py, u8>),
    /// A text for each query of a batch.
    Each(Vec<PyBackedStr>),
}

impl<'py> Where<'py> {
    pub(crate) fn new(given: &Bound<'py, PyAny>) -> PyResult<Self> {
        if given.is_instance_of::<PyTuple>() {
            let (rows, params, group_by, excluded): (Bound<'py, PyAny>, _, _, _) =
                given.extract()?;
            return Ok(Self { params, group_by, excluded, ..Self::new(&rows)? });
        }
        let rows = if given.is_none() {
            Rows::All
        } else if given.is_instance_of::<PyString>() {
            Rows::Sql(given.extract()?)
        } else if given.is_instance_of::<PyList>() {
            Rows::Each(given.extract()?)
        } else {
            Rows::Mask(given.cast::<PyArray1<u8>>()?.try_readonly()?)
        };
        Ok(Self { rows, params: Vec::new(), group_by: None, excluded: None })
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
        let wanted = match &self.rows {
            Rows::All => Wanted::All,
            Rows::Sql(text) => Wanted::Sql((text, params)),
            Rows::Mask(mask) => Wanted::Mask(Mask(mask.as_slice()?)),
            Rows::Each(_) => return Err(crate::errors::invalid("give one filter, and not a list")),
        };
        Ok((self.group_by.as_deref(), self.exclusions()?.of(0), wanted))
    }
}

/// One filter, for use without the GIL.
#[derive(Clone, Copy)]
pub(crate) enum Wanted<'a> {
    All,
    Sql((&'a str, &'a Params)),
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
        }
    };
}

pub(crate) use with_filter;
