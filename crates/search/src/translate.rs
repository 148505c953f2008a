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
        let place = |&row: &u32| if self.original.is_some() { space.place(row) } else { row };
        set.clear(space.rows());
        for first in (0..space.rows()).step_by(64 * BLOCK) {
            ask_others(filter, first, space.rows(), &[0; 64], &mut matches);
            set.extend(matches.iter().map(place));
        }
        set.sort();
        set
    }
}

/// The way between places and the caller's rows.
pub trait Places {
    /// One more than the highest row that the caller may be asked about.
    fn bound(&self) -> usize;
    /// `u32::MAX` if the row is not stored.
    fn place(&self, row: u32) -> u32;
    /// The rows at this place and at any number of those after it.
    fn rows_from(&self, place: u32) -> &[u32];
}

/// That of a space which has no tail.
#[derive(Clone, Copy)]
pub struct Order<'a> {
    order: &'a [u32],
    places: &'a [u32],
}

impl<'a> Order<'a> {
    /// The space must store its rows in an order of its own.
    pub fn of(space: &Space<'a>) -> Self {
        Self { order: space.extras.order, places: space.extras.places }
    }
}

impl Places for Order<'_> {
    #[inline(always)]
    fn bound(&self) -> usize {
        self.places.len()
    }

    #[inline(always)]
    fn place(&self, row: u32) -> u32 {
        self.places.get(row as usize).copied().unwrap_or(u32::MAX)
    }

    #[inline(always)]
    fn rows_from(&self, place: u32) -> &[u32] {
        &self.order[place as usize..]
    }
}

/// A predicate over input rows, asked about stored places.
pub struct Translated<'a, P: ?Sized, B> {
    inner: &'a P,
    places: B,
    simd: Simd,
}

impl<'a, P: ?Sized, B> Translated<'a, P, B> {
    /// Wraps `inner`.
    pub fn new(inner: &'a P, places: B, simd: Simd) -> Self {
        Self { inner, places, simd }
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
                    *row = self.places.rows_from(place)[0].min(last);
                }
                self.inner.matches_each(&rows[..places.len().min(BLOCK)])
            },
        )
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for places in runs.iter().map(|run| run.rows()) {
            let rows = self.places.rows_from(places.start);
            (0..places.len() + 15).step_by(16).for_each(|at| prefetch(rows, at));
        }
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                for (places, mask) in runs.iter().map(|run| run.rows()).zip(masks) {
                    let Some(rows) = self.places.rows_from(places.start).get(..places.len()) else {
                        let each: [u32; BLOCK] =
                            std::array::from_fn(|at| places.start.wrapping_add(at as u32));
                        *mask = self.matches_each(&each[..places.len()]);
                        continue;
                    };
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
