//! Bulk reads without a vector search: the rows that match a filter, and their attributes and
//! vectors.

use std::collections::BTreeSet;

use airship_attrs::{Column, ColumnType};

use crate::{Error, Filter, Index};

impl Index {
    /// How many rows `filter` accepts.
    pub fn count(&self, filter: impl Filter) -> Result<usize, Error> {
        Ok(self.prepare(filter)?.count())
    }

    /// The rows that `filter` accepts, ascending.
    pub fn matching(&self, filter: impl Filter) -> Result<Vec<u32>, Error> {
        let mut rows = Vec::from_iter(self.prepare(filter)?.rows());
        rows.sort_unstable();
        Ok(rows)
    }

    /// Every attribute of `rows`, in the form that a build or a [`Writer`](crate::Writer) takes.
    ///
    /// ```
    /// # use airship::{Column, Index, Value};
    /// let names = Column::texts("name", ["five", "one"]);
    /// let index = Index::builder(&[5u8, 1], 1).column(names).build()?;
    /// let rows: Vec<u32> = index.search(&[0u8], "TRUE", 2)?.iter().map(|hit| hit.row).collect();
    /// assert_eq!(index.records(&rows)?[0].get(0), Value::Text("one"));
    /// # Ok::<(), airship::Error>(())
    /// ```
    pub fn records(&self, rows: &[u32]) -> Result<Vec<Column>, Error> {
        self.select(rows, self.column_types().into_iter().map(|(name, _)| name))
    }

    /// The keys of the objects in a JSON column, or at a `path` in one, which is written as in a filter. Each comes once
    /// for each type that it has: `"number"`, `"string"`, `"boolean"`, `"array"` or `"object"`.
    ///
    /// Those of deleted or updated rows may be among them until the index is compacted.
    pub fn json_keys(&self, path: &str) -> Result<BTreeSet<(&str, &'static str)>, Error> {
        let mut keys = BTreeSet::new();
        for segment in self.segments.iter() {
            keys.append(&mut segment.views().table.json_keys(path)?);
        }
        Ok(keys)
    }

    /// The vectors of `rows`, end to end.
    pub fn vectors(&self, rows: &[u32]) -> Result<Vec<f32>, Error> {
        let mut values = vec![0.0; rows.len() * self.dim()];
        for (&row, out) in rows.iter().zip(values.chunks_mut(self.dim())) {
            self.find(row)?.read_vector(out);
        }
        Ok(values)
    }

    /// Like [`records`](Self::records), for the columns or JSON paths of these names.
    pub fn select(
        &self,
        rows: &[u32],
        columns: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Vec<Column>, Error> {
        let found: Vec<_> = rows.iter().map(|&row| self.find(row)).collect::<Result<_, _>>()?;
        let (table, types) = (self.segments[0].views().table, self.column_types());
        let column = |number: usize| {
            let values = found.iter().map(|it| it.views.table.value(number, it.at));
            Column::from_values(types[number].0, types[number].1, values)
        };
        let numbers = self.column_numbers();
        let named = |name: &str| -> Result<Column, Error> {
            if let Some(&number) = numbers.get(name) {
                return Ok(column(number));
            }
            // A wrong name is an error even with no rows.
            table.value_of(name, 0)?;
            let values = found.iter().map(|it| it.views.table.value_of(name, it.at));
            Ok(Column::from_values(name, ColumnType::Json, values.collect::<Result<Vec<_>, _>>()?))
        };
        columns.into_iter().map(|name| named(name.as_ref())).collect()
    }
}
