//! From the caller's numbering of rows to the order that they are stored in.

use airship_distance::Simd;
use airship_distance::internal::prefetch;
use airship_distance::work::Filtering;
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

/// The way back from the caller's rows to places.
pub trait Places {
    /// One more than the highest row that the caller may be asked about.
    fn bound(&self) -> usize;
    /// `u32::MAX` if the row is not stored.
    fn place(&self, row: u32) -> u32;
}

impl Places for &[u32] {
    #[inline(always)]
    fn bound(&self) -> usize {
        self.len()
    }

    #[inline(always)]
    fn place(&self, row: u32) -> u32 {
        self.get(row as usize).copied().unwrap_or(u32::MAX)
    }
}

/// A predicate over input rows, asked about stored places.
pub struct Translated<'a, P: ?Sized, B = &'a [u32]> {
    inner: &'a P,
    order: &'a [u32],
    places: B,
    simd: Simd,
}

impl<'a, P: ?Sized> Translated<'a, P> {
    /// Wraps `inner` for a space that stores its rows in an order of its own.
    pub fn new(inner: &'a P, space: &Space<'a>, simd: Simd) -> Self {
        Self::through(inner, space.extras.order, space.extras.places, simd)
    }
}

impl<'a, P: ?Sized, B> Translated<'a, P, B> {
    /// Wraps `inner` for places that hold the rows `order`.
    pub fn through(inner: &'a P, order: &'a [u32], places: B, simd: Simd) -> Self {
        Self { inner, order, places, simd }
    }
}

impl<P: Predicate + ?Sized, B: Places> Predicate for Translated<'_, P, B> {
    fn matches(&self, place: u32) -> bool {
        self.matches_each(&[place]) == 1
    }

    fn matches_each(&self, places: &[u32]) -> u64 {
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                // Even a damaged file must not hand a closure a row that does not exist.
                let (mut rows, last) = ([0; BLOCK], self.places.bound() as u32 - 1);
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
            Filtering,
            #[inline(always)]
            || {
                for (run, mask) in runs.iter().zip(masks) {
                    let rows = &self.order[run.rows().start as usize..run.rows().end as usize];
                    let sound = (rows.iter().fold(0, |most, &row| row.max(most)) as usize)
                        < self.places.bound();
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
        // The search drops places that do not exist.
        rows.iter_mut().skip(start).for_each(|row| *row = self.places.place(*row));
    }
}
