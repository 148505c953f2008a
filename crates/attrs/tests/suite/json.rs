//! JSON columns. The oracle reads `serde_json`'s tree of each row.

use std::cmp::Ordering;

use airship_attrs::{Column, ColumnType, Error, FilterErrorKind, Params, Table, Value};
use airship_distance::Simd;
use airship_filter::{Predicate, Run};
use serde_json::{Value as Json, json};

use crate::common::Blob;
use crate::property::{Random, check};

/// Each path as a filter writes it, its keys, and one row in how many has it.
const PATHS: [(&str, &[&str], usize); 7] = [
    ("m.a", &["a"], 1),
    ("M.A", &["A"], 2),
    ("m.\"o.x\"", &["o.x"], 3),
    ("\"m.o.x\"", &["o", "x"], 4),
    ("m.o.\"\"", &["o", ""], 30),
    ("m.rare", &["rare"], 700),
    ("m.o", &["o"], usize::MAX),
];

fn scalar(random: &mut Random) -> Json {
    let spread = [4, 400][random.below(2)];
    let number = random.below(spread) as i64 - 2;
    match random.below(8) {
        0..3 => json!(number),
        3..5 => json!(number as f64 / 2.0),
        5..7 => json!(["", "a", "Ab", "é\"", "3"][random.below(5)]),
        _ => json!(number % 2 == 0),
    }
}

fn document(random: &mut Random) -> Json {
    let mut document = if random.below(50) == 0 { return scalar(random) } else { json!({}) };
    for (_, keys, one_in) in PATHS {
        if random.below(one_in) == 0 {
            *keys.iter().fold(&mut document, |outer, key| &mut outer[key]) = match random.below(10)
            {
                0 => Json::Null,
                1 => json!({ "a": 1 }),
                2..4 => Json::from_iter((0..random.below(4)).map(|_| scalar(random))),
                _ => scalar(random),
            };
        }
    }
    document
}

fn sample(random: &mut Random, rows: usize) -> (Vec<Json>, Blob) {
    let documents = Vec::from_iter((0..rows).map(|_| document(random)));
    let column = Column::json("m", documents.iter().rev().map(Json::to_string)).unwrap();
    let blob = Blob::new(&[column], &Vec::from_iter((0..rows as u32).rev()));
    (documents, blob)
}

fn order(a: &Json, b: &Json) -> Option<Ordering> {
    match (a, b) {
        (Json::String(a), Json::String(b)) => Some(a.cmp(b)),
        (Json::Bool(a), Json::Bool(b)) => Some(a.cmp(b)),
        _ => a.as_f64()?.partial_cmp(&b.as_f64()?),
    }
}

fn written(value: &Json) -> String {
    value.as_str().map_or(value.to_string(), |text| format!("'{text}'"))
}

type Oracle = Box<dyn Fn(&Json) -> Option<bool>>;

fn condition(random: &mut Random) -> (String, Oracle) {
    let at =
        |keys: &'static [&str]| move |row: &Json| keys.iter().fold(row, |it, key| &it[key]).clone();
    let ((name, keys, _), (other, other_keys, _)) =
        (PATHS[random.below(7)], PATHS[random.below(2)]);
    let (own, [a, b]) = (at(keys), [(); 2].map(|()| scalar(random)));
    let (x, y) = (written(&a), written(&b));
    let equal = |a: &Json, b: &Json| order(a, b).map(Ordering::is_eq);
    let has = move |list: &Json, item: &Json| {
        Some(list.as_array()?.iter().any(|it| equal(it, item) == Some(true)))
    };
    let (text, test): (_, Oracle) = match random.below(15) {
        0 => (format!("{name} = {x}"), Box::new(move |it| equal(it, &a))),
        1 => (format!("{name} <> {x}"), Box::new(move |it| Some(!equal(it, &a)?))),
        2 => (format!("{x} < {name}"), Box::new(move |it| Some(order(it, &a)?.is_gt()))),
        3 => (
            format!("{name} BETWEEN -1 AND 40.5"),
            Box::new(|it| Some((-1.0..=40.5).contains(&it.as_f64()?))),
        ),
        4 => {
            (format!("{name} IN ({x}, {y})"), Box::new(move |it| equal(it, &a).max(equal(it, &b))))
        }
        5 => (format!("{name} IS NULL"), Box::new(|it| Some(it.is_null()))),
        6 => (
            format!("{name} IS DISTINCT FROM {x}"),
            Box::new(move |it| Some(equal(it, &a) != Some(true))),
        ),
        7 => (
            format!("{name} ILIKE 'a%'"),
            Box::new(|it| Some(it.as_str()?.starts_with(['a', 'A']))),
        ),
        8 => (format!("{x} IN {name}"), Box::new(move |it| has(it, &a))),
        9 => (format!("{name} @> [{x}, {y}]"), Box::new(move |it| has(it, &a).min(has(it, &b)))),
        10 => (format!("{name} * 2 + 1 > 3"), Box::new(|it| Some(it.as_f64()? > 1.0))),
        11 => (format!("upper({name}) = 'AB'"), Box::new(|it| Some(it.as_str()? == "Ab"))),
        12 => (name.to_owned(), Box::new(Json::as_bool)),
        13 => {
            let length = |it: &Json| {
                it.as_array().map(Vec::len).or(it.as_str().map(|it| it.chars().count()))
            };
            (format!("length({name}) = 2"), Box::new(move |it| Some(length(it)? == 2)))
        }
        _ => {
            let test = move |row: &Json| Some(order(&own(row), &at(other_keys)(row))?.is_le());
            return (format!("{name} <= {other}"), Box::new(test));
        }
    };
    (text, Box::new(move |row| test(&own(row))))
}

fn filter(random: &mut Random, depth: usize) -> (String, Oracle) {
    if depth == 0 {
        return condition(random);
    }
    let [(a, first), (b, second)] = [(); 2].map(|()| filter(random, depth - 1));
    // In SQL's logic, null lies between false and true.
    let rank = |answer: &Option<bool>| answer.map_or(1, |it| 2 * u8::from(it));
    match random.below(4) {
        0 => (format!("NOT ({a})"), Box::new(move |row| Some(!first(row)?))),
        1 => (format!("({a}) IS NOT TRUE"), Box::new(move |row| Some(first(row) != Some(true)))),
        2 => (
            format!("({a} AND {b})"),
            Box::new(move |row| std::cmp::min_by_key(first(row), second(row), rank)),
        ),
        _ => (
            format!("({a} OR {b})"),
            Box::new(move |row| std::cmp::max_by_key(first(row), second(row), rank)),
        ),
    }
}

#[test]
fn paths_agree_with_a_naive_evaluator() {
    let (mut random, mut matches) = (Random::new(1), 0);
    for (rows, filters) in [(1, 200), (90, 1500), (9000, 400)] {
        let (documents, blob) = sample(&mut random, rows);
        for _ in 0..filters {
            let depth = random.below(3);
            let (text, oracle) = filter(&mut random, depth);
            let expected = Vec::from_iter(documents.iter().map(|row| oracle(row) == Some(true)));
            check(
                &mut random,
                &blob.table().compile(&text, Simd::best()).unwrap(),
                &expected,
                &text,
            );
            matches += usize::from(expected.contains(&true));
        }
    }
    assert!(matches > 1000, "{matches}");
}

#[test]
fn damaged_paths_never_panic() {
    let (mut random, rows) = (Random::new(2), 300);
    let (_, blob) = sample(&mut random, rows);
    let (runs, mut compiled) = (Vec::from_iter(Run::cover(0..rows as u32 + 200)), 0);
    for _ in 0..3000 {
        let mut words = blob.words.clone();
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
        for _ in 0..1 << random.below(11) {
            bytes[random.below(bytes.len())] =
                [0, 1, 255, random.below(256) as u8][random.below(4)];
        }
        let Ok(table) = Table::open(bytes, rows) else { continue };
        let values = (0..rows as u32).step_by(9).map(|row| table.value(0, row));
        let column = Column::from_values("m", ColumnType::Json, values);
        Blob::new(std::slice::from_ref(&column), &Vec::from_iter(0..column.len() as u32));
        _ = table.json_keys("m.o");
        if let Ok(filter) = table.compile(&filter(&mut random, 2).0, Simd::best()) {
            filter.matches_runs(&runs, &mut vec![0; runs.len()]);
            filter.matches_each(&[0, 299, 300, u32::MAX]);
            filter.mark_blocks(&mut [0; 3]);
            filter.list(&mut Vec::new());
            compiled += 1;
        }
    }
    assert!(compiled > 1000);
}

fn blob(texts: &[&str]) -> Blob {
    Blob::new(&[Column::json("m", texts).unwrap()], &Vec::from_iter(0..texts.len() as u32))
}

fn matching(blob: &Blob, sql: &str) -> Vec<u32> {
    let filter = blob.table().compile(sql, Simd::best()).unwrap();
    (0..blob.rows as u32).filter(|&row| filter.matches(row)).collect()
}

#[test]
fn values_come_back_as_written_but_for_spaces() {
    let exact = r#"{"b":1.10,"a":[1e400,-0,123456789012345678901234567890],"\ud800":"\udc00 \" NaN","b":{}}"#;
    let given = [exact, " [ 1 ,\n\t{ } ] ", "[NaN,-Infinity]", "null", "NaN", "\"\""];
    let blob = blob(&given);
    let values = Vec::from_iter((0..6).map(|row| blob.table().value(0, row).to_string()));
    assert_eq!(values, [exact, "[1,{}]", "[null,-1e999]", "NULL", "NULL", "\"\""]);
    assert_eq!(matching(&blob, "m IS NULL"), [3, 4]);
    assert_eq!(matching(&blob, "m = ''"), [5]);
    // The last of a repeated key counts.
    assert_eq!(matching(&blob, "m.b IS NOT NULL AND (m.b = 1.1) IS NOT TRUE"), [0]);
    assert_eq!(matching(&blob, "m.a @> [0, 123456789012345678901234567890]"), [0]);
}

#[test]
fn numbers_are_exact_and_keep_their_arithmetic() {
    let blob = blob(&["9007199254740993", "9007199254740992", "7", "7.0", "0.1", "\"7\""]);
    assert_eq!(matching(&blob, "m = 9007199254740993"), [0]);
    assert_eq!(matching(&blob, "m IN (7, 0.1)"), [2, 3, 4]);
    assert_eq!(matching(&blob, "m // 2 = 3"), [2]);
    assert_eq!(matching(&blob, "coalesce(m, 0.5) < 1"), [4]);
    assert_eq!(matching(&blob, "coalesce(m, 0) IN (7, '7', 1e-1, TRUE)"), [2, 3, 4, 5]);
}

#[test]
fn a_radius_takes_degrees_of_any_type_of_number() {
    let blob = blob(&[
        r#"{"y":51,"x":0.001}"#,
        r#"{"y":51.001,"x":0}"#,
        r#"{"y":"51","x":0}"#,
        r#"{"y":52,"x":0}"#,
    ]);
    assert_eq!(matching(&blob, "geo_distance(m.y, m.x, 51, 0) < 500"), [0, 1]);
}

#[test]
fn what_is_not_json_or_is_past_a_limit_is_refused() {
    let deep = |levels: usize| "[".repeat(levels) + &"]".repeat(levels);
    let long = format!("\"{}\"", "x".repeat(16 << 20));
    assert!(Column::json("m", [deep(64)]).is_ok());
    let not_json =
        ["", "iv", "1 2", "{'a': 1}", "[1,]", "\"a", "1Infinity", "Infinity9", "tr ue", "]"];
    let faults = not_json.map(|text| (text.to_owned(), "not JSON")).into_iter();
    for (text, words) in
        faults.chain([(deep(65), "64 levels"), (deep(1 << 20), "64 levels"), (long, "16 MiB")])
    {
        let error = Column::json("m", ["1", &text]).unwrap_err();
        assert!(
            matches!(error, Error::Json { row: 1, .. }) && error.to_string().contains(words),
            "{error}"
        );
    }
}

#[test]
fn a_key_may_stand_alone_unless_no_row_has_it() {
    let blob = blob(&[r#"{"year":2020,"o":{"k":1}}"#, r#"{"year":2024,"a.b":1}"#]);
    assert_eq!([matching(&blob, "\"o.k\" = 1"), matching(&blob, "a.b = 1")], [[0], [1]]);
    assert_eq!(matching(&blob, "year > 2020 OR o.k = 2 OR m.yaer = 1"), [1]);
    let kind = |sql| {
        blob.table()
            .compile_with(sql, &Params::new().set("d", Value::Date(1)), Simd::best())
            .unwrap_err()
            .kind()
    };
    assert_eq!(kind("yaer > 2020"), FilterErrorKind::UnknownColumn);
    assert_eq!(kind("year > $least"), FilterErrorKind::Parameter);
    for sql in
        ["m.year > $d", "m.nothing IN (DATE '2020-01-01')", "$d IN m.year", "m.year + $d > 1"]
    {
        assert_eq!(kind(sql), FilterErrorKind::TypeMismatch, "{sql}");
    }
    assert_eq!(
        Vec::from_iter(blob.table().json_keys("m").unwrap()),
        [("a.b", "number"), ("o", "object"), ("year", "number")]
    );
}

#[test]
fn a_thousand_keys_take_about_the_room_of_three() {
    let bytes = |keys: usize| {
        let key = |row: usize, at: usize| {
            format!("\"key{:03}\":{}", (3 * row + at) % keys, row * 7919 % 500)
        };
        let rows = (0..20_000)
            .map(|row| format!("{{{},{},{},\"n\":{row}}}", key(row, 0), key(row, 1), key(row, 2)));
        8 * Blob::new(&[Column::json("m", rows).unwrap()], &Vec::from_iter(0..20_000)).words.len()
    };
    assert!(bytes(1000) < 3 * bytes(3) / 2, "{} {}", bytes(1000), bytes(3));
}
