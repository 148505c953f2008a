#![doc = include_str!("../README.md")]
#![warn(missing_debug_implementations)]
#![forbid(unsafe_code)]

mod bitmap;
mod bits;
mod predicate;
#[cfg(feature = "roaring")]
mod roaring;
mod view;

pub use bitmap::Bitmap;
pub use bits::ones;
pub use predicate::{All, BLOCK, Predicate, Run};
pub use view::BitmapView;

/// Why a bitmap could not be made or changed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A row lies past the end of the bitmap.
    #[error("row {row} is outside a bitmap of {rows} rows; rows count from 0")]
    #[non_exhaustive]
    RowOutOfRange {
        /// The row given.
        row: u32,
        /// The rows that the bitmap covers.
        rows: usize,
    },
    /// The borrowed words cannot hold the rows.
    #[error("{words} words cannot hold {rows} rows; give one bit for each row")]
    #[non_exhaustive]
    TooFewWords {
        /// The words given.
        words: usize,
        /// The rows asked for.
        rows: usize,
    },
}
