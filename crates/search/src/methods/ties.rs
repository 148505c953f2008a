//! Counts how closely the candidates are tied to each other.

use airship_graph::GraphView;

use crate::parts::Candidate;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ties {
    /// A bit for each row. All are clear between counts.
    words: Vec<u64>,
}

impl Ties {
    pub(super) fn reset(&mut self, rows: usize) {
        self.words.resize(rows.div_ceil(64), 0);
    }

    /// The blocks of 64 rows that `pool` lies in, and the edges into it `from` some rows.
    #[inline(always)]
    pub(crate) fn count(
        &mut self,
        graph: GraphView<'_>,
        pool: &[Candidate],
        from: &[Candidate],
    ) -> (usize, usize) {
        let (words, mut blocks, mut edges) = (self.words.as_mut_slice(), 0, 0);
        for row in pool.iter().map(|candidate| candidate.row() as usize) {
            blocks += usize::from(words[row / 64] == 0);
            words[row / 64] |= 1 << (row % 64);
        }
        for &to in from.iter().flat_map(|candidate| graph.padded(candidate.row())) {
            edges += words.get(to as usize / 64).map_or(0, |word| word >> (to % 64) & 1);
        }
        pool.iter().for_each(|candidate| words[candidate.row() as usize / 64] = 0);
        (blocks, edges as usize)
    }
}
