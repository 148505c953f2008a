//! Gathers the columns that filters can use.

use std::cell::Cell;

use airship_attrs::ColumnType;
use arrow_array::RecordBatch;
use arrow_schema::DataType;

use super::json::json_speller;
use super::leaf::Leaf;
use super::numbers::{gather, room_for};
use super::spell::{UUID_BYTES, column_type, is_wide, speller};
use crate::ReadOptions;
use crate::error::{Quoted, Result, fault};
use crate::infer::{Cells, Table};

pub(super) struct Gatherer(Vec<Gathered>);

struct Gathered {
    leaf: Leaf,
    cells: Cells,
    /// Whether a time had nanoseconds.
    rounded: Cell<bool>,
}

impl Gatherer {
    pub(super) fn new(leaves: Vec<Leaf>, options: &ReadOptions, notes: &mut Vec<String>) -> Self {
        let mut columns = Vec::new();
        for leaf in leaves {
            let mut cells = Cells::new(leaf.name.clone());
            if leaf.is_flattened() || leaf.is_json {
                cells.declared = leaf.is_json.then_some(ColumnType::Json);
                columns.push(Gathered { leaf, cells, rounded: Cell::new(false) });
                continue;
            }
            let kind = match leaf.extension.as_deref() {
                Some("arrow.bool8") => Some(ColumnType::Boolean),
                // Such as pandas' periods, whose numbers mean nothing by themselves.
                Some(_) if leaf.data_type.is_integer() => None,
                _ => column_type(&leaf.data_type),
            };
            let Some(kind) = kind else {
                let kind = leaf.extension.unwrap_or_else(|| leaf.data_type.to_string());
                let name = Quoted(&leaf.name);
                let remedy =
                    if leaf.data_type.is_nested() { "; --type COLUMN=json keeps it" } else { "" };
                notes.push(format!(
                    "column {name} is skipped: filters cannot use {}{remedy}",
                    Quoted(&kind)
                ));
                continue;
            };
            cells.declared = Some(kind).filter(|_| !is_wide(&leaf.data_type));
            cells.has_decimals = is_wide(&leaf.data_type);
            let is_as_stated = options.type_of(&leaf.name).is_none() && leaf.extension.is_none();
            cells.numbers = room_for(&leaf.data_type).filter(|_| is_as_stated);
            if leaf.data_type == DataType::FixedSizeBinary(UUID_BYTES) {
                // Indexes that were built before these were read lack the column.
                cells.is_extra = true;
                notes.extend(leaf.extension.is_none().then(|| {
                    format!("column {} has values of 16 bytes, read as UUIDs", Quoted(&leaf.name))
                }));
            }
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
            if leaf.is_flattened() {
                let rows = 0..batch.num_rows();
                rows.for_each(
                    |row| if part.is_null(row) { cells.push(None) } else { cells.omit() },
                );
                continue;
            }
            if let Some(numbers) = &mut cells.numbers {
                gather(numbers, &part)?;
                continue;
            }
            let spell = match leaf.is_json {
                true => json_speller(part.array, rounded).ok_or_else(|| {
                    let (name, kind) = (Quoted(&leaf.name), leaf.data_type.to_string());
                    fault!(
                        Invalid,
                        "column {name} is {}, which JSON cannot hold; leave that part out",
                        Quoted(&kind)
                    )
                })?,
                false => speller(part.array, rounded),
            };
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
        let sets_nothing =
            |it: &Gathered| it.leaf.is_flattened() && it.cells.omitted().all(|it| it);
        Table::typed(self.0.into_iter().filter(|it| !sets_nothing(it)).map(|it| it.cells).collect())
    }
}
