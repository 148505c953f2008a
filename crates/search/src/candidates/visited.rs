//! The visited set that the IVF scan and the filtered walk share: a bitset with a log of its
//! writes.
//!
//! A cell's 64 rows are marked with one mask, which the paper's epoch array cannot do.

use airship_filter::Run;

use crate::buffer::with_headroom;

/// The most rows that are looked up before any is added.
const ROOM: usize = 256;

/// A set of slots that empties in time proportional to its size.
///
/// At a bit a row, a million rows stay in the L2 cache. Slots that do not exist count as present,
/// which keeps padding and damaged edges out of a search.
#[derive(Clone, Debug, Default)]
pub struct Visited {
    /// The bits past the last row are set, and there is at least a word of them.
    words: Vec<u64>,
    rows: usize,
    /// The slots in the order added, or for a run one slot from each word. Entries past `len` are
    /// spare.
    log: Vec<u32>,
    len: usize,
}

impl Visited {
    /// Empties the set, and makes room for `rows` rows.
    pub fn reset(&mut self, rows: usize) {
        if self.len > self.words.len() / 4 {
            self.words.clear();
        } else {
            self.log[..self.len].iter().for_each(|&row| self.words[row as usize / 64] = 0);
        }
        self.words.truncate(self.rows / 64);
        self.words.resize(rows / 64 + 2, 0);
        (self.words[rows / 64], self.words[rows / 64 + 1]) = (u64::MAX << (rows % 64), u64::MAX);
        if self.log.len() < rows + ROOM {
            // Zeroed by the system, so that pages which are never written cost nothing.
            self.log = vec![0; with_headroom(rows) + ROOM];
        }
        (self.rows, self.len) = (rows, 0);
    }

    /// Adds `row`, and returns whether it was new.
    #[inline(always)]
    pub fn insert(&mut self, row: u32) -> bool {
        self.set(row as usize / 64, 1 << (row % 64), row) >> (row % 64) & 1 == 0
    }

    /// Adds `rows`, and returns those that were new.
    #[inline(always)]
    pub fn insert_all(&mut self, rows: &[u32]) -> &[u32] {
        self.insert_lists(&[rows], |_| {})
    }

    /// Like `insert_all`, for several lists. `new` is called with each new row, possibly twice.
    ///
    /// Near rows share words, so setting each bit at once would chain the stores. Most rows are
    /// present already, so a read-only pass first picks out the others, without a branch.
    #[inline(always)]
    pub(crate) fn insert_lists(&mut self, lists: &[&[u32]], new: impl Fn(u32) + Copy) -> &[u32] {
        let (first, mut end) = (self.len, self.len);
        let Some(last) = self.words.len().checked_sub(1) else { return &[] };
        for list in lists {
            for rows in list.chunks(32) {
                if end + 32 > self.len + ROOM {
                    end = self.add_logged(end, new);
                }
                let Some(log) = self.log[end..].first_chunk_mut::<32>() else { break };
                let (words, mut count) = (&self.words[..=last], 0);
                for &row in rows {
                    log[count % 32] = row;
                    count += (!words[(row as usize / 64).min(last)] >> (row % 64) & 1) as usize;
                }
                end += count;
            }
        }
        self.add_logged(end, new);
        &self.log[first..self.len]
    }

    /// Adds the rows that wait in the log up to `end`, less repeats. Returns its new length.
    #[inline(always)]
    fn add_logged(&mut self, end: usize, each: impl Fn(u32)) -> usize {
        let (words, log, mut len) = (self.words.as_mut_slice(), &mut self.log[..end], self.len);
        for at in self.len..end {
            let row = log[at];
            each(row);
            let word = &mut words[row as usize / 64];
            log[len] = row;
            len += (!*word >> (row % 64) & 1) as usize;
            *word |= 1 << (row % 64);
        }
        self.len = len;
        len
    }

    /// A point in time, for [`since`](Self::since).
    #[inline(always)]
    pub fn mark(&self) -> usize {
        self.len
    }

    /// The rows added after `mark`, if none was added as a run.
    #[inline(always)]
    pub fn since(&self, mark: usize) -> &[u32] {
        &self.log[mark..self.len]
    }

    /// Adds the rows that each run's mask selects, and clears from the mask those that were there already.
    #[inline(always)]
    pub(crate) fn insert_runs(&mut self, runs: &[Run], masks: &mut [u64]) {
        for (run, mask) in runs.iter().zip(masks) {
            let (first, shift) = (run.rows().start, run.rows().start % 64);
            let (word, wide) = (first as usize / 64, u128::from(*mask) << shift);
            let low = self.set(word, wide as u64, first);
            let high = self.set(word + 1, (wide >> 64) as u64, first.wrapping_add(64));
            *mask &= !((u128::from(high) << 64 | u128::from(low)) >> shift) as u64;
        }
    }

    /// Sets `bits` in the word that holds `row`, and returns those it had.
    #[inline(always)]
    fn set(&mut self, word: usize, bits: u64, row: u32) -> u64 {
        let Some(word) = self.words.get_mut(word) else { return u64::MAX };
        let had = std::mem::replace(word, *word | bits);
        self.log[self.len] = row;
        self.len += usize::from(bits & !had != 0);
        had
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn it_acts_as_a_set_through_resets_of_any_size() {
        let mut visited = Visited::default();
        for (round, rows) in [64, 64, 5000, 5000, 5000, 130, 5000, 1].into_iter().enumerate() {
            visited.reset(rows as usize);
            let mut model = HashSet::new();
            for step in 0..[1, 200][round % 3 / 2] {
                let row = |at: u32| (round as u32 / 2 + step * 977 + at * at * 31) % (rows + 70);
                let list: Vec<u32> = (0..5).map(row).chain([u32::MAX, row(0)]).collect();
                let new = list.iter().filter(|&&row| row < rows && model.insert(row));
                assert_eq!(visited.insert_all(&list), new.copied().collect::<Vec<_>>());
                let first = row(9) % rows;
                let run = Run::new(first, rows - first);
                let mut mask = [run.mask()];
                visited.insert_runs(&[run], &mut mask);
                assert!(
                    run.rows()
                        .zip(0..)
                        .all(|(row, at)| model.insert(row) == (mask[0] >> at & 1 == 1))
                );
            }
        }
    }
}
