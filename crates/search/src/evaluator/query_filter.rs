//! A query's filter in the forms that a search uses, and its evaluation over every row.

use std::time::Duration;

use airship_filter::{All, BLOCK, Predicate, Run};

use super::memo::Memo;
use super::{BATCH, SlotSet, retain, test_picked};
use crate::bits::{ones, push_ones};
use crate::row_map::{RowMap, SegmentRows};

/// A filter in the forms that a search can use.
#[derive(Clone, Copy)]
pub struct QueryFilter<'a> {
    /// The predicate over slots.
    pub by_slot: &'a dyn Predicate,
    /// The predicate over row ids, if `by_slot` only translates for it.
    pub by_row_id: Option<&'a dyn Predicate>,
    /// The slots that `by_row_id` may be asked about. `by_slot` rejects the others itself.
    pub allowed: &'a dyn Predicate,
    /// A further test of the slots that pass `by_slot`, which is then cheap.
    pub second_phase: Option<SecondPhase<'a>>,
}

/// The parts of a filter that are slow to test, as predicates over slots. Only their `matches_each` is called.
#[derive(Clone, Copy, Default)]
pub struct SecondPhase<'a> {
    /// The SQL that is computed for each row.
    pub expressions: Option<&'a dyn Predicate>,
    /// The caller's functions, which see only the rows that pass the expressions.
    pub functions: Option<&'a dyn Predicate>,
    /// The stated cost of testing one row with both.
    pub cost: Duration,
}

impl SecondPhase<'_> {
    /// From this cost up, it pays to compute distances first and to ask about as few rows as can be.
    pub(crate) const COSTLY: Duration = Duration::from_nanos(15);
}

/// The buffers for [`QueryFilter::evaluate`].
#[derive(Clone, Debug, Default)]
pub(super) struct Buffers {
    /// By rank in one segment, the rows not to ask about.
    pub(super) skipped: Vec<u64>,
    pub(super) matches: Vec<u32>,
}

impl<'a> QueryFilter<'a> {
    /// For a predicate that takes slots itself.
    pub fn new(by_slot: &'a dyn Predicate) -> Self {
        Self { by_slot, by_row_id: None, allowed: &All, second_phase: None }
    }

    /// The same filter with at least a stated `cost`: that of its slow parts, or if it has none of all of it.
    pub fn costing(self, cost: Duration) -> Self {
        match self.second_phase {
            Some(it) => {
                Self { second_phase: Some(SecondPhase { cost: cost.max(it.cost), ..it }), ..self }
            }
            None if cost < SecondPhase::COSTLY || self.matches_all() => self,
            None => self.deferred(cost),
        }
    }

    /// The same filter with a second phase, which is all of it if it had none.
    pub(crate) fn deferred(self, cost: Duration) -> Self {
        let second_phase =
            Some(SecondPhase { expressions: None, functions: Some(self.by_slot), cost });
        if self.second_phase.is_some() { self } else { Self { second_phase, ..Self::new(&All) } }
    }

    /// The same filter with a cheap `by_slot`.
    pub(super) fn split(self) -> Self {
        if self.by_slot.is_cheap() { self } else { self.deferred(Duration::ZERO) }
    }

    pub(super) fn matches_all(self) -> bool {
        self.by_slot.matches_all() && self.second_phase.is_none()
    }

    /// Tests every row once, and keeps the answers.
    pub fn to_set(self, map: &RowMap<'_>) -> SlotSet {
        let mut set = SlotSet::default();
        self.evaluate(map, None, &mut Buffers::default(), &mut set);
        if let Some(phase) = self.second_phase {
            let mut slots = Vec::new();
            set.list(&mut slots);
            for part in phase.expressions.into_iter().chain(phase.functions) {
                retain(&mut slots, 0, |slots| part.matches_each(slots));
            }
            set.clear(map.slot_count());
            set.extend(slots.into_iter());
        }
        set.sort();
        set
    }

    /// Makes `set` the slots that pass the first phase, without asking again what `memo` knows. Returns how many rows
    /// it tested. A predicate over row ids is asked in row id order, which costs far less a row than
    /// random access to the caller's memory.
    pub(super) fn evaluate(
        self,
        map: &RowMap<'_>,
        memo: Option<&Memo>,
        Buffers { skipped, matches }: &mut Buffers,
        set: &mut SlotSet,
    ) -> u64 {
        set.clear(map.slot_count());
        let Some(by_row_id) = self.by_row_id else {
            let (none, count) = (std::iter::repeat(0), map.slot_count());
            return test_in_order(self.by_slot, count, none, matches, |it| {
                set.extend(it.iter().copied())
            });
        };
        set.extend(memo.iter().flat_map(|memo| memo.rows(1)));
        let mut tests = 0;
        for segment in map.segments() {
            self.skip(segment, memo, skipped);
            let slot = |rank: usize| segment.first.saturating_add(segment.slots[rank]);
            let Some((sorted, _)) = segment.sparse else {
                let keep =
                    |ranks: &[u32]| set.extend(ranks.iter().map(|&rank| slot(rank as usize)));
                let skipped = skipped.iter().copied();
                tests += test_in_order(by_row_id, segment.slots.len(), skipped, matches, keep);
                continue;
            };
            for (at, (rows, skipped)) in sorted.chunks(BLOCK).zip(&*skipped).enumerate() {
                let asked = Run::new(0, rows.len() as u32).mask() & !skipped;
                let answers = test_picked(by_row_id, asked, |bit| map.clamp(rows[bit]).0);
                set.extend(ones(answers).map(|bit| slot(at * BLOCK + bit)));
                tests += u64::from(asked.count_ones());
            }
        }
        tests
    }

    /// Makes `skipped` a bitmap, by rank, of the segment's rows that are not allowed or that `memo`
    /// has an answer for.
    fn skip(self, segment: &SegmentRows<'_>, memo: Option<&Memo>, skipped: &mut Vec<u64>) {
        skipped.clear();
        skipped.resize(segment.slots.len().div_ceil(BLOCK), 0);
        let mut skip = |slot: u32| {
            let rank = segment.ranks.get(slot.wrapping_sub(segment.first) as usize);
            if let Some(&rank) = rank.filter(|&&rank| (rank as usize) < segment.slots.len()) {
                skipped[rank as usize / BLOCK] |= 1 << (rank % 64);
            }
        };
        memo.iter().flat_map(|memo| memo.rows(0)).for_each(&mut skip);
        for run in Run::cover(segment.span()).take_while(|_| !self.allowed.matches_all()) {
            let mut mask = [0];
            self.allowed.matches_runs(&[run], &mut mask);
            ones(run.mask() & !mask[0]).for_each(|bit| skip(run.rows().start + bit as u32));
        }
    }
}

/// Tests the rows from 0 to `count` except those in the bitmap `skipped`, and gives those that pass
/// to `keep` in batches. Returns how many it tested.
fn test_in_order(
    filter: &dyn Predicate,
    count: usize,
    skipped: impl Iterator<Item = u64>,
    matches: &mut Vec<u32>,
    mut keep: impl FnMut(&[u32]),
) -> u64 {
    let (mut runs, mut masks) = ([Run::default(); BATCH], [0; BATCH]);
    let (mut waiting, mut tests) = (0, 0);
    let mut flush = |runs: &[Run]| {
        filter.matches_runs(runs, &mut masks[..runs.len()]);
        let (mut nonempty, mut count) = ([Run::default(); BATCH], 0);
        for (at, &run) in runs.iter().enumerate() {
            let mask = masks[at] & run.mask();
            (nonempty[count % BATCH], masks[count % BATCH]) = (run, mask);
            count += usize::from(mask != 0);
            tests += run.rows().len() as u64;
        }
        matches.clear();
        push_ones(matches, &nonempty[..count], &masks[..count]);
        keep(matches);
    };
    for (block, skipped) in Run::cover(0..count as u32).zip(skipped) {
        // A skipped row cuts its block in two.
        let mut left = block.mask() & !skipped;
        while left != 0 {
            let start = left.trailing_zeros();
            runs[waiting] = Run::new(block.rows().start + start, (left >> start).trailing_ones());
            left &= !(runs[waiting].mask() << start);
            waiting += 1;
            if waiting == BATCH {
                flush(&runs);
                waiting = 0;
            }
        }
    }
    flush(&runs[..waiting]);
    tests
}
