//! The flags that say how to read a file.

use airship::ColumnType;
use airship_attrs::NameMap;
use airship_formats::{
    DateOrder, Decimal, Delimiter, EmptyRows, Encoding, Header, InputFormat, Nan, Quotes,
    ReadOptions, parse_column_type,
};
use anyhow::{Result, anyhow, bail};
use clap::{Args, Parser};

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading files (all detected unless given)")]
pub(crate) struct Reading {
    /// Take only the first N rows
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// parquet, arrow, hdf5, npz, safetensors, npy, fvecs, bvecs, ivecs, fbin, u8bin, i8bin, idx, libsvm, libsvm0, csv or jsonl
    #[arg(long, value_name = "NAME")]
    input_format: Option<InputFormat>,
    /// The column or array that holds the vectors, with dots for a nested one
    #[arg(long, value_name = "NAME")]
    vector_field: Option<String>,
    /// integer, float, boolean, text, date, timestamp, text-list, integer-list or json. May be repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = parse_column_type)]
    types: Vec<(String, ColumnType)>,
    /// How to read 01/02/2024
    #[arg(long, value_name = "dmy|mdy")]
    date_order: Option<DateOrder>,
    /// The decimal mark
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,
    /// What separates fields, such as ';' or tab
    #[arg(long, value_name = "CHAR")]
    delimiter: Option<Delimiter>,
    /// Whether quotes enclose fields, or are plain text
    #[arg(long, value_name = "yes|no")]
    quotes: Option<Quotes>,
    /// Whether NaN in an attribute is null, or a value above all others [default: value]
    #[arg(long, value_name = "null|value")]
    nan: Option<Nan>,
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
    /// For queries and their filters.
    pub(crate) fn options(&self) -> ReadOptions {
        self.row_options().queries(true)
    }

    /// For the rows of an index.
    pub(crate) fn row_options(&self) -> ReadOptions {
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
            .quotes(self.quotes)
            .nan(self.nan);
        if let Some(name) = &self.vector_field {
            options = options.vector_field(name);
        }
        self.types.iter().fold(options, |options, (name, kind)| options.column_type(name, *kind))
    }

    /// Refuses a `--type` that names none of the `columns` read, which would otherwise be ignored.
    pub(crate) fn check_types<'a>(&self, columns: impl IntoIterator<Item = &'a str>) -> Result<()> {
        let known = Vec::from_iter(columns);
        let names = NameMap::from_iter(known.iter().map(|&name| (name, ())));
        match self.types.iter().find(|(name, _)| names.get(name).is_none()) {
            Some((name, _)) => {
                bail!("--type names {name:?}, which is not a column; the columns are {known:?}")
            }
            None => Ok(()),
        }
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit.unwrap_or(usize::MAX)
    }

    /// These flags and one more, such as `skip-lines=1`.
    pub(crate) fn with(mut self, setting: &str) -> Result<Self> {
        #[derive(Parser)]
        #[command(no_binary_name = true, disable_help_flag = true)]
        struct Flags {
            #[command(flatten)]
            reading: Reading,
        }

        // An update would replace the list, and not add to it.
        let types = std::mem::take(&mut self.types);
        let mut flags = Flags { reading: self };
        flags.try_update_from([format!("--{setting}")]).map_err(|error| {
            let message = error.to_string();
            let cause = message.lines().next().unwrap_or("").trim_start_matches("error: ");
            anyhow!("--for takes a file and a reading flag, such as skip-lines=1: {cause}")
        })?;
        flags.reading.types.splice(0..0, types);
        Ok(flags.reading)
    }
}
