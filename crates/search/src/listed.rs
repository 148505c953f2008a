//! For a filter that can list its few matches: scores those in the nearest groups.

use std::ops::Range;

use airship_filter::Run;

use crate::effort::Patience;
use crate::layout::{Cells, span};
use crate::search::Search;
use crate::{Strategy, bits};

impl Search<'_> {
    /// Lists the matches into `others`.
    #[inline(always)]
    pub(crate) fn list_matches(&mut self) {
        self.others.clear();
        self.tester.filter.list(self.others);
        if !self.space.has_all(self.others) {
            self.others.retain(|&row| (row as usize) < self.space.rows());
        }
        self.report.match_share = Some(self.others.len() as f32 / self.space.rows() as f32);
    }

    /// Scores the listed rows group by group, nearest first, until `patience` runs out.
    #[inline(always)]
    pub(crate) fn settle_listed(&mut self, cells: &Cells<'_>, mut patience: Patience) {
        self.report.begin(Strategy::Cells);
        // So few that ranking the groups would cost more than it saves.
        if self.others.len() <= 8 * self.pool.size() + cells.groups() {
            std::mem::swap(self.rows, self.others);
            self.offer_rows();
            self.all_matches = Some(self.rows.len());
            return;
        }
        let words = self.listed.as_mut_slice();
        self.others.iter().for_each(|&row| words[row as usize / 64] |= 1 << (row % 64));
        self.rank_groups(cells, false);
        let mut seen = 0;
        while let step @ 1.. = patience.step() {
            self.rows.clear();
            while self.rows.len() < step
                && let Some(group) = self.frontier.groups.pop()
            {
                self.take_listed(span(cells.group_rows, group, self.space.rows()));
            }
            if self.rows.is_empty() {
                break;
            }
            seen += self.rows.len();
            patience.record(seen, self.offer_rows());
        }
        if self.others.len() < self.listed.len() / 8 {
            self.others.iter().for_each(|&row| self.listed[row as usize / 64] = 0);
        } else {
            self.listed.fill(0);
        }
    }

    /// Moves the listed rows of a span to `rows`. It takes whole words, and so a few rows more.
    #[inline(always)]
    fn take_listed(&mut self, rows: Range<u32>) {
        let prefetch = self.scorer.prefetcher();
        for run in Run::cover(rows.start / 64..rows.end.div_ceil(64)) {
            let first = run.rows().start;
            let words = &mut self.listed[first as usize..run.rows().end as usize];
            let filled = words
                .iter()
                .enumerate()
                .fold(0, |mask, (i, &word)| mask | u64::from(word != 0) << i);
            for at in bits::ones(filled) {
                for bit in bits::ones(std::mem::take(&mut words[at])) {
                    let row = (first + at as u32) * 64 + bit as u32;
                    prefetch(row);
                    self.rows.push(row);
                }
            }
        }
    }
}
