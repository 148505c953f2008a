//! The forms a filter may take.

use airship_attrs::Sql;
use airship_filter::{All, Bitmap, BitmapView, Predicate};
use airship_search::internal::Translated;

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
        Translated::new(inner, &self.views.space, self.index.simd)
    }
}
