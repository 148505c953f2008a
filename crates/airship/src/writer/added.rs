//! Rows that have been checked against an index, and wait to be built.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use airship_attrs::{Column, Value};
use airship_distance::{ElementType, Vectors, VectorsView};

use super::sources::Source;

/// The rows of one call.
pub(super) struct Batch {
    first: u32,
    vectors: Vectors,
    /// The index's columns, in its order.
    columns: Vec<Column>,
}

impl Batch {
    /// The rows will be numbered from `first`.
    pub(super) fn new(
        first: u32,
        vectors: VectorsView<'_>,
        element: ElementType,
        columns: Vec<Column>,
    ) -> Self {
        let all = Vec::from_iter(0..vectors.rows() as u32);
        Self { first, vectors: vectors.gather(&all, element), columns }
    }

    pub(super) fn rows(&self) -> Range<u32> {
        self.first..self.first + self.vectors.view().rows() as u32
    }
}

#[derive(Default)]
pub(super) struct Added {
    batches: Vec<Batch>,
    /// The newest row that has each id. An id has one spelling, even if its column widens.
    ids: HashMap<String, u32>,
    rows: usize,
}

impl Added {
    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn row_of(&self, id: Value<'_>) -> Option<u32> {
        self.ids.get(&id.to_string()).copied()
    }

    pub(super) fn column(&self, number: usize) -> impl Iterator<Item = &Column> {
        self.batches.iter().map(move |batch| &batch.columns[number])
    }

    pub(super) fn has_values(&self, number: usize) -> bool {
        self.column(number).any(|column| column.distinct_count() > 0)
    }

    /// The rows of each batch.
    pub(super) fn sizes(&self) -> impl Iterator<Item = usize> {
        self.batches.iter().map(|batch| batch.rows().len())
    }

    /// Takes one of `columns` for each batch, in the place of one that they have or as the next.
    pub(super) fn set_column(&mut self, number: usize, columns: Vec<Column>) {
        for (batch, column) in self.batches.iter_mut().zip(columns) {
            match batch.columns.get_mut(number) {
                Some(old) => *old = column,
                None => batch.columns.push(column),
            }
        }
    }

    pub(super) fn push(&mut self, batch: Batch, id_column: Option<usize>) {
        if let Some(ids) = id_column.map(|number| &batch.columns[number]) {
            self.ids.extend((0..).map(|at| ids.get(at).to_string()).zip(batch.rows()));
        }
        self.rows += batch.rows().len();
        self.batches.push(batch);
    }

    /// The rows that are not among `deleted`.
    pub(super) fn sources<'a>(
        &'a self,
        deleted: &BTreeSet<u32>,
    ) -> impl Iterator<Item = Source<'a>> {
        self.batches.iter().map(|batch| Source {
            rows: batch.rows().zip(0..).filter(|(row, _)| !deleted.contains(row)).collect(),
            vectors: batch.vectors.view(),
            value: Box::new(|column, at| batch.columns[column].get(at as usize)),
        })
    }
}
