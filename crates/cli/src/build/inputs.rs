//! The files of vectors and attributes that `build` and `add` take.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use airship::{Column, ColumnType, Metric, Spool, Spooled};
use airship_attrs::same_name;
use airship_formats::parts::{
    Notes, Part, Sink, concatenate, read_attribute_parts, read_vector_parts,
};
use airship_formats::{Dataset, ReadOptions};
use anyhow::{Result, bail};
use clap::Args;

use super::join::{find, join};
use crate::reading::Reading;
use crate::terminal::{Phases, tell};

#[derive(Args)]
pub(crate) struct Inputs {
    /// Parquet, Arrow, HDF5, .npy, .npz, .safetensors, .fvecs, big-ann, IDX, LIBSVM, CSV or JSON. Several files, or a folder, are parts
    #[arg(required = true)]
    vectors: Vec<PathBuf>,
    /// Attributes, joined by id or else a row for each vector. May be repeated, for more columns or more parts
    #[arg(long, value_name = "FILE")]
    attrs: Vec<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// Set one of these flags for one file only, as in `--for a.csv skip-lines=1`. May be repeated
    #[arg(long = "for", num_args = 2, value_names = ["FILE", "FLAG=VALUE"])]
    settings: Vec<String>,
    /// The dimension of a LIBSVM file, if more than its largest index, or of vectors end to end in JSON
    #[arg(long, value_name = "N")]
    dim: Option<usize>,
}

/// What is known of the rows before they are read.
#[derive(Default)]
pub(crate) struct Expected<'a> {
    /// The column that names the rows.
    pub(crate) id: Option<&'a str>,
    pub(crate) dim: Option<usize>,
    /// The columns of the index that the rows are for, and whether each type is settled.
    pub(crate) columns: Option<&'a [(&'a str, ColumnType, bool)]>,
    /// The folder of a temporary file for the vectors, if they are not to be held in memory.
    pub(crate) spool_in: Option<&'a Path>,
    pub(crate) metric: Option<Metric>,
}

/// Vectors with a value of each column, and the spool that has their values if the matrix does not.
type Rows = (Dataset, Option<Spooled>);

impl Inputs {
    pub(crate) fn paths(&self) -> Vec<&Path> {
        self.vectors.iter().chain(&self.attrs).map(PathBuf::as_path).collect()
    }

    /// The vector files, for a message.
    pub(crate) fn source(&self) -> String {
        named(self.vectors.iter().map(PathBuf::as_path))
    }

    /// Reads every file, and tells the notes.
    pub(crate) fn read(&self, expected: &Expected) -> Result<Rows> {
        for file in self.settings.iter().step_by(2) {
            if !self.paths().iter().any(|path| is_same(file, path)) {
                bail!("--for names {file:?}, which is not among the files to read");
            }
        }
        let mut notes = Notes::default();
        let rows = self.read_noting(expected, &mut notes);
        tell_all(&mut notes);
        rows
    }

    fn read_noting(&self, expected: &Expected, notes: &mut Notes) -> Result<Rows> {
        let spool = expected.spool_in.map(Spool::new).transpose()?.map(Mutex::new).map(Arc::new);
        let sink = spool.clone().map(|spool| sink(spool, expected.metric));
        let mut parts = self.list(&self.vectors, expected, None, notes)?;
        let bar = Phases::new("reading", 0);
        let mut rows = read_vector_parts(&mut parts, self.reading.limit(), sink, notes)?;
        drop(bar);
        if let Some(dim) = expected.dim.filter(|&dim| dim != rows.matrix.dim()) {
            let (source, found) = (self.source(), rows.matrix.dim());
            bail!("the vectors in {source} have {found} dimensions but the index has {dim}");
        }
        let mut others = self.list(&self.attrs, expected, Some(rows.matrix.rows()), notes)?;
        read_attribute_parts(&mut others, notes)?;

        // A folder's name gives a column only if no file, and no earlier folder, has one so named.
        let in_files = parts.iter().chain(&others).flat_map(Part::columns);
        let mut taken: Vec<String> = in_files.map(|column| column.name().to_owned()).collect();
        rows.columns = concatenate(parts, &taken, notes)?;
        let spooled = spool.map(|spool| locked(&spool).finish()).transpose()?;
        // Two columns of this name are meant to be joined, even if it is not to be reported.
        let key = &expected.id.or(rows.id_column.as_deref()).unwrap_or("id").to_owned();
        for parts in tables(others, key) {
            taken.extend(rows.columns.iter().map(|column| column.name().to_owned()));
            let columns = self.align(parts, &rows, key, &taken, notes)?;
            rows.columns.extend(columns);
        }
        for path in self.paths() {
            self.reading_for(path)?.check_types(rows.columns.iter().map(Column::name))?;
        }
        Ok((rows, spooled))
    }

    /// `rows` is the number of vectors, for files that describe them.
    fn list(
        &self,
        paths: &[PathBuf],
        expected: &Expected,
        rows: Option<usize>,
        notes: &mut Notes,
    ) -> Result<Vec<Part>> {
        let mut named = Vec::new();
        for path in paths {
            named.push((path.as_path(), self.options(path, expected)?.expected_rows(rows)));
        }
        Ok(Part::list(&named, notes)?)
    }

    /// A table's columns in the order of the vectors: by `key` if both have it, or else as they are.
    fn align(
        &self,
        mut parts: Vec<Part>,
        rows: &Dataset,
        key: &str,
        taken: &[String],
        notes: &mut Notes,
    ) -> Result<Vec<Column>> {
        let (table, limit) = (named(parts.iter().map(Part::path)), self.reading.limit());
        let has = |name: &str| parts[0].column(name).is_some();
        if let Some(ids) = find(&rows.columns, key).filter(|_| has(key)) {
            // The limit counts vectors, and their ids may be anywhere in the table.
            parts.iter_mut().try_for_each(|part| part.read_past(limit, notes))?;
            let columns = concatenate(parts, taken, notes)?;
            tell_all(notes);
            return join(ids, &columns, &table);
        }
        let (source, vectors) = (self.source(), rows.matrix.rows());
        if let Some(name) = rows.columns.iter().map(Column::name).find(|&name| has(name)) {
            bail!(
                "{table} has a column {name:?}, as an earlier file does; give --id {name:?} to join them by it, or else rename one"
            );
        }
        let found = parts.iter().map(Part::rows).sum::<usize>().min(limit);
        if found != vectors {
            bail!(
                "{table} has {found} rows but {source} has {vectors} vectors; give one row of attributes for each vector"
            );
        }
        let mut columns = concatenate(parts, taken, notes)?;
        columns.iter_mut().for_each(|column| column.truncate(limit));
        Ok(columns)
    }

    fn options(&self, path: &Path, expected: &Expected) -> Result<ReadOptions> {
        let options = self.reading_for(path)?.row_options().dim(self.dim.or(expected.dim));
        let options = expected.columns.into_iter().fold(options, ReadOptions::for_index);
        Ok(expected.id.into_iter().fold(options, ReadOptions::id_column))
    }

    /// The reading flags, with each `--for` that names this file.
    fn reading_for(&self, path: &Path) -> Result<Reading> {
        let mut pairs = self.settings.chunks(2).filter(|pair| is_same(&pair[0], path));
        pairs.try_fold(self.reading.clone(), |reading, pair| reading.with(&pair[1]))
    }
}

/// Files that share a column other than `key` are the parts of one table.
fn tables(files: Vec<Part>, key: &str) -> Vec<Vec<Part>> {
    let continues = |first: &Part, next: &Part| {
        let are_single = first.columns().len() == 1 && next.columns().len() == 1;
        let mut names = next.columns().iter().map(Column::name);
        names.any(|name| first.column(name).is_some() && (are_single || !same_name(name, key)))
    };
    let mut tables: Vec<Vec<Part>> = Vec::new();
    for file in files {
        match tables.iter_mut().find(|parts| continues(&parts[0], &file)) {
            Some(parts) => parts.push(file),
            None => tables.push(vec![file]),
        }
    }
    tables
}

fn sink(spool: Arc<Mutex<Spool>>, metric: Option<Metric>) -> Sink {
    let are_bits = metric == Some(Metric::Hamming);
    Sink::new(move |values| {
        let values = if are_bits { unsigned(values).into() } else { Cow::from(values) };
        locked(&spool).push(&values).map_err(|error| error.to_string())
    })
}

fn locked(spool: &Mutex<Spool>) -> MutexGuard<'_, Spool> {
    spool.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A spool holds floats, and packed bits may be negative only as bytes.
fn unsigned(bytes: &[f32]) -> Vec<f32> {
    bytes.iter().map(|&it| if (-128.0..0.0).contains(&it) { it + 256.0 } else { it }).collect()
}

fn tell_all(notes: &mut Notes) {
    notes.lines().iter().for_each(|line| tell(&format!("note: {line}")));
}

fn is_same(file: &str, path: &Path) -> bool {
    // Opening a pipe to compare it could block.
    let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
    real(file.as_ref()) == real(path)
}

fn named<'a>(mut paths: impl Iterator<Item = &'a Path>) -> String {
    let first = paths.next().unwrap_or("".as_ref());
    match paths.count() {
        0 => format!("{first:?}"),
        more => format!("{first:?} (in {} parts)", more + 1),
    }
}
