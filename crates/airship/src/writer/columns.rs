//! Fits the columns of new rows to an index's, or widens the index's where no value changes.

use std::iter::repeat_n;
use std::sync::Arc;

use airship_attrs::{Column, ColumnType, Misfit, Value};

use super::added::Added;
use crate::segment::Segment;
use crate::{Error, Index};

/// What taking some rows would make of the columns. Nothing has been changed yet.
pub(super) struct Fitted {
    /// The new rows' values, under the index's names and in its order.
    pub(super) columns: Vec<Column>,
    /// The index's segments, with any column widened.
    pub(super) segments: Vec<Arc<Segment>>,
    /// The widened columns of the rows that wait, each with its number.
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
    let (mut ordered, mut notes) = (vec![None; types.len()], Vec::new());
    for column in given {
        match table.find(column.name()) {
            Ok(number) => ordered[number] = Some(column),
            Err(unknown) if column.null_count() < rows => return Err(unknown.into()),
            Err(_) => notes.push(format!(
                "column {:?} is skipped: the index lacks it, and it holds only nulls",
                column.name()
            )),
        }
    }
    let segments = index.segments.clone();
    let mut fitted = Fitted { columns: Vec::new(), segments, waiting: Vec::new(), notes };
    for (given, (name, kind)) in ordered.into_iter().zip(types) {
        let column = match given {
            Some(given) => fitted.take(index, added, given.renamed(name), kind)?,
            None => {
                let note = format!("the new rows have no column {name:?}, so it is null in them");
                fitted.notes.extend((rows > 0).then_some(note));
                Column::from_values(name, kind, repeat_n(Value::Null, rows))
            }
        };
        fitted.columns.push(column);
    }
    Ok(fitted)
}

impl Fitted {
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
            true => kind == ColumnType::Integer && given.has_long_integers(),
            false => kind.wider(found) == Some(found),
        };
        let should_widen = (converted.is_err() || is_untyped) && (may_widen || is_blank && !is_id);
        let name = given.name();
        if should_widen && self.widen(index, added, found)? {
            self.notes.push(format!("column {name:?} was {kind}, and is {found} from now on"));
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
        let stored = self.segments.iter().map(|segment| convert(segment.column(number)));
        let (Some(waiting), Some(stored)) = (waiting, stored.collect::<Option<Vec<_>>>()) else {
            return Ok(false);
        };
        for (segment, column) in self.segments.iter_mut().zip(stored) {
            *segment = Arc::new(segment.with_column(number, column, index.simd)?);
        }
        self.waiting.push((number, waiting));
        Ok(true)
    }
}
