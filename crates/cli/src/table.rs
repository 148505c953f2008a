//! Rows of values, printed as an aligned table, CSV or JSON Lines.

use std::io::{self, Write};

use clap::ValueEnum;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::terminal::escaped;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Jsonl,
}

/// Prints `rows`. Only the aligned table holds them all in memory.
pub(crate) fn write(
    out: &mut dyn Write,
    format: Format,
    names: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
) -> io::Result<()> {
    write_part(out, format, names, rows, false)
}

/// Like `write`, but CSV that is `continued` has had its header. A table repeats its own, since
/// each part has its own widths.
pub(crate) fn write_part(
    out: &mut dyn Write,
    format: Format,
    names: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
    continued: bool,
) -> io::Result<()> {
    let header = || names.iter().map(|&name| Value::from(name)).collect();
    match format {
        Format::Table => aligned(out, &std::iter::once(header()).chain(rows).collect::<Vec<_>>()),
        Format::Csv => {
            (!continued).then(header).into_iter().chain(rows).try_for_each(|row: Vec<Value>| {
                // Through a buffer, so that an I/O error keeps its kind.
                let mut line =
                    csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
                line.write_record(row.iter().map(inert))?;
                out.write_all(&line.into_inner().map_err(|error| error.into_error())?)
            })
        }
        Format::Jsonl => {
            rows.into_iter().try_for_each(|row| writeln!(out, "{}", object(names, row)))
        }
    }
}

pub(crate) fn object(names: &[&str], values: Vec<Value>) -> Value {
    names.iter().copied().zip(values).collect()
}

/// Adds a column's name, with underscores if it is taken: one called "row" must not hide the row.
pub(crate) fn push_name(names: &mut Vec<String>, column: &str) {
    let mut name = column.to_owned();
    while names.contains(&name) {
        name.push('_');
    }
    names.push(name);
}

/// A number with the digits that an `f32` has.
pub(crate) fn single(number: f32) -> Value {
    number.to_string().parse::<f64>().ok().into()
}

/// A number cut to `decimals` places.
pub(crate) fn rounded(number: f64, decimals: i32) -> Value {
    match decimals {
        0 => (number.round() as u64).into(),
        _ => ((number * 10f64.powi(decimals)).round() / 10f64.powi(decimals)).into(),
    }
}

fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
fn inert(value: &Value) -> String {
    let live = |text: &str| {
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
    };
    match value {
        Value::String(text) if live(text) => format!("'{text}"),
        other => plain(other),
    }
}

fn aligned(out: &mut dyn Write, rows: &[Vec<Value>]) -> io::Result<()> {
    let columns = 0..rows[0].len();
    let cell = |row: &Vec<Value>, column: usize| escaped(&plain(&row[column]));
    let width = |column| rows.iter().map(|row| cell(row, column).width()).max().unwrap_or(0);
    let layout =
        columns.map(|column| (width(column), rows.iter().any(|row| row[column].is_number())));
    let layout: Vec<(usize, bool)> = layout.collect();
    for row in rows {
        let cells = layout.iter().enumerate().map(|(column, &(width, numeric))| {
            let text = cell(row, column);
            let padding = " ".repeat(width - text.width());
            if numeric { padding + &text } else { text + &padding }
        });
        writeln!(out, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}
