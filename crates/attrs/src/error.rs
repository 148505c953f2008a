//! What can go wrong, and how it is told.

use std::fmt;

use crate::ColumnType;

/// The most characters of a user's text that a message quotes.
const QUOTED: usize = 60;

/// Why columns could not be stored, opened or found.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A column has the wrong number of rows.
    #[error(
        "column {} has {values} values but there are {rows} vectors; give one for each vector",
        quote(column)
    )]
    #[non_exhaustive]
    LengthMismatch {
        /// The column's name.
        column: String,
        /// The rows that it has.
        values: usize,
        /// The rows that it should have.
        rows: usize,
    },
    /// Two columns have the same name.
    #[error("two columns are named {} (names ignore case); rename one", quote(column))]
    #[non_exhaustive]
    RepeatedName {
        /// The second column's name.
        column: String,
    },
    /// The id column holds neither integers nor text.
    #[error("id column {} has type {kind}; choose an integer or text column", quote(column))]
    #[non_exhaustive]
    IdType {
        /// The column's name.
        column: String,
        /// Its type.
        kind: ColumnType,
    },
    /// A row has no id.
    #[error("id column {} is null in row {row}; give every row an id", quote(column))]
    #[non_exhaustive]
    NullId {
        /// The column's name.
        column: String,
        /// The first row without an id.
        row: usize,
    },
    /// Two rows have the same id.
    #[error(
        "id {} is in both row {first} and row {second} of column {}; ids must be unique",
        quote(id),
        quote(column)
    )]
    #[non_exhaustive]
    RepeatedId {
        /// The column's name.
        column: String,
        /// The id, as text.
        id: String,
        /// The first row that has it.
        first: usize,
        /// The second row that has it.
        second: usize,
    },
    /// No column has the name.
    #[error("unknown column {}; {}", quote(column), suggest(nearest))]
    #[non_exhaustive]
    UnknownColumn {
        /// The name asked for.
        column: String,
        /// The most similar name, if there are any columns.
        nearest: Option<String>,
    },
    /// A column has too many values, counting each element of a list.
    #[error("column {} has more than 2^32 - 2 values; split the data", quote(column))]
    #[non_exhaustive]
    TooManyValues {
        /// The column's name.
        column: String,
    },
    /// A value of a JSON column is not JSON, or is past a limit.
    #[error("the value in row {row} of column {} is refused: {cause}", quote(column))]
    #[non_exhaustive]
    Json {
        /// The column's name.
        column: String,
        /// The row, from 0.
        row: usize,
        /// What is wrong, and the remedy.
        cause: String,
    },
    /// A column is named as a path of a JSON column, and would hide it from filters.
    #[error(
        "column {} is a path in the JSON column {}; give that column's whole value, or rename one",
        quote(column),
        quote(json)
    )]
    #[non_exhaustive]
    JsonPath {
        /// The column's name.
        column: String,
        /// The JSON column's name.
        json: String,
    },
    /// The order to store rows in is not a permutation.
    #[error("the row order repeats or has no row {row}; it must name each row once")]
    #[non_exhaustive]
    BadOrder {
        /// The entry at fault.
        row: u32,
    },
    /// The stored bytes cannot be read.
    #[error("the stored attributes are damaged ({cause}); build the index again")]
    #[non_exhaustive]
    Damaged {
        /// What is wrong with them.
        cause: &'static str,
    },
}

fn suggest(nearest: &Option<String>) -> String {
    match nearest {
        Some(name) => format!("did you mean {}?", quote(name)),
        None => "the index has no attributes".to_owned(),
    }
}

/// A user's text, shortened, in quotes, and safe for a terminal.
pub(crate) fn quote(text: &str) -> String {
    let mut rest = text.chars();
    let shown: String = rest.by_ref().take(QUOTED).map(printable).collect();
    format!("\"{shown}{}\"", if rest.next().is_some() { "..." } else { "" })
}

/// One character for one, so that a caret below stays in place.
fn printable(c: char) -> char {
    let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    match c {
        c if c.is_whitespace() => ' ',
        c if c.is_control() || reorders => char::REPLACEMENT_CHARACTER,
        c => c,
    }
}

/// The kind of a [`FilterError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FilterErrorKind {
    /// The text is not in the filter language.
    Syntax,
    /// It names a column that does not exist.
    UnknownColumn,
    /// A value does not suit its column or operator.
    TypeMismatch,
    /// It is too long or too deeply nested.
    Limit,
    /// It names a parameter that has no value, or one of the wrong form.
    Parameter,
}

/// Why a filter could not be compiled. It displays with a caret under the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FilterError(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: FilterErrorKind,
    offset: usize,
    message: String,
    before: String,
    after: String,
}

impl FilterError {
    #[cold]
    pub(crate) fn new(kind: FilterErrorKind, sql: &str, offset: usize, message: String) -> Self {
        let (before, after) = sql.split_at_checked(offset).unwrap_or((sql, ""));
        let cut = before.char_indices().rev().nth(QUOTED / 2).map_or(0, |(at, _)| at);
        let dots = if cut > 0 { "..." } else { "" };
        let before = dots.chars().chain(before[cut..].chars().map(printable)).collect();
        let dots = if after.chars().nth(QUOTED / 2).is_some() { "..." } else { "" };
        let after = after.chars().take(QUOTED / 2).map(printable).chain(dots.chars()).collect();
        Self(Box::new(Details { kind, offset, message, before, after }))
    }

    /// The kind of fault.
    pub fn kind(&self) -> FilterErrorKind {
        self.0.kind
    }

    /// Where the fault is, in bytes from the start of the filter.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, before, after, .. } = &*self.0;
        write!(f, "{message}\n  {before}{after}\n  {:1$}^", "", before.chars().count())
    }
}

impl std::error::Error for FilterError {}
