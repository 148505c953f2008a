//! Adapts a predicate over row ids, such as a caller's closure, to the slots that a search works
//! in.

use airship_distance::Simd;
use airship_distance::internal::prefetch;
use airship_distance::work::Filtering;
use airship_filter::{BLOCK, Predicate, Run};

use crate::row_map::{RowMap, Slot};

/// Wraps a predicate over row ids so that it answers for slots.
#[allow(missing_docs)]
pub struct BySlot<'a, P: ?Sized> {
    pub inner: &'a P,
    pub map: RowMap<'a>,
    pub simd: Simd,
}

impl<P: Predicate + ?Sized> Predicate for BySlot<'_, P> {
    fn matches(&self, slot: u32) -> bool {
        self.matches_each(&[slot]) == 1
    }

    fn matches_each(&self, slots: &[u32]) -> u64 {
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                let mut rows = [0; BLOCK];
                for (row, &slot) in rows.iter_mut().zip(slots) {
                    *row = self.map.row_id(Slot(slot)).0;
                }
                self.inner.matches_each(&rows[..slots.len().min(BLOCK)])
            },
        )
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for slots in runs.iter().map(|run| run.rows()) {
            let rows = self.map.row_ids_from(Slot(slots.start));
            (0..slots.len() + 15).step_by(16).for_each(|at| prefetch(rows, at));
        }
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                for (slots, mask) in runs.iter().map(|run| run.rows()).zip(masks) {
                    let Some(rows) = self.map.row_ids_from(Slot(slots.start)).get(..slots.len())
                    else {
                        let each: [u32; BLOCK] =
                            std::array::from_fn(|at| slots.start.wrapping_add(at as u32));
                        *mask = self.matches_each(&each[..slots.len()]);
                        continue;
                    };
                    // Even a damaged file must not hand a closure a row that does not exist.
                    let most = rows.iter().fold(0, |most, &row| row.max(most));
                    let sound = self.map.clamp(most).0 == most;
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
        self.map.to_slots(rows.get_mut(start..).unwrap_or_default());
    }
}
