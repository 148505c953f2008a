//! Reads a column that an index, or another part, already has.
//!
//! Only text that states no type is read in the light of the other rows'. Typed values keep their
//! type here, and are converted afterwards by the rule that holds for Rust and Python too.

use airship_attrs::{Column, ColumnType, same_name};

use super::cells::Cells;
use super::context::Context;
use super::guess::Marks;
use super::vector::{bracketed, looks_like_vector};
use super::{convert, list, number};
use crate::error::{Quoted, Result, fault};
use crate::options::Known;
use crate::{Decimal, ReadOptions};

pub(super) fn column(
    cells: &Cells,
    marks: Marks,
    &Known { kind, is_typed, .. }: &Known,
    context: &mut Context,
) -> Result<Column> {
    if !is_open_to(cells, kind, context.localised) {
        return convert::column(cells, marks, None, context);
    }
    let (known, mut notes) = quietly(context, |context| {
        refuse_changes(cells, kind, context)?;
        convert::column(cells, marks, Some(kind), context)
    });
    let (own, own_notes) = quietly(context, |context| convert::column(cells, marks, None, context));
    let column = match (known, own) {
        // Until a column has values, any that show a type of their own may give it that.
        (known, Ok(own)) if !is_typed && (known.is_err() || own.kind() != ColumnType::Text) => {
            notes = own_notes;
            own
        }
        (Ok(known), own) => {
            let keeps_spelling = (kind == ColumnType::Text && context.localised)
                || known.distinct_count() == 0
                || own.is_ok_and(|own| kind.wider(own.kind()) == Some(kind));
            if !keeps_spelling {
                context.note(cells, format_args!("is read as {kind}, as the other rows have it"));
            }
            known
        }
        // The other rows' column may be able to widen.
        (Err(_), Ok(own)) if kind.wider(own.kind()).is_some() || own.has_long_integers() => {
            notes = own_notes;
            own
        }
        (Err(fault), _) => return Err(fault),
    };
    context.notes.extend(notes);
    Ok(column)
}

/// Gives the notes of `work` back, and not to the user.
fn quietly<T>(context: &mut Context, work: impl FnOnce(&mut Context) -> T) -> (T, Vec<String>) {
    let told = context.notes.len();
    (work(context), context.notes.split_off(told))
}

/// Whether the file leaves it open that the column is a `kind`.
fn is_open_to(cells: &Cells, kind: ColumnType, is_table: bool) -> bool {
    use ColumnType::*;
    match kind {
        _ if cells.declared.is_some() => false,
        // JSON has no dates.
        Text | Date | Timestamp => true,
        _ if is_table || cells.values().all(super::words::is_nan) => true,
        TextList | IntegerList => false,
        // Nor has it an infinity.
        Float if cells.values().all(|text| !text.contains(char::is_numeric)) => true,
        _ => !cells.has_strings,
    }
}

/// Refuses what only `--type` may do: read a code as a number, or round one.
fn refuse_changes(cells: &Cells, kind: ColumnType, context: &Context) -> Result<()> {
    use ColumnType::*;
    let is_id = context.options.is_id(&cells.name);
    let rounds = |text| [Decimal::Point, Decimal::Comma].map(|it| number::loses_digits(text, it));
    let has_code = |items: Vec<list::Item>| items.iter().flatten().any(|it| number::is_code(it));
    let changed = cells.values().find(|&text| match kind {
        Integer if is_id => !number::is_plain_integer(text),
        Integer => number::is_code(text),
        Float => number::is_code(text) || rounds(text).contains(&true),
        IntegerList => list::items(text).is_some_and(has_code),
        _ => false,
    });
    let Some(text) = changed else { return Ok(()) };
    Err(fault!(
        Invalid,
        "column {} is {kind} in the index, which would not keep {} as it is written; give --type \
         COLUMN={kind} if it is meant as that, or build the index with --type COLUMN=text",
        Quoted(&cells.name),
        Quoted(text)
    )
    .at(context.place_of(cells, text)))
}

/// Drops an export's row numbers if an attribute has their name, and gives that attribute its name back.
///
/// `airship get` prints an attribute `row` with as many underscores as make a name that the index
/// lacks, and an attribute `Row` as it is.
pub(super) fn restore_row_column(columns: &mut Vec<Cells>, options: &ReadOptions) {
    let [first, others @ ..] = &mut columns[..] else { return };
    if first.name != "row" || !first.values().all(number::is_plain_integer) {
        return;
    }
    let mut printed = "row_".to_owned();
    while options.is_known(&printed) {
        printed.push('_');
    }
    let find = |name: &str| others.iter().position(|cells| same_name(&cells.name, name));
    if let Some(at) = find("row").or_else(|| find(&printed)) {
        others[at].name.truncate("row".len());
        columns.remove(0);
    }
}

/// Drops the columns that an index lacks and that its writer, not its user, put in a file.
pub(super) fn skip_extras(
    columns: &mut Vec<Cells>,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) {
    let numbers_rows = |cells: &Cells| {
        let name = &*cells.name;
        let is_first = matches!(name, "row" | "Unnamed: 0") || (cells.unnamed && name == "column0");
        (is_first || name.starts_with("__index_level_"))
            && cells.declared.is_none_or(|kind| kind == ColumnType::Integer)
            && cells.values().all(number::is_plain_integer)
    };
    let has_dim = |text: &str| {
        let values = bracketed(text).unwrap_or(text).split([',', ';', ' ', '\n']);
        options.dim.is_none_or(|dim| values.filter(|it| !it.is_empty()).count() == dim)
    };
    // An export has the vectors too, with underscores after their name if that is taken.
    let holds_vectors = |cells: &Cells| {
        let is_named = options.vector_field.as_ref().is_some_and(|it| same_name(it, &cells.name));
        let is_export = cells.name.trim_end_matches('_') == "vector"
            && options.type_of(&cells.name).is_none()
            && cells.values().next().is_some()
            && cells.values().all(|text| looks_like_vector(text) && has_dim(text));
        options.is_update && (is_named || is_export)
    };
    columns.retain(|cells| {
        let reason = match options.is_known(&cells.name) {
            false if cells.is_extra || numbers_rows(cells) => "the index lacks it",
            false if holds_vectors(cells) => "an update sets no vectors; add --replace does",
            _ => return true,
        };
        notes.push(format!("column {} is skipped: {reason}", Quoted(&cells.name)));
        false
    });
}
