//! Each strategy under several kinds of filter, at one effort. Their recalls differ, so these
//! times show changes in one strategy; the `planner` program compares them at equal recall.

use std::cell::LazyCell;

use airship::{Column, Index, Options, Strategy};
use airship_benches::Random;
use criterion::{Criterion, SamplingMode};

use crate::size;

const DIM: usize = 64;
const CLUSTERS: usize = 10;
const QUERIES: usize = 200;
const K: usize = 10;

/// A kind of filter, and its text for a query in a given cluster.
type Kind = (&'static str, fn(usize) -> String);

const KINDS: [Kind; 5] = [
    ("none", |_| "TRUE".into()),
    ("own-cluster", |cluster| format!("cluster = {cluster}")),
    ("other-cluster", |cluster| format!("cluster = {}", (cluster + 1) % CLUSTERS)),
    ("random-10-percent", |cluster| format!("lot BETWEEN {cluster} AND {}", cluster + 9)),
    ("random-1-percent", |cluster| format!("lot = {cluster}")),
];

/// Points in overlapping clusters, which take turns. Like real data, they vary in fewer directions
/// than they have dimensions.
fn points(count: usize, seed: u64) -> Vec<u8> {
    const DIRECTIONS: usize = 16;
    let centres = Random::new(0).many_below(128, CLUSTERS * DIRECTIONS);
    let (mut random, mut values) = (Random::new(seed), Vec::new());
    for centre in centres.chunks(DIRECTIONS).cycle().take(count) {
        let place: Vec<u32> = centre.iter().map(|x| x + random.below(112)).collect();
        values.extend(place.iter().cycle().take(DIM).map(|x| (x + random.below(16)) as u8));
    }
    values
}

fn build(rows: usize) -> Index {
    let cluster = Column::integers("cluster", (0..rows).map(|row| (row % CLUSTERS) as i64));
    let lot =
        Column::integers("lot", Random::new(3).many_below(100, rows).into_iter().map(i64::from));
    Index::builder(&points(rows, 1), DIM).columns([cluster, lot]).build().unwrap()
}

pub(crate) fn strategies(criterion: &mut Criterion) {
    let (index, queries) = (LazyCell::new(|| build(size(100_000, 3_000))), points(QUERIES, 2));
    let mut group = criterion.benchmark_group("search");
    // Some strategies take milliseconds, too long for samples of growing length.
    group.sampling_mode(SamplingMode::Flat);
    for (kind, text) in KINDS {
        let filters: Vec<String> = (0..QUERIES).map(|query| text(query % CLUSTERS)).collect();
        for &strategy in Strategy::ALL {
            let options = Options::new(K).ef(32).strategy(strategy);
            let mut asked = queries.chunks(DIM).zip(&filters).cycle();
            group.bench_function(format!("{kind}/{strategy}"), |bencher| {
                let mut searcher = index.searcher();
                bencher.iter(|| {
                    let (query, filter) = asked.next().unwrap();
                    assert_eq!(searcher.search(query, filter, options).unwrap().len(), K);
                });
            });
        }
    }
}
