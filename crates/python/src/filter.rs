//! `where`, `params` and `group_by`.

use std::sync::LazyLock;

use airship::{Params, Predicate};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyList, PyString, PyTuple};

use crate::params::BoundParams;

static NO_PARAMS: LazyLock<Params> = LazyLock::new(Params::new);

/// What Python passes is the rows alone, or a tuple of them, the parameters and the column.
pub(crate) struct Where<'py> {
    pub(crate) rows: Rows<'py>,
    params: Option<Bound<'py, BoundParams>>,
    pub(crate) group_by: Option<PyBackedStr>,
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
            let (rows, params, group_by): (Bound<'py, PyAny>, _, _) = given.extract()?;
            return Ok(Self { params, group_by, ..Self::new(&rows)? });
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
        Ok(Self { rows, params: None, group_by: None })
    }

    pub(crate) fn params(&self) -> &Params {
        self.params.as_ref().map_or(&NO_PARAMS, |params| &params.get().0)
    }

    pub(crate) fn borrow(&self) -> PyResult<(Option<&str>, Wanted<'_>)> {
        let wanted = match &self.rows {
            Rows::All => Wanted::All,
            Rows::Sql(text) => Wanted::Sql((text, self.params())),
            Rows::Mask(mask) => Wanted::Mask(Mask(mask.as_slice()?)),
            Rows::Each(_) => return Err(crate::errors::invalid("give one filter, and not a list")),
        };
        Ok((self.group_by.as_deref(), wanted))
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
            (column, $crate::filter::Wanted::All) => {
                let $filter = airship::GroupBy(column, airship::All);
                $body
            }
            (column, $crate::filter::Wanted::Sql(sql)) => {
                let $filter = airship::GroupBy(column, sql);
                $body
            }
            (column, $crate::filter::Wanted::Mask(mask)) => {
                let $filter = airship::GroupBy(column, &mask as &dyn airship::Predicate);
                $body
            }
        }
    };
}

pub(crate) use with_filter;
