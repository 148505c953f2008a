//! JSON: records a line or in one array, and documents that each hold many rows.

mod document;
mod frame;
mod objects;
mod parse;
mod records;
mod vector;

use crate::error::{Quoted, Result, fault};
use crate::infer::Table;
use crate::text::Lines;
use crate::text::vector::Rows;
use crate::{Dataset, Decimal, ReadOptions};
use document::{Row, Shape};
use objects::Objects;
use parse::{fields, leaves, range_in};
use records::Records;

pub(crate) use parse::is_json;

pub(crate) fn attributes(
    lines: &mut Lines,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    let (mut records, mut objects) = (Records::new(lines), Objects::default());
    let mut push = |line: u64, record: &str, shape: &Shape| -> Result<bool> {
        let rows = shape.rows(record, notes)?;
        for row in rows.iter().take(options.max_rows() - objects.rows()) {
            objects.push_row(line, shape.fields(&row.own)?, row)?;
        }
        Ok(objects.rows() < options.max_rows())
    };
    // Among several records, one that holds lists is a row like the others.
    if let Some((line, first)) = records.next()?.map(|(line, first)| (line, first.to_owned())) {
        let shape =
            if records.is_at_end()? { Shape::of_table(&first, options) } else { Shape::Row };
        let mut has_room = push(line, &first, &shape).map_err(|fault| fault.on_line(line))?;
        while has_room && let Some((line, record)) = records.next()? {
            has_room = push(line, record, &shape).map_err(|fault| fault.on_line(line))?;
        }
    }
    Ok(objects.finish(options, notes))
}

pub(crate) fn vectors(lines: &mut Lines, options: &ReadOptions) -> Result<Dataset> {
    let (objects, rows) = (Objects::default(), Rows::new(Some(Decimal::Point), options));
    let mut vectors = Vectors { objects, rows, key: None, is_packed: false, options };
    let (mut records, mut shape, mut notes) = (Records::new(lines), None, Vec::new());
    while vectors.rows.count < options.max_rows()
        && let Some((line, record)) = records.next()?
    {
        let mut push = || {
            let shape = match &mut shape {
                Some(shape) => shape,
                none => none.insert(Shape::of_vectors(record, options)?),
            };
            let room = options.max_rows() - vectors.rows.count;
            let rows = shape.rows(record, &mut notes)?;
            rows.iter().take(room).try_for_each(|row| vectors.push(line, row))
        };
        push().map_err(|fault| fault.on_line(line))?;
    }
    let Vectors { objects, rows, key, is_packed, .. } = vectors;
    let form = if is_packed { ", as 32-bit floats in base64" } else { "" };
    notes.extend(key.iter().map(|key| format!("the vector is {}{form}", Quoted(key))));
    let mut table = objects.finish(options, &mut notes);
    table.columns.retain(|cells| Some(cells.name()) != key.as_deref().map(str::trim));
    let columns = table.into_columns(options, &mut notes)?;
    Ok(Dataset::new(rows.finish()?, columns, notes))
}

struct Vectors<'a> {
    objects: Objects,
    rows: Rows,
    /// The dotted name of the vector's field, once a record has shown it.
    key: Option<String>,
    is_packed: bool,
    options: &'a ReadOptions,
}

impl Vectors<'_> {
    fn push(&mut self, line: u64, row: &Row) -> Result<()> {
        let record = &*row.own;
        if record == "null" {
            return self.rows.push_field(record);
        }
        if record.starts_with('[') && self.key.is_none() {
            if !record.ends_with(']') || record[1..].contains(['[', '{']) {
                return Err(fault!(
                    Invalid,
                    "the record is not one vector; give a list of numbers"
                ));
            }
            self.objects.push_row(line, Vec::new(), row)?;
            return self.rows.push_field(record);
        }
        let key: &String = match &mut self.key {
            Some(key) => key,
            none => none.insert(vector::find_key(record, self.options)?),
        };
        let raw = vector::field(&leaves(record)?, key)?;
        match vector::unpacked(raw) {
            Some(floats) => self.rows.push_floats(floats).map(|()| self.is_packed = true)?,
            None => self.rows.push_field(&parse::unquoted(raw)?)?,
        }
        // Wherever the vector is nested, its text is not kept among the attributes.
        let taken = range_in(record, raw);
        let rest = [&record[..taken.start], "null", &record[taken.end..]].concat();
        self.objects.push_row(line, fields(&rest)?, row)
    }
}
