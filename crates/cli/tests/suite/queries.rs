//! The ways to give queries.

use std::fs::File;
use std::io::Write;
use std::process::{Output, Stdio};

use crate::common::*;

fn piped(folder: &Folder, arguments: &str, input: &[u8]) -> Output {
    let mut command = folder.command(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap()
}

#[test]
fn inline_queries_get_the_answers_of_a_file() {
    let folder = Folder::with_index();
    let expected = folder.ok("search i.airship q.csv");
    for queries in ["--query 0,0 --query [100.5,~1]", "--query -0~0 --query [[1.005e2\n1.]]"] {
        assert_eq!(folder.ok(&format!("search i.airship {queries}")), expected);
    }
    folder.fails("search i.airship --query 1,2,3", 1, &["--query", "3 dimensions", "has 2"]);
    folder.fails("search i.airship --query []", 1, &["0 dimensions"]);
    folder.fails("search i.airship --query 1,nan", 1, &["row 0", "NaN"]);
    folder.fails("search i.airship --query 1,x", 2, &["\"x\" is not a number"]);
    folder.fails("search i.airship q.csv --query 1,2", 2, &["--query"]);
    folder.fails("search i.airship", 2, &["QUERIES"]);
}

#[test]
fn standard_input_is_read_as_a_file_is() {
    let folder = Folder::with_index();
    let expected = folder.ok("search i.airship q.csv");
    let binary = npy(&[0.0, 0.0, 100.5, 1.0], 2);
    for input in [b"0,0\n100.5,1\n".as_slice(), b"[0, 0]\n[100.5, 1]", &binary] {
        assert_eq!(piped(&folder, "search i.airship -", input).stdout, expected.as_bytes());
    }
    for input in [b"1,2,3\n".as_slice(), &binary[..130], b""] {
        let output = piped(&folder, "search i.airship -", input);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && message.contains("standard input"), "{message}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_file_behind_standard_input_is_not_written_over() {
    let folder = Folder::with_index();
    let input = File::open(folder.path("q.csv")).unwrap();
    let output = folder.command("search i.airship - -o q.csv").stdin(input).output().unwrap();
    assert_eq!((output.status.code(), folder.read("q.csv")), (Some(1), b"0,0\n100.5,1\n".into()));
}

#[test]
fn each_line_of_exclusions_is_left_out_of_its_answer() {
    let folder = Folder::new();
    folder.write("v.csv", "0,0\n1,0\n2,0\n3,0\n");
    folder.write("q.csv", "0,0\n0,0\n0,0\n");
    folder.write("a.csv", "key\na\nb c\nd\ne\n");
    folder.ok("build v.csv -o rows.airship");
    folder.ok("build v.csv --attrs a.csv --id key -o ids.airship");
    let nearest = |index: &str, lines: &str, more: &str| {
        folder.write("seen.txt", lines);
        let answers = folder
            .json(&format!("search {index}.airship q.csv -k 1 --exclude-file seen.txt{more}"));
        Vec::from_iter(answers.iter().map(|answer| number(&answer["hits"][0], "row")))
    };
    for more in ["", " --recall 1", " --estimate --threads 1"] {
        assert_eq!(nearest("rows", "0 1\r\n\r\n[2, 1, 0, -1]\r\n", more), [2.0, 0.0, 3.0]);
        assert_eq!(nearest("ids", "a, b c,unknown\n[\"a\"]\n\n", more), [2.0, 1.0, 0.0]);
    }
    let search = "search rows.airship q.csv --exclude-file seen.txt";
    for (lines, parts) in [
        ("0\n1\n", ["2 lines", "3 queries"]),
        ("0\nx\n1\n", ["line 2", "\"x\""]),
        ("0\n1\n4\n", ["line 3", "4"]),
    ] {
        folder.write("seen.txt", lines);
        folder.fails(search, 1, &parts);
    }
}
