//! Settings for the readers.

use airship_attrs::{ColumnType, NameMap, same_name};

use crate::sink::Sink;
use crate::{DateOrder, Decimal, Delimiter, EmptyRows, Encoding, Header, InputFormat, Nan, Quotes};

/// Settles what a file leaves open. By default everything is detected.
///
/// Error messages name each setting by its command-line flag.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) limit: Option<usize>,
    pub(crate) expected_rows: Option<usize>,
    pub(crate) vector_field: Option<String>,
    types: NameMap<ColumnType>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) delimiter: Option<Delimiter>,
    pub(crate) encoding: Option<Encoding>,
    pub(crate) header: Option<Header>,
    pub(crate) empty_rows: Option<EmptyRows>,
    pub(crate) skip_lines: Option<usize>,
    pub(crate) input_format: Option<InputFormat>,
    pub(crate) dim: Option<usize>,
    pub(crate) id_column: Option<String>,
    pub(crate) quotes: Option<Quotes>,
    pub(crate) nan: Option<Nan>,
    pub(crate) queries: bool,
    pub(crate) known: NameMap<Known>,
    /// Whether those are an index's, which has room for no others.
    pub(crate) is_for_index: bool,
    /// Whether the rows are updates, in which a key that is left out differs from one that is null.
    pub(crate) is_update: bool,
    pub(crate) sink: Option<Sink>,
}

/// A column that other rows already have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Known {
    pub(crate) kind: ColumnType,
    /// Whether that type is settled, as it is by the column's first value.
    pub(crate) is_typed: bool,
}

/// Declares setters that take a value or an `Option`, so that flags can be passed straight on.
macro_rules! setters {
    ($($(#[$doc:meta])+ $name:ident: $type:ty,)+) => {$(
        $(#[$doc])+
        pub fn $name(mut self, $name: impl Into<Option<$type>>) -> Self {
            self.$name = $name.into();
            self
        }
    )+};
}

impl ReadOptions {
    /// Options that leave everything to detection.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// `--limit N`: reads only the first N rows.
        limit: usize,
        /// The number of vectors that an attribute table describes. It tells whether the table's
        /// empty rows are spacing or nulls. The caller still has to compare the counts.
        expected_rows: usize,
        /// `--date-order dmy|mdy`: how to read 01/02/2024.
        date_order: DateOrder,
        /// `--decimal point|comma`: the decimal mark.
        decimal: Decimal,
        /// `--delimiter CHAR`: what separates a table's fields.
        delimiter: Delimiter,
        /// `--quotes yes|no`: whether quotes enclose a table's fields.
        quotes: Quotes,
        /// `--nan null|value`: what NaN means in a column of floats. By default it is a value.
        nan: Nan,
        /// `--encoding NAME`: the encoding of text that has no byte-order mark.
        encoding: Encoding,
        /// `--header yes|no`: whether a table's first row holds names.
        header: Header,
        /// `--empty-rows skip|null`: what a row with no values means in an attribute table.
        empty_rows: EmptyRows,
        /// `--skip-lines N`: drops the first N lines of a text file, and looks for no title.
        skip_lines: usize,
        /// `--input-format NAME`: the format of a vector file.
        input_format: InputFormat,
        /// `--dim N`: the dimension of a LIBSVM file, which leaves out trailing zeros.
        /// It also cuts up JSON's vectors that lie end to end. Other formats ignore this.
        dim: usize,
    }

    /// `--vector-field NAME`: the column or array that holds the vectors. Nested names have dots.
    pub fn vector_field(mut self, name: impl Into<String>) -> Self {
        self.vector_field = Some(name.into());
        self
    }

    /// `--type COLUMN=TYPE`: reads a column as the given type. Names ignore case.
    ///
    /// A name that the file lacks is ignored, because it may belong to another file.
    pub fn column_type(mut self, column: impl Into<String>, column_type: ColumnType) -> Self {
        self.types.insert(&column.into(), column_type);
        self
    }

    /// `--id COLUMN`: the column that names the rows. It is never a coordinate, and unless it holds
    /// plain integers it keeps its text.
    pub fn id_column(mut self, name: impl Into<String>) -> Self {
        self.id_column = Some(name.into());
        self
    }

    /// Whether the vectors wanted are queries: `test` and not `train`, in a file that has both.
    pub fn queries(mut self, queries: bool) -> Self {
        self.queries = queries;
        self
    }

    /// The columns of the index that the rows are for, and whether each type is settled. Not a
    /// stable interface.
    ///
    /// Text that states no type is read as the index's, if that changes no value. Columns that only
    /// come with a format, such as row numbers, are skipped unless the index has them.
    #[doc(hidden)]
    pub fn for_index(self, columns: &[(&str, ColumnType, bool)]) -> Self {
        let known = columns.iter().map(|&(name, kind, is_typed)| (name, Known { kind, is_typed }));
        Self { known: known.collect(), is_for_index: true, ..self }
    }

    /// Reads the rows as updates, as `airship update` does.
    ///
    /// What a record leaves out is marked as [omitted](airship_attrs::Column::omitting). A nested field
    /// that is null gets a column of its own, so that the update can clear what is under it. Rows with
    /// no values are skipped, unless [`empty_rows`](Self::empty_rows) says otherwise.
    pub fn for_update(self) -> Self {
        Self { is_update: true, empty_rows: self.empty_rows.or(Some(EmptyRows::Skip)), ..self }
    }

    pub(crate) fn is_known(&self, column: &str) -> bool {
        self.known(column).is_some()
    }

    pub(crate) fn known(&self, column: &str) -> Option<&Known> {
        self.known.get(column)
    }

    pub(crate) fn is_id(&self, column: &str) -> bool {
        self.id_column.as_ref().is_some_and(|id| same_name(id, column))
    }

    /// Whether the user has said that a column is no part of the vector.
    pub(crate) fn is_attribute(&self, column: &str) -> bool {
        let is_in_json = column.match_indices('.').any(|(dot, _)| self.is_json(&column[..dot]));
        self.is_id(column) || self.type_of(column).is_some() || self.is_known(column) || is_in_json
    }

    /// Whether the user, or else the index that the rows are for, has a column as JSON.
    pub(crate) fn is_json(&self, column: &str) -> bool {
        self.type_of(column).or(self.known(column).map(|it| it.kind)) == Some(ColumnType::Json)
    }

    pub(crate) fn type_of(&self, column: &str) -> Option<ColumnType> {
        self.types.get(column).copied()
    }

    pub(crate) fn max_rows(&self) -> usize {
        self.limit.unwrap_or(usize::MAX)
    }
}
