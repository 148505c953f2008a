//! JSON: records a line, in one array, or in the reply of an embeddings service.

mod objects;
mod parse;
mod records;

use crate::choose::is_vector_name;
use crate::error::{Quoted, Result, fault, listed};
use crate::infer::Table;
use crate::text::Lines;
use crate::text::vector::{Rows, find_field};
use crate::{Dataset, Decimal, ReadOptions};
use objects::Objects;
use parse::{Field, elements, fields, leaves, range_in, unquoted};
use records::Records;

pub(crate) use parse::is_json;

pub(crate) fn attributes(
    lines: &mut Lines,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    let (mut records, mut objects) = (Records::new(lines), Objects::default());
    while objects.rows() < options.max_rows()
        && let Some((line, record)) = records.next()?
    {
        fields(record).and_then(|f| objects.push(line, &f)).map_err(|f| f.on_line(line))?;
    }
    Ok(objects.finish(options, notes))
}

pub(crate) fn vectors(lines: &mut Lines, options: &ReadOptions) -> Result<Dataset> {
    let (objects, rows) = (Objects::default(), Rows::new(Some(Decimal::Point)));
    let mut vectors = Vectors { objects, rows, key: None, are_replies: None, options };
    let mut records = Records::new(lines);
    while vectors.rows.count < options.max_rows()
        && let Some((line, record)) = records.next()?
    {
        vectors.push(line, record).map_err(|fault| fault.on_line(line))?;
    }
    let Vectors { objects, rows, key, are_replies, .. } = vectors;
    let mut notes = Vec::from_iter(key.iter().map(|key| format!("the vector is {}", Quoted(key))));
    if are_replies == Some(true) {
        notes.push("the rows are those of `data`, and what is beside it is skipped".to_owned());
    }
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
    are_replies: Option<bool>,
    options: &'a ReadOptions,
}

impl Vectors<'_> {
    fn push(&mut self, line: u64, record: &str) -> Result<()> {
        if !*self.are_replies.get_or_insert_with(|| is_reply(record, self.options)) {
            return self.push_row(line, record);
        }
        let room = self.options.max_rows() - self.rows.count;
        data(record)?.into_iter().take(room).try_for_each(|row| self.push_row(line, row))
    }

    fn push_row(&mut self, line: u64, record: &str) -> Result<()> {
        if record.starts_with('[') && self.key.is_none() {
            if !record.ends_with(']') || record[1..].contains(['[', '{']) {
                return Err(fault!(
                    Invalid,
                    "the record is not one vector; give a list of numbers"
                ));
            }
            self.objects.push(line, &[])?;
            return self.rows.push_field(record);
        }
        let key: &String = match &mut self.key {
            Some(key) => key,
            none => none.insert(find_key(record, self.options)?),
        };
        let vector = leaves(record)?.into_iter().find(|(name, _)| name == key).map(|(_, raw)| raw);
        let vector =
            vector.ok_or_else(|| fault!(Invalid, "the vector field {} is missing", Quoted(key)))?;
        self.rows.push_field(&unquoted(vector)?)?;
        // Wherever the vector is nested, its text is not kept among the attributes.
        let taken = range_in(record, vector);
        let rest = [&record[..taken.start], "null", &record[taken.end..]].concat();
        self.objects.push(line, &fields(&rest)?)
    }
}

fn find_key(record: &str, options: &ReadOptions) -> Result<String> {
    let find = |fields: &[Field]| {
        let plain = fields.iter().filter(|(_, raw)| !parse::is_object(raw));
        let row: Vec<_> = plain.map(|(name, raw)| (&**name, raw.trim_matches('"'))).collect();
        Ok(find_field(&row, options)?.map(|at| row[at].0.to_owned()))
    };
    let (top, all) = (fields(record)?, leaves(record)?);
    // A list at the top is preferred to one that is nested.
    let found: Result<_> = if options.vector_field.is_none() { find(&top) } else { Ok(None) };
    found?.map_or_else(|| find(&all), |key| Ok(Some(key)))?.ok_or_else(|| {
        let names = listed(all.iter().map(|field| &*field.0));
        fault!(Invalid, "no list of numbers is among the fields {names}; give --vector-field NAME")
    })
}

/// Whether a record has no vector of its own, but a list `data` of records that do.
fn is_reply(record: &str, options: &ReadOptions) -> bool {
    let has_vector = |row: &&str| {
        options.vector_field.is_some()
            || fields(row).is_ok_and(|fields| fields.iter().any(|(name, _)| is_vector_name(name)))
    };
    find_key(record, options).is_err()
        && data(record).is_ok_and(|rows| rows.first().is_some_and(has_vector))
}

fn data(reply: &str) -> Result<Vec<&str>> {
    match fields(reply)?.into_iter().find(|(name, _)| name == "data") {
        Some((_, raw)) => elements(raw),
        None => Err(fault!(Invalid, "the reply has no `data`, as the first has; remove it")),
    }
}
