//! Filters with a stated cost, and conjunctions: the calls that they get, and the recall that they keep.

use std::cell::RefCell;
use std::collections::HashSet;
use std::sync::LazyLock;
use std::time::Duration;

use crate::common::*;
use airship::{
    And, Bitmap, Column, Costly, Exclude, GroupBy, Index, Metric, Options, Predicate, Strategy,
    Writer,
};
use airship_search::internal::RecallTarget;

const ROWS: usize = 30_000;
const DIM: usize = 24;
const COST: Duration = Duration::from_micros(10);

/// The rows, and the queries: of further rows, those whose first value is least.
static VALUES: LazyLock<(Vec<f32>, Vec<f32>)> = LazyLock::new(|| {
    let mut values = Random::new(5).embeddings(ROWS + 600, DIM);
    let more = values.split_off(ROWS * DIM);
    let mut queries = Vec::from_iter(more.chunks(DIM));
    queries.sort_by(|a, b| a[0].total_cmp(&b[0]));
    (values, queries[..60].concat())
});

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let columns = [
        Column::integers("n", 0..ROWS as i64),
        Column::integers("doc", (0..ROWS as i64).map(|n| n / 3)),
    ];
    Index::builder(&VALUES.0, DIM).columns(columns).id_column("n").build().unwrap()
});

fn is_far(row: u32) -> bool {
    VALUES.0[row as usize * DIM] > 5.0
}

/// The mean recall, the calls over the rows nearer than the k-th match, and the share of searches that walked.
fn measure(test: impl Fn(u32) -> bool, cost: Duration, options: Options) -> [f64; 3] {
    let ((values, queries), mut searcher) = (&*VALUES, INDEX.searcher());
    let (mut right, mut calls, mut nearer, mut walks) = (0, 0, 0, 0);
    for query in queries.chunks(DIM) {
        let asked = RefCell::new(HashSet::new());
        let once = |row: u32| {
            assert!(asked.borrow_mut().insert(row), "row {row} was asked about twice");
            test(row)
        };
        let found = rows(searcher.search(query, Costly(cost, once), options).unwrap());
        let truth = brute_force(values, Metric::L2, query, &test, options.k());
        assert!(found.len() == truth.len() && found.iter().all(|&row| test(row)));
        assert_eq!(searcher.report().filter_calls as usize, asked.borrow().len());
        right += truth.iter().filter(|(row, _)| found.contains(row)).count();
        nearer += values
            .chunks(DIM)
            .filter(|it| distance(Metric::L2, query, it) <= truth[truth.len() - 1].1)
            .count();
        calls += asked.borrow().len();
        walks += usize::from(searcher.report().plan() == [Strategy::PostFilter, Strategy::Airship]);
    }
    [right as f64 / (60 * options.k()) as f64, calls as f64 / nearer as f64, walks as f64 / 60.0]
}

#[test]
fn near_matches_take_hardly_more_calls_than_there_are_nearer_rows() {
    for (one_in, k) in [(1, 10), (10, 1), (10, 10), (10, 100), (200, 10)] {
        let [recall, calls, _] =
            measure(|row| row.is_multiple_of(one_in), COST, Options::new(k).explain(true));
        assert!(recall >= 0.95 && calls < 1.6, "one in {one_in}, top {k}: {recall} {calls}");
    }
    let [recall, calls, _] =
        measure(|row| row.is_multiple_of(10), COST, Options::new(10).recall(1.0));
    assert!(recall == 1.0 && calls < 1.3, "{recall} {calls}");
}

#[test]
fn the_airship_loop_goes_to_far_matches_and_strays_are_not_lost() {
    let [recall, calls, walks] = measure(is_far, COST, Options::new(10));
    assert!(recall >= 0.95 && calls < 0.8 && walks > 0.7, "{recall} {calls} {walks}");
    for one_in in [500, 2000, 8000] {
        for stated in [0.95, 0.99] {
            let test = |row: u32| is_far(row) || row % one_in == 1;
            let [recall, ..] = measure(test, COST, Options::new(10).recall(stated));
            assert!(
                recall >= RecallTarget::floor(stated),
                "one stray in {one_in}: {recall} for {stated}"
            );
        }
    }
}

#[test]
fn a_slight_cost_gives_way_to_the_ordinary_search_and_no_row_is_asked_about_again() {
    let slight = Duration::from_nanos(20);
    let [recall, calls, walks] = measure(is_far, slight, Options::new(10));
    assert!(recall >= 0.95 && calls > 1.0 && walks == 0.0, "{recall} {calls} {walks}");
    assert_eq!(measure(|row| row < 10, slight, Options::new(10))[0], 1.0);
}

#[test]
fn each_part_of_a_conjunction_sees_only_what_passed_the_cheaper_ones() {
    let (values, query) = (&VALUES.0, &VALUES.1[..DIM]);
    let bitmap = Bitmap::from_predicate(ROWS, &|row: u32| !row.is_multiple_of(3));
    let cheap = |row: u32| row < 20_000 && row % 2 == 1 && bitmap.matches(row);
    let plain = |row: u32| {
        assert!(cheap(row));
        !row.is_multiple_of(5)
    };
    let dear = |row: u32| {
        assert!(cheap(row) && !row.is_multiple_of(5));
        !row.is_multiple_of(7)
    };
    let truth =
        brute_force(values, Metric::L2, query, |row| cheap(row) && plain(row) && dear(row), 10);
    let filter = And(And(Costly(COST, dear), &bitmap), And(plain, "n < 20000 AND n % 2 = 1"));
    for options in each_strategy(10) {
        let hits = INDEX.search(query, filter, options.ef(400)).unwrap();
        assert_eq!(rows(&hits), Vec::from_iter(truth.iter().map(|it| it.0)), "{options:?}");
    }
    assert_eq!(
        INDEX.count(filter).unwrap(),
        (0..20_000).filter(|&row| cheap(row) && plain(row) && dear(row)).count()
    );
    // Either cheap part may be the one that lists the matches.
    let few = Bitmap::from_rows(ROWS, [3, 4, 20_001]).unwrap();
    for (sql, bitmap, due) in [("n < 20000", &few, [3, 4]), ("n IN (1, 2, 3)", &bitmap, [1, 2])] {
        let mut found = rows(&INDEX.search(query, And(sql, bitmap), 10).unwrap());
        found.sort_unstable();
        assert_eq!(found, due);
    }
}

#[test]
fn costs_and_expressions_go_with_changes_groups_radii_pages_and_batches() {
    let ((values, queries), mut writer) = (&*VALUES, Writer::in_memory(INDEX.clone()));
    let added = ROWS as i64..ROWS as i64 + 60;
    writer
        .add(queries, DIM, [Column::integers("n", added.clone()), Column::integers("doc", added)])
        .unwrap();
    assert_eq!(writer.delete(And("n % 50 = 0", |row: u32| row > 0)).unwrap(), 601);
    writer
        .update([Column::integers("n", 1..40), Column::integers("doc", (1..40).map(|_| 4))])
        .unwrap();
    writer.commit().unwrap();
    let (index, all, seen) = (writer.index(), [&values[..], queries].concat(), [30_001, 30_005]);
    let doc = |row: u32| {
        if (1..40).contains(&row) {
            4
        } else if row < 30_000 {
            row / 3
        } else {
            row
        }
    };
    let is_live = |row: u32| (row == 0 || !row.is_multiple_of(50)) && !seen.contains(&row);
    let test = |row: u32| {
        assert!(is_live(row), "row {row} is deleted or excluded");
        (doc(row) + row) % 4 == 2
    };
    let (closure, sql) = (Exclude(seen, Costly(COST, test)), Exclude(seen, "(doc + n) % 4 = 2"));
    let (options, queries) = (Options::new(10).recall(0.9999), &queries[..8 * DIM]);
    let batches = [
        index.search_batch(queries, |_| closure, options),
        index.search_batch(queries, |_| sql, options),
    ];
    for (at, query) in queries.chunks(DIM).enumerate() {
        let truth = brute_force(&all, Metric::L2, query, |row| is_live(row) && test(row), 40);
        let (due, radius) =
            (Vec::from_iter(truth.iter().map(|it| it.0)), truth[24].1.midpoint(truth[25].1));
        let mut groups = due.clone();
        groups.retain(|&row| due.iter().find(|&&other| doc(other) == doc(row)) == Some(&row));
        macro_rules! check {
            ($filter:expr, $batch:expr) => {
                assert_eq!(rows(&batches[$batch].as_ref().unwrap()[at]), due[..10]);
                assert_eq!(
                    rows(&index.search(query, GroupBy("doc", $filter), options).unwrap()),
                    groups[..10]
                );
                assert_eq!(
                    rows(&index.search(query, $filter, options.with_k(99).radius(radius)).unwrap()),
                    due[..25]
                );
                let pages = index
                    .pages(query, $filter, options)
                    .take(4)
                    .flat_map(|page| rows(&page.unwrap()));
                assert_eq!(Vec::from_iter(pages), due);
            };
        }
        check!(closure, 0);
        check!(sql, 1);
    }
    assert_eq!(index.matching(closure).unwrap(), index.matching(sql).unwrap());
}
