//! Bad input gets a clear message, and nothing is lost.

use std::process::Stdio;

use crate::common::*;

#[test]
fn counts_that_disagree_give_both_numbers() {
    let folder = Folder::with_index();
    folder.write("short.csv", "x,y\n1,2\n3,4\n");
    folder.fails("build v.npy --attrs short.csv -o x", 1, &["short.csv", "2 rows", "600 vectors"]);
    folder.write("f.txt", "TRUE\nTRUE\nTRUE\n");
    folder.fails("search i.airship q.csv --where-file f.txt", 1, &["3 filters", "2 queries"]);
    folder.write("wide.csv", "1,2,3\n");
    folder.fails("search i.airship wide.csv", 1, &["3 dimensions", "index has 2"]);
    folder.fails("build v.npy --attrs a.csv --id price -o x", 1, &["\"0\"", "row 0", "row 10"]);
}

#[test]
fn messages_point_at_the_place() {
    let folder = Folder::with_index();
    folder.write("f.txt", "TRUE\n\neven AND prise < 3\n");
    folder.fails("search i.airship q.csv --where-file f.txt", 1, &["line 3", "\"price\"?", "^"]);
    folder.fails("search i.airship q.csv --show evn", 1, &["--show", "\"even\"?"]);
    folder.fails("build v.npy --attrs a.csv --type cost=float -o x", 1, &["cost", "price"]);
    folder.write("nan.npy", npy(&[0.0, 0.0, 1.0, f32::NAN], 2));
    folder.fails("search i.airship nan.npy", 1, &["row 1", "NaN"]);
    folder.fails("build nan.npy -o x", 1, &["nan.npy", "row 1", "NaN"]);
    folder.write("empty.npy", npy(&[], 2));
    folder.fails("build empty.npy -o x", 1, &["no vectors"]);
    assert_eq!(folder.ok("search i.airship empty.npy --format jsonl"), "");
    folder.fails("search v.npy q.csv", 1, &["not an AIRSHIP index"]);
    folder.fails("info missing", 1, &["missing"]);
}

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::with_index();
    for flags in [
        "--strategy hnsw",
        "--alter-ratio 0",
        "--threads 0",
        "-o out.xyz",
        "--where TRUE --where-file f",
    ] {
        folder.fails(&format!("search i.airship q.csv {flags}"), 2, &["error"]);
    }
}

#[test]
fn an_output_that_is_an_input_is_refused() {
    let folder = Folder::with_index();
    std::fs::hard_link(folder.path("v.npy"), folder.path("link")).unwrap();
    let inputs = || ["v.npy", "a.csv", "q.csv", "i.airship"].map(|name| folder.read(name));
    let before = inputs();
    for command in [
        "build v.npy -o link",
        "build v.npy --attrs a.csv -o ./a.csv",
        "search i.airship q.csv -o q.csv",
        "search i.airship q.csv --stats i.airship",
        "eval i.airship q.csv --plot q.csv",
    ] {
        folder.fails(command, 1, &["both an input and an output"]);
    }
    std::fs::create_dir(folder.path("sub")).unwrap();
    folder.fails("search i.airship q.csv -o new.csv --stats sub/../new.csv", 1, &["two outputs"]);
    folder.fails("build v.npy -o no/such/folder", 1, &["cannot write"]);
    assert!(inputs() == before);
}

/// A limit on file size stands in for a full disk. Unless its signal is ignored, it kills the build.
#[cfg(unix)]
#[test]
fn a_build_that_fills_the_disk_or_is_killed_leaves_the_old_index() {
    let folder = Folder::with_index();
    let before = folder.read("i.airship");
    for (trap, code) in [("trap '' XFSZ;", Some(1)), ("", None)] {
        let script =
            format!("{trap} ulimit -c 0; ulimit -f 16; exec \"$0\" build v.npy -o i.airship");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_airship")]).current_dir(folder.path(""));
        assert_eq!(shell.output().unwrap().status.code(), code);
        assert!(folder.read("i.airship") == before);
        assert!(code.is_none() || std::fs::read_dir(folder.path("")).unwrap().count() == 4);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with_index();
    for format in ["table", "csv", "jsonl"] {
        let mut command =
            folder.command(&format!("search i.airship v.npy -k 100 --format {format}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn a_closed_pipe_still_gets_the_stats_of_every_query() {
    let folder = Folder::with_index();
    // Enough hits for two batches.
    let mut command = folder.command("search i.airship v.npy -k 600 --format csv --stats s.json");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    let stats = serde_json::from_slice(&folder.read("s.json")).unwrap();
    assert_eq!(number(&stats, "queries"), 600.0);
}

#[test]
fn eval_says_when_there_is_nothing_to_find() {
    let folder = Folder::with_index();
    folder.fails("eval i.airship q.csv --where price~>~99", 1, &["no row matches"]);
    folder.write("f.txt", "price > 99\neven\n");
    assert!(folder.notes("eval i.airship q.csv --where-file f.txt").contains("1 of the 2 queries"));
}

#[test]
fn a_truth_for_another_filter_is_refused() {
    let folder = Folder::with_index();
    folder.write("t.ivecs", ivecs(&[2, 0, 2, 2, 100, 101]));
    folder.write("f.txt", "TRUE\neven\n");
    for filter in ["--where even", "--where-file f.txt"] {
        let eval = format!("eval i.airship q.csv -k 2 --truth t.ivecs {filter}");
        folder.fails(&eval, 1, &["row 101 for query 1", "fails the filter"]);
    }
    assert_eq!(
        folder.json("eval i.airship q.csv -k 1 --truth t.ivecs --where even")[0]["recall"],
        1.0
    );
}

#[test]
fn the_advice_for_numbers_stored_as_text_gives_the_right_rows() {
    let folder = Folder::new();
    folder.write("v.npy", npy(&[0.0, 1.0, 2.0], 1));
    folder.write("a.csv", "x\n3\n100\n9223372036854775808\n");
    let search = "search i --query 0 --where x~>~20 --format csv";
    folder.ok("build v.npy --attrs a.csv --type x=text -o i");
    folder.fails(search, 1, &["--type \"x\"=float"]);
    folder.ok("build v.npy --attrs a.csv --type x=float -o i");
    assert_eq!(folder.ok(search), "query,rank,row,distance\n0,1,1,1\n0,2,2,4\n");
}
