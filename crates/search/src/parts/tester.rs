//! Asks the filter, counts the calls, and never asks a costly one twice.

use airship_filter::{BLOCK, Predicate, Run};

use super::bits::ones;

/// The answers that a costly filter has given to this query.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memo {
    /// For each 64 rows, which were asked about, and which of those match.
    words: Vec<[u64; 2]>,
    touched: Vec<u32>,
}

impl Memo {
    fn reset(&mut self, rows: usize) {
        self.touched.drain(..).for_each(|word| self.words[word as usize] = [0; 2]);
        // One spare word lets a run be read as two.
        self.words.resize(self.words.len().max(rows / BLOCK + 2), [0; 2]);
        self.touched.reserve(self.words.len());
    }

    /// Which of the 64 rows from `first` were asked about, and which match.
    #[inline(always)]
    fn get(&self, first: u32) -> [u64; 2] {
        let (low, high) =
            (self.words[first as usize / BLOCK], self.words[first as usize / BLOCK + 1]);
        [0, 1].map(|i| ((u128::from(high[i]) << 64 | u128::from(low[i])) >> (first % 64)) as u64)
    }

    #[inline(always)]
    fn put(&mut self, first: u32, asked: u64, matching: u64) {
        let [asked, matching] = [asked, matching].map(|mask| u128::from(mask) << (first % 64));
        for (word, shift) in [(first / 64, 0), (first / 64 + 1, 64)] {
            let (asked, entry) = ((asked >> shift) as u64, &mut self.words[word as usize]);
            if entry[0] == 0 && asked != 0 {
                self.touched.push(word);
            }
            *entry = [entry[0] | asked, entry[1] | (matching >> shift) as u64];
        }
    }
}

/// A filter for the length of one query. Only rows that exist may be passed in.
pub(crate) struct Tester<'a> {
    pub(crate) filter: &'a dyn Predicate,
    memo: Option<&'a mut Memo>,
    pub(crate) passes_all: bool,
    pub(crate) calls: u64,
}

impl<'a> Tester<'a> {
    pub(crate) fn new(filter: &'a dyn Predicate, memo: &'a mut Memo, rows: usize) -> Self {
        // Also for a cheap filter, so that a later costly one finds the memory ready.
        memo.reset(rows);
        let memo = (!filter.is_cheap()).then_some(memo);
        Self { filter, memo, passes_all: filter.matches_all(), calls: 0 }
    }

    /// Tests up to 64 distinct rows: bit `i` answers `rows[i]`.
    #[inline]
    pub(crate) fn each(&mut self, rows: &[u32]) -> u64 {
        let every = Run::new(0, rows.len() as u32).mask();
        if self.passes_all {
            return every;
        }
        let Some(memo) = &mut self.memo else {
            self.calls += rows.len() as u64;
            return self.filter.matches_each(rows) & every;
        };
        let (mut new, mut count) = ([0; BLOCK], 0);
        for &row in rows {
            new[count % BLOCK] = row;
            count += usize::from(memo.words[row as usize / BLOCK][0] >> (row % 64) & 1 == 0);
        }
        self.calls += count as u64;
        let answers = self.filter.matches_each(&new[..count]);
        for (i, &row) in new[..count].iter().enumerate() {
            let entry = &mut memo.words[row as usize / BLOCK];
            if entry[0] == 0 {
                memo.touched.push(row / 64);
            }
            *entry = [entry[0] | 1 << (row % 64), entry[1] | (answers >> i & 1) << (row % 64)];
        }
        if count == rows.len() {
            return answers & every;
        }
        let answer = |row: u32| memo.words[row as usize / BLOCK][1] >> (row % 64) & 1;
        rows.iter().enumerate().fold(0, |mask, (i, &row)| mask | answer(row) << i)
    }

    /// Whether the filter can list its matches at the cost of no more than `most` stored rows.
    pub(crate) fn lists_within(&self, most: usize) -> bool {
        let cost = self.filter.list_cost();
        self.filter.list_bound().is_some_and(|bound| bound.saturating_mul(cost) <= most)
    }

    /// Whether it answers a run of rows from memory that lies as they do.
    pub(crate) fn is_direct(&self) -> bool {
        self.memo.is_none() && self.filter.list_cost() == 1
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
                self.calls += if self.passes_all { 0 } else { run.rows().len() as u64 };
                if let Some(memo) = &mut self.memo {
                    memo.put(run.rows().start, run.mask(), *mask);
                }
            }
            at += new;
        }
    }

    fn partly_known(&mut self, run: Run) -> u64 {
        let rows: [u32; BLOCK] = std::array::from_fn(|i| run.rows().start.wrapping_add(i as u32));
        self.each(&rows[..run.rows().len()])
    }
}
