//! Opens one file and picks its reader.

use std::path::Path;

use crate::error::{Fault, Result, fault};
use crate::source::Source;
use crate::text::{Lines, libsvm, word2vec};
use crate::{Attributes, Dataset, Error, InputFormat, ReadOptions, binary, json, table, typed};

/// Bounds the memory that a file with no line ends can take.
const MAX_LINE_MIB: usize = 64;

pub(crate) fn vectors(path: &Path, options: &ReadOptions) -> Result<Dataset, Error> {
    with_source(path, |source| {
        use InputFormat::*;
        if source.head.is_empty() {
            return Err(Fault::empty("rows, and so no vectors"));
        }
        let named = options.input_format.or_else(|| source.binary_format());
        if let Some(format) = named.filter(|&format| typed::is_typed(format)) {
            return typed::vectors(source, format, options);
        }
        if let Some(format) = named.filter(|f| !matches!(f, Csv | JsonLines | Libsvm | Libsvm0)) {
            return binary::vectors(source, format, options);
        }
        let mut lines = Lines::new(source, options.encoding, MAX_LINE_MIB)?;
        lines.look_ahead(options.skip_lines.unwrap_or(0))?;
        let mut dataset = match named.unwrap_or_else(|| text_format(&lines)) {
            JsonLines => json::vectors(&mut lines, options),
            Libsvm => libsvm::vectors(&mut lines, 1, options),
            Libsvm0 => libsvm::vectors(&mut lines, 0, options),
            _ => match word2vec::rows(&lines).filter(|_| options.skip_lines.is_none()) {
                Some(rows) => word2vec::vectors(&mut lines, rows, options),
                None => table::vectors(&mut lines, options),
            },
        }?;
        dataset.notes.extend(lines.note());
        Ok(dataset)
    })
}

pub(crate) fn attributes(path: &Path, options: &ReadOptions) -> Result<Attributes, Error> {
    with_source(path, |source| {
        if source.head.is_empty() {
            return Err(Fault::empty("rows"));
        }
        let mut notes = Vec::new();
        let table = if let Some(format) = source.binary_format() {
            if typed::is_typed(format) {
                typed::attributes(source, format, options, &mut notes)?
            } else {
                binary::column(source, format, options)?
            }
        } else {
            let mut lines = Lines::new(source, options.encoding, MAX_LINE_MIB)?;
            lines.look_ahead(options.skip_lines.unwrap_or(0))?;
            let table = match text_format(&lines) {
                InputFormat::JsonLines => json::attributes(&mut lines, options, &mut notes)?,
                _ => table::attributes(&mut lines, options, &mut notes)?,
            };
            notes.extend(lines.note());
            table
        };
        if table.columns.is_empty() && table.rows() == 0 && notes.is_empty() {
            return Err(Fault::empty("attributes"));
        }
        let columns = table.into_columns(options, &mut notes)?;
        if columns.is_empty() {
            let said: String = notes.iter().take(3).map(|note| format!("; {note}")).collect();
            return Err(fault!(Invalid, "the file holds no attributes{said}"));
        }
        Ok(Attributes { columns, notes })
    })
}

pub(crate) fn with_source<T>(
    path: &Path,
    read: impl FnOnce(Source<'static>) -> Result<T>,
) -> Result<T, Error> {
    Source::open(path).and_then(read).map_err(|fault| fault.in_file(path))
}

/// Tells the text formats apart by name, or else by the first lines.
fn text_format(lines: &Lines) -> InputFormat {
    let mut filled = lines.ahead().map(str::trim).filter(|line| !line.is_empty()).peekable();
    let first = filled.peek().copied().unwrap_or("");
    let is_json = first.starts_with(['{', '[']) && (first.len() == 1 || json::is_json(first));
    let starts_array = first.starts_with("[{")
        || first
            .strip_prefix("[[")
            .is_some_and(|rest| rest.starts_with(|c: char| c == '-' || c.is_ascii_digit()));
    match lines.extension() {
        "json" | "jsonl" | "ndjson" => InputFormat::JsonLines,
        "libsvm" | "svm" | "svmlight" => InputFormat::Libsvm,
        _ if is_json => InputFormat::JsonLines,
        "csv" | "tsv" => InputFormat::Csv,
        _ if starts_array => InputFormat::JsonLines,
        _ if filled.any(libsvm::has_pairs) => InputFormat::Libsvm,
        _ => InputFormat::Csv,
    }
}
