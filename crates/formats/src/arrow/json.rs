//! Writes Arrow's values of any shape as JSON. Structs and maps become objects, and times become strings.

use std::cell::Cell;

use airship_attrs::ColumnType;
use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_schema::DataType;

use super::leaf::{element_type, elements, span};
use super::spell::{Speller, column_type, speller};

/// Gives the JSON text of each row of a column. A column of text is taken to be that already. `None` if it has a
/// type that JSON cannot hold, such as bytes.
pub(super) fn json_speller<'a>(
    array: &'a dyn Array,
    rounded: &'a Cell<bool>,
) -> Option<Speller<'a>> {
    let is_uuid = matches!(array.data_type(), DataType::FixedSizeBinary(_));
    if column_type(array.data_type()) == Some(ColumnType::Text) && !is_uuid {
        return Some(speller(array, rounded));
    }
    let value = values(array, rounded)?;
    Some(Box::new(move |row| Some(value(row).into())))
}

type Values<'a> = Box<dyn Fn(usize) -> String + 'a>;

fn values<'a>(array: &'a dyn Array, rounded: &'a Cell<bool>) -> Option<Values<'a>> {
    let valid: Values<'a> = match array.data_type() {
        DataType::Struct(fields) => {
            let columns = array.as_struct().columns().iter().map(|it| values(it, rounded));
            let columns = columns.collect::<Option<Vec<_>>>()?;
            Box::new(move |row| {
                let members = fields.iter().zip(&columns);
                object(members.map(|(field, value)| (string(field.name()), value(row))))
            })
        }
        DataType::Map(..) => {
            let map = array.as_map();
            column_type(map.key_type())?;
            let (key, value) = (speller(map.keys(), rounded), values(map.values(), rounded)?);
            Box::new(move |row| {
                let entries =
                    map.value_offsets()[row] as usize..map.value_offsets()[row + 1] as usize;
                object(entries.map(|at| (string(&key(at).unwrap_or_default()), value(at))))
            })
        }
        list if element_type(list).is_some() => {
            let element = values(elements(array), rounded)?;
            Box::new(move |row| {
                format!("[{}]", Vec::from_iter(span(array, row).map(&element)).join(","))
            })
        }
        scalar => {
            let (kind, text) = (column_type(scalar)?, speller(array, rounded));
            let is_float = scalar.is_floating();
            Box::new(move |row| match (text(row), kind) {
                (None, _) => "null".to_owned(),
                // A whole float keeps its point, and so its type.
                (Some(digits), _) if is_float => {
                    format!("{:?}", digits.parse().unwrap_or(f64::NAN)).replace("inf", "Infinity")
                }
                (Some(text), ColumnType::Text | ColumnType::Date | ColumnType::Timestamp) => {
                    string(&text)
                }
                (Some(bare), _) => bare.into_owned(),
            })
        }
    };
    Some(Box::new(move |row| if array.is_null(row) { "null".to_owned() } else { valid(row) }))
}

fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn object(members: impl Iterator<Item = (String, String)>) -> String {
    format!(
        "{{{}}}",
        Vec::from_iter(members.map(|(key, value)| format!("{key}:{value}"))).join(",")
    )
}
