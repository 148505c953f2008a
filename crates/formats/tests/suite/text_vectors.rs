//! Vectors in tables, JSON Lines and LIBSVM, and filter files.

use crate::common::*;
use airship_attrs::ColumnType;
use airship_formats::{Decimal, Header, InputFormat, ReadOptions, read_filters};

#[test]
fn every_spelling_gives_the_same_vectors() {
    let files = [
        ("a.csv", "0.5,-2\n3,1500.25\n", ""),
        ("a.csv", "\u{feff}x,y\r\n\r\n 0.5 , −2 \r\n3,\"1,500.25\"", ""),
        ("a.csv", "0,5;-2;\n;;\n3;1.500,25;\n", ""),
        ("a.csv", "Points of interest\n0.5,-2\n3,1500.25\n", ""),
        ("a.csv", ",0,1\n0,0.5,-2\n1,3,1500.25\n", ""),
        ("a.tsv", "x\ty\n5e-1\t-2\n3\t1500.25\n", ""),
        ("a.txt", "# x y\n  0.5   -2\n3 1500.25 \n", ""),
        ("a.txt", "0,5 -2\r3 1500,25\r", ""),
        ("a.txt", "[0.5, -2]\n[3, 1500.25]\n", ""),
        ("a.csv", "id,x,y\n7,0.5,-2\n8,3,1500.25\n", "id integer: 7|8"),
        ("a.csv", "v0,v1,price\n0.5,-2,7\n3,1500.25,8\n", "price integer: 7|8"),
        ("a.txt", "the 0.5 -2\nof 3 1500.25\n", "column0 text: the|of"),
        ("a.csv", "n,v\n7,\"[0.5, -2]\"\n8,\"[3.\n 1500.25]\"\n", "n integer: 7|8"),
        ("a.csv", "n;v\n7;\"[0,5; -2]\"\n8;\"[3; 1500,25]\"\n", "n integer: 7|8"),
        ("a.json", "{\"v\":[0.5,-2]}\n\n{\"n\":8,\"v\":\"[3,1500.25]\"}", "n integer: NULL|8"),
        ("mnist", "+1 1:0.5 2:-2 # one\n-1 qid:4 1:3 2:1500.25\n", "label integer: 1|-1"),
    ];
    for (name, text, columns) in files {
        for bytes in [text.as_bytes().to_vec(), gzip(&utf16(text, u16::to_le_bytes))] {
            let read = vectors(name, &bytes, &options()).unwrap_or_else(|e| panic!("{text}: {e}"));
            assert_eq!(rows(&read), [[0.5, -2.0], [3.0, 1500.25]], "{text}");
            assert_eq!(show(&read.columns), columns, "{text}");
            assert_eq!(rows(&vectors(name, bytes, &options().limit(1)).unwrap()), [[0.5, -2.0]]);
        }
    }
}

#[test]
fn each_doubt_names_the_flag_that_settles_it() {
    let doubts: [(&str, &str, ReadOptions, &[f32]); 8] = [
        ("0,1\n5,6\n", "--header yes|no", options().header(Header::Yes), &[5.0, 6.0]),
        ("0,1\n5,6\n", "line 1", options().header(Header::No), &[0.0, 1.0, 5.0, 6.0]),
        ("x\n0,5\n1,5\n", "--decimal comma", options().decimal(Decimal::Comma), &[0.5, 1.5]),
        ("2 3\n1 2 3\n4 5 6\n", "--skip-lines", options().skip_lines(1).limit(1), &[1.0, 2.0, 3.0]),
        ("a,b\n[1],[2]\n", "--vector-field", options().vector_field("B"), &[2.0]),
        ("v\n\"[0,5 1,5]\"\n", "--decimal", options().decimal(Decimal::Comma), &[0.5, 1.5]),
        ("n,x\na,1\nb,2\nTotal,3\n", "--limit 2", options().limit(2), &[1.0, 2.0]),
        ("1 0:5 1:6\n", "libsvm0", options().input_format(InputFormat::Libsvm0), &[5.0, 6.0]),
    ];
    for (text, flag, settled, values) in doubts {
        assert_refused(vectors("a.txt", text, &options()), &[flag]);
        assert_eq!(rows(&vectors("a.txt", text, &settled).unwrap()).concat(), values, "{text}");
    }
}

#[test]
fn faults_name_their_line() {
    let faults = [
        ("a.csv", "5,6\n7\n", "has 1 fields"),
        ("a.csv", "5,6\n7,\n", "missing"),
        ("a.csv", "5,6\n7,\x1b[2J\n", "is not a number"),
        ("a.csv", "5,6\n7,1e39\n", "too large"),
        ("a.csv", "x,y\n7,(3)\n", "`(3)`"),
        ("a.csv", "5,5;6\n7.000;1\n", "decimal mark"),
        ("a.jsonl", "{\"v\":[1,2]}\n{\"v\":[1]}", "has 1 values, but the first has 2"),
        ("a.jsonl", "{\"v\":[1,2]}\n{\"v\":null}", "missing"),
        ("a.jsonl", "{\"v\":[1,2]}\n{\"v\":[1,", "bad JSON"),
        ("a.svm", "1 1:1\n1 2:1 2:1", "repeated"),
        ("a.svm", "1 1:1\n1 32769:1", "32,768"),
    ];
    for (name, text, cause) in faults {
        assert_refused(vectors(name, text, &options()), &[name, "line 2:", cause]);
    }
    assert_refused(vectors("a.csv", "1,2,x\n3,4,5\n", &options()), &["--header"]);
    assert_refused(vectors("a.csv", "x,y\n1,2,3\n2,4,5\n", &options()), &["--skip-lines 1"]);
    assert_refused(vectors("a.csv", "5,".repeat(32_768) + "5", &options()), &["32,768"]);
    assert_refused(vectors("a.csv", "", &options()), &["no rows"]);
}

#[test]
fn nan_passes_through_for_the_index_to_refuse() {
    for (name, text) in [("a.csv", "nan,-inf\n"), ("a.jsonl", "{\"v\":[NaN, -Infinity]}")] {
        let row = &rows(&vectors(name, text, &options()).unwrap())[0];
        assert!(row[0].is_nan() && row[1] == f32::NEG_INFINITY, "{text}");
    }
}

#[test]
fn a_typed_column_is_an_attribute() {
    let typed = options().column_type("Y", ColumnType::Float);
    let read = vectors("a.csv", "x,y\n1,2\n", &typed).unwrap();
    assert_eq!((rows(&read), show(&read.columns)), (vec![vec![1.0]], "y float: 2.0".to_owned()));
}

#[test]
fn libsvm_rows_are_padded_to_the_dimension() {
    let text = "3 1:9\n4\n5 2:1 3:2\n";
    let read = |options| vectors("a.svm", text, &options);
    assert_eq!(rows(&read(options()).unwrap()), [[9.0, 0.0, 0.0], [0.0; 3], [0.0, 1.0, 2.0]]);
    assert_eq!(rows(&read(options().dim(4)).unwrap())[2], [0.0, 1.0, 2.0, 0.0]);
    assert_refused(read(options().dim(2)), &["line 3", "needs 3", "are 2"]);
}

#[test]
fn filters_keep_their_line_numbers() {
    let text = "\u{feff} a = 'é' \r\n\r\n\tTRUE";
    let western = b"a = '\xe9'\n \nTRUE\n\n".to_vec();
    for bytes in [text.as_bytes().to_vec(), utf16(text, u16::to_be_bytes), western] {
        let filters = with_file("w", bytes, |path| read_filters(path, &options())).unwrap();
        let filters: Vec<_> = filters.iter().map(|filter| (filter.line, &*filter.text)).collect();
        assert_eq!(filters, [(1, "a = 'é'"), (3, "TRUE")]);
    }
}

#[test]
fn a_filter_may_reach_its_limit_but_not_pass_it() {
    let read = |size| {
        let text = format!("TRUE\n{}\r\n", "x".repeat(size));
        with_file("w", text, |path| read_filters(path, &options())).map(|filters| filters.len())
    };
    assert_eq!(read(16 << 20).unwrap(), 2);
    assert_refused(read((16 << 20) + 1), &["line 2", "16 MiB"]);
}
