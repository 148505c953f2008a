//! Writes small files, and reads them back as text that is easy to compare.
#![allow(dead_code, reason = "each test file uses some of these")]

use std::io::Write;
use std::path::Path;

use airship_attrs::Column;
use airship_formats::{Dataset, Error, ReadOptions, Values, read_attributes, read_vectors};

pub(crate) fn options() -> ReadOptions {
    ReadOptions::new()
}

pub(crate) fn with_file<T>(name: &str, bytes: impl AsRef<[u8]>, read: impl Fn(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

pub(crate) fn vectors(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> Result<Dataset, Error> {
    with_file(name, bytes, |path| read_vectors(path, options))
}

pub(crate) fn attributes(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: &ReadOptions,
) -> Result<String, Error> {
    with_file(name, bytes, |path| read_attributes(path, options)).map(|read| show(&read.columns))
}

/// Columns as `name type: value|value`, one a line.
pub(crate) fn show(columns: &[Column]) -> String {
    let line = |column: &Column| {
        let values: Vec<_> = (0..column.len()).map(|row| column.get(row).to_string()).collect();
        format!("{} {}: {}", column.name(), column.kind(), values.join("|"))
    };
    columns.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub(crate) fn rows(dataset: &Dataset) -> Vec<Vec<f32>> {
    let floats: Vec<f32> = match dataset.matrix.values() {
        Values::U8(values) => values.iter().map(|&value| value.into()).collect(),
        Values::I8(values) => values.iter().map(|&value| value.into()).collect(),
        Values::F32(values) => values.to_vec(),
    };
    floats.chunks(dataset.matrix.dim()).map(<[f32]>::to_vec).collect()
}

#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{parts:?} not in: {message}");
    assert!(!message.contains(char::is_control), "{message:?}");
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}
