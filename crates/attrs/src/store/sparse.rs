//! Sparse columns, for the paths that few rows of a JSON column have. They are like Lucene's sparse doc values.
//!
//! Such a column has a row for each position that is [`Present`], and then one null row, which stands for all the
//! others. Null has no postings, and there are no buckets or bitmaps. So its size does not depend on the table's rows.
//!
//! There may be thousands, so each is packed: its [`Head`]; a `u32` with a bit for each [`Array`] that is not empty;
//! as `u32`s, the end of this directory and of each such array; and those arrays, each at a multiple of 8 bytes.

use std::ops::Range;

use airship_distance::internal::prefetch;
use bytemuck::{bytes_of, cast_slice};

use super::{Array, Head, Record, Span};

pub(super) const ALIGN: usize = 8;
/// About how many positions share an entry of [`Array::PresentStarts`].
const POSITIONS_PER_START: usize = 2;
/// How many positions are compared at once, to rule a position out.
const WINDOW: usize = 8;

/// The packed form of a `record` whose arrays are in `blob`, and take under 4 GiB.
pub(super) fn pack(record: &Record, blob: &[u8]) -> Vec<u8> {
    let arrays = || record.arrays.iter().enumerate().filter(|(_, span)| span.start < span.end);
    let mut packed = bytes_of(&record.head).to_vec();
    packed.resize(packed.len() + 4 * (arrays().count() + 2), 0);
    let mut directory = vec![0, packed.len() as u32];
    for (number, span) in arrays() {
        packed.resize(packed.len().next_multiple_of(ALIGN), 0);
        packed.extend_from_slice(&blob[span.start as usize..span.end as usize]);
        directory[0] |= 1 << number;
        directory.push(packed.len() as u32);
    }
    packed[size_of::<Head>()..][..4 * directory.len()].copy_from_slice(cast_slice(&directory));
    packed
}

/// Where an array is in a `packed` column.
#[inline(never)]
pub(super) fn span(packed: &[u8], array: Array) -> Span {
    let word = |at: usize| {
        let bytes = packed.get(size_of::<Head>() + 4 * at..).and_then(<[u8]>::first_chunk);
        bytes.map_or(0, |&bytes| u64::from(u32::from_le_bytes(bytes)))
    };
    let (has, bit) = (word(0), 1 << array as u32);
    if has & bit == 0 {
        return Span { start: 0, end: 0 };
    }
    let before = (has & (bit - 1)).count_ones() as usize;
    Span { start: word(1 + before).next_multiple_of(ALIGN as u64), end: word(2 + before) }
}

/// The [`Array::PresentStarts`] of ascending `positions`.
pub(super) fn starts(positions: &[u32]) -> Vec<u32> {
    let last = positions.last().map_or(0, |&last| last as usize);
    let shift = (POSITIONS_PER_START * last / positions.len().max(1)).max(1).ilog2().min(31);
    let start = |high| positions.partition_point(|&at| ((at >> shift) as usize) < high) as u32;
    [shift].into_iter().chain((0..=(last >> shift) + 1).map(start)).collect()
}

/// The positions at which a sparse column has a value. The *rank* of one is how many come before it.
#[derive(Clone, Copy)]
pub(crate) struct Present<'a> {
    pub(crate) positions: &'a [u32],
    starts: &'a [u32],
    shift: u32,
}

impl<'a> Present<'a> {
    pub(super) fn new(positions: &'a [u32], starts: &'a [u32]) -> Self {
        let (shift, starts) = starts.split_first().unwrap_or((&0, &[]));
        Self { positions, starts, shift: shift % u32::BITS }
    }

    /// The rank of the null row.
    #[inline]
    pub(crate) fn absent(self) -> u32 {
        self.positions.len() as u32
    }

    /// The rank of `position`, or that of the null row.
    #[inline]
    pub(crate) fn rank(self, position: u32) -> u32 {
        if self.surely_lacks(position) {
            return self.absent();
        }
        let rank = self.count_before(position);
        if self.positions.get(rank) == Some(&position) { rank as u32 } else { self.absent() }
    }

    /// Rules out nearly every absent position without a binary search, whose branches cannot be predicted.
    #[inline]
    fn surely_lacks(self, position: u32) -> bool {
        let last_start = self.positions.len().saturating_sub(WINDOW);
        let start = self.start((position >> self.shift) as usize).min(last_start);
        self.positions[start..].first_chunk::<WINDOW>().is_some_and(|window| {
            let is_covered = (position < window[WINDOW - 1]) | (start == last_start);
            is_covered & window.iter().fold(true, |lacks, &other| lacks & (other != position))
        })
    }

    /// The rank and position of each that is in `range`.
    #[inline]
    pub(crate) fn within(self, range: Range<u32>) -> impl Iterator<Item = (u32, u32)> {
        let first = self.count_before(range.start);
        let rest = (first as u32..u32::MAX).zip(self.positions[first..].iter().copied());
        rest.take_while(move |(_, position)| range.contains(position))
    }

    /// Starts loading the positions near `position`.
    #[inline]
    pub(crate) fn prefetch(self, position: u32) {
        prefetch(self.positions, self.start((position >> self.shift) as usize));
    }

    #[inline]
    fn count_before(self, position: u32) -> usize {
        let high = (position >> self.shift) as usize;
        let start = self.start(high);
        let near = self.positions.get(start..self.start(high + 1)).unwrap_or_default();
        start + near.partition_point(|&other| other < position)
    }

    #[inline]
    fn start(self, high: usize) -> usize {
        self.starts.get(high).map_or(usize::MAX, |&start| start as usize).min(self.positions.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_agree_with_a_binary_search() {
        let crowded = (0..40).map(|at| 97 * at).chain(4000..4030).chain([9000]);
        let few = (0..12).map(|count| Vec::from_iter((1..=count).map(|at| at * at * 50)));
        for positions in few.chain([crowded.collect()]) {
            let starts = starts(&positions);
            let present = Present::new(&positions, &starts);
            for position in (0..10_000).chain([u32::MAX]) {
                let due = positions.binary_search(&position).unwrap_or(positions.len());
                assert_eq!(present.rank(position) as usize, due, "{position} of {positions:?}");
            }
        }
    }
}
