//! JSON Lines: an object a line, or for vectors alone an array a line.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::Lines;
use super::vector::{Rows, find_field};
use crate::error::{Fault, Quoted, Result, fault, listed};
use crate::infer::{Cells, Table};
use crate::{Dataset, Decimal, ReadOptions};

/// Every row pays for every key, so keys that never repeat would take quadratic memory.
const MAX_KEYS: usize = 1024;

const HINT: &str =
    "JSON Lines has one whole value a line, and `jq -c '.[]'` makes it from an array";

pub(crate) fn attributes(lines: &mut Lines, options: &ReadOptions) -> Result<Table> {
    let (mut objects, mut line) = (Objects::default(), String::new());
    while objects.table.rows() < options.max_rows() && lines.next_filled(&mut line)? {
        let number = lines.number();
        let line = quote_non_finite(&line);
        parse(&line).and_then(|f| objects.push(number, &f)).map_err(|f| f.on_line(number))?;
    }
    Ok(objects.table)
}

pub(crate) fn vectors(lines: &mut Lines, options: &ReadOptions) -> Result<Dataset> {
    let (mut objects, mut rows) = (Objects::default(), Rows::new(Some(Decimal::Point)));
    let (mut line, mut vector_key) = (String::new(), None);
    let mut push = |number, line: &str, rows: &mut Rows| {
        if line.starts_with('[') && vector_key.is_none() {
            objects.push(number, &[])?;
            if !line.ends_with(']') || line[1..].contains(['[', '{']) {
                return Err(fault!(Invalid, "the line is not one vector; {HINT}"));
            }
            return rows.push_field(line);
        }
        let mut fields = parse(line)?;
        let key: &String = match &mut vector_key {
            Some(key) => key,
            none => none.insert(find_key(&fields, options)?),
        };
        let at = fields.iter().position(|(name, _)| name == key);
        let at =
            at.ok_or_else(|| fault!(Invalid, "the vector field {} is missing", Quoted(key)))?;
        rows.push_field(&unquoted(fields.remove(at).1)?)?;
        objects.push(number, &fields)
    };
    while rows.count < options.max_rows() && lines.next_filled(&mut line)? {
        let line = quote_non_finite(&line);
        push(lines.number(), line.trim(), &mut rows).map_err(|f| f.on_line(lines.number()))?;
    }
    let mut notes = Vec::from_iter(vector_key.map(|k| format!("the vector is {}", Quoted(&k))));
    let columns = objects.table.into_columns(options, &mut notes)?;
    Ok(Dataset::new(rows.finish()?, columns, notes))
}

fn find_key(fields: &[Field], options: &ReadOptions) -> Result<String> {
    let row: Vec<_> = fields.iter().map(|(name, raw)| (&**name, raw.trim_matches('"'))).collect();
    find_field(&row, options)?.map(|at| row[at].0.to_owned()).ok_or_else(|| {
        let names = listed(row.iter().map(|field| field.0));
        fault!(Invalid, "no list of numbers is among the fields {names}; give --vector-field NAME")
    })
}

/// Objects gathered into columns, in the order in which their keys first appear.
#[derive(Default)]
struct Objects {
    table: Table,
    positions: HashMap<String, usize>,
}

impl Objects {
    fn push(&mut self, line: u64, fields: &[Field]) -> Result<()> {
        let row = self.table.rows();
        for &(ref key, raw) in fields {
            let at = match self.positions.get(key) {
                Some(&at) => at,
                None => self.add_column(key)?,
            };
            let cells = &mut self.table.columns[at];
            if cells.len() > row {
                return Err(fault!(Invalid, "the key {} appears twice", Quoted(key)));
            }
            cells.only_strings &= raw == "null" || raw.starts_with('"');
            cells.push((raw != "null").then_some(&unquoted(raw)?));
        }
        self.table.end_row(line);
        Ok(())
    }

    fn add_column(&mut self, key: &str) -> Result<usize> {
        let at = self.table.columns.len();
        if at == MAX_KEYS {
            return Err(fault!(Limit, "the objects are past the limit of 1,024 different keys"));
        }
        let mut cells = Cells::new(key.trim().to_owned());
        cells.only_strings = true;
        (0..self.table.rows()).for_each(|_| cells.push(None));
        self.table.columns.push(cells);
        self.positions.insert(key.to_owned(), at);
        Ok(at)
    }
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. Quoted, they parse and read as floats.
fn quote_non_finite(line: &str) -> Cow<'_, str> {
    if !line.contains("NaN") && !line.contains("Infinity") {
        return Cow::Borrowed(line);
    }
    let (mut mended, mut rest) = (String::new(), line);
    let (mut in_string, mut escaped) = (false, false);
    while let Some(c) = rest.chars().next() {
        let word = ["NaN", "Infinity", "-Infinity"].into_iter().find(|&w| rest.starts_with(w));
        if let Some(word) = word.filter(|_| !in_string) {
            mended.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
        } else {
            in_string ^= c == '"' && !escaped;
            escaped = c == '\\' && !escaped;
            mended.push(c);
            rest = &rest[c.len_utf8()..];
        }
    }
    Cow::Owned(mended)
}

/// A key and its value as written, so that numbers keep all their digits.
type Field<'a> = (String, &'a str);

fn parse(line: &str) -> Result<Vec<Field<'_>>> {
    struct Fields;

    impl<'a> Visitor<'a> for Fields {
        type Value = Vec<Field<'a>>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
            let mut fields = Vec::new();
            while let Some((key, raw)) = map.next_entry::<String, &RawValue>()? {
                fields.push((key, raw.get()));
            }
            Ok(fields)
        }
    }

    let mut json = serde_json::Deserializer::from_str(line.trim());
    json.deserialize_map(Fields).and_then(|fields| json.end().map(|()| fields)).map_err(invalid)
}

/// A string's text, or any other value as written.
fn unquoted(raw: &str) -> Result<Cow<'_, str>> {
    if raw.starts_with('"') {
        return serde_json::from_str(raw).map(Cow::Owned).map_err(invalid);
    }
    Ok(Cow::Borrowed(raw))
}

fn invalid(error: serde_json::Error) -> Fault {
    let message = error.to_string();
    let cause: String = message.split(" at line ").next().unwrap_or("").chars().take(100).collect();
    fault!(Invalid, "bad JSON at column {}: {cause}; {HINT}", error.column())
}
