//! Point lookups: a row's vector and attributes by its row id, and the index's schema.

use airship_attrs::{Column, ColumnInfo, ColumnType, NameMap, Value};
use airship_search::internal::{RowId, Slot};

use crate::layout::Views;
use crate::{Error, Index};

/// The location of a live row.
pub(crate) struct Found<'a> {
    pub(crate) slot: Slot,
    /// The position of its segment, and that segment's arrays.
    pub(crate) segment: usize,
    pub(crate) views: &'a Views<'a>,
    /// Its position in those arrays: the slot, less the segment's first.
    pub(crate) at: u32,
}

impl Found<'_> {
    pub(crate) fn read_vector(&self, out: &mut [f32]) {
        self.views.vectors.fetch(&[self.at]);
        self.views.vectors.read(self.at as usize, out);
    }
}

impl Index {
    /// The attribute columns. Once rows have been added, updated or deleted, counting their values reads
    /// them all; [`column_types`](Self::column_types) never does.
    pub fn columns(&self) -> Vec<ColumnInfo<'_>> {
        let mut columns: Vec<_> = self.segments[0].views().table.columns().collect();
        if matches!(&self.segments[..], [only] if only.live_rows() == only.rows() && !only.has_overlay())
        {
            return columns;
        }
        for (number, info) in columns.iter_mut().enumerate() {
            let values = self.segments.iter().flat_map(|segment| {
                let live = (0..segment.rows() as u32).filter(|&at| segment.is_live(at));
                live.map(move |at| segment.views().table.value(number, at))
            });
            let column = Column::from_values(info.name, info.kind, values);
            (info.null_count, info.distinct_count) = (column.null_count(), column.distinct_count());
        }
        columns
    }

    /// The name and type of each attribute column.
    pub fn column_types(&self) -> Vec<(&str, ColumnType)> {
        self.segments[0].views().table.columns().map(|column| (column.name, column.kind)).collect()
    }

    /// The number of each column, by its name.
    pub(crate) fn column_numbers(&self) -> NameMap<usize> {
        self.segments[0].views().table.columns().map(|column| column.name).zip(0..).collect()
    }

    /// Whether a column's type is settled: it has held a non-null value, or was given its type.
    pub(crate) fn is_typed(&self, column: usize) -> bool {
        self.segments.iter().any(|segment| segment.views().table.is_typed(column))
    }

    /// Whether a column is null in some stored row, which may be a deleted one.
    pub(crate) fn has_nulls(&self, column: usize) -> bool {
        let mut infos = self.segments.iter().filter_map(|it| it.views().table.column(column));
        infos.any(|info| info.null_count > 0)
    }

    /// The name of the id column, if the build named one.
    pub fn id_column(&self) -> Option<&str> {
        self.id_info().map(|column| column.name)
    }

    pub(crate) fn id_info(&self) -> Option<ColumnInfo<'_>> {
        self.segments[0].views().table.column(self.id_number()?)
    }

    /// Whether the ids are text, of which some spell whole numbers.
    pub(crate) fn has_numeral_ids(&self) -> bool {
        let has = |number| self.segments.iter().any(|it| it.views().table.has_a_numeral(number));
        self.id_number().is_some_and(has)
    }

    /// The number of the id column, if there is one.
    pub(crate) fn id_number(&self) -> Option<usize> {
        (self.meta().id_column as usize).checked_sub(1)
    }

    /// Whether there is such a row, and it is not deleted.
    pub fn contains(&self, row: u32) -> bool {
        self.find(row).is_ok()
    }

    /// A row's id, if there is an id column and such a row.
    pub fn id(&self, row: u32) -> Option<Value<'_>> {
        let found = self.find(row).ok()?;
        Some(found.views.table.value(self.id_number()?, found.at))
    }

    /// The row that has an id, which is an `i64` or a `&str`. Among text ids, an integer names the one
    /// that spells it.
    pub fn row_of<'a>(&self, id: impl Into<Value<'a>>) -> Option<u32> {
        let (id, column) = (id.into(), self.id_number()?);
        self.segments.iter().find_map(|segment| {
            let at = segment.views().table.position_of(column, id)?;
            segment.views().rows.row_ids.get(at as usize).copied().filter(|_| segment.is_live(at))
        })
    }

    /// One attribute of a row. The column's name ignores case.
    pub fn value(&self, row: u32, column: &str) -> Result<Value<'_>, Error> {
        let found = self.find(row);
        // A wrong name is reported first, as it is wrong for every row.
        let table =
            found.as_ref().map_or_else(|_| self.segments[0].views().table, |it| it.views.table);
        let value = table.value_of(column, found.as_ref().map_or(0, |it| it.at))?;
        found.map(|_| value)
    }

    /// A row's vector, as floats.
    pub fn vector(&self, row: u32) -> Result<Vec<f32>, Error> {
        self.vectors(&[row])
    }

    pub(crate) fn find(&self, row: u32) -> Result<Found<'_>, Error> {
        if row as usize >= self.rows() {
            return Err(Error::NoSuchRow { row, rows: self.rows() });
        }
        let map = self.row_map();
        let found = map.slot(RowId(row)).map(|slot| {
            let (segment, rows) = map.segment_of(slot);
            Found { slot, segment, views: self.segments[segment].views(), at: slot.0 - rows.first }
        });
        found.filter(|it| self.segments[it.segment].is_live(it.at)).ok_or(Error::Deleted { row })
    }

    /// The row at each *slot*, which is a position in the index's stored order. Another build has
    /// another order, and so has the index after a commit; saving and opening keep it. It may still
    /// hold deleted rows.
    pub fn order(&self) -> &[u32] {
        if let [only] = &self.segments[..] {
            return only.views().rows.row_ids;
        }
        let orders = self.segments.iter().flat_map(|segment| segment.views().rows.row_ids);
        self.order.get_or_init(|| orders.copied().collect())
    }

    /// Takes a value for each row, and lays them out by slot for a closure
    /// [`InOrder`](crate::InOrder).
    pub fn arrange<T: Clone>(&self, by_row: &[T]) -> Result<Vec<T>, Error> {
        let (values, rows) = (by_row.len(), self.rows());
        if values != rows {
            return Err(Error::ValueCount { values, rows });
        }
        let value = |&row: &u32| by_row.get(row as usize).cloned();
        let by_slot: Option<Vec<T>> = self.order().iter().map(value).collect();
        by_slot.ok_or_else(|| self.damaged("section order names a row past the end"))
    }
}
