//! Why a search could not start.

/// Why a search was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query vector is unusable.
    #[error(transparent)]
    Vector(#[from] airship_distance::Error),
    /// The graph and the vectors describe different rows.
    #[error("the graph has {nodes} nodes but there are {rows} vectors; give one node a vector")]
    #[non_exhaustive]
    GraphSize {
        /// The nodes in the graph.
        nodes: usize,
        /// The vectors given.
        rows: usize,
    },
    /// The sample names a row that does not exist.
    #[error("the sample has row {row}, but there are {rows} rows; rows count from 0")]
    #[non_exhaustive]
    Sample {
        /// The row given.
        row: u32,
        /// How many rows there are.
        rows: usize,
    },
    /// `alter_ratio` is out of range.
    #[error("alter_ratio is {ratio}; give a value above 0 and at most 1, or let it be estimated")]
    #[non_exhaustive]
    AlterRatio {
        /// The value given.
        ratio: f32,
    },
    /// No strategy has this name.
    #[error("unknown strategy {name:?}; use one of {}", crate::Strategy::names())]
    #[non_exhaustive]
    UnknownStrategy {
        /// The name given.
        name: String,
    },
    /// The recall is out of range.
    #[error("recall is {recall}; give a value from 0.5 to 1")]
    #[non_exhaustive]
    Recall {
        /// The value given.
        recall: f64,
    },
    /// Both a recall and an effort were given.
    #[error("both recall and ef are set, and each decides the effort; give only one")]
    RecallAndEf,
    /// The radius is not a number.
    #[error("the radius is NaN; give the greatest distance that a row may have")]
    Radius,
}
