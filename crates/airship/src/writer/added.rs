//! The writer's buffer of new rows, which have been checked against the index but not yet
//! committed. Under a memory limit their vectors spill to temporary files.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use airship_attrs::{Column, Value, is_numeral};
use airship_distance::internal::padded_stride;
use airship_distance::{ElementType, VectorsView};

use super::sources::Source;
use crate::Error;
use crate::file::Shape;
use crate::index::widest;
use crate::layout::Stored;
use crate::limit::Limit;

/// The rows of one call to `add` or `replace`.
struct Batch {
    rows: Range<u32>,
    /// The batch's vectors start at row `offset`. Batches that were spilled together share a file.
    vectors: Arc<Stored>,
    offset: u32,
    /// One for each of the index's columns, in the same order.
    columns: Vec<Column>,
}

#[derive(Default)]
pub(super) struct Added {
    batches: Vec<Batch>,
    /// The newest row with each value of the id column. The key is text, which stays the same if
    /// the column widens.
    ids: HashMap<String, u32>,
    rows: usize,
    /// The bytes of all the vectors.
    bytes: usize,
    /// The bytes of the vectors that are still in memory.
    held_bytes: usize,
}

impl Added {
    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// The bytes of the vectors.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn row_of(&self, id: Value<'_>) -> Option<u32> {
        self.ids.get(&id.to_string()).copied()
    }

    /// Whether some id spells a whole number.
    pub(super) fn has_numeral_ids(&self) -> bool {
        self.ids.keys().any(|id| is_numeral(id.as_bytes()))
    }

    pub(super) fn column(&self, number: usize) -> impl Iterator<Item = &Column> {
        self.batches.iter().map(move |batch| &batch.columns[number])
    }

    pub(super) fn is_typed(&self, number: usize) -> bool {
        self.column(number).any(|column| column.distinct_count() > 0)
    }

    /// The number of rows in each batch.
    pub(super) fn sizes(&self) -> impl Iterator<Item = usize> {
        self.batches.iter().map(|batch| batch.rows.len())
    }

    /// Replaces column `number` in every batch, or appends it if it is new. `columns` has one entry
    /// for each batch.
    pub(super) fn set_column(&mut self, number: usize, columns: Vec<Column>) {
        for (batch, column) in self.batches.iter_mut().zip(columns) {
            match batch.columns.get_mut(number) {
                Some(old) => *old = column,
                None => batch.columns.push(column),
            }
        }
    }

    /// Copies new `vectors` as `element`, ready to [push](Self::push). If they would exceed the
    /// `limit`, the buffered vectors are spilled first, and then these too if they alone exceed it.
    pub(super) fn copy(
        &mut self,
        vectors: VectorsView<'_>,
        element: ElementType,
        limit: Option<&Limit>,
    ) -> Result<Stored, Error> {
        let (dim, rows) = (vectors.dim(), vectors.rows());
        let bytes = rows * padded_stride(element, dim);
        if let Some(limit) = limit.filter(|limit| !limit.holds(self.held_bytes + bytes)) {
            self.spill_held(limit, dim)?;
            if !limit.holds(bytes) {
                let in_place = (0..rows as u32).map(|row| (vectors, row, row));
                return limit.spill(Shape { element, dim, rows }, in_place).map(Stored::Spilled);
            }
        }
        Ok(Stored::Held(vectors.gather(&Vec::from_iter(0..rows as u32), element)))
    }

    /// Moves the vectors that are in memory to one temporary file.
    fn spill_held(&mut self, limit: &Limit, dim: usize) -> Result<(), Error> {
        if self.held_bytes == 0 {
            return Ok(());
        }
        let is_held = |batch: &Batch| matches!(*batch.vectors, Stored::Held(_));
        let views = self.batches.iter().filter(|it| is_held(it)).map(|it| it.vectors.view());
        let element = widest(views.clone().map(|view| view.element()));
        let rows = views.flat_map(|view| (0..view.rows() as u32).map(move |row| (view, row)));
        let shape = Shape { element, dim, rows: rows.clone().count() };
        let moves = rows.zip(0..).map(|((view, row), slot)| (view, row, slot));
        let (spilled, mut offset) = (Arc::new(Stored::Spilled(limit.spill(shape, moves)?)), 0);
        for batch in self.batches.iter_mut().filter(|it| is_held(it)) {
            (batch.vectors, batch.offset) = (spilled.clone(), offset);
            offset += batch.rows.len() as u32;
        }
        self.held_bytes = 0;
        Ok(())
    }

    /// Adds a batch whose row ids start at `first`, and returns those ids.
    pub(super) fn push(
        &mut self,
        first: u32,
        vectors: Stored,
        columns: Vec<Column>,
        id_column: Option<usize>,
    ) -> Range<u32> {
        let (count, bytes) = (vectors.view().rows(), vectors.view().as_bytes().len());
        let rows = first..first + count as u32;
        if let Some(ids) = id_column.map(|number| &columns[number]) {
            self.ids.extend((0..).map(|at| ids.get(at).to_string()).zip(rows.clone()));
        }
        (self.rows, self.bytes) = (self.rows + count, self.bytes + bytes);
        self.held_bytes += if let Stored::Held(_) = vectors { bytes } else { 0 };
        self.batches.push(Batch {
            rows: rows.clone(),
            vectors: vectors.into(),
            offset: 0,
            columns,
        });
        rows
    }

    /// Each batch's rows, without those whose row ids are in `deleted`.
    pub(super) fn sources<'a>(
        &'a self,
        deleted: &BTreeSet<u32>,
    ) -> impl Iterator<Item = Source<'a>> {
        self.batches.iter().map(|batch| Source {
            rows: batch
                .rows
                .clone()
                .zip(batch.offset..)
                .filter(|it| !deleted.contains(&it.0))
                .collect(),
            vectors: batch.vectors.view(),
            value: Box::new(|column, at| batch.columns[column].get((at - batch.offset) as usize)),
        })
    }
}
