//! Refines the IVF tree's cells with Lloyd iterations that cross cluster borders.
//!
//! Hierarchical k-means confines each row to its first cluster, which leaves rows near a border in
//! a poor cell. Here each row is compared with the nearby cells of neighbouring clusters too.

use airship_distance::{Metric, Simd, VectorsView};
use airship_search::internal::Candidate;
use rayon::prelude::*;

use super::{Clusters, lay_out, runs, split};
use crate::geometry::Points;
use crate::kmeans::least;
use crate::random::{Random, numbers};

/// A row may move to the `NEAR_CELLS` cells nearest its own, within the `NEAR_CLUSTERS` nearest
/// clusters.
const NEAR_CLUSTERS: usize = 24;
const NEAR_CELLS: usize = 96;

/// One Lloyd iteration over all cells. Each cell also moves to its nearest cluster, and is split if
/// it has grown too large.
pub(super) fn refine(
    simd: Simd,
    vectors: VectorsView<'_>,
    clusters: &[Vec<Vec<u32>>],
    random: &mut Random,
) -> Clusters {
    let layout = lay_out(clusters);
    let centroids = Points::new(simd, vectors, Metric::L2)
        .means(&runs(&[&layout.cluster_rows, &layout.cell_rows], &layout.order))
        .0;
    let (centroids, cluster_count) = (centroids.view(), clusters.len() as u32);
    let cells: Vec<&Vec<u32>> = clusters.iter().flatten().collect();
    let nearest = |from: u32, mut others: Vec<u32>, count: usize| {
        let mut distances = vec![0.0; others.len()];
        simd.l2_between(centroids, from, centroids, &others, &mut distances);
        let mut ranked: Vec<Candidate> = others
            .iter()
            .zip(distances)
            .map(|(&centroid, distance)| Candidate::new(distance, centroid))
            .collect();
        if count < ranked.len() {
            ranked.select_nth_unstable(count);
            ranked.truncate(count);
        }
        ranked.sort_unstable();
        others.clear();
        others.extend(ranked.iter().map(|centroid| centroid.row()));
        others
    };
    // For each cell, its nearest cluster, and the cell that each of its rows moves to.
    let moves = cells.par_iter().enumerate().map(|(cell, rows)| {
        let centroid = cluster_count + cell as u32;
        let near_clusters = nearest(centroid, numbers(clusters.len()), NEAR_CLUSTERS);
        let members = |&cluster: &u32| {
            layout.cluster_cells[cluster as usize]..layout.cluster_cells[cluster as usize + 1]
        };
        let others = near_clusters
            .iter()
            .flat_map(members)
            .map(|cell| cluster_count + cell)
            .filter(|&other| other != centroid);
        // The current cell goes first, so that a row stays there on a tie.
        let choices = [vec![centroid], nearest(centroid, others.collect(), NEAR_CELLS)].concat();
        let mut distances = vec![0.0; choices.len()];
        rows.iter().for_each(|&row| vectors.prefetch(row));
        let targets = rows.iter().map(|&row| {
            simd.l2_between(vectors, row, centroids, &choices, &mut distances);
            choices[least(simd, &distances) as usize] - cluster_count
        });
        (near_clusters[0], targets.collect::<Vec<u32>>())
    });
    let moves: Vec<(u32, Vec<u32>)> = moves.collect();
    let mut moved = vec![Vec::new(); cells.len()];
    for (rows, (_, targets)) in cells.iter().zip(&moves) {
        rows.iter().zip(targets).for_each(|(&row, &target)| moved[target as usize].push(row));
    }
    let mut reassigned = vec![Vec::new(); clusters.len()];
    for (mut rows, (cluster, _)) in
        moved.into_iter().zip(moves).filter(|(rows, _)| !rows.is_empty())
    {
        rows.sort_unstable();
        reassigned[cluster as usize].extend(split(simd, vectors, rows, random));
    }
    reassigned.retain(|cells| !cells.is_empty());
    reassigned
}
