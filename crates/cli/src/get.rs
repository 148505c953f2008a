//! `airship get`, and the rows that ids on the command line name.

use std::path::PathBuf;

use airship::{ColumnType, Error, Index, Value};
use anyhow::{Context, Result};
use clap::{ArgGroup, Args};

use crate::hits::json_of;
use crate::table::Format;
use crate::{files, table};

#[derive(Args)]
#[command(group(ArgGroup::new("which").required(true)))]
pub(crate) struct Get {
    /// The index file
    index: PathBuf,
    /// The row with this id. May be repeated
    #[arg(long, group = "which", allow_hyphen_values = true)]
    id: Vec<String>,
    /// The rows with these numbers
    #[arg(long, group = "which", value_name = "N,...", value_delimiter = ',')]
    row: Vec<u32>,
    /// Print the vector too
    #[arg(long)]
    vector: bool,
    /// How to print
    #[arg(long, default_value = "table")]
    format: Format,
}

pub(crate) fn run(args: &Get) -> Result<()> {
    let index = Index::open(&args.index)?;
    let (columns, mut names) = (index.column_types(), vec!["row".to_owned()]);
    let shown = columns.iter().map(|&(name, _)| name).chain(args.vector.then_some("vector"));
    shown.for_each(|name| table::push_name(&mut names, name));
    let mut lines = Vec::new();
    for row in named_rows(&index, &args.id, &args.row)? {
        let (vector, mut line) = (index.vector(row)?, vec![row.into()]);
        for (name, _) in &columns {
            line.push(json_of(index.value(row, name)?));
        }
        line.extend(args.vector.then(|| vector.into_iter().map(table::single).collect()));
        lines.push(line);
    }
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    files::write(None, |out| table::write(out, args.format, &names, lines))
}

/// The rows that have `ids`, and then `rows`.
pub(crate) fn named_rows(index: &Index, ids: &[String], rows: &[u32]) -> Result<Vec<u32>> {
    let row_of = |id: &String| {
        let row = index.row_of(typed_id(index, id)?);
        row.with_context(|| format!("no row has the id {id:?}; ids must match exactly"))
    };
    ids.iter().map(row_of).chain(rows.iter().copied().map(Ok)).collect()
}

/// Reads an id as the type of the index's.
pub(crate) fn typed_id<'a>(index: &Index, id: &'a str) -> Result<Value<'a>> {
    let column = index.id_column().ok_or(Error::NoIdColumn)?;
    if index.column_types().contains(&(column, ColumnType::Text)) {
        return Ok(id.into());
    }
    // 007 is not the id 7.
    let number = id.parse().ok().map(Value::Integer).filter(|number| number.to_string() == id);
    number.with_context(|| {
        format!("the ids in column {column:?} are integers, and {id:?} is not; write one as in 7")
    })
}
