//! The errors of this crate.

use crate::{ElementType, MAX_DIM, MAX_ROWS, Metric, SimdPath};

/// Why vectors or a SIMD path were refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No path has this name.
    #[error("unknown SIMD path {name:?}; use avx512-vnni, avx512, avx2, neon or portable")]
    #[non_exhaustive]
    UnknownPath {
        /// The name given.
        name: String,
    },
    /// This processor lacks the path.
    #[error("this processor has no {path} instructions; choose another path, such as portable")]
    #[non_exhaustive]
    UnavailablePath {
        /// The path asked for.
        path: SimdPath,
    },
    /// No metric has this name.
    #[error("unknown metric {name:?}; use l2, cosine, ip or hamming")]
    #[non_exhaustive]
    UnknownMetric {
        /// The name given.
        name: String,
    },
    /// A slice given to a kernel has the wrong length.
    #[error("expected {expected} values but got {found}; give vectors of one length")]
    #[non_exhaustive]
    Length {
        /// The length that the other arguments call for.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A row to score does not exist.
    #[error("there is no row {row} among {rows} vectors; rows count from 0")]
    #[non_exhaustive]
    NoSuchRow {
        /// The row asked for.
        row: u32,
        /// The number of rows.
        rows: usize,
    },
    /// The dimension is 0 or past [`MAX_DIM`].
    #[error("vectors of {dim} dimensions are not supported; the limit is 1 to {MAX_DIM}")]
    #[non_exhaustive]
    Dimension {
        /// The dimension given.
        dim: usize,
    },
    /// The values do not divide into whole rows.
    #[error("{values} values are not a whole number of rows of {dim}; check the dimension")]
    #[non_exhaustive]
    Ragged {
        /// How many values were given.
        values: usize,
        /// The values in one row.
        dim: usize,
    },
    /// There are more than [`MAX_ROWS`] rows.
    #[error("{rows} rows are past the limit of {MAX_ROWS}; split them among several indexes")]
    #[non_exhaustive]
    TooManyRows {
        /// The rows given.
        rows: usize,
    },
    /// The query's dimension is not that of the rows.
    #[error("the query has {found} dimensions but the rows have {expected}; give it {expected}")]
    #[non_exhaustive]
    QueryDimension {
        /// The dimension of the rows.
        expected: usize,
        /// The dimension of the query.
        found: usize,
    },
    /// A stored vector has no usable distance.
    #[error("row {row} {fault}")]
    #[non_exhaustive]
    Row {
        /// The row, from 0.
        row: usize,
        /// What is wrong with it.
        fault: Fault,
    },
    /// The query has no usable distance.
    #[error("the query {fault}")]
    #[non_exhaustive]
    Query {
        /// What is wrong with it.
        fault: Fault,
    },
    /// No element type has this name.
    #[error("unknown type of value {name:?}; use f32 or f16")]
    #[non_exhaustive]
    UnknownElement {
        /// The name given.
        name: String,
    },
    /// The metric does not suit the element type: Hamming distance needs packed bits, and the other
    /// metrics need numbers.
    #[error(
        "vectors of {element} have no {metric} distance; hamming takes packed bits, and the other metrics numbers"
    )]
    #[non_exhaustive]
    Element {
        /// The type of the rows.
        element: ElementType,
        /// The metric.
        metric: Metric,
    },
}

/// Why one vector has no usable distance.
///
/// Its message completes that of [`Error::Row`] or [`Error::Query`], so they do not repeat it as
/// their `source`. Match on their `fault` field to inspect it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A value is NaN or infinite.
    #[error("has NaN or infinity in dimension {dimension}; replace the value or drop the vector")]
    #[non_exhaustive]
    NotFinite {
        /// The first such dimension, from 0.
        dimension: usize,
    },
    /// Distances to the vector could overflow `f32`.
    #[error("is so long that its distances could overflow f32; scale the vectors down")]
    TooLarge,
    /// The vector has no direction, which cosine needs.
    #[error("is zero, or too near zero to have a cosine; drop it or use another metric")]
    Zero,
    /// A value does not fit the element type.
    #[error("has a value in dimension {dimension} that {}", remedy(*element))]
    #[non_exhaustive]
    OutOfRange {
        /// The first such dimension, from 0.
        dimension: usize,
        /// The type.
        element: ElementType,
    },
    /// The vector is not zero, but every value would round to zero as `f16`.
    #[error("is so short that it would be zero as f16; scale the vectors up, or store them as f32")]
    Vanishes,
}

fn remedy(element: ElementType) -> String {
    match element {
        ElementType::F16 => "is past 65,504, the range of f16; scale it down, or store f32".into(),
        ElementType::Bits => {
            "is not a byte of packed bits; give whole numbers from 0 to 255, or signed bytes".into()
        }
        _ => format!("{element} does not hold; store the vectors as f32"),
    }
}
