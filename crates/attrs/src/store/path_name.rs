//! The names of JSON paths. A name that is no column's is a JSON column and then keys or, in a table with just one such
//! column, keys alone.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::{Path, Stored, Table};
use crate::sql::name_parts;
use crate::{ColumnType, Error, Json, Value, json, same_name};

/// The most keys that an unknown name is compared with, which takes microseconds each.
const MOST_SUGGESTED: usize = 1000;

#[derive(Clone, Debug)]
pub(crate) struct PathName<'s> {
    column: usize,
    keys: Vec<Cow<'s, str>>,
}

impl<'s> PathName<'s> {
    /// What a name means as it is `written`, with any quotes. `is_known` says if the index has a path.
    ///
    /// Keys alone must be known, since otherwise they are likelier a typing error. They may be quoted in any way, as a
    /// column's name may.
    pub(crate) fn new(
        table: &Table<'_>,
        written: &'s str,
        is_known: &dyn Fn(&Self) -> bool,
    ) -> Option<Self> {
        Self::with_column(table, written).or_else(|| {
            let ((column, _), parts) = (table.only_json_column()?, name_parts(written));
            let whole = parts.join(".");
            let split = whole.split('.').map(|key| key.to_owned().into()).collect();
            [parts, split, vec![whole.into()]]
                .into_iter()
                .map(|keys| Self { column, keys })
                .find(is_known)
        })
    }

    /// The same, for a name that starts with its column.
    fn with_column(table: &Table<'_>, written: &'s str) -> Option<Self> {
        let keys = |(column, stored): (usize, Stored<'_>)| {
            // A column's own name may have dots, and quotes may enclose it with some keys.
            let (mut parts, mut left) = (name_parts(written), stored.name().split('.').peekable());
            while left.peek().is_some() {
                let part = (!parts.is_empty()).then(|| parts.remove(0))?;
                let mut pieces = part.split('.');
                while let Some(piece) = left.peek().and_then(|_| pieces.next()) {
                    left.next().filter(|wanted| same_name(piece, wanted))?;
                }
                parts.splice(..0, pieces.map(|key| key.to_owned().into()));
            }
            Some(Self { column, keys: parts })
        };
        table.json_columns().find_map(keys)
    }

    pub(crate) fn path_in<'a>(&self, table: &Table<'a>) -> Path<'a> {
        table.stored_at(self.column).map(|column| Path::new(column, &self.keys)).unwrap_or_default()
    }

    /// Whether any of the `tables` of an index has the path, or none has a JSON value at all.
    pub(crate) fn is_known<'a>(&self, tables: impl Iterator<Item = Table<'a>> + Clone) -> bool {
        let mut all = tables.flat_map(|table| table.with_layers());
        let is_empty =
            |table: Table<'_>| table.stored_at(self.column).is_none_or(|it| it.null() == 0);
        all.clone().any(|table| !self.path_in(&table).is_empty()) || all.all(is_empty)
    }
}

impl<'a> Table<'a> {
    /// The value at a position of a column, or of a JSON path, which starts with its column and is written as in a filter.
    pub fn value_of(&self, name: &str, position: u32) -> Result<Value<'a>, Error> {
        if let Some((column, _)) = self.look_up(name) {
            return Ok(self.value(column, position));
        }
        let name = PathName::with_column(self, name).ok_or_else(|| self.unknown(name))?;
        let Value::Json(Json(whole)) = self.value(name.column, position) else {
            return Ok(Value::Null);
        };
        let member =
            |object, key: &Cow<'_, str>| Some(json::members(object).rfind(|it| it.0 == *key)?.1);
        let text = name.keys.iter().try_fold(whole, member).filter(|&text| text != "null");
        Ok(text.map_or(Value::Null, |text| Value::Json(Json(text))))
    }

    /// The keys of the objects at a JSON `path`. Each comes once for each type that it has: `"number"`, `"string"`,
    /// `"boolean"`, `"array"` or `"object"`.
    pub fn json_keys(&self, path: &str) -> Result<BTreeSet<(&'a str, &'static str)>, Error> {
        let name = PathName::with_column(self, path).ok_or_else(|| self.unknown(path))?;
        let columns = self.with_layers().filter_map(|table| table.stored_at(name.column));
        let described = |child: Stored<'a>| {
            let kind = match child.kind() {
                ColumnType::Integer | ColumnType::Float => "number",
                ColumnType::Text => "string",
                ColumnType::Boolean => "boolean",
                ColumnType::TextList => "array",
                _ => "object",
            };
            (child.name(), kind)
        };
        Ok(columns.flat_map(|it| Path::new(it, &name.keys).children(it)).map(described).collect())
    }

    /// The error for a name that no column has. It may suggest a key of the only JSON column.
    pub(crate) fn unknown(&self, name: &str) -> Error {
        let json = self.only_json_column().map(|(_, column)| column);
        let keys = json.into_iter().flat_map(|it| Path::new(it, &[""; 0]).children(it));
        let mut error = super::check::unknown(
            name,
            self.stored().chain(keys.take(MOST_SUGGESTED)).map(Stored::name),
        );
        if let (Error::UnknownColumn { nearest: Some(nearest), .. }, Some(json)) =
            (&mut error, json)
            && self.look_up(nearest).is_none()
        {
            *nearest = format!("{}.{nearest}", json.name());
        }
        error
    }

    fn json_columns(&self) -> impl Iterator<Item = (usize, Stored<'a>)> + use<'a> {
        self.stored().enumerate().filter(|(_, column)| column.kind() == ColumnType::Json)
    }

    fn only_json_column(&self) -> Option<(usize, Stored<'a>)> {
        let mut all = self.json_columns();
        all.next().filter(|_| all.next().is_none())
    }
}
