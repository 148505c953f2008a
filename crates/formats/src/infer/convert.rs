//! Turns a column's text into values of its type.

use airship_attrs::{Column, ColumnType};

use super::cells::{Cells, Numbers};
use super::context::Context;
use super::guess::{self, Marks, Reading};
use super::time::{MICROS_A_DAY, moment};
use super::{epoch, list, number, remarks, words};
use crate::Nan;
use crate::error::{Quoted, Result, fault};

/// The column as `kind`, or else as the type that its file or its values show.
pub(super) fn column(
    cells: &Cells,
    marks: Marks,
    kind: Option<ColumnType>,
    context: &mut Context,
) -> Result<Column> {
    let Reading { kind, decimal, order, epoch } = guess::reading(cells, marks, kind, context)?;
    let (name, mut misfits) = (&cells.name, Misfits::default());
    let boolean = |text: &str| match text {
        "0" | "1" => Some(text == "1"),
        _ => words::boolean(text),
    };
    let date = |text: &str| {
        let micros = moment(text, order)?.micros;
        (micros % MICROS_A_DAY == 0).then_some((micros / MICROS_A_DAY) as i32)
    };
    let timestamp = |text: &str| match epoch {
        Some(places) => epoch::micros(text, places),
        None => Some(moment(text, order)?.micros),
    };
    let keeps_nan = context.options.nan != Some(Nan::Null);
    let float =
        |text: &str| number::float(text, decimal).filter(|value| keeps_nan || !value.is_nan());
    let integers = |text: &str| -> Option<Vec<Option<i64>>> {
        let parse = |item: list::Item| item.map_or(Some(None), |text| text.parse().ok().map(Some));
        list::items(text)?.into_iter().map(parse).collect()
    };
    let column = match kind {
        _ if let Some(Numbers::Integers(all)) = &cells.numbers => {
            Column::integers(name, all.iter().copied())
        }
        _ if let Some(Numbers::Floats(all)) = &cells.numbers => {
            Column::floats(name, all.iter().map(|it| it.filter(|it| keeps_nan || !it.is_nan())))
        }
        ColumnType::Integer => {
            Column::integers(name, misfits.parse(cells, |text| number::integer(text, decimal)))
        }
        ColumnType::Float => Column::floats(name, misfits.parse(cells, float)),
        ColumnType::Boolean => Column::booleans(name, misfits.parse(cells, boolean)),
        ColumnType::Date => Column::dates(name, misfits.parse(cells, date)),
        ColumnType::Timestamp => Column::timestamps(name, misfits.parse(cells, timestamp)),
        ColumnType::TextList => Column::text_lists(name, misfits.parse(cells, list::items)),
        ColumnType::IntegerList => Column::integer_lists(name, misfits.parse(cells, integers)),
        _ => Column::texts(name, misfits.texts(cells, context.localised)),
    };
    if let Some(text) = misfits.invalid {
        return Err(fault!(
            Invalid,
            "{}, in column {}, does not read as {kind}; mend it, or give another --type \
             COLUMN=TYPE, --decimal or --date-order",
            Quoted(text),
            Quoted(name)
        )
        .at(context.place_of(cells, text)));
    }
    if let Some(text) = misfits.missing {
        context.note(cells, format_args!("reads {} as null", Quoted(text)));
    }
    // A file that states a type has one spelling for each value.
    if cells.declared != Some(kind) {
        remarks::merged(cells, &column, context);
    }
    if kind == ColumnType::Timestamp && cells.declared != Some(kind) {
        remarks::nanoseconds(cells, epoch, context);
    }
    if kind == ColumnType::Float && cells.has_decimals {
        remarks::rounded(cells, context);
    }
    if kind == ColumnType::Float && context.options.nan.is_none() {
        remarks::nans(cells, &column, context);
    }
    Ok(column)
}

/// The first value that did not parse, and the first mark that was read as null.
#[derive(Default)]
struct Misfits<'a> {
    invalid: Option<&'a str>,
    missing: Option<&'a str>,
}

impl<'a> Misfits<'a> {
    /// Text as it is, but for the nulls that no writer means as text: `\N` and JSON's bare `NaN`.
    fn texts(&mut self, cells: &'a Cells, is_table: bool) -> impl Iterator<Item = Option<&'a str>> {
        cells.iter().enumerate().map(move |(row, cell)| {
            let is_mark = cell == Some("\\N") && cells.literal_rows.binary_search(&row).is_err();
            if (is_table && is_mark) || cells.nan_rows.binary_search(&row).is_ok() {
                self.missing = self.missing.or(cell);
                return None;
            }
            cell
        })
    }

    fn parse<T>(
        &mut self,
        cells: &'a Cells,
        parse: impl Fn(&str) -> Option<T>,
    ) -> impl Iterator<Item = Option<T>> {
        cells.iter().map(move |cell| {
            let text = cell.map(str::trim).filter(|text| !text.is_empty())?;
            let is_missing = words::is_missing(text);
            let value = if is_missing { None } else { parse(text) };
            match value {
                None if is_missing || words::is_nan(text) => _ = self.missing.get_or_insert(text),
                None => _ = self.invalid.get_or_insert(text),
                Some(_) => {}
            }
            value
        })
    }
}
