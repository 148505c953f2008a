//! Setting attributes of rows that are there.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use airship_attrs::{Column, Value};

use super::Writer;
use super::columns;
use crate::{Error, Index};

impl Writer {
    /// Sets attributes by id. `columns` has the id column and those to set, which may be new or
    /// hold nulls. The rows keep their other values, their vectors and their numbers. Returns how
    /// many they are. An id that no row has is an error.
    ///
    /// A null for a nested field, such as `sale`, clears the columns under it, such as
    /// `sale.percent`, but for those that are given too. If `sale` is itself a column that has ever had
    /// a value, the null sets that column alone. Nor does a null in a column `price` clear `price.1`,
    /// which is pandas' name for a second `price`. Types are fitted as [`add`](Self::add) does.
    pub fn update(&mut self, columns: impl IntoIterator<Item = Column>) -> Result<usize, Error> {
        self.draft.id_number().ok_or(Error::NoIdColumn)?;
        self.settle()?;
        let mut columns = Vec::from_iter(columns);
        let rows = rows_named(&self.draft, &columns)?;
        if rows.is_empty() {
            return Ok(0);
        }
        let skipped = skip_row_numbers(&self.draft, &mut columns, &rows);
        let has_null = |field: &&Column| (0..field.len()).any(|record| sets_null(field, record));
        let with_nulls = Vec::from_iter(columns.iter().filter(has_null).cloned());
        let mut fitted = columns::fit(&self.draft, &self.added, columns, rows.len())?;
        let index = fitted.reshape(&self.draft)?;
        let (cleared_by, kept) = cleared_by(&index, &with_nulls);
        let update = Update { cleared_by, given: fitted.columns };
        let count;
        (self.draft, count) = update.apply(&index, &rows, self.is_deferring())?;
        self.changed += count;
        self.notes.extend(skipped.into_iter().chain(fitted.notes).chain(kept));
        Ok(count)
    }
}

/// The row of each id among `columns`. An id may repeat only in records that set different columns.
fn rows_named(index: &Index, columns: &[Column]) -> Result<Vec<u32>, Error> {
    let (name, kind) = index.id_info().map(|it| (it.name, it.kind)).ok_or(Error::NoIdColumn)?;
    let ids = airship_attrs::find_column(columns, name);
    let ids = &columns[ids.map_err(|_| Error::NoIds { column: name.to_owned() })?];
    airship_attrs::validate(columns, ids.len())?;
    let (ids, _) = ids.clone().converted(kind).map_err(|misfit| Error::IdType {
        id: ids.get(misfit.row).to_string(),
        column: name.to_owned(),
        kind,
    })?;
    let omitted = |at| Vec::from_iter(columns.iter().map(|column| column.omits(at)));
    airship_attrs::check_ids(&ids, omitted)?;
    let row_of = |id| index.row_of(id).ok_or_else(|| Error::NoSuchId { id: format!("{id}") });
    (0..ids.len()).map(|at| row_of(ids.get(at))).collect()
}

/// Drops a new column `row` that only repeats the numbers of `rows`, as an export has, with a note.
fn skip_row_numbers(index: &Index, columns: &mut Vec<Column>, rows: &[u32]) -> Option<String> {
    let is_numbers = |column: &Column| {
        column.name() == "row"
            && index.column_numbers().get("row").is_none()
            && rows.iter().zip(0..).all(|(&row, at)| column.get(at) == Value::Integer(row.into()))
    };
    columns.remove(columns.iter().position(is_numbers)?);
    Some("column \"row\" is skipped: it holds the rows' numbers".to_owned())
}

/// For each column of `index`, the `given` fields whose nulls clear it. Also returns a note for each
/// null that leaves a dotted column alone. The schema decides, and never the rows' current values.
fn cleared_by<'a>(index: &Index, given: &'a [Column]) -> (Vec<Vec<&'a Column>>, Vec<String>) {
    let (numbers, types) = (index.column_numbers(), index.column_types());
    let (mut cleared_by, mut notes) = (vec![Vec::new(); types.len()], Vec::new());
    for field in given {
        let (name, own) = (field.name(), numbers.get(field.name()));
        // A column that has only held nulls may stand for a nested field that was null in some rows.
        let is_typed = own.is_some_and(|&own| index.is_typed(own) || field.distinct_count() > 0);
        let mut kept = None;
        for &number in numbers.nested_in(name) {
            let inner = types[number].0;
            // pandas names a second column `price` as `price.1`.
            let is_copy = own.is_some()
                && inner.rsplit_once('.').is_some_and(|(stem, suffix)| {
                    numbers.get(stem) == own && suffix.parse::<u32>().is_ok()
                });
            if !is_typed && !is_copy {
                cleared_by[number].push(field);
            } else if !(is_typed && is_copy) {
                kept.get_or_insert(inner);
            }
        }
        notes.extend(kept.map(|inner| {
            format!("{name:?} is a column of its own, so its nulls do not clear {inner:?}")
        }));
    }
    (cleared_by, notes)
}

/// Whether a record gives `field` as null, rather than leaving it out.
fn sets_null(field: &Column, record: usize) -> bool {
    !field.omits(record) && field.get(record) == Value::Null
}

impl Index {
    /// The same rows, after merging each update overlay that grew large while maintenance was deferred.
    pub(super) fn with_overlays_merged(self) -> Result<Self, Error> {
        let mut segments = self.segments.clone();
        let mut is_changed = false;
        for segment in &mut segments {
            if let Some(merged) = segment.merged_if_due(self.simd)? {
                (*segment, is_changed) = (Arc::new(merged), true);
            }
        }
        Ok(if is_changed { self.with_segments(segments) } else { self })
    }
}

/// What some records set. Both fields have an entry for each column of the index.
struct Update<'a> {
    given: Vec<Option<Column>>,
    cleared_by: Vec<Vec<&'a Column>>,
}

impl Update<'_> {
    /// `rows` has the row of each record. Returns the new index, and how many rows are set.
    fn apply(
        &self,
        index: &Index,
        rows: &[u32],
        is_deferred: bool,
    ) -> Result<(Index, usize), Error> {
        let mut by_segment = BTreeMap::<usize, HashMap<u32, Vec<usize>>>::new();
        for (record, &row) in rows.iter().enumerate() {
            let found = index.find(row)?;
            by_segment.entry(found.segment).or_default().entry(found.at).or_default().push(record);
        }
        let mut segments = index.segments.clone();
        for (&segment, records) in &by_segment {
            let last_value = |number: usize, slot: u32| {
                records.get(&slot)?.iter().rev().find_map(|&record| self.value(number, record))
            };
            let slots = Vec::from_iter(records.keys().copied());
            let updated =
                index.segments[segment].updated(&slots, &last_value, is_deferred, index.simd)?;
            segments[segment] = Arc::new(updated);
        }
        Ok((index.with_segments(segments), by_segment.values().map(HashMap::len).sum()))
    }

    /// What a record sets a column to, if anything.
    fn value(&self, number: usize, record: usize) -> Option<Value<'_>> {
        let is_null = |field: &&Column| sets_null(field, record);
        match self.given[number].as_ref().filter(|column| !column.omits(record)) {
            Some(column) => Some(column.get(record)),
            None => self.cleared_by[number].iter().any(is_null).then_some(Value::Null),
        }
    }
}
