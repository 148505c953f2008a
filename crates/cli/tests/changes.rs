//! Changing an index, and finding rows by id, by likeness and by radius.

mod common;

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use common::*;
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
    for step in ["check", "compact"] {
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
    folder.write("name.csv", "sku,prize\nx,1\n");
    folder.write("twice.csv", "sku\nx\nx\n");
    folder.fails("add i.airship wide.csv", 1, &["3 dimensions", "has 2"]);
    folder.fails("add i.airship one.csv --attrs type.csv", 1, &["price", "cheap"]);
    folder.fails("add i.airship one.csv --attrs name.csv", 1, &["prize", "price"]);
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
