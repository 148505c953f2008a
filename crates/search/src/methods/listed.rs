//! For a filter that can list its few matches: scores those in the nearest groups.

use std::ops::Range;

use airship_filter::Run;

use crate::layout::Cells;
use crate::parts::{Candidates, Patience, Ranking, Scorer, Tester, bits, reserve};

#[derive(Clone, Debug, Default)]
pub(crate) struct Listed {
    matches: Vec<u32>,
    /// A bit for each match not yet scored. All clear between searches.
    waiting: Vec<u64>,
    groups: Ranking,
    /// The matches of the groups in hand.
    taken: Vec<u32>,
}

impl Listed {
    pub(super) fn reset(&mut self, cells: &Cells<'_>) {
        reserve(&mut self.matches, cells.rows / 32);
        reserve(&mut self.taken, cells.rows / 32);
        self.waiting.resize(cells.rows / 64 + 1, 0);
        self.groups.reset(cells.groups());
    }

    /// Has the filter list its matches.
    pub(crate) fn list(&mut self, cells: &Cells<'_>, tester: &Tester<'_>) -> &[u32] {
        tester.list(cells.rows, &mut self.matches);
        &self.matches
    }

    /// Scores the listed rows group by group, nearest first, until `patience` runs out.
    #[inline(always)]
    pub(crate) fn settle(
        &mut self,
        cells: &Cells<'_>,
        mut patience: Patience,
        scorer: &mut Scorer<'_>,
        candidates: &mut Candidates,
    ) {
        let words = self.waiting.as_mut_slice();
        self.matches.iter().for_each(|&row| words[row as usize / 64] |= 1 << (row % 64));
        self.groups.rank_groups(cells, scorer);
        let mut seen = 0;
        while let step @ 1.. = patience.step() {
            self.taken.clear();
            while self.taken.len() < step
                && let Some(group) = self.groups.pop()
            {
                self.take(cells.rows_of_group(group), scorer.prefetcher());
            }
            if self.taken.is_empty() {
                break;
            }
            seen += self.taken.len();
            patience.record(seen, candidates.offer(scorer, &self.taken));
        }
        if self.matches.len() < self.waiting.len() / 8 {
            self.matches.iter().for_each(|&row| self.waiting[row as usize / 64] = 0);
        } else {
            self.waiting.fill(0);
        }
    }

    /// Moves the waiting rows of a span to `taken`. It takes whole words, and so a few rows more.
    #[inline(always)]
    fn take(&mut self, rows: Range<u32>, prefetch: impl Fn(u32)) {
        for run in Run::cover(rows.start / 64..rows.end.div_ceil(64)) {
            let first = run.rows().start;
            let words = &mut self.waiting[first as usize..run.rows().end as usize];
            let filled = words
                .iter()
                .enumerate()
                .fold(0, |mask, (i, &word)| mask | u64::from(word != 0) << i);
            for at in bits::ones(filled) {
                for bit in bits::ones(std::mem::take(&mut words[at])) {
                    let row = (first + at as u32) * 64 + bit as u32;
                    prefetch(row);
                    self.taken.push(row);
                }
            }
        }
    }
}
