//! Rows that have been checked against an index, and wait to be built.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use airship_attrs::{Column, ColumnType, Value};
use airship_distance::{MAX_ROWS, Vectors, VectorsView};

use super::rebuild::Source;
use crate::{Error, Index};

/// The rows of one call.
pub(super) struct Batch {
    first: u32,
    vectors: Vectors,
    /// The index's columns, in its order.
    columns: Vec<Column>,
    id_column: Option<usize>,
}

impl Batch {
    /// The rows will be numbered from `first`.
    pub(super) fn new(
        index: &Index,
        first: usize,
        vectors: VectorsView<'_>,
        given: Vec<Column>,
    ) -> Result<Self, Error> {
        let rows = vectors.rows();
        if vectors.dim() != index.dim() {
            return Err(Error::Dimension { expected: index.dim(), found: vectors.dim() });
        }
        if first + rows > MAX_ROWS {
            return Err(Error::OutOfNumbers);
        }
        vectors.check(index.metric())?;
        airship_attrs::validate(&given, rows)?;
        let (table, types) = (index.segments[0].views().table, index.column_types());
        let mut columns = vec![None; types.len()];
        for column in given {
            let number = table.find(column.name())?;
            columns[number] = Some(column);
        }
        let columns = columns.into_iter().zip(types).map(|(it, known)| conform(it, known, rows));
        let columns: Vec<Column> = columns.collect::<Result<_, _>>()?;
        let id_column = index.id_number();
        id_column.map_or(Ok(()), |number| airship_attrs::check_unique_id(&columns[number]))?;
        let vectors = vectors.gather(&Vec::from_iter(0..rows as u32), vectors.narrowest());
        Ok(Self { first: first as u32, vectors, columns, id_column })
    }

    pub(super) fn rows(&self) -> Range<u32> {
        self.first..self.first + self.vectors.view().rows() as u32
    }

    /// Empty if the index has no ids.
    pub(super) fn ids(&self) -> impl Iterator<Item = Value<'_>> {
        let column = self.id_column.map(|number| &self.columns[number]);
        column.into_iter().flat_map(|ids| (0..ids.len()).map(|row| ids.get(row)))
    }
}

/// Gives a column the index's name and type, if no value changes by that.
fn conform(
    given: Option<Column>,
    (name, kind): (&str, ColumnType),
    rows: usize,
) -> Result<Column, Error> {
    let Some(given) = given.filter(|given| given.null_count() < rows) else {
        return Ok(Column::from_values(name, kind, std::iter::repeat_n(Value::Null, rows)));
    };
    if (given.name(), given.kind()) == (name, kind) {
        return Ok(given);
    }
    let convert = |row: usize| match (given.get(row), kind) {
        (Value::Integer(whole), ColumnType::Float) if whole as f64 as i128 == whole.into() => {
            Ok(Value::Float(whole as f64))
        }
        // A table without nullable integers, such as pandas', holds them as floats.
        (Value::Float(number), ColumnType::Integer) if is_safe_integer(number) => {
            Ok(Value::Integer(number as i64))
        }
        // A list with no elements says nothing of their type.
        (Value::List(list), ColumnType::TextList | ColumnType::IntegerList)
            if list.iter().all(|element| element == Value::Null) =>
        {
            Ok(Value::List(list))
        }
        (value, _) if value == Value::Null || given.kind() == kind => Ok(value),
        _ => {
            Err(Error::ColumnType { column: name.to_owned(), expected: kind, found: given.kind() })
        }
    };
    Ok(Column::from_values(name, kind, (0..rows).map(convert).collect::<Result<Vec<_>, _>>()?))
}

/// Whether it is whole, and so small that no other integer rounds to it.
fn is_safe_integer(number: f64) -> bool {
    number.fract() == 0.0 && number.abs() < (1u64 << f64::MANTISSA_DIGITS) as f64
}

/// An id of another type would match nothing, and so hide a mistake.
pub(super) fn check_id((name, kind): (&str, ColumnType), id: Value<'_>) -> Result<(), Error> {
    match (kind, id) {
        (ColumnType::Integer, Value::Integer(_)) | (ColumnType::Text, Value::Text(_)) => Ok(()),
        _ => Err(Error::IdType { id: id.to_string(), column: name.to_owned(), kind }),
    }
}

#[derive(Default)]
pub(super) struct Added {
    batches: Vec<Batch>,
    /// The newest row that has each id. All are of one type, so their text tells them apart.
    ids: HashMap<String, u32>,
    rows: usize,
}

impl Added {
    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn row_of(&self, id: Value<'_>) -> Option<u32> {
        self.ids.get(&id.to_string()).copied()
    }

    pub(super) fn push(&mut self, batch: Batch) {
        self.ids.extend(batch.ids().map(|id| id.to_string()).zip(batch.rows()));
        self.rows += batch.rows().len();
        self.batches.push(batch);
    }

    /// The rows that are not among `deleted`.
    pub(super) fn sources<'a>(
        &'a self,
        deleted: &BTreeSet<u32>,
    ) -> impl Iterator<Item = Source<'a>> {
        self.batches.iter().map(|batch| Source {
            rows: batch.rows().zip(0..).filter(|(row, _)| !deleted.contains(row)).collect(),
            vectors: batch.vectors.view(),
            value: Box::new(|column, at| batch.columns[column].get(at as usize)),
        })
    }
}
