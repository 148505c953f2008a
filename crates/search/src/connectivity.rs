//! Measures how well connected the shortlist is, for the stop rule's `support` feature.
//!
//! If few graph edges lead from the answer into the shortlist, a walk has probably missed
//! neighbours.

use crate::candidates::Candidate;
use crate::collector::Results;
use crate::space::Space;

/// An unindexed row has no edges, but needs none to other unindexed rows, since all are scored. It
/// counts as having an edge to each of those in the shortlist, up to about a node's usual degree.
const MOST_UNINDEXED_EDGES: u64 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Connectivity {
    /// A bit for each row. All are clear between counts.
    words: Vec<u64>,
}

impl Connectivity {
    pub(crate) fn reset(&mut self, rows: usize) {
        self.words.resize(rows.div_ceil(64), 0);
    }

    /// Returns the number of 64-slot blocks that the shortlist lies in, and the number of edges
    /// that lead `from` some rows into it.
    #[inline(always)]
    pub(crate) fn count(
        &mut self,
        space: &Space<'_>,
        results: &Results<'_>,
        shortlist: &[Candidate],
        from: &[Candidate],
    ) -> (usize, usize) {
        let (words, mut blocks, mut edges) = (self.words.as_mut_slice(), 0, 0);
        let bound = shortlist.last().map_or(0.0, |last| last.distance());
        let (first_unindexed, mut unindexed) = (space.unindexed_rows().start, 0);
        for row in shortlist.iter().map(|candidate| candidate.row() as usize) {
            blocks += usize::from(words[row / 64] == 0);
            words[row / 64] |= 1 << (row % 64);
            unindexed += u64::from(row >= first_unindexed as usize);
        }
        // An edge reaches a collapsed candidate through any of its rows that is within the
        // shortlist's bound. An edge between rows of one candidate shows nothing.
        let collapsing = results.collector.collapsing();
        let (slots, estimates) = collapsing.map_or((&[][..], &[][..]), |it| it.offered());
        let offered = || slots.iter().zip(estimates).map(|(&slot, &it)| Candidate::new(it, slot));
        let runners_up = || offered().filter(|it| it.distance() <= bound);
        runners_up().for_each(|it| words[it.row() as usize / 64] |= 1 << (it.row() % 64));
        for row in from.iter().map(|candidate| candidate.row()) {
            let in_shortlist = |to: u32| {
                let bit = words.get(to as usize / 64).map_or(0, |it| it >> (to % 64) & 1);
                match collapsing {
                    Some(collapsing) if bit == 1 => u64::from(!collapsing.compete(to, row)),
                    _ => bit,
                }
            };
            for &to in space.graph.padded(row) {
                edges += in_shortlist(to);
            }
            space.graph.reverse(row, |to| edges += in_shortlist(to));
            edges += if row >= first_unindexed { unindexed.min(MOST_UNINDEXED_EDGES) } else { 0 };
        }
        shortlist
            .iter()
            .copied()
            .chain(runners_up())
            .for_each(|it| words[it.row() as usize / 64] = 0);
        (blocks, edges as usize)
    }
}
