//! The predicate evaluator: tests rows in batches, counts the tests, and memoises a costly
//! predicate so that it is never asked about a row twice.
//!
//! A filter may have two phases, like Lucene's `TwoPhaseIterator`: a cheap approximation, and a
//! [`Verifier`] for the rows that pass it.

mod conjunction;
mod memo;
mod query_filter;
mod segmented;
mod slot_set;
mod translate;
mod verifier;

use airship_filter::{BLOCK, Predicate, Run};

pub use self::conjunction::Allowed;
use self::memo::Memo;
use self::query_filter::Buffers;
pub use self::query_filter::{QueryFilter, SecondPhase};
pub use self::segmented::SegmentedFilter;
pub use self::slot_set::SlotSet;
pub use self::translate::BySlot;
pub(crate) use self::verifier::Verifier;
use crate::bits::ones;
use crate::buffer::reserve;
use crate::row_map::RowMap;

/// The runs of rows that are tested in one call to the predicate.
const BATCH: usize = 64;

/// The buffers of an [`Evaluator`], kept between queries.
#[derive(Clone, Debug, Default)]
pub(crate) struct EvaluatorMemory {
    memo: Memo,
    all: SlotSet,
    buffers: Buffers,
}

/// A filter for the length of one query. Only rows that exist may be passed in.
pub(crate) struct Evaluator<'a> {
    /// The predicate over slots, or its first phase.
    pub(crate) filter: &'a dyn Predicate,
    verifier: Option<Verifier<'a>>,
    /// If `filter` only translates slots for a predicate over row ids: both forms, and the memory
    /// to materialise them in.
    translated: Option<(QueryFilter<'a>, &'a mut SlotSet, &'a mut Buffers)>,
    memo: Option<&'a mut Memo>,
    pub(crate) passes_all: bool,
    /// The rows tested, and that count at the time when the predicate was materialised.
    pub(crate) tests: u64,
    last_call: Option<u64>,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(
        filters: QueryFilter<'a>,
        memory: &'a mut EvaluatorMemory,
        rows: usize,
    ) -> Self {
        let EvaluatorMemory { memo, all, buffers } = memory;
        // Reserve for every kind of filter, so that a later query of another kind does not
        // allocate.
        memo.reset(rows);
        all.reserve(rows);
        reserve(&mut buffers.skipped, rows.div_ceil(BLOCK));
        reserve(&mut buffers.matches, rows + 8);
        let filter = filters.by_slot;
        let translated = filters.by_row_id.map(|_| (filters, all, buffers));
        let (memo, verifier) = match filters.second_phase {
            Some(phase) => (None, Some(Verifier::new(phase, memo))),
            None => ((!filter.is_cheap()).then_some(memo), None),
        };
        Self {
            passes_all: filter.matches_all() && verifier.is_none(),
            filter,
            verifier,
            translated,
            memo,
            tests: 0,
            last_call: None,
        }
    }

    /// The rows that the filter itself was asked about, or its second phase if it has one.
    pub(crate) fn calls(&self) -> u64 {
        self.verifier.as_ref().map_or(self.last_call.unwrap_or(self.tests), Verifier::calls)
    }

    /// What the second phase costs for one row, in nanoseconds, if there is one.
    pub(crate) fn verifying_cost(&self) -> Option<f32> {
        self.verifier.as_ref().map(Verifier::cost)
    }

    /// Takes the second phase out. Until it is put back, every row that passes the first counts as a match.
    pub(crate) fn take_verifier(&mut self) -> Option<Verifier<'a>> {
        self.passes_all = self.filter.matches_all();
        self.verifier.take()
    }

    pub(crate) fn put_verifier(&mut self, verifier: Verifier<'a>) {
        (self.verifier, self.passes_all) = (Some(verifier), false);
    }

    /// Whether the predicate takes row ids. Each test is then a random access to the caller's
    /// memory.
    pub(crate) fn is_translated(&self) -> bool {
        self.translated.is_some()
    }

    /// Evaluates a translated predicate into a bitmap over slots, which later tests read.
    pub(crate) fn materialise(&mut self, map: &RowMap<'_>) {
        let Some((forms, all, buffers)) = self.translated.take() else { return };
        if self.filter.list_bound().is_some() {
            self.filter.list(&mut buffers.matches);
            all.clear(map.slot_count());
            all.extend(buffers.matches.iter().copied());
        } else {
            self.tests += forms.evaluate(map, self.memo.as_deref(), buffers, all);
        }
        (self.filter, self.memo, self.last_call) = (all, None, Some(self.tests));
    }

    /// Tests up to 64 distinct rows: bit `i` answers `rows[i]`.
    #[inline]
    pub(crate) fn each(&mut self, rows: &[u32]) -> u64 {
        let passing = self.first_phase(rows);
        self.verifier.as_mut().map_or(passing, |it| it.keep(passing, |at| rows[at]))
    }

    #[inline(always)]
    fn first_phase(&mut self, rows: &[u32]) -> u64 {
        let every = Run::new(0, rows.len() as u32).mask();
        if self.passes_all {
            return every;
        }
        let Some(memo) = &mut self.memo else {
            self.tests += rows.len() as u64;
            return self.filter.matches_each(rows) & every;
        };
        memo.test(self.filter, rows, &mut self.tests)
    }

    /// Whether the filter can list its matches by looking at no more than `most` rows.
    pub(crate) fn lists_within(&self, most: usize) -> bool {
        self.filter.list_bound().is_some_and(|bound| bound <= most)
    }

    /// Makes `out` the matches among `rows` rows, for a filter that can list them.
    pub(crate) fn list(&mut self, rows: usize, out: &mut Vec<u32>) {
        out.clear();
        self.filter.list(out);
        if out.iter().fold(0, |most, &row| row.max(most)) as usize >= rows {
            out.retain(|&row| (row as usize) < rows);
        }
        if let Some(verifier) = &mut self.verifier {
            retain(out, 0, |rows| verifier.each(rows));
        }
    }

    /// Moves the matching rows to the front of `rows`, and returns how many they are.
    #[inline(always)]
    pub(crate) fn partition(&mut self, rows: &mut [u32]) -> usize {
        if self.passes_all {
            return rows.len();
        }
        let mut kept = 0;
        for start in (0..rows.len()).step_by(BLOCK) {
            for i in ones(self.each(&rows[start..rows.len().min(start + BLOCK)])) {
                rows.swap(kept, start + i);
                kept += 1;
            }
        }
        kept
    }

    /// Tests runs that do not overlap: bit `i` of `masks[r]` answers row `i` of `runs[r]`.
    #[inline]
    pub(crate) fn runs(&mut self, runs: &[Run], masks: &mut [u64]) {
        let is_new = |memo: &Memo, run: &Run| memo.get(run.rows().start)[0] & run.mask() == 0;
        let mut at = 0;
        while at < runs.len() {
            let new = match &self.memo {
                Some(memo) => runs[at..].iter().take_while(|run| is_new(memo, run)).count(),
                None => runs.len(),
            };
            if new == 0 {
                masks[at] = self.partly_known(runs[at]);
                at += 1;
                continue;
            }
            self.filter.matches_runs(&runs[at..at + new], &mut masks[at..at + new]);
            for (run, mask) in runs[at..at + new].iter().zip(&mut masks[at..]) {
                *mask &= run.mask();
                self.tests += if self.passes_all { 0 } else { run.rows().len() as u64 };
                if let Some(memo) = &mut self.memo {
                    memo.put(run.rows().start, run.mask(), *mask);
                }
            }
            at += new;
        }
        if let Some(verifier) = &mut self.verifier {
            for (run, mask) in runs.iter().zip(masks) {
                *mask = verifier.keep(*mask, |at| run.rows().start + at as u32);
            }
        }
    }

    fn partly_known(&mut self, run: Run) -> u64 {
        let Some(memo) = &mut self.memo else { return 0 };
        let (first, [asked, matching]) = (run.rows().start, memo.get(run.rows().start));
        let new = run.mask() & !asked;
        let answers = test_picked(self.filter, new, |bit| first + bit as u32);
        self.tests += u64::from(new.count_ones());
        memo.put(first, new, answers);
        matching & run.mask() | answers
    }
}

/// Tests `row(bit)` for each set bit of `picked`, and answers in the same bits.
fn test_picked(filter: &dyn Predicate, picked: u64, row: impl Fn(usize) -> u32) -> u64 {
    keep_picked(picked, row, |rows| filter.matches_each(rows))
}

/// Like [`test_picked`], with any `test` of a batch.
#[inline(always)]
fn keep_picked(picked: u64, row: impl Fn(usize) -> u32, test: impl FnOnce(&[u32]) -> u64) -> u64 {
    if picked == 0 {
        return 0;
    }
    let mut rows = [0; BLOCK];
    rows.iter_mut().zip(ones(picked)).for_each(|(slot, bit)| *slot = row(bit));
    let answers = test(&rows[..picked.count_ones() as usize]);
    ones(picked).enumerate().fold(0, |mask, (at, bit)| mask | (answers >> at & 1) << bit)
}

/// Removes the `rows` from `start` on that fail a `test` of a batch.
#[inline(always)]
fn retain(rows: &mut Vec<u32>, start: usize, mut test: impl FnMut(&[u32]) -> u64) {
    let mut kept = start;
    for first in (start..rows.len()).step_by(BLOCK) {
        let end = rows.len().min(first + BLOCK);
        let passing = test(&rows[first..end]);
        // A branchless compaction, so that nothing is mispredicted.
        for at in first..end {
            rows[kept] = rows[at];
            kept += (passing >> (at - first) & 1) as usize;
        }
    }
    rows.truncate(kept);
}
