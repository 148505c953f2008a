//! Finds where a table starts, and whether its first row holds names.

use super::delimiter::Sample;
use super::record::Record;
use crate::error::{Quoted, Result, fault};
use crate::infer::vector::{bare_length, looks_like_vector};
use crate::infer::{is_missing, is_number, is_value};
use crate::{Header, ReadOptions};

/// The number of the sample's records that are titles.
pub(super) fn count_titles(sample: &Sample, vectors: bool) -> Result<usize> {
    let records = &sample.records[..];
    let full = records.iter().filter(|record| record.len() == sample.width);
    let extent = full.map(Record::extent).max().unwrap_or(0);
    let is_title = |record: &Record| {
        let is_data = record.filled().all(|field| is_number(field) || looks_like_vector(field));
        // A spreadsheet pads its title with delimiters.
        let is_padded = extent > 1 && record.extent() == 1;
        !is_data && (record.len() < extent || record.extent() > sample.width || is_padded)
    };
    if sample.width == 1 {
        return Ok(count_titles_of_one_column(records));
    }
    let count = records.iter().take_while(|record| is_title(record)).count();
    let (titles @ [.., last], [first, below @ ..]) = records.split_at(count) else { return Ok(0) };
    let set_apart = stands_out(titles, first);
    let is_certain = match first.filled().any(is_value) {
        // R leaves the column of row names out of the header.
        true if vectors => set_apart || last.len() + 1 != extent,
        true => set_apart && names_values(first, below),
        false => set_apart || names_values(first, below),
    };
    if !is_certain {
        return Err(fault!(
            Ambiguous,
            "{} fills {} of the {extent} fields that the rows below have. If it is a title, give \
             --skip-lines {}; if it is the header, mend it, or give --skip-lines 0 with \
             --delimiter CHAR or --decimal comma",
            Quoted(last.get(0)),
            last.extent(),
            first.line - 1
        )
        .on_line(last.line));
    }
    Ok(count)
}

/// In one column a title is as wide as the table, so only its look tells it from the header.
fn count_titles_of_one_column(records: &[Record]) -> usize {
    let is_words = |record: &&Record| !is_value(record.get(0)) && !is_missing(record.get(0));
    let words = records.iter().take_while(is_words).count();
    let comments = records.iter().take_while(|record| record.get(0).starts_with("# ")).count();
    match records {
        _ if comments > 1 && comments < words => comments,
        _ if (2..records.len()).contains(&words)
            && records[words..].iter().all(|record| !is_words(&record))
            && is_sentence(&records[0]) =>
        {
            words - 1
        }
        [title, next, ..] if words > 1 && is_sentence(title) && next.line > title.line + 1 => 1,
        _ => 0,
    }
}

fn is_sentence(record: &Record) -> bool {
    let text = record.get(0);
    text.starts_with("# ") || text.contains(": ") || text.split_whitespace().count() > 2
}

fn stands_out(titles: &[Record], first: &Record) -> bool {
    let is_marked = |title: &Record| is_sentence(title) || title.get(0).starts_with('#');
    titles.iter().any(is_marked) || titles.last().is_some_and(|last| first.line > last.line + 1)
}

/// Whether some field of `first` is a word above a column of numbers, dates or lists.
pub(super) fn names_values(first: &Record, below: &[Record]) -> bool {
    first.iter().enumerate().any(|(at, name)| {
        let mut column = below.iter().map(|r| r.get(at)).filter(|v| !is_missing(v)).peekable();
        !is_missing(name) && !is_value(name) && column.peek().is_some() && column.all(is_value)
    })
}

pub(super) fn has_header(
    first: &Record,
    below: &[Record],
    vectors: bool,
    options: &ReadOptions,
) -> Result<bool> {
    if let Some(header) = options.header {
        return Ok(header == Header::Yes);
    }
    if vectors && first.iter().any(|field| bare_length(field).is_some()) {
        return Ok(false);
    }
    let Some(value) = first.filled().find(|field| is_value(field)) else { return Ok(true) };
    // pandas numbers the columns that have no names, and leaves its index column unnamed.
    let numbers = || first.filled().filter(|field| is_value(field));
    let counts_up = numbers().enumerate().all(|(at, field)| field == at.to_string());
    let has_index = first.get(0).is_empty() && below.iter().any(|row| !row.get(0).is_empty());
    let has_names = names_values(first, below);
    match (vectors, counts_up) {
        (true, true) if has_index || has_names => Ok(true),
        (true, _) if first.iter().any(looks_like_vector) => Ok(false),
        (true, false) if !has_names => Ok(false),
        (false, true) if has_index && numbers().count() == first.filled().count() => Ok(true),
        (false, _) if has_names => Ok(true),
        _ => Err(fault!(
            Ambiguous,
            "the first row, with {}, could be names or values; say which with --header yes|no",
            Quoted(value)
        )
        .on_line(first.line)),
    }
}
