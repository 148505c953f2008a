//! Binary files, read as vectors, as one attribute column, or as ground truth.

mod array;
mod element;
mod headers;

use airship_attrs::ColumnType;

use crate::error::{Result, fault};
use crate::infer::{Cells, Table};
use crate::matrix::{MatrixBuilder, check_dim};
use crate::source::Source;
use crate::{Dataset, InputFormat, Place, ReadOptions};
use array::Array;
use element::{Element, Kind};

pub(crate) fn vectors(source: Source, format: InputFormat, limit: usize) -> Result<Dataset> {
    let mut notes = Vec::new();
    let array = open_vectors(source, format, &mut notes)?;
    let (element, dim) = (array.element, array.width);
    if element.kind == Kind::Text {
        return Err(fault!(Invalid, "the array holds text, and vectors need numbers"));
    }
    let mut matrix = MatrixBuilder::new(array.certain_values(limit));
    let mut floats = Vec::new();
    array.read(limit, |block| {
        if element == Element::U8 {
            return matrix.push_bytes(block);
        }
        element.to_floats(block, &mut floats).map_err(|value| {
            let row = Place::Row(((matrix.len() + floats.len()) / dim) as u64);
            fault!(Invalid, "{value:e} is too large for a 32-bit float; scale it down").at(row)
        })?;
        matrix.push(&floats)
    })?;
    Ok(Dataset { matrix: matrix.finish(dim)?, columns: Vec::new(), notes })
}

fn open_vectors(mut source: Source, format: InputFormat, notes: &mut Vec<String>) -> Result<Array> {
    use InputFormat::*;
    if source.head.is_empty() {
        return Err(fault!(Invalid, "the file holds no vectors"));
    }
    let element = match format {
        Bvecs | U8bin => Element::U8,
        I8bin => Element::I8,
        Ivecs => Element::I32,
        _ => Element::F32,
    };
    let layout = match format {
        Npy => headers::npy(&mut source)?,
        Idx => headers::idx(&mut source)?,
        Fbin | U8bin | I8bin => headers::big_ann(&mut source, element)?,
        _ => {
            let dim = check_dim(first_length(&source)?.into())?;
            return Array::prefixed(source, element, dim);
        }
    };
    let (rows, dim) = match layout.shape[..] {
        [_] if format == Idx => {
            return Err(fault!(Invalid, "the file holds IDX labels; the vectors are the images"));
        }
        [dim] => (1, dim),
        [rows, dim] => (rows, dim),
        [rows, ref item @ ..] if !layout.column_major => {
            notes.push(format!("each item of shape {item:?} is read as one vector"));
            (rows, item.iter().fold(1, |dim: u64, &size| dim.saturating_mul(size)))
        }
        ref shape => {
            return Err(fault!(Invalid, "the shape is {shape:?}; reshape it to (rows, dim)"));
        }
    };
    Array::new(source, &layout, (rows, check_dim(dim)?), 0)
}

/// The length that starts a .fvecs, .bvecs or .ivecs file.
fn first_length(source: &Source) -> Result<u32> {
    let bytes = source.head.first_chunk();
    let bytes = bytes.ok_or_else(|| fault!(Invalid, "the file is too short to hold a row"))?;
    Ok(u32::from_le_bytes(*bytes))
}

pub(crate) fn column(
    mut source: Source,
    format: InputFormat,
    options: &ReadOptions,
) -> Result<Table> {
    let (name, layout) = match format {
        InputFormat::Npy => (source.stem.clone(), headers::npy(&mut source)?),
        InputFormat::Idx => ("label".to_owned(), headers::idx(&mut source)?),
        _ => {
            return Err(fault!(Invalid, "attributes must be CSV, TSV, JSON Lines, .npy or IDX"));
        }
    };
    let ([rows] | [rows, 1]) = layout.shape[..] else {
        let shape = &layout.shape;
        return Err(fault!(Invalid, "the shape is {shape:?}, but a column has one value a row"));
    };
    let element = layout.element;
    let mut cells = Cells::new(name);
    cells.declared = match element.kind {
        Kind::Float => Some(ColumnType::Float),
        Kind::Boolean => Some(ColumnType::Boolean),
        Kind::Text => Some(ColumnType::Text),
        Kind::Signed | Kind::Unsigned => None,
    };
    Array::new(source, &layout, (rows, 1), 0)?.read(options.max_rows(), |block| {
        for bytes in block.chunks_exact(element.size) {
            let row = Place::Row(cells.len() as u64);
            let text = element.to_text(bytes);
            cells.push(Some(&text.ok_or_else(|| fault!(Invalid, "the text is damaged").at(row))?));
        }
        Ok(())
    })?;
    Ok(Table::binary(cells))
}

pub(crate) fn truth(source: Source) -> Result<Vec<Vec<u32>>> {
    let array = open_truth(source)?;
    let (element, k) = (array.element, array.width);
    let mut rows = Vec::new();
    array.read(usize::MAX, |block| {
        for row in block.chunks_exact(k * element.size) {
            let ids = row.chunks_exact(element.size).map(|bytes| element.integer(bytes));
            let ids: Result<_, _> = ids.filter(|&id| id >= 0).map(u32::try_from).collect();
            let place = Place::Row(rows.len() as u64);
            rows.push(ids.map_err(|_| fault!(Limit, "an id is 2^32 or more").at(place))?);
        }
        Ok(())
    })?;
    Ok(rows)
}

fn open_truth(mut source: Source) -> Result<Array> {
    let check_k = |k: u64| match i32::try_from(k) {
        Ok(k @ 1..) => Ok(k as usize),
        _ => Err(fault!(Invalid, "the file claims {k} neighbours a query; it is damaged")),
    };
    let (layout, distance_bytes) = match (source.binary_format(), source.extension.as_str()) {
        (Some(InputFormat::Npy), _) => (headers::npy(&mut source)?, 0),
        (Some(InputFormat::Ivecs), _) => {
            let k = check_k(first_length(&source)?.into())?;
            return Array::prefixed(source, Element::I32, k);
        }
        (_, "ibin" | "bin" | "gt") => (headers::big_ann(&mut source, Element::I32)?, 4),
        _ => return Err(fault!(Invalid, "ground truth must be .ivecs, .ibin, .bin, .gt or .npy")),
    };
    let (rows, k) = match (layout.element.kind, &layout.shape[..]) {
        (Kind::Signed | Kind::Unsigned, &[k]) => (1, k),
        (Kind::Signed | Kind::Unsigned, &[rows, k]) => (rows, k),
        _ => return Err(fault!(Invalid, "ground truth must be integers of shape (queries, k)")),
    };
    Array::new(source, &layout, (rows, check_k(k)?), distance_bytes)
}
