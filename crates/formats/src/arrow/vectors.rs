//! Gathers vectors from a column of lists, or from numbered columns of numbers.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, RecordBatch};
use arrow_schema::DataType;

use super::leaf::{Leaf, element_type, elements, span};
use crate::choose::{self, Fit, numbered_family, prefix};
use crate::error::{Quoted, Result, fault, listed};
use crate::matrix::{MatrixBuilder, check_dim, narrow};
use crate::{Matrix, Place, ReadOptions};

pub(super) struct Vectors {
    leaves: Vec<Leaf>,
    matrix: MatrixBuilder,
    expected_rows: usize,
    rows: u64,
    dim: usize,
}

impl Vectors {
    /// Takes the vector's columns out of `leaves`.
    pub(super) fn take_from(
        leaves: &mut Vec<Leaf>,
        expected_rows: usize,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let fits: Vec<_> = leaves.iter().map(|leaf| (&*leaf.name, fit(leaf))).collect();
        let is_free = |leaf: &Leaf| is_number(&leaf.data_type) && !options.is_attribute(&leaf.name);
        let family = numbered_family(leaves.iter().filter(|l| is_free(l)).map(|l| &*l.name));
        let is_sure = |at: usize| {
            let (name, fit) = fits[at];
            fit == Fit::Yes || choose::is_vector_name(name) || options.vector_field.is_some()
        };
        let taken: Vec<_> = match (choose::vector(&fits, options)?, family.map(str::to_owned)) {
            (Some(at), _) if fits[at].1 == Fit::No => {
                let (name, kind) = (Quoted(fits[at].0), leaves[at].data_type.to_string());
                let kind = Quoted(&kind);
                return Err(fault!(Invalid, "{name} holds {kind}; name a list of numbers"));
            }
            (Some(at), family) if family.is_none() || is_sure(at) => vec![leaves.remove(at)],
            (_, Some(family)) => {
                leaves.extract_if(.., |l| is_free(l) && prefix(&l.name) == Some(&family)).collect()
            }
            _ => {
                return Err(fault!(
                    Invalid,
                    "no list of numbers is among the columns {}; save the vectors as one, or as \
                     numbered columns such as v0, v1",
                    listed(fits.iter().map(|field| field.0))
                ));
            }
        };
        notes.push(format!("the vector is {}", listed(taken.iter().map(|leaf| &*leaf.name))));
        Ok(Vectors { leaves: taken, matrix: MatrixBuilder::new(0), expected_rows, rows: 0, dim: 0 })
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = usize> {
        self.leaves.iter().map(|leaf| leaf.root)
    }

    pub(super) fn push(&mut self, batch: &RecordBatch) -> Result<()> {
        let parts = self.leaves.iter().map(|leaf| leaf.part(batch)).collect::<Result<Vec<_>>>()?;
        let mut floats = Vec::new();
        for row in 0..batch.num_rows() {
            let place = Place::Row(self.rows);
            floats.clear();
            for part in &parts {
                if part.is_null(row) {
                    let fault = fault!(Invalid, "the vector is null; remove the row or fill it in");
                    return Err(fault.at(place));
                }
                match element_type(part.array.data_type()) {
                    Some(_) => extend(&mut floats, elements(part.array), span(part.array, row)),
                    None => extend(&mut floats, part.array, row..row + 1),
                }
                .map_err(|fault| fault.at(place))?;
            }
            self.push_row(&floats).map_err(|fault| fault.at(place))?;
        }
        Ok(())
    }

    fn push_row(&mut self, floats: &[f32]) -> Result<()> {
        let (dim, first) = (floats.len(), self.dim);
        if self.rows == 0 {
            self.dim = check_dim(dim as u64)?;
            self.matrix = MatrixBuilder::new(self.expected_rows.saturating_mul(dim));
        } else if dim != first {
            return Err(fault!(Invalid, "the vector has {dim} values, but the first has {first}"));
        }
        self.rows += 1;
        self.matrix.push(floats)
    }

    pub(super) fn finish(self) -> Result<Matrix> {
        self.matrix.finish(self.dim)
    }
}

fn is_number(data_type: &DataType) -> bool {
    data_type.is_floating() || data_type.is_integer()
}

fn fit(leaf: &Leaf) -> Fit {
    match element_type(&leaf.data_type) {
        Some(element) if element.is_floating() => Fit::Yes,
        Some(element) if element.is_integer() => Fit::Integers,
        _ => Fit::No,
    }
}

fn extend(floats: &mut Vec<f32>, numbers: &dyn Array, span: Range<usize>) -> Result<()> {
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
