//! Delimited text: CSV, TSV and numbers between spaces.

mod attributes;
mod delimiter;
mod dialect;
mod export;
mod footer;
mod header;
mod record;
mod vectors;

pub(crate) use attributes::attributes;
pub use export::{csv_header, needs_csv_mark, push_csv_text};
pub(crate) use vectors::vectors;

use crate::error::{Fault, Quoted, Result, fault};
use crate::infer::{Table, is_value};
use crate::text::Lines;
use crate::{Header, Quotes, ReadOptions};
use dialect::Dialect;
use record::Record;

/// A table positioned at its first row of values.
struct Body<'a> {
    lines: &'a mut Lines,
    dialect: Dialect,
    /// The first row whose quotes joined lines that could each be a row.
    joined_line: Option<u64>,
    /// The header, or the first row if there is none.
    top: Record,
    has_header: bool,
    /// The first rows of values, which are still to be read.
    sample: Vec<Record>,
    /// The number of fields in the first row of values.
    width: Option<usize>,
    /// Whether the header has the mark of the command's exports, so that quotes show text.
    is_export: bool,
    /// Whether apostrophes guard formulas, and the first field that has lost its apostrophe.
    has_guards: bool,
    unguarded: Option<String>,
}

impl<'a> Body<'a> {
    fn find(
        lines: &'a mut Lines,
        vectors: bool,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut sample = delimiter::choose(lines, vectors, options);
        let (mut dialect, delimiter) = (sample.dialect, sample.dialect.delimiter);
        if lines.ahead().next().and_then(delimiter::declared).is_some() {
            lines.skip_to(lines.number() + 2)?;
            sample.records.retain(|record| record.line > lines.number());
        }
        if sample.width > 1 && delimiter != b',' {
            let mark = char::from(delimiter).escape_default();
            notes.push(format!("the fields are separated by '{mark}'"));
        }
        let titles = match options.skip_lines {
            Some(_) => 0,
            None => header::count_titles(&sample, vectors)?,
        };
        // The file itself is read from here on, since the sample hides rows that do not split.
        let mut top = Record::default();
        for title in sample.records.drain(..titles) {
            notes.push(format!(
                "line {} is skipped as a title: {}",
                title.line,
                Quoted(title.get(0))
            ));
            next_filled(lines, &mut top, &mut dialect)?;
        }
        if !next_filled(lines, &mut top, &mut dialect)? {
            return Err(Fault::empty("rows"));
        }
        let mut sample = sample.records;
        sample.retain(|record| record.line > top.line);
        let is_export = export::is_marked(&top) && options.header != Some(Header::No);
        let has_header = is_export
            || header::has_header(&top, &sample, vectors, options)
                .map_err(|fault| fault.on_line(top.line))?;
        if !has_header {
            sample.insert(0, top.clone());
        }
        // An export that another program has saved again loses its mark, but keeps its apostrophes.
        let has_guards =
            is_export || (options.is_for_index && has_header && top.get(0) == export::FIRST_NAME);
        // If the header ends in CRLF, another program has saved the file since.
        dialect.keeps_line_ends = is_export && !top.ends_in_cr;
        let (joined_line, width, unguarded) = (None, None, None);
        let body = Body {
            lines,
            dialect,
            joined_line,
            top,
            has_header,
            sample,
            width,
            is_export,
            has_guards,
            unguarded,
        };
        if has_header && body.given_name(0) != body.top.get(0).trim() {
            notes.push("the `#` that starts the header is taken as a comment mark".to_owned());
        }
        Ok(body)
    }

    /// Says what was made of the quotes, once the rows have been read.
    fn note_quotes(&self, options: &ReadOptions, notes: &mut Vec<String>) {
        if options.quotes.is_none() && self.dialect.quotes == Some(Quotes::No) {
            notes
                .push("quotes are read as plain text; --quotes yes has them enclose fields".into());
        }
        if let Some(field) = &self.unguarded {
            let field = Quoted(field);
            notes.push(format!(
                "text such as {field} loses the apostrophe that `airship get` put in"
            ));
        }
        if let Some(line) = self.joined_line.filter(|_| !self.is_export) {
            let remedy = "if each line is a row, give --quotes no";
            notes.push(format!("a quote on line {line} joins it to the next; {remedy}"));
        }
    }

    /// The number of columns, not counting delimiters that end the header alone.
    fn columns(&self) -> usize {
        let width = self.sample.first().map_or(usize::MAX, Record::len);
        width.clamp(self.top.extent(), self.top.len())
    }

    /// The name that the header gives a column, which may be empty.
    fn given_name(&self, at: usize) -> &str {
        let name = if self.has_header { self.top.get(at) } else { "" };
        let name = if self.is_export { name } else { name.trim() };
        let name = export::unguarded(name).filter(|_| self.has_guards).unwrap_or(name);
        // NumPy writes its header as a comment, but in `# of rooms` the mark is a word.
        let is_one_word = |rest: &&str| at == 0 && !rest.contains(' ');
        name.strip_prefix("# ").map(str::trim).filter(is_one_word).unwrap_or(name)
    }

    fn name(&self, at: usize) -> String {
        match self.given_name(at) {
            "" => format!("column{at}"),
            name => name.to_owned(),
        }
    }

    /// A table of the columns at these positions.
    fn table(&self, positions: &[usize]) -> Table {
        let mut table = Table::new(positions.iter().map(|&at| self.name(at)));
        table.semicolons = self.dialect.delimiter == b';';
        for (cells, &at) in table.columns.iter_mut().zip(positions) {
            cells.unnamed = self.given_name(at).is_empty();
        }
        table
    }

    /// Adds the fields at these positions to `table`, with empty ones as null.
    fn push_row(&mut self, table: &mut Table, record: &Record, positions: &[usize]) {
        for (cells, &at) in table.columns.iter_mut().zip(positions) {
            let mut field = record.get(at);
            // A program that quotes the row's number quotes everything, and means nothing by it.
            let is_chosen = self.is_export && record.is_quoted(at) && !record.is_quoted(0);
            let is_literal = is_chosen && !export::needs_quotes(field);
            if let Some(text) = export::unguarded(field).filter(|_| self.has_guards) {
                self.unguarded.get_or_insert_with(|| field.to_owned());
                (field, cells.has_strings) = (text, true);
            }
            if is_literal {
                cells.literal_rows.push(cells.len());
                cells.has_strings = true;
            }
            cells.push(Some(field).filter(|field| is_literal || !field.is_empty()));
        }
        table.end_row(record.line);
    }

    /// Reads the next row, which has either no values or the right number of fields.
    fn next(&mut self, record: &mut Record) -> Result<bool> {
        if !self.has_header && self.width.is_none() {
            record.clone_from(&self.top);
        } else if !record.read(self.lines, &mut self.dialect)? {
            return Ok(false);
        }
        if record.has_no_values() {
            return Ok(true);
        }
        self.joined_line = self.joined_line.or(record.joins_rows.then_some(record.line));
        // The header and the rows may differ by delimiters at their ends, but the rows may not.
        let fits = record.len() >= self.top.extent() && record.extent() <= self.top.len();
        let width = *self.width.get_or_insert(if fits { record.len() } else { self.top.len() });
        if !fits || record.len() != width {
            return Err(fault!(
                Invalid,
                "the row that starts with {} has {} fields, but the table from line {} has {}. \
                 Mend the row, or give --delimiter CHAR for another separator, --skip-lines N for \
                 a title, or --limit N to stop before a footer",
                Quoted(record.get(0)),
                record.len(),
                self.top.line,
                if record.len() == width { self.top.len() } else { width }
            )
            .on_line(record.line));
        }
        let is_repeat = self.has_header && width > 1 && record.iter().eq(self.top.iter());
        if is_repeat && !record.iter().any(is_value) {
            let fault = fault!(Invalid, "the header is repeated here; remove the line");
            return Err(fault.on_line(record.line));
        }
        Ok(true)
    }
}

fn next_filled(lines: &mut Lines, record: &mut Record, dialect: &mut Dialect) -> Result<bool> {
    while record.read(lines, dialect)? {
        if !record.has_no_values() {
            return Ok(true);
        }
    }
    Ok(false)
}
