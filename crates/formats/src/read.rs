//! The entry points.

use std::path::Path;

use crate::error::Result;
use crate::file::{self, with_source};
use crate::parts::{Notes, Part, concatenate, read_attribute_parts, read_vector_parts};
use crate::text::Lines;
use crate::{Attributes, Dataset, Error, FilterLine, InputFormat, ReadOptions, binary, typed};

const MAX_FILTER_MIB: usize = 16;

/// Reads vectors, and any attributes beside them, from a file or a folder of parts.
///
/// # Errors
///
/// If the file is unreadable, damaged, ambiguous, past a limit, or too empty to give a dimension.
pub fn read_vectors(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Dataset, Error> {
    let (path, mut notes) = (path.as_ref(), Notes::default());
    if !path.is_dir() {
        return file::vectors(path, options);
    }
    let mut parts = Part::list(&[(path, options.clone())], &mut notes)?;
    let read = read_vector_parts(&mut parts, options.max_rows(), None, &mut notes)?;
    let columns = concatenate(parts, &[], &mut notes)?;
    Ok(Dataset { columns, notes: notes.lines(), ..read })
}

/// Reads attributes from a table, JSON or a file of arrays, or one column from .npy or IDX.
///
/// An IDX column is named `label`, and a .npy column after its file. A folder is read as parts.
///
/// # Errors
///
/// If the file is unreadable, damaged, ambiguous, past a limit, or has no columns.
pub fn read_attributes(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Attributes, Error> {
    let (path, mut notes) = (path.as_ref(), Notes::default());
    if !path.is_dir() {
        return file::attributes(path, options);
    }
    let mut parts = Part::list(&[(path, options.clone())], &mut notes)?;
    read_attribute_parts(&mut parts, &mut notes)?;
    let mut columns = concatenate(parts, &[], &mut notes)?;
    columns.iter_mut().for_each(|column| column.truncate(options.max_rows()));
    Ok(Attributes { columns, notes: notes.lines() })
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
    lines_of(path.as_ref(), options, false)
}

/// Like [`read_filters`], but a blank line counts too, as in a file with a list for each query.
///
/// # Errors
///
/// As for [`read_filters`].
pub fn read_lines(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Vec<FilterLine>, Error> {
    lines_of(path.as_ref(), options, true)
}

fn lines_of(
    path: &Path,
    options: &ReadOptions,
    keeps_blanks: bool,
) -> Result<Vec<FilterLine>, Error> {
    with_source(path, |source| {
        let mut lines = Lines::new(source, options.encoding, MAX_FILTER_MIB)?;
        let (mut kept, mut text) = (Vec::new(), String::new());
        while kept.len() < options.max_rows() && lines.next(&mut text)? {
            if keeps_blanks || !text.trim().is_empty() {
                kept.push(FilterLine { line: lines.number(), text: text.trim().to_owned() });
            }
        }
        Ok(kept)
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
