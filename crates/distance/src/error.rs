//! What can be wrong with a vector or a choice of path.

use crate::{MAX_DIM, MAX_ROWS, SimdPath};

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
    #[error("unknown metric {name:?}; use l2, cosine or ip")]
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
}

/// Why one vector has no usable distance.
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
}
