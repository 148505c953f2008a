//! NumPy arrays of vectors, borrowed.

use numpy::{
    PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

pub(crate) enum Vectors<'py> {
    F32(PyReadonlyArrayDyn<'py, f32>),
    U8(PyReadonlyArrayDyn<'py, u8>),
    I8(PyReadonlyArrayDyn<'py, i8>),
}

impl<'py> Vectors<'py> {
    pub(crate) fn new(array: &Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(if let Ok(floats) = array.cast::<PyArrayDyn<f32>>() {
            Self::F32(floats.try_readonly()?)
        } else if let Ok(bytes) = array.cast::<PyArrayDyn<u8>>() {
            Self::U8(bytes.try_readonly()?)
        } else {
            Self::I8(array.cast::<PyArrayDyn<i8>>()?.try_readonly()?)
        })
    }

    /// Whether it is one vector that [`new`](Self::new) can borrow as it is.
    pub(crate) fn is_one(given: &Bound<'py, PyAny>) -> bool {
        let fits =
            |array: &Bound<'_, PyUntypedArray>| array.is_c_contiguous() && array.is_aligned();
        (given.is_instance_of::<PyArray1<f32>>()
            || given.is_instance_of::<PyArray1<u8>>()
            || given.is_instance_of::<PyArray1<i8>>())
            && given.cast().is_ok_and(fits)
    }

    /// The length of each vector.
    pub(crate) fn dim(&self) -> usize {
        let shape = match self {
            Self::F32(array) => array.shape(),
            Self::U8(array) => array.shape(),
            Self::I8(array) => array.shape(),
        };
        shape.last().copied().unwrap_or(0)
    }
}

/// Evaluates `$body` with `$values` as a slice of whichever type the vectors have.
macro_rules! with_values {
    ($vectors:expr, |$values:ident| $body:expr) => {
        match &$vectors {
            $crate::arrays::Vectors::F32(array) => {
                let $values = array.as_slice()?;
                $body
            }
            $crate::arrays::Vectors::U8(array) => {
                let $values = array.as_slice()?;
                $body
            }
            $crate::arrays::Vectors::I8(array) => {
                let $values = array.as_slice()?;
                $body
            }
        }
    };
}

pub(crate) use with_values;
