//! Arrow's record batches, from Parquet, from IPC or from the caller.

mod attributes;
mod export;
#[cfg(feature = "arrow-ipc")]
mod ipc;
mod json;
mod leaf;
mod numbers;
#[cfg(feature = "parquet")]
mod pages;
#[cfg(feature = "parquet")]
mod parquet;
mod sparse;
mod spell;
mod vectors;
#[cfg(feature = "parquet")]
mod write;

use std::path::Path;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

pub use self::export::Records;
#[cfg(feature = "arrow-ipc")]
pub(crate) use self::ipc::open as ipc;
#[cfg(feature = "parquet")]
pub(crate) use self::parquet::open as parquet;
#[cfg(feature = "parquet")]
pub use self::write::write_parquet;
use crate::error::{Fault, Result, fault};
use crate::guard::damaged;
use crate::infer::Table;
use crate::matrix::check_rows;
use crate::{Attributes, Dataset, Error, ReadOptions};
use attributes::Gatherer;
use leaf::Leaf;
use vectors::Vectors;

/// In a schema's metadata, what a build should take as its metric and its id column.
const METRIC_KEY: &str = "airship.metric";
const ID_KEY: &str = "airship.id";
/// In a field's metadata, the mark of a JSON column. Arrow's own extension type alone is read as text, as it always was.
const JSON_MARK: (&str, &str) = ("airship.type", "json");

type Reader<'a> = Box<dyn RecordBatchReader + 'a>;
type Start<'a> = Box<dyn FnOnce(&[usize]) -> Result<Reader<'a>> + 'a>;

/// A table that has not been read yet.
pub(crate) struct Batches<'a> {
    schema: SchemaRef,
    notes: Vec<String>,
    /// The number of rows, if the file states it.
    rows: Option<u64>,
    /// Starts reading batches that have at least the top-level columns at these positions.
    start: Start<'a>,
}

impl<'a> Batches<'a> {
    /// Batches that come with all of their columns.
    fn whole(reader: impl RecordBatchReader + 'a) -> Self {
        let schema = reader.schema();
        Self { schema, notes: Vec::new(), rows: None, start: Box::new(|_| Ok(Box::new(reader))) }
    }
}

/// Converts an Arrow table to columns, as those of a Parquet file are. Not a stable interface.
///
/// There may be no columns, since those that cannot be filtered on are skipped with a note.
///
/// # Errors
///
/// If `batches` fails, or a value does not fit its column. The error's path is `table`.
pub fn read_arrow(
    batches: impl RecordBatchReader,
    options: &ReadOptions,
) -> Result<Attributes, Error> {
    let mut notes = Vec::new();
    let columns = table(Batches::whole(batches), options, &mut notes)
        .and_then(|table| table.into_columns(options, &mut notes))
        .map_err(|fault| fault.in_file(Path::new("table")))?;
    Ok(Attributes { columns, notes })
}

pub(crate) fn table(
    batches: Batches,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    notes.extend_from_slice(&batches.notes);
    let mut attributes = Gatherer::new(Leaf::all(&batches.schema, options), options, notes);
    let roots: Vec<_> = attributes.roots().collect();
    if !roots.is_empty() {
        for_each(batches, &roots, options, |batch| attributes.push(batch))?;
    }
    Ok(attributes.finish(notes))
}

pub(crate) fn vectors(batches: Batches, options: &ReadOptions) -> Result<Dataset> {
    // With no values, its writer may not have known the columns' types.
    if batches.rows == Some(0) {
        return Err(Fault::empty("vectors"));
    }
    let (mut leaves, mut notes) = (Leaf::all(&batches.schema, options), batches.notes.clone());
    let about = |key| batches.schema.metadata().get(key).cloned();
    let (metric, id_column) = (about(METRIC_KEY).and_then(|it| it.parse().ok()), about(ID_KEY));
    let expected = batches.rows.unwrap_or(0).min(options.max_rows() as u64);
    let mut vectors = Vectors::take_from(&mut leaves, expected as usize, options, &mut notes)?;
    let mut attributes = Gatherer::new(leaves, options, &mut notes);
    let roots: Vec<_> = vectors.roots().chain(attributes.roots()).collect();
    for_each(batches, &roots, options, |batch| {
        vectors.push(batch)?;
        attributes.push(batch)
    })?;
    let columns = attributes.finish(&mut notes).into_columns(options, &mut notes)?;
    // Other tools keep the metadata of a table whose columns they drop.
    let id_column = id_column.filter(|name| columns.iter().any(|column| column.name() == name));
    Ok(Dataset { metric, id_column, ..Dataset::new(vectors.finish()?, columns, notes) })
}

/// Gives `take` the batches up to the limit, and checks their rows against the file's count.
fn for_each(
    batches: Batches,
    roots: &[usize],
    options: &ReadOptions,
    mut take: impl FnMut(&RecordBatch) -> Result<()>,
) -> Result<()> {
    let (limit, mut rows) = (options.max_rows(), 0);
    let claimed = batches.rows.map(|claimed| claimed.min(limit as u64));
    check_rows(claimed.unwrap_or(0))?;
    let mut batches = (batches.start)(roots)?;
    while rows < limit
        && let Some(batch) = batches.next().transpose().map_err(damaged)?
    {
        let count = batch.num_rows().min(limit - rows);
        rows += count;
        check_rows(rows as u64)?;
        take(&batch.slice(0, count))?;
    }
    match claimed {
        Some(claimed) if claimed != rows as u64 => {
            Err(fault!(Invalid, "the file claims {claimed} rows but holds {rows}; it is damaged"))
        }
        _ => Ok(()),
    }
}
