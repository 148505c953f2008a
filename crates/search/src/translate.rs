//! From the caller's numbering of rows to the order that they are stored in.

use airship_distance::Simd;
use airship_distance::internal::prefetch;
use airship_filter::{BLOCK, Predicate, Run};

use crate::Space;
use crate::parts::{RowSet, ask_others};

/// A filter in the forms that a search can use.
#[derive(Clone, Copy)]
pub struct Sides<'a> {
    /// Over stored rows.
    pub stored: &'a dyn Predicate,
    /// Over the caller's rows, if `stored` only translates for it.
    pub original: Option<&'a dyn Predicate>,
}

impl<'a> Sides<'a> {
    /// For a filter that counts rows in stored order.
    pub fn stored(stored: &'a dyn Predicate) -> Self {
        Self { stored, original: None }
    }

    /// Tests every row once, and keeps the answers.
    pub fn to_set(self, space: &Space<'_>) -> RowSet {
        let (mut set, mut matches) = (RowSet::default(), Vec::new());
        let filter = self.original.unwrap_or(self.stored);
        let places = if self.original.is_some() { space.extras.places } else { &[] };
        set.clear(space.rows());
        for first in (0..space.rows()).step_by(64 * BLOCK) {
            ask_others(filter, first, space.rows(), &[0; 64], &mut matches);
            set.extend(matches.iter().map(|&row| places.get(row as usize).copied().unwrap_or(row)));
        }
        set.sort();
        set
    }
}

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

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.simd.vectorize(
            #[inline(always)]
            || self.inner.list(rows),
        );
        // The search drops places that do not exist.
        let place = |row: u32| self.places.get(row as usize).copied().unwrap_or(u32::MAX);
        rows.iter_mut().skip(start).for_each(|row| *row = place(*row));
    }
}
