//! The entry points for searching and for compiling filters, and the scratch memory that a thread
//! reuses between searches. `query` runs each search.

use std::cell::Cell;

use airship_attrs::{FilterErrorKind, Params, Sql, Table};
use airship_distance::Element;
use airship_search::internal::{Allowed, SlotSet};
use airship_search::{Hit, Options, Report, Scratch};

use crate::query::Search;
use crate::several_bases::Merged;
use crate::{Error, Filter, Index, PreparedFilter, SqlFilter};

thread_local! {
    /// The memory of the thread's last searcher, kept for its next, so that one-off searches reuse
    /// it.
    static SPARE: Cell<Option<Box<Memory>>> = const { Cell::new(None) };
}

#[derive(Default)]
struct Memory {
    scratch: Scratch,
    merged: Merged,
    /// The slots that the query excludes.
    excluded: SlotSet,
    /// The stored vector that `search_like` uses as its query.
    query: Vec<f32>,
}

/// Searches one index from one thread. After its first search, it allocates only to compile SQL
/// text, for a larger `k` or `ef`, for its first search for groups or with exclusions, or for the first bitmap on an
/// index that has been changed.
pub struct Searcher<'a> {
    index: &'a Index,
    /// `None` only while the searcher is being dropped.
    memory: Option<Box<Memory>>,
}

impl Searcher<'_> {
    /// Like [`Index::search`], but the hits are borrowed until the next search.
    pub fn search<T: Element>(
        &mut self,
        query: &[T],
        filter: impl Filter,
        options: impl Into<Options>,
    ) -> Result<&[Hit], Error> {
        let Self { index, memory } = self;
        let Memory { scratch, merged, excluded, .. } = &mut **memory.get_or_insert_default();
        let (filter, options) = (&filter, options.into());
        Search { index, query, filter, options, except: None }.run(scratch, merged, excluded)
    }

    /// Like [`Index::search_like`], but the hits are borrowed until the next search.
    pub fn search_like(
        &mut self,
        row: u32,
        filter: impl Filter,
        options: impl Into<Options>,
    ) -> Result<&[Hit], Error> {
        let Self { index, memory } = self;
        let Memory { scratch, merged, excluded, query } = &mut **memory.get_or_insert_default();
        let (found, filter, options) = (index.find(row)?, &filter, options.into());
        query.resize(index.dim(), 0.0);
        found.read_vector(query);
        Search { index, query, filter, options, except: Some(row) }.run(scratch, merged, excluded)
    }

    /// How the last search went. In a file that an earlier release changed, the plan is that of the
    /// oldest rows, and the counters are of all.
    pub fn report(&self) -> Report {
        match self.memory.as_deref() {
            Some(memory) if self.index.has_several_bases() => memory.merged.report,
            Some(memory) => *memory.scratch.report(),
            None => Report::default(),
        }
    }
}

impl Drop for Searcher<'_> {
    fn drop(&mut self) {
        // Fails only while the thread is ending, when there is no next searcher.
        let _ = SPARE.try_with(|spare| spare.set(self.memory.take()));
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

    /// More like this: searches for a stored row's vector, and leaves that row out.
    /// [`row_of`](Self::row_of) gives the row of an id.
    pub fn search_like(
        &self,
        row: u32,
        filter: impl Filter,
        options: impl Into<Options>,
    ) -> Result<Vec<Hit>, Error> {
        Ok(self.searcher().search_like(row, filter, options)?.to_vec())
    }

    /// A searcher for one thread: the fastest way to run many queries, and the way to a [`Report`].
    pub fn searcher(&self) -> Searcher<'_> {
        let mut memory = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default();
        if memory.scratch.simd() != self.simd {
            memory.scratch = Scratch::new(self.simd);
        }
        Searcher { index: self, memory: Some(memory) }
    }

    /// Asks `filter` about every row once, and keeps the answers for use in many searches. That
    /// takes time in proportion to the rows, and a bit or two of memory for each.
    pub fn prepare(&self, filter: impl Filter) -> Result<PreparedFilter<'_>, Error> {
        Ok(PreparedFilter { index: self, set: self.matching_slots(&filter)? })
    }

    /// The slots that are live and match `filter`.
    pub(crate) fn matching_slots(&self, filter: &impl Filter) -> Result<SlotSet, Error> {
        if filter.group_by().is_some() {
            return Err(Error::Grouped);
        }
        self.slots_but(self.excluded(filter, None, &mut SlotSet::default())?, filter)
    }

    /// The same, with the slots in `except` left out in the place of the filter's own exclusions.
    pub(crate) fn slots_but(
        &self,
        except: Option<&SlotSet>,
        filter: &impl Filter,
    ) -> Result<SlotSet, Error> {
        let allowed = Allowed { live: self.view.live.as_ref(), except };
        filter.apply(self, |filter| filter.only(allowed, |it| it.to_set(&self.row_map())))
    }

    /// Compiles SQL text once, for use in many searches.
    pub fn compile(&self, sql: &str) -> Result<SqlFilter<'_>, Error> {
        self.compile_with(sql, &Params::new())
    }

    /// Like [`compile`](Self::compile), for text that names parameters.
    pub fn compile_with(&self, sql: &str, params: &Params) -> Result<SqlFilter<'_>, Error> {
        Ok(SqlFilter { index: self, sql: self.compile_for(sql, Some(params))? })
    }

    /// Compiles `sql` for each segment.
    pub(crate) fn compile_for(
        &self,
        sql: &str,
        params: Option<&Params>,
    ) -> Result<Vec<Sql<'_>>, Error> {
        use FilterErrorKind::{TypeMismatch, UnknownColumn};
        let tables = self.segments.iter().map(|segment| segment.views().table);
        let compile =
            |numerals| Table::compile_each(tables.clone(), sql, params, numerals, self.simd);
        match compile(None) {
            // Integers may be compared with text ids if any segment has an id that spells one.
            // Retry with that allowed in every segment.
            Err(fault) if fault.kind() == TypeMismatch && self.has_numeral_ids() => {
                Ok(compile(self.id_number())?)
            }
            // An index that has never had a row may yet get any column, so the filter just matches
            // nothing.
            Err(fault)
                if self.rows() == 0 && matches!(fault.kind(), UnknownColumn | TypeMismatch) =>
            {
                self.compile_for("FALSE", None)
            }
            compiled => Ok(compiled?),
        }
    }
}

impl std::fmt::Debug for Searcher<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Searcher").field("index", self.index).finish_non_exhaustive()
    }
}
