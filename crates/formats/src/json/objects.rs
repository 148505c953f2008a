//! Gathers objects into columns, and flattens those that are nested.

use std::collections::{HashMap, HashSet};

use airship_attrs::folded;

use super::document::Row;
use super::parse::{Field, MAX_DEPTH, fields, is_object, unquoted};
use crate::ReadOptions;
use crate::error::{Quoted, Result, fault};
use crate::infer::{Cells, Table, is_missing};

/// Every row pays for every key, so keys that never repeat would take quadratic memory.
const MAX_KEYS: usize = 1024;

/// Columns in the order in which their keys first appear.
#[derive(Default)]
pub(super) struct Objects {
    table: Table,
    seen: Vec<Seen>,
    positions: HashMap<String, usize>,
}

/// The kinds of value that a column has held, not counting null.
#[derive(Clone, Default)]
struct Seen {
    /// Whether it is a JSON column, whose values stay as they are written.
    is_json: bool,
    objects: bool,
    /// Numbers, booleans and lists.
    bare: bool,
    /// Strings such as `"N/A"` and `"NaN"`, which may stand among numbers.
    marks: bool,
    strings: bool,
}

impl Objects {
    pub(super) fn rows(&self) -> usize {
        self.table.rows()
    }

    /// Adds a row that has the fields `own`, with those that its document gives it.
    pub(super) fn push_row<'a>(
        &mut self,
        line: u64,
        mut own: Vec<Field<'a>>,
        row: &Row<'a>,
        options: &ReadOptions,
    ) -> Result<()> {
        let (count, known) = (own.len(), self.table.columns.len());
        for (name, raw) in row.beside.iter().chain(&row.shared) {
            let is_taken = own[..count].iter().any(|field| field.0 == *name);
            own.push((if is_taken { format!("document.{name}") } else { name.clone() }, raw));
        }
        self.push(line, &own, options)?;
        for (name, _) in &own[own.len() - row.shared.len()..] {
            let at = self.positions[name];
            self.table.columns[at].is_extra |= at >= known;
        }
        Ok(())
    }

    fn push(&mut self, line: u64, fields: &[Field], options: &ReadOptions) -> Result<()> {
        let row = self.rows();
        for &(ref key, raw) in fields {
            let at = match self.positions.get(key) {
                Some(&at) => at,
                None => self.add_column(key, options)?,
            };
            let (cells, seen) = (&mut self.table.columns[at], &mut self.seen[at]);
            if cells.len() > row {
                return Err(fault!(Invalid, "the key {} appears twice", Quoted(key)));
            }
            let text = if seen.is_json { raw.into() } else { unquoted(raw)? };
            match raw {
                "null" => {}
                _ if seen.is_json => seen.strings = true,
                "NaN" => cells.nan_rows.push(row),
                _ if is_object(raw) => seen.objects = true,
                _ if !raw.starts_with('"') => seen.bare = true,
                _ if is_mark(&text) => seen.marks = true,
                _ => seen.strings = true,
            }
            cells.push((raw != "null").then_some(&text));
        }
        self.table.end_row(line);
        Ok(())
    }

    fn add_column(&mut self, key: &str, options: &ReadOptions) -> Result<usize> {
        let at = self.table.columns.len();
        if at == MAX_KEYS {
            return Err(fault!(Limit, "the objects are past the limit of 1,024 different keys"));
        }
        let mut cells = Cells::new(key.trim().to_owned());
        (0..self.rows()).for_each(|_| cells.omit());
        self.table.columns.push(cells);
        self.seen.push(Seen { is_json: options.is_json(key.trim()), ..Seen::default() });
        self.positions.insert(key.to_owned(), at);
        Ok(at)
    }

    pub(super) fn finish(mut self, options: &ReadOptions, notes: &mut Vec<String>) -> Table {
        // A name keeps its outer spaces if the index has it so.
        for (key, &at) in self.positions.iter().filter(|(key, _)| options.is_known(key)) {
            self.table.columns[at].name.clone_from(key);
        }
        let mut names = self.names();
        self.table.columns = self.flatten(0, &mut names, options, notes);
        self.table
    }

    fn names(&self) -> HashSet<String> {
        self.table.columns.iter().map(|cells| folded(&cells.name).collect()).collect()
    }

    /// Takes the columns, with those of objects replaced by their fields. `names` are in use.
    fn flatten(
        &mut self,
        depth: usize,
        names: &mut HashSet<String>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Vec<Cells> {
        let mut columns = Vec::new();
        for (mut cells, seen) in self.table.columns.drain(..).zip(&self.seen) {
            let name = Quoted(&cells.name);
            // Objects that are all empty are not worth keeping as text.
            let is_blank = || {
                options.known(&cells.name).is_none_or(|known| !known.is_typed)
                    && options.type_of(&cells.name).is_none()
                    && cells.iter().flatten().all(|raw| fields(raw).is_ok_and(|it| it.is_empty()))
            };
            if seen.objects && (!is_kept_whole(&cells.name, options) || is_blank()) {
                let is_pure = !(seen.bare || seen.marks || seen.strings) && depth < MAX_DEPTH;
                if let Some(mut inner) = is_pure.then(|| nested(&cells, names, options)).flatten() {
                    if options.is_update {
                        let is_null =
                            cells.iter().zip(cells.omitted()).map(|it| it == (None, false));
                        let is_null = Vec::from_iter(is_null);
                        let nulls = || Cells::of_nulls(cells.name.clone(), is_null.iter().copied());
                        columns.extend(is_null.contains(&true).then(nulls));
                    } else if inner.table.columns.is_empty() {
                        // Objects that are all empty say as little as null does.
                        inner.add_column(&cells.name, options).expect("it is the first");
                    }
                    columns.extend(inner.flatten(depth + 1, names, options, notes));
                    continue;
                }
                notes.push(format!("column {name} is text: its objects do not make a table; --type COLUMN=json takes any"));
            } else if seen.strings && seen.bare && options.type_of(&cells.name).is_none() {
                notes.push(format!("column {name} is text, since some of its values are strings"));
            }
            cells.has_strings = seen.strings || seen.objects || (seen.marks && !seen.bare);
            columns.push(cells);
        }
        columns
    }
}

/// Whether the user, or the index that the rows are for, wants a column's objects as text.
fn is_kept_whole(name: &str, options: &ReadOptions) -> bool {
    options.type_of(name).is_some()
        || (options.is_known(name) && options.known.nested_in(name).next().is_none())
}

fn is_mark(text: &str) -> bool {
    let text = text.trim();
    is_missing(text) || (text.parse::<f64>().is_ok() && !text.contains(char::is_numeric))
}

/// The fields of a column of objects, unless there are too many, or a name is taken.
fn nested(cells: &Cells, names: &mut HashSet<String>, options: &ReadOptions) -> Option<Objects> {
    let mut inner = Objects::default();
    for cell in cells.iter() {
        let mut fields = cell.filter(|raw| is_object(raw)).map_or(Ok(Vec::new()), fields).ok()?;
        fields.iter_mut().for_each(|(key, _)| *key = format!("{}.{key}", cells.name));
        inner.push(0, &fields, options).ok()?;
    }
    let new = inner.names();
    let fits = new.len() == inner.table.columns.len() && names.len() + new.len() <= MAX_KEYS;
    (fits && new.is_disjoint(names)).then(|| {
        names.extend(new);
        inner
    })
}
