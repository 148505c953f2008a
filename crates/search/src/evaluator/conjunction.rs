//! Conjunctions: of two filters, and of a filter with a set of allowed rows. That set applies tombstones, like
//! Lucene's live docs, and a query's own exclusions, such as its row in `search_like`.

use airship_filter::{All, BLOCK, Predicate, Run};

use super::{QueryFilter, SecondPhase, SlotSet, retain, test_picked};

/// The slots that a search may return, whatever its filter says.
#[derive(Clone, Copy, Debug)]
pub struct Allowed<'a> {
    /// The slots without a tombstone, or `None` for all.
    pub live: Option<&'a SlotSet>,
    /// The slots to leave out, if any.
    pub except: Option<&'a SlotSet>,
}

impl<'a> QueryFilter<'a> {
    /// Calls `search` with the filter narrowed to the `allowed` slots. It must not be narrowed yet.
    #[inline]
    pub fn only<R>(
        mut self,
        mut allowed: Allowed<'a>,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> R {
        if let Some(live) = allowed.live.take_if(|_| self.by_slot.matches_all()) {
            self = QueryFilter { second_phase: self.second_phase, ..QueryFilter::new(live) };
        }
        let (by_slot, is_narrower) =
            (Both { first: &allowed, second: self.by_slot }, !allowed.matches_all());
        search(if is_narrower {
            QueryFilter { by_slot: &by_slot, allowed: &allowed, ..self }
        } else {
            self
        })
    }

    /// Calls `search` with the conjunction of two filters that are not narrowed yet. Their cheap parts make its first
    /// phase, and the others its second, the cheaper of them first.
    pub fn and<R>(self, other: Self, search: impl FnOnce(QueryFilter<'_>) -> R) -> R {
        if let Some(only) = [(self, other), (other, self)].into_iter().find(|it| it.1.matches_all())
        {
            return search(only.0);
        }
        let [a, b] = [self, other].map(Self::split);
        let cheap = Both { first: a.by_slot, second: b.by_slot };
        let first_phase = match (a.by_slot.matches_all(), b.by_slot.matches_all()) {
            (true, _) => b,
            (_, true) => a,
            _ => QueryFilter::new(&cheap),
        };
        let (Some(a), Some(b)) = (a.second_phase, b.second_phase) else {
            return search(QueryFilter {
                second_phase: a.second_phase.or(b.second_phase),
                ..first_phase
            });
        };
        let (a, b) = if a.cost <= b.cost { (a, b) } else { (b, a) };
        let (expressions, functions) =
            (InTurn([a.expressions, b.expressions]), InTurn([a.functions, b.functions]));
        let (expressions, functions) = (expressions.joined(), functions.joined());
        let second_phase =
            Some(SecondPhase { expressions, functions, cost: a.cost.saturating_add(b.cost) });
        search(QueryFilter { second_phase, ..first_phase })
    }
}

impl Predicate for Allowed<'_> {
    #[inline]
    fn matches(&self, slot: u32) -> bool {
        self.except.is_none_or(|except| !except.matches(slot))
            & self.live.is_none_or(|live| live.matches(slot))
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        match self.live {
            Some(live) => live.matches_runs(runs, masks),
            None => All.matches_runs(runs, masks),
        }
        let Some(except) = self.except else { return };
        runs.iter().zip(masks).for_each(|(&run, mask)| *mask &= !except.mask_of(run));
    }

    fn matches_all(&self) -> bool {
        self.live.is_none() && self.except.is_none()
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        self.live.is_some_and(|live| live.mark_blocks(blocks))
    }
}

/// `first AND second`, where `first` is cheap. Unless `second` is too, it is asked only about the rows that pass
/// `first`, since a user's closure may know nothing of deleted ones.
struct Both<'a, A: ?Sized> {
    first: &'a A,
    second: &'a dyn Predicate,
}

impl<A: Predicate + ?Sized> Predicate for Both<'_, A> {
    fn matches(&self, row: u32) -> bool {
        self.first.matches(row) && self.second.matches(row)
    }

    fn matches_each(&self, rows: &[u32]) -> u64 {
        let passing = self.first.matches_each(rows);
        if self.second.is_cheap() || passing.count_ones() as usize == rows.len() {
            passing & self.second.matches_each(rows)
        } else {
            test_picked(self.second, passing, |at| rows[at])
        }
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (runs, masks) in runs.chunks(BLOCK).zip(masks.chunks_mut(BLOCK)) {
            let passing = &mut [0; BLOCK][..runs.len()];
            self.first.matches_runs(runs, passing);
            let pairs = || runs.iter().zip(&*passing);
            if self.second.is_cheap() || pairs().all(|(run, &passing)| passing == run.mask()) {
                self.second.matches_runs(runs, masks);
                masks.iter_mut().zip(&*passing).for_each(|(mask, passing)| *mask &= passing);
                continue;
            }
            for (mask, (run, &passing)) in masks.iter_mut().zip(pairs()) {
                *mask = test_picked(self.second, passing, |at| run.rows().start + at as u32);
            }
        }
    }

    fn is_cheap(&self) -> bool {
        self.second.is_cheap()
    }

    fn list_bound(&self) -> Option<usize> {
        self.first.list_bound().into_iter().chain(self.second.list_bound()).min()
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        if self.second.list_bound() == self.list_bound() {
            self.second.list(rows);
            retain(rows, start, |rows| self.first.matches_each(rows));
        } else {
            self.first.list(rows);
            retain(rows, start, |rows| self.second.matches_each(rows));
        }
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        self.second.mark_blocks(blocks) || self.first.mark_blocks(blocks)
    }
}

/// Up to two slow predicates, of which the latter is asked only about the rows that pass the former.
struct InTurn<'a>([Option<&'a dyn Predicate>; 2]);

impl InTurn<'_> {
    fn joined(&self) -> Option<&dyn Predicate> {
        self.0[0].xor(self.0[1]).or(self.0[0].and(Some(self as &dyn Predicate)))
    }
}

impl Predicate for InTurn<'_> {
    fn matches(&self, row: u32) -> bool {
        self.matches_each(&[row]) == 1
    }

    fn matches_each(&self, rows: &[u32]) -> u64 {
        let every = Run::new(0, rows.len() as u32).mask();
        self.0
            .iter()
            .flatten()
            .fold(every, |passing, &part| test_picked(part, passing, |at| rows[at]))
    }
}
