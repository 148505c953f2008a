//! Puts the columns of several files end to end.

use std::path::{Path, PathBuf};

use airship::{Column, ColumnType, Value};
use airship_formats::{ReadOptions, read_attributes, read_vectors};
use anyhow::{Context, Result, bail};

use crate::input::notes;

/// The columns of one file, and what it takes to read them again.
pub(super) struct Part {
    path: PathBuf,
    options: ReadOptions,
    has_vectors: bool,
    rows: usize,
    columns: Vec<Column>,
    told: Vec<String>,
}

impl Part {
    pub(super) fn beside_vectors(
        path: &Path,
        options: ReadOptions,
        rows: usize,
        columns: Vec<Column>,
        told: Vec<String>,
    ) -> Self {
        Part { path: path.to_owned(), options, has_vectors: true, rows, columns, told }
    }

    pub(super) fn read(path: &Path, options: ReadOptions) -> Result<Self> {
        let read = read_attributes(path, &options)?;
        notes(path, &read.notes);
        let (rows, columns, told) = (read.columns[0].len(), read.columns, read.notes);
        Ok(Part { path: path.to_owned(), options, has_vectors: false, rows, columns, told })
    }

    pub(super) fn read_again(&mut self, options: ReadOptions) -> Result<()> {
        let path = &self.path;
        if !path.is_file() {
            bail!("{path:?} has to be read twice, which a pipe cannot be; save it as a file");
        }
        let (columns, mut said) = if self.has_vectors {
            read_vectors(path, &options).map(|read| (read.columns, read.notes))?
        } else {
            read_attributes(path, &options).map(|read| (read.columns, read.notes))?
        };
        said.retain(|note| !self.told.contains(note));
        notes(path, &said);
        self.rows = columns.first().map_or(self.rows, Column::len);
        (self.options, self.columns) = (options, columns);
        Ok(())
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn has(&self, name: &str) -> bool {
        find(&self.columns, name).is_some()
    }

    /// Whether `next` has more rows of this table, and not other columns with the same `key`.
    pub(super) fn is_continued_by(&self, next: &Part, key: &str) -> bool {
        let are_single = self.columns.len() == 1 && next.columns.len() == 1;
        let mut names = next.columns.iter().map(Column::name);
        names.any(|name| self.has(name) && (are_single || !same_name(name, key)))
    }

    /// Gives the columns these types. Only the file still has the text that a type may have lost.
    fn conform(&mut self, types: &[(String, ColumnType)]) -> Result<()> {
        let (mut options, mut said, mut differs) = (self.options.clone(), Vec::new(), false);
        for (name, kind) in types {
            match find(&self.columns, name) {
                None => said.push(format!("column `{name}` is only in other parts, and null here")),
                Some(column) if column.kind() != *kind && column.null_count() < column.len() => {
                    said.push(format!("column `{name}` is read as {kind}, to suit other parts"));
                    (options, differs) = (options.column_type(name, *kind), true);
                }
                Some(_) => {}
            }
        }
        notes(&self.path, &said);
        if differs {
            self.read_again(options).context("the parts differ in a column's type")?;
        }
        Ok(())
    }
}

pub(super) fn concatenate(mut parts: Vec<Part>) -> Result<Vec<Column>> {
    if let [only] = &mut parts[..] {
        return Ok(std::mem::take(&mut only.columns));
    }
    let mut types: Vec<(String, ColumnType)> = Vec::new();
    for column in parts.iter().flat_map(|part| &part.columns) {
        if !types.iter().any(|(name, _)| same_name(name, column.name())) {
            let all = parts.iter().filter_map(|part| find(&part.columns, column.name()));
            let kinds = all.filter(|column| column.distinct_count() > 0).map(Column::kind);
            types.push((column.name().to_owned(), kinds.reduce(wider).unwrap_or(column.kind())));
        }
    }
    parts.iter_mut().try_for_each(|part| part.conform(&types))?;
    let whole = |(name, kind): &(String, ColumnType)| {
        let values = parts.iter().flat_map(|part| {
            let column = find(&part.columns, name);
            (0..part.rows).map(move |row| column.map_or(Value::Null, |column| column.get(row)))
        });
        Column::from_values(name, *kind, values)
    };
    Ok(types.iter().map(whole).collect())
}

/// The type that holds the values of both.
fn wider(a: ColumnType, b: ColumnType) -> ColumnType {
    use ColumnType::*;
    match (a, b) {
        _ if a == b => a,
        (Integer | Float, Integer | Float) => Float,
        (Date | Timestamp, Date | Timestamp) => Timestamp,
        (IntegerList | TextList, IntegerList | TextList) => TextList,
        _ => Text,
    }
}

pub(super) fn find<'a>(columns: &'a [Column], name: &str) -> Option<&'a Column> {
    columns.iter().find(|column| same_name(column.name(), name))
}

pub(super) fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
