//! What went wrong, in which file, and where.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

/// A file that could not be read. The message gives the file, the place, the cause and the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{}: {}{}", printable(&path.to_string_lossy()), fault.place.prefix(), fault.message)]
pub struct Error {
    path: PathBuf,
    fault: Fault,
}

impl Error {
    /// The file at fault.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Where in the file the fault lies.
    pub fn place(&self) -> Place {
        self.fault.place
    }

    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.fault.kind
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.fault.is_empty
    }
}

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Reading, decompressing or allocating failed.
    Io(io::ErrorKind),
    /// The file breaks the rules of its format, or does not fit the options given.
    Invalid,
    /// The file can be read in more than one way. The message names the flag that settles it.
    Ambiguous,
    /// The file is past a limit, which the message names.
    Limit,
}

/// A place in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// The file as a whole.
    File,
    /// A line of a text file, counted from 1.
    Line(u64),
    /// A row of a binary file, counted from 0.
    Row(u64),
}

impl Place {
    fn prefix(self) -> String {
        match self {
            Place::File => String::new(),
            Place::Line(line) => format!("line {line}: "),
            Place::Row(row) => format!("row {row}: "),
        }
    }
}

/// An [`Error`] that has not been given its path yet.
#[derive(Debug)]
pub(crate) struct Fault {
    kind: ErrorKind,
    place: Place,
    message: String,
    /// Whether the file only lacks rows, which one part of several may.
    is_empty: bool,
}

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

impl Fault {
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Fault {
            kind,
            place: Place::File,
            message: printable(&message.to_string()),
            is_empty: false,
        }
    }

    /// For a file that holds none of `what`.
    pub(crate) fn empty(what: &str) -> Self {
        Fault {
            is_empty: true,
            ..Fault::new(ErrorKind::Invalid, format!("the file holds no {what}"))
        }
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Fault { place, ..self }
    }

    pub(crate) fn on_line(self, line: u64) -> Self {
        self.at(Place::Line(line))
    }

    pub(crate) fn in_file(self, path: &Path) -> Error {
        Error { path: path.to_owned(), fault: self }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Fault::new(ErrorKind::Io(error.kind()), format_args!("cannot be read: {error}"))
    }
}

impl From<std::collections::TryReserveError> for Fault {
    fn from(_: std::collections::TryReserveError) -> Self {
        let message = "does not fit in memory; --limit N reads only the first N rows";
        Fault::new(ErrorKind::Io(io::ErrorKind::OutOfMemory), message)
    }
}

/// Makes a [`Fault`] of the named kind, with a formatted message.
macro_rules! fault {
    ($kind:ident, $($message:tt)+) => {
        $crate::error::Fault::new($crate::ErrorKind::$kind, format_args!($($message)+))
    };
}
pub(crate) use fault;

/// Escapes the characters that could drive a terminal or reorder its text.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Shows the start of a user's text, quoted and escaped.
pub(crate) struct Quoted<'a>(pub(crate) &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.char_indices().nth(60) {
            Some((end, _)) => write!(f, "`{}...`", printable(&self.0[..end])),
            None => write!(f, "`{}`", printable(self.0)),
        }
    }
}

/// Shows the first few of some names.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut shown: Vec<_> = names.into_iter().take(13).map(|n| Quoted(n).to_string()).collect();
    if let Some(last) = shown.get_mut(12) {
        *last = "and more".to_owned();
    }
    shown.join(", ")
}
