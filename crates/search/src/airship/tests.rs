//! The paper's algorithms, against traces worked out by hand.
//!
//! The nodes lie on a line and the query is at 0. Those in brackets match.
//!
//! ```text
//! node   [0]  1  [2]  3  [4]   5  [6]  7  [8]
//! x      10   7   8   4   6    1   3   2   5
//! edges  2,1  3   4  7,5 1,6   -   -   8   -
//! ```

use std::cell::RefCell;

use airship_distance::{Metric, Vectors};
use airship_graph::Graph;

use crate::{Options, Report, Scratch, Space, Strategy};

thread_local! {
    pub(super) static EXPANDED: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
}

const X: [f32; 9] = [10.0, 7.0, 8.0, 4.0, 6.0, 1.0, 3.0, 2.0, 5.0];
const EDGES: [&[u32]; 9] = [&[1, 2], &[3], &[4], &[5, 7], &[1, 6], &[], &[], &[8], &[]];

/// The nodes expanded, the rows returned and the report.
fn trace(sample: &[u32], options: Options) -> (Vec<u32>, Vec<u32>, Report) {
    let vectors = Vectors::new(&X, 1).unwrap();
    let lists = EDGES
        .iter()
        .zip(X)
        .map(|(edges, x)| edges.iter().map(move |&to| (to, (X[to as usize] - x).abs())));
    let graph = Graph::from_edges(lists).unwrap();
    let space = Space::new(&vectors, &graph, Metric::L2).unwrap().with_sample(sample).unwrap();
    let mut scratch = Scratch::default();
    // As in the paper, the beam is k.
    let hits = scratch.search(&space, &[0.0f32], &|row: u32| row.is_multiple_of(2), options.ef(0));
    let rows = hits.unwrap().iter().map(|hit| hit.row).collect();
    (EXPANDED.take(), rows, *scratch.report())
}

fn with(strategy: Strategy, k: usize) -> Options {
    Options::new(k).strategy(strategy)
}

#[test]
fn vanilla_goes_nearest_first_and_stops_past_its_worst_answer() {
    let (order, rows, report) = trace(&[0], with(Strategy::Vanilla, 3));
    assert_eq!((order, rows), (vec![0, 1, 3, 5, 7, 8, 2, 4, 6], vec![6, 8, 4]));
    assert_eq!((report.hops, report.filter_calls), (9, 9));
    // With 8 in hand, 2 is too far to expand, so 6 is never found.
    let (order, rows, _) = trace(&[0], with(Strategy::Vanilla, 1));
    assert_eq!((order, rows), (vec![0, 1, 3, 5, 7, 8], vec![8]));
}

#[test]
fn start_begins_at_the_nearest_match_of_the_sample() {
    let (order, rows, _) = trace(&[0, 3, 4], with(Strategy::Start, 2));
    assert_eq!((order, rows), (vec![4, 6], vec![6, 4]));
}

#[test]
fn alter_shares_its_steps_by_the_ratio() {
    let order = |ratio| trace(&[0], with(Strategy::Alter, 3).alter_ratio(ratio)).0;
    assert_eq!(order(0.5), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(order(0.25), [0, 1, 3, 5, 2, 7, 8, 4, 6]);
}

#[test]
fn prefer_overrides_the_ratio_for_a_nearer_match() {
    let order = |strategy| trace(&[4], with(strategy, 2).alter_ratio(0.25)).0;
    assert_eq!(order(Strategy::Alter), [4, 1, 3, 5, 6, 7, 8]);
    assert_eq!(order(Strategy::Airship), [4, 6]);
}

#[test]
fn equation_1_averages_over_the_matches_of_the_sample() {
    let ratio = |sample, k| trace(sample, with(Strategy::Alter, k)).2.alter_ratio;
    // Node 0 has one match in two edges, node 2 has one in its only edge, and node 1 is left out.
    assert_eq!(ratio(&[0, 2, 1], 2), Some(0.75));
    assert_eq!(ratio(&[0, 2, 1], 1), Some(1.0));
    // The nearest edge of node 4 does not match, and 0 is no valid ratio.
    assert_eq!(ratio(&[4], 1), Some(super::LEAST_RATIO));
}

#[test]
fn the_scan_takes_over_without_a_start_or_after_a_short_walk() {
    for sample in [&[1, 3], &[6, 8]] {
        let (_, rows, report) = trace(sample, with(Strategy::Airship, 3));
        assert_eq!(rows, [6, 8, 4]);
        assert_eq!(report.plan(), [Strategy::Airship, Strategy::Scan]);
    }
}
