//! Chooses a column's type from all of its values.

use airship_attrs::ColumnType;

use super::cells::Cells;
use super::context::Context;
use super::{epoch, list, number, remarks, time, words};
use crate::error::{Quoted, Result, fault};
use crate::{DateOrder, Decimal};

/// A type, and the conventions by which its values are written.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) kind: ColumnType,
    pub(super) decimal: Decimal,
    pub(super) order: DateOrder,
    /// For times that count from 1970, the decimal places of a second that their unit has.
    pub(super) epoch: Option<u32>,
}

/// Under which decimal marks a whole column is numbers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marks {
    Neither,
    Only(Decimal),
    Both,
}

pub(super) fn marks(cells: &Cells) -> Marks {
    let fits = |decimal| cells.values().all(|text| number::float(text, decimal).is_some());
    let point = fits(Decimal::Point);
    let comma = if cells.has_marks() { fits(Decimal::Comma) } else { point };
    match (point, comma) {
        (true, true) => Marks::Both,
        (true, false) => Marks::Only(Decimal::Point),
        // 192.168.100.200 is no evidence of decimal commas.
        (false, true) if cells.contains(',') => Marks::Only(Decimal::Comma),
        (false, _) => Marks::Neither,
    }
}

/// Like [`marks`], for a file that programs wrote.
pub(super) fn point(cells: &Cells) -> Marks {
    let is_number = |text| number::float(text, Decimal::Point).is_some();
    if cells.declared.is_none() && cells.values().all(is_number) {
        Marks::Only(Decimal::Point)
    } else {
        Marks::Neither
    }
}

pub(super) fn reading(
    cells: &Cells,
    marks: Marks,
    kind: Option<ColumnType>,
    context: &mut Context,
) -> Result<Reading> {
    use ColumnType::*;
    let named = kind.or(cells.declared).or_else(|| key_type(cells, context));
    let mut reading =
        Reading { kind: Text, decimal: Decimal::Point, order: DateOrder::Dmy, epoch: None };
    let is_open = named.is_none() && cells.values().any(|text| !words::is_nan(text));
    let is_bare = is_open && !cells.has_strings;
    let is_numeric = || match context.options.decimal {
        Some(decimal) if context.localised => {
            cells.values().all(|text| number::float(text, decimal).is_some())
        }
        _ => marks != Marks::Neither,
    };
    if matches!(named, Some(Integer | Float))
        || (is_bare && is_numeric() && !cells.values().any(number::is_code))
    {
        reading.decimal = decimal(cells, marks, context)?;
        reading.kind = named.map_or_else(|| number_type(cells, reading.decimal, context), Ok)?;
    } else if let Some((unit, places)) =
        (named == Some(Timestamp)).then(|| epoch::unit(cells)).flatten()
    {
        context.note(cells, format_args!("is read as {unit} since 1970"));
        (reading.kind, reading.epoch) = (Timestamp, Some(places));
    } else if let Some(kind) = cells.declared.filter(|&kind| named == Some(kind)) {
        reading.kind = kind;
    } else if matches!(named, Some(Date | Timestamp))
        || (is_open && cells.literal_rows.is_empty() && are_dates(cells))
    {
        reading.order = date_order(cells, context)?;
        let has_time = |text| time::moment(text, reading.order).is_some_and(|m| m.has_time);
        reading.kind = named.unwrap_or(if cells.values().any(has_time) { Timestamp } else { Date });
    } else if let Some(kind) = named {
        reading.kind = kind;
    } else if is_bare && words::are_booleans(known(cells)) {
        reading.kind = Boolean;
    } else if let Some(kind) = is_bare.then(|| list_type(cells)).flatten() {
        reading.kind = kind;
    } else if is_open {
        remarks::strays(cells, context);
    }
    Ok(reading)
}

/// Text, for ids that any other type would spell differently.
fn key_type(cells: &Cells, context: &Context) -> Option<ColumnType> {
    let is_key = cells.is_key || context.options.is_id(&cells.name);
    (is_key && !cells.values().all(number::is_plain_integer)).then_some(ColumnType::Text)
}

/// The values of a column that is not numbers, where NaN is null.
fn known(cells: &Cells) -> impl Iterator<Item = &str> {
    cells.values().filter(|text| !words::is_nan(text))
}

fn decimal(cells: &Cells, marks: Marks, context: &mut Context) -> Result<Decimal> {
    if !context.localised {
        return Ok(Decimal::Point);
    }
    if let Some(decimal) = context.options.decimal {
        return Ok(decimal);
    }
    let example = cells.has_marks().then(|| cells.values().find(|text| text.contains(['.', ','])));
    let Some(example) = example.flatten() else { return Ok(Decimal::Point) };
    let has_comma = cells.contains(',');
    let decimal = match (marks, context.other_columns) {
        (Marks::Only(decimal), _) => decimal,
        (Marks::Neither, _) => Decimal::Point,
        (Marks::Both, Some(Decimal::Point)) => Decimal::Point,
        (Marks::Both, Some(Decimal::Comma)) if has_comma || context.semicolons => Decimal::Comma,
        (Marks::Both, None) if !has_comma && !context.semicolons => Decimal::Point,
        (Marks::Both, _) => {
            let (shown, name) = (Quoted(example), Quoted(&cells.name));
            return Err(fault!(
                Ambiguous,
                "the mark in {shown}, in column {name}, could start decimals or part thousands; \
                 name the decimal mark with --decimal point|comma"
            )
            .at(context.place_of(cells, example)));
        }
    };
    if marks != Marks::Neither && (decimal == Decimal::Comma || has_comma) {
        let value = number::float(example, decimal).unwrap_or_default();
        context.note(cells, format_args!("reads {} as {value}", Quoted(example)));
    }
    Ok(decimal)
}

fn number_type(cells: &Cells, decimal: Decimal, context: &mut Context) -> Result<ColumnType> {
    if cells.values().all(|text| number::is_written_whole(text, decimal)) {
        // Any 18 digits fit.
        let is_large = |text: &&str| text.len() > 18 && number::integer(text, decimal).is_none();
        let Some(large) = cells.values().find(is_large) else {
            return Ok(ColumnType::Integer);
        };
        let remedy = "--type COLUMN=float lets filters compare it as rounded numbers";
        context.note(cells, format_args!("is text: {} is past 64 bits; {remedy}", Quoted(large)));
        return Ok(ColumnType::Text);
    }
    match cells.values().find(|text| number::loses_digits(text, decimal)) {
        None => Ok(ColumnType::Float),
        Some(text) => Err(fault!(
            Ambiguous,
            "column {} has floats, but {} would lose digits as one; choose with --type \
             COLUMN=TYPE among integer, float and text",
            Quoted(&cells.name),
            Quoted(text)
        )
        .at(context.place_of(cells, text))),
    }
}

fn fits(cells: &Cells, order: DateOrder) -> bool {
    known(cells).all(|text| time::moment(text, order).is_some())
}

fn are_dates(cells: &Cells) -> bool {
    fits(cells, DateOrder::Dmy) || fits(cells, DateOrder::Mdy)
}

fn date_order(cells: &Cells, context: &mut Context) -> Result<DateOrder> {
    use DateOrder::*;
    if let Some(order) = context.options.date_order {
        return Ok(order);
    }
    let order = if fits(cells, Mdy) { Mdy } else { Dmy };
    let is_short = |text: &&str| time::moment(text, order).is_some_and(|m| m.short_year);
    let differing = known(cells).find(|text| time::moment(text, Dmy) != time::moment(text, Mdy));
    let (text, doubt) = match (known(cells).find(is_short), differing) {
        (Some(text), _) => (text, "has a year of two digits, to be read as 1969 to 2068"),
        (None, Some(text)) if order == Mdy && fits(cells, Dmy) => {
            (text, "could have the day or the month first")
        }
        (None, Some(_)) => {
            let first = if order == Dmy { "day" } else { "month" };
            context.note(cells, format_args!("has dates with the {first} first"));
            return Ok(order);
        }
        (None, None) => return Ok(order),
    };
    Err(fault!(
        Ambiguous,
        "{}, in column {}, {doubt}; give --date-order dmy|mdy, or --type COLUMN=text",
        Quoted(text),
        Quoted(&cells.name)
    )
    .at(context.place_of(cells, text)))
}

fn list_type(cells: &Cells) -> Option<ColumnType> {
    let (mut has_quoted, mut has_bare, mut all_integers) = (false, false, true);
    for text in known(cells) {
        let list = list::bracketed(text)?;
        has_quoted |= list.has_quoted;
        has_bare |= list.has_bare;
        let is_integer = |item: &String| item.parse::<i64>().is_ok() && !number::is_code(item);
        all_integers &= list.items.iter().flatten().all(is_integer);
    }
    match (has_quoted, has_bare) {
        (false, true) if all_integers => Some(ColumnType::IntegerList),
        // `[deleted]` is text, and so is a list of floats.
        (false, true) => None,
        _ => Some(ColumnType::TextList),
    }
}
