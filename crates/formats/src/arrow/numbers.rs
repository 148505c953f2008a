//! Arrow's numbers of any type, as a column's values or a vector's floats.

use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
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
    macro_rules! cast {
        ($type:ty) => {
            floats.extend(numbers.as_primitive::<$type>().values()[span].iter().map(|&v| v as f32))
        };
    }
    match numbers.data_type() {
        DataType::Int8 => cast!(Int8Type),
        DataType::Int16 => cast!(Int16Type),
        DataType::Int32 => cast!(Int32Type),
        DataType::Int64 => cast!(Int64Type),
        DataType::UInt8 => cast!(UInt8Type),
        DataType::UInt16 => cast!(UInt16Type),
        DataType::UInt32 => cast!(UInt32Type),
        DataType::UInt64 => cast!(UInt64Type),
        DataType::Float16 => {
            floats.extend(
                numbers.as_primitive::<Float16Type>().values()[span].iter().map(|v| v.to_f32()),
            );
        }
        DataType::Float32 => floats.extend(&numbers.as_primitive::<Float32Type>().values()[span]),
        _ => {
            for &value in &numbers.as_primitive::<Float64Type>().values()[span] {
                floats.push(narrow(value)?);
            }
        }
    }
    Ok(())
}
