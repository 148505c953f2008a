//! JSON: records a line or in one array, and documents that each hold many rows.

mod document;
mod flat;
mod frame;
mod keyed;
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
            objects.push_row(line, shape.fields(&row.own)?, row, options)?;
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
    let (mut records, mut notes) = (Records::new(lines), Vec::new());
    if let Some((line, first)) = records.next()?.map(|(line, first)| (line, first.to_owned())) {
        let is_alone = records.is_at_end()?;
        let shape = vectors.push_first(line, &first, is_alone, &mut notes);
        let shape = shape.map_err(|fault| fault.on_line(line))?;
        while vectors.room() > 0
            && let Some((line, record)) = records.next()?
        {
            vectors.push_all(line, record, &shape, &mut notes).map_err(|it| it.on_line(line))?;
        }
    }
    let Vectors { objects, rows, key, is_packed, .. } = vectors;
    let form = if is_packed { ", as 32-bit floats in base64" } else { "" };
    notes.extend(key.iter().map(|key| format!("the vector is {}{form}", Quoted(key))));
    let mut table = objects.finish(options, &mut notes);
    table.columns.retain(|cells| Some(&*cells.name) != key.as_deref().map(str::trim));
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
    /// How many more rows the limit allows.
    fn room(&self) -> usize {
        self.options.max_rows() - self.rows.count
    }

    /// Adds the rows of the first record, and returns the shape that any others must have.
    fn push_first(
        &mut self,
        line: u64,
        record: &str,
        is_alone: bool,
        notes: &mut Vec<String>,
    ) -> Result<Shape> {
        let options = self.options;
        let matrix = if is_alone { flat::as_rows(record, options)? } else { None };
        let record = matrix.as_deref().unwrap_or(record);
        let shape = Shape::of_vectors(record, options)?;
        if is_alone
            && matches!(shape, Shape::Row)
            && let Some(rows) = keyed::rows(record, options, notes)?
        {
            for (id, row) in rows.iter().take(self.room()) {
                let column = keyed::column(options);
                let (own, mut beside) = (row.own.as_ref().into(), row.beside.clone());
                // A record may repeat its key under the same name.
                let has_id = fields(&row.own).is_ok_and(|own| own.iter().any(|it| it.0 == column));
                beside.splice(..0, (!has_id).then(|| (column.to_owned(), id.as_str())));
                self.push(line, &Row { own, beside, shared: Vec::new() })?;
            }
            return Ok(shape);
        }
        self.push_all(line, record, &shape, notes).map(|()| shape)
    }

    fn push_all(
        &mut self,
        line: u64,
        record: &str,
        shape: &Shape,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let rows = shape.rows(record, notes)?;
        rows.iter().take(self.room()).try_for_each(|row| self.push(line, row))
    }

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
            self.objects.push_row(line, Vec::new(), row, self.options)?;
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
        self.objects.push_row(line, fields(&rest)?, row, self.options)
    }
}
