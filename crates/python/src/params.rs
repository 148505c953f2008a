//! `params`, converted once. Long lists and arrays are read here, without a loop in Python.

use airship::{Params, Value};
use airship_attrs::Constants;
use airship_formats::widen_f32;
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString, PyType};

/// NumPy's "not a time", as a count of microseconds.
const NOT_A_TIME: i64 = i64::MIN;

#[pyclass(frozen, module = "airship._native")]
pub(crate) struct BoundParams(pub(crate) Params);

#[pymethods]
impl BoundParams {
    /// Each of `params` is a name, the form of its value, and that value, as `_params.py` gives them.
    /// `convert` is called with the name for each value that is not one of Python's plain types.
    #[new]
    fn new(
        params: Vec<(PyBackedStr, PyBackedStr, Bound<'_, PyAny>)>,
        convert: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let mut all = Params::new();
        for (name, form, given) in params {
            let mut values = Constants::default();
            let mut push_object = |value: Bound<'_, PyAny>| match push_plain(&mut values, &value)? {
                true => Ok(()),
                false => push_converted(&mut values, &convert.call1((&*name, value))?),
            };
            match &*form {
                "value" => push_object(given)?,
                "list" => given.cast::<PyList>()?.iter().try_for_each(push_object)?,
                "int64" => values = array(&given, Value::Integer)?,
                "float64" => values = array(&given, float)?,
                "float32" => values = array(&given, |it| float(widen_f32(it)))?,
                _ => values = array(&given, timestamp)?,
            }
            all = match &*form {
                "value" => all.bind(&name, Some(values), None),
                _ => all.bind(&name, None, Some(values)),
            };
        }
        Ok(Self(all))
    }
}

fn array<T: numpy::Element + Copy>(
    given: &Bound<'_, PyAny>,
    value: impl Fn(T) -> Value<'static>,
) -> PyResult<Constants> {
    let array = given.cast::<PyArray1<T>>()?.try_readonly()?;
    Ok(array.as_slice()?.iter().map(|&item| value(item)).collect())
}

/// As in a column, NaN is null.
fn float(number: f64) -> Value<'static> {
    if number.is_nan() { Value::Null } else { Value::Float(number) }
}

fn timestamp(micros: i64) -> Value<'static> {
    if micros == NOT_A_TIME { Value::Null } else { Value::Timestamp(micros) }
}

/// Returns whether `given` is None, a boolean, an integer, a float or text.
fn push_plain(values: &mut Constants, given: &Bound<'_, PyAny>) -> PyResult<bool> {
    static NUMPY_INTEGER: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    static NUMPY_DURATION: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let is_numpy = |kind: &PyOnceLock<Py<PyType>>, name| {
        given.is_instance(kind.import(given.py(), "numpy", name)?)
    };
    if given.is_exact_instance_of::<PyInt>()
        && let Ok(number) = given.extract()
    {
        // Long lists are mostly of ids, so these come first.
        values.push(Value::Integer(number));
    } else if let Ok(text) = given.cast::<PyString>() {
        values.push(Value::Text(text.to_str()?));
    } else if let Ok(truth) = given.cast::<PyBool>() {
        values.push(truth.is_true().into());
    } else if given.is_none() {
        values.push(Value::Null);
    } else if !given.is_instance_of::<PyInt>() && given.is_instance_of::<PyFloat>() {
        values.push(float(given.extract()?));
    } else if given.is_instance_of::<PyInt>()
        || (is_numpy(&NUMPY_INTEGER, "integer")? && !is_numpy(&NUMPY_DURATION, "timedelta64")?)
    {
        match given.extract() {
            Ok(number) => values.push(Value::Integer(number)),
            // An index keeps such a number as text, but it may be compared with numbers too.
            Err(_) => values.push_untyped(given.str()?.to_str()?),
        }
    } else {
        return Ok(false);
    }
    Ok(true)
}

/// `converted` is a plain value, or a pair of a type's name and a value of that.
fn push_converted(values: &mut Constants, converted: &Bound<'_, PyAny>) -> PyResult<()> {
    if !push_plain(values, converted)? {
        let (kind, value): (PyBackedStr, Bound<'_, PyAny>) = converted.extract()?;
        match &*kind {
            "date" => values.push(Value::Date(value.extract()?)),
            "timestamp" => values.push(Value::Timestamp(value.extract()?)),
            _ => values.push_decimal(value.extract()?),
        }
    }
    Ok(())
}
