//! Setting attributes of rows that are there.

use std::collections::BTreeMap;
use std::sync::Arc;

use airship_attrs::Column;

use super::Writer;
use super::columns::{self, Fitted};
use crate::{Error, Index};

impl Writer {
    /// Sets attributes by id. `columns` has the id column and those to set, which may be new or
    /// hold nulls. The rows keep their other values, their vectors and their numbers. Returns how
    /// many they are. An id that no row has is an error.
    ///
    /// Types are fitted as [`add`](Self::add) does.
    pub fn update(&mut self, columns: impl IntoIterator<Item = Column>) -> Result<usize, Error> {
        self.update_each(vec![columns.into_iter().collect()])
    }

    /// Makes several updates, all or none. For the Python package; not a stable interface.
    #[doc(hidden)]
    pub fn update_each(&mut self, updates: Vec<Vec<Column>>) -> Result<usize, Error> {
        self.draft.id_number().ok_or(Error::NoIdColumn)?;
        self.settle()?;
        let (mut index, mut notes, mut count) = (self.draft.clone(), Vec::new(), 0);
        for columns in updates {
            let rows = rows_named(&index, &columns)?;
            if !rows.is_empty() {
                let mut fitted = columns::fit(&index, &self.added, columns, rows.len())?;
                notes.append(&mut fitted.notes);
                index = updated(&index, &rows, fitted)?;
                count += rows.len();
            }
        }
        self.draft = index;
        self.changed += count;
        notes.into_iter().for_each(|note| self.note(note));
        Ok(count)
    }
}

/// The row of each id among `columns`.
fn rows_named(index: &Index, columns: &[Column]) -> Result<Vec<u32>, Error> {
    let (name, kind) = index.column_types()[index.id_number().ok_or(Error::NoIdColumn)?];
    let ids = airship_attrs::find_column(columns, name);
    let ids = &columns[ids.map_err(|_| Error::NoIds { column: name.to_owned() })?];
    airship_attrs::validate(columns, ids.len())?;
    let (ids, _) = ids.clone().converted(kind).map_err(|misfit| Error::IdType {
        id: ids.get(misfit.row).to_string(),
        column: name.to_owned(),
        kind,
    })?;
    airship_attrs::check_unique_id(&ids)?;
    let row_of = |id| index.row_of(id).ok_or_else(|| Error::NoSuchId { id: format!("{id}") });
    (0..ids.len()).map(|at| row_of(ids.get(at))).collect()
}

fn updated(index: &Index, rows: &[u32], fitted: Fitted) -> Result<Index, Error> {
    let mut places = vec![BTreeMap::new(); index.segments.len()];
    for (at, &row) in rows.iter().enumerate() {
        let found = index.find(row)?;
        places[found.segment].insert(found.place, at);
    }
    let mut segments = fitted.segments;
    for (segment, places) in segments.iter_mut().zip(&places).filter(|it| !it.1.is_empty()) {
        *segment = Arc::new(segment.updated(places, &fitted.columns, index.simd)?);
    }
    Ok(index.with_segments(segments))
}
