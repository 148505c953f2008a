//! From the caller's numbering of rows to the order that they are stored in.

use airship_distance::Simd;
use airship_distance::internal::prefetch;
use airship_filter::{BLOCK, Predicate, Run};

use crate::Space;

/// A predicate over input rows, asked about stored places.
pub struct Translated<'a, P: ?Sized> {
    inner: &'a P,
    order: &'a [u32],
    places: &'a [u32],
    simd: Simd,
}

impl<'a, P: ?Sized> Translated<'a, P> {
    /// Wraps `inner` for a space that stores its rows in an order of its own.
    pub fn new(inner: &'a P, space: &Space<'a>, simd: Simd) -> Self {
        Self { inner, order: space.extras.order, places: space.extras.places, simd }
    }
}

impl<P: Predicate + ?Sized> Predicate for Translated<'_, P> {
    fn matches(&self, place: u32) -> bool {
        self.matches_each(&[place]) == 1
    }

    fn matches_each(&self, places: &[u32]) -> u64 {
        self.simd.vectorize(
            #[inline(always)]
            || {
                // Even a damaged file must not hand a closure a row that does not exist.
                let (mut rows, last) = ([0; BLOCK], self.order.len() as u32 - 1);
                for (row, &place) in rows.iter_mut().zip(places) {
                    *row = self.order[place as usize].min(last);
                }
                self.inner.matches_each(&rows[..places.len().min(BLOCK)])
            },
        )
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for rows in runs.iter().map(|run| run.rows()) {
            (rows.start..rows.end.saturating_add(15))
                .step_by(16)
                .for_each(|at| prefetch(self.order, at as usize));
        }
        self.simd.vectorize(
            #[inline(always)]
            || {
                for (run, mask) in runs.iter().zip(masks) {
                    let rows = &self.order[run.rows().start as usize..run.rows().end as usize];
                    let sound = (rows.iter().fold(0, |most, &row| row.max(most)) as usize)
                        < self.order.len();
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

    /// Finding each listed row's place is a cache miss, so a list has to be shorter to pay.
    fn list_cost(&self) -> usize {
        4
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.inner.list(rows);
        // The search drops places that do not exist.
        let place = |row: u32| self.places.get(row as usize).copied().unwrap_or(u32::MAX);
        rows.iter_mut().skip(start).for_each(|row| *row = place(*row));
    }
}
