//! Splits lines into fields.
//!
//! The `csv` crate drops blank lines, forgets which fields were quoted, and accepts a quote that is
//! never closed. Each of those can shift rows unseen, so the splitting is done here.

use std::ops::Range;

use super::dialect::Dialect;
use crate::Quotes;
use crate::error::{Result, fault};
use crate::text::Lines;

/// Room for the largest vector and as many attributes.
const MAX_FIELDS: usize = 65_536;
const MAX_RECORD_BYTES: usize = 64 << 20;

/// One row of a table, which may span lines.
#[derive(Clone, Default)]
pub(super) struct Record {
    /// The line on which it starts.
    pub(super) line: u64,
    /// Whether a quoted field joined lines that could each be a row.
    pub(super) joins_rows: bool,
    /// Whether its last line ends in CR or CRLF.
    pub(super) ends_in_cr: bool,
    text: String,
    fields: Vec<Range<usize>>,
    /// The positions of the quoted fields.
    quoted: Vec<usize>,
    buffer: String,
}

impl Record {
    pub(super) fn len(&self) -> usize {
        self.fields.len()
    }

    /// A field without its quotes or the space outside them. Past the end it is empty.
    pub(super) fn get(&self, at: usize) -> &str {
        self.fields.get(at).map_or("", |range| &self.text[range.clone()])
    }

    pub(super) fn is_quoted(&self, at: usize) -> bool {
        self.quoted.binary_search(&at).is_ok()
    }

    pub(super) fn has_quotes(&self) -> bool {
        !self.quoted.is_empty()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|at| self.get(at))
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.iter().filter(|field| !field.is_empty())
    }

    /// The number of fields, not counting empty ones at the end.
    pub(super) fn extent(&self) -> usize {
        self.fields.iter().rposition(|range| !range.is_empty()).map_or(0, |at| at + 1)
    }

    pub(super) fn has_no_values(&self) -> bool {
        self.text.is_empty()
    }

    /// Reads the next record, or returns false at the end. A space stands for any run of blanks.
    pub(super) fn read(&mut self, lines: &mut Lines, dialect: &mut Dialect) -> Result<bool> {
        let delimiter = dialect.delimiter;
        let mut line = std::mem::take(&mut self.buffer);
        if !lines.next(&mut line)? {
            return Ok(false);
        }
        self.text.clear();
        self.fields.clear();
        self.quoted.clear();
        (self.line, self.joins_rows) = (lines.number(), false);
        let mut joined_width = None;
        let spaced = delimiter == b' ';
        let is_padding = |c: char| c.is_whitespace() && (spaced || c != char::from(delimiter));
        let is_end = |byte: u8| byte == delimiter || (spaced && byte == b'\t');
        let mut at = 0;
        loop {
            let start = self.text.len();
            at = line.len() - line[at..].trim_start_matches(is_padding).len();
            if spaced && at == line.len() && self.len() > 0 {
                break;
            }
            let mut quoted = line[at..].starts_with('"') && dialect.quotes != Some(Quotes::No);
            if quoted && dialect.is_stray(&line, at, lines)? {
                (quoted, dialect.quotes) = (false, Some(Quotes::No));
            }
            if quoted {
                if !line[at + 1..].contains('"') && joined_width.is_none() {
                    joined_width = dialect.shared_width(&line, lines)?;
                }
                at = self.read_quoted(lines, &mut line, at + 1, dialect.keeps_line_ends)?;
            }
            let end = line[at..].bytes().position(is_end).map_or(line.len(), |length| at + length);
            let bare = line[at..end].trim_end();
            if quoted && !bare.is_empty() {
                return Err(fault!(
                    Invalid,
                    "text follows a closing quote; write a quote inside a quoted field as \"\", \
                     name the separator with --delimiter CHAR, or give --quotes no"
                )
                .on_line(lines.number()));
            }
            self.text.push_str(bare);
            self.fields.push(start..self.text.len());
            if self.len() > MAX_FIELDS {
                let fault = fault!(Limit, "the row is past the limit of 32,768 dimensions");
                return Err(fault.on_line(self.line));
            }
            if end == line.len() {
                break;
            }
            at = end + 1;
        }
        self.joins_rows = self.len() > 1 && joined_width == Some(self.len());
        self.ends_in_cr = line.trim_end_matches('\n').ends_with('\r');
        self.buffer = line;
        Ok(true)
    }

    /// Takes a quoted field from `at`, over further lines if need be, and returns where it ends.
    fn read_quoted(
        &mut self,
        lines: &mut Lines,
        line: &mut String,
        mut at: usize,
        keeps_line_ends: bool,
    ) -> Result<usize> {
        self.quoted.push(self.len());
        loop {
            if let Some(length) = line[at..].find('"') {
                self.text.push_str(&line[at..at + length]);
                at += length + 1;
                if !line[at..].starts_with('"') {
                    return Ok(at);
                }
                self.text.push('"');
                at += 1;
            } else {
                // Every line end becomes LF, so that a file saved with CRLF holds the same text.
                match keeps_line_ends {
                    true => self.text.push_str(&line[at..]),
                    false => self.text.extend([line[at..].trim_end_matches(['\r', '\n']), "\n"]),
                }
                if self.text.len() > MAX_RECORD_BYTES || !lines.next(line)? {
                    let fault = fault!(
                        Invalid,
                        "a quote is opened here and not closed; if quotes are plain text, give --quotes no"
                    );
                    return Err(fault.on_line(self.line));
                }
                at = 0;
            }
        }
    }
}
