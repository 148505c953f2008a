//! Merges a base and its delta segments into a new base, dropping tombstoned rows.
//!
//! It follows the steps of a build, but reuses the existing edges and codes, and repairs the graph
//! and the IVF tree around the rows that were added or deleted.

use airship_distance::{Metric, Vectors, VectorsView};

use super::Graft;
use crate::arrange::{Arranged, Clustered, Start};
use crate::cells::{self, Clusters};
use crate::codes::{self, CodeLayout, Coding, Quantisers};
use crate::encoded::Encoded;
use crate::geometry::{Points, gather};
use crate::graph::Draft;
use crate::proxies::Proxies;
use crate::random::Random;
use crate::recipe::{Recipe, Unencoded, Watch};

const DELETED: u32 = u32::MAX;

impl Graft<'_> {
    /// Merges the live slots `members` into a new base. Returns its vectors in slot order, and its
    /// arrays, whose `order` holds indices into `members`. With `retrain`, the quantiser is trained
    /// again for that layout, and every row is encoded afresh.
    pub fn merge(
        &self,
        members: &[u32],
        retrain: Option<CodeLayout>,
        watch: Watch<'_>,
    ) -> (Vectors, Arranged, Encoded) {
        let Self { simd, space, element, .. } = *self;
        let (metric, random) = (space.metric(), &mut Random::new(self.seed ^ members.len() as u64));
        let (by_cell, clusters) = self.by_cell(members);
        let rows = picked(members, &by_cell);
        let mut vectors = gather(simd, space, &rows, element, Metric::L2);
        let points = Points::new(simd, vectors.view(), metric);
        // Favour the delta's rows in training, since future rows are likely to resemble them.
        let newest = self.in_delta(&rows).collect::<Vec<_>>();
        let stride = points.vectors.stride();
        let quantisers =
            retrain.and_then(|it| Quantisers::new(points, (metric, it), stride, &newest, random));
        let kept = space.index_data().codes.filter(|_| retrain.is_none()).map(|it| it.codec);
        let codec = kept.or_else(|| quantisers.as_ref()?.first.codec(metric));
        let proxies = codec.and_then(|codec| Proxies::new(points, metric, &codec, random));
        let start = &Existing { graft: self, rows: &rows, clusters, watch };
        let arranged = Clustered::new(points, proxies, start, random)
            .link(points, metric, None, start, random);
        vectors.permute(&arranged.clustering.order);
        let recipe = Recipe {
            simd,
            metric,
            element,
            codes: retrain.unwrap_or_default(),
            seed: self.seed,
            watch,
        };
        let (mut arranged, mut encoded) =
            recipe.encode(Unencoded { arranged, quantisers }, vectors.view());
        if let Some(codec) = kept {
            let codes = codes::gather(space, &picked(&rows, &arranged.clustering.order));
            let points = (Points::new(simd, vectors.view(), metric), metric);
            encoded =
                encoded.with_coding(points, &arranged.sample, Coding::of(&codec), Some(codes));
        }
        arranged.clustering.order = picked(&by_cell, &arranged.clustering.order);
        (vectors, arranged, encoded)
    }

    /// The indices in `rows` of the slots that lie in a delta segment.
    fn in_delta(&self, rows: &[u32]) -> impl Iterator<Item = u32> {
        let base_rows = self.space.base_vectors().rows();
        (0..).zip(rows).filter(move |&(_, &row)| row as usize >= base_rows).map(|it| it.0)
    }

    /// Sorts the indices of `members` by cell, so that near rows are near in memory. Also returns
    /// the existing clusters, with each row given as its position in that order.
    fn by_cell(&self, members: &[u32]) -> (Vec<u32>, Clusters) {
        let mut cells = vec![Vec::new(); self.cell_count()];
        members
            .iter()
            .zip(0..)
            .for_each(|(&row, member)| cells[self.cell(row) as usize].push(member));
        let cluster_cells =
            self.space.index_data().cells.map_or(&[][..], |cells| cells.cluster_cells);
        let (mut order, mut clusters) =
            (Vec::with_capacity(members.len()), vec![Vec::new(); cluster_cells.len() + 1]);
        for (members, cell) in cells.iter().zip(0..) {
            let positions = order.len() as u32..(order.len() + members.len()) as u32;
            clusters[cluster_cells.partition_point(|&first| first <= cell)]
                .push(positions.collect());
            order.extend_from_slice(members);
        }
        (order, clusters)
    }
}

/// The existing cells and edges of the slots `rows`, which a merge starts from.
struct Existing<'a> {
    graft: &'a Graft<'a>,
    rows: &'a [u32],
    clusters: Clusters,
    watch: Watch<'a>,
}

impl Start for Existing<'_> {
    fn cells(&self, vectors: VectorsView<'_>, random: &mut Random) -> (Clusters, Vec<u32>) {
        cells::repair(self.graft.simd, vectors, self.clusters.clone(), random, self.watch)
    }

    fn graph<'a>(&self, vectors: VectorsView<'a>, order: &[u32], random: &mut Random) -> Draft<'a> {
        (self.watch.phase)("linking");
        let (graft, rows) = (self.graft, picked(self.rows, order));
        let mut moved = vec![DELETED; graft.space.rows()];
        rows.iter().zip(0..).for_each(|(&row, position)| moved[row as usize] = position);
        let moved =
            |row: &u32| moved.get(*row as usize).copied().filter(|&position| position != DELETED);
        let edges = |node: u32, ends: &mut Vec<u32>| {
            let old = graft.edges(rows[node as usize]);
            ends.extend(old.iter().filter_map(moved));
            // Replace an edge to a deleted row with one to that row's nearest live neighbour that
            // is not yet in the list, which roughly keeps the edge's direction.
            for &deleted in old.iter().filter(|to| moved(to).is_none()) {
                let mut beyond = graft.edges(deleted).iter().filter_map(moved);
                ends.extend(beyond.find(|to| *to != node && !ends.contains(to)));
            }
        };
        Draft::resume(graft.simd, vectors, edges, graft.in_delta(&rows), random)
    }
}

fn picked(items: &[u32], positions: &[u32]) -> Vec<u32> {
    positions.iter().map(|&position| items[position as usize]).collect()
}
