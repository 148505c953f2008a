//! The second phase of a filter for the length of one query: the part that is too slow to ask twice about a row.

use airship_filter::Run;

use super::memo::Memo;
use super::{SecondPhase, keep_picked, test_picked};

pub(crate) struct Verifier<'a> {
    phase: SecondPhase<'a>,
    memo: &'a mut Memo,
    calls: u64,
}

impl<'a> Verifier<'a> {
    pub(super) fn new(phase: SecondPhase<'a>, memo: &'a mut Memo) -> Self {
        Self { phase, memo, calls: 0 }
    }

    /// The rows that the functions have been asked about, or if there are none the expressions.
    pub(crate) fn calls(&self) -> u64 {
        self.calls
    }

    /// The stated cost of one call, in nanoseconds.
    pub(crate) fn cost(&self) -> f32 {
        self.phase.cost.as_secs_f32() * 1e9
    }

    /// Tests up to 64 distinct slots, which must pass the first phase: bit `i` answers `slots[i]`.
    pub(crate) fn each(&mut self, slots: &[u32]) -> u64 {
        self.keep(Run::new(0, slots.len() as u32).mask(), |at| slots[at])
    }

    /// The bits of `passing` whose slots pass this phase too.
    #[inline(never)]
    pub(crate) fn keep(&mut self, passing: u64, slot: impl Fn(usize) -> u32) -> u64 {
        let SecondPhase { expressions, functions, .. } = self.phase;
        let Some(last) = functions.or(expressions) else { return passing };
        let passing =
            functions.and(expressions).map_or(passing, |first| test_picked(first, passing, &slot));
        keep_picked(passing, slot, |slots| self.memo.test(last, slots, &mut self.calls))
    }
}
