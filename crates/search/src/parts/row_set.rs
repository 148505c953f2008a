//! A filter's answers, kept in stored order: the fastest form that a filter can take.

use airship_filter::{BLOCK, Predicate, Run};

use super::bits;

/// A bit for each stored row, and one for each block that has a match.
#[derive(Clone, Debug, Default)]
pub struct RowSet {
    /// With a spare word, so that any run can be read as two.
    words: Vec<u64>,
    marks: Vec<u64>,
    rows: usize,
    count: usize,
    /// The matches again, while they are few.
    list: Vec<u32>,
}

/// A list is kept of at most one row in this many.
const LISTED_ONE_IN: usize = 32;
/// Marks are not worth reading unless they rule out one block in this many.
const EMPTY_ONE_IN: usize = 20;

impl RowSet {
    /// Makes room, so that [`clear`](Self::clear) will not allocate.
    pub(crate) fn reserve(&mut self, rows: usize) {
        super::reserve(&mut self.words, rows / BLOCK + 2);
        super::reserve(&mut self.marks, rows / BLOCK / 64 + 1);
        super::reserve(&mut self.list, rows / LISTED_ONE_IN);
    }

    /// Makes it a set of none of `rows` rows.
    pub fn clear(&mut self, rows: usize) {
        self.reserve(rows);
        self.words.resize(rows / BLOCK + 2, 0);
        self.marks.resize(rows / BLOCK / 64 + 1, 0);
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
        let mark = |marks: u64, &word: &u64| marks << 1 | u64::from(word != 0);
        let marks = words.chunks(64).map(|words| words.iter().rev().fold(0, mark)).collect();
        let count = words.iter().map(|word| word.count_ones() as usize).sum();
        Self { words, marks, rows, count, list: Vec::new() }
    }

    /// A set of `rows` rows, which agrees with this one before `end` and holds all from there on.
    pub fn before(&self, end: u32, rows: usize) -> Self {
        let blocks = Run::cover(0..end).zip(&self.words);
        Self::all_but(
            rows,
            [(0, &Vec::from_iter(blocks.map(|(run, word)| run.mask() & !word))[..])],
        )
    }

    /// Adds stored rows that are not yet in it. Any that do not exist are left out.
    pub fn extend(&mut self, places: impl Iterator<Item = u32>) {
        let (most, rows) = (self.rows / LISTED_ONE_IN, self.rows);
        for place in places.filter(|&place| (place as usize) < rows) {
            let word = place as usize / BLOCK;
            self.words[word] |= 1 << (place % 64);
            self.marks[word / 64] |= 1 << (word % 64);
            self.count += 1;
            if self.count <= most {
                self.list.push(place);
            }
        }
    }

    /// How many rows are in it.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Puts the list in stored order, which is quicker to read many times.
    pub fn sort(&mut self) {
        self.list.sort_unstable();
    }

    #[inline(always)]
    fn word(&self, at: usize) -> u64 {
        self.words.get(at).copied().unwrap_or(0)
    }
}

impl Predicate for RowSet {
    #[inline]
    fn matches(&self, place: u32) -> bool {
        self.word(place as usize / BLOCK) >> (place % 64) & 1 == 1
    }

    #[inline]
    fn matches_each(&self, places: &[u32]) -> u64 {
        let places = places.iter().take(BLOCK).enumerate();
        places.fold(0, |mask, (i, &place)| mask | u64::from(self.matches(place)) << i)
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (run, mask) in runs.iter().zip(masks) {
            let first = run.rows().start as usize;
            let [low, high] = [0, 1].map(|more| u128::from(self.word(first / BLOCK + more)));
            *mask = ((high << 64 | low) >> (first % BLOCK)) as u64 & run.mask();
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
        blocks.iter_mut().zip(&self.marks).for_each(|(block, marks)| *block = *marks);
        let marked: usize = self.marks.iter().map(|marks| marks.count_ones() as usize).sum();
        let all = self.rows.div_ceil(BLOCK);
        (all - marked) * EMPTY_ONE_IN >= all
    }
}
