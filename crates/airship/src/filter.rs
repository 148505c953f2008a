//! The forms a filter may take, and translating those that count rows in input order.

use airship_attrs::Sql;
use airship_distance::internal::prefetch;
use airship_filter::{All, BLOCK, Bitmap, BitmapView, Predicate, Run};

use crate::{Error, Index};

/// Which rows a search may return. One of:
///
/// - SQL text over the index's columns, as `&str`, `String` or `&String`, or a [`&SqlFilter`](SqlFilter);
/// - a closure `|row: u32| -> bool`, called at most once a row, and only where the search goes;
/// - a [`&Bitmap`](Bitmap) or a [`BitmapView`];
/// - any other `&dyn` [`Predicate`];
/// - [`All`].
///
/// Rows always count from 0 in the order of the input.
pub trait Filter: sealed::Apply {}

impl<F: sealed::Apply> Filter for F {}

pub(crate) mod sealed {
    use super::*;

    /// What a filter needs of the index.
    pub struct Context<'a> {
        pub(crate) index: &'a Index,
        pub(crate) views: &'a crate::layout::Views<'a>,
    }

    pub trait Apply {
        /// Calls `search` with the filter as a predicate over stored places.
        fn apply<R>(
            self,
            context: Context<'_>,
            search: impl FnOnce(&dyn Predicate) -> R,
        ) -> Result<R, Error>;
    }
}

use sealed::{Apply, Context};

/// SQL text compiled by [`Index::compile`], for any number of searches of that index.
pub struct SqlFilter<'a> {
    pub(crate) index: &'a Index,
    pub(crate) sql: Sql<'a>,
}

impl SqlFilter<'_> {
    /// The matching rows, to combine with other bitmaps. This tests every row.
    pub fn to_bitmap(&self) -> Bitmap {
        let places = self.index.views().places;
        Bitmap::from_predicate(places.len(), &|row: u32| self.sql.matches(places[row as usize]))
    }
}

impl Apply for &SqlFilter<'_> {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        if std::ptr::eq(self.index, context.index) {
            Ok(search(&self.sql))
        } else {
            Err(Error::ForeignFilter)
        }
    }
}

impl Apply for &str {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        Ok(search(&context.views.table.compile(self, context.index.simd)?))
    }
}

impl Apply for &String {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        self.as_str().apply(context, search)
    }
}

impl Apply for String {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        self.as_str().apply(context, search)
    }
}

impl Apply for All {
    fn apply<R>(
        self,
        _: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        Ok(search(&All))
    }
}

impl<F: Fn(u32) -> bool> Apply for F {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        Ok(search(&context.translate(&self)))
    }
}

impl Apply for BitmapView<'_> {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        Ok(search(&context.translate(&self)))
    }
}

impl Apply for &Bitmap {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        self.view().apply(context, search)
    }
}

impl Apply for &dyn Predicate {
    fn apply<R>(
        self,
        context: Context<'_>,
        search: impl FnOnce(&dyn Predicate) -> R,
    ) -> Result<R, Error> {
        Ok(search(&context.translate(self)))
    }
}

impl<'a> Context<'a> {
    fn translate<P: Predicate + ?Sized>(&self, inner: &'a P) -> Translated<'a, P> {
        Translated {
            inner,
            order: self.views.order,
            places: self.views.places,
            simd: self.index.simd,
        }
    }
}

/// A predicate over input rows, asked about stored places.
struct Translated<'a, P: ?Sized> {
    inner: &'a P,
    order: &'a [u32],
    places: &'a [u32],
    simd: airship_distance::Simd,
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
        // Finding each listed row's place is a cache miss, so a list has to be shorter to pay.
        self.inner.list_bound().map(|bound| bound.saturating_mul(4))
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.inner.list(rows);
        // The search drops places that do not exist.
        let place = |row: u32| self.places.get(row as usize).copied().unwrap_or(u32::MAX);
        rows.iter_mut().skip(start).for_each(|row| *row = place(*row));
    }
}
