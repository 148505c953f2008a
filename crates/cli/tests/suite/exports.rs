//! Reading back what `get` writes, and telling it from a user's own files.

use crate::common::*;
use serde_json::{Value, json};

/// Every row of the index `i`, without its number.
fn rows(folder: &Folder) -> Vec<Value> {
    let mut rows = folder.json("get i --where TRUE --vector");
    rows.iter_mut().for_each(|row| row["row"] = Value::Null);
    rows
}

fn built(name: &str, content: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, content);
    folder.ok(&format!("build {name} --id id -o i"));
    folder
}

#[test]
fn quotes_mean_nothing_in_a_users_table_that_starts_with_row() {
    let table = "row,id,d,zip,t,emb\n1,\"7\",\"2020-01-01\",\"\",'-a,\"[1,2]\"\n\
                 2,\"8\",\"2020-02-01\",\"12\",b,\"[3,4]\"\n";
    let folder = built("a.csv", table);
    let first = &rows(&folder)[0];
    assert_eq!(json!([first["id"], first["zip"], first["t"]]), json!([7, null, "'-a"]));
    assert_eq!(folder.json("info i")[0]["columns"][2]["type"], "date");
    folder.write("u.csv", "row,id,t\n1,7,\"\"\n");
    folder.ok("update i --attrs u.csv");
    assert_eq!(rows(&folder)[0]["t"], Value::Null);
}

#[test]
fn an_export_saved_again_with_all_fields_quoted_loses_its_apostrophes() {
    let folder = built("a.csv", "id,t,emb\n1,a,\"[1,2]\"\n");
    folder.write("u.csv", "\"row\",\"id\",\"t\"\n\"0\",\"1\",\"'-5 off\"\n");
    folder.ok("update i --attrs u.csv");
    assert_eq!(rows(&folder)[0]["t"], "-5 off");
}

#[test]
fn awkward_names_and_values_come_back_unchanged() {
    let tables = [
        ("a.json", r#"{"id":"007","a":"","b":"1.10","c":"-5","d":"x\r\ny","emb":[1,2]}"#),
        ("a.json", r#"{"id":1,"a":"x\u0000y","emb":[1,2]}"#),
        ("a.json", r#"{"id":1,"row":5,"row_":6,"emb":[1,2]}"#),
        ("a.json", r#"{"id":1,"row_":6,"row":5,"emb":[1,2]}"#),
        ("a.json", r#"{"id":1,"Row":5,"Vector":6,"emb":[1,2]}"#),
        ("a.json", r#"{"id":"a","7":"b","emb":[1,2]}"#),
        ("a.csv", "row,\"id\",\" a \",\"emb\"\n0,1,b,\"[1,2]\"\n"),
    ];
    for (name, content) in tables {
        let folder = built(name, content);
        let before = rows(&folder);
        for file in ["e.csv", "e.jsonl"] {
            folder.ok(&format!("get i --vector -o {file}"));
            for change in ["update i --attrs", "add i --replace"] {
                folder.ok(&format!("{change} {file}"));
                assert_eq!(rows(&folder), before, "{change} {file}");
            }
        }
    }
}

#[test]
fn only_an_export_that_needs_the_mark_has_it() {
    let folder = built("a.json", r#"[{"id":"a","emb":[1,2]},{"id":"1.10","emb":[3,4]}]"#);
    folder.ok("get i --id a -o e.csv");
    assert_eq!(folder.read("e.csv"), b"row,id\n0,a\n");
    folder.ok("get i --id 1.10 --vector -o e.csv");
    assert!(folder.read("e.csv").starts_with(b"row,\"id\",\"vector\"\n"));
    folder.ok("build e.csv -o i");
    assert_eq!(rows(&folder)[0]["id"], "1.10");
}

#[test]
fn an_update_skips_only_vectors_that_fit_and_takes_a_type_for_any_column() {
    let folder = built("a.csv", "id,t,emb\n1,a,\"[1,2]\"\n");
    folder.write("u.json", r#"{"id":1,"vector":[7,8,9]}"#);
    folder.ok("update i --attrs u.json --type t=text");
    assert_eq!(rows(&folder)[0]["vector"], json!([7, 8, 9]));
}

#[test]
fn a_map_of_one_key_is_added_to_an_index_of_keys() {
    let folder = Folder::new();
    folder.write("a.json", r#"{"oak":[1,2.5],"elm":[5,6]}"#);
    folder.write("b.json", r#"{"ash":[1,2]}"#);
    folder.ok("build a.json -o i");
    folder.ok("add i b.json");
    assert_eq!(rows(&folder)[2]["key"], "ash");
}
