#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(missing_debug_implementations)]
// The readers of typed formats share code, of which a build with fewer features needs only some.
#![cfg_attr(
    not(all(
        feature = "parquet",
        feature = "arrow-ipc",
        feature = "hdf5",
        feature = "safetensors"
    )),
    allow(dead_code)
)]

mod arrays;
#[cfg(feature = "arrow")]
mod arrow;
mod binary;
mod choices;
mod choose;
mod content;
mod error;
mod file;
mod guard;
mod gzip;
mod infer;
mod ivecs;
mod json;
mod magic;
mod matrix;
mod natural;
mod options;
#[doc(hidden)]
pub mod parts;
mod read;
mod sink;
mod source;
mod table;
mod text;
mod typed;

#[cfg(feature = "arrow")]
pub use arrow::Records;
#[cfg(feature = "arrow")]
#[doc(hidden)]
pub use arrow::read_arrow;
#[cfg(feature = "parquet")]
pub use arrow::write_parquet;
pub use choices::{
    DateOrder, Decimal, Delimiter, EmptyRows, Encoding, Header, InputFormat, Nan, ParseOptionError,
    Quotes, parse_column_type,
};
pub use content::{Attributes, Dataset, FilterLine};
pub use error::{Error, ErrorKind, Place};
#[doc(hidden)]
pub use infer::json_column;
pub use infer::widen_f32;
pub use ivecs::write_ivecs_row;
pub use matrix::{Matrix, Values};
pub use options::ReadOptions;
#[doc(hidden)]
pub use read::read_lines;
pub use read::{read_attributes, read_filters, read_truth, read_vectors};
#[doc(hidden)]
pub use table::{csv_header, needs_csv_mark, push_csv_text};
