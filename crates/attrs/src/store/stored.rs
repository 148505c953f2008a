//! Reads one column of the blob. Damaged bytes give wrong answers, never a panic.

use std::ops::Range;

use bytemuck::Pod;

use super::{
    Array, Bucket, Head, KINDS, Present, Record, STRIDE, Span, Spans, block_words, row_words,
    sparse,
};
use crate::convert::is_numeral;
use crate::dictionary::Dictionary;
use crate::{ColumnType, List, Value};

/// A stored column.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(super) blob: &'a [u8],
    pub(super) head: &'a Head,
    /// `None` for a [`sparse`] column, whose blob is its own and says where its arrays are.
    pub(super) spans: Option<&'a Spans>,
}

/// The code at each position.
#[derive(Clone, Copy)]
pub(crate) enum Codes<'a> {
    Bytes(&'a [u8]),
    Words(&'a [u16]),
    /// `high << shift | low`. The high bits alone decide a range for nearly every row.
    Split {
        high: &'a [u16],
        low: &'a [u16],
        shift: u32,
    },
    Lists {
        starts: &'a [u32],
        elements: &'a [u32],
    },
}

impl<'a> Codes<'a> {
    /// The code of a value that is not a list.
    #[inline(always)]
    pub(crate) fn at(self, position: u32) -> u32 {
        fn get(codes: &[impl Copy + Into<u32>], position: u32) -> u32 {
            codes.get(position as usize).map_or(u32::MAX, |&code| code.into())
        }
        match self {
            Self::Bytes(codes) => get(codes, position),
            Self::Words(codes) => get(codes, position),
            Self::Split { high, low, shift } => get(high, position) << shift | get(low, position),
            Self::Lists { .. } => u32::MAX,
        }
    }

    /// The codes in a list.
    #[inline]
    pub(crate) fn list_at(self, position: u32) -> &'a [u32] {
        let Self::Lists { starts, elements } = self else { return &[] };
        between(elements, starts, position..position.saturating_add(1))
    }
}

/// The items from where `range.start` starts to where `range.end` does.
#[inline]
fn between<'a>(items: &'a [u32], starts: &[u32], range: Range<u32>) -> &'a [u32] {
    let start_of = |at: u32| starts.get(at as usize).map_or(0, |&start| start as usize);
    items.get(start_of(range.start)..start_of(range.end)).unwrap_or_default()
}

impl<'a> Stored<'a> {
    #[inline]
    pub(super) fn new(blob: &'a [u8], record: &'a Record) -> Self {
        Self { blob, head: &record.head, spans: Some(&record.arrays) }
    }

    #[inline]
    pub(super) fn array<T: Pod>(self, array: Array) -> &'a [T] {
        let Span { start, end } = match self.spans {
            Some(spans) => spans[array as usize],
            None => sparse::span(self.blob, array),
        };
        let bytes = self.blob.get(start as usize..end as usize).unwrap_or_default();
        bytemuck::try_cast_slice(bytes).unwrap_or_default()
    }

    /// Whether two columns of a table are the same one.
    pub(crate) fn is(self, other: Self) -> bool {
        std::ptr::eq(self.head, other.head)
    }

    pub(super) fn name_bytes(self) -> &'a [u8] {
        self.array(Array::Name)
    }

    pub(crate) fn name(self) -> &'a str {
        str::from_utf8(self.name_bytes()).unwrap_or_default()
    }

    pub(crate) fn kind(self) -> ColumnType {
        KINDS[usize::from(self.head.kind) % KINDS.len()]
    }

    /// The code of null, which is also the number of distinct values.
    #[inline]
    pub(crate) fn null(self) -> u32 {
        self.array::<i64>(Array::Keys).len().min(u32::MAX as usize - 1) as u32
    }

    /// Whether it holds values, has held some, or was given its type.
    pub(super) fn is_typed(self) -> bool {
        self.null() > 0 || !self.array::<u8>(Array::Typed).is_empty()
    }

    /// The number of codes in use.
    pub(crate) fn domain(self) -> u32 {
        self.null() + u32::from(self.head.nulls > 0)
    }

    pub(crate) fn dictionary(self) -> Dictionary<'a> {
        let (keys, text) = (self.array(Array::Keys), self.array(Array::Text));
        Dictionary { kind: self.kind().element(), keys, text }
    }

    pub(crate) fn codes(self) -> Codes<'a> {
        match (self.head.width, u32::from(self.head.shift.min(16))) {
            (0, _) => Codes::Lists {
                starts: self.array(Array::ListStarts),
                elements: self.array(Array::Elements),
            },
            (1, _) => Codes::Bytes(self.array(Array::Codes)),
            (_, 0) => Codes::Words(self.array(Array::Codes)),
            (_, shift) => Codes::Split {
                high: self.array(Array::Codes),
                low: self.array(Array::LowBits),
                shift,
            },
        }
    }

    /// If it is sparse, the positions that have a value. Its `codes` then go by their ranks.
    #[inline]
    pub(crate) fn present(self) -> Option<Present<'a>> {
        let present = || Present::new(self.array(Array::Present), self.array(Array::PresentStarts));
        self.spans.is_none().then(present)
    }

    /// Where a position's value is in `codes`.
    #[inline]
    pub(crate) fn rank(self, position: u32) -> u32 {
        self.present().map_or(position, |present| present.rank(position))
    }

    pub(crate) fn value(self, position: u32) -> Value<'a> {
        let (codes, dictionary, position) = (self.codes(), self.dictionary(), self.rank(position));
        match codes {
            Codes::Lists { .. } => match codes.list_at(position) {
                &[only] if only == self.null() => Value::Null,
                codes => Value::List(List { codes, dictionary }),
            },
            _ => dictionary.value(codes.at(position)),
        }
    }

    /// The positions that hold each range of codes.
    pub(crate) fn postings(self, ranges: &[Range<u32>]) -> impl Iterator<Item = &'a [u32]> {
        let (postings, starts) = (self.array(Array::Postings), self.array(Array::Starts));
        ranges.iter().map(move |codes| between(postings, starts, codes.clone()))
    }

    pub(crate) fn buckets(self) -> &'a [Bucket] {
        let buckets = self.array(Array::Buckets);
        buckets.get(..super::BUCKETS).unwrap_or(buckets)
    }

    /// The bitmap of the blocks that hold a bucket, in a table of `rows` rows.
    pub(crate) fn blocks(self, bucket: usize, rows: usize) -> &'a [u64] {
        let words = block_words(rows);
        self.array(Array::Blocks).get(bucket * words..(bucket + 1) * words).unwrap_or_default()
    }

    /// The bitmap of the positions whose lists hold `code` and then its marks, if it has one.
    pub(crate) fn bitmap(self, code: u32, rows: usize) -> Option<&'a [u64]> {
        let at = self.array::<u32>(Array::Frequent).binary_search(&code).ok()?;
        self.array(Array::Bitmaps).chunks_exact(row_words(rows) + block_words(rows)).nth(at)
    }

    /// The first key, if the others follow it without gaps.
    #[inline]
    pub(crate) fn dense_from(self) -> Option<i64> {
        (self.head.dense == 1).then_some(self.head.first_key)
    }

    /// The code of `key`, or the empty range where it would be. Not for text.
    pub(crate) fn find_key(self, key: i128) -> Range<u32> {
        let null = self.null();
        if let Some(first) = self.dense_from() {
            let code = |key: i128| key.saturating_sub(first.into()).clamp(0, null.into()) as u32;
            return code(key)..code(key.saturating_add(1));
        }
        let Ok(key) = i64::try_from(key) else { return if key < 0 { 0..0 } else { null..null } };
        let keys = self.array::<i64>(Array::Keys);
        let mut below = self.array::<i64>(Array::TopSample).partition_point(|&top| top < key);
        for level in [self.array(Array::Sample), keys] {
            // Unlike a binary search, counting lets the cache misses overlap.
            let start = below.saturating_sub(1) * STRIDE;
            let window = level.get(start..level.len().min(start + STRIDE)).unwrap_or_default();
            below = start + window.iter().filter(|&&other| other < key).count();
        }
        let code = below.min(null as usize) as u32;
        code..null.min(code + u32::from(keys.get(below) == Some(&key)))
    }

    /// The first code that is not `before`, where all that are come first.
    pub(crate) fn partition_codes(self, before: impl Fn(u32) -> bool) -> u32 {
        let (mut low, mut high) = (0, self.null());
        while low < high {
            let middle = low.midpoint(high);
            if before(middle) { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The first code whose text is not `before`.
    pub(crate) fn partition_text(self, before: impl Fn(&[u8]) -> bool) -> u32 {
        let dictionary = self.dictionary();
        self.partition_codes(|code| before(dictionary.bytes(code)))
    }

    /// The code of `text`, or the empty range where it would be.
    pub(crate) fn find_text(self, text: &[u8]) -> Range<u32> {
        let code = self.partition_text(|other| other < text);
        code..code + u32::from(code < self.null() && self.dictionary().bytes(code) == text)
    }

    /// Whether it is text that spells whole numbers, as unsigned 64-bit hashes are kept. The first
    /// and last values speak for all, since codes such as 007 sort before numbers and words after.
    pub(crate) fn has_only_numerals(self) -> bool {
        let is_at = |code| is_numeral(self.dictionary().bytes(code));
        self.kind() == ColumnType::Text
            && self.null().checked_sub(1).is_none_or(|last| is_at(0) && is_at(last))
    }

    /// Whether it is text of which some value spells a whole number.
    pub(super) fn has_a_numeral(self) -> bool {
        // Numerals sort from the minus sign to the character after the digits.
        let start = |bound: &[u8]| self.partition_text(|text| text < bound);
        self.kind() == ColumnType::Text
            && (start(b"-")..start(b":")).any(|code| is_numeral(self.dictionary().bytes(code)))
    }
}
