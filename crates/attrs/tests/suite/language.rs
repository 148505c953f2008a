//! Text, lists, times and names, with the rows worked out by hand; and what is refused.

use crate::common::Blob;
use airship_attrs::{Column, FilterError, Table};
use airship_distance::Simd;
use airship_filter::Predicate;

const JANUARY_31: i32 = 19_753;

fn columns() -> Vec<Column> {
    let at = |minutes: i64| (i64::from(JANUARY_31) * 1440 + minutes) * 60_000_000;
    let tags = [Some(vec![Some("a"), Some("b")]), Some(vec![Some("a"), None]), Some(vec![]), None];
    vec![
        Column::integers("n", [Some(1), Some(2), Some(3), None]),
        Column::integers("m", [Some(1), Some(3), None, None]),
        Column::texts("t", [Some("École"), Some("50%"), Some("İß"), None]),
        Column::texts("metadata.source", ["éCOLE", "wiki", "9", "9223372036854775808"]),
        Column::integers("a\"b.c", [0, 0, 1, 0]),
        Column::booleans("list_has", [true, false, false, false]),
        Column::dates("d", [0, 1, 5, 6].map(|days| JANUARY_31 + days)),
        Column::timestamps("ts", [0, 450, 570, 1440].map(at)),
        Column::text_lists("tags", tags),
        Column::integer_lists("sizes", [vec![1, 2], vec![2], vec![3], vec![]]),
    ]
}

fn select(table: Table<'_>, sql: &str) -> Result<Vec<u32>, FilterError> {
    let filter = table.compile(sql, Simd::best())?;
    Ok((0..table.rows() as u32).filter(|&row| filter.matches(row)).collect())
}

/// The table, and one of the same columns with only their first row.
fn tables() -> [Blob; 2] {
    let mut short = columns();
    short.iter_mut().for_each(|column| column.truncate(1));
    [Blob::new(&columns(), &[0, 1, 2, 3]), Blob::new(&short, &[0])]
}

#[track_caller]
fn check(cases: &[(&str, &[u32])]) {
    let [whole, short] = tables();
    for &(sql, expected) in cases {
        assert_eq!(select(whole.table(), sql).as_deref(), Ok(expected), "{sql}");
        let first = Vec::from_iter(expected.iter().copied().filter(|&row| row == 0));
        assert_eq!(select(short.table(), sql), Ok(first), "{sql}");
    }
}

#[track_caller]
fn check_refused(cases: &[(&str, usize, &str)]) {
    for blob in tables() {
        for &(sql, offset, part) in cases {
            let error = select(blob.table(), sql).expect_err(sql);
            assert!(error.offset() == offset && error.to_string().contains(part), "{error}");
        }
    }
}

#[test]
fn names_comments_and_parentheses() {
    check(&[
        ("metadata.source = 'wiki'", &[1]),
        ("\"metadata\".\"source\" = 'wiki' AND \"Metadata.Source\" = metadata.\"source\"", &[1]),
        ("\"a\"\"b\".c = 1 AND \"a\"\"b.c\" = 1", &[2]),
        ("list_has", &[0]),
        ("NOT.5 < n", &[]),
        ("n = 1 /* /* */ OR n = 2 -- */", &[0]),
        ("n = 1 /*/**/*/ OR n = 2", &[0, 1]),
        ("n = (1) OR (n) IN (((2)), (9))", &[0, 1]),
        ("9007199254740992.0 < 9007199254740992.5 AND -2.5 < -2.25 AND -0.0 = 00.", &[0, 1, 2, 3]),
    ]);
    check_refused(&[
        ("metadata.sorce = 'a'", 0, "did you mean \"metadata.source\""),
        ("n = 1 /* /* */", 6, "needs a */"),
    ]);
}

#[test]
fn distinct_treats_null_as_a_value() {
    check(&[
        ("n IS DISTINCT FROM 1", &[1, 2, 3]),
        ("n IS NOT DISTINCT FROM m", &[0, 3]),
        ("NOT n IS DISTINCT FROM NULL", &[3]),
        ("n IS DISTINCT FROM m IS FALSE", &[0, 3]),
    ]);
}

#[test]
fn case_and_escapes() {
    check(&[
        ("t ILIKE 'éc%'", &[0]),
        ("t NOT ILIKE 'I_'", &[0, 1]),
        ("t LIKE '%!%' ESCAPE '!'", &[1]),
        ("t LIKE '50%%' ESCAPE '%'", &[1]),
        ("t ILIKE '_X%' ESCAPE 'X' OR t LIKE '_cole' ESCAPE ''", &[0]),
        ("lower(t) = 'iß'", &[2]),
        ("upper(t) IN ('İẞ', 'ÉCOLE')", &[0, 2]),
        ("lower(t) NOT BETWEEN 'a' AND 'z'", &[0, 1]),
        ("lower(t) = lower('ÉCOLE')", &[0]),
        ("lower(t) = lcase(metadata.source)", &[0]),
        ("lower(t) LIKE 'É%'", &[]),
        ("upper(t) IS NULL", &[3]),
    ]);
    check_refused(&[
        ("t LIKE 'a!' ESCAPE '!'", 7, "ends in its escape"),
        ("t LIKE 'a' ESCAPE '!!'", 18, "one character"),
        ("lower(n) = 'a'", 6, "need text"),
        ("lower(t) = 1", 11, "single quotes"),
        ("lower(upper(t)) = 'a'", 12, "takes a text column"),
    ]);
}

#[test]
fn lists_overlap_and_contain() {
    check(&[
        ("list_has_any(tags, ['b', 'z'])", &[0]),
        ("NOT array_has_any(['b', NULL], tags)", &[1, 2]),
        ("list_has_all(tags, ['a', 'b'])", &[0]),
        ("NOT tags @> ARRAY['a', 'b']", &[1, 2]),
        ("list_has_all(tags, ['a', 'z'])", &[]),
        ("list_has_all(tags, [])", &[0, 1, 2]),
        ("list_has_all(['a'], tags)", &[1, 2]),
        ("NOT tags <@ ['a']", &[0]),
        ("[2, 3] @> sizes", &[1, 2, 3]),
        ("NOT list_has_any(tags, NULL)", &[]),
        ("list_contains(sizes, 2) AND NOT list_has(sizes, 1)", &[1]),
        ("n NOT IN [1, NULL]", &[1, 2]),
        ("n NOT IN [NULL]", &[0, 1, 2]),
        ("n NOT IN []", &[0, 1, 2, 3]),
    ]);
    check_refused(&[
        ("list_has_any(t, ['a'])", 13, "needs a list column"),
        ("list_has_all(tags, ['z', 1])", 25, "single quotes"),
        ("list_has_any(tags, 'a')", 19, "one list such as"),
        ("list_has_any(tags, [\"a\"])", 20, "single quotes"),
        ("TRUE = list_has(tags, 'a')", 7, "not a value"),
    ]);
}

#[test]
fn the_operands_of_between_and_in_take_one_type() {
    check(&[
        ("d BETWEEN '2024-01-31 10:00:00' AND TIMESTAMP '2024-02-05 00:00:00'", &[1, 2]),
        ("d BETWEEN '2024-01-31 10:00:00' AND DATE '2024-02-05'", &[0, 1, 2]),
        ("d IN ('2024-01-31 10:00:00', TIMESTAMP '2024-02-05 00:00:00')", &[2]),
        ("d IN ('2024-02-01 10:00:00', ts)", &[0]),
        ("'2024-01-31 09:30' IN (d, ts)", &[2]),
        ("'1' IN (2, '01')", &[0, 1, 2, 3]),
    ]);
}

#[test]
fn times_as_people_write_them() {
    check(&[
        ("ts = '2024-01-31 9:30:00'", &[2]),
        ("ts = '2024/1/31  9:30 UTC'", &[2]),
        ("d = '2024/01/31'", &[0]),
        ("ts = '2024-01-31 24:00:00'", &[3]),
        ("ts < '2024-01-31 0:00:00.0000019'", &[0]),
        ("ts = TIMESTAMPTZ '2024-01-31 9:30:00+02'", &[1]),
        ("ts = TIMESTAMP WITH TIME ZONE '2024-01-31 7:00 -0230'", &[2]),
    ]);
    let times = ["01/02/2024", "2024/02/30", "2024-01-31 24:01", "2024-01-31 9:60", "2024-01-31 9"];
    for time in times.into_iter().chain(["2024-01-31 9:30 CET", "2024-01-31 9:30+1é", "2024-01/31"])
    {
        check_refused(&[(&format!("ts = '{time}'"), 5, "a real time")]);
    }
}

#[test]
fn arithmetic_is_duckdbs_and_its_errors_are_null() {
    check(&[
        ("n + 1 = 2 OR n-1=2", &[0, 2]),
        ("1 + n * 2 = 5 OR (1 + n) * 2 = 8", &[1, 2]),
        ("10 - n - 2 -1*2 = 5", &[0]),
        ("n / 2 = 1.5 OR n // 2 = 0", &[0, 2]),
        ("-n % 2 = -1 AND -n // 2 = -1 AND abs(-n) = +n", &[2]),
        ("n * 0.1 = 0.3", &[2]),
        ("n * 1e-1 = 0.3", &[]),
        ("n IN (1, 2 * 3 - 3) AND n BETWEEN 1 + 1 AND 7 / 2", &[2]),
        ("n % 3 NOT IN (0, m)", &[1]),
        ("n / 0 > 1e308", &[0, 1, 2]),
        ("n % (n - 1) IS NULL AND n // (n - 1) IS NULL", &[0, 3]),
        ("NOT n * 4611686018427387904 < 0", &[0]),
        ("d + 1 = '2024-02-01' OR d - DATE '2024-01-31' = 5", &[0, 2]),
    ]);
    check_refused(&[
        ("t + 1 = 2", 0, "column \"t\" has type text; arithmetic takes numbers"),
        ("1 + 2 * ts = 2", 8, "has type timestamp"),
        ("n + 1", 0, "this expression has type integer; compare it"),
        ("n + 1 = t", 8, "has type text"),
        ("n + 1 = 'one'", 8, "write a number"),
        ("n + 1 IN sizes", 0, "an expression does not fit"),
        ("+t = 'a'", 1, "has type text"),
        ("n + = 2", 4, "expected a column or a value"),
    ]);
}

#[test]
fn functions_give_values() {
    check(&[
        ("coalesce(m, n, 0) = 3 OR ifnull(n, 0) = 0", &[1, 2, 3]),
        ("coalesce(m, 0.5) // 2 = 1.5", &[1]),
        ("lower(coalesce(t, 'NONE')) LIKE '%o_e'", &[0, 3]),
        ("coalesce(NULL, list_has)", &[0]),
        ("length(t) = 2 OR length(t) = 5", &[0, 2]),
        ("length(tags) = 2 AND len(sizes) < 2", &[1]),
        ("geo_distance(n, 0, 0, 0) BETWEEN 111195.08 AND 111195.09", &[0]),
        ("geo_distance(n * 40, 0, 0, 0) IS NULL", &[2, 3]),
    ]);
    check_refused(&[
        ("abs(n, m) = 1", 0, "abs takes one value, but is given 2"),
        ("abs(t) = 1", 4, "needs a number"),
        ("length(n) = 1", 7, "text or a list"),
        ("coalesce(n, t) = 1", 12, "has type text"),
        ("lower(coalesce(upper(t), 'a')) = 'a'", 6, "neither inside it"),
        ("geo_distance(n, m, 151.2, -33.9) < 5", 19, "latitude before its longitude"),
    ]);
}

#[test]
fn expressions_nest_to_the_limit_and_chains_are_not_nesting() {
    for (open, close) in [("abs(", ")"), ("- ", ""), ("(0 + 1 * ", ")"), ("coalesce(NULL, ", ")")] {
        let nested = |depth| format!("1 = {}n{}", open.repeat(depth), close.repeat(depth));
        check(&[(&nested(256), &[0])]);
        check_refused(&[(
            &nested(257),
            4 + 256 * open.len() + open.find('(').unwrap_or(0),
            "256 levels",
        )]);
    }
    check(&[(&format!("n{} = 100001", " + n * 1".repeat(100_000)), &[0])]);
}

#[test]
fn what_is_missing_is_refused_by_name() {
    check_refused(&[
        ("sqrt(n) = 1", 0, "function \"sqrt\" is not supported"),
        ("ts < now()", 5, "function \"now\""),
        ("d < current_date", 4, "function current_date"),
        ("n ^ 2 = 4", 2, "arithmetic with ^"),
        ("n ** 2 = 4", 2, "arithmetic with **"),
        ("t->'a' = 'b'", 1, "operator ->"),
        ("n << 1 = 2", 3, "arithmetic with <<"),
        ("n = 1 && m = 1", 6, "operator && is not supported; write AND"),
        ("tags && ['a']", 5, "list_has_any"),
        ("n::text = '1'", 1, "a cast"),
        ("CAST(n AS text) = '1'", 0, "CAST is not supported"),
        ("n IN (SELECT 1)", 13, "SELECT is not supported"),
        ("t NOT SIMILAR TO 'a'", 6, "SIMILAR is not supported"),
    ]);
}

#[test]
fn text_ordered_by_a_number_is_not_told_to_quote_it() {
    check_refused(&[
        ("metadata.source > 20", 18, "--type \"metadata.source\"=float"),
        ("20 <= t", 0, "=float"),
        ("t BETWEEN 1 AND 2", 10, "=float"),
        ("t < DATE '2024-01-31'", 4, "=date"),
        ("t = 20", 4, "single quotes"),
    ]);
}
