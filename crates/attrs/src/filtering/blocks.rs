//! Marks the blocks that may hold a match, from the bitmaps of buckets of codes.

use airship_filter::{BLOCK, ones};

use super::node::{Kind, Node};
use crate::sql::Member;

/// The most bitmaps that a leaf reads.
const MAX_BUCKETS: u32 = 32;
/// A leaf expected to rule out a smaller share of the blocks is not worth its reads.
const MIN_CLEAR: f32 = 0.05;
/// The words that an `AND` keeps on the stack at a time.
const CHUNK: usize = 64;

/// A bit for each bucket that holds some of the codes, or `None` if marking would not pay.
fn buckets_of(member: &Member<'_>, rows: usize) -> Option<u64> {
    if member.negated || member.column.present().is_some() {
        return None;
    }
    let per_block = 1.0 / rows.div_ceil(BLOCK).max(1) as f32;
    let mut ranges = member.ranges.as_slice();
    let (mut chosen, mut clear) = (0u64, 1.0);
    for (index, bucket) in member.column.buckets().iter().enumerate() {
        let Some(next) = ranges.first() else { break };
        if next.start < bucket.end {
            chosen |= 1 << index;
            clear *= 1.0 - bucket.blocks as f32 * per_block;
            if chosen.count_ones() > MAX_BUCKETS || clear < MIN_CLEAR {
                return None;
            }
            ranges = &ranges[ranges.partition_point(|range| range.end <= bucket.end)..];
        }
    }
    Some(chosen)
}

impl Node<'_> {
    pub(super) fn can_mark(&self, rows: usize) -> bool {
        match &self.kind {
            Kind::Constant(value) => !value,
            Kind::Leaf(leaf) => buckets_of(&leaf.member, rows).is_some(),
            Kind::Set(set) => {
                let marked: u32 = set.marks().iter().map(|marks| marks.count_ones()).sum();
                !set.negated && marked as f32 <= (1.0 - MIN_CLEAR) * rows.div_ceil(BLOCK) as f32
            }
            Kind::Computed(_) => false,
            Kind::All(parts) => parts.iter().any(|part| part.can_mark(rows)),
            Kind::Any(parts) => parts.iter().all(|part| part.can_mark(rows)),
        }
    }

    /// Adds the marks to `words`, which start at word `first` of the bitmap. Needs `can_mark`.
    pub(super) fn mark(&self, rows: usize, first: usize, words: &mut [u64]) {
        match &self.kind {
            Kind::Constant(_) | Kind::Computed(_) => {}
            Kind::Leaf(leaf) => {
                for bucket in ones(buckets_of(&leaf.member, rows).unwrap_or(0)) {
                    let marks = leaf.member.column.blocks(bucket, rows);
                    add(words, marks.get(first..).unwrap_or_default());
                }
            }
            Kind::Set(set) => add(words, set.marks().get(first..).unwrap_or_default()),
            Kind::Any(parts) => parts.iter().for_each(|part| part.mark(rows, first, words)),
            Kind::All(parts) => {
                for (index, words) in words.chunks_mut(CHUNK).enumerate() {
                    mark_all(parts, rows, first + index * CHUNK, words);
                }
            }
        }
    }
}

#[inline(never)]
fn mark_all(parts: &[Node<'_>], rows: usize, first: usize, words: &mut [u64]) {
    let mut common = [u64::MAX; CHUNK];
    for part in parts.iter().filter(|part| part.can_mark(rows)) {
        let mut marks = [0; CHUNK];
        part.mark(rows, first, &mut marks[..words.len()]);
        common.iter_mut().zip(marks).for_each(|(common, marks)| *common &= marks);
    }
    add(words, &common);
}

fn add(words: &mut [u64], marks: &[u64]) {
    words.iter_mut().zip(marks).for_each(|(word, marks)| *word |= marks);
}
