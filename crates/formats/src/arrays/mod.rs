//! Files that hold several named arrays: HDF5, .npz and .safetensors.

#[cfg(feature = "hdf5")]
mod hdf5;
#[cfg(feature = "npz")]
mod npz;
#[cfg(feature = "safetensors")]
mod safetensors;

use airship_distance::Metric;

#[cfg(feature = "hdf5")]
pub(crate) use self::hdf5::Hdf5;
#[cfg(feature = "npz")]
pub(crate) use self::npz::Npz;
#[cfg(feature = "safetensors")]
pub(crate) use self::safetensors::Safetensors;
use crate::binary::{self, Kind, Layout};
use crate::choose::{self, Fit};
use crate::error::{Fault, Quoted, Result, fault, listed};
use crate::infer::Table;
use crate::source::Source;
use crate::{Dataset, ReadOptions};

/// An open file of arrays.
pub(crate) trait Arrays {
    fn entries(&mut self) -> Result<Vec<Entry>>;

    /// An array's values, as a file of their own.
    fn open(&mut self, name: &str) -> Result<(Source<'_>, Layout)>;

    /// The distance that the file names, as ann-benchmarks does.
    fn distance(&self) -> Option<String> {
        None
    }
}

fn unread_type(name: &str) -> Fault {
    fault!(Invalid, "the type of {} is not read; save it as float32", Quoted(name))
}

pub(crate) struct Entry {
    name: String,
    /// Empty if the type is not read.
    shape: Vec<u64>,
    kind: Option<Kind>,
}

impl Entry {
    fn fit(&self) -> Fit {
        match self.kind.filter(|_| self.shape.len() > 1 && self.column_rows().is_none()) {
            Some(Kind::Float | Kind::Brain) => Fit::Yes,
            Some(Kind::Signed | Kind::Unsigned | Kind::Boolean) => Fit::Integers,
            _ => Fit::No,
        }
    }

    /// The number of rows, if this can be an attribute.
    fn column_rows(&self) -> Option<u64> {
        let ([rows] | [rows, 1]) = self.shape[..] else { return None };
        self.kind.map(|_| rows)
    }
}

pub(crate) fn vectors(file: &mut dyn Arrays, options: &ReadOptions) -> Result<Dataset> {
    let mut entries = file.entries()?;
    let is_benchmark = ["train", "test"].iter().all(|&n| entries.iter().any(|e| e.name == n));
    let usual = if options.queries { "test" } else { "train" };
    let fits: Vec<_> = entries.iter().map(|entry| (&*entry.name, entry.fit())).collect();
    let chosen = match options.vector_field {
        None if is_benchmark => entries.iter().position(|entry| entry.name == usual),
        _ => choose::vector(&fits, options)?.or((entries.len() == 1).then_some(0)),
    };
    let Some(chosen) = chosen else {
        let names = listed(fits.iter().map(|field| field.0));
        return Err(fault!(
            Invalid,
            "no matrix is among the arrays {names}; give --vector-field NAME"
        ));
    };
    let vectors = entries.remove(chosen);
    let mut notes = vec![format!("the vectors are {}", Quoted(&vectors.name))];
    let (source, layout) = file.open(&vectors.name)?;
    let matrix = binary::matrix(source, &layout, options, &mut notes)?;
    if is_benchmark {
        entries
            .retain(|entry| !["train", "test", "neighbors", "distances"].contains(&&*entry.name));
    }
    let rows = if layout.shape.len() > 1 { layout.shape[0] } else { 1 };
    let columns = table(file, &entries, Some(rows), options, &mut notes)?;
    let columns = columns.into_columns(options, &mut notes)?;
    let metric = file.distance().and_then(|name| metric(&name, &mut notes));
    Ok(Dataset { metric, ..Dataset::new(matrix, columns, notes) })
}

fn metric(name: &str, notes: &mut Vec<String>) -> Option<Metric> {
    let metric = match name {
        "euclidean" => Some(Metric::L2),
        "angular" => Some(Metric::Cosine),
        "dot" => Some(Metric::InnerProduct),
        _ => name.parse().ok(),
    };
    if metric.is_none() {
        notes.push(format!(
            "the file's metric, {}, is not one of l2, cosine, ip and hamming",
            Quoted(name)
        ));
    }
    metric
}

pub(crate) fn attributes(
    file: &mut dyn Arrays,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    let entries = file.entries()?;
    let lengths = || entries.iter().filter_map(Entry::column_rows);
    let expected = lengths().find(|&rows| Some(rows as usize) == options.expected_rows);
    table(file, &entries, expected.or(lengths().max()), options, notes)
}

/// The arrays that have one value for each of `rows` rows.
fn table(
    file: &mut dyn Arrays,
    entries: &[Entry],
    rows: Option<u64>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    let mut columns = Vec::new();
    for entry in entries {
        let (name, shape) = (Quoted(&entry.name), &entry.shape);
        if entry.kind.is_none() {
            notes.push(format!("array {name} is skipped: it holds neither numbers nor plain text"));
        } else if rows.is_none() || entry.column_rows() != rows {
            notes.push(format!(
                "array {name} is skipped: its shape {shape:?} is not one value a row"
            ));
        } else {
            let (source, layout) = file.open(&entry.name)?;
            columns.push(binary::cells(entry.name.clone(), source, &layout, options.max_rows())?);
        }
    }
    Ok(Table::typed(columns))
}

pub(crate) fn truth(file: &mut dyn Arrays) -> Result<Vec<Vec<u32>>> {
    let entries = file.entries()?;
    let named = entries.iter().find(|entry| ["neighbors", "neighbours"].contains(&&*entry.name));
    let Some(entry) = named.or(entries.first().filter(|_| entries.len() == 1)) else {
        let names = listed(entries.iter().map(|entry| &*entry.name));
        return Err(fault!(Invalid, "ground truth is an array `neighbors`, but there are {names}"));
    };
    let (source, layout) = file.open(&entry.name)?;
    binary::neighbours(source, &layout, 0)
}
