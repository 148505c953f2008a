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

/// Saving lays a changed index out as `damaged` expects.
static CHANGED: std::sync::LazyLock<Vec<u8>> = std::sync::LazyLock::new(|| {
    let bytes = include_bytes!("../../crates/airship/tests/fixtures/v2-l2.airship");
    Index::from_bytes(bytes).unwrap().to_bytes()
});

fuzz_target!(|input: (u8, u8, Vec<Edit>)| {
    let (fixture, strategy, edits) = input;
    let file = tempfile::NamedTempFile::new().unwrap();
    let original = FIXTURES.get(fixture as usize % 4).copied().unwrap_or(&CHANGED);
    std::fs::write(&file, damaged(original, &edits)).unwrap();
    let Ok(index) = Index::open(&file) else { return };
    let _ = (index.check(), index.to_string(), index.columns());
    let options = if strategy < 128 { Options::new(3).ef(5) } else { Options::new(3) };
    let strategy = Strategy::ALL[strategy as usize % Strategy::ALL.len()];
    let options = options.strategy(strategy).explain(true);
    let query = vec![1.5f32; index.dim()];
    let exists = |row: u32| index.rows().checked_sub(row as usize + 1).map(|_| true).unwrap();
    let by_closure = index.search(&query, exists, options);
    let by_sql = FILTERS.map(|sql| index.search(&query, sql, options));
    for hit in by_sql.into_iter().chain([by_closure]).flatten().flatten() {
        assert!((hit.row as usize) < index.rows());
        let _ = index.vector(hit.row);
        for column in index.columns() {
            let _ = index.value(hit.row, column.name).map(|value| value.to_string());
        }
    }
});
