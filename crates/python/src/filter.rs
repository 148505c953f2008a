//! `where`, `params` and `group_by`.

use airship::{Params, Predicate, Value};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

/// What Python passes is the rows alone, or a tuple of them, the parameters and the column.
pub(crate) struct Where<'py> {
    pub(crate) rows: Rows<'py>,
    pub(crate) params: Params,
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
            let (rows, params, group_by): (Bound<'py, PyAny>, Bound<'py, PyDict>, _) =
                given.extract()?;
            return Ok(Self { params: bound(&params)?, group_by, ..Self::new(&rows)? });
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
        Ok(Self { rows, params: Params::new(), group_by: None })
    }

    pub(crate) fn borrow(&self) -> PyResult<(Option<&str>, Wanted<'_>)> {
        let wanted = match &self.rows {
            Rows::All => Wanted::All,
            Rows::Sql(text) => Wanted::Sql((text, &self.params)),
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

/// A parameter's value, as `_params.py` leaves it.
#[derive(FromPyObject)]
enum Given {
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Text(PyBackedStr),
    /// Whether it has a time of day, and its microseconds or days from 1970.
    Time(bool, i64),
}

fn value(given: &Option<Given>) -> Value<'_> {
    match *given {
        None => Value::Null,
        Some(Given::Boolean(truth)) => truth.into(),
        Some(Given::Integer(number)) => number.into(),
        Some(Given::Float(number)) => number.into(),
        Some(Given::Text(ref text)) => Value::Text(text),
        Some(Given::Time(true, micros)) => Value::Timestamp(micros),
        Some(Given::Time(false, days)) => Value::Date(days as i32),
    }
}

fn bound(given: &Bound<'_, PyDict>) -> PyResult<Params> {
    given.iter().try_fold(Params::new(), |params, (name, given)| {
        let name: PyBackedStr = name.extract()?;
        Ok(match given.is_instance_of::<PyList>() {
            true => params.set_list(&name, given.extract::<Vec<_>>()?.iter().map(value)),
            false => params.set(&name, value(&given.extract()?)),
        })
    })
}
