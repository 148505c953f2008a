//! The values that options take, and their spellings on a command line.

use std::str::FromStr;

use airship_attrs::ColumnType;

use crate::error::Quoted;

/// A word that is not among an option's values.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{} is not {expected}", Quoted(given))]
pub struct ParseOptionError {
    given: String,
    expected: String,
}

impl ParseOptionError {
    fn new(given: &str, expected: &str) -> Self {
        ParseOptionError { given: given.to_owned(), expected: expected.to_owned() }
    }
}

/// Declares an enum together with the word for each of its values.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $value:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $word, "`:")] $(#[$about])* $value,)+
        }

        impl FromStr for $name {
            type Err = ParseOptionError;

            fn from_str(word: &str) -> Result<Self, Self::Err> {
                match word.to_ascii_lowercase().as_str() {
                    $($word => Ok(Self::$value),)+
                    _ => {
                        let expected = format!("one of {}", [$($word),+].join(", "));
                        Err(ParseOptionError::new(word, &expected))
                    }
                }
            }
        }
    };
}

choice! {
    /// The format of a vector file (`--input-format`).
    InputFormat {
        /// 32-bit floats, each row after its length.
        Fvecs = "fvecs",
        /// unsigned bytes, each row after its length.
        Bvecs = "bvecs",
        /// 32-bit integers, each row after its length.
        Ivecs = "ivecs",
        /// big-ann's 32-bit floats.
        Fbin = "fbin",
        /// big-ann's unsigned bytes.
        U8bin = "u8bin",
        /// big-ann's signed bytes.
        I8bin = "i8bin",
        /// a NumPy array.
        Npy = "npy",
        /// the format of MNIST.
        Idx = "idx",
        /// a label and `index:value` pairs, with indexes from 1.
        Libsvm = "libsvm",
        /// LIBSVM with indexes from 0, as scikit-learn writes it.
        Libsvm0 = "libsvm0",
        /// a text table with any delimiter.
        Csv = "csv",
        /// JSON: an object or an array a line, or one array of them.
        JsonLines = "jsonl",
        /// Parquet, with the feature `parquet`.
        Parquet = "parquet",
        /// an Arrow IPC file or stream, with the feature `arrow-ipc`.
        Arrow = "arrow",
        /// HDF5, with the feature `hdf5`.
        Hdf5 = "hdf5",
        /// NumPy's archive of arrays, with the feature `npz`.
        Npz = "npz",
        /// named tensors, with the feature `safetensors`.
        Safetensors = "safetensors",
    }
}

choice! {
    /// How to read a date such as 01/02/2024 (`--date-order`).
    DateOrder {
        /// the day comes first.
        Dmy = "dmy",
        /// the month comes first.
        Mdy = "mdy",
    }
}

choice! {
    /// The decimal mark of numbers (`--decimal`).
    Decimal {
        /// as in 1,234.5.
        Point = "point",
        /// as in 1.234,5.
        Comma = "comma",
    }
}

choice! {
    /// Whether a table starts with the names of its columns (`--header`).
    Header {
        /// the first row holds names.
        Yes = "yes",
        /// the first row holds values, and the columns are `column0`, `column1` and so on.
        No = "no",
    }
}

choice! {
    /// What a row with no values means in an attribute table (`--empty-rows`).
    EmptyRows {
        /// it is spacing, and belongs to no vector.
        Skip = "skip",
        /// it belongs to a vector whose attributes are all null.
        Null = "null",
    }
}

choice! {
    /// What double quotes mean in a table (`--quotes`).
    Quotes {
        /// they enclose fields, as in CSV.
        Yes = "yes",
        /// they are plain text, and every line is a row.
        No = "no",
    }
}

choice! {
    /// What NaN means in a column of floats (`--nan`).
    Nan {
        /// it is a missing value, as in pandas.
        Null = "null",
        /// it is a value above all others, as in SQL.
        Value = "value",
    }
}

/// What separates a table's fields (`--delimiter`): an ASCII punctuation mark, `tab` or `space`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(pub(crate) u8);

impl FromStr for Delimiter {
    type Err = ParseOptionError;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        match word.as_bytes() {
            b"tab" | b"\\t" | b"\t" => Ok(Delimiter(b'\t')),
            b"space" | b" " => Ok(Delimiter(b' ')),
            &[mark] if mark.is_ascii_punctuation() && mark != b'"' => Ok(Delimiter(mark)),
            _ => Err(ParseOptionError::new(word, "a punctuation mark, `tab` or `space`")),
        }
    }
}

/// A text encoding (`--encoding`), named by a label of the WHATWG Encoding Standard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = ParseOptionError;

    fn from_str(word: &str) -> Result<Self, Self::Err> {
        let expected = "an encoding such as utf-8, utf-16le, windows-1252 or shift_jis";
        encoding_rs::Encoding::for_label_no_replacement(word.as_bytes())
            .map(Encoding)
            .ok_or_else(|| ParseOptionError::new(word, expected))
    }
}

/// Parses the `COLUMN=TYPE` of `--type`, for [`crate::ReadOptions::column_type`].
///
/// # Errors
///
/// If there is no `=`, or no type after the last one.
pub fn parse_column_type(text: &str) -> Result<(String, ColumnType), ParseOptionError> {
    use ColumnType::*;
    let types = [Integer, Float, Boolean, Text, Date, Timestamp, TextList, IntegerList, Json];
    let parse = |(column, word): (&str, &str)| {
        let is_named = |kind: &ColumnType| word.trim().eq_ignore_ascii_case(&kind.to_string());
        Some((column.trim().to_owned(), types.into_iter().find(is_named)?))
    };
    text.rsplit_once('=').and_then(parse).ok_or_else(|| {
        let words = types.map(|kind| kind.to_string()).join(", ");
        ParseOptionError::new(text, &format!("COLUMN=TYPE, with a type among {words}"))
    })
}
