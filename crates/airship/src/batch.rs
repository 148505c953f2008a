//! Batch search on all cores. Each task sorts its queries by filter, so that those with the same
//! filter share its compiled SQL, its translated bitmap, or in an exact search its rows' vectors.

use airship_distance::internal::Screen;
use airship_distance::{Element, VectorsView};
use airship_search::internal::{QueryFilter, SlotSet, always_scans};
use airship_search::{Hit, Options};
use rayon::prelude::*;

use crate::filter::sealed::Identity;
use crate::filter::{Precomputed, Replaced};
use crate::memory_guard::MemoryGuard;
use crate::{Error, Filter, Index, Searcher};

/// The most queries in one task, and so the most that are sorted by filter together.
const MAX_TASK_QUERIES: usize = 1024;

type Answer = Result<Vec<Hit>, Error>;

impl Index {
    /// Searches for each of `queries`, which lie end to end, in parallel on the current rayon pool.
    /// `filter` gives the filter for a query's number. The answers are those of single searches.
    /// Exact searches that share SQL, a bitmap or a prepared filter are several times faster together.
    /// Answers that would use up the memory, as a wide radius can, are [`Error::Memory`].
    pub fn search_batch<T: Element, F: Filter>(
        &self,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
        options: impl Into<Options>,
    ) -> Result<Vec<Vec<Hit>>, Error> {
        self.search_batch_watched(queries, filter, options.into(), &|| {})
    }

    /// Like [`search_batch`](Self::search_batch), and calls `watch` before each search.
    #[doc(hidden)]
    pub fn search_batch_watched<T: Element, F: Filter>(
        &self,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
        options: Options,
        watch: &(dyn Fn() + Sync),
    ) -> Result<Vec<Vec<Hit>>, Error> {
        let count = VectorsView::new(queries, self.dim())?.rows();
        Batch { index: self, queries, like: &[], options, guard: MemoryGuard::default(), watch }
            .run((0..count).collect(), filter)
    }

    /// Like [`search_batch`](Self::search_batch), for [`search_like`](Self::search_like) each of `rows`.
    pub fn search_like_batch<F: Filter>(
        &self,
        rows: &[u32],
        filter: impl Fn(usize) -> F + Sync,
        options: impl Into<Options>,
    ) -> Result<Vec<Vec<Hit>>, Error> {
        let slots =
            rows.iter().map(|&row| Ok(self.find(row)?.slot)).collect::<Result<Vec<_>, Error>>()?;
        // In stored order, each search reads much of what the one before left in the cache.
        let mut order = Vec::from_iter(0..rows.len());
        order.sort_by_key(|&number| slots[number].0);
        let (options, guard) = (options.into(), MemoryGuard::default());
        Batch::<f32> { index: self, queries: &[], like: rows, options, guard, watch: &|| {} }
            .run(order, filter)
    }
}

struct Batch<'a, T> {
    index: &'a Index,
    queries: &'a [T],
    /// For `search_like_batch`, the row ids whose vectors are the queries. Otherwise empty.
    like: &'a [u32],
    options: Options,
    guard: MemoryGuard,
    watch: &'a (dyn Fn() + Sync),
}

/// A query's number, and its answer.
type Numbered = (usize, Answer);

impl<T: Element> Batch<'_, T> {
    /// Runs the queries in about the `order` of these numbers.
    fn run<F: Filter>(
        &self,
        order: Vec<usize>,
        filter: impl Fn(usize) -> F + Sync,
    ) -> Result<Vec<Vec<Hit>>, Error> {
        // Several tasks for each thread balance the load. A single thread needs only one, and exact searches
        // gain more from running together.
        let threads = rayon::current_num_threads();
        let tasks = if self.options.is_exact() { threads } else { 4 * threads - 3 };
        let size = order.len().div_ceil(tasks).clamp(1, MAX_TASK_QUERIES);
        let mut answers: Vec<Numbered> =
            order.par_chunks(size).flat_map_iter(|it| self.answer(it, &filter)).collect();
        // Report the error of the lowest query, whichever failed first in time.
        answers.sort_unstable_by_key(|answer| answer.0);
        answers.into_iter().map(|answer| answer.1).collect()
    }

    fn answer<F: Filter>(&self, numbers: &[usize], filter: impl Fn(usize) -> F) -> Vec<Numbered> {
        let (searcher, mut waiting, mut answers) =
            (&mut self.index.searcher(), Vec::new(), Vec::new());
        for &number in numbers {
            // A filter without an identity, such as a closure, runs at once: it cannot be grouped,
            // and may own much memory.
            match filter(number) {
                filter if filter.identity().is_some() => waiting.push((filter, number)),
                filter => answers.push((number, self.search(searcher, number, filter))),
            }
        }
        // Queries under one filter read the same rows, which are then still in the cache.
        waiting.sort_by(|a, b| a.0.identity().cmp(&b.0.identity()));
        for same in waiting.chunk_by(|a, b| a.0.identity() == b.0.identity()) {
            let is_screened = same.len() >= Screen::LEAST_QUERIES && self.are_scans(&same[0].0);
            // If the filter cannot be evaluated or compiled, each query reports the error.
            if is_screened && let Ok(matches) = self.index.slots_but(None, &same[0].0) {
                let size = same.len().div_ceil(same.len().div_ceil(Screen::MOST_QUERIES));
                same.chunks(size)
                    .for_each(|same| self.exactly(searcher, same, &matches, &mut answers));
                continue;
            }
            // SQL is compiled once, for the first query, and serves them all.
            let under_sql = |forms: QueryFilter<'_>| {
                for (filter, number) in same {
                    answers.push((
                        *number,
                        self.search(searcher, *number, Replaced { filter, forms }),
                    ));
                }
            };
            let is_text = matches!(same[0].0.identity(), Some(Identity::Text(..)));
            if !(is_text && same[0].0.apply(self.index, under_sql).is_ok()) {
                self.in_turn(searcher, same, &mut answers);
            }
        }
        answers
    }

    /// Whether each search under `filter` is the exact scan, by request or because k is so large.
    fn are_scans(&self, filter: &impl Filter) -> bool {
        let has_one_phase =
            || filter.apply(self.index, |it| it.second_phase.is_none()).unwrap_or(false);
        self.options.is_exact()
            || (!self.index.has_several_bases()
                && always_scans(&self.index.space(), &self.options)
                && has_one_phase())
    }

    /// Runs queries that share any other filter. A bitmap is translated to slot order, at one test a row,
    /// once the remaining queries are expected to make more tests than that.
    fn in_turn(
        &self,
        searcher: &mut Searcher<'_>,
        same: &[(impl Filter, usize)],
        answers: &mut Vec<Numbered>,
    ) {
        let (is_bitmap, mut tests, mut set) =
            (matches!(same[0].0.identity(), Some(Identity::Bitmap(..))), 0, None);
        for (done, (filter, number)) in (1..).zip(same) {
            answers.push((
                *number,
                self.search(searcher, *number, Precomputed { filter, set: set.as_ref() }),
            ));
            tests += searcher.report().filter_calls as usize;
            if is_bitmap && set.is_none() && tests / done * (same.len() - done) > self.index.rows()
            {
                set = self.index.slots_but(None, filter).ok();
            }
        }
    }

    /// Runs exact searches whose filters have the `same` `matches`, but for their exclusions.
    fn exactly(
        &self,
        searcher: &mut Searcher<'_>,
        same: &[(impl Filter, usize)],
        matches: &SlotSet,
        answers: &mut Vec<Numbered>,
    ) {
        let (dim, mut values, mut wanted) = (self.index.dim(), Vec::new(), Vec::new());
        for (filter, number) in same {
            match self.like.get(*number) {
                Some(&row) => {
                    values.extend(self.index.vector(row).expect("the batch has found it"))
                }
                None => values
                    .extend(self.queries[number * dim..][..dim].iter().map(|&value| value.into())),
            }
            // Every excluded row may be among the nearest.
            let mut k = self.options.k().saturating_add(self.like.len().min(1));
            filter.exclusions(&mut |rows| k = k.saturating_add(rows.len()));
            wanted.push(k);
        }
        let queries = VectorsView::new::<f32>(&values, dim).expect("they are whole rows");
        let mut few = SlotSet::default();
        for ((filter, number), slots) in
            same.iter().zip(self.index.screen(queries, matches, &wanted, self.watch))
        {
            few.clear(self.index.row_map().slot_count());
            few.extend(slots.iter().flatten().copied());
            let forms = QueryFilter::new(if slots.is_some() { &few } else { matches });
            answers.push((*number, self.search(searcher, *number, Replaced { filter, forms })));
        }
    }

    fn search(&self, searcher: &mut Searcher<'_>, number: usize, filter: impl Filter) -> Answer {
        let dim = self.index.dim();
        (self.watch)();
        self.guard.check()?;
        let hits = match self.like.get(number) {
            Some(&row) => searcher.search_like(row, filter, self.options),
            None => searcher.search(&self.queries[number * dim..][..dim], filter, self.options),
        };
        match hits {
            Ok(hits) => self.guard.keep(hits),
            Err(cause) => Err(Error::Batch { query: number, cause: Box::new(cause) }),
        }
    }
}
