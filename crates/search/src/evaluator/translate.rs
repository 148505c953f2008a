//! Adapts a predicate over row ids, such as a caller's closure, to the slots that a search works
//! in.

use airship_distance::Simd;
use airship_distance::internal::prefetch;
use airship_distance::work::Filtering;
use airship_filter::{BLOCK, Predicate, Run};

use super::{SlotSet, test_untested};
use crate::space::Space;

/// A filter in the forms that a search can use.
#[derive(Clone, Copy)]
pub struct QueryFilter<'a> {
    /// The predicate over slots.
    pub stored: &'a dyn Predicate,
    /// The predicate over row ids, if `stored` only translates for it.
    pub original: Option<&'a dyn Predicate>,
}

impl<'a> QueryFilter<'a> {
    /// For a predicate that takes slots itself.
    pub fn stored(stored: &'a dyn Predicate) -> Self {
        Self { stored, original: None }
    }

    /// Tests every row once, and keeps the answers.
    pub fn to_set(self, space: &Space<'_>) -> SlotSet {
        let (mut set, mut matches) = (SlotSet::default(), Vec::new());
        let filter = self.original.unwrap_or(self.stored);
        let slot = |&row: &u32| if self.original.is_some() { space.slot(row) } else { row };
        set.clear(space.rows());
        for first in (0..space.rows()).step_by(64 * BLOCK) {
            test_untested(filter, first, space.rows(), &[0; 64], &mut matches);
            set.extend(matches.iter().map(slot));
        }
        set.sort();
        set
    }
}

/// The map between slots and row ids.
pub trait SlotMap {
    /// One more than the highest row id.
    fn bound(&self) -> usize;
    /// The slot of a row id, or `u32::MAX` if that row is not stored.
    fn slot(&self, row: u32) -> u32;
    /// The row ids at this slot and at any number of the slots after it.
    fn rows_from(&self, slot: u32) -> &[u32];
}

/// The [`SlotMap`] of a space that has no delta.
#[derive(Clone, Copy)]
pub struct BaseSlots<'a> {
    order: &'a [u32],
    slots: &'a [u32],
}

impl<'a> BaseSlots<'a> {
    /// The space's slots must differ from its row ids: `IndexData::order` must not be empty.
    pub fn of(space: &Space<'a>) -> Self {
        Self { order: space.index_data.order, slots: space.index_data.slots }
    }
}

impl SlotMap for BaseSlots<'_> {
    #[inline(always)]
    fn bound(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    fn slot(&self, row: u32) -> u32 {
        self.slots.get(row as usize).copied().unwrap_or(u32::MAX)
    }

    #[inline(always)]
    fn rows_from(&self, slot: u32) -> &[u32] {
        &self.order[slot as usize..]
    }
}

/// Wraps a predicate over row ids so that it answers for slots.
pub struct BySlot<'a, P: ?Sized, B> {
    inner: &'a P,
    slots: B,
    simd: Simd,
}

impl<'a, P: ?Sized, B> BySlot<'a, P, B> {
    /// Wraps `inner`.
    pub fn new(inner: &'a P, slots: B, simd: Simd) -> Self {
        Self { inner, slots, simd }
    }
}

impl<P: Predicate + ?Sized, B: SlotMap> Predicate for BySlot<'_, P, B> {
    fn matches(&self, slot: u32) -> bool {
        self.matches_each(&[slot]) == 1
    }

    fn matches_each(&self, slots: &[u32]) -> u64 {
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                // Even a damaged file must not hand a closure a row that does not exist.
                let (mut rows, last) = ([0; BLOCK], self.slots.bound() as u32 - 1);
                for (row, &slot) in rows.iter_mut().zip(slots) {
                    *row = self.slots.rows_from(slot)[0].min(last);
                }
                self.inner.matches_each(&rows[..slots.len().min(BLOCK)])
            },
        )
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for slots in runs.iter().map(|run| run.rows()) {
            let rows = self.slots.rows_from(slots.start);
            (0..slots.len() + 15).step_by(16).for_each(|at| prefetch(rows, at));
        }
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                for (slots, mask) in runs.iter().map(|run| run.rows()).zip(masks) {
                    let Some(rows) = self.slots.rows_from(slots.start).get(..slots.len()) else {
                        let each: [u32; BLOCK] =
                            std::array::from_fn(|at| slots.start.wrapping_add(at as u32));
                        *mask = self.matches_each(&each[..slots.len()]);
                        continue;
                    };
                    let sound = (rows.iter().fold(0, |most, &row| row.max(most)) as usize)
                        < self.slots.bound();
                    *mask = if sound { self.inner.matches_each(rows) } else { 0 };
                }
            },
        );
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

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || self.inner.list(rows),
        );
        // The search drops slots that do not exist.
        rows.iter_mut().skip(start).for_each(|row| *row = self.slots.slot(*row));
    }
}
