//! Arrow's numbers of any type, as a column's values or a vector's floats.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, downcast_integer_array};
use arrow_schema::DataType;

use super::leaf::Part;
use crate::error::{Result, fault};
use crate::infer::Numbers;
use crate::matrix::{check_dim, narrow};

/// For the usual types of number. The others go through text.
pub(super) fn room_for(data_type: &DataType) -> Option<Numbers> {
    match data_type {
        DataType::Int32 | DataType::Int64 => Some(Numbers::Integers(Vec::new())),
        DataType::Float64 => Some(Numbers::Floats(Vec::new())),
        _ => None,
    }
}

/// Adds a batch of a column to what [`room_for`] gave.
pub(super) fn gather(numbers: &mut Numbers, part: &Part<'_>) -> Result<()> {
    fn add<T: ArrowPrimitiveType, N: From<T::Native>>(
        all: &mut Vec<Option<N>>,
        part: &Part<'_>,
    ) -> Result<()> {
        let values = part.array.as_primitive::<T>().values().iter().enumerate();
        all.try_reserve(values.len())?;
        all.extend(values.map(|(row, &value)| (!part.is_null(row)).then(|| value.into())));
        Ok(())
    }
    match (numbers, part.array.data_type()) {
        (Numbers::Integers(all), DataType::Int32) => add::<Int32Type, _>(all, part),
        (Numbers::Integers(all), _) => add::<Int64Type, _>(all, part),
        (Numbers::Floats(all), _) => add::<Float64Type, _>(all, part),
    }
}

pub(super) fn extend(floats: &mut Vec<f32>, numbers: &dyn Array, span: Range<usize>) -> Result<()> {
    if span.len() > 1 {
        check_dim(span.len() as u64)?;
    }
    if numbers.null_count() > 0 && span.clone().any(|at| numbers.is_null(at)) {
        return Err(fault!(Invalid, "a value of the vector is null; remove the row or fill it in"));
    }
    downcast_integer_array!(
        numbers => floats.extend(numbers.values()[span].iter().map(|&value| value as f32)),
        DataType::Float16 => {
            let halves = &numbers.as_primitive::<Float16Type>().values()[span];
            floats.extend(halves.iter().map(|half| half.to_f32()));
        }
        DataType::Float32 => floats.extend(&numbers.as_primitive::<Float32Type>().values()[span]),
        _ => for &value in &numbers.as_primitive::<Float64Type>().values()[span] {
            floats.push(narrow(value)?);
        }
    );
    Ok(())
}
