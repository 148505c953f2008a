//! A table of vectors: a number a column, or the whole vector in one field.

use super::record::Record;
use super::{Body, footer};
use crate::choose::{note_disorder, numbered_family, prefix};
use crate::error::{Fault, Quoted, Result, fault, listed, printable};
use crate::infer::vector::bare_length;
use crate::infer::{is_missing, is_number, is_value};
use crate::text::Lines;
use crate::text::vector::{Rows, find_field};
use crate::{Dataset, Decimal, ReadOptions};

/// Names of numeric columns that describe a vector, and would spoil its distances.
const LABELS: [&str; 9] =
    ["id", "index", "idx", "row", "key", "label", "class", "target", "unnamed: 0"];

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Coordinate,
    Attribute,
    /// The unnamed first column in which pandas and R number the rows.
    RowNumber,
    /// Left by a delimiter at the start or end of every line.
    Margin,
}

pub(crate) fn vectors(lines: &mut Lines, options: &ReadOptions) -> Result<Dataset> {
    let mut notes = Vec::new();
    let mut body = Body::find(lines, true, options, &mut notes)?;
    let names: Vec<_> = (0..body.columns()).map(|at| body.name(at)).collect();
    let first = body.sample.first().ok_or_else(|| Fault::empty("vectors"))?;
    let row: Vec<_> = names.iter().enumerate().map(|(at, name)| (&**name, first.get(at))).collect();
    let field = find_field(&row, options).map_err(|fault| fault.on_line(first.line))?;
    let mut roles = roles(&body, options);
    let has_family = numbered_family((0..names.len()).map(|at| body.given_name(at))).is_some();
    let field = field.or_else(|| bare_field(&row, &roles, options).filter(|_| !has_family));
    if let Some(field) = field {
        roles.fill(Role::Attribute);
        roles[field] = Role::Coordinate;
    }
    let having = |role| (0..roles.len()).filter(|&at| roles[at] == role).collect::<Vec<_>>();
    let [coordinates, attributes, margins] =
        [Role::Coordinate, Role::Attribute, Role::Margin].map(having);
    if coordinates.is_empty() {
        return Err(fault!(
            Invalid,
            "no column holds numbers or a list of them; give --vector-field NAME, --delimiter \
             CHAR or --input-format NAME"
        ));
    }
    let named = |positions: &[usize]| listed(positions.iter().map(|&at| &*names[at]));
    if body.has_header {
        notes.push(format!("line {} is the header", body.top.line));
    }
    if body.has_header || (field.is_some() && names.len() > 1) {
        notes.push(format!("the vector is {}", named(&coordinates)));
    }
    notes.extend(note_disorder(coordinates.iter().map(|&at| &*names[at])));
    // Among queries, an id shows as a dimension too many.
    if let Some(at) = likely_id(&body, &coordinates).filter(|_| !options.queries) {
        let name = Quoted(&names[at]);
        notes.push(format!(
            "column {name} is read as a coordinate, but holds whole numbers that all differ; if \
             they name the rows, give --id {}",
            printable(&names[at])
        ));
    }
    if field.is_none() && !attributes.is_empty() {
        notes.push(format!("read as attributes, not as coordinates: {}", named(&attributes)));
    }
    if roles[0] == Role::RowNumber {
        notes.push("the unnamed first column numbers the rows, and is skipped".to_owned());
    }

    let mut table = body.table(&attributes);
    let (mut rows, mut record, mut empty) =
        (Rows::new(options.decimal, options), Record::default(), 0);
    let mut last = Record::default();
    while rows.count < options.max_rows() && body.next(&mut record)? {
        if record.has_no_values() {
            empty += usize::from(record.len() > 1);
            continue;
        }
        match (field, margins.iter().map(|&at| record.get(at)).find(|text| !text.is_empty())) {
            (Some(at), _) => rows.push_field(record.get(at)),
            (None, None) => rows.push(coordinates.iter().map(|&at| record.get(at))),
            (None, Some(text)) => Err(fault!(Invalid, "{} is in an empty column", Quoted(text))),
        }
        .map_err(|fault| fault.on_line(record.line))?;
        body.push_row(&mut table, &record, &attributes);
        std::mem::swap(&mut record, &mut last);
    }
    if rows.count < options.max_rows() {
        footer::refuse(&last, false, rows.count)?;
    }
    body.note_quotes(options, &mut notes);
    if empty > 0 {
        notes.push(format!("rows of nothing but delimiters are skipped: {empty}"));
    }
    if rows.decimal == Some(Decimal::Comma) {
        notes.push("the vectors have decimal commas".to_owned());
    }
    let columns = table.into_columns(options, &mut notes)?;
    Ok(Dataset::new(rows.finish()?, columns, notes))
}

fn roles(body: &Body, options: &ReadOptions) -> Vec<Role> {
    let width = body.columns();
    let column = |at| body.sample.iter().map(move |record| record.get(at));
    let is_used =
        |&at: &usize| !body.given_name(at).is_empty() || column(at).any(|v| !v.is_empty());
    let used = (0..width).find(is_used).unwrap_or(0)..=(0..width).rfind(is_used).unwrap_or(0);
    let family = numbered_family(used.clone().map(|at| body.given_name(at)));
    let role = |at| {
        let name = body.given_name(at);
        // Numbers in an unknown notation, such as `(3)`, are refused and not set aside.
        let is_word = |v: &str| !is_missing(v) && (v.contains(char::is_alphabetic) || is_value(v));
        let words = column(at).filter(|v| is_word(v) && !is_coordinate(v)).count();
        // A vocabulary has some numbers among its words.
        let is_text = words > column(at).filter(|v| is_coordinate(v)).count();
        if !used.contains(&at) {
            Role::Margin
        } else if options.is_attribute(&body.name(at)) || is_text {
            Role::Attribute
        } else if at == 0 && body.has_header && name.is_empty() {
            Role::RowNumber
        } else if LABELS.contains(&name.to_lowercase().as_str())
            || family.is_some_and(|family| prefix(name) != Some(family))
        {
            Role::Attribute
        } else {
            Role::Coordinate
        }
    };
    (0..width).map(role).collect()
}

/// A field such as `0.1,0.2,0.3`, if it is longer than the vector that the other columns make.
fn bare_field(row: &[(&str, &str)], roles: &[Role], options: &ReadOptions) -> Option<usize> {
    let free = (0..row.len()).filter(|&at| !options.is_attribute(row[at].0));
    let (length, at) = free.filter_map(|at| Some((bare_length(row[at].1)?, at))).max()?;
    let others = (0..row.len()).filter(|&other| other != at && roles[other] == Role::Coordinate);
    (length > others.count()).then_some(at)
}

/// The first or last coordinate, if its whole numbers all differ, and rise or stand among fractions.
fn likely_id(body: &Body, coordinates: &[usize]) -> Option<usize> {
    let whole = |at: usize| -> Option<Vec<i64>> {
        body.sample.iter().map(|record| record.get(at).parse().ok()).collect()
    };
    let &[first, .., last] = coordinates else { return None };
    let is_alone = coordinates.iter().filter(|&&at| whole(at).is_some()).count() == 1;
    [first, last].into_iter().find(|&at| {
        let Some(mut values) = whole(at).filter(|values| values.len() > 1) else { return false };
        let rises = values.len() > 2 && values.is_sorted();
        values.sort_unstable();
        (rises || is_alone) && values.windows(2).all(|pair| pair[0] != pair[1])
    })
}

/// Wider than `is_number`, so that a column of overflowing values is refused and not set aside.
fn is_coordinate(text: &str) -> bool {
    is_number(text) || text.parse::<f64>().is_ok()
}
