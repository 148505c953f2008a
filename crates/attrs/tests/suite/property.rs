//! Random filters against a naive row-by-row evaluator, and against damaged blobs.

use std::cmp::Ordering;

use crate::common::Blob;
use airship_attrs::{Column, Table, Value};
use airship_distance::Simd;
use airship_filter::{Predicate, Run};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        (self.0.next_u64() % limit as u64) as usize
    }

    /// Numbers below `limit`, a tenth of them null.
    fn numbers(&mut self, count: usize, limit: usize) -> impl Iterator<Item = Option<i64>> + use<> {
        let number = |_| (self.below(10) > 0).then(|| self.below(limit) as i64);
        (0..count).map(number).collect::<Vec<_>>().into_iter()
    }

    fn lists(&mut self, count: usize, limit: usize) -> Vec<Option<Vec<Option<i64>>>> {
        let lengths = self.numbers(count, 4);
        lengths.map(|length| Some(self.numbers(length? as usize, limit).collect())).collect()
    }
}

fn word(number: i64) -> String {
    let letter = |digit| ["a", "b", "é", "'"][usize::from(digit - b'0') % 4];
    format!("{number:o}").bytes().map(letter).collect()
}

const NUMBERS: usize = 7;
const TEXT: usize = 7;
const BOOLEAN: usize = 8;
const SCALARS: usize = 11;

/// Every type and, given enough rows, every width of code; stored in reverse.
fn sample(random: &mut Random, rows: usize) -> (Vec<Column>, Blob) {
    let words = |list: Vec<Option<i64>>| list.into_iter().map(|n| n.map(word));
    let columns = vec![
        Column::integers("clustered", (0..rows).map(|row| (row * 40 / rows) as i64)),
        Column::integers("full_byte", (0..rows).map(|row| row as i64 * 7 % 256)),
        Column::integers("byte", random.numbers(rows, 200).map(|n| n.map(|n| n * 3 - 100))),
        Column::integers("thousand", random.numbers(rows, 1000)),
        Column::integers("many", random.numbers(rows, 9000)),
        Column::integers("serial", (0..rows).map(|row| row as i64 - 5)),
        Column::floats("real", random.numbers(rows, 1 << 24).map(|n| Some(n? as f64 / 8. - 99.))),
        Column::texts("word", random.numbers(rows, 4000).map(|n| n.map(word))),
        Column::booleans("flag", random.numbers(rows, 2).map(|n| n.map(|n| n == 1))),
        Column::dates("date", random.numbers(rows, 900).map(|n| n.map(|n| n as i32 - 400))),
        Column::timestamps("time", random.numbers(rows, 1 << 40).map(|n| Some(n? - 999_999))),
        Column::text_lists("tags", random.lists(rows, 9).into_iter().map(|list| list.map(words))),
        Column::integer_lists("sizes", random.lists(rows, 300)),
    ];
    let blob = Blob::new(&columns, &Vec::from_iter((0..rows as u32).rev()));
    (columns, blob)
}

fn order(a: Value<'_>, b: Value<'_>) -> Option<Ordering> {
    let number = |value| match value {
        Value::Integer(n) | Value::Timestamp(n) => Some(n as f64),
        Value::Float(n) => Some(n),
        Value::Date(n) => Some(n.into()),
        Value::Boolean(n) => Some(u8::from(n).into()),
        _ => None,
    };
    match (a, b) {
        (Value::Text(a), Value::Text(b)) => Some(a.cmp(b)),
        _ => number(a)?.partial_cmp(&number(b)?),
    }
}

fn like(text: &[char], pattern: &[char]) -> bool {
    match pattern {
        [] => text.is_empty(),
        ['%', rest @ ..] => (0..=text.len()).any(|skip| like(&text[skip..], rest)),
        [c, rest @ ..] => {
            text.first().is_some_and(|t| c == t || *c == '_') && like(&text[1..], rest)
        }
    }
}

fn literal(value: Value<'_>) -> String {
    match value {
        Value::Text(text) => format!("'{}'", text.replace('\'', "''")),
        Value::Date(_) | Value::Timestamp(_) => format!("'{value}'"),
        _ => value.to_string(),
    }
}

fn or(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(true) || b == Some(true) { Some(true) } else { a.and(b) }
}

fn not(a: Option<bool>) -> Option<bool> {
    a.map(|a| !a)
}

/// A filter's text, and its three-valued answer for each input row.
type Case = (String, Vec<Option<bool>>);

fn condition(random: &mut Random, columns: &[Column]) -> Case {
    let rows = columns[0].len();
    let form = random.below(12);
    let column = &columns[match form {
        0 => random.below(columns.len()),
        1 => BOOLEAN,
        2 => TEXT,
        3 => SCALARS + random.below(2),
        4 => random.below(NUMBERS),
        _ => random.below(SCALARS),
    }];
    let name = column.name();
    let each = |test: &dyn Fn(Value<'_>) -> Option<bool>| {
        (0..rows).map(|row| test(column.get(row))).collect()
    };
    let pick = |random: &mut Random| match column.get(random.below(rows)) {
        Value::Integer(n) if random.below(9) == 0 => Value::Float(n as f64 - 0.5),
        Value::Integer(n) => Value::Integer(n + random.below(5) as i64 / 4),
        value => value,
    };
    let operators = ["=", "<>", "<", "<=", ">", ">="];
    let tests = [
        Ordering::is_eq,
        Ordering::is_ne,
        Ordering::is_lt,
        Ordering::is_le,
        Ordering::is_gt,
        Ordering::is_ge,
    ];
    let which = random.below(6);
    let (operator, test) = (operators[which], tests[which]);
    let (a, b) = (pick(random), pick(random));
    match form {
        0 => (format!("{name} IS NULL"), each(&|v| Some(v == Value::Null))),
        1 => (name.to_owned(), each(&|v| order(v, Value::Boolean(true)).map(Ordering::is_eq))),
        2 => {
            let symbols = ['a', 'b', 'é', '%', '%', '_'];
            let pattern: Vec<char> =
                (0..random.below(5)).map(|_| symbols[random.below(6)]).collect();
            let answers = each(&|v| match v {
                Value::Text(text) => Some(like(&Vec::from_iter(text.chars()), &pattern)),
                _ => None,
            });
            (format!("{name} LIKE '{}'", String::from_iter(pattern)), answers)
        }
        3 => {
            let Value::List(list) = a else { return (format!("NULL IN {name}"), each(&|_| None)) };
            let wanted = list.iter().next().unwrap_or(Value::Null);
            let answers = each(&|v| match v {
                Value::List(list) if wanted != Value::Null => {
                    Some(list.iter().any(|e| e == wanted))
                }
                _ => None,
            });
            (format!("{} IN {name}", literal(wanted)), answers)
        }
        4 => {
            let other = &columns[random.below(NUMBERS)];
            let answers = (0..rows).map(|row| order(column.get(row), other.get(row)).map(test));
            (format!("{name} {operator} {}", other.name()), answers.collect())
        }
        5 => {
            let outside = |v: Value<'_>| {
                or(order(v, a).map(Ordering::is_lt), order(v, b).map(Ordering::is_gt))
            };
            (format!("{name} NOT BETWEEN {} AND {}", literal(a), literal(b)), each(&outside))
        }
        6..=8 => {
            let mut items: Vec<_> = (0..1 << random.below(6)).map(|_| pick(random)).collect();
            items.retain(|&item| item != Value::Null || which == 0);
            let text = Vec::from_iter(items.iter().copied().map(literal)).join(", ");
            let answers = each(&|v| {
                items.iter().map(|&item| order(v, item).map(Ordering::is_eq)).fold(Some(false), or)
            });
            (format!("{name} IN ({text})"), answers)
        }
        9 => (format!("{} {operator} {name}", literal(a)), each(&|v| order(a, v).map(test))),
        _ => (format!("{name} {operator} {}", literal(a)), each(&|v| order(v, a).map(test))),
    }
}

fn filter(random: &mut Random, columns: &[Column], depth: usize) -> Case {
    if depth == 0 || random.below(4) == 0 {
        return condition(random, columns);
    }
    let (text, answers) = filter(random, columns, depth - 1);
    let (answers, form, truth) = (answers.into_iter(), random.below(9), random.below(2) == 0);
    match form {
        0 | 1 => (format!("NOT ({text})"), answers.map(not).collect()),
        2 => (format!("({text}) IS {truth}"), answers.map(|a| Some(a == Some(truth))).collect()),
        _ => {
            let (other, others) = filter(random, columns, depth - 1);
            let join = |(a, b)| if truth { or(a, b) } else { not(or(not(a), not(b))) };
            let keyword = if truth { "OR" } else { "AND" };
            (format!("({text}) {keyword} ({other})"), answers.zip(others).map(join).collect())
        }
    }
}

fn mask(rows: impl Iterator<Item = u32>, expected: &[bool]) -> u64 {
    rows.enumerate().map(|(bit, row)| u64::from(expected[row as usize]) << bit).sum()
}

/// Returns whether the filter could mark blocks.
pub(crate) fn check(
    random: &mut Random,
    filter: &impl Predicate,
    expected: &[bool],
    text: &str,
) -> bool {
    let rows = expected.len();
    let mut runs: Vec<Run> = Run::cover(0..rows as u32).collect();
    for _ in 0..150 {
        let first = random.below(rows);
        runs.push(Run::new(first as u32, random.below(65).min(rows - first) as u32));
    }
    let mut masks = vec![u64::MAX; runs.len()];
    filter.matches_runs(&runs, &mut masks);
    for (run, found) in runs.iter().zip(masks) {
        assert_eq!(found, mask(run.rows(), expected), "{run:?} of {text}");
    }

    for count in [0, 1, 17, 64, 70] {
        let some: Vec<u32> = (0..count).map(|_| random.below(rows) as u32).collect();
        let wanted = mask(some.iter().copied().take(64), expected);
        assert_eq!(filter.matches_each(&some), wanted, "{text}");
        assert!(some.iter().all(|&row| filter.matches(row) == expected[row as usize]), "{text}");
    }

    let matching: Vec<u32> = (0..rows as u32).filter(|&row| expected[row as usize]).collect();
    assert!(!filter.matches_all() || matching.len() == rows, "{text}");
    if let Some(bound) = filter.list_bound() {
        let mut listed = Vec::with_capacity(bound + 1);
        listed.push(u32::MAX);
        filter.list(&mut listed);
        assert_eq!((listed.capacity(), listed.remove(0)), (bound + 1, u32::MAX), "{text}");
        listed.sort_unstable();
        assert!(listed == matching, "{text}");
    }

    let mut blocks = vec![0x5555; rows.div_ceil(4096)];
    let marked = filter.mark_blocks(&mut blocks);
    let is_marked = |&row: &u32| blocks[row as usize / 4096] >> (row / 64 % 64) & 1 == 1;
    assert!(!marked || matching.iter().all(is_marked), "{text}");
    marked
}

#[test]
fn every_method_agrees_with_a_naive_evaluator() {
    let (mut random, mut marked) = (Random::new(1), 0);
    for (rows, filters) in [(1, 300), (70, 1500), (5000, 600), (80_000, 150)] {
        let (columns, blob) = sample(&mut random, rows);
        for _ in 0..filters {
            let depth = random.below(4);
            let (text, answers) = filter(&mut random, &columns, depth);
            let expected: Vec<bool> = answers.iter().rev().map(|&a| a == Some(true)).collect();
            for simd in Simd::available() {
                let filter = blob.table().compile(&text, simd).unwrap();
                marked += usize::from(check(&mut random, &filter, &expected, &text));
            }
        }
    }
    assert!(marked > 200);
}

#[test]
fn a_table_of_several_chunks_of_blocks_marks_only_what_may_match() {
    let rows = 300_000;
    let serial = Column::integers("a", 0..rows);
    let columns = [serial, Column::integers("b", (0..rows).map(|row| row / 64 % 50))];
    let blob = Blob::new(&columns, &Vec::from_iter(0..rows as u32));
    let text = "a >= 250001 AND b = 3";
    let filter = blob.table().compile(text, Simd::best()).unwrap();
    let expected = Vec::from_iter((0..rows).map(|row| row > 250_000 && row / 64 % 50 == 3));
    assert!(check(&mut Random::new(4), &filter, &expected, text));
    let mut blocks = [u64::MAX; 74];
    assert!(filter.mark_blocks(&mut blocks));
    assert!(blocks.iter().map(|word| word.count_ones()).sum::<u32>() < 20);
}

#[test]
fn frequent_and_rare_tags_combine_as_sets_do() {
    let (mut random, rows) = (Random::new(5), 9000);
    // Skewed, with repeats and nulls. The first tags keep to a part of the rows.
    let mut bag = |row: usize| {
        let tags = (0..random.below(9)).map(|_| random.below(1 << 10) >> random.below(10));
        let tags: Vec<i64> = tags.map(|tag| (tag + 2 * (row / 4500)) as i64).collect();
        (!row.is_multiple_of(700)).then_some(tags)
    };
    let bags: Vec<Option<Vec<i64>>> = (0..rows).map(&mut bag).collect();
    let column = Column::integer_lists("t", bags.clone());
    let (blob, mut intersected) = (Blob::new(&[column], &Vec::from_iter(0..rows as u32)), 0);
    for round in 0..600 {
        let [a, b, c] = [(); 3].map(|()| (random.below(1 << 10) >> random.below(11)) as i64);
        let (text, test): (_, fn(bool, bool, bool) -> bool) = match round % 5 {
            0 => (format!("{a} IN t AND {b} IN t"), |a, b, _| a && b),
            1 => (format!("t @> [{a}, {b}, {c}]"), |a, b, c| a && b && c),
            2 => (format!("list_has_any(t, [{a}, {b}]) AND {c} IN t"), |a, b, c| (a || b) && c),
            3 => (format!("{a} IN t AND {b} NOT IN t AND {c} NOT IN t"), |a, b, c| a && !b && !c),
            _ => (format!("NOT ({a} IN t AND {b} IN t) OR {c} IN t"), |a, b, c| !(a && b) || c),
        };
        let passes = |bag: &Vec<i64>| test(bag.contains(&a), bag.contains(&b), bag.contains(&c));
        let expected = Vec::from_iter(bags.iter().map(|bag| bag.as_ref().is_some_and(passes)));
        let filter = blob.table().compile(&text, Simd::best()).unwrap();
        check(&mut random, &filter, &expected, &text);
        let count = expected.iter().filter(|&&passes| passes).count();
        intersected +=
            usize::from(round % 5 == 0 && count > 0 && filter.list_bound() == Some(count));
    }
    assert!(intersected > 10, "{intersected}");
}

#[test]
fn stored_values_are_the_input_values() {
    let (columns, blob) = sample(&mut Random::new(2), 80_000);
    let table = blob.table();
    for (index, (column, info)) in columns.iter().zip(table.columns()).enumerate() {
        assert_eq!((info.name, info.kind), (column.name(), column.kind()));
        assert_eq!(info.null_count, column.null_count());
        for row in 0..80_000 {
            assert_eq!(table.value(index, 79_999 - row as u32), column.get(row));
        }
    }
}

#[test]
fn damaged_bytes_never_panic_or_list_a_row_out_of_range() {
    let (mut random, rows) = (Random::new(3), 400);
    let (columns, blob) = sample(&mut random, rows);
    let runs: Vec<Run> = Run::cover(0..rows as u32 + 200).collect();
    let mut compiled = 0;
    for _ in 0..3000 {
        let mut words = blob.words.clone();
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
        // Often within the directory, where one byte does the most harm.
        let reach = [4300, bytes.len()][random.below(2)];
        for _ in 0..1 << random.below(9) {
            bytes[random.below(reach)] = [0, 1, 255, random.below(256) as u8][random.below(4)];
        }
        let Ok(table) = Table::open(bytes, rows) else { continue };
        for column in 0..table.column_count() {
            table.value(column, random.below(rows) as u32).to_string();
        }
        let (text, _) = filter(&mut random, &columns, 2);
        for filter in Simd::available().flat_map(|simd| table.compile(&text, simd)) {
            filter.matches_runs(&runs, &mut vec![0; runs.len()]);
            filter.matches_each(&[0, 399, 400, u32::MAX]);
            filter.mark_blocks(&mut [0; 3]);
            let mut listed = Vec::new();
            filter.list(&mut listed);
            assert!(listed.iter().all(|&row| (row as usize) < rows));
            compiled += 1;
        }
    }
    assert!(compiled > 1000);
}
