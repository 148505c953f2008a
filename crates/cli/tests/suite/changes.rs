//! Changing an index, and finding rows by id, by likeness and by radius.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::common::*;
use serde_json::{Value, json};

fn hits(folder: &Folder, arguments: &str, field: &str) -> Value {
    let answers = folder.json(&format!("search i.airship {arguments}"));
    answers[0]["hits"].as_array().unwrap().iter().map(|hit| hit[field].clone()).collect()
}

#[test]
fn rows_are_added_replaced_and_deleted_and_keep_their_numbers() {
    let folder = Folder::with_index();
    folder.write("new.csv", "-1.5,0\n-2,0\n");
    // The ids look like numbers, but the index's are text.
    folder.write("new-a.csv", "sku,price\n007,50\ns1,60\n");
    let before = folder.read("i.airship");
    folder.fails("add i.airship new.csv --attrs new-a.csv", 1, &["\"s1\"", "row 1", "--replace"]);
    assert_eq!(folder.read("i.airship"), before);
    assert!(folder.notes("add i.airship new.csv --attrs new-a.csv --replace").contains("\"even\""));
    assert_eq!(hits(&folder, "--query 0,0 -k 3", "id"), json!(["s0", "007", "s2"]));
    assert_eq!(hits(&folder, "q.csv --where price>9", "row"), json!([600, 601]));

    assert!(folder.ok("delete i.airship --where price=0").starts_with("deleted 60 rows"));
    assert!(
        folder.ok("delete i.airship --id s2 --id s0 --id nobody").starts_with("deleted 1 rows")
    );
    assert_eq!(
        folder.ok("delete i.airship --row 3,601"),
        "deleted 2 rows; i.airship has 538 rows\n"
    );
    for step in ["check", "maintain", "compact"] {
        folder.ok(&format!("{step} i.airship"));
        assert_eq!(hits(&folder, "q.csv -k 2 --show *", "row"), json!([600, 4]));
        let info = &folder.json("info i.airship")[0];
        assert_eq!(
            [&info["rows"], &info["next_row"], &info["columns"][1]["distinct"]],
            [538, 602, 10]
        );
    }
    assert!(
        folder.ok("add i.airship new.csv --attrs new-a.csv --replace").contains("from row 602")
    );
    let row = json!({"row": 602, "sku": "007", "price": 50, "even": null, "vector": [-1.5, 0.0]});
    assert_eq!(folder.json("get i.airship --id 007 --vector"), [row]);
    folder.fails("get i.airship --row 600", 1, &["row 600 has been deleted"]);

    folder.ok("delete i.airship --where TRUE");
    assert_eq!(hits(&folder, "q.csv --show price", "row"), json!([]));
    assert!(folder.ok("info i.airship").contains("rows        0"));
}

#[test]
fn a_bad_change_is_refused_and_changes_nothing() {
    let folder = Folder::with_index();
    let before = folder.read("i.airship");
    folder.write("one.csv", "1,2\n");
    folder.write("wide.csv", "1,2,3\n");
    folder.write("type.csv", "sku,price\nx,cheap\n");
    folder.write("twice.csv", "sku\nx\nx\n");
    folder.fails("add i.airship wide.csv", 1, &["3 dimensions", "has 2"]);
    folder.fails("add i.airship one.csv --attrs type.csv", 1, &["price", "cheap"]);
    folder.fails("add i.airship q.csv --attrs twice.csv --replace", 1, &["unique"]);
    folder.fails("add i.airship one.csv", 1, &["sku"]);
    folder.fails("delete i.airship", 2, &["--where"]);
    folder.fails("delete i.airship --where prize=1", 1, &["--where", "prize"]);
    folder.fails("delete i.airship --row 1,600", 1, &["no row 600"]);
    folder.fails("compact one.csv", 1, &["not an AIRSHIP index"]);
    assert_eq!((folder.read("i.airship"), folder.read("one.csv")), (before, b"1,2\n".to_vec()));
}

#[test]
fn a_second_writer_waits_or_is_refused() {
    let folder = Folder::with_index();
    let mut first = airship::Writer::open(folder.path("i.airship")).unwrap();
    folder.fails("delete i.airship --row 1 --no-wait", 1, &["another writer"]);
    let mut second = folder.command("delete i.airship --row 1");
    let mut second = second.stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    let note = BufReader::new(second.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(note.contains("waiting"));
    first.delete_rows([0]).unwrap();
    first.compact().unwrap();
    assert_eq!(hits(&folder, "q.csv -k 1", "row"), json!([1]));
    drop(first);
    assert!(second.wait().unwrap().success());
    assert_eq!(hits(&folder, "q.csv -k 1", "row"), json!([2]));
}

#[test]
fn a_search_may_be_within_a_radius_or_like_a_stored_row() {
    let folder = Folder::with_index();
    assert_eq!(
        hits(&folder, "q.csv --radius 400 --where even", "row"),
        Value::from_iter((0..=20).step_by(2))
    );
    assert_eq!(hits(&folder, "q.csv --radius 400 -k 2", "row"), json!([0, 1]));
    assert_eq!(hits(&folder, "q.csv --radius -1", "row"), json!([]));
    folder.ok("search i.airship q.csv --radius 1 -o r.ivecs");
    assert_eq!(folder.read("r.ivecs"), ivecs(&[2, 0, 1, 0]));
    folder.fails("search i.airship q.csv --radius nan", 2, &["--radius"]);

    assert_eq!(hits(&folder, "--like s7 -k 3", "id"), json!(["s6", "s8", "s5"]));
    assert_eq!(hits(&folder, "--like-row 7 --radius 4 --where NOT~even", "row"), json!([5, 9]));
    folder.fails("search i.airship --like nobody", 1, &["nobody"]);
}

/// Builds from a row whose `x` is `old`, in JSON, and prepares a file of one more.
fn with_row(old: &str, name: &str, new: &str) -> Folder {
    let folder = Folder::new();
    folder.write("old.jsonl", format!("{{\"x\":{old},\"emb\":[0.5,1]}}"));
    folder.ok("build old.jsonl -o i");
    folder.write("v.csv", "1.5,1\n");
    let is_table = name.ends_with("csv");
    folder.write(name, if is_table { format!("x\n{new}\n") } else { format!("{{\"x\":{new}}}") });
    folder
}

#[test]
fn an_added_value_keeps_its_meaning_and_a_new_spelling_is_noted() {
    let cases = [
        ("\"a\"", "a.csv", "3.10", json!("3.10"), ""),
        ("\"a\"", "a.csv", "NA", json!("NA"), ""),
        ("\"a\"", "a.jsonl", "7", json!("7"), "is read as text"),
        ("1", "a.csv", "3.0", json!(3), "is read as integer"),
        ("1", "a.csv", "NA", json!(null), "as null"),
        ("1", "a.csv", "5.5", json!(5.5), "is float from now on"),
        ("0.5", "a.csv", "2", json!(2.0), ""),
        ("true", "a.csv", "0", json!(false), "is read as boolean"),
        ("[\"a\"]", "a.csv", "b;c", json!(["b", "c"]), "is read as text-list"),
        ("null", "a.csv", "2024", json!(2024), "is integer from now on"),
        ("null", "a.csv", "02134", json!("02134"), ""),
        ("{}", "a.jsonl", "{}", json!(null), ""),
        ("\"2024-01-31\"", "a.csv", "2024-02-01 13:30", json!("2024-02-01T13:30:00Z"), "timestamp"),
    ];
    for (old, name, new, expected, note) in cases {
        let folder = with_row(old, name, new);
        let notes =
            folder.notes(&format!("add i v.csv --attrs {name} --header yes --for v.csv header=no"));
        assert_eq!(folder.json("get i --row 1")[0]["x"], expected, "{new}");
        assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{new}: {notes}");
    }
}

#[test]
fn a_value_that_would_change_is_refused_unless_its_type_is_given() {
    let cases = [
        ("90210", "a.csv", "02134"),
        ("7", "a.jsonl", "\"007\""),
        ("0.5", "a.csv", "9007199254740993"),
        ("[\"x\"]", "a.jsonl", "\"Doe, J\""),
        ("[1]", "a.csv", "\"[007]\""),
        ("true", "a.jsonl", "\"no\""),
    ];
    for (old, name, new) in cases {
        let folder = with_row(old, name, new);
        let add = format!("add i v.csv --attrs {name} --header yes --for v.csv header=no");
        folder.fails(&add, 1, &[new.trim_matches('"'), "--type"]);
        let kind = folder.json("info i")[0]["columns"][0]["type"].as_str().unwrap().to_owned();
        folder.ok(&format!("{add} --type x={kind}"));
    }
}

#[test]
fn only_the_same_id_replaces_a_row() {
    for id in ["007", "+7", "7.0"] {
        let folder = with_row("7", "a.csv", id);
        folder.ok("build old.jsonl --id x -o i");
        folder.fails("add i v.csv --attrs a.csv --replace", 1, &[id]);
        folder.fails(&format!("delete i --id {id}"), 1, &[id]);
    }
}

#[test]
fn what_get_prints_can_be_added() {
    let folder = Folder::new();
    folder.write(
        "a.jsonl",
        r#"{"sku":"007","row":3,"x":Infinity,"s":"-a","m":{"t":["a,b"]},"emb":[0.1,1]}"#,
    );
    folder.ok("build a.jsonl --id sku -o i");
    for (row, format) in [(1, "jsonl"), (2, "csv")] {
        let mut expected = folder.json("get i --id 007 --vector");
        let name = format!("r.{format}");
        folder.write(&name, folder.ok(&format!("get i --id 007 --vector --format {format}")));
        folder.ok(&format!("add i {name} --replace"));
        expected[0]["row"] = row.into();
        assert_eq!(folder.json("get i --id 007 --vector"), expected);
    }
}

#[test]
fn tuning_is_stored_until_it_is_reset_and_needs_enough_queries() {
    let folder = Folder::with_scatter();
    let before = folder.read("i");
    folder.fails("tune i q.npy", 1, &["at least 100 queries", "has 40"]);
    folder.write("f", "TRUE\n".repeat(149) + "nothing = 1\n");
    folder.fails("tune i v.npy --limit 150 --where-file f", 1, &["line 150", "nothing"]);
    folder.fails("tune i", 2, &["QUERIES"]);
    assert_eq!(folder.read("i"), before);

    let rows = folder.json("tune i v.npy --limit 150");
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &row["k"])), [10, 10, 100, 100]);
    for row in &rows {
        let [recall, measured, least] =
            ["recall", "measured", "at_least"].map(|it| number(row, it));
        assert!(measured >= recall && least < measured && least > recall - 0.05, "{row}");
    }
    assert!(folder.notes("tune i v.npy --limit 150").contains("it needs 400 queries"));
    assert!(folder.ok("info i").contains("tuned       on 150 queries"));
    assert!(folder.ok("tune i --reset").starts_with("removed the tuning"));
    assert!(!folder.ok("info i").contains("tuned"));
    folder.ok("check i");
}
