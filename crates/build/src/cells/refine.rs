//! Improves the cells across the borders of their groups.

use airship_distance::{Metric, Simd, VectorsView};
use airship_search::internal::Candidate;
use rayon::prelude::*;

use super::{Groups, lay_out, split};
use crate::geometry::Flat;
use crate::kmeans::least;
use crate::random::{Random, numbers};

/// A row may move to one of its cell's `NEAR_CELLS` nearest, in the `NEAR_GROUPS` nearest groups.
const NEAR_GROUPS: usize = 24;
const NEAR_CELLS: usize = 96;

/// One round of k-means over all cells, in which rows may cross to a neighbouring group's cell.
/// The first clustering cannot do that, and it leaves rows near a border in a poor cell.
pub(super) fn refine(
    simd: Simd,
    vectors: VectorsView<'_>,
    groups: &[Vec<Vec<u32>>],
    random: &mut Random,
) -> Groups {
    let (layout, centres) = lay_out(Flat::new(simd, vectors, Metric::L2), groups);
    let (centres, group_count) = (centres.view(), groups.len() as u32);
    let cells: Vec<&Vec<u32>> = groups.iter().flatten().collect();
    let nearest = |from: u32, mut centroids: Vec<u32>, count: usize| {
        let mut distances = vec![0.0; centroids.len()];
        simd.l2_between(centres, from, centres, &centroids, &mut distances);
        let mut ranked: Vec<Candidate> = centroids
            .iter()
            .zip(distances)
            .map(|(&ball, distance)| Candidate::new(distance, ball))
            .collect();
        if count < ranked.len() {
            ranked.select_nth_unstable(count);
            ranked.truncate(count);
        }
        ranked.sort_unstable();
        centroids.clear();
        centroids.extend(ranked.iter().map(|ball| ball.row()));
        centroids
    };
    // For each cell, its nearest group, and the cell that each of its rows moves to.
    let moves = cells.par_iter().enumerate().map(|(cell, rows)| {
        let ball = group_count + cell as u32;
        let near_groups = nearest(ball, numbers(groups.len()), NEAR_GROUPS);
        let members = |&group: &u32| {
            layout.cluster_cells[group as usize]..layout.cluster_cells[group as usize + 1]
        };
        let others = near_groups
            .iter()
            .flat_map(members)
            .map(|cell| group_count + cell)
            .filter(|&other| other != ball);
        // Its own cell goes first, so that ties stay.
        let choices = [vec![ball], nearest(ball, others.collect(), NEAR_CELLS)].concat();
        let mut distances = vec![0.0; choices.len()];
        rows.iter().for_each(|&row| vectors.prefetch(row));
        let targets = rows.iter().map(|&row| {
            simd.l2_between(vectors, row, centres, &choices, &mut distances);
            choices[least(simd, &distances) as usize] - group_count
        });
        (near_groups[0], targets.collect::<Vec<u32>>())
    });
    let moves: Vec<(u32, Vec<u32>)> = moves.collect();
    let mut moved = vec![Vec::new(); cells.len()];
    for (rows, (_, targets)) in cells.iter().zip(&moves) {
        rows.iter().zip(targets).for_each(|(&row, &target)| moved[target as usize].push(row));
    }
    let mut regrouped = vec![Vec::new(); groups.len()];
    for (mut rows, (group, _)) in moved.into_iter().zip(moves).filter(|(rows, _)| !rows.is_empty())
    {
        rows.sort_unstable();
        regrouped[group as usize].extend(split(simd, vectors, rows, random));
    }
    regrouped.retain(|cells| !cells.is_empty());
    regrouped
}
