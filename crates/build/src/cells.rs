//! Clusters the rows into groups of small cells, which fixes the order they are stored in.

use airship_distance::{Simd, Vectors, VectorsView};
use airship_filter::BLOCK;
use airship_search::internal::Candidate;
use rayon::prelude::*;

use crate::geometry::means;
use crate::kmeans::{cluster, least};
use crate::random::{Random, numbers};

/// The rows that a cell aims for. With room to spare, few cells outgrow a filter's 64-bit mask.
const CELL_ROWS: usize = 40;
const REFINEMENTS: usize = 4;
/// A row may move to one of its cell's `NEAR_CELLS` nearest, in the `NEAR_GROUPS` nearest groups.
const NEAR_GROUPS: usize = 24;
const NEAR_CELLS: usize = 96;

/// The arrays of [`Cells`](airship_search::internal::Cells), and the order they imply.
#[allow(missing_docs)]
pub struct Clustering {
    /// The input row at each stored position.
    pub order: Vec<u32>,
    pub cell_rows: Vec<u32>,
    pub group_rows: Vec<u32>,
    pub group_cells: Vec<u32>,
    pub radii: Vec<f32>,
}

/// Also returns the centres of the groups, then of the cells.
pub(crate) fn build(
    simd: Simd,
    vectors: VectorsView<'_>,
    random: &mut Random,
) -> (Clustering, Vectors) {
    let rows = vectors.rows();
    let groups =
        cluster(simd, vectors, &numbers(rows), rows.isqrt().min(rows.div_ceil(BLOCK)), random);
    let seeded: Vec<(Vec<u32>, u64)> =
        groups.into_iter().map(|rows| (rows, random.seed())).collect();
    let groups: Vec<Vec<Vec<u32>>> = seeded
        .into_par_iter()
        .map(|(rows, seed)| split(simd, vectors, rows, &mut Random::new(seed)))
        .collect();
    let mut groups = groups;
    for _ in 0..REFINEMENTS {
        groups = refine(simd, vectors, &groups, random);
    }
    lay_out(vectors, &groups)
}

/// One round of k-means over all cells, in which rows may cross to a neighbouring group's cell.
/// The first clustering cannot do that, and it leaves rows near a border in a poor cell.
fn refine(
    simd: Simd,
    vectors: VectorsView<'_>,
    groups: &[Vec<Vec<u32>>],
    random: &mut Random,
) -> Vec<Vec<Vec<u32>>> {
    let (layout, centres) = lay_out(vectors, groups);
    let (centres, group_count) = (centres.view(), groups.len() as u32);
    let cells: Vec<&Vec<u32>> = groups.iter().flatten().collect();
    let nearest = |from: u32, mut balls: Vec<u32>, count: usize| {
        let mut distances = vec![0.0; balls.len()];
        simd.l2_between(centres, from, centres, &balls, &mut distances);
        let mut ranked: Vec<Candidate> = balls
            .iter()
            .zip(distances)
            .map(|(&ball, distance)| Candidate::new(distance, ball))
            .collect();
        if count < ranked.len() {
            ranked.select_nth_unstable(count);
            ranked.truncate(count);
        }
        ranked.sort_unstable();
        balls.clear();
        balls.extend(ranked.iter().map(|ball| ball.row()));
        balls
    };
    // For each cell, its nearest group, and the cell that each of its rows moves to.
    let moves = cells.par_iter().enumerate().map(|(cell, rows)| {
        let ball = group_count + cell as u32;
        let near_groups = nearest(ball, numbers(groups.len()), NEAR_GROUPS);
        let members = |&group: &u32| {
            layout.group_cells[group as usize]..layout.group_cells[group as usize + 1]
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

/// Splits `rows` into cells of at most [`BLOCK`] rows.
fn split(
    simd: Simd,
    vectors: VectorsView<'_>,
    rows: Vec<u32>,
    random: &mut Random,
) -> Vec<Vec<u32>> {
    // Bounds the work on a group far larger than the rest.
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
                // Clustering gets nowhere on identical rows, so cut them anywhere.
                pending.extend(part.chunks(part.len().div_ceil(count)).rev().map(<[u32]>::to_vec));
            } else {
                pending.push(part);
            }
        }
    }
    cells
}

fn lay_out(vectors: VectorsView<'_>, nested: &[Vec<Vec<u32>>]) -> (Clustering, Vectors) {
    let groups: Vec<Vec<u32>> = nested.iter().map(|cells| cells.concat()).collect();
    let balls: Vec<&[u32]> =
        groups.iter().chain(nested.iter().flatten()).map(Vec::as_slice).collect();
    let (centres, radii) = means(vectors, &balls, vectors.element());
    let clustering = Clustering {
        order: groups.concat(),
        cell_rows: starts(nested.iter().flatten().map(Vec::len)),
        group_cells: starts(nested.iter().map(Vec::len)),
        group_rows: starts(groups.iter().map(Vec::len)),
        radii,
    };
    (clustering, centres)
}

/// Where runs of these lengths start, and where the last one ends.
fn starts(lengths: impl Iterator<Item = usize>) -> Vec<u32> {
    let mut starts = vec![0];
    lengths.for_each(|length| starts.push(starts[starts.len() - 1] + length as u32));
    starts
}
