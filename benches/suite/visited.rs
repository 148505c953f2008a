//! The two sets of visited rows, under the inserts of a walk. Throughput counts walks.

use airship_benches::Random;
use airship_search::VisitedEpochs;
use airship_search::internal::Visited;
use criterion::{Criterion, Throughput};

use crate::size;

const DEGREE: usize = 32;
const HOPS: usize = 64;
/// Near rows are stored together, so a walk's edges fall in this many stretches of so many rows.
const STRETCHES: usize = 32;
const STRETCH: u32 = 256;

/// The edges that one walk follows.
fn walk(random: &mut Random, rows: u32) -> Vec<u32> {
    let starts = random.many_below(rows - STRETCH, STRETCHES);
    let edge = |_| starts[random.below(STRETCHES as u32) as usize] + random.below(STRETCH);
    (0..HOPS * DEGREE).map(edge).collect()
}

pub(crate) fn inserts(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("visited");
    group.throughput(Throughput::Elements(1));
    for rows in [100_000, 1_000_000, 10_000_000] {
        let mut random = Random::new(3);
        let walks: Vec<_> = (0..size(1000, 2)).map(|_| walk(&mut random, rows as u32)).collect();
        let (mut epochs, mut new, mut bits) =
            (VisitedEpochs::default(), vec![], Visited::default());
        let mut by_epochs = |walk: &[u32]| -> usize {
            epochs.reset(rows);
            let hop = |edges| {
                epochs.insert_all(edges, &mut new);
                new.len()
            };
            walk.chunks(DEGREE).map(hop).sum()
        };
        let mut by_bits = |walk: &[u32]| -> usize {
            bits.reset(rows);
            walk.chunks(DEGREE).map(|edges| bits.insert_all(edges).len()).sum()
        };
        assert_eq!(by_epochs(&walks[0]), by_bits(&walks[0]));
        let mut next = walks.iter().cycle();
        group.bench_function(format!("epochs/{rows}"), |bencher| {
            bencher.iter(|| next.next().map(|walk| by_epochs(walk)));
        });
        group.bench_function(format!("bits/{rows}"), |bencher| {
            bencher.iter(|| next.next().map(|walk| by_bits(walk)));
        });
    }
}
