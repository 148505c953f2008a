//! What the readers return.

use airship_attrs::Column;
use airship_distance::Metric;

use crate::Matrix;

/// The content of a vector file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dataset {
    /// The vectors.
    pub matrix: Matrix,
    /// The attributes that the same file held, each with a value for every vector.
    pub columns: Vec<Column>,
    /// What was detected or skipped, in words for the user.
    pub notes: Vec<String>,
    /// The metric that the file names, as those of ann-benchmarks do.
    pub metric: Option<Metric>,
    /// The column of ids that the file names, as one written from an index does.
    pub id_column: Option<String>,
}

impl Dataset {
    pub(crate) fn new(matrix: Matrix, columns: Vec<Column>, notes: Vec<String>) -> Self {
        Dataset { matrix, columns, notes, metric: None, id_column: None }
    }
}

/// The content of an attribute file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attributes {
    /// At least one column, all of one length.
    pub columns: Vec<Column>,
    /// What was detected or skipped, in words for the user.
    pub notes: Vec<String>,
}

/// One filter of a filter file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterLine {
    /// The line that it is on, counted from 1.
    pub line: u64,
    /// The filter, without the space around it.
    pub text: String,
}
