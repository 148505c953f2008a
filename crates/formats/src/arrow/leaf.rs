//! Columns, with structs flattened to dotted names.

use arrow_array::cast::AsArray;
use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};

use super::JSON_MARK;
use crate::ReadOptions;
use crate::error::{Quoted, Result};
use crate::guard::damaged;

/// A column, or a field at any depth of a struct column.
#[derive(Clone)]
pub(super) struct Leaf {
    pub(super) name: String,
    pub(super) data_type: DataType,
    /// The name of a type that gives the stored values another meaning.
    pub(super) extension: Option<String>,
    /// Whether it is read as a JSON column, and so is not flattened.
    pub(super) is_json: bool,
    /// The position of its top-level column.
    pub(super) root: usize,
    /// Names and not positions, since a batch may leave out columns.
    path: Vec<String>,
}

/// One batch of a [`Leaf`].
pub(super) struct Part<'a> {
    pub(super) array: &'a dyn Array,
    parents: Vec<&'a dyn Array>,
}

impl Leaf {
    /// For an update they include the structs themselves, whose nulls clear what is under them.
    pub(super) fn all(schema: &Schema, options: &ReadOptions) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        for (root, field) in schema.fields().iter().enumerate() {
            flatten(field, root, &[], options, &mut leaves);
        }
        leaves.retain(|leaf| options.is_update || !leaf.is_flattened());
        leaves
    }

    /// Whether it is a struct whose fields are leaves too.
    pub(super) fn is_flattened(&self) -> bool {
        matches!(self.data_type, DataType::Struct(_)) && !self.is_json
    }

    pub(super) fn part<'a>(&self, batch: &'a RecordBatch) -> Result<Part<'a>> {
        let missing = || damaged(format_args!("a batch lacks column {}", Quoted(&self.name)));
        let mut array = batch.column_by_name(&self.path[0]).ok_or_else(missing)?.as_ref();
        let mut parents = Vec::new();
        for name in &self.path[1..] {
            parents.push(array);
            array =
                array.as_struct_opt().and_then(|s| s.column_by_name(name)).ok_or_else(missing)?;
        }
        Ok(Part { array, parents })
    }
}

impl Part<'_> {
    /// The fields of a null struct may hold anything.
    pub(super) fn is_null(&self, row: usize) -> bool {
        self.array.is_null(row) || self.parents.iter().any(|parent| parent.is_null(row))
    }
}

fn flatten(
    field: &Field,
    root: usize,
    parents: &[String],
    options: &ReadOptions,
    leaves: &mut Vec<Leaf>,
) {
    let path = [parents, &[field.name().clone()]].concat();
    let name = path.join(".");
    let is_marked = field.metadata().get(JSON_MARK.0).is_some_and(|mark| mark == JSON_MARK.1);
    let is_json = options.is_json(&name) || (is_marked && options.type_of(&name).is_none());
    if let (DataType::Struct(fields), false) = (field.data_type(), is_json) {
        fields.iter().for_each(|field| flatten(field, root, &path, options, leaves));
    }
    leaves.push(Leaf {
        name,
        is_json,
        data_type: field.data_type().clone(),
        extension: field.extension_type_name().map(str::to_owned),
        root,
        path,
    });
}

/// The type of a list's elements.
pub(super) fn element_type(data_type: &DataType) -> Option<&DataType> {
    match data_type {
        DataType::List(item) | DataType::LargeList(item) | DataType::FixedSizeList(item, _) => {
            Some(item.data_type())
        }
        _ => None,
    }
}

/// The elements of all of an array's lists.
pub(super) fn elements(lists: &dyn Array) -> &dyn Array {
    match lists.data_type() {
        DataType::List(_) => lists.as_list::<i32>().values(),
        DataType::LargeList(_) => lists.as_list::<i64>().values(),
        _ => lists.as_fixed_size_list().values(),
    }
}

/// Where one list lies among the [`elements`].
pub(super) fn span(lists: &dyn Array, row: usize) -> std::ops::Range<usize> {
    let start = |row: usize| match lists.data_type() {
        DataType::List(_) => lists.as_list::<i32>().value_offsets()[row] as usize,
        DataType::LargeList(_) => lists.as_list::<i64>().value_offsets()[row] as usize,
        _ => row * lists.as_fixed_size_list().value_length() as usize,
    };
    start(row)..start(row + 1)
}
