//! Answers, messages and limits, worked out by hand.

use crate::common::Blob;
use airship_attrs::FilterErrorKind::{Limit, Syntax, TypeMismatch, UnknownColumn};
use airship_attrs::{Column, FilterError, Table, check_unique_id, encode, validate};
use airship_distance::Simd;
use airship_filter::{Predicate, Run};

fn shop() -> Blob {
    let tags = [Some(vec![Some("a"), None]), Some(vec![Some("a")]), Some(vec![]), None];
    let columns = [
        Column::integers("x", [Some(1), Some(2), None, None]),
        Column::integers("big", [1 << 53, (1 << 53) + 1, (1 << 53) + 2, i64::MIN]),
        Column::integers("signed", [-2, -1, 1, 2]),
        Column::floats("price", [0.1, -0.0, f64::NAN, f64::NEG_INFINITY]),
        Column::dates("release date", [-171_664, 19_753, 2_932_896, 0]),
        Column::timestamps("timestamp", [0, 1, 3_600_000_000, -1]),
        Column::texts("Größe", ["o'neil", "é_", "", "a\\b"]),
        Column::booleans("sold", [Some(true), Some(false), None, None]),
        Column::text_lists("tags", tags),
    ];
    Blob::new(&columns, &[0, 1, 2, 3])
}

fn rows(sql: &str) -> Result<Vec<u32>, FilterError> {
    let blob = shop();
    let filter = blob.table().compile(sql, Simd::best())?;
    let mut mask = [0];
    filter.matches_runs(&[Run::new(0, 4)], &mut mask);
    assert_eq!(mask[0], filter.matches_each(&[0, 1, 2, 3]));
    Ok((0..4).filter(|&row| filter.matches(row)).collect())
}

#[test]
fn answers_are_those_of_sql() {
    let cases: &[(&str, &[u32])] = &[
        ("NOT (x = 1)", &[1]),
        ("x NOT IN (1, NULL)", &[]),
        ("x NOT BETWEEN NULL AND 1", &[1]),
        ("x = 1 IS NOT TRUE", &[1, 2, 3]),
        ("x IN (1, 2,) and not X == '2' -- a comment", &[0]),
        ("big > 9007199254740993", &[2]),
        ("big = 9007199254740993.0", &[1]),
        ("big = -9223372036854775808", &[3]),
        ("big > -9223372036854775809 AND big < 1e400", &[0, 1, 2, 3]),
        ("signed >= 1.5", &[3]),
        ("signed <= -1.5", &[0]),
        ("signed > -.5", &[2, 3]),
        ("price = 0.1 OR price = 0", &[0, 1]),
        ("price > 1e308", &[2]),
        ("\"release date\" >= '2025-01-01'", &[2]),
        ("\"release date\" IN ('1500-01-01', DATE '2024-1-31', '9999-12-31')", &[0, 1, 2]),
        ("\"release date\" >= TIMESTAMP '2024-01-31 10:00'", &[2]),
        ("\"release date\" = timestamp", &[]),
        ("timestamp > DATE '1970-01-01'", &[1, 2]),
        ("timestamp = '1970-01-01T03:00:00+02:00'", &[2]),
        ("GRÖßE = 'o''neil'", &[0]),
        ("größe LIKE '__' OR größe LIKE 'a\\b'", &[1, 3]),
        ("größe NOT LIKE '%_'", &[2]),
        ("NOT sold", &[1]),
        ("sold IS NOT FALSE", &[0, 2, 3]),
        ("'a' IN tags", &[0, 1]),
        ("'a' NOT IN tags", &[2]),
        ("'b' NOT IN tags", &[0, 1, 2]),
        ("1 = 1.0 AND 'a' < 'b' AND NULL IS NULL AND 2 IN (x, signed)", &[1, 3]),
    ];
    for (sql, expected) in cases {
        assert_eq!(rows(sql).unwrap(), *expected, "{sql}");
    }
}

#[test]
fn errors_point_at_the_place() {
    assert_eq!(
        rows("sold AND\tprise < 3").unwrap_err().to_string(),
        "unknown column \"prise\"; did you mean \"price\"?\n  sold AND prise < 3\n           ^"
    );
    for (sql, kind, offset) in [
        ("", Syntax, 0),
        ("x = ", Syntax, 4),
        ("(x = 1", Syntax, 6),
        ("x = 'open", Syntax, 4),
        ("x = 1.2.3", Syntax, 4),
        ("x = 1 \x1b[2J", Syntax, 6),
        ("\"\x1b\" = 1", UnknownColumn, 0),
        ("x = 'cheap'", TypeMismatch, 4),
        ("größe IN ('a', 1, 'b')", TypeMismatch, 17),
        ("\"release date\" < '2024-02-30'", TypeMismatch, 17),
        ("tags = 'a'", TypeMismatch, 7),
        ("x LIKE '1'", TypeMismatch, 0),
        ("price", TypeMismatch, 0),
    ] {
        let error = rows(sql).unwrap_err();
        assert_eq!((error.kind(), error.offset()), (kind, offset), "{error}");
        assert!(!error.to_string().contains('\x1b'));
    }
}

#[test]
fn limits_are_named_and_long_chains_are_not_nesting() {
    let nested = |depth| "NOT (sold OR x = 2 AND ".repeat(depth) + "x = 1" + &")".repeat(depth);
    for opening in ["(", "lower("] {
        assert_eq!(
            rows(&format!("größe = {}", opening.repeat(100_000))).unwrap_err().kind(),
            Limit
        );
    }
    assert_eq!(rows(&nested(256)).unwrap(), [] as [u32; 0]);
    let long_value = format!("'{}' LIKE 'a'", "a".repeat(2000));
    let long_text = " ".repeat(16 << 20) + "TRUE";
    for (sql, limit) in [(nested(257), "256"), (long_text, "16 MiB"), (long_value, "1024")] {
        let error = rows(&sql).unwrap_err();
        assert!(error.kind() == Limit && error.to_string().contains(limit), "{error}");
        assert!(error.to_string().len() < 200);
    }
    let chain = |part: fn(i32) -> String, join| Vec::from_iter((2..100_002).map(part)).join(join);
    assert_eq!(rows(&chain(|n| format!("x = {n}"), " OR ")).unwrap(), [1]);
    assert_eq!(rows(&chain(|n| format!("x <> {n}"), " AND ")).unwrap(), [0]);
    assert_eq!(rows(&format!("x IN ({})", chain(|n| n.to_string(), ","))).unwrap(), [1]);
    assert_eq!(rows(&("NOT ".repeat(100_001) + "sold")).unwrap(), [1]);
}

#[test]
fn true_needs_no_columns() {
    let table = Table::open(&[], 5).unwrap();
    assert!(table.compile("true", Simd::best()).unwrap().matches_all());
    assert_eq!(table.compile("x = 1", Simd::best()).unwrap_err().kind(), UnknownColumn);
}

#[test]
fn bad_columns_are_refused_with_their_numbers() {
    let ids = Column::texts("id", ["a", "b", "c", "b"]);
    let twice = [ids.clone(), Column::integers("ID", 0..4)];
    for (result, expected) in [
        (validate(&twice, 5), "4 values but there are 5"),
        (validate(&twice, 4), "named \"ID\""),
        (check_unique_id(&ids), "\"b\" is in both row 1 and row 3"),
        (check_unique_id(&Column::integers("id", [Some(1), None])), "null in row 1"),
        (check_unique_id(&Column::floats("id", [1.0])), "type float"),
        (encode(&twice[..1], &[0, 1, 1, 2]).map(drop), "row 1"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_truncated_column_forgets_its_tail() {
    let mut columns = [
        Column::texts("id", ["b", "c", "a", "b"]),
        Column::integer_lists("n", [[4], [3], [2], [1]]),
    ];
    columns.iter_mut().for_each(|column| column.truncate(2));
    let fresh = [Column::texts("id", ["b", "c"]), Column::integer_lists("n", [[4], [3]])];
    assert_eq!(encode(&columns, &[1, 0]), encode(&fresh, &[1, 0]));
    assert_eq!(check_unique_id(&columns[0]), Ok(()));
}

#[test]
fn a_blob_cut_at_any_length_is_refused() {
    let blob = shop();
    let bytes: &[u8] = bytemuck::cast_slice(&blob.words);
    assert!((1..bytes.len()).all(|length| Table::open(&bytes[..length], 4).is_err()));
    assert!(Table::open(bytes, 5).is_err());
}
