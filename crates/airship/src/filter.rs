//! The forms that a user's filter may take, and how each becomes a predicate over slots.
//!
//! SQL and prepared filters work on slots directly. Closures and bitmaps take row ids, so each test
//! first translates its slot.

use std::fmt;

use airship_attrs::{Params, Sql};
use airship_filter::{All, Bitmap, BitmapView, Predicate, Run};
use airship_search::Space;
use airship_search::internal::{BaseSlots, BySlot, QueryFilter, SegmentedFilter, SlotSet};

use crate::structure::{ByLocalId, RowIdMap, Structure};
use crate::{Error, Index};

/// Which rows a search may return. One of:
///
/// - SQL text over the index's columns, as `&str`, `String` or `&String`, or a [`&SqlFilter`](SqlFilter);
/// - such text with values for its parameters, as `("author = $who", &params)`: see [`Params`];
/// - a closure `|row: u32| -> bool`, called at most once a row;
/// - a [`&Bitmap`](Bitmap) or a [`BitmapView`], or with the feature `roaring` a `&RoaringBitmap`;
/// - any other `&dyn` [`Predicate`];
/// - any of those as a [`&PreparedFilter`](PreparedFilter), for many searches;
/// - a closure [`InOrder`];
/// - [`All`];
/// - for a search, any of those in a [`GroupBy`](crate::GroupBy).
///
/// Except for `InOrder`, rows count from 0 in the order of the input. A deleted row is never
/// returned, and a closure over rows is never asked about one.
pub trait Filter: sealed::Apply {}

impl<F: sealed::Apply> Filter for F {}

pub(crate) mod sealed {
    use super::*;

    /// The index and the structure that a filter is being applied to.
    #[derive(Clone, Copy)]
    pub struct Context<'a> {
        pub(crate) index: &'a Index,
        /// The structure's position in the index.
        pub(crate) at: usize,
        pub(crate) space: &'a Space<'a>,
    }

    pub trait Apply {
        /// Calls `search` with the filter as a predicate over slots and, if that one translates to
        /// row ids, as a predicate over local ids too. The callback lets both live on the stack.
        fn apply<R>(
            &self,
            context: Context<'_>,
            search: impl FnOnce(QueryFilter<'_>) -> R,
        ) -> Result<R, Error>;

        /// The column to group the hits by, if any.
        fn group_by(&self) -> Option<&str> {
            None
        }

        /// A key by which a batch finds equal filters. `None` if they cannot be compared.
        fn identity(&self) -> Option<Identity<'_>> {
            None
        }
    }

    /// Two filters that are alive at the same time have equal identities only if they are the same.
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    pub enum Identity<'a> {
        Text(&'a str),
        /// The address of the bitmap's words, and its number of rows.
        Bitmap((usize, usize)),
    }
}

use sealed::{Apply, Context, Identity};

/// SQL text compiled by [`Index::compile`], for any number of searches of that index.
pub struct SqlFilter<'a> {
    pub(crate) index: &'a Index,
    /// The compiled predicate for each segment.
    pub(crate) sql: Vec<Sql<'a>>,
}

impl SqlFilter<'_> {
    /// The matching rows, to combine with other bitmaps. This tests every row.
    pub fn to_bitmap(&self) -> Bitmap {
        let matches = self.index.prepare(self).expect("it was compiled for this index");
        Bitmap::from_rows(self.index.rows(), matches.rows()).expect("they are below `rows`")
    }
}

/// A filter's matches, kept by [`Index::prepare`] as a bitmap in that index's stored order.
/// Searching under it is about as fast as under SQL.
pub struct PreparedFilter<'a> {
    pub(crate) index: &'a Index,
    /// The matching slots of each structure.
    pub(crate) sets: Vec<SlotSet>,
}

impl PreparedFilter<'_> {
    /// How many rows match.
    pub fn count(&self) -> usize {
        self.sets.iter().map(SlotSet::count).sum()
    }

    /// The matching rows, in no order.
    pub(crate) fn rows(&self) -> impl Iterator<Item = u32> {
        let rows = self.index.structures.iter().zip(&self.sets).flat_map(|(structure, set)| {
            let mut slots = Vec::new();
            set.list(&mut slots);
            slots.into_iter().map(|slot| structure.row_ids_from(slot)[0])
        });
        rows.filter(|&row| (row as usize) < self.index.rows())
    }
}

impl fmt::Debug for PreparedFilter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PreparedFilter").field("count", &self.count()).finish_non_exhaustive()
    }
}

/// A closure that is asked about *slots*, the positions in [`Index::order`], not about rows.
///
/// Near vectors have near slots, so arrays laid out by [`Index::arrange`] are read in runs and not
/// at random. It may be asked about a slot more than once. Hits still name rows.
///
/// ```
/// # use airship::{InOrder, Index};
/// # let index = Index::builder(&[5u8, 1, 3], 1).build()?;
/// let price = index.arrange(&[70, 80, 20])?;
/// let hits = index.search(&[0u8], InOrder(|slot: u32| price[slot as usize] < 75), 1)?;
/// assert_eq!(hits[0].row, 2);
/// # Ok::<(), airship::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct InOrder<F>(pub F);

struct SlotClosure<F>(F);

impl<F: Fn(u32) -> bool> Predicate for SlotClosure<F> {
    fn matches(&self, slot: u32) -> bool {
        self.0(slot)
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        // The closure's arrays cannot be prefetched from here. Calling it on both ends of every run
        // first loads the same cache lines.
        let ends = runs.iter().map(|run| run.rows()).filter(|rows| !rows.is_empty());
        let touched =
            ends.map(|rows| u32::from(self.0(rows.start)) + u32::from(self.0(rows.end - 1)));
        std::hint::black_box(touched.sum::<u32>());
        self.0.matches_runs(runs, masks);
    }

    fn is_cheap(&self) -> bool {
        true
    }
}

/// A borrowed filter and, if they have been computed, its matching slots in each structure.
pub(crate) struct Precomputed<'a, F> {
    pub(crate) filter: &'a F,
    pub(crate) sets: Option<&'a [SlotSet]>,
}

impl<F: Filter> Apply for Precomputed<'_, F> {
    fn apply<R>(
        &self,
        context: Context<'_>,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        self.filter.apply(context, |forms| match self.sets {
            Some(sets) => search(QueryFilter {
                stored: &PrecomputedTest(forms.stored, &sets[context.at]),
                ..forms
            }),
            None => search(forms),
        })
    }

    fn group_by(&self) -> Option<&str> {
        self.filter.group_by()
    }
}

/// Tests slots against the precomputed set, but gives the planner the original filter's cost and
/// list. A batch then takes the same route as a single search, and finds the same hits.
struct PrecomputedTest<'a>(&'a dyn Predicate, &'a SlotSet);

impl Predicate for PrecomputedTest<'_> {
    fn matches(&self, slot: u32) -> bool {
        self.1.matches(slot)
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        self.1.matches_runs(runs, masks);
    }

    fn is_cheap(&self) -> bool {
        self.0.is_cheap()
    }

    fn list_bound(&self) -> Option<usize> {
        self.0.list_bound()
    }

    fn list(&self, rows: &mut Vec<u32>) {
        self.0.list(rows);
    }
}

/// Implements [`Apply`] for each form of filter, from the body of `apply` and, after `is`, an
/// optional identity.
macro_rules! apply {
    ($(<$($generic:ident)?> $form:ty: |$filter:pat_param, $context:pat_param, $search:ident| $body:expr $(, is $identity:expr)?;)*) => {$(
        impl<$($generic: Fn(u32) -> bool)?> Apply for $form {
            fn apply<R>(&self, $context: Context<'_>, $search: impl FnOnce(QueryFilter<'_>) -> R) -> Result<R, Error> {
                let $filter = self;
                $body
            }

            $(fn identity(&self) -> Option<Identity<'_>> {
                let $filter = self;
                Some($identity)
            })?
        }
    )*};
}

apply! {
    <> All: |all, _, search| Ok(search(QueryFilter::stored(all)));
    <> &str: |text, context, search| context.text(text, None, search), is Identity::Text(text);
    <> (&str, &Params): |(text, params), context, search| context.text(text, Some(params), search), is params.is_empty().then_some(Identity::Text(text))?;
    <> &String: |text, context, search| text.as_str().apply(context, search), is Identity::Text(text);
    <> String: |text, context, search| text.as_str().apply(context, search), is Identity::Text(text);
    <> &SqlFilter<'_>: |filter, context, search| {
        context.check_made_for(filter.index)?;
        Ok(context.joined(&filter.sql[context.structure().span.clone()], search))
    };
    <> &PreparedFilter<'_>: |filter, context, search| {
        context.check_made_for(filter.index)?;
        Ok(search(QueryFilter::stored(&filter.sets[context.at])))
    };
    <> BitmapView<'_>: |bitmap, context, search| context.translate(bitmap, bitmap, search), is Identity::Bitmap(bitmap.identity());
    <> &Bitmap: |bitmap, context, search| bitmap.view().apply(context, search), is Identity::Bitmap(bitmap.view().identity());
    <> &dyn Predicate: |predicate, context, search| context.translate(*predicate, *predicate, search);
    <F> F: |test, context, search| context.translate(test, test, search);
    <F> InOrder<F>: |InOrder(test), context, search| {
        let first = context.first_slot();
        Ok(search(QueryFilter::stored(&SlotClosure(move |slot: u32| test(first + slot)))))
    };
}

#[cfg(feature = "roaring")]
apply! {
    <> &roaring::RoaringBitmap: |bitmap, context, search| context.translate(*bitmap, *bitmap, search);
}

impl<'a> Context<'a> {
    /// `space` must be that of the index's structure number `at`.
    #[inline]
    pub(crate) fn new(index: &'a Index, at: usize, space: &'a Space<'a>) -> Self {
        Self { index, at, space }
    }

    /// Calls `search` with the rows of the structure that match `filter` and are not deleted.
    #[inline]
    pub(crate) fn with<R>(
        self,
        filter: &impl Filter,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        filter.apply(self, |forms| self.structure().only_live(forms, search))
    }

    #[inline]
    pub(crate) fn structure(self) -> &'a Structure {
        &self.index.structures[self.at]
    }

    #[inline]
    pub(crate) fn id_map(self) -> RowIdMap<'a> {
        RowIdMap { structure: self.structure(), space: self.space, bound: self.index.rows() }
    }

    /// The structure's first slot in [`Index::order`].
    fn first_slot(self) -> u32 {
        let before = &self.index.segments[..self.structure().span.start];
        before.iter().map(|segment| segment.rows() as u32).sum()
    }

    fn check_made_for(self, index: &Index) -> Result<(), Error> {
        std::ptr::eq(index, self.index).then_some(()).ok_or(Error::ForeignFilter)
    }

    fn text<R>(
        self,
        sql: &str,
        params: Option<&Params>,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        let segments = &self.index.segments[self.structure().span.clone()];
        // The usual case, one segment, needs no vector of filters. A failure falls through to
        // `compile_for`, which decides whether it is an error.
        if let ([base], None) = (segments, params)
            && let Ok(compiled) = &base.views().table.compile(sql, self.index.simd)
        {
            return Ok(search(QueryFilter::stored(compiled)));
        }
        Ok(self.joined(&self.index.compile_for(segments, sql, params)?, search))
    }

    /// Joins the predicates in `sql`, one for each of the structure's segments, into one.
    fn joined<R>(self, sql: &[Sql<'_>], search: impl FnOnce(QueryFilter<'_>) -> R) -> R {
        match sql {
            [base] => search(QueryFilter::stored(base)),
            _ => search(QueryFilter::stored(&SegmentedFilter::new(
                &sql[0],
                self.space.delta(),
                &sql[1..],
            ))),
        }
    }

    /// Adapts a predicate over row ids. `inner` and `original` are the same predicate: `inner`
    /// keeps its concrete type, so that it is inlined in the batch loop.
    fn translate<P: Predicate + ?Sized, R>(
        self,
        inner: &P,
        original: &dyn Predicate,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        let (simd, ids_are_local) = (self.index.simd, self.structure().ids_are_local);
        if ids_are_local && self.space.delta().is_empty() {
            let stored = &BySlot::new(inner, BaseSlots::of(self.space), simd);
            return Ok(search(QueryFilter { stored, original: Some(original) }));
        }
        let id_map = self.id_map();
        let by_local_id = ByLocalId { inner, id_map, simd };
        let original = Some(if ids_are_local { original } else { &by_local_id });
        Ok(search(QueryFilter { stored: &BySlot::new(inner, id_map, simd), original }))
    }
}
