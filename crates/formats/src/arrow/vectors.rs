//! Gathers vectors from a column of lists, or from numbered columns of numbers.

use arrow_array::RecordBatch;
use arrow_schema::DataType;

use super::leaf::{Leaf, element_type, elements, span};
use super::numbers::extend;
use super::sparse::Sparse;
use crate::choose::{self, Fit, note_disorder, numbered_family, prefix};
use crate::error::{Quoted, Result, fault, listed};
use crate::matrix::MatrixBuilder;
use crate::{Matrix, Place, ReadOptions};

pub(super) struct Vectors {
    leaves: Vec<Leaf>,
    sparse: Option<Sparse>,
    matrix: MatrixBuilder,
    expected_rows: usize,
    rows: u64,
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
        notes.extend(note_disorder(taken.iter().map(|leaf| &*leaf.name)));
        let sparse = Sparse::take_from(leaves, &taken[0])?;
        let matrix = MatrixBuilder::new(options);
        Ok(Vectors { leaves: taken, sparse, matrix, expected_rows, rows: 0 })
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = usize> {
        self.leaves.iter().chain(self.sparse.iter().flat_map(Sparse::leaves)).map(|leaf| leaf.root)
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
            if let Some(sparse) = &self.sparse {
                sparse.spread(batch, row, &mut floats).map_err(|fault| fault.at(place))?;
            }
            self.matrix.expect(self.expected_rows.saturating_mul(floats.len()));
            self.matrix.push_row(&floats).map_err(|fault| fault.at(place))?;
            self.rows += 1;
        }
        Ok(())
    }

    pub(super) fn finish(self) -> Result<Matrix> {
        let dim = self.matrix.dim;
        self.matrix.finish(dim)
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
