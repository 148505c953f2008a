//! Memoises a costly predicate's answers for one query.

use airship_filter::{BLOCK, Predicate, Run};

use crate::bits::ones;

/// Two bits for each slot, and a list of the words in use so that a reset is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memo {
    /// For each 64 rows, which were asked about, and which of those match.
    words: Vec<[u64; 2]>,
    touched: Vec<u32>,
}

impl Memo {
    pub(crate) fn reset(&mut self, rows: usize) {
        self.touched.drain(..).for_each(|word| self.words[word as usize] = [0; 2]);
        // One spare word lets a run be read as two.
        self.words.resize(self.words.len().max(rows / BLOCK + 2), [0; 2]);
        self.touched.reserve(self.words.len());
    }

    #[inline(always)]
    fn knows(&self, row: u32) -> bool {
        self.words[row as usize / BLOCK][0] >> (row % 64) & 1 == 1
    }

    /// Tests up to 64 distinct rows. It asks `filter` only about the new ones, and adds their number to `calls`.
    #[inline]
    pub(super) fn test(&mut self, filter: &dyn Predicate, rows: &[u32], calls: &mut u64) -> u64 {
        let (mut new, mut count) = ([0; BLOCK], 0);
        for &row in rows {
            new[count % BLOCK] = row;
            count += usize::from(!self.knows(row));
        }
        *calls += count as u64;
        let answers = filter.matches_each(&new[..count]);
        // Whether a word is new cannot be predicted, so it is noted without a branch.
        let (mut touched, mut words) = ([0; BLOCK], 0);
        for (i, &row) in new[..count].iter().enumerate() {
            let entry = &mut self.words[row as usize / BLOCK];
            touched[words % BLOCK] = row / 64;
            words += usize::from(entry[0] == 0);
            *entry = [entry[0] | 1 << (row % 64), entry[1] | (answers >> i & 1) << (row % 64)];
        }
        self.touched.extend_from_slice(&touched[..words]);
        if count == rows.len() {
            return answers & Run::new(0, count as u32).mask();
        }
        let answer = |row: u32| self.words[row as usize / BLOCK][1] >> (row % 64) & 1;
        rows.iter().enumerate().fold(0, |mask, (i, &row)| mask | answer(row) << i)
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
