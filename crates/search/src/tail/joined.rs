//! One filter for a base and its tail, from one for each piece.

use airship_filter::{BLOCK, Predicate, Run, ones};

use super::{Part, pick};

/// The words of marks that a part is asked for. One of over a million rows is taken to match.
const MARK_WORDS: usize = 256;

/// Each of its predicates counts stored rows from 0, and may say anything of rows past its end.
pub struct Joined<'a, P> {
    base: &'a P,
    tail: &'a [Part<'a>],
    of_parts: &'a [P],
    base_rows: u32,
}

impl<'a, P: Predicate> Joined<'a, P> {
    /// `of_parts` has one for each of `tail`.
    pub fn new(base: &'a P, tail: &'a [Part<'a>], of_parts: &'a [P]) -> Self {
        Self { base, tail, of_parts, base_rows: tail.first().map_or(u32::MAX, |part| part.first) }
    }

    fn parts(&self) -> impl Iterator<Item = (&Part<'a>, &P)> {
        self.tail.iter().zip(self.of_parts)
    }

    /// The rows of the piece that holds `row`, and its predicate.
    fn piece(&self, row: u32) -> (std::ops::Range<u32>, &P) {
        let part = self.parts().take_while(|(part, _)| part.first <= row).last();
        part.map_or((0..self.base_rows, self.base), |(part, filter)| (part.rows(), filter))
    }
}

impl<P: Predicate> Predicate for Joined<'_, P> {
    fn matches(&self, row: u32) -> bool {
        let (rows, filter) = self.piece(row);
        filter.matches(row - rows.start)
    }

    fn matches_each(&self, rows: &[u32]) -> u64 {
        let rows = &rows[..rows.len().min(BLOCK)];
        let mut all = self.base.matches_each(rows);
        for (part, filter) in self.parts() {
            pick(part, rows, |own, picked| {
                let answers = filter.matches_each(own);
                let answer = |(at, bit): (usize, usize)| (answers >> at & 1) << bit;
                all = all & !picked | ones(picked).enumerate().map(answer).sum::<u64>();
            });
        }
        all
    }

    fn matches_runs(&self, mut runs: &[Run], mut masks: &mut [u64]) {
        while let Some(first) = runs.first().filter(|_| !masks.is_empty()) {
            let (rows, filter) = self.piece(first.rows().start);
            let (mut own, mut count) = ([Run::default(); BLOCK], 0);
            for run in runs.iter().take(masks.len().min(BLOCK)).map(|run| run.rows()) {
                if run.start < rows.start || run.end > rows.end {
                    break;
                }
                own[count] = Run::new(run.start - rows.start, run.len() as u32);
                count += 1;
            }
            filter.matches_runs(&own[..count], &mut masks[..count]);
            if count == 0 {
                // It lies across two pieces.
                let answers = first.rows().enumerate();
                masks[0] = answers.map(|(at, row)| u64::from(self.matches(row)) << at).sum();
            }
            (runs, masks) = (&runs[count.max(1)..], &mut masks[count.max(1)..]);
        }
    }

    fn is_cheap(&self) -> bool {
        self.base.is_cheap()
    }

    fn matches_all(&self) -> bool {
        self.base.matches_all() && self.of_parts.iter().all(P::matches_all)
    }

    fn list_bound(&self) -> Option<usize> {
        let bounds = self.parts().map(|(part, it)| it.list_bound().unwrap_or(part.rows().len()));
        Some(bounds.fold(self.base.list_bound()?, usize::saturating_add))
    }

    fn list(&self, rows: &mut Vec<u32>) {
        self.base.list(rows);
        for (part, filter) in self.parts() {
            let start = rows.len();
            match filter.list_bound() {
                Some(_) => filter.list(rows),
                None => rows.extend((0..part.rows().len() as u32).filter(|&it| filter.matches(it))),
            }
            rows[start..].iter_mut().for_each(|row| *row += part.first);
        }
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        if !self.base.mark_blocks(blocks) {
            return false;
        }
        let mut marks = [0; MARK_WORDS];
        for (part, filter) in self.parts() {
            let (first, words) =
                (part.first as usize / BLOCK, part.rows().len().div_ceil(64 * BLOCK));
            let is_marked = marks.get_mut(..words).is_some_and(|it| filter.mark_blocks(it));
            let marked = if is_marked { &marks[..words] } else { &[] };
            for at in 0..words {
                let own = u128::from(marked.get(at).copied().unwrap_or(u64::MAX));
                // A part need not start at a block, so each of its blocks lies across two.
                let wide = (own | own << 1) << (first % 64);
                let words = blocks.iter_mut().skip(first / 64 + at);
                words.zip([wide, wide >> 64]).for_each(|(word, more)| *word |= more as u64);
            }
        }
        true
    }
}
