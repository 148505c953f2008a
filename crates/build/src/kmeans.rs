//! Lloyd's k-means over a subset of the rows, which makes each level of the IVF tree.
//!
//! Centroids start at random rows. Byte rows get byte centroids, so the integer kernels apply.

use airship_distance::work::Building;
use airship_distance::{Metric, Simd, Vectors, VectorsView};
use rayon::prelude::*;

use crate::geometry::Points;
use crate::random::{Random, numbers};

const ITERATIONS: usize = 10;
/// Training samples at most this many rows for each centroid.
const ROWS_PER_CENTROID: usize = 64;

/// Splits `rows` into at most `count` clusters. None is empty, and each keeps the order of `rows`.
pub(crate) fn cluster(
    simd: Simd,
    vectors: VectorsView<'_>,
    rows: &[u32],
    count: usize,
    random: &mut Random,
) -> Vec<Vec<u32>> {
    let mut training = random.choose(rows.to_vec(), count * ROWS_PER_CENTROID);
    let points = Points::new(simd, vectors, Metric::L2);
    let mut centroids = points.gather(&training[..count.min(training.len())]);
    training.sort_unstable();
    for _ in 1..ITERATIONS {
        let clusters = assign(simd, vectors, &training, &centroids);
        let clusters: Vec<&[u32]> = clusters.iter().map(Vec::as_slice).collect();
        centroids = points.means(&clusters).0;
    }
    assign(simd, vectors, rows, &centroids)
}

fn assign(
    simd: Simd,
    vectors: VectorsView<'_>,
    rows: &[u32],
    centroids: &Vectors,
) -> Vec<Vec<u32>> {
    let all = numbers(centroids.view().rows());
    let nearest = rows.par_iter().with_min_len(1024).map_init(
        || vec![0.0; all.len()],
        |distances, &row| {
            simd.l2_between(vectors, row, centroids.view(), &all, distances);
            least(simd, distances)
        },
    );
    let mut clusters = vec![Vec::new(); all.len()];
    for (&row, centroid) in rows.iter().zip(nearest.collect::<Vec<u32>>()) {
        clusters[centroid as usize].push(row);
    }
    clusters.retain(|cluster| !cluster.is_empty());
    clusters
}

/// The index of the first smallest distance. None is negative, so their bits sort as they do.
pub(crate) fn least(simd: Simd, distances: &[f32]) -> u32 {
    simd.vectorize(
        Building,
        #[inline(always)]
        || {
            let mut best = u64::MAX;
            for (index, distance) in distances.iter().enumerate() {
                best = best.min(u64::from(distance.to_bits()) << 32 | index as u64);
            }
            best as u32
        },
    )
}
