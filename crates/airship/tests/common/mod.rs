//! Seeded data, and a brute-force oracle that shares no code with the index.
#![allow(dead_code)]

pub(crate) mod allocator;

use airship::{Cause, Hit, Index, Metric, Options, Strategy};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0.next_u64() as usize % bound
    }

    pub(crate) fn normal(&mut self) -> f32 {
        (0..3).map(|_| self.below(200_001) as f32 / 1e5 - 1.0).sum()
    }

    /// Rows that vary mostly along 12 directions, as real embeddings do.
    pub(crate) fn embeddings(&mut self, rows: usize, dim: usize) -> Vec<f32> {
        let directions: Vec<[f32; 12]> =
            (0..dim).map(|_| [(); 12].map(|()| self.normal())).collect();
        let mut values = Vec::new();
        for _ in 0..rows {
            let hidden = [(); 12].map(|()| self.normal());
            for direction in &directions {
                let along: f32 = direction.iter().zip(hidden).map(|(a, b)| a * b).sum();
                values.push(along + 0.1 * self.normal());
            }
        }
        values
    }
}

/// The points (i, 0).
pub(crate) fn line(rows: usize) -> Vec<f32> {
    (0..rows).flat_map(|row| [row as f32, 0.0]).collect()
}

pub(crate) const ORIGIN: &[f32] = &[0.0, 0.0];

pub(crate) fn rows(hits: &[Hit]) -> Vec<u32> {
    hits.iter().map(|hit| hit.row).collect()
}

pub(crate) fn each_strategy(k: usize) -> impl Iterator<Item = Options> {
    Strategy::ALL.iter().map(move |&strategy| Options::new(k).strategy(strategy))
}

/// The sum of a `term` of each pair of values, in four running sums so that it is not slow.
fn sum(a: &[f32], b: &[f32], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<4>(), b.as_chunks::<4>(), [0.0; 4]);
    for (a, b) in a.iter().zip(b) {
        // Written out, since the tests' profile leaves an array's `map` as a call.
        let next = |at: usize| sums[at] + term(a[at].into(), b[at].into());
        sums = [next(0), next(1), next(2), next(3)];
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a.into(), b.into()));
    sums.into_iter().chain(rest).sum()
}

pub(crate) fn distance(metric: Metric, a: &[f32], b: &[f32]) -> f64 {
    let dot = |a, b| sum(a, b, |a, b| a * b);
    match metric {
        Metric::L2 => sum(a, b, |a, b| (a - b) * (a - b)),
        Metric::InnerProduct => 0.0 - dot(a, b),
        _ => 1.0 - dot(a, b) / (dot(a, a) * dot(b, b)).sqrt(),
    }
}

/// The k nearest matching rows with their distances, ties to the lower row.
pub(crate) fn brute_force(
    values: &[f32],
    metric: Metric,
    query: &[f32],
    filter: impl Fn(u32) -> bool,
    k: usize,
) -> Vec<(u32, f64)> {
    let matching = (0..).zip(values.chunks(query.len())).filter(|&(row, _)| filter(row));
    let mut all: Vec<_> =
        matching.map(|(row, vector)| (row, distance(metric, query, vector))).collect();
    let nearer = |a: &(u32, f64), b: &(u32, f64)| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0));
    if k < all.len() {
        all.select_nth_unstable_by(k, nearer);
        all.truncate(k);
    }
    all.sort_unstable_by(nearer);
    all
}

/// The recall of the top 10, and the share of queries that were left to the scan.
pub(crate) fn recall_and_scans(
    index: &Index,
    values: &[f32],
    queries: &[f32],
    filter: impl Fn(u32) -> bool,
    options: Options,
) -> (f64, f64) {
    let (mut searcher, mut right, mut scans) = (index.searcher(), 0, 0);
    for query in queries.chunks(index.dim()) {
        let found = rows(searcher.search(query, &filter, options).unwrap());
        let truth = brute_force(values, index.metric(), query, &filter, 10);
        right += truth.iter().filter(|(row, _)| found.contains(row)).count();
        let report = searcher.report();
        let swept = report.escalations().iter().any(|step| step.cause == Cause::ScanIsCheaper);
        scans += usize::from(swept || report.plan().contains(&Strategy::Scan));
    }
    let count = (queries.len() / index.dim()) as f64;
    (right as f64 / (10.0 * count), scans as f64 / count)
}

/// The lower of the recalls with no setting and at a modest effort. The first may come from a scan,
/// which is right on any data, but the graph, cells and codes must have earned the second.
#[track_caller]
pub(crate) fn recall(
    index: &Index,
    values: &[f32],
    queries: &[f32],
    filter: impl Fn(u32) -> bool,
) -> f64 {
    let (earned, scans) =
        recall_and_scans(index, values, queries, &filter, Options::new(10).ef(80));
    assert_eq!(scans, 0.0, "some queries were left to the scan");
    earned.min(recall_and_scans(index, values, queries, &filter, Options::new(10)).0)
}
