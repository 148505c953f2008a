//! Sparse vectors, as Spark writes them: `values` beside their `indices` and a `size`.

use arrow_array::RecordBatch;
use arrow_schema::DataType;

use super::leaf::{Leaf, element_type, elements, span};
use super::numbers::extend;
use crate::error::{Result, fault};
use crate::matrix::check_dim;

pub(super) struct Sparse {
    indices: Leaf,
    size: Leaf,
}

impl Sparse {
    /// Takes out of `leaves` those that say where `values` go, if there are any.
    pub(super) fn take_from(leaves: &mut Vec<Leaf>, values: &Leaf) -> Result<Option<Self>> {
        let Some(parent) = values.name.strip_suffix("values") else { return Ok(None) };
        let mut take = |name: &str, fits: fn(&DataType) -> bool| {
            let is_it =
                |it: &Leaf| it.name.strip_prefix(parent) == Some(name) && fits(&it.data_type);
            leaves.iter().position(is_it).map(|at| leaves.remove(at))
        };
        let is_list = |kind: &DataType| element_type(kind).is_some_and(DataType::is_integer);
        let Some(indices) = take("indices", is_list) else { return Ok(None) };
        let size = take("size", DataType::is_integer).ok_or_else(|| {
            fault!(Invalid, "the vectors are sparse, and state no size; save them dense")
        })?;
        take("type", DataType::is_integer);
        Ok(Some(Self { indices, size }))
    }

    pub(super) fn leaves(&self) -> [&Leaf; 2] {
        [&self.indices, &self.size]
    }

    /// Puts a row's `values` in their places among zeros. A row without indices is dense already.
    pub(super) fn spread(
        &self,
        batch: &RecordBatch,
        row: usize,
        values: &mut Vec<f32>,
    ) -> Result<()> {
        let (indices, size) = (self.indices.part(batch)?, self.size.part(batch)?);
        if indices.is_null(row) {
            return Ok(());
        }
        // Floats hold every number up to the limit of dimensions exactly.
        let mut numbers = Vec::new();
        extend(&mut numbers, size.array, row..row + 1)?;
        extend(&mut numbers, elements(indices.array), span(indices.array, row))?;
        let (dim, places) = (check_dim(numbers[0] as u64)?, &numbers[1..]);
        let is_inside = |place: &f32| (0.0..dim as f32).contains(place);
        if places.len() != values.len()
            || !places.is_sorted_by(|a, b| a < b)
            || !places.iter().all(is_inside)
        {
            return Err(fault!(
                Invalid,
                "the sparse vector needs one index for each value, rising and below its size"
            ));
        }
        let sparse = std::mem::replace(values, vec![0.0; dim]);
        places.iter().zip(sparse).for_each(|(&place, value)| values[place as usize] = value);
        Ok(())
    }
}
