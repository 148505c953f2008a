//! What `build` reads: parts, joins, flags for one file, and typed formats.

use crate::common::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../formats/tests/fixtures");

fn folder(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    files.iter().for_each(|(name, content)| folder.write(name, content));
    folder
}

/// Builds, and gives the notes and the values of `column` in the order of distance from (0, 0).
fn built(folder: &Folder, arguments: &str, column: &str) -> (String, String) {
    let output = folder.run(&format!("build {arguments} -o i"));
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{notes}");
    let hits = folder.ok(&format!("search i --query 0,0 --show {column} --format csv"));
    let values: Vec<_> = hits.lines().skip(1).map(|hit| hit.rsplit(',').next().unwrap()).collect();
    (notes, values.join("|"))
}

#[test]
fn parts_follow_each_other_and_agree_on_types() {
    let folder = folder(&[
        ("0.csv", "code,v\n12,\"[1,0]\"\n1e1,\"[2,0]\"\n"),
        ("1.jsonl", "{\"code\":\"007\",\"v\":[3.5,0],\"late\":true}"),
        ("wide.csv", "5,6,7\n"),
        ("a0.csv", "price\n1\n"),
        ("a1.csv", "price\n2.5\n3\n"),
    ]);
    let (notes, codes) = built(&folder, "0.csv 1.jsonl", "code");
    assert_eq!(codes, "12|1e1|007");
    assert!(
        notes.contains("`code` is read as text") && notes.contains("`late` is only"),
        "{notes}"
    );
    assert_eq!(built(&folder, "0.csv 1.jsonl", "late").1, "||true");
    let priced = "0.csv 1.jsonl --attrs a0.csv --attrs a1.csv";
    assert_eq!(built(&folder, priced, "price").1, "1.0|2.5|3.0");
    assert_eq!(built(&folder, &format!("{priced} --limit 2"), "price").1, "1.0|2.5");
    folder.fails("build 0.csv wide.csv -o i", 1, &["wide.csv", "3 dimensions", "not 2"]);
    folder.fails("build 0.csv --attrs a0.csv --attrs a1.csv -o i", 1, &["2 parts", "3 rows"]);
}

#[test]
fn attributes_that_carry_the_id_are_joined_by_it() {
    let folder = folder(&[
        ("v.csv", "id,embedding\na,\"[1,0]\"\nb,\"[2,0]\"\n"),
        ("a.csv", "id,price\nc,30\nb,20\na,10\n"),
        ("short.csv", "id,price\nb,20\n"),
        ("rest.csv", "id,price\na,10\n"),
        ("sku.csv", "sku,x,y\n7,1,0\n8,2,0\n"),
        ("sku.jsonl", "{\"sku\":\"8\",\"price\":20}\n{\"sku\":\"7\",\"price\":10}"),
    ]);
    let (notes, prices) = built(&folder, "v.csv --attrs a.csv", "price");
    assert_eq!(prices, "10|20");
    assert!(notes.contains("joined by `id`; rows with no vector: 1"), "{notes}");
    assert_eq!(built(&folder, "v.csv --attrs a.csv --id id --limit 1", "price").1, "10");
    assert_eq!(built(&folder, "v.csv --attrs short.csv --attrs rest.csv", "price").1, "10|20");
    assert_eq!(built(&folder, "sku.csv --attrs sku.jsonl --id sku", "price").1, "10|20");
    folder.fails("build sku.csv --attrs sku.jsonl --type sku=text -o i", 1, &["--id \"sku\""]);
    folder.fails("build v.csv --attrs short.csv -o i", 1, &["no row", "\"a\"", "vector 0"]);
    folder.fails("build v.csv --attrs a.csv --attrs rest.csv -o i", 1, &["\"a\"", "rows 2 and 3"]);
}

#[test]
fn a_flag_may_be_set_for_one_file() {
    let folder = folder(&[("v.csv", "9,9\n1,0\n2,0\n"), ("a.csv", "n\n007\n8\n")]);
    let arguments = "v.csv --attrs a.csv --for ./v.csv skip-lines=1";
    assert_eq!(built(&folder, arguments, "n").1, "007|8");
    assert_eq!(built(&folder, &format!("{arguments} --for a.csv type=n=integer"), "n").1, "7|8");
    let overridden = "v.csv --attrs a.csv --skip-lines 1 --for a.csv skip-lines=0";
    assert_eq!(built(&folder, overridden, "n").1, "007|8");
    folder.fails("build v.csv --for b.csv header=no -o i", 1, &["b.csv", "not among"]);
    folder.fails("build v.csv --for v.csv header=maybe -o i", 1, &["--for", "yes, no"]);
}

#[test]
fn only_an_index_is_overwritten() {
    let folder = folder(&[("v.csv", "1,5\n"), ("other.npy", "precious"), ("empty", "")]);
    folder.fails("build v.csv -o other.npy", 1, &["other.npy", "not an index"]);
    assert_eq!(folder.read("other.npy"), b"precious");
    folder.ok("build v.csv -o empty");
    let index = folder.read("empty");
    folder.write("cut", &index[..20]);
    folder.ok("build v.csv -o cut");
    assert_eq!(folder.read("cut"), index);
}

#[test]
fn typed_files_are_read_by_default() {
    let folder = Folder::new();
    let names = ["items-zstd.parquet", "items-stream.arrow", "items.npz", "ids.safetensors"];
    for name in names.into_iter().chain(["benchmark.hdf5"]) {
        folder.write(name, std::fs::read(format!("{FIXTURES}/{name}")).unwrap());
    }
    for name in names {
        assert_eq!(built(&folder, name, "id").1, "7|8|9", "{name}");
    }
    assert!(folder.ok("build benchmark.hdf5 --metric ip -o i").contains(" ip"));
    assert!(folder.ok("build benchmark.hdf5 -o i").contains("cosine"));
    let answers = folder.json("search i benchmark.hdf5");
    assert_eq!((answers.len(), number(&answers[0]["hits"][0], "row")), (1, 2.0));
}

#[test]
fn a_folder_is_its_parts_in_the_order_of_their_numbers() {
    let folder = Folder::new();
    let files = [
        ("set/lang=a%2Fb/part-2.csv", "n,v\n1,\"[1,0]\"\n"),
        ("set/lang=a%2Fb/part-10.csv", "n,v\n2.5,\"[2,0]\"\n"),
        ("set/lang=a%2Fb/part-11.csv", "n,v\n"),
        ("set/lang=a%2Fb/part-12.csv", ""),
        ("set/lang=__HIVE_DEFAULT_PARTITION__/part-0.csv", "n,v\n0,\"[0,0]\"\n"),
        ("set/_SUCCESS", ""),
        ("set/README.md", "words"),
        ("order.csv", "at\nx\ny\nz\n"),
    ];
    for (name, content) in files {
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.write(name, content);
    }
    assert_eq!(built(&folder, "set --attrs order.csv", "at").1, "x|y|z");
    let (notes, languages) = built(&folder, "set", "lang");
    assert_eq!(languages, "|a/b|a/b");
    assert!(notes.contains("and 1 more: it has no rows") && notes.contains("README"), "{notes}");

    // A single file takes a column from its folder only for an index that has it.
    folder.ok(&format!("add i {}", files[0].0));
    assert_eq!(folder.json("get i --row 3")[0]["lang"], "a/b");
    folder.ok(&format!("build {} -o i", files[0].0));
    assert_eq!(folder.json("get i --row 0")[0].get("lang"), None);
    assert!(folder.notes("add i set").contains("`lang` is skipped"));

    let (notes, _) = built(&folder, &format!("{} {}", files[1].0, files[0].0), "n");
    assert!(notes.contains("not that of their numbers"), "{notes}");
    folder.fails(&format!("build {} {} -o i", files[2].0, files[3].0), 1, &["no vectors"]);
    folder.write("set/other.npy", npy(&[1.0, 2.0], 2));
    folder.fails("build set -o i", 1, &["several kinds"]);
}

#[test]
fn parts_never_round_or_split_a_value() {
    let folder = folder(&[
        ("a.csv", "n,v\n9007199254740993,\"[1,0]\"\n"),
        ("b.csv", "n,v\n0.5,\"[2,0]\"\n"),
        ("wide.csv", "v0,v10,v2\n0.5,1.5,2.5\n"),
    ]);
    folder.fails("build a.csv b.csv -o i", 1, &["a.csv", "9007199254740993"]);
    assert!(folder.notes("build wide.csv -o i").contains("`v10` comes before `v2`"));
}
