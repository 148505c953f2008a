//! After one search, no other allocates.

mod common;

use std::time::Duration;

use airship::{
    All, And, Bitmap, Column, Costly, Exclude, GroupBy, InOrder, Index, Options, Writer,
};
use common::allocator::allocations;
use common::*;

#[test]
fn searches_allocate_nothing_after_the_first() {
    const ROWS: usize = 20_000;
    // Without codes, with 8-bit codes and with 4-bit codes.
    for (dim, changed) in [(8, false), (40, false), (100, false), (40, true)] {
        let values = Random::new(1).embeddings(ROWS, dim);
        let x = Column::floats("x", values.chunks(dim).map(|row| f64::from(row[0])));
        let mut index = Index::builder(&values, dim)
            .column(x)
            .column(Column::integers("n", 0..ROWS as i64))
            .build()
            .unwrap();
        if changed {
            let mut writer = Writer::in_memory(index);
            for count in [2000, 800, 30] {
                writer.add(&values[..count * dim], dim, []).unwrap();
                writer.delete(|row: u32| row.is_multiple_of(50)).unwrap();
                writer.commit().unwrap();
            }
            assert!(
                writer.index().to_string().contains("[21560, 784, 30] rows"),
                "{}",
                writer.index()
            );
            index = writer.index().clone();
        }
        let filters = [
            "x > 4",
            "n < 400",
            "n < 3",
            "n IN (1, 50, 99) OR x < 0",
            "FALSE",
            "abs(x) + n % 3 > 9",
        ]
        .map(|sql| index.compile(sql).unwrap());
        let bitmaps = [2, 30, 300].map(|step| {
            Bitmap::from_rows(index.rows(), (0..index.rows() as u32).step_by(step)).unwrap()
        });
        let prepared = index.prepare(&bitmaps[1]).unwrap();
        let (mut searcher, cold) = (index.searcher(), allocations());
        searcher.search(&values[..dim], All, 10).unwrap();
        if changed {
            searcher.search(&values[..dim], &bitmaps[2], 10).unwrap();
        }
        let warm = allocations();
        assert!(dim > 8 || warm > cold);
        for query in values.chunks(dim).take(8) {
            for options in each_strategy(10).chain([
                Options::new(5).explain(true),
                Options::new(10).recall(0.9999),
                Options::new(10).ef(40),
            ]) {
                filters
                    .iter()
                    .for_each(|filter| _ = searcher.search(query, filter, options).unwrap());
                bitmaps
                    .iter()
                    .for_each(|bitmap| _ = searcher.search(query, bitmap, options).unwrap());
                searcher.search(query, &prepared, options).unwrap();
                let costly = Costly(Duration::from_micros(10), &filters[0]);
                searcher.search(query, And(&bitmaps[0], costly), options).unwrap();
                searcher
                    .search(query, InOrder(|place: u32| place.is_multiple_of(9)), options)
                    .unwrap();
                searcher.search(query, |row: u32| row.is_multiple_of(200), options).unwrap();
                searcher
                    .search(query, |row: u32| values[row as usize % ROWS * dim] > 4.0, options)
                    .unwrap();
            }
        }
        assert_eq!(allocations(), warm, "{dim} dimensions");
    }
}

#[test]
fn searches_for_groups_allocate_nothing_after_the_first() {
    let (values, dim) = (Random::new(2).embeddings(9030, 40), 40);
    let columns = |rows: std::ops::Range<i64>| {
        let docs = rows.clone().map(|row| (row % 11 > 0).then_some(row / 5));
        [Column::integers("n", rows), Column::integers("doc", docs)]
    };
    let built = Index::builder(&values[..9000 * dim], dim).columns(columns(0..9000)).id_column("n");
    let mut writer = Writer::in_memory(built.build().unwrap());
    writer.add(&values[9000 * dim..], dim, columns(9000..9030)).unwrap();
    writer.update([Column::integers("n", [4]), Column::integers("doc", [1801])]).unwrap();
    writer.commit().unwrap();
    let (mut searcher, few) = (writer.index().searcher(), writer.index().compile("n < 9").unwrap());
    searcher.search(&values[..dim], GroupBy("doc", &few), 10).unwrap();
    let warm = allocations();
    for query in values.chunks(dim).rev().take(20) {
        for options in each_strategy(10).chain([Options::new(10).recall(0.9999)]) {
            assert_eq!(searcher.search(query, GroupBy("doc", All), options).unwrap().len(), 10);
        }
    }
    assert_eq!(allocations(), warm);
}

#[test]
fn a_large_k_with_exclusions_allocates_nothing_after_the_first() {
    let values = Random::new(3).embeddings(5000, 40);
    let (index, seen) = (Index::builder(&values, 40).build().unwrap(), Vec::from_iter(0..400));
    let mut searcher = index.searcher();
    searcher.search(&values[..40], Exclude(&seen[..1], All), 300).unwrap();
    let warm = allocations();
    for (at, query) in values.chunks(40).take(20).enumerate() {
        let options = Options::new(300 - 10 * at).estimate(at % 2 == 0);
        assert_eq!(
            searcher.search(query, Exclude(&seen[..20 * at], All), options).unwrap().len(),
            options.k()
        );
    }
    assert_eq!(allocations(), warm);
}
