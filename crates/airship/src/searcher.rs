//! Searching an index: one query, many on one thread, or a batch on all cores.

use std::cell::Cell;

use airship_distance::{Element, VectorsView};
use airship_search::{Hit, Options, Report, Scratch};
use rayon::prelude::*;

use crate::filter::sealed::Context;
use crate::layout::Views;
use crate::{Error, Filter, Index, PreparedFilter, SqlFilter};

thread_local! {
    /// Left by the thread's last searcher for its next, so that one-off searches start warm.
    static SPARE: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
}

/// Searches one index from one thread. After its first search, it allocates only to compile SQL
/// text or for a larger `k` or `ef`.
pub struct Searcher<'a> {
    index: &'a Index,
    views: Views<'a>,
    /// `None` only while it is being dropped.
    scratch: Option<Box<Scratch>>,
}

impl Searcher<'_> {
    /// Like [`Index::search`], but the hits are borrowed until the next search.
    pub fn search<T: Element>(
        &mut self,
        query: &[T],
        filter: impl Filter,
        options: impl Into<Options>,
    ) -> Result<&[Hit], Error> {
        let Self { index, views, scratch } = self;
        let scratch = scratch.get_or_insert_default();
        let context = Context { index, views };
        Ok(filter.apply(context, |filter| {
            scratch.search_sides(&views.space, query, filter, options)
        })??)
    }

    /// How the last search went.
    pub fn report(&self) -> Report {
        self.scratch.as_ref().map(|scratch| *scratch.report()).unwrap_or_default()
    }
}

impl Drop for Searcher<'_> {
    fn drop(&mut self) {
        // Fails only while the thread is ending, when there is no next searcher.
        let _ = SPARE.try_with(|spare| spare.set(self.scratch.take()));
    }
}

impl Index {
    /// The rows nearest to `query` that `filter` accepts: exactly min(k, matching rows) of them,
    /// nearest first, with ties to the lower row. `options` is `k`, or [`Options`].
    pub fn search<T: Element>(
        &self,
        query: &[T],
        filter: impl Filter,
        options: impl Into<Options>,
    ) -> Result<Vec<Hit>, Error> {
        Ok(self.searcher().search(query, filter, options)?.to_vec())
    }

    /// Searches for each of `queries`, which lie end to end, in parallel on the current rayon pool.
    /// `filter` gives the filter for a query's number.
    pub fn search_batch<T: Element, F: Filter>(
        &self,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
        options: impl Into<Options>,
    ) -> Result<Vec<Vec<Hit>>, Error> {
        VectorsView::new(queries, self.dim())?;
        let options = options.into();
        let answers = queries.par_chunks(self.dim()).enumerate().map_init(
            || self.searcher(),
            |searcher, (number, query)| match searcher.search(query, filter(number), options) {
                Ok(hits) => Ok(hits.to_vec()),
                Err(cause) => Err(Error::Batch { query: number, cause: Box::new(cause) }),
            },
        );
        // Collected in two steps, so that the error is the first in order and not in time.
        answers.collect::<Vec<_>>().into_iter().collect()
    }

    /// A searcher for one thread: the fastest way to run many queries, and the way to a [`Report`].
    pub fn searcher(&self) -> Searcher<'_> {
        let spare = SPARE.try_with(Cell::take).ok().flatten();
        let spare = spare.filter(|scratch| scratch.simd() == self.simd);
        let scratch = spare.unwrap_or_else(|| Box::new(Scratch::new(self.simd)));
        Searcher { index: self, views: self.views(), scratch: Some(scratch) }
    }

    /// Asks `filter` about every row once, and keeps the answers for use in many searches. That
    /// takes time in proportion to the rows, and a bit or two of memory for each.
    pub fn prepare(&self, filter: impl Filter) -> Result<PreparedFilter<'_>, Error> {
        let views = &self.views();
        let set =
            filter.apply(Context { index: self, views }, |sides| sides.to_set(&views.space))?;
        Ok(PreparedFilter { index: self, set })
    }

    /// The row at each place of the index's own order. Another build has another order, and saving
    /// and opening keep it.
    pub fn order(&self) -> &[u32] {
        self.views().order
    }

    /// Takes a value for each row, and lays them out by place for a closure [`InOrder`](crate::InOrder).
    pub fn arrange<T: Clone>(&self, by_row: &[T]) -> Result<Vec<T>, Error> {
        let (values, rows) = (by_row.len(), self.rows());
        if values != rows {
            return Err(Error::ValueCount { values, rows });
        }
        let value = |&row: &u32| by_row.get(row as usize).cloned();
        let by_place: Option<Vec<T>> = self.order().iter().map(value).collect();
        by_place.ok_or_else(|| self.sections.damaged("section order names a row past the end"))
    }

    /// Compiles SQL text once, for use in many searches.
    pub fn compile(&self, sql: &str) -> Result<SqlFilter<'_>, Error> {
        Ok(SqlFilter { index: self, sql: self.views().table.compile(sql, self.simd)? })
    }
}
