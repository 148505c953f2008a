//! Gathers the columns that filters can use.

use std::cell::Cell;

use arrow_array::RecordBatch;

use super::leaf::Leaf;
use super::spell::{column_type, is_wide, speller};
use crate::error::{Quoted, Result};
use crate::infer::{Cells, Table};

pub(super) struct Gatherer(Vec<Gathered>);

struct Gathered {
    leaf: Leaf,
    cells: Cells,
    /// Whether a time had nanoseconds.
    rounded: Cell<bool>,
}

impl Gatherer {
    pub(super) fn new(leaves: Vec<Leaf>, notes: &mut Vec<String>) -> Self {
        let mut columns = Vec::new();
        for leaf in leaves {
            let Some(kind) = column_type(&leaf.data_type) else {
                let (name, kind) = (Quoted(&leaf.name), leaf.data_type.to_string());
                notes.push(format!(
                    "column {name} is skipped: filters cannot use {}",
                    Quoted(&kind)
                ));
                continue;
            };
            let mut cells = Cells::new(leaf.name.clone());
            cells.declared = Some(kind).filter(|_| !is_wide(&leaf.data_type));
            columns.push(Gathered { leaf, cells, rounded: Cell::new(false) });
        }
        Gatherer(columns)
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|column| column.leaf.root)
    }

    pub(super) fn push(&mut self, batch: &RecordBatch) -> Result<()> {
        for Gathered { leaf, cells, rounded } in &mut self.0 {
            let part = leaf.part(batch)?;
            let spell = speller(part.array, rounded);
            for row in 0..batch.num_rows() {
                let text = if part.is_null(row) { None } else { spell(row) };
                cells.try_push(text.as_deref())?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(self, notes: &mut Vec<String>) -> Table {
        for column in self.0.iter().filter(|column| column.rounded.get()) {
            let name = Quoted(&column.leaf.name);
            notes.push(format!("column {name} has nanoseconds, and is kept to the microsecond"));
        }
        Table::typed(self.0.into_iter().map(|column| column.cells).collect())
    }
}
