//! How a table's fields are marked off.

use crate::Quotes;
use crate::error::Result;
use crate::text::Lines;

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    pub(super) delimiter: u8,
    /// Until this is known, quotes enclose fields.
    pub(super) quotes: Option<Quotes>,
    /// Whether a line end inside quotes stays as it is written.
    pub(super) keeps_line_ends: bool,
}

impl Dialect {
    /// Whether the quote that opens a field at `at` shows that the file's quotes are plain text.
    ///
    /// Files with tabs or spaces are often written without quoting. There a quote is plain if text
    /// follows its partner, or if it would join two lines that are each a row.
    pub(super) fn is_stray(self, line: &str, at: usize, lines: &mut Lines) -> Result<bool> {
        if self.quotes.is_some() || !matches!(self.delimiter, b'\t' | b' ') {
            return Ok(false);
        }
        let is_delimiter = |c| c == '\t' || c == char::from(self.delimiter);
        let rest = &line[at + 1..];
        if let Some(after) = after_closing(rest) {
            let ends_field = after.starts_with(is_delimiter)
                || after.trim().is_empty()
                || after.trim_start_matches(' ').starts_with('\t');
            return Ok(!ends_field);
        }
        let Some(next) = lines.peek()? else { return Ok(rest.contains(is_delimiter)) };
        let enclosed = &next[..next.len() - after_closing(next).map_or(0, str::len)];
        let encloses_fields = rest.contains(is_delimiter) || enclosed.contains(is_delimiter);
        Ok(encloses_fields && self.shared_width(line, lines)?.is_some())
    }

    /// The number of fields on a line, if the next has as many and `--quotes` is not given.
    pub(super) fn shared_width(self, line: &str, lines: &mut Lines) -> Result<Option<usize>> {
        let next = lines.peek()?.filter(|_| self.quotes.is_none());
        Ok(next.map(|next| self.width(next)).filter(|&width| width == self.width(line)))
    }

    /// The number of fields on a line if quotes are plain text.
    fn width(self, line: &str) -> usize {
        match self.delimiter {
            b' ' => line.split_ascii_whitespace().count(),
            delimiter => line.split(char::from(delimiter)).count(),
        }
    }
}

/// What follows the first quote that is not doubled.
fn after_closing(mut text: &str) -> Option<&str> {
    loop {
        let (_, after) = text.split_once('"')?;
        match after.strip_prefix('"') {
            Some(rest) => text = rest,
            None => return Some(after),
        }
    }
}
