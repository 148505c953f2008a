//! Everything that can go wrong with an index.

use std::io;
use std::path::PathBuf;

use airship_attrs::ColumnType;

/// Why an index could not be built, saved, opened, changed or searched.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A stored or query vector is unusable.
    #[error(transparent)]
    Vector(#[from] airship_distance::Error),
    /// An attribute column is unusable, or does not exist.
    #[error(transparent)]
    Column(#[from] airship_attrs::Error),
    /// SQL text did not compile.
    #[error(transparent)]
    Filter(#[from] airship_attrs::FilterError),
    /// A search setting is out of range.
    #[error(transparent)]
    Search(airship_search::Error),
    /// The layout of codes that was asked for does not suit the vectors.
    #[error(transparent)]
    Codes(airship_build::Error),
    /// There are no vectors to index.
    #[error("there are no vectors; a build needs at least one row")]
    Empty,
    /// A row past the end was asked for.
    #[error("there is no row {row} in an index of {rows} rows; rows count from 0")]
    #[non_exhaustive]
    NoSuchRow {
        /// The row asked for.
        row: u32,
        /// The rows in the index.
        rows: usize,
    },
    /// A compiled or prepared filter was given to another index.
    #[error("the filter was made for another index; compile or prepare it with this one")]
    ForeignFilter,
    /// One query of a batch failed.
    #[error("query {query}: {cause}")]
    #[non_exhaustive]
    Batch {
        /// The first query that failed, from 0.
        query: usize,
        /// Why.
        #[source]
        cause: Box<Error>,
    },
    /// A sample of queries is too small to [tune](crate::Index::tune) on.
    #[error(
        "tuning needs at least {needed} queries that some row matches, and has {found}; give more"
    )]
    #[non_exhaustive]
    TooFewQueries {
        /// The queries that some row matches.
        found: usize,
        /// The fewest that will do.
        needed: usize,
    },
    /// The system would not start the threads.
    #[error("could not start {threads} threads ({cause}); ask for fewer")]
    #[non_exhaustive]
    Threads {
        /// The threads asked for.
        threads: usize,
        /// What the system said.
        cause: String,
    },
    /// A file could not be opened.
    #[error("cannot read {path:?}: {cause}; check the path and its permissions")]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        #[source]
        cause: io::Error,
    },
    /// A file could not be saved. Any file that was there is unchanged, unless only the last sync failed.
    #[error("cannot write {path:?}: {cause}; check the folder, its permissions and free space")]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        #[source]
        cause: io::Error,
    },
    /// A new index was to be made where a file is.
    #[error("{path:?} is already there; open it, or remove it first")]
    #[non_exhaustive]
    Exists {
        /// The file.
        path: PathBuf,
    },
    /// The file does not start as an index does.
    #[error("{path:?} is not an AIRSHIP index; make one with `airship build`")]
    #[non_exhaustive]
    NotAnIndex {
        /// The file.
        path: PathBuf,
    },
    /// The file comes from a later release.
    #[error("{path:?} uses {feature}, which is newer than this release reads; upgrade AIRSHIP")]
    #[non_exhaustive]
    Newer {
        /// The file.
        path: PathBuf,
        /// Its format version, or a section that cannot be ignored.
        feature: String,
    },
    /// The file is cut short or altered.
    #[error("{path:?} is damaged: {cause}; restore it or build it again")]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// What is wrong, and where.
        cause: String,
    },
    /// An array does not have one value for each row.
    #[error("there are {values} values for {rows} rows; give one value for each row")]
    #[non_exhaustive]
    ValueCount {
        /// The values given.
        values: usize,
        /// The rows in the index.
        rows: usize,
    },
    /// A row that has been deleted was asked for.
    #[error("row {row} has been deleted; if it was replaced, look its id up again")]
    #[non_exhaustive]
    Deleted {
        /// The row asked for.
        row: u32,
    },
    /// New rows have another dimension than the index.
    #[error(
        "the new rows have {found} dimensions but the index has {expected}; give rows of {expected}"
    )]
    #[non_exhaustive]
    Dimension {
        /// The index's.
        expected: usize,
        /// The new rows'.
        found: usize,
    },
    /// A column of new rows has another type than the index's, and one of the two would change.
    #[error(
        "column {column:?} is {found} in the new rows but {expected} in the index, which cannot hold {value} of row {row} unchanged; give {expected} values"
    )]
    #[non_exhaustive]
    ColumnType {
        /// The column's name.
        column: String,
        /// Its type in the index.
        expected: ColumnType,
        /// Its type in the new rows.
        found: ColumnType,
        /// The first of the new rows that does not fit, from 0.
        row: usize,
        /// Its value, shortened and quoted.
        value: String,
    },
    /// A new row has the id of a row that is there.
    #[error("id {id:?} is already that of row {row}; replace that row, or give another id")]
    #[non_exhaustive]
    IdTaken {
        /// The id, as text.
        id: String,
        /// The row that has it.
        row: u32,
    },
    /// No row has an id that was named.
    #[error("no row has the id {id:?}; ids must match exactly, and a new row needs a vector")]
    #[non_exhaustive]
    NoSuchId {
        /// The id, as text.
        id: String,
    },
    /// An update does not say which rows it is for.
    #[error("the update has no column {column:?}; give the id of each row in it")]
    #[non_exhaustive]
    NoIds {
        /// The id column's name.
        column: String,
    },
    /// A search was to be grouped by a column of lists.
    #[error("column {column:?} holds lists, and a row is in one group; group by another column")]
    #[non_exhaustive]
    GroupByList {
        /// The column's name.
        column: String,
    },
    /// Something that is about rows was given a [`GroupBy`](crate::GroupBy).
    #[error("only a search can be grouped; give the filter alone")]
    Grouped,
    /// An id is not of the id column's type.
    #[error("id {id:?} is not of the type of id column {column:?}; give {kind} ids")]
    #[non_exhaustive]
    IdType {
        /// The id, as text.
        id: String,
        /// The id column's name.
        column: String,
        /// Its type.
        kind: ColumnType,
    },
    /// Rows were named by id, in an index that has none.
    #[error(
        "the index has no id column; name rows by number or by a filter, or build it with an id"
    )]
    NoIdColumn,
    /// Row numbers are never used again, and they have run out.
    #[error("the index has used all 2^32 - 2 row numbers; build a new one from its rows")]
    OutOfNumbers,
    /// A writer has the file.
    #[error("another writer has {path:?}; try again when it has finished")]
    #[non_exhaustive]
    Busy {
        /// The file.
        path: PathBuf,
    },
    /// Another program moved or replaced a writer's file.
    #[error(
        "{path:?} is no longer the file that this writer opened; open it and make the changes again"
    )]
    #[non_exhaustive]
    Replaced {
        /// The file.
        path: PathBuf,
    },
    /// An opened index was saved over its own file, which others have changed since.
    #[error(
        "{path:?} has changed since this index was read from it, and saving would undo that; open it again, or save to another path"
    )]
    #[non_exhaustive]
    Stale {
        /// The file.
        path: PathBuf,
    },
    /// This system cannot change an index file in place.
    #[error(
        "changing an index file needs Linux or another Unix; change the index in memory, and save it to a new path"
    )]
    Unsupported,
    /// A batch's answers would use up the memory.
    #[error(
        "the answers do not fit in memory, past {hits} rows; give a smaller radius or k, or fewer queries at a time"
    )]
    #[non_exhaustive]
    Memory {
        /// The rows that had been found.
        hits: usize,
    },
    /// A build was limited to less memory than the codes and edges of its rows take.
    #[error("these rows need more memory than was allowed; allow at least {}M", needed.div_ceil(1 << 20))]
    #[non_exhaustive]
    TooLittleMemory {
        /// The bytes that would do.
        needed: usize,
    },
}

impl From<airship_search::Error> for Error {
    fn from(error: airship_search::Error) -> Self {
        match error {
            airship_search::Error::Vector(error) => Self::Vector(error),
            other => Self::Search(other),
        }
    }
}
