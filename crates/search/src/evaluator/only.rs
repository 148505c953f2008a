//! Intersects a filter with a set of allowed rows. It applies tombstones, like Lucene's live docs,
//! and leaves out the query's row in `search_like`.

use airship_filter::{BLOCK, Predicate, Run, ones};
use airship_search::internal::QueryFilter;

/// Calls `search` with `filter` narrowed to the allowed rows, which are given both by slot and by
/// local id.
pub(crate) fn only<A: Predicate, B: Predicate, R>(
    filter: QueryFilter<'_>,
    by_slot: &A,
    by_local_id: &B,
    search: impl FnOnce(QueryFilter<'_>) -> R,
) -> R {
    if filter.stored.matches_all() && by_slot.is_cheap() {
        return search(QueryFilter::stored(by_slot));
    }
    let original = filter.original.map(|inner| Only { allowed: by_local_id, inner });
    let stored = &Only { allowed: by_slot, inner: filter.stored };
    search(QueryFilter { stored, original: original.as_ref().map(|original| original as _) })
}

/// `allowed AND inner`. Unless `inner` is cheap it is asked only about allowed rows, since a user's
/// closure may know nothing of deleted ones.
struct Only<'a, A> {
    allowed: &'a A,
    inner: &'a dyn Predicate,
}

impl<A> Only<'_, A> {
    /// Tests `inner` on `row(bit)` for each set bit of `picked`. Each answer is at that same bit.
    fn ask(&self, picked: u64, row: impl Fn(usize) -> u32) -> u64 {
        let mut rows = [0; BLOCK];
        rows.iter_mut().zip(ones(picked)).for_each(|(slot, bit)| *slot = row(bit));
        let answers = self.inner.matches_each(&rows[..picked.count_ones() as usize]);
        ones(picked).enumerate().fold(0, |mask, (at, bit)| mask | (answers >> at & 1) << bit)
    }
}

impl<A: Predicate> Predicate for Only<'_, A> {
    fn matches(&self, row: u32) -> bool {
        self.allowed.matches(row) && self.inner.matches(row)
    }

    fn matches_each(&self, rows: &[u32]) -> u64 {
        let allowed = self.allowed.matches_each(rows);
        if self.inner.is_cheap() || allowed.count_ones() as usize == rows.len() {
            allowed & self.inner.matches_each(rows)
        } else {
            self.ask(allowed, |at| rows[at])
        }
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (runs, masks) in runs.chunks(BLOCK).zip(masks.chunks_mut(BLOCK)) {
            let allowed = &mut [0; BLOCK][..runs.len()];
            self.allowed.matches_runs(runs, allowed);
            let pairs = || runs.iter().zip(&*allowed);
            if self.inner.is_cheap() || pairs().all(|(run, &allowed)| allowed == run.mask()) {
                self.inner.matches_runs(runs, masks);
                masks.iter_mut().zip(&*allowed).for_each(|(mask, allowed)| *mask &= allowed);
                continue;
            }
            for (mask, (run, &allowed)) in masks.iter_mut().zip(pairs()) {
                *mask = self.ask(allowed, |at| run.rows().start + at as u32);
            }
        }
    }

    fn is_cheap(&self) -> bool {
        self.inner.is_cheap()
    }

    fn list_bound(&self) -> Option<usize> {
        self.inner.list_bound()
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.inner.list(rows);
        let (listed, mut kept) = (&mut rows[start..], 0);
        // A branchless compaction, so that nothing is mispredicted.
        for at in 0..listed.len() {
            let row = listed[at];
            listed[kept] = row;
            kept += usize::from(self.allowed.matches(row));
        }
        rows.truncate(start + kept);
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        self.inner.mark_blocks(blocks) || self.allowed.mark_blocks(blocks)
    }
}
