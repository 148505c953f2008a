//! Typed formats, against files that `fixtures/make.py` wrote with pyarrow, pandas, Polars and h5py.
#![cfg(all(
    feature = "arrow-ipc",
    feature = "hdf5",
    feature = "npz",
    feature = "parquet",
    feature = "safetensors"
))]

mod common;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use airship_attrs::ColumnType;
use airship_distance::Metric;
use airship_formats::{read_arrow, read_attributes, read_truth, read_vectors};
use arrow_array::{ArrayRef, Int64Array, RecordBatch, RecordBatchIterator, StructArray};
use arrow_schema::{DataType, Field};
use common::*;

const ROWS: [[f32; 2]; 3] = [[0.5, -2.0], [3.0, 1.25], [0.0, 8.0]];
const COLUMNS: &str = "id integer: 7|8|9\nname text: a|é|007";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

fn items() -> Vec<String> {
    let files = std::fs::read_dir(fixture("")).unwrap();
    let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
    let names: Vec<_> = names.filter(|name| name.starts_with("items")).collect();
    assert_eq!(names.len(), 17);
    names
}

#[test]
fn every_writer_gives_the_same_rows() {
    for name in items() {
        let bytes = std::fs::read(fixture(&name)).unwrap();
        let read =
            vectors("nameless", &bytes, &options()).unwrap_or_else(|e| panic!("{name}: {e}"));
        assert_eq!(rows(&read), ROWS, "{name}");
        assert_eq!(show(&read.columns), COLUMNS, "{name}");
        let first = vectors(&name, &bytes, &options().limit(1)).unwrap();
        assert_eq!(
            (rows(&first).concat(), first.columns[1].len()),
            (ROWS[0].to_vec(), 1),
            "{name}"
        );
        assert!(attributes(&name, &bytes, &options()).unwrap().ends_with(COLUMNS), "{name}");
    }
}

#[test]
fn safetensors_of_halves_and_of_bfloat16() {
    let read = read_vectors(fixture("ids.safetensors"), &options()).unwrap();
    assert_eq!(rows(&read), ROWS);
    assert_eq!(show(&read.columns), "id integer: 7|8|9");
    let header = br#"{"x":{"dtype":"BF16","shape":[1,2],"data_offsets":[0,4]}}"#;
    let file = [&(header.len() as u64).to_le_bytes()[..], header, &[0, 0x3f, 0, 0xc0]].concat();
    assert_eq!(rows(&vectors("a", file, &options()).unwrap()), ROWS[..1]);
}

#[test]
fn a_benchmark_gives_rows_queries_truth_and_metric() {
    let path = fixture("benchmark.hdf5");
    let read = read_vectors(&path, &options()).unwrap();
    assert_eq!(rows(&read), ROWS);
    assert_eq!(read.metric, Some(Metric::Cosine));
    assert_eq!(show(&read.columns), "even boolean: true|false|true");
    assert_eq!(rows(&read_vectors(&path, &options().queries(true)).unwrap()), [[0.25, 4.0]]);
    let named = options().queries(true).vector_field("train");
    assert_eq!(rows(&read_vectors(&path, &named).unwrap()), ROWS);
    assert_eq!(read_truth(&path).unwrap(), [[2, 1]]);
    assert_refused(read_truth(fixture("items.npz")), &["`neighbors`", "`x`"]);
}

#[test]
fn every_type_is_kept_or_skipped_with_a_note() {
    let expected = [
        "small integer: -5",
        "huge text: 9223372036854775808",
        "single float: 0.1",
        "whole float: 123456792.0",
        "price float: 12.5",
        "count integer: 9007199254740993",
        "flag boolean: true",
        "text text: 2024-01-31",
        "large text:  NA",
        "view text: longer than twelve bytes",
        "category text: red",
        "day date: 1969-12-31",
        "day64 date: 2024-01-31",
        "seconds timestamp: 2024-01-31T11:00:00Z",
        "millis timestamp: 1970-01-01T00:00:01.5Z",
        "micros timestamp: 1969-12-31T23:59:59.999999Z",
        "nanos timestamp: 1970-01-01T00:00:00.000001Z",
        "tags text-list: [a,\"b, NULL, null]",
        "codes integer-list: [1, NULL]",
        "metadata.source text: wiki",
        "metadata.page.n integer: 3",
        "nothing text: NULL",
    ];
    for name in ["types.parquet", "types.arrow"] {
        let read = read_attributes(fixture(name), &options()).unwrap();
        assert_eq!(show(&read.columns), expected.join("|NULL\n") + "|NULL", "{name}");
        let parts = ["`image` is skipped", "`weights` is skipped", "nanoseconds", "past 64 bits"];
        assert_eq!(read.notes.len(), parts.len(), "{:?}", read.notes);
        assert!(read.notes.iter().zip(parts).all(|(note, part)| note.contains(part)));
    }
    let typed = options().column_type("text", ColumnType::Date);
    let read = read_attributes(fixture("types.arrow"), &typed).unwrap();
    assert_eq!(show(&read.columns[7..8]), "text date: 2024-01-31|NULL");
}

#[test]
fn batches_in_memory_hide_the_fields_of_a_null_struct() {
    let numbers: ArrayRef = Arc::new(Int64Array::from(vec![1, 2, 3]));
    let fields = vec![Field::new("n", DataType::Int64, true)];
    let outer =
        StructArray::new(fields.into(), vec![numbers], Some(vec![true, false, true].into()));
    let batch = RecordBatch::try_from_iter([("s", Arc::new(outer) as ArrayRef)]).unwrap();
    let parts = [Ok(batch.slice(1, 2)), Ok(batch.slice(0, 1))];
    let read = read_arrow(RecordBatchIterator::new(parts, batch.schema()), &options()).unwrap();
    assert_eq!(show(&read.columns), "s.n integer: NULL|3|1");
}

#[test]
fn what_cannot_be_indexed_is_named() {
    let read = |name, options| read_vectors(fixture(name), &options);
    assert_refused(read("null.parquet", options()), &["row 1", "null"]);
    assert_refused(read("ragged.parquet", options()), &["row 1", "has 2 values"]);
    assert_refused(read("two.parquet", options()), &["`title`, `body` could", "--vector-field"]);
    assert_eq!(rows(&read("two.parquet", options().vector_field("body")).unwrap()), [[2.0]]);
    assert_refused(read("items-lz4.parquet", options().vector_field("id")), &["`id` holds"]);
    assert_refused(read("unwritten.h5", options()), &["4000000000", "cannot hold"]);
    let zipped = |name| vectors("a.gz", gzip(&std::fs::read(fixture(name)).unwrap()), &options());
    assert_refused(zipped("items-none.parquet"), &["gzip", "plain file"]);
    assert_eq!(rows(&zipped("items-stream.arrow").unwrap()), ROWS);
}

/// Runs [`damage_never_panics`] with 1 GB of address space and two minutes of processor time.
#[test]
#[cfg(target_os = "linux")]
fn damage_is_refused_under_a_cap() {
    let script = "ulimit -v 1000000 -t 120 -c 0; exec \"$0\" --ignored --nocapture damage_never";
    let mut command = std::process::Command::new("bash");
    let output =
        command.args(["-c", script]).arg(std::env::current_exe().unwrap()).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && errors.is_empty(), "{:?}: {errors}", output.status);
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"));
}

#[test]
#[ignore = "the test above runs it under a cap"]
fn damage_never_panics() {
    let oversized = read_attributes(fixture("oversized.parquet"), &options());
    assert_refused(oversized, &["does not fit in memory", "--limit"]);
    // The first page's size and its count of values are each one byte, at these places.
    for (at, cause) in [(7, "does not fit in memory"), (12, "claims 2147483647 values")] {
        let mut bytes = std::fs::read(fixture("items-snappy.parquet")).unwrap();
        bytes.splice(at..=at, *b"\xfe\xff\xff\xff\x0f");
        assert_refused(vectors("a.parquet", bytes, &options()), &[cause]);
    }

    let others = ["ids.safetensors", "benchmark.hdf5", "types.arrow", "types.parquet"];
    for name in items().iter().map(String::as_str).chain(others) {
        let sound = std::fs::read(fixture(name)).unwrap();
        // A stream that is cut between two batches is a sound one.
        for cut in (1..sound.len()).step_by(37).filter(|_| !name.contains("stream")) {
            assert!(vectors(name, &sound[..cut], &options()).is_err(), "{name} cut at {cut}");
        }
        // One byte, and then the largest 32-bit length as Arrow and as Parquet spell it.
        let damages: [&[u8]; 3] = [&[0x7f], b"\xff\xff\xff\x7f", b"\xfe\xff\xff\xff\x0f"];
        let step = 1 + sound.len() / 300;
        for (at, damage) in
            (0..sound.len() - 5).step_by(step).flat_map(|at| damages.map(|d| (at, d)))
        {
            let mut bytes = sound.clone();
            bytes[at..at + damage.len()].copy_from_slice(damage);
            if let Ok(read) = vectors(name, bytes, &options()) {
                let lengths_agree = read.columns.iter().all(|c| c.len() == read.matrix.rows());
                assert!(lengths_agree, "{name} damaged at {at}");
            }
        }
    }
}
