//! One file of a data set.

use std::path::{Path, PathBuf};

use airship_attrs::{Column, NameMap};

use super::notes::Notes;
use super::{Sink, folder};
use crate::error::fault;
use crate::natural::counts_down;
use crate::{Error, ReadOptions, file};

/// A file's columns, and what it takes to read them again.
#[derive(Debug, Default)]
pub struct Part {
    pub(super) path: PathBuf,
    pub(super) options: ReadOptions,
    /// The values that its folders' names give all of its rows.
    pub(super) partitions: Vec<(String, Option<String>)>,
    pub(super) has_vectors: bool,
    pub(super) rows: usize,
    pub(super) columns: Vec<Column>,
    /// The position of each of the columns.
    positions: NameMap<usize>,
}

impl Part {
    /// The files that some files and folders stand for, still unread.
    pub fn list(named: &[(&Path, ReadOptions)], notes: &mut Notes) -> Result<Vec<Self>, Error> {
        let mut parts = Vec::new();
        for &(name, ref options) in named {
            let (mut said, is_alone) = (Vec::new(), named.len() == 1 && !name.is_dir());
            let files = match name.is_dir() {
                true => folder::files(name, &mut said).map_err(|fault| fault.in_file(name))?,
                false => vec![name.to_owned()],
            };
            notes.add(name, said);
            for path in files {
                let mut partitions = folder::partitions(&path, name);
                // The folder of a single file may well be named after an experiment's settings.
                partitions.retain(|(column, _)| !is_alone || options.is_attribute(column));
                parts.push(Self { path, options: options.clone(), partitions, ..Self::default() });
            }
        }
        let text = |at: usize| named[at].0.to_string_lossy();
        if let Some(at) = (1..named.len()).find(|&at| counts_down(&text(at - 1), &text(at))) {
            let note = format!(
                "it is read before {:?}, in the order given, which is not that of their numbers; \
                 name their folder to have that order",
                named[at].0
            );
            notes.add(named[at - 1].0, [note]);
        }
        Ok(parts)
    }

    /// Reads the file's columns, for the first time or again.
    pub(super) fn read_columns(&mut self, notes: &mut Notes) -> Result<(), Error> {
        let Self { path, options, .. } = self;
        if !self.columns.is_empty() && !path.is_file() {
            let cause = "it has to be read twice, which a pipe cannot be; save it as a file";
            return Err(fault!(Invalid, "{cause}").in_file(path));
        }
        // A sink has had the vectors already.
        options.sink = options.sink.take().map(|_| Sink::new(|_| Ok(())));
        let (columns, said) = match self.has_vectors {
            true => file::vectors(path, options).map(|read| (read.columns, read.notes))?,
            false => file::attributes(path, options).map(|read| (read.columns, read.notes))?,
        };
        notes.add(path, said);
        self.rows = columns.first().map_or(self.rows, Column::len);
        self.set_columns(columns);
        Ok(())
    }

    pub(super) fn set_columns(&mut self, columns: Vec<Column>) {
        self.positions = columns.iter().map(Column::name).zip(0..).collect();
        self.columns = columns;
    }

    /// Reads what a limit of rows has left out.
    pub fn read_past(&mut self, limit: usize, notes: &mut Notes) -> Result<(), Error> {
        if self.rows < limit || self.options.limit != Some(limit) {
            return Ok(());
        }
        self.options.limit = None;
        self.read_columns(notes)
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The rows that were read.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The columns in the file itself.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The column of this name in the file itself.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.get(*self.positions.get(name)?)
    }
}
