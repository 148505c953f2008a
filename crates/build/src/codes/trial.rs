//! Measures whether a code keeps the order of near rows.

use airship_distance::internal::{CodeQuery, Codec};
use airship_distance::{Metric, Query, Simd, VectorsView};
use rayon::prelude::*;

use crate::random::{Random, numbers};

const QUERIES: usize = 128;
/// The neighbours of each query that a code must rank.
const DEPTH: usize = 100;
/// A code passes if the true nearest `WANTED` are nearly all among its nearest `ALLOWED`.
const WANTED: usize = 10;
const ALLOWED: usize = 25;
const PASS_MARK: f64 = 0.95;
/// It may be blind to one query in this many, and find under half of their rows. Searches notice
/// those and use the vectors, so a small tenant need not cost all the others their codes.
const BLIND_ONE_IN: usize = 4;

/// Some rows, each with its nearest others in order.
pub(super) struct Trial<'a> {
    simd: Simd,
    vectors: VectorsView<'a>,
    queries: Vec<(Vec<f32>, Vec<u32>)>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        simd: Simd,
        vectors: VectorsView<'a>,
        metric: Metric,
        random: &mut Random,
    ) -> Self {
        // Cosine rows are at length 1 by now, where Euclidean order is the same and cheaper.
        let metric = if metric == Metric::Cosine { Metric::L2 } else { metric };
        let all = numbers(vectors.rows());
        let queries = random.choose(all.clone(), QUERIES).into_par_iter().filter_map(|row| {
            let (mut query, mut values) = (Query::new(simd), vec![0.0; vectors.dim()]);
            vectors.read(row as usize, &mut values);
            query.set(&values, vectors, metric).ok()?;
            let (mut pool, mut distances) =
                (airship_search::internal::Pool::default(), [0.0; 1024]);
            pool.reset(DEPTH + 1);
            for rows in all.chunks(distances.len()) {
                query.score(vectors, rows, &mut distances);
                pool.offer(rows, &distances[..rows.len()], |_, _| {});
            }
            let others = pool.items().iter().map(|near| near.row()).filter(|&near| near != row);
            Some((values, others.collect()))
        });
        Self { simd, vectors, queries: queries.collect() }
    }

    pub(super) fn passes(&self, codec: &Codec<'_>) -> bool {
        let (mut found, mut wanted, mut blind) = (0, 0, 0);
        let mut query = CodeQuery::new(self.simd);
        for (values, near) in &self.queries {
            let codes = super::encode(self.simd, codec, self.vectors, near);
            let (mut ranks, mut estimates) = (numbers(near.len()), vec![0.0; near.len()]);
            query.set(codec, values);
            query.score(&codes, &ranks, &mut estimates);
            // Ties go to the farther row, so that a code that tells nothing apart fails.
            ranks.reverse();
            ranks.sort_by(|&a, &b| estimates[a as usize].total_cmp(&estimates[b as usize]));
            let right = ranks.iter().take(ALLOWED).filter(|&&rank| (rank as usize) < WANTED).count();
            match WANTED.min(near.len()) {
                due if 2 * right <= due => blind += 1,
                due => (found, wanted) = (found + right, wanted + due),
            }
        }
        blind * BLIND_ONE_IN <= self.queries.len() && found as f64 >= PASS_MARK * wanted as f64
    }
}
