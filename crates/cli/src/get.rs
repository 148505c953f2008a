//! `airship get`, and the rows that ids on the command line name.

use std::io;
use std::path::PathBuf;

use airship::{ColumnType, Error, Index, Value};
use airship_attrs::same_name;
use airship_formats::{Records, csv_header, needs_csv_mark, write_parquet};
use anyhow::{Context, Result, bail};
use clap::{ArgGroup, Args};

use crate::params::Bindings;
use crate::table::{Cell, Format};
use crate::{files, table};

/// Rows are written in parts of about this many values, which bounds the memory.
const PART_VALUES: usize = 1 << 20;

#[derive(Args)]
#[command(group(ArgGroup::new("which")))]
pub(crate) struct Get {
    /// The index file
    index: PathBuf,
    /// The rows that match an SQL condition [default with --count or -o: all]
    #[arg(long = "where", group = "which", value_name = "EXPR", allow_hyphen_values = true)]
    #[arg(required_unless_present_any = ["id", "row", "count", "output"])]
    condition: Option<String>,
    #[command(flatten)]
    bindings: Bindings,
    /// The row with this id. May be repeated
    #[arg(long, group = "which", allow_hyphen_values = true)]
    id: Vec<String>,
    /// The rows with these numbers
    #[arg(long, group = "which", value_name = "N,...", value_delimiter = ',')]
    row: Vec<u32>,
    /// Print the vector too
    #[arg(long)]
    vector: bool,
    /// Print only how many rows there are
    #[arg(long, conflicts_with_all = ["vector", "output"])]
    count: bool,
    /// Write to a .parquet, .csv or .jsonl file. From Parquet with --vector, `build` makes the index again
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How to print
    #[arg(long, default_value = "table")]
    format: Format,
}

pub(crate) fn run(args: &Get) -> Result<()> {
    files::check_outputs(&Vec::from_iter(args.output.as_deref()), &[&args.index])?;
    let index = Index::open(&args.index)?;
    let rows = if args.id.is_empty() && args.row.is_empty() {
        let condition = args.condition.as_deref().unwrap_or("TRUE");
        index.matching((condition, &args.bindings.params())).context("--where")?
    } else {
        let rows = named_rows(&index, &args.id, &args.row)?;
        index.select(&rows, [""; 0])?;
        rows
    };
    let extension = args.output.as_ref().and_then(|path| path.extension()).unwrap_or_default();
    let format = match &*extension.to_string_lossy().to_lowercase() {
        _ if args.count => return files::write(None, |out| writeln!(out, "{}", rows.len())),
        "parquet" | "pq" => return export(args, &index, &rows),
        "csv" => Format::TypedCsv,
        "jsonl" | "ndjson" | "json" => Format::Jsonl,
        _ => args.format,
    };
    print(args, &index, &rows, format)
}

fn print(args: &Get, index: &Index, rows: &[u32], format: Format) -> Result<()> {
    let columns = index.column_types();
    // Readers ignore the case of names, so a column `Vector` takes this name too.
    let mut vector = "vector".to_owned();
    while columns.iter().any(|(name, _)| same_name(name, &vector)) {
        vector.push('_');
    }
    let shown = columns.iter().map(|&(name, _)| name).chain(args.vector.then_some(&*vector));
    let names = table::names(["row"], shown);
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let header = match format {
        Format::Csv | Format::TypedCsv => {
            Some(csv_header(&names, needs_mark(index, rows, format == Format::TypedCsv)?))
        }
        Format::Table | Format::Jsonl => None,
    };
    files::write(args.output.as_deref(), |out| {
        header.iter().try_for_each(|header| writeln!(out, "{header}"))?;
        parts(index, rows).enumerate().try_for_each(|(part, rows)| {
            let lines = lines(index, rows, args.vector).map_err(io::Error::other)?;
            table::write_part(out, format, &names, lines, part > 0 || header.is_some())
        })
    })
}

/// Whether any value of `rows` reads back unchanged only from CSV that is marked as an export.
fn needs_mark(index: &Index, rows: &[u32], shows_type: bool) -> Result<bool, Error> {
    let is_odd =
        |value: Value<'_>| matches!(value, Value::Text(text) if needs_csv_mark(text, shows_type));
    let texts = index.column_types().into_iter().filter(|&(_, kind)| kind == ColumnType::Text);
    let texts = Vec::from_iter(texts.map(|(name, _)| name));
    for rows in parts(index, rows) {
        let columns = index.select(rows, &texts)?;
        if columns.iter().any(|column| (0..rows.len()).any(|at| is_odd(column.get(at)))) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn lines(index: &Index, rows: &[u32], has_vector: bool) -> Result<Vec<Vec<Cell>>, Error> {
    let columns = index.records(rows)?;
    let line = |(at, &row): (usize, &u32)| {
        let mut line = vec![row.into()];
        line.extend(columns.iter().map(|column| Cell::of(column.get(at))));
        if has_vector {
            line.push(index.vector(row)?.into_iter().map(table::single).collect::<Vec<_>>().into());
        }
        Ok(line)
    };
    rows.iter().enumerate().map(line).collect()
}

/// It leaves out the rows' numbers, which a build would take for an attribute.
fn export(args: &Get, index: &Index, rows: &[u32]) -> Result<()> {
    if !args.vector && index.column_types().is_empty() {
        bail!("the index has no attributes to write; give --vector");
    }
    let records = |rows: &[u32]| {
        let records = Records::new(index.records(rows)?);
        Ok(if args.vector { records.vectors(index.vectors(rows)?, index.dim()) } else { records })
    };
    let parts = parts(index, rows).map(|rows| records(rows).map_err(io::Error::other::<Error>));
    let (metric, id) = (index.metric(), index.id_column());
    files::write(args.output.as_deref(), |out| write_parquet(out, parts, metric, id))
}

/// At least one, so that even no rows get their columns' names.
fn parts<'a>(index: &Index, rows: &'a [u32]) -> impl Iterator<Item = &'a [u32]> {
    rows.chunks(PART_VALUES / (index.dim() + 64)).chain(rows.is_empty().then_some(rows))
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
