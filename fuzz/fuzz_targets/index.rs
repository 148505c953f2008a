//! Overwrites parts of a real index, repairs its checksums, then opens and searches it.
#![no_main]

use airship::{Index, Options, Strategy};
use libfuzzer_sys::fuzz_target;

const FIXTURES: [&[u8]; 3] = [
    include_bytes!("../../crates/airship/tests/fixtures/v1-ip.airship"),
    include_bytes!("../../crates/airship/tests/fixtures/v1-cosine.airship"),
    include_bytes!("../../crates/airship/tests/fixtures/v1-l2.airship"),
];
const FILTERS: [&str; 4] = ["TRUE", "n = 3 OR NOT odd", "x < 1", "'a' IN tags AND name LIKE '%1'"];

fn number(bytes: &[u8], at: usize) -> usize {
    u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap()) as usize
}

/// A part of the file (the table or a section), a place in it, and four bytes to write there.
type Edit = (u8, u16, [u8; 4]);

fn damaged(original: &[u8], edits: &[Edit]) -> Vec<u8> {
    let entries = || (0..number(original, 24)).map(|i| 32 + 32 * i);
    let section = |entry: usize| {
        let start = number(original, entry + 8);
        start..start + number(original, entry + 16).next_multiple_of(64)
    };
    let table = 0..section(32).start;
    let mut parts: Vec<_> = entries().map(section).chain([table.clone()]).collect();
    parts.retain(|part| !part.is_empty());
    let mut bytes = original.to_vec();
    for (part, place, word) in edits {
        let part = &parts[*part as usize % parts.len()];
        bytes[part.start + *place as usize * 4 % part.len()..][..4].copy_from_slice(word);
    }
    for entry in entries() {
        let checksum = crc32fast::hash(&bytes[section(entry)]);
        bytes[entry + 24..][..4].copy_from_slice(&checksum.to_le_bytes());
    }
    let checksum = crc32fast::hash(&bytes[16..table.end]);
    bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

fuzz_target!(|input: (u8, u8, Vec<Edit>)| {
    let (fixture, strategy, edits) = input;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, damaged(FIXTURES[fixture as usize % 3], &edits)).unwrap();
    let Ok(index) = Index::open(&file) else { return };
    let _ = (index.check(), index.to_string(), index.columns());
    let options = if strategy < 128 { Options::new(3).ef(5) } else { Options::new(3) };
    let strategy = Strategy::ALL[strategy as usize % Strategy::ALL.len()];
    let options = options.strategy(strategy).explain(true);
    let (query, wanted) = (vec![1.5f32; index.dim()], vec![true; index.rows()]);
    let by_closure = index.search(&query, |row: u32| wanted[row as usize], options);
    let by_sql = FILTERS.map(|sql| index.search(&query, sql, options));
    for hit in by_sql.into_iter().chain([by_closure]).flatten().flatten() {
        assert!(index.vector(hit.row).is_ok());
        for column in index.columns() {
            let _ = index.value(hit.row, column.name).map(|value| value.to_string());
        }
    }
});
