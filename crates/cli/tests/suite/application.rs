//! `create`, `update`, `--param`, `--group-by`, and `get` by a filter.

use crate::common::*;
use serde_json::json;

const NOTES: &str = r#"{"key": "a", "vector": [0.5, 0], "doc": 7, "who": "O'Neil", "tags": ["x", null, "a,b", ""], "x": 0.1}
{"key": "b", "vector": [1, 0.25], "doc": 7, "who": "x' OR TRUE --", "day": "2024-01-31", "sizes": [1, -9007199254740993]}
{"key": "c", "vector": [2, 2], "doc": 9, "who": "[7]", "at": "2024-01-31T09:30:00.000001Z", "tags": [], "ok": true}
{"key": "007", "vector": [3, 4], "who": "", "x": 1e300, "ok": false}
{"key": "NULL", "vector": [3, 5], "who": "null"}"#;

fn notes() -> Folder {
    let folder = Folder::new();
    folder.write("notes.jsonl", NOTES);
    folder.ok("create i --dim 2 --metric cosine --id key");
    assert_eq!(folder.json("search i --query 1,0 --where doc=7")[0]["hits"], json!([]));
    assert_eq!(folder.ok("get i --count"), "0\n");
    folder.ok("add i notes.jsonl");
    folder
}

fn keys(folder: &Folder, arguments: &str) -> String {
    let rows = folder.json(&format!("get i {arguments}"));
    Vec::from_iter(rows.iter().map(|row| row["key"].as_str().unwrap())).join(" ")
}

#[test]
fn a_parameter_is_a_value_of_the_type_that_its_place_needs() {
    let folder = notes();
    for (arguments, due) in [
        ("who=$w --param w=O'Neil", "a"),
        ("who=$w --param w=x'~OR~TRUE~--", "b"),
        ("who=$w --param w=[7]", "c"),
        ("who=$W --param w=null", "NULL"),
        ("who=$w --param w=", "007"),
        ("key=$w --param w=007", "007"),
        ("doc~IN~$w --param w=[7]", "a b"),
        ("doc>$w --param w=7.5", "c"),
        ("day<$w~OR~ok=$v --param w=2025-01-01 --param v=true", "b c"),
        ("list_has_any(tags,$w) --param w=[\"a,b\",null]", "a"),
    ] {
        assert_eq!(keys(&folder, &format!("--where {arguments}")), due, "{arguments}");
    }
    folder.fails("get i --where doc=$w", 1, &["parameter \"$w\" has no value"]);
    folder.fails("get i --where doc=$w --param w=7~OR~TRUE", 1, &["has type integer"]);
    folder.fails("get i --where doc=$w --param w", 2, &["a name and a value"]);
    assert!(folder.ok("delete i --where doc=$w --param w=7").starts_with("deleted 2 rows"));
}

#[test]
fn updates_and_groups() {
    let folder = notes();
    folder.fails("create i --dim 3", 1, &["already there"]);
    folder.write("u.csv", "key,doc,stars\n007,9,5\nb,,4\n");
    assert!(folder.ok("update i --attrs u.csv").starts_with("updated 2 rows"));
    assert_eq!(keys(&folder, "--where stars>3~AND~who~IS~NOT~NULL"), "b 007");
    let hits = &folder.json("search i --query 1,0 --group-by doc --where key<>$k --param k=NULL")
        [0]["hits"];
    let ids = Vec::from_iter(hits.as_array().unwrap().iter().map(|hit| &hit["id"]));
    assert_eq!(ids, ["a", "b", "c"]);
    folder.fails("search i --query 1,0 --group-by tags", 1, &["--group-by", "holds lists"]);
    folder.write("bad.csv", "key,stars\na,1\nz,1\n");
    folder.fails("update i --attrs bad.csv", 1, &["bad.csv", "no row has the id \"z\""]);
    assert_eq!(folder.ok("get i --where stars=1 --count"), "0\n");
}

#[test]
fn parquet_builds_the_same_index_again() {
    let folder = notes();
    folder.ok("get i --where TRUE --vector -o all.parquet");
    folder.ok("build all.parquet -o j");
    let all = |index: &str| folder.json(&format!("get {index} --where TRUE --vector"));
    assert_eq!((all("j"), all("j").len()), (all("i"), 5));
    let [old, new] = ["i", "j"].map(|index| folder.ok(&format!("info {index} --format json")));
    let [old, new] = [old, new].map(|it| serde_json::from_str::<serde_json::Value>(&it).unwrap());
    assert!(
        ["metric", "id_column", "columns"].iter().all(|key| old[key] == new[key]),
        "{old} {new}"
    );
    folder.ok("get i --where FALSE -o none.parquet");
    folder.fails("get i -o i", 1, &["both an input and an output"]);
}
