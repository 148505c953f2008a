//! Puts the columns of several files end to end.

use std::iter::repeat_n;

use airship_attrs::{Column, ColumnType, Misfit, NameMap, Value, same_name};

use super::notes::Notes;
use super::part::Part;
use crate::error::{Quoted, fault};
use crate::infer::{Cells, Table};
use crate::options::Known;
use crate::{Error, Place};

/// The columns of all the parts, and then those of their folders' names that are not `taken`.
pub fn concatenate(
    mut parts: Vec<Part>,
    taken: &[String],
    notes: &mut Notes,
) -> Result<Vec<Column>, Error> {
    let partitions = partitions(&parts, taken, notes)?;
    if let [only] = &mut parts[..] {
        return Ok(only.columns.drain(..).chain(partitions).collect());
    }
    let (mut types, mut seen) = (Vec::new(), NameMap::default());
    for column in parts.iter().flat_map(Part::columns) {
        if seen.insert(column.name(), ()).is_none() {
            let all = || parts.iter().filter_map(|part| part.column(column.name()));
            let kind = all().filter(|it| it.distinct_count() > 0).map(Column::kind).reduce(joint);
            // Lists that are all empty are not null.
            let filled = all().find(|it| it.null_count() < it.len()).unwrap_or(column);
            types.push((column.name().to_owned(), kind.unwrap_or(filled.kind())));
        }
    }
    parts.iter_mut().try_for_each(|part| conform(part, &types, notes))?;
    let whole = |(name, kind): &(String, ColumnType)| {
        let values = parts.iter().flat_map(|part| {
            let column = part.column(name);
            (0..part.rows).map(move |row| column.map_or(Value::Null, |column| column.get(row)))
        });
        let omitted = parts.iter().filter(|part| part.options.is_update).flat_map(|part| {
            let column = part.column(name);
            (0..part.rows).map(move |row| column.is_none_or(|column| column.omits(row)))
        });
        let is_typed = parts.iter().any(|part| part.options.type_of(name).is_some());
        Column::from_values(name, *kind, values).typed(is_typed).omitting(omitted)
    };
    Ok(types.iter().map(whole).chain(partitions).collect())
}

/// The type that the values of both could have in one file.
fn joint(a: ColumnType, b: ColumnType) -> ColumnType {
    use ColumnType::*;
    match (a, b) {
        (IntegerList, TextList) | (TextList, IntegerList) => TextList,
        _ => a.wider(b).unwrap_or(Text),
    }
}

fn conform(
    part: &mut Part,
    types: &[(String, ColumnType)],
    notes: &mut Notes,
) -> Result<(), Error> {
    let mut needs_text = false;
    for (name, kind) in types {
        let note = match part.column(name) {
            None if part.options.is_update => continue,
            None => "is only in other parts, and null here".to_owned(),
            Some(column) if column.kind() != *kind && column.distinct_count() > 0 => {
                // Only the file still has the spelling that another type has lost.
                if *kind == ColumnType::Text {
                    part.options.known.insert(name, Known { kind: *kind, is_typed: true });
                    needs_text = true;
                }
                format!("is read as {kind}, to suit other parts")
            }
            Some(_) => continue,
        };
        notes.add(&part.path, [format!("column {} {note}", Quoted(name))]);
    }
    if needs_text {
        part.read_columns(notes)?;
    }
    let by_name = NameMap::from_iter(types.iter().map(|known| (&*known.0, known)));
    let convert = |column: Column| {
        let Some((name, kind)) = by_name.get(column.name()) else { return Ok(column) };
        column.converted(*kind).map(|(column, _)| column).map_err(|Misfit { row, value }| {
            let (name, place) = (Quoted(name), Place::Row(row as u64));
            let remedy = "choose with --type COLUMN=TYPE";
            fault!(Invalid, "column {name} is {kind} in other parts, which cannot hold {value} unchanged; {remedy}")
                .at(place)
                .in_file(&part.path)
        })
    };
    part.columns =
        std::mem::take(&mut part.columns).into_iter().map(convert).collect::<Result<_, _>>()?;
    Ok(())
}

/// The columns in the folders' names, typed as those of a table with a row for each part.
fn partitions(parts: &[Part], taken: &[String], notes: &mut Notes) -> Result<Vec<Column>, Error> {
    let mut columns: Vec<Cells> = Vec::new();
    for (name, _) in parts.iter().flat_map(|part| &part.partitions) {
        let mut known = taken.iter().chain(columns.iter().map(|cells| &cells.name));
        if known.any(|it| same_name(it, name)) || parts.iter().any(|it| it.column(name).is_some()) {
            continue;
        }
        let mut cells = Cells::new(name.clone());
        cells.is_extra = true;
        for part in parts {
            let found = part.partitions.iter().rfind(|(other, _)| same_name(other, name));
            cells.push(found.and_then(|(_, value)| value.as_deref()));
        }
        // Programs name these folders, so `lang=no` is not a boolean.
        let has_words = cells.iter().flatten().any(|text| {
            !matches!(&*text.to_lowercase(), "true" | "false") && text.parse::<f64>().is_err()
        });
        cells.has_strings = has_words;
        columns.push(cells);
    }
    let Some(Part { path, options, .. }) = parts.first() else { return Ok(Vec::new()) };
    let mut said = Vec::new();
    let by_part = Table::typed(columns).into_columns(options, &mut said);
    let by_part = by_part.map_err(|fault| fault.in_file(path))?;
    said.extend(
        by_part.iter().map(|it| format!("column {} is in the folders' names", Quoted(it.name()))),
    );
    notes.add(path, said);
    let by_row = |column: &Column| {
        let values =
            parts.iter().enumerate().flat_map(|(at, it)| repeat_n(column.get(at), it.rows));
        Column::from_values(column.name(), column.kind(), values)
    };
    Ok(by_part.iter().map(by_row).collect())
}
