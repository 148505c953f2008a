//! For a filter that can list its few matches: scores those in the nearest groups.

use std::ops::Range;

use airship_filter::Run;

use crate::layout::Cells;
use crate::parts::{Candidates, Patience, Ranking, Scorer, Tester, bits, reserve};

#[derive(Clone, Debug, Default)]
pub(crate) struct Listed {
    matches: Vec<u32>,
    /// A bit for each match not yet scored. No other is set.
    waiting: Vec<u64>,
    groups: Ranking,
    /// The matches of the groups in hand.
    taken: Vec<u32>,
    /// How many matches have been scored, once `waiting` is in use.
    scored: Option<usize>,
}

impl Listed {
    pub(super) fn reset(&mut self, cells: &Cells<'_>) {
        match self.scored.take() {
            None => {}
            Some(_) if self.matches.len() > self.waiting.len() / 8 => self.waiting.fill(0),
            Some(_) => self.matches.iter().for_each(|&row| self.waiting[row as usize / 64] = 0),
        }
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

    /// A hopeful guess at the nearest row in the groups not yet taken.
    pub(crate) fn frontier(&self) -> f32 {
        self.groups.frontier()
    }

    /// Ranks the groups, so that the listed rows can be taken by them.
    pub(crate) fn start(&mut self, cells: &Cells<'_>, scorer: &mut Scorer<'_>) {
        self.scored = Some(0);
        let words = self.waiting.as_mut_slice();
        self.matches.iter().for_each(|&row| words[row as usize / 64] |= 1 << (row % 64));
        self.groups.rank_groups(cells, scorer);
    }

    /// Scores the listed rows group by group, nearest first, until `patience` runs out. Returns
    /// whether any are left.
    #[inline(never)]
    pub(crate) fn settle(
        &mut self,
        cells: &Cells<'_>,
        patience: &mut Patience,
        scorer: &mut Scorer<'_>,
        candidates: &mut Candidates,
    ) -> bool {
        while let step @ 1.. = patience.step() {
            self.taken.clear();
            scorer.simd().vectorize(
                #[inline(always)]
                || {
                    while self.taken.len() < step
                        && let Some(group) = self.groups.pop()
                    {
                        self.take(cells.rows_of_group(group), scorer.prefetcher());
                    }
                },
            );
            if self.taken.is_empty() {
                return false;
            }
            let scored = self.scored.insert(self.scored.unwrap_or(0) + self.taken.len());
            patience.record(*scored, candidates.offer(scorer, &self.taken));
        }
        self.scored != Some(self.matches.len())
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
