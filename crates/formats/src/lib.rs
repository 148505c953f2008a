#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod binary;
mod choices;
mod error;
mod infer;
mod ivecs;
mod matrix;
mod options;
mod read;
mod source;
mod table;
mod text;

pub use choices::{
    DateOrder, Decimal, Delimiter, EmptyRows, Encoding, Header, InputFormat, ParseOptionError,
    parse_column_type,
};
pub use error::{Error, ErrorKind, Place};
pub use ivecs::write_ivecs_row;
pub use matrix::{Matrix, Values};
pub use options::ReadOptions;
pub use read::{
    Attributes, Dataset, FilterLine, read_attributes, read_filters, read_truth, read_vectors,
};
