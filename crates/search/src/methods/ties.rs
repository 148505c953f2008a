//! Counts how closely the candidates are tied to each other.

use crate::Space;
use crate::parts::{Candidate, Candidates, GroupOf};

/// A loose row has no edges, and lacks none to the other loose rows, since all are scored. It counts
/// as having one to each of those in the pool, up to about what a row has.
const MOST_LOOSE_EDGES: u64 = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ties {
    /// A bit for each row. All are clear between counts.
    words: Vec<u64>,
}

impl Ties {
    pub(super) fn reset(&mut self, rows: usize) {
        self.words.resize(rows.div_ceil(64), 0);
    }

    /// The blocks of 64 rows that the pool lies in, and the edges into it `from` some rows.
    #[inline(always)]
    pub(crate) fn count(
        &mut self,
        space: &Space<'_>,
        candidates: &Candidates,
        group_of: Option<GroupOf<'_>>,
        from: &[Candidate],
    ) -> (usize, usize) {
        let (words, mut blocks, mut edges) = (self.words.as_mut_slice(), 0, 0);
        let pool = candidates.pool.items();
        let (first_loose, mut loose) = (space.loose_rows().start, 0);
        for row in pool.iter().map(|candidate| candidate.row() as usize) {
            blocks += usize::from(words[row / 64] == 0);
            words[row / 64] |= 1 << (row % 64);
            loose += u64::from(row >= first_loose as usize);
        }
        // An edge leads to a group in the pool by any of its rows that could have stood for it. One
        // within a group shows nothing.
        let fellows = || candidates.members().filter(|it| it.distance() <= candidates.pool.bound());
        fellows().for_each(|it| words[it.row() as usize / 64] |= 1 << (it.row() % 64));
        for row in from.iter().map(|candidate| candidate.row()) {
            let is_in_pool = |to: u32| {
                let bit = words.get(to as usize / 64).map_or(0, |it| it >> (to % 64) & 1);
                match group_of {
                    Some(group_of) if bit == 1 => {
                        u64::from((group_of.row)(to) != (group_of.row)(row))
                    }
                    _ => bit,
                }
            };
            for &to in space.graph.padded(row) {
                edges += is_in_pool(to);
            }
            space.graph.back(row, |to| edges += is_in_pool(to));
            edges += if row >= first_loose { loose.min(MOST_LOOSE_EDGES) } else { 0 };
        }
        pool.iter().copied().chain(fellows()).for_each(|it| words[it.row() as usize / 64] = 0);
        (blocks, edges as usize)
    }
}
