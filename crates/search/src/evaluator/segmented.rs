//! Joins the predicates of the base and of each delta segment into one predicate over slots.

use airship_filter::{BLOCK, Predicate, Run, ones};

use crate::bits::pick;
use crate::row_map::{RowMap, SegmentRows, Slot};

/// The most words of skip mask read from a segment. In one of over a million rows, no block is
/// skipped.
const MARK_WORDS: usize = 256;

/// Each predicate counts its segment's slots from 0, and may answer anything past the segment's
/// end.
pub struct SegmentedFilter<'a, P> {
    map: &'a RowMap<'a>,
    base: &'a P,
    all: &'a [P],
    part: fn(&P) -> &P,
}

impl<'a, P: Predicate> SegmentedFilter<'a, P> {
    /// `all` has a predicate for each of the map's segments, and `part` picks what to ask of each.
    pub fn new(map: &'a RowMap<'a>, all: &'a [P], part: fn(&P) -> &P) -> Self {
        Self { map, base: part(&all[0]), all, part }
    }

    /// The segments after the base, with their predicates.
    fn segments(&self) -> impl Iterator<Item = (&SegmentRows<'a>, &P)> {
        self.map.segments().zip(self.all.iter().map(self.part)).skip(1)
    }

    /// The slots of the segment that holds `slot`, and that segment's predicate.
    fn piece(&self, slot: u32) -> (std::ops::Range<u32>, &P) {
        let (at, segment) = self.map.segment_of(Slot(slot));
        (segment.span(), (self.part)(&self.all[at]))
    }
}

impl<P: Predicate> Predicate for SegmentedFilter<'_, P> {
    fn matches(&self, row: u32) -> bool {
        let (rows, filter) = self.piece(row);
        filter.matches(row - rows.start)
    }

    fn matches_each(&self, rows: &[u32]) -> u64 {
        let rows = &rows[..rows.len().min(BLOCK)];
        let mut all = self.base.matches_each(rows);
        for (segment, filter) in self.segments() {
            pick(segment.span(), rows, |own, picked| {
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
                // The run lies across two segments.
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
        self.all.iter().map(self.part).all(P::matches_all)
    }

    fn list_bound(&self) -> Option<usize> {
        let bounds =
            self.segments().map(|(segment, it)| it.list_bound().unwrap_or(segment.span().len()));
        Some(bounds.fold(self.base.list_bound()?, usize::saturating_add))
    }

    fn list(&self, rows: &mut Vec<u32>) {
        self.base.list(rows);
        for (segment, filter) in self.segments() {
            let start = rows.len();
            match filter.list_bound() {
                Some(_) => filter.list(rows),
                None => {
                    rows.extend((0..segment.span().len() as u32).filter(|&it| filter.matches(it)))
                }
            }
            rows[start..].iter_mut().for_each(|row| *row += segment.first);
        }
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        if !self.base.mark_blocks(blocks) {
            return false;
        }
        let mut skip_mask = [0; MARK_WORDS];
        for (segment, filter) in self.segments() {
            let (first, words) =
                (segment.first as usize / BLOCK, segment.span().len().div_ceil(64 * BLOCK));
            let is_marked = skip_mask.get_mut(..words).is_some_and(|it| filter.mark_blocks(it));
            let marked = if is_marked { &skip_mask[..words] } else { &[] };
            for at in 0..words {
                let own = u128::from(marked.get(at).copied().unwrap_or(u64::MAX));
                // A segment need not start at a block, so each of its blocks lies across two.
                let wide = (own | own << 1) << (first % 64);
                let words = blocks.iter_mut().skip(first / 64 + at);
                words.zip([wide, wide >> 64]).for_each(|(word, more)| *word |= more as u64);
            }
        }
        true
    }
}
