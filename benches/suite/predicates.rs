//! One filter as a bitmap, a closure and SQL, asked as a search asks. Throughput counts rows.

use std::hint::black_box;

use airship::{Bitmap, Column, Predicate, Run, Simd};
use airship_attrs::Table;
use airship_benches::{Random, encode_in_order};
use criterion::{Criterion, Throughput};

use crate::size;

/// The rows that one iteration tests, in batches of `BATCH`.
const ASKED: usize = 1024;
const BATCH: usize = 64;

pub(crate) fn evaluation(criterion: &mut Criterion) {
    let (rows, mut random) = (size(1 << 20, 1 << 12), Random::new(1));
    let mut narrow = |end| random.many_below(end, rows).into_iter().map(|n| n as u16).collect();
    let (tag, price): (Vec<u16>, Vec<u16>) = (narrow(1000), narrow(10_000));
    let column =
        |name, values: &[u16]| Column::integers(name, values.iter().map(|&n| i64::from(n)));
    let words = encode_in_order(&[column("tag", &tag), column("price", &price)], rows).unwrap();
    let table = Table::open(bytemuck::cast_slice(&words), rows).unwrap();

    let wanted: Vec<bool> = (0..1000).map(|tag| tag % 5 == 0).collect();
    let list: Vec<String> = (0..1000).step_by(5).map(|tag| tag.to_string()).collect();
    let in_list = |row: u32| wanted[usize::from(tag[row as usize])];
    let in_range = |row: u32| (2000..=4999).contains(&price[row as usize]);
    let both = |row: u32| tag[row as usize] >= 500 && in_range(row);
    let range = "price BETWEEN 2000 AND 4999";

    compare(criterion, &table, "equal", "tag = 7", &|row: u32| tag[row as usize] == 7);
    compare(criterion, &table, "range", range, &in_range);
    compare(criterion, &table, "in-200", &format!("tag IN ({})", list.join(", ")), &in_list);
    compare(criterion, &table, "and", &format!("tag >= 500 AND {range}"), &both);
}

/// Times compiling `text`, and each form of the filter once they are seen to agree.
fn compare(
    criterion: &mut Criterion,
    table: &Table<'_>,
    name: &str,
    text: &str,
    closure: &dyn Predicate,
) {
    let (simd, rows) = (Simd::best(), table.rows());
    criterion.bench_function(&format!("predicate/{name}/sql/compile"), |bencher| {
        bencher.iter(|| table.compile(black_box(text), simd).unwrap());
    });
    let (sql, bitmap) = (table.compile(text, simd).unwrap(), Bitmap::from_predicate(rows, closure));
    assert!(bitmap == Bitmap::from_predicate(rows, &sql), "SQL and closure differ on {name}");
    for (form, predicate) in [("bitmap", &bitmap.view() as _), ("closure", closure), ("sql", &sql)]
    {
        ask(criterion, &format!("predicate/{name}/{form}"), predicate, rows);
    }
}

fn ask(criterion: &mut Criterion, name: &str, predicate: &dyn Predicate, rows: usize) {
    // Too many places for the branch predictor to learn the answers.
    let places = Random::new(2).many_below((rows - BATCH) as u32, rows / 4);
    let runs: Vec<Run> = places.iter().map(|&first| Run::new(first, BATCH as u32)).collect();
    let (mut places, mut runs) = (places.chunks(ASKED).cycle(), runs.chunks(ASKED / BATCH).cycle());
    let predicate = black_box(predicate);

    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Elements(ASKED as u64));
    group.bench_function("single", |bencher| {
        bencher
            .iter(|| places.next().unwrap().iter().filter(|&&row| predicate.matches(row)).count());
    });
    group.bench_function("scattered", |bencher| {
        bencher.iter(|| {
            let batches = places.next().unwrap().chunks(BATCH);
            batches.fold(0, |masks, batch| masks ^ predicate.matches_each(batch))
        });
    });
    group.bench_function("runs", |bencher| {
        let mut masks = [0; ASKED / BATCH];
        bencher.iter(|| predicate.matches_runs(runs.next().unwrap(), black_box(&mut masks)));
    });
}
