//! Batch search on all cores. Each task sorts its queries by filter, so that those with the same
//! filter share its compiled SQL or its translated bitmap.

use airship_distance::{Element, VectorsView};
use airship_search::{Hit, Options};
use rayon::prelude::*;

use crate::filter::Precomputed;
use crate::filter::sealed::Identity;
use crate::memory_guard::MemoryGuard;
use crate::{Error, Filter, Index, Searcher};

/// The most queries in one task, and so the most that are sorted by filter together.
const MAX_TASK_QUERIES: usize = 1024;

type Answer = Result<Vec<Hit>, Error>;

impl Index {
    /// Searches for each of `queries`, which lie end to end, in parallel on the current rayon pool.
    /// `filter` gives the filter for a query's number. The answers are those of single searches.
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
            .run(count, filter)
    }

    /// Like [`search_batch`](Self::search_batch), for [`search_like`](Self::search_like) each of `rows`.
    pub fn search_like_batch<F: Filter>(
        &self,
        rows: &[u32],
        filter: impl Fn(usize) -> F + Sync,
        options: impl Into<Options>,
    ) -> Result<Vec<Vec<Hit>>, Error> {
        rows.iter().try_for_each(|&row| self.find(row).map(drop))?;
        let (options, guard) = (options.into(), MemoryGuard::default());
        Batch::<f32> { index: self, queries: &[], like: rows, options, guard, watch: &|| {} }
            .run(rows.len(), filter)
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

impl<T: Element> Batch<'_, T> {
    fn run<F: Filter>(
        &self,
        count: usize,
        filter: impl Fn(usize) -> F + Sync,
    ) -> Result<Vec<Vec<Hit>>, Error> {
        // Several tasks for each thread balance the load. A single thread needs only one.
        let tasks = 4 * rayon::current_num_threads() - 3;
        let size = count.div_ceil(tasks).clamp(1, MAX_TASK_QUERIES);
        let mut answers: Vec<Answer> = (0..count).map(|_| Ok(Vec::new())).collect();
        answers.par_chunks_mut(size).enumerate().for_each(|(task, answers)| {
            self.answer(task * size, &filter, answers);
        });
        // Report the error of the lowest query, whichever failed first in time.
        answers.into_iter().collect()
    }

    /// Fills `answers`, for the queries from `first`.
    fn answer<F: Filter>(&self, first: usize, filter: impl Fn(usize) -> F, answers: &mut [Answer]) {
        let (searcher, mut waiting) = (&mut self.index.searcher(), Vec::new());
        for (number, answer) in (first..).zip(&mut *answers) {
            // A filter without an identity, such as a closure, runs at once: it cannot be grouped,
            // and may own much memory.
            match filter(number) {
                filter if filter.identity().is_some() => waiting.push((filter, number)),
                filter => *answer = self.search(searcher, number, filter),
            }
        }
        // Queries under one filter read the same rows, which are then still in the cache.
        waiting.sort_by(|a, b| a.0.identity().cmp(&b.0.identity()));
        for same in waiting.chunk_by(|a, b| a.0.identity() == b.0.identity()) {
            let numbers = same.iter().map(|&(_, number)| number);
            let put = |number: usize, answer| answers[number - first] = answer;
            match same[0].0.identity() {
                Some(Identity::Text(sql)) => self.under_text(searcher, sql, numbers, put),
                _ => self.under_bitmap(searcher, &same[0].0, numbers, put),
            }
        }
    }

    /// Runs queries that share SQL text, compiling it once. If that fails, each reports the error.
    fn under_text(
        &self,
        searcher: &mut Searcher<'_>,
        sql: &str,
        numbers: impl Iterator<Item = usize>,
        mut put: impl FnMut(usize, Answer),
    ) {
        let compiled = self.index.compile(sql);
        for number in numbers {
            match &compiled {
                Ok(compiled) => put(number, self.search(searcher, number, compiled)),
                Err(_) => put(number, self.search(searcher, number, sql)),
            }
        }
    }

    /// Runs queries that share a bitmap. The bitmap is translated to slot order, at one test a row,
    /// once the remaining queries are expected to make more tests than that.
    fn under_bitmap(
        &self,
        searcher: &mut Searcher<'_>,
        bitmap: &impl Filter,
        numbers: impl ExactSizeIterator<Item = usize>,
        mut put: impl FnMut(usize, Answer),
    ) {
        let (count, mut tests, mut set) = (numbers.len(), 0, None);
        for (done, number) in (1..).zip(numbers) {
            put(
                number,
                self.search(searcher, number, Precomputed { filter: bitmap, set: set.as_ref() }),
            );
            tests += searcher.report().filter_calls as usize;
            if set.is_none() && tests / done * (count - done) > self.index.rows() {
                set = self.index.matching_slots(bitmap).ok();
            }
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
