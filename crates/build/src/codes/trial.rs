//! The acceptance test for a code: whether its estimates preserve the order of near neighbours.
//!
//! Sampled rows serve as queries, with ground truth from a brute-force scan. The same trial runs on
//! each code size in turn, to find the first layout.

use airship_distance::internal::{CodeQuery, Codec};
use airship_distance::{Metric, Query};
use airship_search::internal::Shortlist;
use rayon::prelude::*;

use crate::geometry::Points;
use crate::random::{Random, numbers};

const QUERIES: usize = 128;
/// This many queries share one scan of the rows, in blocks of `BLOCK_BYTES` that stay in cache.
const QUERY_BATCH: usize = 32;
const BLOCK_BYTES: usize = 128 << 10;
/// The number of true neighbours of each query that a code must rank.
const DEPTH: usize = 100;
/// A code passes if `PASS_MARK` of the true top `WANTED` are in its own top `ALLOWED`.
const WANTED: usize = 10;
const ALLOWED: usize = 25;
const PASS_MARK: f64 = 0.95;
/// One query in this many may be *blind*, finding at most half of its neighbours, and is left out
/// of the mark. Searches detect such queries and refine their estimates, so a small tenant need
/// not cost all the others their codes.
const BLIND_ONE_IN: usize = 4;

/// Sampled queries, each with its true neighbours, nearest first.
pub(super) struct Trial<'a> {
    points: Points<'a>,
    queries: Vec<(Vec<f32>, Vec<u32>)>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(points: Points<'a>, metric: Metric, random: &mut Random) -> Self {
        let chosen = random.choose(numbers(points.vectors.rows()), QUERIES);
        points.vectors.fetch(&chosen);
        let queries =
            chosen.par_chunks(QUERY_BATCH).flat_map_iter(|rows| nearest(points, metric, rows));
        Self { points, queries: queries.collect() }
    }

    pub(super) fn passes(&self, codec: &Codec<'_>) -> bool {
        let mut query = CodeQuery::new(self.points.simd);
        self.passes_by(|values, near, estimates| {
            query.set(codec, values);
            query.score(&super::encode(codec, self.points, near), &numbers(near.len()), estimates);
        })
    }

    /// Whether a perfect code would pass. Even that cannot rank duplicate rows, so where they are
    /// common this saves training every code size in vain.
    pub(super) fn can_be_passed(&self) -> bool {
        let row = |row: u32| self.points.vectors.padded_row(row as usize);
        self.passes_by(|_, near, estimates| {
            for rank in 1..near.len() {
                let is_copy = row(near[rank]) == row(near[rank - 1]);
                estimates[rank] = estimates[rank - 1] + f32::from(!is_copy);
            }
        })
    }

    /// `estimate` is given a query and its nearest rows, and writes an estimated distance for each.
    fn passes_by(&self, mut estimate: impl FnMut(&[f32], &[u32], &mut [f32])) -> bool {
        let (mut found, mut wanted, mut blind) = (0, 0, 0);
        for (values, near) in &self.queries {
            self.points.vectors.fetch(near);
            let (mut ranks, mut estimates) = (numbers(near.len()), vec![0.0; near.len()]);
            estimate(values, near, &mut estimates);
            // Ties go to the farther row, so that a code that tells nothing apart fails.
            ranks.reverse();
            ranks.sort_by(|&a, &b| estimates[a as usize].total_cmp(&estimates[b as usize]));
            let right =
                ranks.iter().take(ALLOWED).filter(|&&rank| (rank as usize) < WANTED).count();
            match WANTED.min(near.len()) {
                due if 2 * right <= due => blind += 1,
                due => (found, wanted) = (found + right, wanted + due),
            }
        }
        blind * BLIND_ONE_IN <= self.queries.len() && found as f64 >= PASS_MARK * wanted as f64
    }
}

/// The vector of each of `rows`, with its exact nearest neighbours other than itself.
fn nearest(points: Points<'_>, metric: Metric, rows: &[u32]) -> Vec<(Vec<f32>, Vec<u32>)> {
    let (vectors, mut values) = (points.vectors, vec![0.0; points.vectors.dim()]);
    let searches = rows.iter().filter_map(|&row| {
        let (mut query, mut shortlist) = (Query::new(points.simd), Shortlist::default());
        vectors.read(row as usize, &mut values);
        query.set(&values, vectors, metric).ok()?;
        shortlist.reset(DEPTH + 1);
        Some((row, query, shortlist))
    });
    let mut searches: Vec<_> = searches.collect();
    let mut distances = vec![0.0; BLOCK_BYTES.div_ceil(vectors.stride())];
    for block in numbers(vectors.rows()).chunks(distances.len()) {
        for (_, query, shortlist) in &mut searches {
            // The kernel reads ahead of a sequential scan, unless each block is fetched explicitly.
            query.score(vectors.on_disk(false), block, &mut distances);
            shortlist.offer(points.simd, block, &distances[..block.len()]);
        }
    }
    let answers = searches.into_iter().map(|(row, query, shortlist)| {
        let others = shortlist.items().iter().map(|near| near.row()).filter(|&near| near != row);
        (query.values().to_vec(), others.collect())
    });
    answers.collect()
}
