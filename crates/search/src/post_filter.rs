//! Post-filtering: asks a filter's second phase about rows whose distances are known, nearest first, until the answer
//! is full. No order of asking needs fewer calls, unless it guesses which rows match.

use airship_filter::BLOCK;

use crate::bits::ones;
use crate::buffer::reserve;
use crate::candidates::{Candidate, Visited};
use crate::collector::Collector;
use crate::evaluator::Verifier;
use crate::report::Hit;
use crate::row_map::RowId;
use crate::scorer::Scorer;

/// A batch may overshoot the last row that is needed, so it has one row for each this many that were asked before.
const BATCH_ONE_IN: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct PostFilter {
    /// The rows to ask about, in order.
    waiting: Vec<Candidate>,
    /// The rows that have had their turn, whether or not they match.
    done: Visited,
    distances: Vec<f64>,
}

impl PostFilter {
    /// Called once for a query, however many searches that takes.
    pub(crate) fn reset(&mut self, rows: usize) {
        self.done.reset(rows);
        reserve(&mut self.waiting, rows);
        reserve(&mut self.distances, BLOCK);
    }

    /// Asks about a random `share` of the `near` rows that are new and could enter the `answer`, and collects the matches.
    pub(crate) fn ask(
        &mut self,
        near: &[Hit],
        share: f32,
        scorer: &mut Scorer<'_>,
        verifier: &mut Verifier<'_>,
        answer: &mut dyn Collector,
    ) {
        let map = &scorer.space().row_map;
        // A distance's last bits are as good as random, and differ between queries, yet answers repeat.
        let hash =
            |hit: &Hit| ((hit.distance as f32).to_bits() ^ hit.row).wrapping_mul(0x9E37_79B1);
        let is_chosen = |hit: &&Hit| hash(hit) as f32 <= share * u32::MAX as f32;
        let mut slot = |hit: &Hit| map.slot(RowId(hit.row)).filter(|slot| self.done.insert(slot.0));
        self.waiting.clear();
        self.waiting.extend(
            near.iter()
                .filter(is_chosen)
                .filter_map(|hit| Some(Candidate::new(hit.distance as f32, slot(hit)?.0))),
        );
        self.waiting.sort_unstable();
        let mut done = 0;
        loop {
            let top = answer.top();
            let size =
                top.k.saturating_sub(top.hits.len()).max(verifier.calls() as usize / BATCH_ONE_IN);
            // A candidate's distance is rounded. The NaN of a damaged file is never too far.
            let is_too_far =
                |it: &Candidate| f64::from(it.distance()) > top.bound + 1e-6 * top.bound.abs();
            let next = self.waiting[done..]
                .iter()
                .take(size.clamp(1, BLOCK))
                .take_while(|it| !is_too_far(it));
            let mut slots = [0; BLOCK];
            let count = slots.iter_mut().zip(next).map(|(slot, it)| *slot = it.row()).count();
            if count == 0 {
                return;
            }
            let matches = ones(verifier.each(&slots[..count]))
                .enumerate()
                .map(|(at, bit)| slots[at] = slots[bit])
                .count();
            self.collect(&slots[..matches], scorer, answer);
            done += count;
        }
    }

    /// Adds `matches` that were found in another way to the `answer`, unless they have had their turn.
    pub(crate) fn add(
        &mut self,
        matches: &[u32],
        scorer: &mut Scorer<'_>,
        answer: &mut dyn Collector,
    ) {
        for matches in matches.chunks(BLOCK) {
            let (mut slots, new) = ([0; BLOCK], self.done.insert_all(matches));
            let count = slots.iter_mut().zip(new).map(|(slot, &new)| *slot = new).count();
            self.collect(&slots[..count], scorer, answer);
        }
    }

    /// Adds up to 64 matches to the `answer`, with their exact distances.
    fn collect(&mut self, slots: &[u32], scorer: &mut Scorer<'_>, answer: &mut dyn Collector) {
        if !slots.is_empty() {
            scorer.exact(slots, &mut self.distances);
            answer.collect(scorer.space(), slots, &self.distances);
            answer.trim();
        }
    }
}
