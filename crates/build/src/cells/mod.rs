//! Builds the IVF tree by hierarchical k-means, which also assigns each row its slot.
//!
//! The n rows are split into about √n clusters, and each cluster into cells. `refine.rs` then lets
//! rows cross cluster borders, and near clusters are gathered into regions. This runs before the
//! graph is built, so that the graph's nodes are slots.

mod refine;

use airship_distance::{Metric, Simd, VectorsView};
use airship_filter::BLOCK;
use rayon::prelude::*;

use crate::geometry::Points;
use crate::kmeans::cluster;
use crate::random::{Random, numbers};
use crate::recipe::Watch;

/// The target size of a cell. It is well under 64, so that few cells outgrow a filter's 64-bit mask
/// and need another split.
const CELL_ROWS: usize = 40;
const REFINEMENTS: usize = 4;
/// The target number of clusters in a region.
const REGION_CLUSTERS: usize = 12;

/// The rows of each cell of each cluster.
pub(crate) type Clusters = Vec<Vec<Vec<u32>>>;

/// The arrays of [`Cells`](airship_search::internal::Cells), and the slot order that they imply.
#[allow(missing_docs)]
pub struct Clustering {
    /// The row id in each slot.
    pub order: Vec<u32>,
    pub cell_rows: Vec<u32>,
    pub cluster_rows: Vec<u32>,
    pub cluster_cells: Vec<u32>,
}

/// The slot of each row id, given the row id in each slot: the inverse permutation.
pub fn inverse(order: &[u32]) -> Vec<u32> {
    let mut slots = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&row, slot)| slots[row as usize] = slot);
    slots
}

/// Clusters all rows. Also returns each region's first cluster, then the number of clusters.
pub(crate) fn build(
    simd: Simd,
    vectors: VectorsView<'_>,
    random: &mut Random,
    watch: Watch<'_>,
) -> (Clusters, Vec<u32>) {
    (watch.phase)("clustering");
    let mut clusters = divide(simd, vectors, &numbers(vectors.rows()), random, watch);
    for _ in 0..REFINEMENTS {
        (watch.phase)("refining clusters");
        clusters = refine::refine(simd, vectors, &clusters, random);
    }
    into_regions(simd, vectors, clusters, random)
}

/// Like [`build`], for a merge: starts from `clusters` that have gained and lost rows. Only those
/// that are too large, too small or mostly of underfull cells are clustered afresh. One iteration
/// of refinement over all cells follows.
pub(crate) fn repair(
    simd: Simd,
    vectors: VectorsView<'_>,
    mut clusters: Clusters,
    random: &mut Random,
    watch: Watch<'_>,
) -> (Clusters, Vec<u32>) {
    (watch.phase)("refining clusters");
    let usual = vectors.rows() / cluster_count(vectors.rows());
    let misshapen = clusters.extract_if(.., |cells| {
        cells.retain(|rows| !rows.is_empty());
        let rows: usize = cells.iter().map(Vec::len).sum();
        !(usual.div_ceil(4)..=2 * usual).contains(&rows) || 2 * rows < CELL_ROWS * cells.len()
    });
    let rows: Vec<u32> = misshapen.flatten().flatten().collect();
    clusters.extend(divide(simd, vectors, &rows, random, watch));
    into_regions(simd, vectors, refine::refine(simd, vectors, &clusters, random), random)
}

fn cluster_count(rows: usize) -> usize {
    rows.isqrt().min(rows.div_ceil(BLOCK))
}

/// Splits `rows` into clusters, in proportion to their share of all rows, and each cluster into
/// cells.
fn divide(
    simd: Simd,
    vectors: VectorsView<'_>,
    rows: &[u32],
    random: &mut Random,
    watch: Watch<'_>,
) -> Clusters {
    let count = (cluster_count(vectors.rows()) * rows.len()).div_ceil(vectors.rows());
    let clusters = cluster(simd, vectors, rows, count, random);
    let seeded: Vec<(Vec<u32>, u64)> =
        clusters.into_iter().map(|rows| (rows, random.seed())).collect();
    seeded
        .into_par_iter()
        .inspect(|_| (watch.phase)("clustering"))
        .map(|(rows, seed)| split(simd, vectors, rows, &mut Random::new(seed)))
        .collect()
}

/// Runs k-means on the clusters' centroids to form regions, and sorts the clusters by region.
fn into_regions(
    simd: Simd,
    vectors: VectorsView<'_>,
    mut clusters: Clusters,
    random: &mut Random,
) -> (Clusters, Vec<u32>) {
    let (points, count) = (Points::new(simd, vectors, Metric::L2), clusters.len());
    let rows: Vec<Vec<u32>> = clusters.iter().map(|cells| cells.concat()).collect();
    let centroids = points.means(&Vec::from_iter(rows.iter().map(Vec::as_slice))).0;
    let regions =
        cluster(simd, centroids.view(), &numbers(count), count.div_ceil(REGION_CLUSTERS), random);
    let take = |&cluster: &u32| std::mem::take(&mut clusters[cluster as usize]);
    (regions.iter().flatten().map(take).collect(), starts(regions.iter().map(Vec::len)))
}

/// Splits `rows` into cells of at most [`BLOCK`] rows.
fn split(
    simd: Simd,
    vectors: VectorsView<'_>,
    rows: Vec<u32>,
    random: &mut Random,
) -> Vec<Vec<u32>> {
    // Bounds the work on a cluster far larger than the rest.
    const MOST_PARTS: usize = 256;
    let (mut cells, mut pending) = (Vec::new(), vec![rows]);
    while let Some(rows) = pending.pop() {
        if rows.len() <= BLOCK {
            cells.push(rows);
            continue;
        }
        let count = rows.len().div_ceil(CELL_ROWS).min(MOST_PARTS);
        for part in cluster(simd, vectors, &rows, count, random).into_iter().rev() {
            if part.len() > BLOCK && part.len() * 8 > rows.len() * 7 {
                // k-means cannot separate identical rows, so cut them into equal chunks.
                pending.extend(part.chunks(part.len().div_ceil(count)).rev().map(<[u32]>::to_vec));
            } else {
                pending.push(part);
            }
        }
    }
    cells
}

/// Gives the rows their slots, in the order of the cells.
pub(crate) fn lay_out(nested: &[Vec<Vec<u32>>]) -> Clustering {
    Clustering {
        order: nested.iter().flatten().flatten().copied().collect(),
        cell_rows: starts(nested.iter().flatten().map(Vec::len)),
        cluster_cells: starts(nested.iter().map(Vec::len)),
        cluster_rows: starts(nested.iter().map(|cells| cells.iter().map(Vec::len).sum())),
    }
}

/// Cuts `rows` into the runs of each of `levels` in turn. A level lists where its runs [start](starts).
pub(crate) fn runs<'a>(levels: &[&[u32]], rows: &'a [u32]) -> Vec<&'a [u32]> {
    let ends = levels.iter().flat_map(|starts| starts.windows(2));
    ends.map(|ends| &rows[ends[0] as usize..ends[1] as usize]).collect()
}

/// Where runs of these lengths start, and where the last one ends.
pub(crate) fn starts(lengths: impl Iterator<Item = usize>) -> Vec<u32> {
    let mut starts = vec![0];
    lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length as u32));
    starts
}
