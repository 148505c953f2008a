//! Lays a base and its tail out as one new base. It keeps their edges and codes, and mends the
//! graph and the cells only where rows have come and gone.

use airship_distance::internal::padded_stride;
use airship_distance::{Metric, Vectors};

use super::Graft;
use crate::cells::{self, Groups};
use crate::codes::{self, Coding};
use crate::geometry::{Flat, gather};
use crate::graph::{Built, Draft};
use crate::parts::{Parts, Watch};
use crate::random::{Random, numbers};

const GONE: u32 = u32::MAX;

impl Graft<'_> {
    /// What a build would make of these `members`, which are the live rows, and their vectors in
    /// its order. It chooses the codes again if it should `relearn` them.
    pub fn fold(&self, members: &[u32], relearn: bool, watch: Watch<'_>) -> (Vectors, Parts) {
        let Self { simd, space, element, .. } = *self;
        let (metric, random) = (space.metric(), &mut Random::new(self.seed ^ members.len() as u64));
        let (by_cell, groups) = self.by_cell(members);
        let rows: Vec<u32> = by_cell.iter().map(|&member| members[member as usize]).collect();
        let flat = gather(simd, space, &rows, element, metric);
        let (groups, regions) = cells::mend(simd, flat.view(), groups, random, watch);
        let (mut clustering, centres) =
            cells::lay_out(Flat::new(simd, flat.view(), Metric::L2), &groups);
        drop(flat);

        // Until the end, rows are counted by their new places.
        let order = std::mem::replace(&mut clustering.order, numbers(members.len()));
        let rows: Vec<u32> = order.iter().map(|&at| rows[at as usize]).collect();
        let stored = gather(simd, space, &rows, element, Metric::L2);
        let flat = Flat::new(simd, stored.view(), metric);
        (watch.phase)("linking");
        let graph = self.graph(flat, &rows, random);

        (watch.phase)("coding");
        let (coding, codes) = if relearn {
            let bytes = padded_stride(element, flat.vectors.dim());
            let coding = codes::choose(flat, metric, bytes, random);
            let codec = coding.as_ref().and_then(|coding| coding.codec(metric));
            let codes = codec.map_or(Vec::new(), |it| codes::encode(&it, flat, &clustering.order));
            (coding, codes)
        } else {
            (space.extras().codes.map(|it| Coding::of(&it.codec)), codes::gather(space, &rows))
        };
        let mut parts =
            Parts::new(flat, metric, (clustering, centres, regions, graph), coding, codes);
        parts.clustering.order = order.iter().map(|&at| by_cell[at as usize]).collect();
        (stored, parts)
    }

    /// The `members` sorted by cell, so that near rows are near in memory, and the groups of their
    /// places in that order.
    fn by_cell(&self, members: &[u32]) -> (Vec<u32>, Groups) {
        let mut cells = vec![Vec::new(); self.cell_count()];
        members
            .iter()
            .zip(0..)
            .for_each(|(&row, member)| cells[self.cell(row) as usize].push(member));
        let group_cells = self.space.extras().cells.map_or(&[][..], |cells| cells.group_cells);
        let (mut order, mut groups) =
            (Vec::with_capacity(members.len()), vec![Vec::new(); group_cells.len() + 1]);
        for (members, cell) in cells.iter().zip(0..) {
            let places = order.len() as u32..(order.len() + members.len()) as u32;
            groups[group_cells.partition_point(|&first| first <= cell)].push(places.collect());
            order.extend_from_slice(members);
        }
        (order, groups)
    }

    /// The graph of `flat`, which holds these `rows`.
    fn graph(&self, flat: Flat<'_>, rows: &[u32], random: &mut Random) -> Built {
        let mut moved = vec![GONE; self.space.rows()];
        rows.iter().zip(0..).for_each(|(&row, place)| moved[row as usize] = place);
        let moved = |row: &u32| moved.get(*row as usize).copied().filter(|&place| place != GONE);
        let edges = |node: u32, ends: &mut Vec<u32>| {
            let old = self.edges(rows[node as usize]);
            ends.extend(old.iter().filter_map(moved));
            // An edge to a deleted row goes on to the nearest row beyond, and so keeps its direction.
            for &gone in old.iter().filter(|to| moved(to).is_none()) {
                let mut beyond = self.edges(gone).iter().filter_map(moved);
                ends.extend(beyond.find(|to| *to != node && !ends.contains(to)));
            }
        };
        let base_rows = self.space.base_vectors().rows();
        let new = (0..).zip(rows).filter(|&(_, &row)| row as usize >= base_rows).map(|it| it.0);
        let metric = self.space.metric();
        let copy =
            (metric != Metric::L2).then(|| flat.gather_for_graph(&numbers(rows.len()), metric));
        let vectors = copy.as_ref().map_or(flat.vectors, Vectors::view);
        Draft::resume(self.simd, vectors, edges, new, random).finish()
    }
}
