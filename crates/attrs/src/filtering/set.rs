//! Tests a frequent tag by its stored bitmap, so that a run of rows is one load.

use std::borrow::Cow;

use airship_distance::Simd;
use airship_distance::work::Filtering;
use airship_filter::{BLOCK, Run, ones};

use super::masks::keep;
use crate::store::{Stored, append_marks, row_words};

/// The rows whose bits are set or, if `negated`, the others.
pub(super) struct Set<'a> {
    /// A bit for each row, and from `marks` on one for each block.
    words: Cow<'a, [u64]>,
    marks: usize,
    /// The set bits again, in order but perhaps repeated. An intersection has none.
    postings: Option<&'a [u32]>,
    /// At least the number of set bits.
    pub(super) count: usize,
    pub(super) negated: bool,
}

impl<'a> Set<'a> {
    /// `None` if `code` has no bitmap.
    pub(super) fn new(column: Stored<'a>, code: u32, negated: bool, rows: usize) -> Option<Self> {
        let words = column.bitmap(code, rows)?.into();
        let postings = column.postings(std::slice::from_ref(&(code..code + 1))).next();
        Some(Self { words, marks: row_words(rows), postings, count: postings?.len(), negated })
    }

    /// The rows in both. Neither may be negated.
    pub(super) fn and(&self, other: &Self, rows: usize, simd: Simd) -> Self {
        let mut words = Vec::with_capacity(self.words.len());
        let count = simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                words.extend_from_slice(self.rows());
                let mut count = 0;
                for (word, other) in words.iter_mut().zip(other.rows()) {
                    *word &= other;
                    count += word.count_ones() as usize;
                }
                append_marks(&mut words, rows);
                count
            },
        );
        Self { words: words.into(), marks: self.marks, postings: None, count, negated: false }
    }

    #[inline(always)]
    fn rows(&self) -> &[u64] {
        &self.words[..self.marks]
    }

    /// A bit for each block that has a set bit.
    pub(super) fn marks(&self) -> &[u64] {
        &self.words[self.marks..]
    }

    /// The bits of `live` that match, where `row` gives each bit's position.
    #[inline]
    pub(super) fn keep(&self, live: u64, row: impl Fn(u32) -> u32) -> u64 {
        let words = self.rows();
        let has = |row: u32| words.get(row as usize / BLOCK).unwrap_or(&0) >> (row % 64) & 1 == 1;
        keep(live, |bit| has(row(bit)) != self.negated)
    }

    /// Clears the bits of `masks` whose rows do not match.
    pub(super) fn keep_runs(&self, runs: &[Run], masks: &mut [u64]) {
        let (words, flip) = (self.rows(), if self.negated { u64::MAX } else { 0 });
        for (run, mask) in runs.iter().zip(masks) {
            let first = run.rows().start as usize;
            if let Some(&[low, high]) = words.get(first / BLOCK..first / BLOCK + 2) {
                *mask &=
                    ((u128::from(high) << 64 | u128::from(low)) >> (first % BLOCK)) as u64 ^ flip;
            }
        }
    }

    /// Appends the set bits.
    pub(super) fn list(&self, rows: &mut Vec<u32>) {
        if let Some(postings) = self.postings {
            return rows.extend(postings.chunk_by(u32::eq).map(|repeats| repeats[0]));
        }
        for (&marks, first) in self.marks().iter().zip((0..).step_by(64)) {
            for block in ones(marks).map(|bit| first + bit) {
                rows.extend(ones(self.words[block]).map(|bit| (block * BLOCK + bit) as u32));
            }
        }
    }
}
