//! Reading adjacency lists at random, with and without prefetch. Throughput counts lists.

use std::cell::LazyCell;

use airship_benches::Random;
use airship_graph::{Graph, GraphView};
use criterion::{Criterion, Throughput};

use crate::size;

const DEGREE: usize = 32;
/// The lists that one traversal reads: about as many as a search.
const HOPS: usize = 256;
/// How many nodes ahead in the queue to prefetch.
const AHEAD: usize = 4;

/// A breadth-first traversal, which like a search knows its next few nodes.
struct Traversal {
    queue: Vec<u32>,
    seen: Vec<u64>,
}

impl Traversal {
    /// Returns how many nodes it saw.
    fn run<const PREFETCH: bool>(&mut self, graph: GraphView<'_>, start: u32) -> usize {
        self.queue.drain(..).for_each(|node| self.seen[node as usize / 64] = 0);
        self.visit(start);
        for hop in 0..HOPS {
            let Some(&node) = self.queue.get(hop) else { break };
            if PREFETCH && let Some(&later) = self.queue.get(hop + AHEAD) {
                graph.prefetch(later);
            }
            graph.neighbours(node).iter().for_each(|&neighbour| self.visit(neighbour));
        }
        self.queue.len()
    }

    fn visit(&mut self, node: u32) {
        let (word, bit) = (&mut self.seen[node as usize / 64], 1 << (node % 64));
        if *word & bit == 0 {
            *word |= bit;
            self.queue.push(node);
        }
    }
}

fn random_graph(nodes: u32) -> Graph {
    let mut random = Random::new(1);
    let mut edges = |node| {
        // One neighbour from each stretch of the other nodes, so that none repeats.
        let stretch = (nodes - 1) / DEGREE as u32;
        let steps = random.many_below(stretch, DEGREE).into_iter().zip(0..);
        steps.map(move |(step, at)| ((node + 1 + at * stretch + step) % nodes, step as f32))
    };
    Graph::from_edges((0..nodes).map(&mut edges)).unwrap()
}

pub(crate) fn traversal(criterion: &mut Criterion) {
    let nodes = size(2_000_000, 2_000);
    let graph = LazyCell::new(|| random_graph(nodes as u32));
    let mut traversal = Traversal { queue: Vec::new(), seen: vec![0; nodes.div_ceil(64)] };
    let (mut group, mut random) = (criterion.benchmark_group("graph"), Random::new(2));
    group.throughput(Throughput::Elements(HOPS as u64));
    let plain: fn(&mut Traversal, GraphView<'_>, u32) -> usize = Traversal::run::<false>;
    for (name, run) in [("no-prefetch", plain), ("prefetch", Traversal::run::<true>)] {
        group.bench_function(name, |bencher| {
            let graph = graph.view();
            assert!(run(&mut traversal, graph, 0) > HOPS, "the traversal ended early");
            bencher.iter(|| run(&mut traversal, graph, random.below(nodes as u32)));
        });
    }
}
