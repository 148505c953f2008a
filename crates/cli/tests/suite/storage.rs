//! `--memory`, `--on-disk`, `--store` and `--metric hamming`.

use crate::common::*;

#[test]
fn every_kind_of_input_builds_in_a_limited_memory() {
    let folder = Folder::new();
    folder.write("v.npy", npy(&[0.5, 1.0, 2.0, 3.0], 2));
    folder.write("a.csv", "id,v\n1,\"[0.5,1]\"\n");
    // Its ids are text, so the first part is read a second time.
    folder.write("b.csv", "id,v\nx,\"[2,3]\"\n");
    folder.write("v.jsonl", "[0.5,1]\n[2,3]\n");
    folder.write("v.svm", "0 1:0.5 2:1\n0 1:2 2:3\n");
    folder.ok("build v.npy -o i");
    folder.ok("get i --where TRUE --vector -o v.parquet");
    for input in ["v.npy", "a.csv b.csv", "v.jsonl", "v.svm", "v.parquet"] {
        folder.ok(&format!("build {input} --memory 100M -o j"));
        let rows = folder.json("get j --where TRUE --vector");
        let vectors = Vec::from_iter(rows.iter().map(|row| row["vector"].to_string()));
        assert_eq!(vectors, ["[0.5,1.0]", "[2.0,3.0]"], "{input}");
    }
    folder.write("short.svm", "0 1:0.5\n0 2:3\n");
    folder.fails("build short.svm --memory 100M -o j", 1, &["--dim 2"]);
    folder.ok("build short.svm --memory 100M --dim 2 -o j");
}

#[test]
fn too_little_memory_is_refused_with_an_amount_that_does() {
    let folder = Folder::with_scatter();
    let before = folder.read("i");
    folder.fails("build v.npy --memory lots -o i", 2, &["300M"]);
    let refusal = String::from_utf8(folder.run("build v.npy --memory 1M -o i").stderr).unwrap();
    assert!(folder.read("i") == before);
    let amount = refusal.split("allow at least ").nth(1).unwrap().trim();
    folder.ok(&format!("build v.npy --memory {amount} -o i"));
    folder.ok("delete i --row 1");
    folder.fails("compact i --memory 1M", 1, &["allow at least"]);
    assert!(folder.ok("compact i --memory 0.1G").contains("3999 rows"));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn on_disk_gives_the_same_answers_at_one_effort() {
    let folder = Folder::with_scatter();
    assert_eq!(
        folder.json("search i q.npy --ef 40 --on-disk"),
        folder.json("search i q.npy --ef 40")
    );
    assert_eq!(folder.notes("search i q.npy --on-disk"), folder.notes("search i q.npy"));
    let notes = Folder::with_index().notes("search i.airship q.csv --on-disk");
    assert!(notes.contains("cannot stay on disk"), "{notes}");
}

#[test]
fn halves_and_bits_are_built_searched_and_added_to() {
    let folder = Folder::new();
    folder.write("v.csv", "0.1,2049\n");
    folder.ok("create h --dim 2 --store f16");
    folder.ok("add h v.csv");
    assert_eq!(folder.json("get h --row 0 --vector")[0]["vector"][1], 2048.0);
    assert_eq!(folder.json("info h")[0]["element"], "f16");
    folder.write("far.csv", "1,70000\n");
    folder.fails("build far.csv --store f16 -o j", 1, &["row 0", "dimension 1", "65,504"]);

    folder.write("bits.csv", "255,0\n1,1\n");
    folder.ok("build bits.csv --metric hamming -o b");
    let hits = &folder.json("search b --query 3,1")[0]["hits"];
    assert_eq!([0, 1].map(|at| number(&hits[at], "distance")), [1.0, 7.0]);
    folder.fails("add b v.csv", 1, &["packed bits"]);
}

#[test]
fn a_layout_of_codes_is_forced_and_shown() {
    let folder = Folder::new();
    folder.write("v.csv", "0.5,1\n2,3\n");
    folder.ok("build v.csv --codes 2bit:64 -o built");
    folder.ok("create grown --dim 2 --codes 4bit:64");
    folder.ok("add grown v.csv");
    for (index, codes) in [("built", "2bit:64"), ("grown", "4bit:64")] {
        assert_eq!(folder.json(&format!("info {index}"))[0]["codes"], codes);
    }
    folder.fails("build v.csv --codes 4bit:128 -o long", 1, &["4bit:128", "at most the 64"]);
    folder.fails("build v.csv --codes small -o long", 2, &["as in 4bit:128"]);
}
