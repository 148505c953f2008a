//! Binary files, read as vectors, as one attribute column, or as ground truth.

mod array;
mod element;
pub(crate) mod headers;

use airship_attrs::ColumnType;

pub(crate) use element::{Element, Kind};
pub(crate) use headers::Layout;

use crate::error::{Fault, Result, fault};
use crate::infer::{Cells, Table};
use crate::matrix::{MatrixBuilder, check_dim};
use crate::source::Source;
use crate::{Dataset, InputFormat, Matrix, Place, ReadOptions};
use array::Array;

pub(crate) fn vectors(
    mut source: Source,
    format: InputFormat,
    options: &ReadOptions,
) -> Result<Dataset> {
    use InputFormat::*;
    let element = match format {
        Bvecs | U8bin => Element::U8,
        I8bin => Element::I8,
        Ivecs => Element::I32,
        _ => Element::F32,
    };
    let mut notes = Vec::new();
    let layout = match format {
        Npy => headers::npy(&mut source)?,
        Idx => headers::idx(&mut source)?,
        Fbin | U8bin | I8bin => headers::big_ann(&mut source, element)?,
        _ => {
            let dim = check_dim(first_length(&source)?.into())?;
            let matrix = read_matrix(Array::prefixed(source, element, dim)?, options)?;
            return Ok(Dataset::new(matrix, Vec::new(), notes));
        }
    };
    if format == Idx && layout.shape.len() == 1 {
        return Err(fault!(Invalid, "the file holds IDX labels; the vectors are the images"));
    }
    Ok(Dataset::new(matrix(source, &layout, options, &mut notes)?, Vec::new(), notes))
}

/// The values that follow a header, as vectors.
pub(crate) fn matrix(
    source: Source,
    layout: &Layout,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Matrix> {
    if matches!(layout.element.kind, Kind::Text | Kind::Utf8) {
        return Err(fault!(Invalid, "the array holds text, and vectors need numbers"));
    }
    let (rows, dim) = match layout.shape[..] {
        [] => return Err(fault!(Invalid, "the shape is []; reshape it to (rows, dim)")),
        [0] => return Err(Fault::empty("vectors")),
        [dim] => (1, dim),
        [rows, dim] => (rows, dim),
        [rows, ref item @ ..] => {
            notes.push(format!("each item of shape {item:?} is read as one vector"));
            (rows, item.iter().fold(1, |dim: u64, &size| dim.saturating_mul(size)))
        }
    };
    read_matrix(Array::new(source, layout, (rows, check_dim(dim)?), 0)?, options)
}

fn read_matrix(array: Array, options: &ReadOptions) -> Result<Matrix> {
    let (element, dim) = (array.element, array.width);
    let (mut matrix, limit) = (MatrixBuilder::new(options), options.max_rows());
    matrix.expect(array.certain_values(limit));
    let mut floats = Vec::new();
    array.read(limit, |block| {
        if element == Element::U8 {
            return matrix.push_bytes(block);
        }
        element
            .to_floats(block, &mut floats)
            .map_err(|fault| fault.at(Place::Row(((matrix.len() + floats.len()) / dim) as u64)))?;
        matrix.push(&floats)
    })?;
    matrix.finish(dim)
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
        _ => return Err(fault!(Invalid, "this format holds only vectors; give a table or .npy")),
    };
    Ok(Table::typed(vec![cells(name, source, &layout, options.max_rows())?]))
}

/// The values that follow a header, as a column.
pub(crate) fn cells(name: String, source: Source, layout: &Layout, limit: usize) -> Result<Cells> {
    let ([rows] | [rows, 1]) = layout.shape[..] else {
        let shape = &layout.shape;
        return Err(fault!(Invalid, "the shape is {shape:?}, but a column has one value a row"));
    };
    let element = layout.element;
    let mut cells = Cells::new(name);
    cells.declared = match element.kind {
        Kind::Float | Kind::Brain => Some(ColumnType::Float),
        Kind::Boolean => Some(ColumnType::Boolean),
        Kind::Text | Kind::Utf8 => Some(ColumnType::Text),
        // These may be too long for an integer column, and so have to choose the type.
        Kind::Unsigned if element.size == 8 => None,
        Kind::Signed | Kind::Unsigned => Some(ColumnType::Integer),
    };
    Array::new(source, layout, (rows, 1), 0)?.read(limit, |block| {
        for bytes in block.chunks_exact(element.size) {
            let row = Place::Row(cells.len() as u64);
            let text = element.to_text(bytes);
            let text = text.ok_or_else(|| fault!(Invalid, "the text is not Unicode").at(row))?;
            cells.try_push(Some(&text))?;
        }
        Ok(())
    })?;
    Ok(cells)
}

pub(crate) fn truth(mut source: Source) -> Result<Vec<Vec<u32>>> {
    let (layout, distance_bytes) = match (source.binary_format(), source.extension.as_str()) {
        (Some(InputFormat::Npy), _) => (headers::npy(&mut source)?, 0),
        (Some(InputFormat::Ivecs), _) => {
            let k = check_k(first_length(&source)?.into())?;
            return read_ids(Array::prefixed(source, Element::I32, k)?);
        }
        (_, "ibin" | "bin" | "gt") => (headers::big_ann(&mut source, Element::I32)?, 4),
        _ => {
            let formats = ".ivecs, .ibin, .bin, .gt, .npy, .npz, .safetensors or HDF5";
            return Err(fault!(Invalid, "ground truth must be {formats}"));
        }
    };
    neighbours(source, &layout, distance_bytes)
}

/// The values that follow a header, as ground truth. Distances may follow them.
pub(crate) fn neighbours(
    source: Source,
    layout: &Layout,
    distance_bytes: u64,
) -> Result<Vec<Vec<u32>>> {
    let (rows, k) = match (layout.element.kind, &layout.shape[..]) {
        (Kind::Signed | Kind::Unsigned, &[k]) => (1, k),
        (Kind::Signed | Kind::Unsigned, &[rows, k]) => (rows, k),
        _ => return Err(fault!(Invalid, "ground truth must be integers of shape (queries, k)")),
    };
    read_ids(Array::new(source, layout, (rows, check_k(k)?), distance_bytes)?)
}

fn check_k(k: u64) -> Result<usize> {
    match i32::try_from(k) {
        Ok(k @ 1..) => Ok(k as usize),
        _ => Err(fault!(Invalid, "the file claims {k} neighbours a query; it is damaged")),
    }
}

fn read_ids(array: Array) -> Result<Vec<Vec<u32>>> {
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
