//! JSON columns, from each kind of file and back.

use crate::common::*;

const VALUES: [&str; 7] = [
    r#"{"moddate":1,"modDate":"D:2","a.b":[1.50,{"c":null}],"n":123456789012345678901234567890}"#,
    r#"{"page":7,"tags":["x",3]}"#,
    r#"{"page":"iv","box":[0.5,1.5,2.5]}"#,
    r#""=a, \"b\"""#,
    r#""12""#,
    "-5",
    "null",
];

fn built() -> Folder {
    let folder = Folder::new();
    let lines = VALUES
        .iter()
        .zip(0..)
        .map(|(it, id)| format!("{{\"id\":{id},\"m\":{it},\"v\":[{id},0]}}\n"));
    folder.write("a.jsonl", String::from_iter(lines));
    folder.ok("build a.jsonl --id id --type m=json -o i");
    folder
}

/// The column `m` of an index, as it is printed.
fn values(folder: &Folder, index: &str) -> Vec<String> {
    let printed = folder.ok(&format!("get {index} --where TRUE --format jsonl"));
    let value = |line: &str| line[line.find("\"m\":").unwrap() + 4..line.len() - 1].to_owned();
    printed.lines().map(value).collect()
}

#[test]
fn every_value_comes_back_through_every_export() {
    let folder = built();
    assert_eq!(values(&folder, "i"), VALUES);
    assert_eq!(folder.json("info i")[0]["columns"][1]["type"], "json");
    for (file, flags) in
        [("e.parquet", ""), ("e.csv", " --type m=json"), ("e.jsonl", " --type m=json")]
    {
        folder.ok(&format!("get i --vector -o {file}"));
        folder.ok(&format!("build {file} --id id -o {file}.airship{flags}"));
        assert_eq!(values(&folder, &format!("{file}.airship")), VALUES, "{file}");
        folder.ok(&format!("update i --attrs {file}"));
        assert_eq!(values(&folder, "i"), VALUES, "{file}");
    }
    assert!(folder.ok("search i --like-row 1 -k 1 --show m --format jsonl").contains(VALUES[0]));
}

#[test]
fn paths_take_parameters_and_updates() {
    let folder = built();
    let count =
        |filter: &str| folder.ok(&format!("get i --count --where {filter}")).trim().to_owned();
    assert_eq!(count("m.page>$p --param p=3"), "1");
    assert_eq!(count("m.page~IN~$p --param p=[7,\"iv\"]"), "2");
    assert_eq!(count("m=$p --param p=12"), "1");
    assert_eq!(count("m.tags@>$p --param p=[3,\"x\"]"), "1");
    folder.write("u.jsonl", "{\"id\":0,\"m\":{\"page\":9}}\n{\"id\":1,\"m\":null}\n{\"id\":2}\n");
    folder.ok("update i --attrs u.jsonl");
    assert_eq!(values(&folder, "i")[..3], [r#"{"page":9}"#, "null", VALUES[2]]);
    folder.write("u.csv", "id,m.page\n0,1\n");
    folder.fails("update i --attrs u.csv", 1, &["m.page", "whole value"]);
}

#[test]
fn strings_of_json_are_read_and_bad_text_is_refused_with_its_line() {
    let folder = built();
    folder.write("u.jsonl", r#"{"id":0,"m":"{\"page\": 1}"}"#);
    assert!(folder.notes("update i --attrs u.jsonl").contains("strings of JSON"));
    assert_eq!(values(&folder, "i")[0], r#"{"page":1}"#);
    folder.write("u.csv", "id,m\n0,{}\n1,{'a': 1}\n");
    folder.fails("update i --attrs u.csv", 1, &["line 3", "not JSON"]);
    folder.write(
        "u.jsonl",
        format!("{{\"id\":0,\"m\":{}{}}}", "[".repeat(99_999), "]".repeat(99_999)),
    );
    folder.fails("update i --attrs u.jsonl", 1, &["line 1", "64 levels"]);
}
