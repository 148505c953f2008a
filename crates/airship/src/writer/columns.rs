//! Schema evolution: converts the columns of new rows to the index's types, or widens the index's
//! columns, or adds new ones. `docs/changes.md` gives the rules under "Types".

use std::collections::BTreeMap;
use std::iter::repeat_n;
use std::sync::Arc;

use airship_attrs::{Column, ColumnType, Misfit, Value, is_slip, same_name};

use super::added::Added;
use crate::segment::Segment;
use crate::{Error, Index};

/// Comparing a name with every other is slow, so only this many new names are checked for typos.
const MOST_SPELL_CHECKED: usize = 32;

/// The planned changes to the columns for some new rows. Nothing is applied yet, so an error leaves
/// the writer as it was.
pub(super) struct Fitted {
    /// The given columns, under the index's names and in its order. `None` where one was not given.
    pub(super) columns: Vec<Option<Column>>,
    /// For each of the index's segments, the columns that are widened or new, by number.
    stored: Vec<BTreeMap<usize, Column>>,
    /// The number of each widened or new column, and its values in each uncommitted batch.
    pub(super) waiting: Vec<(usize, Vec<Column>)>,
    pub(super) notes: Vec<String>,
}

/// Matches the `given` columns, each of `rows` values, to the index's by name.
pub(super) fn fit(
    index: &Index,
    added: &Added,
    given: Vec<Column>,
    rows: usize,
) -> Result<Fitted, Error> {
    airship_attrs::validate(&given, rows)?;
    let (numbers, types) = (index.column_numbers(), index.column_types());
    let (mut ordered, mut new, mut notes) = (vec![None; types.len()], Vec::new(), Vec::new());
    for column in given {
        let name = column.name();
        match numbers.get(name) {
            Some(&number) => {
                let known = types[number].0;
                let note =
                    || format!("column {name:?} is taken as {known:?}, since names ignore case");
                notes.extend((name != known).then(note));
                ordered[number] = Some(column);
            }
            // The first rows bring all their columns, as they would to a build. A JSON column was asked for.
            None if column.null_count() < rows
                || (rows > 0 && (is_new(index, added) || column.kind() == ColumnType::Json)) =>
            {
                let checked = types.iter().take_while(|_| new.len() < MOST_SPELL_CHECKED);
                notes.extend(checked.filter(|(known, _)| is_slip(name, known)).map(
                    |(known, _)| {
                        format!("column {name:?} is new, beside {known:?}; was that one meant?")
                    },
                ));
                notes.extend(hidden_key(index, name).filter(|_| new.len() < MOST_SPELL_CHECKED));
                new.push(column);
            }
            // A null for a nested field stands for nulls in the columns under it.
            None if numbers.nested_in(name).next().is_some() => {}
            None => notes.push(format!(
                "column {name:?} is skipped: the index lacks it, and it holds only nulls"
            )),
        }
    }
    if !new.is_empty() {
        let all = types.iter().copied().chain(new.iter().map(|it| (it.name(), it.kind())));
        airship_attrs::validate(&Vec::from_iter(all.map(|(name, kind)| nulls(name, kind, 0))), 0)?;
    }
    let stored = vec![BTreeMap::new(); index.segments.len()];
    let mut fitted = Fitted { columns: Vec::new(), stored, waiting: Vec::new(), notes };
    for (given, (name, kind)) in ordered.into_iter().zip(types) {
        let column = given.map(|given| fitted.take(index, added, given.renamed(name), kind));
        fitted.columns.push(column.transpose()?);
    }
    new.into_iter().for_each(|column| fitted.append(index, added, column));
    Ok(fitted)
}

/// A note if filters have so far read the `name` of a new column as a key of the index's only JSON column.
fn hidden_key(index: &Index, name: &str) -> Option<String> {
    let types = index.column_types();
    let [(json, _)] = Vec::from_iter(types.iter().filter(|it| it.1 == ColumnType::Json))[..] else {
        return None;
    };
    let keys = index.json_keys(&format!("\"{}\"", json.replace('"', "\"\""))).ok()?;
    keys.iter().any(|(key, _)| same_name(key, name)).then(|| {
        format!("column {name:?} is new, and hides a key of {json:?}; a filter must now write that as {json}.{name}")
    })
}

/// Whether the index has never had a row, even an uncommitted one.
fn is_new(index: &Index, added: &Added) -> bool {
    index.rows() + added.rows() == 0
}

fn nulls(name: &str, kind: ColumnType, rows: usize) -> Column {
    Column::from_values(name, kind, repeat_n(Value::Null, rows))
}

impl Fitted {
    /// Takes the columns of the `rows` new rows, with nulls for those that were not given.
    pub(super) fn fill(&mut self, index: &Index, rows: usize) -> Vec<Column> {
        let types = index.column_types();
        let filled = self.columns.drain(..).enumerate().map(|(number, given)| {
            given.unwrap_or_else(|| {
                let (name, kind) = types[number];
                // A missing column deserves a note only if it had no nulls before.
                let note = format!("the new rows have no column {name:?}, so it is null in them");
                self.notes.extend((rows > 0 && !index.has_nulls(number)).then_some(note));
                nulls(name, kind, rows)
            })
        });
        filled.collect()
    }

    /// The index with its widened and new columns. Each segment's table is encoded once, however
    /// many columns change.
    pub(super) fn reshape(&mut self, index: &Index) -> Result<Index, Error> {
        if self.waiting.is_empty() {
            return Ok(index.clone());
        }
        let reshaped = |(segment, columns): (&Arc<Segment>, _)| {
            segment.with_columns(columns, index.simd).map(Arc::new)
        };
        let segments = index.segments.iter().zip(self.stored.drain(..)).map(reshaped);
        Ok(index.with_segments(segments.collect::<Result<_, _>>()?))
    }

    /// Adds a column that is null in all earlier rows.
    fn append(&mut self, index: &Index, added: &Added, column: Column) {
        let nulls = |rows| nulls(column.name(), column.kind(), rows);
        let stored = index.segments.iter().map(|segment| nulls(segment.rows())).collect();
        self.set_earlier(stored, added.sizes().map(nulls).collect());
        self.columns.push(Some(column));
    }

    /// Records the next column's values for each segment, and for each uncommitted batch.
    fn set_earlier(&mut self, stored: Vec<Column>, waiting: Vec<Column>) {
        let number = self.columns.len();
        self.stored.iter_mut().zip(stored).for_each(|(all, it)| _ = all.insert(number, it));
        self.waiting.push((number, waiting));
    }

    /// Fits `given` to the next column, whose type is `kind`, by converting the one or widening the
    /// other.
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
        let is_blank = !index.is_typed(number) && !added.is_typed(number);
        // Text is the placeholder type of a column that has held only nulls.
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
        if should_widen && self.widen(index, added, found).is_some() {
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

    /// Converts the next column to `kind` in all earlier rows. `None` if that would change a value.
    fn widen(&mut self, index: &Index, added: &Added, kind: ColumnType) -> Option<()> {
        let number = self.columns.len();
        let convert = |column: Column| Some(column.converted(kind).ok()?.0);
        let waiting = added.column(number).cloned().map(convert).collect::<Option<_>>()?;
        let stored = index.segments.iter().map(|segment| convert(segment.column(number)));
        self.set_earlier(stored.collect::<Option<_>>()?, waiting);
        Some(())
    }
}
