//! Rows of values, printed as an aligned table, CSV or JSON Lines.

use std::collections::HashSet;
use std::io::{self, Write};

use airship_formats::push_csv_text;
use clap::ValueEnum;
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use crate::terminal::escaped;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    /// CSV for a file that may be built from, which quotes text that looks like another type.
    #[value(skip)]
    TypedCsv,
    Jsonl,
}

/// What is printed in one place.
#[derive(Clone)]
pub(crate) enum Cell {
    Plain(Value),
    /// The text of a JSON column's value. Parsing it would round its numbers.
    Json(String),
}

impl<T: Into<Value>> From<T> for Cell {
    fn from(value: T) -> Self {
        Self::Plain(value.into())
    }
}

impl Cell {
    pub(crate) fn of(value: airship::Value<'_>) -> Self {
        match value {
            airship::Value::Json(json) => Self::Json(json.as_str().to_owned()),
            _ => Self::Plain(json_of(value)),
        }
    }

    /// Text as it is, and nothing for null.
    fn plain(&self) -> String {
        match self {
            Self::Plain(Value::Null) => String::new(),
            Self::Plain(Value::String(text)) | Self::Json(text) => text.clone(),
            Self::Plain(other) => other.to_string(),
        }
    }
}

fn json_of(value: airship::Value<'_>) -> Value {
    match value {
        airship::Value::Null => Value::Null,
        airship::Value::Integer(number) => number.into(),
        airship::Value::Float(number) if number.is_finite() => number.into(),
        airship::Value::Boolean(truth) => truth.into(),
        airship::Value::List(list) => list.iter().map(json_of).collect(),
        other => other.to_string().into(),
    }
}

/// Prints `rows`. Only the aligned table holds them all in memory.
pub(crate) fn write(
    out: &mut dyn Write,
    format: Format,
    names: &[&str],
    rows: impl IntoIterator<Item = Vec<Value>>,
) -> io::Result<()> {
    write_part(
        out,
        format,
        names,
        rows.into_iter().map(|row| row.into_iter().map(Cell::Plain).collect()),
        false,
    )
}

/// Like `write`, but CSV that is `continued` has had its header. A table repeats its own, since
/// each part has its own widths.
pub(crate) fn write_part(
    out: &mut dyn Write,
    format: Format,
    names: &[&str],
    rows: impl IntoIterator<Item = Vec<Cell>>,
    continued: bool,
) -> io::Result<()> {
    let header = Vec::from_iter(names.iter().map(|&name| Cell::from(name)));
    let mut rows = rows.into_iter();
    match format {
        Format::Table => aligned(out, &Vec::from_iter(std::iter::once(header).chain(rows))),
        Format::Csv | Format::TypedCsv => {
            if !continued {
                write_csv(out, &header, false)?;
            }
            rows.try_for_each(|row| write_csv(out, &row, format == Format::TypedCsv))
        }
        Format::Jsonl => rows.try_for_each(|row| writeln!(out, "{}", object(names, row))),
    }
}

/// The text of a JSON object.
pub(crate) fn object(names: &[&str], cells: Vec<Cell>) -> String {
    let member = |(&name, cell): (&&str, Cell)| match cell {
        Cell::Plain(value) => format!("{}:{value}", Value::from(name)),
        Cell::Json(text) => format!("{}:{text}", Value::from(name)),
    };
    format!("{{{}}}", Vec::from_iter(names.iter().zip(cells).map(member)).join(","))
}

/// The `own` names and then `columns`, with underscores after any that is taken: a column called "row"
/// must not hide the row.
pub(crate) fn names<'a>(
    own: impl IntoIterator<Item = &'a str>,
    columns: impl IntoIterator<Item = &'a str>,
) -> Vec<String> {
    let wanted = Vec::from_iter(own.into_iter().chain(columns));
    let (reserved, mut taken) = (HashSet::<_>::from_iter(&wanted), HashSet::new());
    let free = |&given: &&str| {
        let mut name = given.to_owned();
        // A column that is called "row_" keeps its name, or an import could not tell the two apart.
        while (name != given && reserved.contains(&&*name)) || !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    wanted.iter().map(free).collect()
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

fn write_csv(out: &mut dyn Write, row: &[Cell], shows_type: bool) -> io::Result<()> {
    let mut line = String::new();
    for (at, value) in row.iter().enumerate() {
        line.extend((at > 0).then_some(','));
        let text = value.plain();
        match value {
            Cell::Plain(Value::String(_)) => push_csv_text(&mut line, &text, shows_type),
            Cell::Plain(Value::Array(_)) | Cell::Json(_) if text.contains([',', '"']) => {
                push_csv_text(&mut line, &text, false)
            }
            _ => line.push_str(&text),
        }
    }
    writeln!(out, "{line}")
}

fn aligned(out: &mut dyn Write, rows: &[Vec<Cell>]) -> io::Result<()> {
    let columns = 0..rows[0].len();
    let cell = |row: &Vec<Cell>, column: usize| escaped(&row[column].plain());
    let width = |column| rows.iter().map(|row| cell(row, column).width()).max().unwrap_or(0);
    let layout = columns.map(|column| {
        (width(column), rows.iter().any(|row| matches!(row[column], Cell::Plain(Value::Number(_)))))
    });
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
