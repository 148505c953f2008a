//! Binary files against values that the tests write themselves.

use crate::common::*;
use airship_formats::{ErrorKind, InputFormat, Place, Values, read_truth, write_ivecs_row};

const ROWS: [[f32; 3]; 2] = [[1.0, 2.0, 3.0], [4.0, 5.0, 100.0]];

fn npy(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn ints(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn small_files() -> Vec<(&'static str, Vec<u8>)> {
    let (bytes, dim, sizes) = ([1, 2, 3, 4, 5, 100], ints(&[3]), ints(&[2, 3]));
    vec![
        ("a.fvecs", [&dim[..], &floats(&ROWS[0]), &dim, &floats(&ROWS[1])].concat()),
        ("a.bvecs", [&dim, &bytes[..3], &dim, &bytes[3..]].concat()),
        ("a.ivecs", ints(&[3, 1, 2, 3, 3, 4, 5, 100])),
        ("a.fbin", [&sizes[..], &floats(ROWS.as_flattened())].concat()),
        ("a.u8bin", [&sizes[..], &bytes].concat()),
        ("a.I8BIN", [&sizes[..], &bytes].concat()),
        ("a.npy", npy("|u1", false, "(2, 3)", &bytes)),
        ("fortran.npy", npy("|u1", true, "(2, 3)", &[1, 4, 2, 5, 3, 100])),
        ("t-idx3-ubyte", [&[0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 3], &bytes[..]].concat()),
    ]
}

#[test]
fn every_format_gives_the_same_bytes_plain_gzipped_and_limited() {
    for (name, bytes) in small_files() {
        for (name, bytes) in [(format!("{name}.gz"), gzip(&bytes)), (name.to_owned(), bytes)] {
            let read = vectors(&name, &bytes, &options()).unwrap();
            assert_eq!(read.matrix.values(), Values::U8(&[1, 2, 3, 4, 5, 100]), "{name}");
            assert_eq!((read.matrix.rows(), read.matrix.dim()), (2, 3), "{name}");
            assert_eq!(rows(&vectors(&name, &bytes, &options().limit(1)).unwrap()), ROWS[..1]);
            assert_eq!(rows(&vectors(&name, &bytes, &options().limit(9)).unwrap()), ROWS);
        }
    }
}

#[test]
fn a_file_cut_or_extended_is_refused() {
    for (name, bytes) in small_files() {
        // Half of a file with no header is a whole file of one row.
        let cuts = (0..bytes.len()).filter(|&at| !name.ends_with("vecs") || 2 * at != bytes.len());
        for damaged in cuts.map(|at| bytes[..at].to_vec()).chain([[&bytes[..], &[0]].concat()]) {
            assert!(vectors(name, &damaged, &options()).is_err(), "{name} {damaged:?}");
            assert!(vectors(name, gzip(&damaged), &options()).is_err(), "{name} {damaged:?}");
        }
        let mut zipped = gzip(&bytes);
        *zipped.iter_mut().nth_back(5).unwrap() ^= 1;
        assert!(vectors(name, zipped, &options()).is_err(), "{name} with a bad checksum");
    }
}

#[test]
fn npy_of_every_type_and_byte_order() {
    macro_rules! check {
        ($($code:literal $type:ty),+) => {$(
            let values = [1 as $type, 127 as $type, -100i64 as $type];
            let little = values.map(<$type>::to_le_bytes).concat();
            for (order, data) in [('<', little), ('>', values.map(<$type>::to_be_bytes).concat())] {
                let file = npy(&format!("{order}{}", $code), false, "(3,)", &data);
                let read = vectors("a.npy", file, &options()).unwrap();
                assert_eq!(rows(&read), [values.map(|value| value as f32)], "{order}{}", $code);
            }
        )+};
    }
    check!("u1" u8, "u2" u16, "u4" u32, "u8" u64, "i1" i8, "i2" i16, "i4" i32, "i8" i64, "f8" f64);
    for (descr, data) in
        [("<f2", &[0, 0x3e][..]), (">f2", &[0x3e, 0]), (">f4", &[0x3f, 0xc0, 0, 0])]
    {
        let read = vectors("a.npy", npy(descr, false, "(1, 1)", data), &options()).unwrap();
        assert_eq!(rows(&read), [[1.5]]);
    }
    assert_refused(
        vectors("a.npy", npy("|O", false, "(1,)", &[]), &options()),
        &["`|O`", "astype"],
    );
}

#[test]
fn values_widen_only_when_one_needs_it() {
    // The deciding value comes several blocks after the first.
    let read = |first: f32, last: f32| {
        let mut values = vec![7.0; 200_000];
        (values[0], values[199_999]) = (first, last);
        let read = vectors("a.fbin", [ints(&[2000, 100]), floats(&values)].concat(), &options());
        let read = read.unwrap();
        assert_eq!(floats(&rows(&read).concat()), floats(&values));
        read.matrix
    };
    assert!(matches!(read(0.0, 255.0).values(), Values::U8(_)));
    assert!(matches!(read(127.0, -128.0).values(), Values::I8(_)));
    let wide =
        [(128.0, -1.0), (-1.0, 128.0), (-5.0, 0.5), (0.0, 256.0), (0.0, 1e-30), (0.0, -129.0)];
    for (first, last) in wide.into_iter().chain([(200.0, f32::NAN), (0.0, f32::INFINITY)]) {
        assert!(matches!(read(first, last).values(), Values::F32(_)), "{first} {last}");
    }
}

#[test]
fn faults_name_their_row() {
    let data = [0.0, f64::INFINITY, 1.0, 1e300].map(f64::to_le_bytes).concat();
    let error = vectors("a.npy", npy("<f8", false, "(2, 2)", &data), &options()).unwrap_err();
    assert_eq!((error.place(), error.kind()), (Place::Row(1), ErrorKind::Invalid));
    assert_refused(vectors("a.ivecs", ints(&[1, 5, 2, 5]), &options()), &["row 1", "is 2", "is 1"]);
}

#[test]
fn large_claims_are_refused_without_the_memory() {
    for fortran in [false, true] {
        let claim = npy("<f8", fortran, "(4000000000, 32768)", &[0; 64]);
        assert_refused(vectors("a.npy", &claim, &options()), &["4000000000 rows", "holds 64"]);
        assert_refused(vectors("a.npy", gzip(&claim), &options()), &["cut short"]);
    }
    let too_many = gzip(&ints(&[-1, 1]));
    assert_refused(vectors("a.u8bin", too_many, &options()), &["4,294,967,294", "--limit"]);
    assert_refused(vectors("a.fvecs", ints(&[32_769]), &options()), &["32769", "32,768"]);
    assert_refused(vectors("a.fbin", ints(&[5, 0]), &options()), &["at least one dimension"]);
}

#[test]
fn an_unknown_format_asks_for_the_flag() {
    let file = [ints(&[1, 2]), floats(&[0.5, 1.0])].concat();
    assert_refused(vectors("a.bin", &file, &options()), &["a.bin", "--input-format"]);
    let named = options().input_format("fbin".parse::<InputFormat>().unwrap());
    assert_eq!(rows(&vectors("a.bin", &file, &named).unwrap()), [[0.5, 1.0]]);
    assert_refused(vectors("a.zip", b"PK\x03\x04", &options()), &["zip"]);
}

#[test]
fn a_row_count_that_spells_the_gzip_magic_is_not_gzip() {
    let file = [ints(&[559_903, 1]), vec![1; 559_903]].concat();
    assert_eq!(vectors("a.u8bin", file, &options()).unwrap().matrix.rows(), 559_903);
}

#[test]
fn one_column_of_attributes() {
    let read = |name, bytes: Vec<u8>| attributes(name, bytes, &options());
    let labels = gzip(&[0, 0, 8, 1, 0, 0, 0, 2, 9, 0]);
    assert_eq!(read("t-idx1-ubyte.gz", labels).unwrap(), "label integer: 9|0");
    let large = npy("<i8", false, "(1,)", &i64::MAX.to_le_bytes());
    assert_eq!(read("id.npy", large).unwrap(), "id integer: 9223372036854775807");
    let prices = npy("<f4", false, "(2, 1)", &floats(&[0.1, 2.0]));
    assert_eq!(read("price.npy", prices).unwrap(), "price float: 0.1|2.0");
    let names = npy("<U2", false, "(2,)", &ints(&[0xe9, 0, 0x31, 0x32]));
    assert_eq!(read("name.npy", names).unwrap(), "name text: é|12");
    assert_refused(read("a.npy", npy("|u1", false, "(1, 2)", &[1, 2])), &["[1, 2]"]);
}

#[test]
fn ground_truth_drops_padding() {
    let ids = ints(&[7, 0, 16_777_217, -1]);
    let mut ivecs = Vec::new();
    write_ivecs_row(&mut ivecs, &[7, 0], 2).unwrap();
    write_ivecs_row(&mut ivecs, &[16_777_217], 2).unwrap();
    assert_eq!(ivecs, ints(&[2, 7, 0, 2, 16_777_217, -1]));
    let files = [
        ("t.ivecs", ivecs),
        ("t.ibin", [ints(&[2, 2]), ids.clone()].concat()),
        ("t.gt", [ints(&[2, 2]), ids.clone(), floats(&[0.5; 4])].concat()),
        ("t.npy", npy("<i4", false, "(2, 2)", &ids)),
    ];
    for (name, bytes) in files {
        for bytes in [gzip(&bytes), bytes] {
            let truth = with_file(name, bytes, |path| read_truth(path)).unwrap();
            assert_eq!(truth, [vec![7, 0], vec![16_777_217]], "{name}");
        }
    }
    let distances = npy("<f4", false, "(2, 2)", &ids);
    assert_refused(with_file("t.npy", distances, |path| read_truth(path)), &["integers"]);
}

#[test]
fn ivecs_refuses_what_it_cannot_hold() {
    for (rows, k) in [(&[1 << 31][..], 1), (&[], 1 << 31), (&[1, 2], 1)] {
        let mut written = Vec::new();
        assert!(write_ivecs_row(&mut written, rows, k).is_err());
        assert!(written.is_empty());
    }
}

#[test]
fn items_in_fortran_order_are_flattened_as_in_c_order() {
    // The value at [row, i, j] is 100 row + 10 i + j.
    let data = [0, 100, 10, 110, 1, 101, 11, 111, 2, 102, 12, 112];
    let read = vectors("a.npy", npy("|u1", true, "(2, 2, 3)", &data), &options()).unwrap();
    let expected = [0, 1, 2, 10, 11, 12, 100, 101, 102, 110, 111, 112];
    assert_eq!(read.matrix.values(), Values::U8(&expected));
}

#[test]
fn a_column_of_floats_keeps_whole_numbers_and_announces_nan() {
    let file = npy("<f4", false, "(2,)", &floats(&[123_456_792.0, f32::NAN]));
    let read = with_file("x.npy", file, |path| airship_formats::read_attributes(path, &options()));
    let read = read.unwrap();
    assert_eq!(show(&read.columns), "x float: 123456792.0|NaN");
    assert!(read.notes[0].contains("--nan null"), "{:?}", read.notes);
}
