//! Memoises a costly predicate's answers for one query.

use airship_filter::BLOCK;

use crate::bits::ones;

/// Two bits for each slot, and a list of the words in use so that a reset is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memo {
    /// For each 64 rows, which were asked about, and which of those match.
    pub(super) words: Vec<[u64; 2]>,
    pub(super) touched: Vec<u32>,
}

impl Memo {
    pub(crate) fn reset(&mut self, rows: usize) {
        self.touched.drain(..).for_each(|word| self.words[word as usize] = [0; 2]);
        // One spare word lets a run be read as two.
        self.words.resize(self.words.len().max(rows / BLOCK + 2), [0; 2]);
        self.touched.reserve(self.words.len());
    }

    /// Which of the 64 rows from `first` were asked about, and which match.
    #[inline(always)]
    pub(super) fn get(&self, first: u32) -> [u64; 2] {
        let (low, high) =
            (self.words[first as usize / BLOCK], self.words[first as usize / BLOCK + 1]);
        [0, 1].map(|i| ((u128::from(high[i]) << 64 | u128::from(low[i])) >> (first % 64)) as u64)
    }

    #[inline(always)]
    pub(super) fn put(&mut self, first: u32, asked: u64, matching: u64) {
        let [asked, matching] = [asked, matching].map(|mask| u128::from(mask) << (first % 64));
        for (word, shift) in [(first / 64, 0), (first / 64 + 1, 64)] {
            let (asked, entry) = ((asked >> shift) as u64, &mut self.words[word as usize]);
            if entry[0] == 0 && asked != 0 {
                self.touched.push(word);
            }
            *entry = [entry[0] | asked, entry[1] | (matching >> shift) as u64];
        }
    }

    /// The rows asked about if `side` is 0, and those that match if it is 1.
    pub(super) fn rows(&self, side: usize) -> impl Iterator<Item = u32> {
        let of = move |&word: &u32| {
            ones(self.words[word as usize][side]).map(move |bit| word * 64 + bit as u32)
        };
        self.touched.iter().flat_map(of)
    }
}
