//! Rows on their way out, in types that read back as they were.

use std::collections::HashMap;
use std::sync::Arc;

use airship_attrs::{Column, ColumnType, Value, same_name};
use arrow_array::builder::{Int64Builder, LargeListBuilder, LargeStringBuilder};
use arrow_array::*;
use arrow_schema::{ArrowError, DataType, Field, Schema};

use super::JSON_MARK;

/// Some rows of an index.
#[derive(Clone, Debug, Default)]
pub struct Records {
    columns: Vec<Column>,
    /// Their values end to end, and their dimension.
    vectors: Option<(Vec<f32>, usize)>,
}

impl Records {
    /// The columns must be of one length.
    pub fn new(columns: Vec<Column>) -> Self {
        Self { columns, vectors: None }
    }

    /// Adds a vector of `dim` values for each row, as the last column. That is `vector`, with
    /// underscores if the name is taken.
    #[must_use]
    pub fn vectors(self, values: Vec<f32>, dim: usize) -> Self {
        Self { vectors: Some((values, dim)), ..self }
    }

    /// For the Python package; not a stable interface.
    #[doc(hidden)]
    pub fn into_arrow(self) -> Result<RecordBatch, ArrowError> {
        let mut fields = Vec::new();
        let mut arrays = Vec::from_iter(self.columns.iter().map(array));
        for (column, array) in self.columns.iter().zip(&arrays) {
            let marks = [
                JSON_MARK,
                ("ARROW:extension:name", "arrow.json"),
                ("ARROW:extension:metadata", ""),
            ];
            let marks = marks.into_iter().filter(|_| column.kind() == ColumnType::Json);
            let marks =
                HashMap::from_iter(marks.map(|(key, value)| (key.to_owned(), value.to_owned())));
            fields.push(
                Field::new(column.name(), array.data_type().clone(), true).with_metadata(marks),
            );
        }
        if let Some((values, dim)) = self.vectors {
            let mut name = "vector".to_owned();
            while fields.iter().any(|taken| same_name(taken.name(), &name)) {
                name.push('_');
            }
            let item = Arc::new(Field::new_list_field(DataType::Float32, true));
            let values = Arc::new(Float32Array::from(values));
            let lists = FixedSizeListArray::try_new(item, dim as i32, values, None)?;
            fields.push(Field::new(name, lists.data_type().clone(), true));
            arrays.push(Arc::new(lists));
        }
        if arrays.is_empty() {
            return Ok(RecordBatch::new_empty(Schema::empty().into()));
        }
        RecordBatch::try_new(Schema::new(fields).into(), arrays)
    }
}

/// The content of a [`Value`] of one type, or `None` for null.
macro_rules! only {
    ($variant:ident) => {
        |value| if let Value::$variant(content) = value { Some(content) } else { None }
    };
}

fn array(column: &Column) -> ArrayRef {
    let values = (0..column.len()).map(|row| column.get(row));
    match column.kind() {
        ColumnType::Integer => Arc::new(Int64Array::from_iter(values.map(only!(Integer)))),
        ColumnType::Float => Arc::new(Float64Array::from_iter(values.map(only!(Float)))),
        ColumnType::Boolean => Arc::new(BooleanArray::from_iter(values.map(only!(Boolean)))),
        ColumnType::Date => Arc::new(Date32Array::from_iter(values.map(only!(Date)))),
        ColumnType::Timestamp => {
            let times = TimestampMicrosecondArray::from_iter(values.map(only!(Timestamp)));
            Arc::new(times.with_timezone("UTC"))
        }
        ColumnType::IntegerList => {
            let mut lists = LargeListBuilder::new(Int64Builder::new());
            lists.extend(values.map(only!(List)).map(|it| Some(it?.iter().map(only!(Integer)))));
            Arc::new(lists.finish())
        }
        ColumnType::TextList => {
            let mut lists = LargeListBuilder::new(LargeStringBuilder::new());
            lists.extend(values.map(only!(List)).map(|it| Some(it?.iter().map(only!(Text)))));
            Arc::new(lists.finish())
        }
        ColumnType::Json => Arc::new(LargeStringArray::from_iter(
            values.map(only!(Json)).map(|it| Some(it?.as_str())),
        )),
        _ => Arc::new(LargeStringArray::from_iter(values.map(only!(Text)))),
    }
}
