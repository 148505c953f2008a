//! Inputs that are easy to read wrongly: the right values, and the notes that go with them.

use crate::common::*;
use airship_attrs::ColumnType::{self, *};
use airship_formats::{Nan, Quotes, ReadOptions, Values, read_attributes};

const ROWS: [[f32; 2]; 2] = [[0.5, 1.5], [2.5, 3.5]];

/// Checks the columns, and that the notes have `note`, or that there are none if it is empty.
#[track_caller]
fn check(text: &str, options: ReadOptions, columns: &str, note: &str) {
    let read = with_file("a.txt", text, |path| read_attributes(path, &options)).unwrap();
    assert_eq!(show(&read.columns), columns);
    let notes = read.notes.join("\n");
    assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{notes}");
}

#[track_caller]
fn check_vectors(text: &str, options: ReadOptions, columns: &str) {
    let read = vectors("a.txt", text, &options).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert_eq!(rows(&read), ROWS, "{text}");
    assert_eq!(show(&read.columns), columns, "{text}");
}

fn typed(kind: ColumnType) -> ReadOptions {
    options().column_type("x", kind)
}

#[test]
fn an_id_is_not_a_coordinate() {
    let notes = |text| vectors("a.csv", text, &options()).unwrap().notes.join("\n");
    assert!(notes("1001,0.1,0.2\n1002,0.9,0.8\n1003,0.1,0.2").contains("--id column0"));
    assert!(notes("5,9,9\n6,0,3\n7,9,1").contains("--id column0"));
    assert!(notes("a,b,user\n0.1,0.2,9\n0.9,0.8,4").contains("--id user"));
    assert_eq!(notes("5,9,9\n2,0,3\n7,9,1"), "");
    let id = |name| options().id_column(name);
    check_vectors("9,0.5,1.5\n4,2.5,3.5", id("column0"), "column0 integer: 9|4");
    check_vectors("user_id,a,b\n9,0.5,1.5\n4,2.5,3.5", id("user_id"), "user_id integer: 9|4");
}

#[test]
fn an_id_keeps_its_text() {
    for ids in ["1e5|2e3|12e1", "+1|1", "3.1|3.10", "2024-01-31|2024-02-01", "yes|no"] {
        let text = format!("sku\n{}", ids.replace('|', "\n"));
        check(&text, options().id_column("SKU"), &format!("sku text: {ids}"), "");
    }
}

#[test]
fn word_vectors_keep_every_key() {
    check_vectors("2 2\n7 0.5 1.5\n9 2.5 3.5", options(), "key integer: 7|9");
    check_vectors("2 2\n\" 0.5 1.5 \n1.0 2.5 3.5 \n", options(), "key text: \"|1.0");
    assert_refused(vectors("a.vec", "3 2\n7 0.5 1.5\n", &options()), &["claims 3", "--limit 1"]);
    let glove = "a 0.1 0.2\n\" 0.3 0.4\nb 0.5 0.6\n\" 0.7 0.8\n1 0.9 0.1\nc 1 2\n, 1 2";
    let read = vectors("a.txt", glove, &options()).unwrap();
    assert_eq!(show(&read.columns), "column0 text: a|\"|b|\"|1|c|,");
    assert_eq!(rows(&read)[3], [0.7, 0.8]);
}

#[test]
fn a_stray_quote_joins_no_rows() {
    let copy = "1\t\"Hi\t[0.1,0.2]\n2\tx\t[0.3,0.2]\n3\t27\"\t[0.3,0.5]\n4\t\\N\t[0.7,0.5]";
    // The quotes may come after the lines from which the layout is chosen.
    for before in [0, 300] {
        let read = vectors("a.txt", "0\tx\t[1,2]\n".repeat(before) + copy, &options()).unwrap();
        assert_eq!(rows(&read)[before..], [[0.1, 0.2], [0.3, 0.2], [0.3, 0.5], [0.7, 0.5]]);
        assert!(show(&read.columns).ends_with("\"Hi|x|27\"|NULL"));
        assert!(read.notes.iter().any(|note| note.contains("--quotes")));
    }
    let ends = "n\tt\n1\t\"a\n2\tb\"\n";
    check(ends, options(), "n integer: 1|2\nt text: \"a|b\"", "plain text");
    check(ends, options().quotes(Quotes::Yes), "n integer: 1\nt text: a\n2\tb", "separated");
    check("n\tt\n1\t\"a\" b\n", options(), "n integer: 1\nt text: \"a\" b", "plain text");
    let quoted = "n\tt\tm\n1\t\"a\nb\"\t2\n3\t\"c\td\"\t4";
    check(quoted, options(), "n integer: 1|3\nt text: a\nb|c\td\nm integer: 2|4", "separated");
    let commas = "n,t\n1,\"a\n2,b\"\n";
    check(commas, options(), "n integer: 1\nt text: a\n2,b", "--quotes no");
    check(commas, options().quotes(Quotes::No), "n integer: 1|2\nt text: \"a|b\"", "");
}

#[test]
fn lists_as_other_programs_write_them() {
    check("x\n\"{a,b}\"\n{c}\n{}", typed(TextList), "x text-list: [a, b]|[c]|[]", "");
    check(
        "x\n\"{1,NULL}\"\n\"(2, 3)\"",
        typed(IntegerList),
        "x integer-list: [1, NULL]|[2, 3]",
        "",
    );
    check("x\n\"('a',)\"\n(b) c;(d)", typed(TextList), "x text-list: [a]|[(b) c, (d)]", "");
    check("x\n['a' 'b c']\n['d']", options(), "x text-list: [a, b c]|[d]", "");
    check("x\n[ 1 20]\n[3]", options(), "x integer-list: [1, 20]|[3]", "");
    let labels = "1,2 1:0.5 2:1.5\n1,10 1:2.5 2:3.5";
    check_vectors(labels, options(), "label integer-list: [1, 2]|[1, 10]");
}

#[test]
fn nan_is_null_among_text_and_announced_among_numbers() {
    let brands = "{\"b\":\"a\"}\n{\"b\":NaN}\n{\"b\":\"NaN\"}";
    check(brands, options(), "b text: a|NULL|NaN", "`NaN` as null");
    let prices = "{\"p\":10}\n{\"p\":NaN}\n{\"p\":-Infinity}";
    check(prices, options(), "p float: 10.0|NaN|-inf", "NaN in 1 of its rows");
    check(prices, options(), "p float: 10.0|NaN|-inf", "--nan null");
    check(prices, options().nan(Nan::Null), "p float: 10.0|NULL|-inf", "as null");
    check(prices, options().nan(Nan::Value), "p float: 10.0|NaN|-inf", "");
}

#[test]
fn a_note_names_what_inference_changed() {
    check("x\n3.1\n3.10\n3.9", options(), "x float: 3.1|3.1|3.9", "`3.1` and `3.10` as one");
    check("x\n3.1\n3.1\n3.9", options(), "x float: 3.1|3.1|3.9", "");
    check("x\n+1\n1", options(), "x integer: 1|1", "`+1` and `1`");
    let (good, bad) = ("2024-01-31T10:00:00Z", "2024-01-31T10:00:00+14:60");
    let times = format!("{{\"t\":\"{good}\"}}\n{{\"t\":\"{bad}\"}}");
    check(&times, options(), &format!("t text: {good}|{bad}"), bad);
    check("x\n2024-01-31\n2024-02-01\n5", options(), "x text: 2024-01-31|2024-02-01|5", "`5`");
    let large = "x\n3\n9223372036854775808";
    check(large, options(), "x text: 3|9223372036854775808", "COLUMN=float");
    check(large, typed(Float), "x float: 3.0|9.223372036854776e18", "");
}

#[test]
fn json_strings_make_a_column_text() {
    let mixed = "{\"v\":\"1.10\"}\n{\"v\":5}\n{\"v\":\"1.1\"}";
    check(mixed, options(), "v text: 1.10|5|1.1", "strings");
    check("{\"v\":\"N/A\"}\n{\"v\":5}", options(), "v integer: NULL|5", "as null");
}

#[test]
fn a_hash_may_be_part_of_a_name() {
    check("# of rooms,n\n1,2", options(), "# of rooms integer: 1\nn integer: 2", "");
    check("# rooms,# beds\n1,2", options(), "rooms integer: 1\n# beds integer: 2", "comment");
}

#[test]
fn times_may_count_from_1970() {
    let counts = [
        ("1706702400.25", "seconds"),
        ("1706702400250", "milliseconds"),
        ("1706702400250000", "microseconds"),
        ("1706702400250000001", "nanoseconds"),
    ];
    for (count, unit) in counts {
        let expected = "x timestamp: 2024-01-31T12:00:00.25Z|1970-01-01T00:00:00Z";
        check(&format!("x\n{count}\n0"), typed(Timestamp), expected, &format!("as {unit}"));
    }
    assert_refused(attributes("a.csv", "x\n20240131", &typed(Timestamp)), &["`20240131`"]);
}

#[test]
fn nested_objects_become_dotted_columns() {
    let nested = "{\"m\":{\"source\":\"wiki\",\"p\":{\"n\":3}},\"k\":1}\n{\"m\":null,\"k\":2}";
    check(nested, options(), "m.source text: wiki|NULL\nm.p.n integer: 3|NULL\nk integer: 1|2", "");
    check("{\"x\":{\"a\":1}}", typed(Text), "x text: {\"a\":1}", "");
    check("{\"x\":{\"a\":1}}\n{\"x\":2}", options(), "x text: {\"a\":1}|2", "`x` is text");
    check("{\"x\":{\"a\":1},\"x.a\":2}", options(), "x text: {\"a\":1}\nx.a integer: 2", "is text");
    let many: String = (0..1100).map(|key| format!("{{\"x\":{{\"k{key}\":1}}}}\n")).collect();
    assert!(attributes("a.json", many, &options()).unwrap().starts_with("x text: {\"k0\":1}|"));

    let hits = "{\"_source\":{\"embedding\":[0.5,1.5],\"n\":1}}\n\
                {\"_source\":{\"n\":2,\"embedding\":[2.5,3.5]}}";
    check_vectors(hits, options(), "_source.n integer: 1|2");
    check_vectors(hits, options().vector_field("_source.embedding"), "_source.n integer: 1|2");
}

#[test]
fn json_may_be_one_document() {
    let records = r#"[{"s":"]\"","v":[0.5,1.5]},{"s":"\\","v":[2.5,3.5]}]"#;
    check_vectors(records, options(), "s text: ]\"|\\");
    check_vectors(&records.replace(',', ",\n").replace('[', "[\n"), options(), "s text: ]\"|\\");
    check_vectors("[[0.5, 1.5], [2.5, 3.5]]", options(), "");
    check_vectors("[[0.5, 1.5],\n [2.5, 3.5]]", options(), "");
    let reply = r#"{"data":[{"index":0,"embedding":[0.5,1.5]},{"index":1,"embedding":[2.5,3.5]}]}"#;
    check_vectors(reply, options(), "index integer: 0|1");
    assert_eq!(vectors("a.json", reply, &options().limit(1)).unwrap().matrix.rows(), 1);
    assert_eq!(vectors("a.json", [reply, reply].join("\n"), &options()).unwrap().matrix.rows(), 4);
    check("[\n{\"n\":1},\n{\"n\":2}\n]", options(), "n integer: 1|2", "");
    for cut in 1..records.len() {
        assert!(vectors("a.json", &records[..cut], &options()).is_err(), "{cut}");
    }
    assert_refused(vectors("a.json", "[[1],[2]]\n[[3],[4]]", &options()), &["line 2"]);
}

#[test]
fn an_array_may_be_longer_than_a_line_may() {
    let record = format!("{{\"v\":[1,2]{}}},", " ".repeat(1 << 20));
    let text = format!("[{}{{\"v\":[3,4]}}]", record.repeat(65));
    let read = vectors("a.json", text, &options()).unwrap();
    assert_eq!((read.matrix.rows(), &rows(&read)[65]), (66, &vec![3.0, 4.0]));
}

#[test]
fn vectors_as_python_prints_them() {
    let spellings: [fn([f32; 2]) -> String; 4] = [
        |[a, b]| format!("[np.float32({a}), np.float32({b})]"),
        |[a, b]| format!("tensor([{a}, {b}], device='cuda:0')"),
        |[a, b]| format!("array([{a}, {b}], dtype=float32)"),
        |[a, b]| format!("[{a} {b}]"),
    ];
    for spell in spellings {
        let [a, b] = ROWS.map(spell);
        check_vectors(&format!("n,v\n1,\"{a}\"\n2,\"{b}\""), options(), "n integer: 1|2");
        check_vectors(&format!("{a}\n{b}"), options(), "");
    }
    check_vectors("0\t0.5,1.5\n1\t2.5,3.5", options(), "column0 integer: 0|1");
    check_vectors("a\t5e-1,1.5\nb\t2.5,3.5", options(), "column0 text: a|b");
    check_vectors("n,values\n1,0.5 1.5\n2,2.5 3.5", options(), "n integer: 1|2");
}

#[test]
fn other_lists_do_not_displace_the_vector() {
    check_vectors("v0;v1;t\n0.5;1.5;1,2,3\n2.5;3.5;4,5,6", options(), "t text: 1,2,3|4,5,6");
    let both = "a.vec;vec\n[1];[0.5,1.5]\n[2];[2.5,3.5]";
    check_vectors(both, options(), "a.vec integer-list: [1]|[2]");
}

#[test]
fn gzip_may_be_padded_and_joined() {
    let file = [gzip(b"0.5,1.5\n"), vec![0; 9], gzip(b"2.5,3.5\n"), vec![0; 100_000]].concat();
    assert_eq!(rows(&vectors("a.gz", &file, &options()).unwrap()), ROWS);
    assert!(vectors("a.gz", [file, vec![1]].concat(), &options()).is_err());
}

#[test]
fn formats_that_are_not_read_are_named() {
    let zip = |name: &str| {
        [&b"PK\x03\x04"[..], &[0; 22], &[name.len() as u8, 0, 0, 0], name.as_bytes()].concat()
    };
    assert_refused(vectors("a.xlsx", zip("xl/a.xml"), &options()), &["workbook", "CSV"]);
    assert_refused(vectors("a.bin", zip("a/data.pkl"), &options()), &["PyTorch"]);
    assert_refused(attributes("a", b"\x80\x04\x95\x1d\0\0", &options()), &["pickle"]);
}

#[test]
fn parts_widen_to_the_type_that_holds_both() {
    let read = |first: &str, second: &str| {
        with_file("1.csv", first, |path| {
            std::fs::write(path.with_file_name("2.csv"), second).unwrap();
            airship_formats::read_vectors(path.parent().unwrap(), &options())
        })
    };
    let joined = |a, b| read(a, b).unwrap().matrix;
    assert_eq!(joined("5,6", "200,7").values(), Values::U8(&[5, 6, 200, 7]));
    assert_eq!(joined("5,6", "-1,7").values(), Values::I8(&[5, 6, -1, 7]));
    assert_eq!(joined("200,6", "-1,7").values(), Values::F32(&[200.0, 6.0, -1.0, 7.0]));
    assert_eq!(joined("0.5,6", "200,7").values(), Values::F32(&[0.5, 6.0, 200.0, 7.0]));
    assert_refused(read("5,6", "5,6,7"), &["3 dimensions, and not 2"]);
}
