//! The files of vectors and attributes that `build` and `add` take.

use std::path::{Path, PathBuf};

use airship::{Column, ColumnType, Metric};
use airship_formats::{Matrix, ReadOptions, read_vectors};
use anyhow::{Context, Result, bail};
use clap::Args;

use super::join::join;
use super::parts::{Part, concatenate, find, same_name};
use crate::input::notes;
use crate::reading::Reading;

#[derive(Args)]
pub(crate) struct Inputs {
    /// Parquet, Arrow, HDF5, .npy, .npz, .safetensors, .fvecs, big-ann, IDX, LIBSVM, CSV or JSON. Several files are parts, read in order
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
    /// The dimension of a LIBSVM file, if more than its largest index
    #[arg(long, value_name = "N")]
    dim: Option<usize>,
}

/// What is known of the rows before they are read.
#[derive(Default)]
pub(crate) struct Expected<'a> {
    /// The column that names the rows.
    pub(crate) id: Option<&'a str>,
    pub(crate) dim: Option<usize>,
    /// Columns of these names are read as these types, unless `--type` gives another.
    pub(crate) types: &'a [(String, ColumnType)],
}

/// Vectors, and columns that have a value for each.
pub(crate) struct Rows {
    pub(crate) matrix: Matrix,
    pub(crate) columns: Vec<Column>,
    /// The metric that the first file names.
    pub(crate) metric: Option<Metric>,
}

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
        let mut rows = self.read_vectors(expected)?;
        // Two columns of this name are meant to be joined, even if it is not to be reported.
        let key = expected.id.unwrap_or("id");
        for parts in self.read_tables(expected, key, rows.matrix.rows())? {
            let columns = self.align(parts, &rows, expected, key)?;
            rows.columns.extend(columns);
        }
        self.check_types(&rows.columns)?;
        Ok(rows)
    }

    fn read_vectors(&self, expected: &Expected) -> Result<Rows> {
        let (mut whole, mut metric, mut parts) = (None::<Matrix>, None, Vec::new());
        for path in &self.vectors {
            let room = self.reading.limit().saturating_sub(whole.as_ref().map_or(0, Matrix::rows));
            if room == 0 && whole.is_some() {
                break;
            }
            let options = self.options(path, expected, room)?;
            let read = read_vectors(path, &options)?;
            notes(path, &read.notes);
            let (rows, found) = (read.matrix.rows(), read.matrix.dim());
            if let Some(dim) = expected.dim.filter(|&dim| dim != found) {
                bail!("the vectors in {path:?} have {found} dimensions but the index has {dim}");
            }
            metric = metric.or(read.metric);
            parts.push(Part::beside_vectors(path, options, rows, read.columns, read.notes));
            whole = Some(match whole {
                None => read.matrix,
                Some(earlier) => earlier
                    .append(&read.matrix)
                    .with_context(|| format!("{path:?} cannot follow {:?}", self.vectors[0]))?,
            });
        }
        let matrix = whole.context("name a file of vectors")?;
        Ok(Rows { matrix, columns: concatenate(parts)?, metric })
    }

    /// The files of `--attrs`. Those that share columns are the parts of one table.
    fn read_tables(&self, expected: &Expected, key: &str, rows: usize) -> Result<Vec<Vec<Part>>> {
        let mut tables: Vec<Vec<Part>> = Vec::new();
        for path in &self.attrs {
            let options = self.options(path, expected, self.reading.limit())?;
            let part = Part::read(path, options.expected_rows(rows))?;
            match tables.iter_mut().find(|parts| parts[0].is_continued_by(&part, key)) {
                Some(parts) => parts.push(part),
                None => tables.push(vec![part]),
            }
        }
        Ok(tables)
    }

    /// A table's columns in the order of the vectors: by `key` if both have it, or else as they are.
    fn align(
        &self,
        mut parts: Vec<Part>,
        rows: &Rows,
        expected: &Expected,
        key: &str,
    ) -> Result<Vec<Column>> {
        let (table, limit) = (named(parts.iter().map(Part::path)), self.reading.limit());
        if let Some(ids) = find(&rows.columns, key).filter(|_| parts[0].has(key)) {
            // The limit counts vectors, and their ids may be anywhere in the table.
            for part in parts.iter_mut().filter(|part| part.rows() == limit) {
                part.read_again(self.options(part.path(), expected, usize::MAX)?)?;
            }
            return join(ids, &concatenate(parts)?, &table);
        }
        let (source, vectors) = (self.source(), rows.matrix.rows());
        if let Some(name) = rows.columns.iter().map(Column::name).find(|&name| parts[0].has(name)) {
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
        let mut columns = concatenate(parts)?;
        columns.iter_mut().for_each(|column| column.truncate(limit));
        Ok(columns)
    }

    fn check_types(&self, columns: &[Column]) -> Result<()> {
        for path in self.paths() {
            for (name, _) in self.with_settings(path, self.reading.clone())?.types {
                if !columns.iter().any(|column| same_name(column.name(), &name)) {
                    let known: Vec<&str> = columns.iter().map(Column::name).collect();
                    bail!(
                        "--type names {name:?}, which is not a column; the columns are {known:?}"
                    );
                }
            }
        }
        Ok(())
    }

    fn options(&self, path: &Path, expected: &Expected, limit: usize) -> Result<ReadOptions> {
        let mut reading = self.with_settings(path, self.reading.limited(limit))?;
        reading.types.splice(0..0, expected.types.iter().cloned());
        let options = reading.row_options().dim(self.dim.or(expected.dim));
        Ok(expected.id.into_iter().fold(options, ReadOptions::id_column))
    }

    /// Applies each `--for` that names this file.
    fn with_settings(&self, path: &Path, reading: Reading) -> Result<Reading> {
        let mut pairs = self.settings.chunks(2).filter(|pair| is_same(&pair[0], path));
        pairs.try_fold(reading, |reading, pair| reading.with(&pair[1]))
    }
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
