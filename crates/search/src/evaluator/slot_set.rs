//! A predicate materialised as a bitmap over slots: the fastest form that a filter can take.

use airship_filter::{BLOCK, Predicate, Run};

use crate::bits;
use crate::buffer::reserve;

/// A bit for each slot, and a skip mask with a bit for each block of 64 that has a match.
#[derive(Clone, Debug, Default)]
pub struct SlotSet {
    /// With a spare word, so that any run can be read as two.
    words: Vec<u64>,
    nonempty_blocks: Vec<u64>,
    rows: usize,
    count: usize,
    /// The matches again, while they are few.
    list: Vec<u32>,
}

/// A list is kept of at most one row in this many.
const LISTED_ONE_IN: usize = 32;
/// A skip mask is not worth reading unless it rules out one block in this many.
const EMPTY_ONE_IN: usize = 20;

impl SlotSet {
    /// Makes room, so that [`clear`](Self::clear) will not allocate.
    pub(crate) fn reserve(&mut self, rows: usize) {
        reserve(&mut self.words, rows / BLOCK + 2);
        reserve(&mut self.nonempty_blocks, rows / BLOCK / 64 + 1);
        reserve(&mut self.list, rows / LISTED_ONE_IN);
    }

    /// Empties the set, and sizes it for `rows` rows. A short list says which few words to clear.
    pub fn clear(&mut self, rows: usize) {
        if self.rows == rows && self.list.len() == self.count && self.count < self.words.len() / 4 {
            self.list.drain(..).for_each(|slot| self.words[slot as usize / BLOCK] = 0);
            self.nonempty_blocks.fill(0);
            self.count = 0;
            return;
        }
        self.reserve(rows);
        self.words.resize(rows / BLOCK + 2, 0);
        self.nonempty_blocks.resize(rows / BLOCK / 64 + 1, 0);
        (self.rows, self.count) = (rows, 0);
    }

    /// The set of all of `rows` rows but `absent`: bitmaps, each with the row that it starts at.
    pub fn all_but<'a>(rows: usize, absent: impl IntoIterator<Item = (u32, &'a [u64])>) -> Self {
        let mut words = vec![u64::MAX; rows / BLOCK];
        words.extend([!(u64::MAX << (rows % BLOCK)), 0]);
        for (first, absent) in absent {
            let (after, mut carried) = (words.iter_mut().skip(first as usize / BLOCK), 0);
            for (word, &absent) in after.zip(absent.iter().chain(&[0])) {
                let wide = u128::from(absent) << (first % 64);
                *word &= !(wide as u64 | std::mem::replace(&mut carried, (wide >> 64) as u64));
            }
        }
        let mark = |nonempty_blocks: u64, &word: &u64| nonempty_blocks << 1 | u64::from(word != 0);
        let nonempty_blocks =
            words.chunks(64).map(|words| words.iter().rev().fold(0, mark)).collect();
        let count = words.iter().map(|word| word.count_ones() as usize).sum();
        Self { words, nonempty_blocks, rows, count, list: Vec::new() }
    }

    /// A set of `rows` rows, which agrees with this one before `end` and holds all from there on.
    pub fn before(&self, end: u32, rows: usize) -> Self {
        let blocks = Run::cover(0..end).zip(&self.words);
        Self::all_but(
            rows,
            [(0, &Vec::from_iter(blocks.map(|(run, word)| run.mask() & !word))[..])],
        )
    }

    /// Adds slots. Any that do not exist are left out.
    pub fn extend(&mut self, slots: impl Iterator<Item = u32>) {
        let (most, rows) = (self.rows / LISTED_ONE_IN, self.rows);
        for slot in slots.filter(|&slot| (slot as usize) < rows) {
            let word = slot as usize / BLOCK;
            if self.words[word] >> (slot % 64) & 1 == 1 {
                continue;
            }
            self.words[word] |= 1 << (slot % 64);
            self.nonempty_blocks[word / 64] |= 1 << (word % 64);
            self.count += 1;
            if self.count <= most {
                self.list.push(slot);
            }
        }
    }

    /// How many rows are in it.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Sorts the list by slot, which makes it quicker to read many times.
    pub fn sort(&mut self) {
        self.list.sort_unstable();
    }

    /// Which slots of `run` are in the set.
    #[inline(always)]
    pub(super) fn mask_of(&self, run: Run) -> u64 {
        let first = run.rows().start as usize;
        let [low, high] = [0, 1].map(|more| u128::from(self.word(first / BLOCK + more)));
        ((high << 64 | low) >> (first % BLOCK)) as u64 & run.mask()
    }

    #[inline(always)]
    fn word(&self, at: usize) -> u64 {
        self.words.get(at).copied().unwrap_or(0)
    }
}

impl Predicate for SlotSet {
    #[inline]
    fn matches(&self, slot: u32) -> bool {
        self.word(slot as usize / BLOCK) >> (slot % 64) & 1 == 1
    }

    #[inline]
    fn matches_each(&self, slots: &[u32]) -> u64 {
        let slots = slots.iter().take(BLOCK).enumerate();
        slots.fold(0, |mask, (i, &slot)| mask | u64::from(self.matches(slot)) << i)
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (run, mask) in runs.iter().zip(masks) {
            *mask = self.mask_of(*run);
        }
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn matches_all(&self) -> bool {
        self.count == self.rows
    }

    fn list_bound(&self) -> Option<usize> {
        Some(self.count)
    }

    fn list(&self, rows: &mut Vec<u32>) {
        if self.list.len() == self.count {
            return rows.extend_from_slice(&self.list);
        }
        for (&word, at) in self.words.iter().zip(0..) {
            rows.extend(bits::ones(word).map(|bit| at * 64 + bit as u32));
        }
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        blocks.fill(0);
        blocks
            .iter_mut()
            .zip(&self.nonempty_blocks)
            .for_each(|(block, nonempty_blocks)| *block = *nonempty_blocks);
        let marked: usize = self
            .nonempty_blocks
            .iter()
            .map(|nonempty_blocks| nonempty_blocks.count_ones() as usize)
            .sum();
        let all = self.rows.div_ceil(BLOCK);
        (all - marked) * EMPTY_ONE_IN >= all
    }
}
