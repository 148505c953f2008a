//! Compiles any text against a table of every type. The predicate's methods must agree.

#![no_main]

use std::sync::LazyLock;

use airship_attrs::{Column, Table, encode};
use airship_distance::Simd;
use airship_filter::{Predicate, Run};
use libfuzzer_sys::fuzz_target;

const ROWS: u32 = 400;

/// Bytes from 0xc0 stand for these, so that mutations often make whole words.
const WORDS: [&str; 38] = [
    "abs(",
    "coalesce(",
    "length(",
    "geo_distance(",
    " AND ",
    " OR ",
    " NOT ",
    " IN ",
    " BETWEEN ",
    " LIKE ",
    " IS ",
    " NULL ",
    " TRUE ",
    " FALSE ",
    " DATE ",
    " TIMESTAMP ",
    "'1970-01-09'",
    "'1970-01-01 00:00:01Z'",
    "'é%'",
    "(i<9)",
    "(w>7)",
    "(1, 5, 9)",
    "'é1'",
    "9223372036854775807",
    " ILIKE ",
    " ESCAPE ",
    " DISTINCT FROM ",
    " TIMESTAMPTZ ",
    "'1970/1/1 0:00:01.5 +02'",
    "lower(",
    "upper(",
    "list_has_any(",
    "list_has_all(",
    "list_contains(",
    "['é1', NULL]",
    "[1, 5]",
    "\"m\".x",
    "/*/**/*/",
];

#[repr(align(64))]
struct Aligned([u8; 1 << 17]);

static TABLE: LazyLock<Table<'static>> = LazyLock::new(|| {
    let numbers = |limit| (0..i64::from(ROWS)).map(move |n| (n % 11 > 0).then_some(n * 7 % limit));
    let word = |n: i64| format!("é{n}");
    let columns = [
        Column::integers("i", numbers(20)),
        Column::integers("w", numbers(1000)),
        Column::floats("f", numbers(300).map(|n| Some(n? as f64 / 4.0 - 9.0))),
        Column::booleans("b", numbers(2).map(|n| Some(n? == 1))),
        Column::texts("s", numbers(30).map(|n| n.map(word))),
        Column::texts("m.x", numbers(8).map(|n| n.map(word))),
        Column::dates("d", numbers(40).map(|n| Some(n? as i32))),
        Column::timestamps("t", numbers(50).map(|n| Some(n? * 500_000))),
        Column::text_lists("l", numbers(5).map(|n| Some((0..n?).map(word)))),
        Column::integer_lists("n", numbers(9).map(|n| Some([Some(n?), None, Some(1)]))),
    ];
    let blob = encode(&columns, &Vec::from_iter(0..ROWS)).unwrap();
    let memory = &mut Box::leak(Box::new(Aligned([0; _]))).0[..blob.len()];
    memory.copy_from_slice(&blob);
    Table::open(memory, ROWS as usize).unwrap()
});

fuzz_target!(|bytes: &[u8]| {
    let mut sql = String::new();
    for &byte in bytes {
        match WORDS.get(usize::from(byte.wrapping_sub(0xc0))) {
            Some(word) => sql.push_str(word),
            None => sql.push(byte.into()),
        }
    }
    for simd in Simd::available() {
        match TABLE.compile(&sql, simd) {
            Ok(filter) => check(&filter),
            Err(error) => {
                assert!(sql.is_char_boundary(error.offset()));
                return assert!(error.to_string().chars().all(|c| c == '\n' || !c.is_control()));
            }
        }
    }
});

fn check(filter: &impl Predicate) {
    let matching: Vec<u32> = (0..ROWS).filter(|&row| filter.matches(row)).collect();
    assert!(!filter.matches_all() || matching.len() == ROWS as usize);

    let runs: Vec<Run> = Run::cover(0..37).chain(Run::cover(37..ROWS)).collect();
    let mut masks = vec![0; runs.len()];
    filter.matches_runs(&runs, &mut masks);
    for (run, mask) in runs.iter().zip(masks) {
        let answers = run.rows().rev().map(|row| u64::from(matching.binary_search(&row).is_ok()));
        assert_eq!(mask, answers.fold(0, |mask, answer| mask << 1 | answer));
        assert_eq!(mask, filter.matches_each(&Vec::from_iter(run.rows())));
    }

    if let Some(bound) = filter.list_bound() {
        let mut listed = Vec::new();
        filter.list(&mut listed);
        listed.sort_unstable();
        assert!(listed.len() <= bound && listed == matching);
    }

    let mut blocks = [0];
    if filter.mark_blocks(&mut blocks) {
        assert!(matching.iter().all(|row| blocks[0] >> (row / 64) & 1 == 1));
    }
}
