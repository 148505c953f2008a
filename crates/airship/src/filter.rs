//! The forms that a user's filter may take, and how each becomes a predicate over slots.
//!
//! SQL and prepared filters work on slots directly. Closures and bitmaps take row ids, so each test
//! first translates its slot.

use std::fmt;

use airship_attrs::{Params, Sql};
use airship_filter::{All, Bitmap, BitmapView, Predicate, Run};
use airship_search::internal::{BySlot, QueryFilter, SecondPhase, SegmentedFilter, Slot, SlotSet};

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
/// - any of those with a stated cost, as a [`Costly`](crate::Costly), or two of them in an [`And`](crate::And);
/// - any of those less some rows, as an [`Exclude`](crate::Exclude);
/// - for a search, any of those in a [`GroupBy`](crate::GroupBy).
///
/// Except for `InOrder`, rows count from 0 in the order of the input. A deleted row is never
/// returned, and a closure over rows is never asked about one.
pub trait Filter: sealed::Apply {}

impl<F: sealed::Apply> Filter for F {}

pub(crate) mod sealed {
    use super::*;

    pub trait Apply {
        /// Calls `search` with the filter as a predicate over slots and, if it has one, in its form
        /// over row ids too. The callback lets both live on the stack.
        fn apply<R>(
            &self,
            index: &Index,
            search: impl FnOnce(QueryFilter<'_>) -> R,
        ) -> Result<R, Error>;

        /// The column to group the hits by, if any.
        fn group_by(&self) -> Option<&str> {
            None
        }

        /// Calls `each` with the lists of rows to leave out, which `apply` does not.
        fn exclusions(&self, _each: &mut dyn FnMut(&[u32])) {}

        /// A key by which a batch finds filters that are equal but for their exclusions. `None` if they cannot be compared.
        fn identity(&self) -> Option<Identity<'_>> {
            None
        }
    }

    /// Two filters that are alive at the same time have equal identities only if they are the same.
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Identity<'a> {
        /// SQL, and the address of its parameters' values, or 0 if there are none.
        Text(&'a str, usize),
        /// The address of a filter that is compiled already, or 0 for [`All`].
        Compiled(usize),
        /// The address of the bitmap's words, and its number of rows.
        Bitmap(usize, usize),
    }

    impl Identity<'_> {
        pub(super) fn of(bitmap: BitmapView<'_>) -> Self {
            Self::Bitmap(bitmap.as_words().as_ptr().addr(), bitmap.rows())
        }
    }
}

use sealed::{Apply, Identity};

/// SQL text compiled by [`Index::compile`], for any number of searches of that index.
pub struct SqlFilter<'a> {
    pub(crate) index: &'a Index,
    /// The compiled predicate for each segment.
    pub(crate) sql: Vec<Sql<'a>>,
}

impl fmt::Debug for SqlFilter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqlFilter").field("index", self.index).finish_non_exhaustive()
    }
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
    pub(crate) set: SlotSet,
}

impl PreparedFilter<'_> {
    /// How many rows match.
    pub fn count(&self) -> usize {
        self.set.count()
    }

    /// The matching rows, in no order.
    pub(crate) fn rows(&self) -> impl Iterator<Item = u32> {
        let (mut slots, map) = (Vec::new(), self.index.row_map());
        self.set.list(&mut slots);
        slots.into_iter().map(move |slot| map.row_id(Slot(slot)).0)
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

/// A borrowed filter and, if they have been computed, its matching slots.
pub(crate) struct Precomputed<'a, F> {
    pub(crate) filter: &'a F,
    pub(crate) set: Option<&'a SlotSet>,
}

impl<F: Filter> Apply for Precomputed<'_, F> {
    fn apply<R>(
        &self,
        index: &Index,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        self.filter.apply(index, |forms| match self.set {
            Some(set) => {
                search(QueryFilter { by_slot: &PrecomputedTest(forms.by_slot, set), ..forms })
            }
            None => search(forms),
        })
    }

    fn group_by(&self) -> Option<&str> {
        self.filter.group_by()
    }

    fn exclusions(&self, each: &mut dyn FnMut(&[u32])) {
        self.filter.exclusions(each);
    }
}

/// The exclusions of one filter, with other forms in the place of the rest.
pub(crate) struct Replaced<'a, F> {
    pub(crate) filter: &'a F,
    pub(crate) forms: QueryFilter<'a>,
}

impl<F: Filter> Apply for Replaced<'_, F> {
    fn apply<R>(&self, _: &Index, search: impl FnOnce(QueryFilter<'_>) -> R) -> Result<R, Error> {
        Ok(search(self.forms))
    }

    fn exclusions(&self, each: &mut dyn FnMut(&[u32])) {
        self.filter.exclusions(each);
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
    ($(<$($generic:ident)?> $form:ty: |$filter:pat_param, $index:pat_param, $search:ident| $body:expr $(, is $identity:expr)?;)*) => {$(
        impl<$($generic: Fn(u32) -> bool)?> Apply for $form {
            fn apply<R>(&self, $index: &Index, $search: impl FnOnce(QueryFilter<'_>) -> R) -> Result<R, Error> {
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
    <> All: |all, _, search| Ok(search(QueryFilter::new(all))), is { let All = all; Identity::Compiled(0) };
    <> &str: |text, index, search| index.text(text, None, search), is Identity::Text(text, 0);
    <> (&str, &Params): |(text, params), index, search| index.text(text, Some(params), search), is Identity::Text(text, if params.is_empty() { 0 } else { std::ptr::from_ref(*params).addr() });
    <> &String: |text, index, search| text.as_str().apply(index, search), is Identity::Text(text, 0);
    <> String: |text, index, search| text.as_str().apply(index, search), is Identity::Text(text, 0);
    <> &SqlFilter<'_>: |filter, index, search| index.check_is(filter.index).map(|()| index.joined(&filter.sql, search)), is Identity::Compiled(std::ptr::from_ref(*filter).addr());
    <> &PreparedFilter<'_>: |filter, index, search| index.check_is(filter.index).map(|()| search(QueryFilter::new(&filter.set))), is Identity::Compiled(std::ptr::from_ref(*filter).addr());
    <> BitmapView<'_>: |bitmap, index, search| index.translate(bitmap, bitmap, search), is Identity::of(*bitmap);
    <> &Bitmap: |bitmap, index, search| bitmap.view().apply(index, search), is Identity::of(bitmap.view());
    <> &dyn Predicate: |predicate, index, search| index.translate(*predicate, *predicate, search);
    <F> F: |test, index, search| index.translate(test, test, search);
    <F> InOrder<F>: |InOrder(test), _, search| Ok(search(QueryFilter::new(&SlotClosure(test))));
}

#[cfg(feature = "roaring")]
apply! {
    <> &roaring::RoaringBitmap: |bitmap, index, search| index.translate(*bitmap, *bitmap, search);
}

impl Index {
    /// Refuses a filter that was made for an `other` index. Clones, such as tuning's trials, count as one.
    fn check_is(&self, other: &Index) -> Result<(), Error> {
        std::sync::Arc::ptr_eq(&self.view, &other.view).then_some(()).ok_or(Error::ForeignFilter)
    }

    fn text<R>(
        &self,
        sql: &str,
        params: Option<&Params>,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        // The usual case, one segment, needs no vector of filters. A failure falls through to
        // `compile_for`, which decides whether it is an error.
        if let ([base], None) = (&self.segments[..], params)
            && let Ok(compiled) = &base.views().table.compile(sql, self.simd)
        {
            return Ok(self.joined(std::slice::from_ref(compiled), search));
        }
        Ok(self.joined(&self.compile_for(sql, params)?, search))
    }

    /// Joins the predicates in `sql`, one for each segment, into one.
    fn joined<R>(&self, sql: &[Sql<'_>], search: impl FnOnce(QueryFilter<'_>) -> R) -> R {
        let in_phases = |first: &dyn Predicate, by_slot: &dyn Predicate| {
            let is_computed = sql.iter().any(|it| it.approximation().is_some());
            let second_phase = is_computed.then(|| SecondPhase {
                expressions: Some(by_slot),
                functions: None,
                cost: sql[0].cost(),
            });
            search(QueryFilter { second_phase, ..QueryFilter::new(first) })
        };
        fn first_phase<'s, 'a>(sql: &'s Sql<'a>) -> &'s Sql<'a> {
            sql.approximation().unwrap_or(sql)
        }
        match sql {
            [base] => in_phases(first_phase(base), base),
            _ => {
                let map = &self.row_map();
                in_phases(
                    &SegmentedFilter::new(map, sql, first_phase),
                    &SegmentedFilter::new(map, sql, |it| it),
                )
            }
        }
    }

    /// Adapts a predicate over row ids. `inner` and `original` are the same predicate: `inner`
    /// keeps its concrete type, so that it is inlined in the batch loop.
    fn translate<P: Predicate + ?Sized, R>(
        &self,
        inner: &P,
        original: &dyn Predicate,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        let by_slot = BySlot { inner, map: self.row_map(), simd: self.simd };
        Ok(search(
            QueryFilter { by_row_id: Some(original), ..QueryFilter::new(&by_slot) }
                .costing(inner.cost()),
        ))
    }
}
