//! The entry points: each opens a file and picks its reader.

use std::path::Path;

use airship_attrs::Column;
use airship_distance::Metric;

use crate::error::{Result, fault};
use crate::source::Source;
use crate::text::{self, Lines, libsvm, word2vec};
use crate::{Error, InputFormat, Matrix, ReadOptions, binary, json, table, typed};

const MAX_FILTER_MIB: usize = 16;
/// Bounds the memory that a file with no line ends can take.
const MAX_LINE_MIB: usize = 64;

/// The content of a vector file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dataset {
    /// The vectors.
    pub matrix: Matrix,
    /// The attributes that the same file held, each with a value for every vector.
    pub columns: Vec<Column>,
    /// What was detected or skipped, in words for the user.
    pub notes: Vec<String>,
    /// The metric that the file names, as those of ann-benchmarks do.
    pub metric: Option<Metric>,
}

impl Dataset {
    pub(crate) fn new(matrix: Matrix, columns: Vec<Column>, notes: Vec<String>) -> Self {
        Dataset { matrix, columns, notes, metric: None }
    }
}

/// The content of an attribute file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attributes {
    /// At least one column, all of one length.
    pub columns: Vec<Column>,
    /// What was detected or skipped, in words for the user.
    pub notes: Vec<String>,
}

/// One filter of a filter file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterLine {
    /// The line that it is on, counted from 1.
    pub line: u64,
    /// The filter, without the space around it.
    pub text: String,
}

/// Reads vectors, and any attributes beside them.
///
/// # Errors
///
/// If the file is unreadable, damaged, ambiguous, past a limit, or too empty to give a dimension.
pub fn read_vectors(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Dataset, Error> {
    with_source(path.as_ref(), |source| {
        use InputFormat::*;
        let named = options.input_format.or_else(|| source.binary_format());
        if let Some(format) = named.filter(|&format| typed::is_typed(format)) {
            return typed::vectors(source, format, options);
        }
        if let Some(format) = named.filter(|f| !matches!(f, Csv | JsonLines | Libsvm | Libsvm0)) {
            return binary::vectors(source, format, options.max_rows());
        }
        let mut lines = Lines::new(source, options.encoding, MAX_LINE_MIB)?;
        lines.look_ahead(options.skip_lines.unwrap_or(0))?;
        let mut dataset = match named.unwrap_or_else(|| text::format(&lines)) {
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

/// Reads attributes from a table, JSON or a file of arrays, or one column from .npy or IDX.
///
/// An IDX column is named `label`, and a .npy column after its file.
///
/// # Errors
///
/// If the file is unreadable, damaged, ambiguous, past a limit, or has no columns.
pub fn read_attributes(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Attributes, Error> {
    with_source(path.as_ref(), |source| {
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
            let table = match text::format(&lines) {
                InputFormat::JsonLines => json::attributes(&mut lines, options, &mut notes)?,
                _ => table::attributes(&mut lines, options, &mut notes)?,
            };
            notes.extend(lines.note());
            table
        };
        let columns = table.into_columns(options, &mut notes)?;
        if columns.is_empty() {
            let said: String = notes.iter().take(3).map(|note| format!("; {note}")).collect();
            return Err(fault!(Invalid, "the file holds no attributes{said}"));
        }
        Ok(Attributes { columns, notes })
    })
}

/// Reads one filter a line, skipping blank lines. Only the limit and the encoding apply.
///
/// # Errors
///
/// If the file is unreadable, its encoding is unclear, or a line is longer than 16 MiB.
pub fn read_filters(
    path: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Vec<FilterLine>, Error> {
    with_source(path.as_ref(), |source| {
        let mut lines = Lines::new(source, options.encoding, MAX_FILTER_MIB)?;
        let (mut filters, mut text) = (Vec::new(), String::new());
        while filters.len() < options.max_rows() && lines.next_filled(&mut text)? {
            filters.push(FilterLine { line: lines.number(), text: text.trim().to_owned() });
        }
        Ok(filters)
    })
}

/// Reads each query's true neighbours, nearest first, without negative padding.
///
/// The file is .ivecs, big-ann ground truth (.ibin, .bin or .gt), an integer .npy, or the array
/// `neighbors` of an HDF5, .npz or .safetensors file.
///
/// # Errors
///
/// If the file is unreadable, damaged or of another format.
pub fn read_truth(path: impl AsRef<Path>) -> Result<Vec<Vec<u32>>, Error> {
    with_source(path.as_ref(), |source| match source.binary_format() {
        Some(format @ (InputFormat::Hdf5 | InputFormat::Npz | InputFormat::Safetensors)) => {
            typed::truth(&source, format)
        }
        _ => binary::truth(source),
    })
}

fn with_source<T>(
    path: &Path,
    read: impl FnOnce(Source<'static>) -> Result<T>,
) -> Result<T, Error> {
    Source::open(path).and_then(read).map_err(|fault| fault.in_file(path))
}
