//! Clusters the rows into groups of small cells, which fixes the order they are stored in.

mod refine;

use airship_distance::{Metric, Simd, Vectors, VectorsView};
use airship_filter::BLOCK;
use rayon::prelude::*;

use crate::geometry::Flat;
use crate::kmeans::cluster;
use crate::parts::Watch;
use crate::random::{Random, numbers};

/// The rows that a cell aims for. With room to spare, few cells outgrow a filter's 64-bit mask.
const CELL_ROWS: usize = 40;
const REFINEMENTS: usize = 4;
/// The groups that a region aims for.
const REGION_GROUPS: usize = 12;

/// The rows of each cell of each group.
pub(crate) type Groups = Vec<Vec<Vec<u32>>>;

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

impl Clustering {
    /// The input rows of a run of groups.
    pub(crate) fn rows_of(&self, first: u32, end: u32) -> &[u32] {
        &self.order
            [self.group_rows[first as usize] as usize..self.group_rows[end as usize] as usize]
    }

    /// The stored position of each input row.
    pub fn places(&self) -> Vec<u32> {
        let mut places = vec![0; self.order.len()];
        self.order.iter().zip(0..).for_each(|(&row, place)| places[row as usize] = place);
        places
    }
}

/// Also returns each region's first group, then the number of groups.
pub(crate) fn build(
    simd: Simd,
    vectors: VectorsView<'_>,
    random: &mut Random,
    watch: Watch<'_>,
) -> (Groups, Vec<u32>) {
    (watch.phase)("clustering");
    let rows = vectors.rows();
    let groups =
        cluster(simd, vectors, &numbers(rows), rows.isqrt().min(rows.div_ceil(BLOCK)), random);
    let seeded: Vec<(Vec<u32>, u64)> =
        groups.into_iter().map(|rows| (rows, random.seed())).collect();
    let mut groups: Groups = seeded
        .into_par_iter()
        .inspect(|_| (watch.phase)("clustering"))
        .map(|(rows, seed)| split(simd, vectors, rows, &mut Random::new(seed)))
        .collect();
    for _ in 0..REFINEMENTS {
        (watch.phase)("refining clusters");
        groups = refine::refine(simd, vectors, &groups, random);
    }
    let (flat, count) = (Flat::new(simd, vectors, Metric::L2), groups.len());
    let rows: Vec<Vec<u32>> = groups.iter().map(|cells| cells.concat()).collect();
    let centres = flat.means(&Vec::from_iter(rows.iter().map(Vec::as_slice))).0;
    let regions =
        cluster(simd, centres.view(), &numbers(count), count.div_ceil(REGION_GROUPS), random);
    let take = |&group: &u32| std::mem::take(&mut groups[group as usize]);
    (regions.iter().flatten().map(take).collect(), starts(regions.iter().map(Vec::len)))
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

/// Also returns the centres of the groups, then of the cells.
pub(crate) fn lay_out(flat: Flat<'_>, nested: &[Vec<Vec<u32>>]) -> (Clustering, Vectors) {
    let groups: Vec<Vec<u32>> = nested.iter().map(|cells| cells.concat()).collect();
    let balls: Vec<&[u32]> =
        groups.iter().chain(nested.iter().flatten()).map(Vec::as_slice).collect();
    let (centres, radii) = flat.means(&balls);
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
