//! Searches a file with several base segments, which only the early releases of format version 2
//! wrote. Its next commit leaves it with one.
//!
//! Each base has its own codes, cells and graph, so this searches them in turn and merges the hits,
//! as Lucene does its segments. Nothing else on a query's path knows of such files.

use std::collections::HashSet;
use std::ops::Range;

use airship_distance::Element;
use airship_filter::{BLOCK, Predicate, Run};
use airship_search::internal::{
    GroupNumbers, Hooks, QueryFilter, RowId, RowMap, SecondPhase, Slot, nearer,
};
use airship_search::{Hit, Options, Report, Scratch};

use crate::{Error, Index};

/// The answer of the last such search.
#[derive(Default)]
pub(crate) struct Merged {
    hits: Vec<Hit>,
    /// The plan of the first base, with the counters of all.
    pub(crate) report: Report,
}

impl Index {
    #[inline]
    pub(crate) fn has_several_bases(&self) -> bool {
        self.segments.get(1).is_some_and(|segment| segment.is_base())
    }
}

impl Merged {
    /// Like `Scratch::search_by_slot`. `filter` and `hooks` take the slots of the whole index.
    #[cold]
    pub(crate) fn search<T: Element>(
        &mut self,
        (index, scratch): (&Index, &mut Scratch),
        query: &[T],
        filter: QueryFilter<'_>,
        options: Options,
        hooks: Hooks<'_>,
    ) -> Result<&[Hit], Error> {
        let map = index.row_map();
        self.hits.clear();
        for (at, (base, rows)) in index.segments.iter().zip(map.segments()).enumerate() {
            let [by_slot, allowed] =
                [filter.by_slot, filter.allowed].map(|inner| Window { inner, slots: rows.span() });
            let phase = filter.second_phase.unwrap_or_default();
            let slow = [phase.expressions, phase.functions]
                .map(|it| it.map(|inner| Window { inner, slots: rows.span() }));
            let [expressions, functions] =
                slow.each_ref().map(|it| it.as_ref().map(|it| it as &dyn Predicate));
            let second_phase =
                filter.second_phase.and(Some(SecondPhase { expressions, functions, ..phase }));
            let filter =
                QueryFilter { by_slot: &by_slot, allowed: &allowed, second_phase, ..filter };
            let of_slot =
                |Slot(slot)| hooks.groups.map_or(0, |it| (it.of_slot)(Slot(rows.first + slot)));
            let groups = hooks.groups.map(|groups| GroupNumbers { of_slot: &of_slot, ..groups });
            let own_map = RowMap::new(base.views().rows, &[], index.rows());
            let space = index.base(at).with_row_map(own_map);
            let hooks = Hooks { groups, ..Hooks::default() };
            self.hits.extend(scratch.search_by_slot(&space, query, filter, options, hooks)?);
            let (all, own) = (&mut self.report, scratch.report());
            if at == 0 {
                *all = *own;
            } else {
                all.distances += own.distances;
                all.hops += own.hops;
                all.cells += own.cells;
                all.filter_calls += own.filter_calls;
            }
        }
        self.hits.sort_unstable_by(nearer);
        if let Some(groups) = hooks.groups {
            let mut seen = HashSet::new();
            self.hits.retain(|hit| seen.insert(map.slot(RowId(hit.row)).map(groups.of_slot)));
        }
        self.hits.truncate(options.k());
        Ok(&self.hits)
    }
}

/// One base's `slots` of a predicate over all the index's, counted from 0.
struct Window<'a> {
    inner: &'a dyn Predicate,
    slots: Range<u32>,
}

impl Predicate for Window<'_> {
    fn matches(&self, slot: u32) -> bool {
        self.inner.matches(self.slots.start + slot)
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (runs, masks) in runs.chunks(BLOCK).zip(masks.chunks_mut(BLOCK)) {
            let mut shifted = [Run::default(); BLOCK];
            for (shifted, slots) in shifted.iter_mut().zip(runs.iter().map(|run| run.rows())) {
                *shifted = Run::new(self.slots.start + slots.start, slots.len() as u32);
            }
            self.inner.matches_runs(&shifted[..runs.len()], masks);
        }
    }

    fn is_cheap(&self) -> bool {
        self.inner.is_cheap()
    }

    fn matches_all(&self) -> bool {
        self.inner.matches_all()
    }

    fn list_bound(&self) -> Option<usize> {
        self.inner.list_bound()
    }

    fn list(&self, slots: &mut Vec<u32>) {
        let start = slots.len();
        self.inner.list(slots);
        // The other bases' slots come out of range, and the search drops those.
        slots[start..].iter_mut().for_each(|slot| *slot = slot.wrapping_sub(self.slots.start));
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        self.slots.start == 0 && self.inner.mark_blocks(blocks)
    }
}
