//! Feeds every reader any bytes. The first byte picks the reader and the file's name, and the
//! second the options. Typed formats are known by their content, so their fixtures are good seeds.
#![no_main]

use std::sync::LazyLock;

use airship_attrs::ColumnType;
use airship_formats::{
    DateOrder, Decimal, EmptyRows, Error, Header, Nan, Quotes, ReadOptions, read_attributes,
    read_filters, read_truth, read_vectors,
};
use libfuzzer_sys::fuzz_target;
use tempfile::TempDir;

const NAMES: [&str; 16] = [
    "a.fvecs", "a.bvecs", "a.ivecs", "a.fbin", "a.u8bin", "a.i8bin", "a.npy", "a-ubyte", "a.svm",
    "a.csv", "a.tsv", "a.txt", "a.jsonl", "a.ibin", "a.gt", "a",
];

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

fn options(choice: u8) -> ReadOptions {
    let options = ReadOptions::new();
    match choice % 16 {
        1 => options.limit(2),
        2 => options.header(Header::No).skip_lines(1),
        3 => options.header(Header::Yes).empty_rows(EmptyRows::Null),
        4 => options.decimal(Decimal::Comma).date_order(DateOrder::Mdy),
        5 => options.expected_rows(3).dim(4),
        6 => options.vector_field("a"),
        7 => options.column_type("a", ColumnType::Timestamp),
        8 => options.column_type("a", ColumnType::IntegerList),
        9 => options.column_type("a", ColumnType::Integer),
        10 => options.limit(0),
        11 => options.quotes(Quotes::No).nan(Nan::Null),
        12 => options.id_column("a").queries(true),
        13 => options.vector_field("a.a"),
        14 => {
            options.for_index(&[("a", ColumnType::Integer, true), ("b", ColumnType::Text, false)])
        }
        _ => options,
    }
}

/// What the reader would say to the user, having checked that its result holds together.
fn read(reader: u8, path: &std::path::Path, options: &ReadOptions) -> Result<Vec<String>, Error> {
    match reader % 4 {
        0 => read_vectors(path, options).map(|read| {
            assert!(read.columns.iter().all(|column| column.len() == read.matrix.rows()));
            read.notes
        }),
        1 => read_attributes(path, options).map(|read| {
            assert!(read.columns.iter().all(|column| column.len() == read.columns[0].len()));
            read.notes
        }),
        2 => read_filters(path, options).map(|_| Vec::new()),
        _ => read_truth(path).map(|_| Vec::new()),
    }
}

fuzz_target!(|data: &[u8]| {
    let [pick, choice, content @ ..] = data else { return };
    let path = FOLDER.path().join(NAMES[usize::from(pick % 16)]);
    std::fs::write(&path, content).unwrap();
    let said = read(pick / 16, &path, &options(*choice)).unwrap_or_else(|e| vec![e.to_string()]);
    assert!(!said.iter().any(|text| text.contains(char::is_control)), "{said:?}");
    // Overwriting would make some file systems flush to disk on every run.
    std::fs::remove_file(&path).unwrap();
});
