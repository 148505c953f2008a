//! Lloyd's k-means over a subset of the rows, which makes each level of the IVF tree.
//!
//! Centroids start at random rows. Byte rows get byte centroids, so the integer kernels apply.

use airship_distance::internal::Screen;
use airship_distance::work::Building;
use airship_distance::{Metric, Simd, Vectors, VectorsView};
use rayon::prelude::*;

use crate::geometry::Points;
use crate::random::{Random, numbers};

const ITERATIONS: usize = 10;
/// Training samples at most this many rows for each centroid.
const ROWS_PER_CENTROID: usize = 64;

/// With fewer centroids, scoring them all costs less than screening them.
const LEAST_SCREENED: usize = 128;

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
    let (centroids, element) = (centroids.view(), vectors.element());
    let nearest = rows.par_chunks(Screen::MOST_QUERIES).flat_map_iter(|rows| {
        // The tiles rule out most centroids, and the rest are scored as if there were no tiles.
        let mut screened = (all.len() >= LEAST_SCREENED && Screen::serves(Metric::L2, element))
            .then(|| {
                let mut screen = Screen::new(simd, Metric::L2, element, (vectors, rows), |_| 1);
                screen.add(centroids, &all, 0);
                screen.finish()
            });
        let (all, mut few, mut distances) = (&all, Vec::new(), vec![0.0; all.len()]);
        rows.iter().map(move |&row| {
            few.clear();
            few.extend(screened.as_mut().and_then(Iterator::next).flatten().into_iter().flatten());
            few.sort_unstable();
            let choices = if few.is_empty() { all } else { &few };
            simd.l2_between(vectors, row, centroids, choices, &mut distances);
            choices[least(simd, &distances[..choices.len()]) as usize]
        })
    });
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
