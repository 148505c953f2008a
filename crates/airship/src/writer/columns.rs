//! Fits the columns of new rows to an index's, or gives the index more or wider ones.

use std::iter::repeat_n;
use std::sync::Arc;

use airship_attrs::{Column, ColumnType, Misfit, Value, is_slip};

use super::added::Added;
use crate::segment::Segment;
use crate::{Error, Index};

/// What taking some rows would make of the columns. Nothing has been changed yet.
pub(super) struct Fitted {
    /// Those that were given, under the index's names and in its order.
    pub(super) columns: Vec<Option<Column>>,
    /// The index's segments, with any column widened or added.
    pub(super) segments: Vec<Arc<Segment>>,
    /// Those columns of the rows that wait, each with its number.
    pub(super) waiting: Vec<(usize, Vec<Column>)>,
    pub(super) notes: Vec<String>,
}

pub(super) fn fit(
    index: &Index,
    added: &Added,
    given: Vec<Column>,
    rows: usize,
) -> Result<Fitted, Error> {
    airship_attrs::validate(&given, rows)?;
    let (table, types) = (index.segments[0].views().table, index.column_types());
    let (mut ordered, mut new, mut notes) = (vec![None; types.len()], Vec::new(), Vec::new());
    for column in given {
        let name = column.name();
        match table.find(name) {
            Ok(number) => {
                let known = types[number].0;
                let note =
                    || format!("column {name:?} is taken as {known:?}, since names ignore case");
                notes.extend((name != known).then(note));
                ordered[number] = Some(column);
            }
            // The first rows bring all their columns, as they would to a build.
            Err(_) if column.null_count() < rows || (rows > 0 && is_new(index, added)) => {
                let slips = types.iter().filter(|(known, _)| is_slip(name, known));
                notes.extend(slips.map(|(known, _)| {
                    format!("column {name:?} is new, beside {known:?}; was that one meant?")
                }));
                new.push(column);
            }
            Err(_) => notes.push(format!(
                "column {name:?} is skipped: the index lacks it, and it holds only nulls"
            )),
        }
    }
    let segments = index.segments.clone();
    let mut fitted = Fitted { columns: Vec::new(), segments, waiting: Vec::new(), notes };
    for (given, (name, kind)) in ordered.into_iter().zip(types) {
        let column = given.map(|given| fitted.take(index, added, given.renamed(name), kind));
        fitted.columns.push(column.transpose()?);
    }
    if !new.is_empty() {
        fitted.append(index, added, new)?;
    }
    Ok(fitted)
}

/// Whether it has never had a row.
fn is_new(index: &Index, added: &Added) -> bool {
    index.rows() + added.rows() == 0
}

fn nulls(name: &str, kind: ColumnType, rows: usize) -> Column {
    Column::from_values(name, kind, repeat_n(Value::Null, rows))
}

impl Fitted {
    /// Takes the columns for so many new rows, with nulls for those that were not given.
    pub(super) fn fill(&mut self, index: &Index, rows: usize) -> Vec<Column> {
        let types = index.column_types();
        let filled = self.columns.drain(..).enumerate().map(|(number, given)| {
            given.unwrap_or_else(|| {
                let (name, kind) = types[number];
                // Rows may well lack a column that others lack too.
                let note = format!("the new rows have no column {name:?}, so it is null in them");
                self.notes.extend((rows > 0 && !index.has_nulls(number)).then_some(note));
                nulls(name, kind, rows)
            })
        });
        filled.collect()
    }

    /// Adds columns that are null in all earlier rows.
    fn append(&mut self, index: &Index, added: &Added, new: Vec<Column>) -> Result<(), Error> {
        for segment in &mut self.segments {
            let mut columns = segment.columns()?;
            columns.extend(new.iter().map(|it| nulls(it.name(), it.kind(), segment.rows())));
            *segment = Arc::new(segment.with_columns(&columns, index.simd)?);
        }
        for column in new {
            let waiting = added.sizes().map(|rows| nulls(column.name(), column.kind(), rows));
            self.waiting.push((self.columns.len(), waiting.collect()));
            self.columns.push(Some(column));
        }
        Ok(())
    }

    /// The next column, which the index has as `kind`.
    fn take(
        &mut self,
        index: &Index,
        added: &Added,
        given: Column,
        kind: ColumnType,
    ) -> Result<Column, Error> {
        let (number, found) = (self.columns.len(), given.kind());
        if found == kind {
            return Ok(given);
        }
        let is_blank = !index.has_values(number) && !added.has_values(number);
        // Text is only what a column is called until its first value.
        let is_text = matches!(kind, ColumnType::Text | ColumnType::TextList);
        let is_untyped = is_blank && is_text && given.distinct_count() > 0;
        let converted = given.clone().converted(kind);
        let is_id = index.id_number() == Some(number);
        let may_widen = match is_id {
            true if is_new(index, added) => found == ColumnType::Integer,
            true => kind == ColumnType::Integer && given.has_long_integers(),
            false => kind.wider(found) == Some(found),
        };
        let should_widen = (converted.is_err() || is_untyped) && (may_widen || is_blank && !is_id);
        let name = given.name();
        if should_widen && self.widen(index, added, found)? {
            let note = format!("column {name:?} was {kind}, and is {found} from now on");
            self.notes.extend((!is_new(index, added)).then_some(note));
            return Ok(given);
        }
        let (column, note) = converted.map_err(|Misfit { row, value }| Error::ColumnType {
            column: name.to_owned(),
            expected: kind,
            found,
            row,
            value,
        })?;
        self.notes.extend(note);
        Ok(column)
    }

    /// Makes the next column a `kind` in all earlier rows, unless that would change a value.
    fn widen(&mut self, index: &Index, added: &Added, kind: ColumnType) -> Result<bool, Error> {
        let number = self.columns.len();
        let convert = |column: Column| Some(column.converted(kind).ok()?.0);
        let waiting: Option<Vec<_>> = added.column(number).cloned().map(convert).collect();
        let Some(waiting) = waiting else { return Ok(false) };
        let mut segments = Vec::new();
        for segment in &self.segments {
            let mut columns = segment.columns()?;
            let Some(column) = convert(columns.remove(number)) else { return Ok(false) };
            columns.insert(number, column);
            segments.push(Arc::new(segment.with_columns(&columns, index.simd)?));
        }
        self.segments = segments;
        self.waiting.push((number, waiting));
        Ok(true)
    }
}
