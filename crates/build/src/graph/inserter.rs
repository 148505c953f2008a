//! Incremental insert of one row into a finished index, on behalf of `graft`.
//!
//! An ordinary search of the index finds the row's cell and its candidate neighbours, which are
//! then pruned as in a build. Each thread has its own [`Inserter`].

use airship_distance::{ElementType, Metric, Simd};
use airship_search::internal::{Hooks, QueryFilter, SlotSet};
use airship_search::{Options, Scratch, Space};

use super::lists::EMPTY;
use super::pruner::Pruner;
use super::worker::BEAM;
use crate::geometry::{Points, gather};

pub(crate) struct Inserter {
    scratch: Scratch,
    pruner: Pruner,
}

impl Inserter {
    pub(crate) fn new(simd: Simd) -> Self {
        Self { scratch: Scratch::new(simd), pruner: Pruner::new(simd) }
    }

    /// Returns the cell and the edges, nearest first, for the slot `row` of `all`. Edges lead to
    /// `live` slots of `known`, which is the prefix of `all` before `row`. `element` must be able
    /// to hold every row's values.
    pub(crate) fn insert(
        &mut self,
        [all, known]: [&Space<'_>; 2],
        live: &SlotSet,
        element: ElementType,
        row: u32,
    ) -> (u32, Vec<u32>) {
        let (simd, metric) = (self.scratch.simd(), all.metric());
        let ((vectors, at), mut values) =
            (all.locate_vector(row), vec![0.0; all.base_vectors().dim()]);
        vectors.read(at as usize, &mut values);
        let mut rows = self.near(known, live, &values);
        // The cell that a query at this row would test first.
        let mut cell = self.scratch.nearest_cell(known);
        if metric == Metric::InnerProduct {
            // Inner product favours long rows, which need not be near this one, so search by L2
            // too.
            let near = self.near(&known.bare(Metric::L2), live, &values);
            (cell, rows) = (None, [near, rows].concat());
        }
        let cell = cell.or_else(|| rows.iter().find_map(|&row| known.cell_of(row))).unwrap_or(0);

        rows.sort_unstable();
        rows.dedup();
        rows.push(row);
        let mut copy = gather(simd, all, &rows, element, metric);
        if metric == Metric::InnerProduct {
            let each = crate::random::numbers(rows.len());
            copy = Points::new(simd, copy.view(), metric).gather_for_graph(&each, metric);
        }
        let (mut list, last) = (EMPTY, rows.len() as u32 - 1);
        self.pruner.rank(copy.view(), last, 0..last);
        self.pruner.prune(copy.view(), &mut list);
        let mut kept = list.edges().to_vec();
        // Restore distance order: the second alpha can keep nearer candidates than the first did.
        kept.sort_by_cached_key(|&at| self.pruner.candidates.iter().position(|it| it.row() == at));
        (cell, kept.into_iter().map(|at| rows[at as usize]).collect())
    }

    fn near(&mut self, space: &Space<'_>, live: &SlotSet, values: &[f32]) -> Vec<u32> {
        let (filter, options) = (QueryFilter::new(live), Options::new(BEAM).ef(BEAM));
        let hits = self.scratch.search_by_slot(space, values, filter, options, Hooks::default());
        // Only a damaged file has a row that is refused as a query.
        hits.unwrap_or_default().iter().map(|hit| hit.row).collect()
    }
}
