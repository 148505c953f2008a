//! A table of attributes, whose rows must line up with the vectors of another file.

use super::record::Record;
use super::{Body, footer, header};
use crate::error::{Quoted, Result, fault};
use crate::infer::{Table, is_value};
use crate::text::Lines;
use crate::{EmptyRows, ReadOptions};

/// The rows that have no values, and so could be spacing or nulls.
#[derive(Default)]
struct Doubts {
    rows: Vec<usize>,
    first_line: u64,
    /// How many of them are blank lines at the end of the file.
    trailing: usize,
}

pub(crate) fn attributes(
    lines: &mut Lines,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Table> {
    let mut body = Body::find(lines, false, options, notes)?;
    let positions: Vec<_> = (0..body.columns()).collect();
    let mut table = body.table(&positions);
    let (mut record, mut last, mut doubts) =
        (Record::default(), Record::default(), Doubts::default());
    let (mut gap, mut last_follows_gap) = (false, false);
    while table.rows() - doubts.rows.len() < options.max_rows() && body.next(&mut record)? {
        // Writers put `""` for the null of a single column, to tell it from a blank line.
        let is_empty = record.has_no_values() && !(record.has_quotes() && positions.len() == 1);
        if is_empty {
            gap = true;
            if record.len() < positions.len() || options.empty_rows == Some(EmptyRows::Skip) {
                continue;
            }
            if options.empty_rows.is_none() {
                doubts.add(table.rows(), &record);
            }
        }
        body.push_row(&mut table, &record, &positions);
        if !is_empty {
            (last_follows_gap, gap, doubts.trailing) = (gap, false, 0);
            std::mem::swap(&mut record, &mut last);
        }
    }
    body.note_quotes(options, notes);
    let reached_end = table.rows() - doubts.rows.len() < options.max_rows();
    // A count that the limit cut says nothing about the file.
    let expected = options.expected_rows.filter(|&rows| reached_end && rows < options.max_rows());
    doubts.settle(&mut table, expected, notes)?;
    if expected != Some(table.rows()) {
        if options.skip_lines.is_none() && options.header.is_none() && !body.is_export {
            refuse_second_header(&body, options)?;
            if expected.is_none_or(|rows| rows < table.rows()) {
                refuse_lone_title(&body)?;
            }
        }
        if reached_end {
            footer::refuse(&last, last_follows_gap, table.rows())?;
        }
    }
    Ok(table)
}

impl Doubts {
    fn add(&mut self, row: usize, record: &Record) {
        if self.rows.is_empty() {
            self.first_line = record.line;
        }
        self.rows.push(row);
        self.trailing = if record.len() == 1 { self.trailing + 1 } else { 0 };
    }

    /// Keeps the rows as nulls or removes them, whichever gives the expected count.
    fn settle(
        &self,
        table: &mut Table,
        expected: Option<usize>,
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let (all, line) = (self.rows.len(), self.first_line);
        let surplus = expected.and_then(|rows| table.rows().checked_sub(rows));
        let skipped = match surplus {
            Some(surplus) if surplus == all || surplus <= self.trailing => surplus,
            _ if self.trailing == all => all,
            _ => {
                return Err(fault!(
                    Ambiguous,
                    "this row has no values, so it could be spacing or a vector's nulls; the table \
                     has {} rows without such rows, and {} with them. Say which with --empty-rows \
                     skip|null",
                    table.rows() - all,
                    table.rows()
                )
                .on_line(line));
            }
        };
        if skipped < all {
            notes.push(format!("rows with no values, from line {line}, are read as nulls"));
        } else if all > self.trailing {
            notes.push(format!("rows with no values, from line {line}, are skipped"));
        }
        table.remove_null_rows(&self.rows[all - skipped..]);
        Ok(())
    }
}

/// Words above numbers, under what was taken as the header, are units or the true header.
fn refuse_second_header(body: &Body, options: &ReadOptions) -> Result<()> {
    let is_typed = |at| options.type_of(&body.name(at)).is_some();
    match &body.sample[..] {
        [first, below @ ..]
            if below.len() > 1
                && !first.iter().any(is_value)
                && header::names_values(first, below)
                && !(0..first.len()).any(is_typed) =>
        {
            Err(fault!(
                Ambiguous,
                "the row that starts with {} has words where later rows have values. If it is the \
                 header, give --skip-lines {}; if it is data, --header yes; if units, remove it",
                Quoted(first.get(0)),
                first.line - 1
            )
            .on_line(first.line))
        }
        _ => Ok(()),
    }
}

/// Above one column of text, nothing but the count of rows tells a title from a name.
fn refuse_lone_title(body: &Body) -> Result<()> {
    let name = body.top.get(0);
    if body.columns() == 1 && name.contains(' ') && !header::names_values(&body.top, &body.sample) {
        return Err(fault!(
            Ambiguous,
            "{} could be a title or the column's name; give --skip-lines N or --header yes",
            Quoted(name)
        )
        .on_line(body.top.line));
    }
    Ok(())
}
