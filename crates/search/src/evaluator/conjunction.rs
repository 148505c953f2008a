//! Intersects a filter with a set of allowed rows. It applies tombstones, like Lucene's live docs,
//! and a query's own exclusions, such as its row in `search_like`.

use airship_filter::{All, BLOCK, Predicate, Run};

use super::{QueryFilter, SlotSet, test_picked};

/// The slots that a search may return, whatever its filter says.
#[derive(Clone, Copy, Debug)]
pub struct Allowed<'a> {
    /// The slots without a tombstone, or `None` for all.
    pub live: Option<&'a SlotSet>,
    /// The slots to leave out, if any.
    pub except: Option<&'a SlotSet>,
}

impl<'a> QueryFilter<'a> {
    /// Calls `search` with the filter narrowed to the `allowed` slots. It must not be narrowed yet.
    #[inline]
    pub fn only<R>(
        mut self,
        mut allowed: Allowed<'a>,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> R {
        if let Some(live) = allowed.live.take_if(|_| self.by_slot.matches_all()) {
            self = QueryFilter::new(live);
        }
        let (by_slot, is_narrower) =
            (Only { allowed, inner: self.by_slot }, !allowed.matches_all());
        search(if is_narrower {
            QueryFilter { by_slot: &by_slot, allowed: &allowed, ..self }
        } else {
            self
        })
    }
}

impl Predicate for Allowed<'_> {
    #[inline]
    fn matches(&self, slot: u32) -> bool {
        self.except.is_none_or(|except| !except.matches(slot))
            & self.live.is_none_or(|live| live.matches(slot))
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        match self.live {
            Some(live) => live.matches_runs(runs, masks),
            None => All.matches_runs(runs, masks),
        }
        let Some(except) = self.except else { return };
        runs.iter().zip(masks).for_each(|(&run, mask)| *mask &= !except.mask_of(run));
    }

    fn matches_all(&self) -> bool {
        self.live.is_none() && self.except.is_none()
    }
}

/// `allowed AND inner`. Unless `inner` is cheap it is asked only about allowed rows, since a user's
/// closure may know nothing of deleted ones.
struct Only<'a> {
    allowed: Allowed<'a>,
    inner: &'a dyn Predicate,
}

impl Predicate for Only<'_> {
    fn matches(&self, row: u32) -> bool {
        self.allowed.matches(row) && self.inner.matches(row)
    }

    fn matches_each(&self, rows: &[u32]) -> u64 {
        let allowed = self.allowed.matches_each(rows);
        if self.inner.is_cheap() || allowed.count_ones() as usize == rows.len() {
            allowed & self.inner.matches_each(rows)
        } else {
            test_picked(self.inner, allowed, |at| rows[at])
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
                *mask = test_picked(self.inner, allowed, |at| run.rows().start + at as u32);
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
        self.inner.mark_blocks(blocks)
            || self.allowed.live.is_some_and(|live| live.mark_blocks(blocks))
    }
}
