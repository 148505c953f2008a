//! Searches for groups, and pages.

use std::collections::HashSet;

use crate::common::*;
use airship::{All, Column, Error, GroupBy, Index, Metric, Options, Writer};

const DIM: usize = 48;
const ROWS: usize = 12_000;

/// Documents of 20 chunks, which lie `spread` about a centre, and then 60 queries.
fn chunks(spread: f32) -> (Vec<f32>, Vec<f32>) {
    let all = Random::new(3).embeddings(ROWS + 60, DIM);
    let value =
        |at: usize| all[at / DIM / 20 * 20 * DIM + at % DIM] * (1.0 - spread) + all[at] * spread;
    ((0..ROWS * DIM).map(value).collect(), all[ROWS * DIM..].to_vec())
}

/// The first row of each group, where `None` is a group of its own.
fn firsts(rows: impl Iterator<Item = u32>, group: impl Fn(u32) -> Option<u32>) -> Vec<u32> {
    let mut seen = HashSet::new();
    rows.filter(|&row| group(row).is_none_or(|it| seen.insert(it))).collect()
}

#[test]
fn groups_have_the_stated_recall_however_their_rows_lie_and_arrived() {
    let named = |group: Option<u32>| group.map(|it| format!("d{it}"));
    for spread in [0.05, 0.3, 1.0] {
        let (values, queries) = chunks(spread);
        let before = |row: u32| (!row.is_multiple_of(97)).then_some(row / 20);
        let columns = |rows: std::ops::Range<u32>| {
            [
                Column::integers("n", rows.clone().map(i64::from)),
                Column::texts("doc", rows.map(before).map(named)),
            ]
        };
        let builder = Index::builder(&values[..11_410 * DIM], DIM).columns(columns(0..11_410));
        let mut writer = Writer::in_memory(builder.id_column("n").build().unwrap());
        // Documents lie across the base, a patch, a linked part and a loose one.
        for rows in [11_410..11_950, 11_950..ROWS as u32] {
            let added = &values[rows.start as usize * DIM..rows.end as usize * DIM];
            writer.add(added, DIM, columns(rows)).unwrap();
            writer.commit().unwrap();
        }
        let doc = |row: u32| if row % 200 == 1 { Some(row / 2000 * 149) } else { before(row) };
        let moved = (1..ROWS as u32).step_by(200);
        let docs = Column::texts("doc", moved.clone().map(doc).map(named));
        writer.update([Column::integers("n", moved.map(i64::from)), docs]).unwrap();
        writer.commit().unwrap();

        for step in [1, 7, 150] {
            let filter = move |row: u32| row.is_multiple_of(step);
            let search = |query, options| {
                rows(&writer.index().search(query, GroupBy("doc", filter), options).unwrap())
            };
            let (mut groups, mut nearest) = (0, 0);
            for query in queries.chunks(DIM) {
                let all = brute_force(&values, Metric::L2, query, filter, ROWS);
                let truth = &firsts(all.into_iter().map(|it| it.0), doc)[..10];
                assert_eq!(search(query, Options::new(10).recall(1.0)), truth);
                let found = search(query, Options::new(10));
                assert_eq!(firsts(found.iter().copied().filter(|&row| filter(row)), doc).len(), 10);
                let is_with = |a: u32, b: u32| a == b || (doc(a).is_some() && doc(a) == doc(b));
                groups +=
                    truth.iter().filter(|&&it| found.iter().any(|&row| is_with(it, row))).count();
                nearest += truth.iter().filter(|it| found.contains(it)).count();
            }
            assert!(
                groups >= 570 && nearest >= 570,
                "{groups}, {nearest} of 600: {spread}, {step}"
            );
        }
    }
}

#[test]
fn few_groups_are_all_found_in_every_way() {
    let thirds = Column::floats("third", (0..3000).map(|row| f64::from(row / 1000)));
    let lists = Column::integer_lists("list", vec![vec![1]; 3000]);
    let index = Index::builder(&line(3000), 2).columns([thirds, lists]).build().unwrap();
    let by = GroupBy("third", All);
    for options in each_strategy(10).flat_map(|it| [it, it.ef(20)]) {
        assert_eq!(rows(&index.search(ORIGIN, by, options).unwrap()), [0, 1000, 2000]);
    }
    assert_eq!(rows(&index.search(ORIGIN, by, Options::within(1e6)).unwrap()), [0, 1000]);
    let like = index.search_like_batch(&[0, 2999], |_| GroupBy("third", "third <> 1"), 10).unwrap();
    assert_eq!([rows(&like[0]), rows(&like[1])], [[1, 2000], [2998, 999]]);
    assert!(matches!(
        index.search(ORIGIN, GroupBy("list", All), 1),
        Err(Error::GroupByList { .. })
    ));
    assert!(matches!(index.search(ORIGIN, GroupBy("none", All), 1), Err(Error::Column(_))));
    assert!(matches!(index.count(by), Err(Error::Grouped)));
}

#[test]
fn pages_give_every_match_once_even_where_searches_miss() {
    let random = &mut Random::new(4);
    let values = Vec::from_iter((0..4001 * 32).map(|_| random.normal()));
    let (query, values) = values.split_at(32);
    let index = Index::builder(values, 32).build().unwrap();
    for (size, step, recall) in
        [(7, 1, 0.5), (1, 40, 0.95), (20, 2, 0.95), (5000, 1, 0.95), (10, 200, 0.5)]
    {
        let filter = move |row: u32| row.is_multiple_of(step);
        let pages = index.pages(query, filter, Options::new(size).recall(recall));
        let pages: Vec<_> = pages.collect::<Result<_, _>>().unwrap();
        assert!(pages[..pages.len() - 1].iter().all(|page| page.len() == size));
        assert!(pages.iter().all(|page| page.is_sorted_by(|a, b| a.distance <= b.distance)));
        let mut found = rows(&pages.concat());
        let truth = brute_force(values, Metric::L2, query, filter, 100);
        let early = truth.iter().filter(|it| found[..truth.len()].contains(&it.0)).count();
        assert!(early as f64 >= recall * truth.len() as f64, "{early}");
        found.sort_unstable();
        assert!(found.into_iter().eq((0..4000).step_by(step as usize)));
    }
    let mut failing = index.pages(query, "n > 1", 10);
    assert!(failing.next().unwrap().is_err() && failing.next().is_none());
    assert_eq!(index.pages(query, All, 0).count(), 0);
}

#[test]
fn pages_within_a_radius_and_of_groups_lose_and_repeat_nothing() {
    let random = &mut Random::new(5);
    let values = Vec::from_iter((0..8040 * 32).map(|_| random.normal()));
    let (queries, values) = values.split_at(40 * 32);
    let docs =
        Vec::from_iter((0..8000).map(|row| (row % 50 > 0).then(|| random.below(800) as u32)));
    let column = Column::integers("doc", docs.iter().map(|doc| doc.map(i64::from)));
    let index = Index::builder(values, 32).column(column).build().unwrap();
    let group = |row: u32| docs[row as usize].unwrap_or(800 + row);
    let mut misses = 0;
    for query in queries.chunks(32) {
        let all = brute_force(values, Metric::L2, query, |_| true, 8000);
        for (count, is_grouped) in [(15, false), (15, true), (80, false), (8000, true)] {
            let radius = all.get(count).map_or(f64::INFINITY, |it| it.1.midpoint(all[count - 1].1));
            let options = Options::new(10).recall(0.5).radius(radius);
            let key = |row: u32| if is_grouped { group(row) } else { row };
            let pages = index.pages(query, GroupBy(is_grouped.then_some("doc"), All), options);
            let mut found = Vec::from_iter(pages.flat_map(Result::unwrap).map(|hit| key(hit.row)));
            let due =
                std::collections::BTreeSet::from_iter(all[..count].iter().map(|it| key(it.0)));
            found.sort_unstable();
            assert_eq!(found, Vec::from_iter(due), "{count} {is_grouped}");
            let within = Options::within(radius).recall(0.5);
            misses += count - index.search(query, All, within).unwrap().len();
        }
    }
    assert!(misses > 0, "the searches must miss rows for this test to show anything");
}
