//! The flags that say how to read a file.

use airship::ColumnType;
use airship_formats::{
    DateOrder, Decimal, Delimiter, EmptyRows, Encoding, Header, InputFormat, ReadOptions,
    parse_column_type,
};
use clap::Args;

#[derive(Args)]
#[command(next_help_heading = "Reading files (all detected unless given)")]
pub(crate) struct Reading {
    /// Take only the first N rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// npy, fvecs, bvecs, ivecs, fbin, u8bin, i8bin, idx, libsvm, libsvm0, csv or jsonl
    #[arg(long, value_name = "NAME")]
    input_format: Option<InputFormat>,
    /// The field of a table or of JSON Lines that holds the vector
    #[arg(long, value_name = "NAME")]
    vector_field: Option<String>,
    /// integer, float, boolean, text, date, timestamp, text-list or integer-list. May be repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = parse_column_type)]
    pub(crate) types: Vec<(String, ColumnType)>,
    /// How to read 01/02/2024
    #[arg(long, value_name = "dmy|mdy")]
    date_order: Option<DateOrder>,
    /// The decimal mark
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,
    /// What separates fields, such as ';' or tab
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<Delimiter>,
    /// The encoding of text without a byte-order mark, such as windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Whether a table's first row holds names
    #[arg(long, value_name = "yes|no")]
    header: Option<Header>,
    /// What an attribute row with no values means
    #[arg(long, value_name = "skip|null")]
    empty_rows: Option<EmptyRows>,
    /// Drop the first N lines of text files
    #[arg(long, value_name = "N")]
    skip_lines: Option<usize>,
}

impl Reading {
    pub(crate) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::new()
            .limit(self.limit)
            .input_format(self.input_format)
            .date_order(self.date_order)
            .decimal(self.decimal)
            .delimiter(self.delimiter)
            .encoding(self.encoding)
            .header(self.header)
            .empty_rows(self.empty_rows)
            .skip_lines(self.skip_lines)
            .queries(true);
        if let Some(name) = &self.vector_field {
            options = options.vector_field(name);
        }
        self.types.iter().fold(options, |options, (name, kind)| options.column_type(name, *kind))
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit.unwrap_or(usize::MAX)
    }
}
