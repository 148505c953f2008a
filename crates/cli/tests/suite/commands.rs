//! What each command prints.

use crate::common::*;
use serde_json::{Value, json};

#[test]
fn search_prints_each_format() {
    let folder = Folder::with_index();
    let search = "search i.airship q.csv -k 2 --where price~>~7";
    let lines = folder.ok(&format!("{search} --format jsonl"));
    let first = r#"{"query":0,"hits":[{"row":8,"id":"s8","distance":64},{"row":9,"id":"s9","distance":81}]}"#;
    assert_eq!(lines.lines().next(), Some(first));
    let csv = "query,rank,row,id,distance,even\n0,1,8,s8,64,true\n0,2,9,s9,81,false\n1,1,99,s99,3.25,false\n1,2,98,s98,7.25,true\n";
    assert_eq!(folder.ok(&format!("{search} --show even --format csv")), csv);
    assert_eq!(folder.ok(&format!("{search} --show even -o out.csv")), "");
    assert_eq!(folder.read("out.csv"), csv.as_bytes());
    assert!(
        folder
            .ok(search)
            .starts_with("query  rank  row  id   distance\n    0     1    8  s8         64\n")
    );
}

#[test]
fn a_filter_for_each_query_and_padded_ivecs() {
    let folder = Folder::with_index();
    folder.write("f.txt", "\u{feff}sku = 's5'\r\n\r\n  even AND price = 2 \r\n");
    for threads in [1, 2] {
        folder.ok(&format!("search i.airship q.csv -k 2 --where-file f.txt -o out.ivecs --stats s.json --threads {threads}"));
        assert_eq!(folder.read("out.ivecs"), ivecs(&[2, 5, -1, 2, 102, 92]));
        let stats: Value = serde_json::from_slice(&folder.read("s.json")).unwrap();
        let [whole, tail] =
            ["search_seconds", "latency_p99_seconds"].map(|key| number(&stats, key));
        assert!(whole >= tail && tail > 0.0);
        assert_eq!((&stats["queries"], &stats["threads"]), (&json!(2), &json!(threads)));
    }
}

#[test]
fn explain_gives_the_plan_and_its_evidence() {
    let folder = Folder::with_index();
    let search = "search i.airship q.csv --where even --explain --strategy alter --alter-ratio 0.5";
    let explained = &folder.json(search)[0]["explain"];
    assert_eq!((&explained["plan"], &explained["alter_ratio"]), (&json!(["alter"]), &json!(0.5)));
    assert!((explained["match_share"].as_f64().unwrap() - 0.5).abs() < 0.2);
    assert!(
        String::from_utf8(folder.run(search).stderr)
            .unwrap()
            .starts_with("query 0: plan alter, ef ")
    );
}

#[test]
fn a_recall_is_stated_explained_and_marked() {
    let folder = Folder::with_scatter();
    let explained = |more: &str| {
        folder.json(&format!("search i q.npy --explain{more}")).remove(0)["explain"].take()
    };
    assert_eq!(explained(" --recall 1")["plan"], json!(["scan"]));
    assert_eq!(explained(" --ef 20")["escalations"], json!([]));
    let lines = folder.json("search i q.npy --explain --recall 0.97");
    let mut each = lines.iter().map(|line| &line["explain"]);
    let raised =
        each.find(|explained| explained["escalations"][0]["cause"] == "unsettled").unwrap();
    assert!(number(&raised["escalations"][0], "ef") < number(raised, "ef"));
    let told =
        String::from_utf8(folder.run("search i q.npy --explain --recall 0.97").stderr).unwrap();
    assert!(told.contains("; escalated at ef "), "{told}");
    folder.fails("search i q.npy --recall 0.9 --ef 20", 2, &["--recall", "--ef"]);
    folder.fails("eval i q.npy --recall 95", 2, &["from 0.5 to 1"]);

    let rows = folder.json("eval i q.npy --recall 0.9 --plot p.svg");
    assert!(number(&rows[0], "target") == 0.9 && number(&rows[0], "recall") >= 0.89);
    assert!(rows[1]["target"].is_null() && rows[1]["ef"] == 10);
    assert!(String::from_utf8(folder.read("p.svg")).unwrap().contains("target 0.9"));
}

#[test]
fn info_and_check_describe_the_index_and_the_path_can_be_forced() {
    let folder = Folder::with_index();
    let forced =
        |name| folder.command("info i.airship").env("AIRSHIP_SIMD", name).output().unwrap();
    let info = String::from_utf8(forced("portable").stdout).unwrap();
    for part in ["rows        600", "simd        portable", "id column   sku", "even    boolean"] {
        assert!(info.contains(part), "{info}");
    }
    assert_eq!(forced("mmx").status.code(), Some(1));
    assert_eq!(folder.ok("check i.airship"), "i.airship: ok, 600 rows\n");
}

#[test]
fn eval_measures_recall_against_computed_or_given_truth() {
    let folder = Folder::with_index();
    std::fs::rename(folder.path("i.airship"), folder.path("a<b>&.airship")).unwrap();
    let eval = "eval a<b>&.airship q.csv -k 2";
    let rows = folder.json(&format!("{eval} --where even --strategy auto,scan --plot p.svg"));
    assert_eq!(rows.last().unwrap()["strategy"], "scan");
    assert!(rows.iter().all(|row| number(row, "p99_ms") >= number(row, "median_ms")));
    folder.write("even.ivecs", ivecs(&[2, 0, 2, 2, 100, 102]));
    let known =
        folder.json(&format!("{eval} --where even --strategy auto,scan --truth even.ivecs"));
    assert!(known.len() > 2 && known.iter().all(|row| number(row, "recall") == 1.0));
    assert!(String::from_utf8(folder.read("p.svg")).unwrap().contains("a&lt;b&gt;&amp;.airship"));
    folder.write("t.ivecs", ivecs(&[2, 0, 1, 2, 100, 300]));
    assert_eq!(folder.json(&format!("{eval} --truth t.ivecs --strategy scan"))[0]["recall"], 0.75);
    folder.fails("eval a<b>&.airship q.csv -k 3 --truth t.ivecs", 1, &["2 rows for query 0 but 3"]);
    folder.write("t.ivecs", ivecs(&[2, 0, 1]));
    folder.fails(&format!("{eval} --truth t.ivecs"), 1, &["1 queries but there are 2"]);
}

#[test]
fn the_truth_that_eval_computes_is_that_of_brute_force() {
    let (folder, values, dim) = (Folder::with_scatter(), scatter(), SCATTER_DIM);
    let (rows, queries) = values.split_at(SCATTER_ROWS * dim);
    let nearest = queries.chunks(dim).flat_map(|query| {
        let gap = |(a, b): (&f32, &f32)| ((a - b) * (a - b)) as i64;
        let distances = rows.chunks(dim).map(|row| row.iter().zip(query).map(gap).sum::<i64>());
        [1, distances.zip(0..).min().unwrap().1]
    });
    folder.write("t.ivecs", ivecs(&nearest.collect::<Vec<_>>()));
    let recalls = |more: &str| -> Vec<f64> {
        let rows = folder.json(&format!("eval i q.npy -k 1 --strategy vanilla,scan{more}"));
        rows.iter().map(|row| number(row, "recall")).collect()
    };
    let (computed, given) = (recalls(""), recalls(" --truth t.ivecs"));
    assert!(given.iter().any(|&recall| recall < 0.95) && given.last() == Some(&1.0), "{given:?}");
    assert_eq!(computed, given);
}

#[test]
fn a_file_as_a_spreadsheet_saves_it_gives_the_same_index() {
    let folder = Folder::new();
    folder.write("v.csv", "1.5,2\n3,4\n5,6\n");
    folder.write("clean.csv", "code,price,day,new\n00123,1.5,2024-01-31,true\n00124,2.25,2024-02-01,false\n00125,3,2024-03-05,true\n");
    let saved = "\u{feff}Price list\r\n\r\ncode;price;day;new\r\n00123; 1,5;31.01.2024;YES\r\n00124;2,25;01.02.2024;no\r\n00125;3;05.03.2024;yes\r\n";
    folder.write("saved.csv", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert!(folder.ok("build v.csv --attrs clean.csv -o clean.airship").contains("code    text"));
    folder.ok("build v.csv --attrs saved.csv -o saved.airship");
    assert!(folder.read("clean.airship") == folder.read("saved.airship"));
    let retyped = folder.ok("build v.csv --attrs clean.csv --type code=integer --limit 2 -o x");
    assert!(retyped.contains("code    integer") && retyped.contains("rows        2"));
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new();
    folder.write("v.jsonl", "{\"v\": [0, 1], \"=t\": \"=1+1\", \"row\": -5}\n{\"v\": [0, 2], \"=t\": \"\\u001b[2J\", \"row\": -6}\n");
    folder.write("q.csv", "0,0\n");
    folder.ok("build v.jsonl -o i");
    let search = "search i q.csv --show =t,row";
    assert!(
        folder
            .ok(&format!("{search} --format csv"))
            .starts_with("query,rank,row,distance,'=t,row_\n0,1,0,1,'=1+1,-5\n")
    );
    let table = folder.ok(search);
    assert!(table.contains("\\u{1b}[2J") && !table.contains('\u{1b}'));
    assert_eq!(
        folder.json(search)[0]["hits"][1],
        json!({"row": 1, "distance": 4, "=t": "\u{1b}[2J", "row_": -6})
    );
}

#[test]
fn the_demo_measures_every_strategy() {
    let printed = Folder::new().ok("demo");
    assert!(printed.contains("synthetic"));
    let recalls = |name: &str| -> Vec<f64> {
        let rows = printed.lines().filter_map(|line| line.strip_prefix(name));
        rows.map(|row| row.split_whitespace().next().unwrap().parse().unwrap()).collect()
    };
    assert_eq!(
        (recalls("scan ").len(), recalls("vanilla ").len(), recalls("auto ").len()),
        (3, 3, 6)
    );
    for strategy in ["scan ", "vanilla ", "auto "] {
        assert!(recalls(strategy).iter().all(|&recall| recall >= 0.95), "{printed}");
    }
}

#[test]
fn a_huge_k_is_answered_in_batches_under_one_header() {
    let printed = Folder::with_index().ok("search i.airship v.npy -k 1000000000 --format csv");
    let lines: Vec<&str> = printed.lines().collect();
    assert_eq!((lines.len(), lines[360_000]), (360_001, "599,600,0,s0,358801"));
}

#[test]
fn a_star_shows_every_column() {
    let printed = Folder::with_index().ok("search i.airship q.csv -k 1 --show * --format csv");
    assert!(printed.starts_with("query,rank,row,id,distance,price,even\n0,1,0,s0,0,0,true\n"));
    let bare = Folder::with_scatter();
    assert_eq!(bare.ok("search i q.npy --show *"), bare.ok("search i q.npy"));
}

#[test]
fn info_prints_json() {
    let folder = Folder::with_index();
    let info = folder.json("info i.airship").remove(0);
    let found = ["rows", "dim", "metric", "id_column"].map(|key| info[key].clone());
    assert_eq!(found, [json!(600), json!(2), json!("l2"), json!("sku")]);
    let price = json!({"name": "price", "type": "integer", "distinct": 10, "nulls": 0});
    assert_eq!(info["columns"][1], price);
    assert_eq!(folder.ok("info i.airship --format json"), format!("{info}\n"));
}

#[test]
fn a_name_that_disagrees_with_the_format_gets_a_note() {
    let folder = Folder::with_index();
    let search = "search i.airship q.csv -o r.csv --format";
    assert!(folder.notes(&format!("{search} jsonl")).contains("--format is ignored"));
    assert!(folder.read("r.csv").starts_with(b"query,rank"));
    assert!(!folder.notes(&format!("{search} csv")).contains("--format"));
    assert!(folder.notes("eval i.airship q.csv --plot r.png").contains("holds SVG"));
    assert!(!folder.notes("eval i.airship q.csv --plot r.SVG").contains("holds SVG"));
}
