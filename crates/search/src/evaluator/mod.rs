//! The predicate evaluator: tests rows in batches, counts the tests, and memoises a costly
//! predicate so that it is never asked about a row twice.

mod memo;
mod only;
mod query_filter;
mod segmented;
mod slot_set;
mod translate;

use airship_filter::{BLOCK, Predicate, Run};

use self::memo::Memo;
pub use self::only::Allowed;
use self::query_filter::Buffers;
pub use self::query_filter::QueryFilter;
pub use self::segmented::SegmentedFilter;
pub use self::slot_set::SlotSet;
pub use self::translate::BySlot;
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
    /// The predicate over slots.
    pub(crate) filter: &'a dyn Predicate,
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
        let memo = (!filter.is_cheap()).then_some(memo);
        Self {
            filter,
            translated,
            memo,
            passes_all: filter.matches_all(),
            tests: 0,
            last_call: None,
        }
    }

    /// The rows that the filter itself was asked about.
    pub(crate) fn calls(&self) -> u64 {
        self.last_call.unwrap_or(self.tests)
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
        let every = Run::new(0, rows.len() as u32).mask();
        if self.passes_all {
            return every;
        }
        let Some(memo) = &mut self.memo else {
            self.tests += rows.len() as u64;
            return self.filter.matches_each(rows) & every;
        };
        let (mut new, mut count) = ([0; BLOCK], 0);
        for &row in rows {
            new[count % BLOCK] = row;
            count += usize::from(memo.words[row as usize / BLOCK][0] >> (row % 64) & 1 == 0);
        }
        self.tests += count as u64;
        let answers = self.filter.matches_each(&new[..count]);
        // Whether a word is new cannot be predicted, so it is noted without a branch.
        let (mut touched, mut words) = ([0; BLOCK], 0);
        for (i, &row) in new[..count].iter().enumerate() {
            let entry = &mut memo.words[row as usize / BLOCK];
            touched[words % BLOCK] = row / 64;
            words += usize::from(entry[0] == 0);
            *entry = [entry[0] | 1 << (row % 64), entry[1] | (answers >> i & 1) << (row % 64)];
        }
        memo.touched.extend_from_slice(&touched[..words]);
        if count == rows.len() {
            return answers & every;
        }
        let answer = |row: u32| memo.words[row as usize / BLOCK][1] >> (row % 64) & 1;
        rows.iter().enumerate().fold(0, |mask, (i, &row)| mask | answer(row) << i)
    }

    /// Whether the filter can list its matches by looking at no more than `most` rows.
    pub(crate) fn lists_within(&self, most: usize) -> bool {
        self.filter.list_bound().is_some_and(|bound| bound <= most)
    }

    /// Makes `out` the matches among `rows` rows, for a filter that can list them.
    pub(crate) fn list(&self, rows: usize, out: &mut Vec<u32>) {
        out.clear();
        self.filter.list(out);
        if out.iter().fold(0, |most, &row| row.max(most)) as usize >= rows {
            out.retain(|&row| (row as usize) < rows);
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
    let mut rows = [0; BLOCK];
    rows.iter_mut().zip(ones(picked)).for_each(|(slot, bit)| *slot = row(bit));
    let answers = filter.matches_each(&rows[..picked.count_ones() as usize]);
    ones(picked).enumerate().fold(0, |mask, (at, bit)| mask | (answers >> at & 1) << bit)
}
