//! A borrowed bitmap, for filtering by bits that the caller already has, without a copy.

use crate::bits::ones;
use crate::{Error, Predicate};

const BITS: usize = usize::BITS as usize;

/// A set of rows in words that live elsewhere, such as a mapped file.
///
/// Row `r` is bit `r % usize::BITS` of word `r / usize::BITS`. Rows past the end do not match.
#[derive(Clone, Copy, Debug)]
pub struct BitmapView<'a> {
    words: &'a [usize],
    rows: usize,
    count: usize,
}

impl<'a> BitmapView<'a> {
    /// Views the first `rows` bits of `words`. This counts the set bits, so keep the view for as
    /// long as you use the filter.
    pub fn new(words: &'a [usize], rows: usize) -> Result<Self, Error> {
        let too_few = Error::TooFewWords { words: words.len(), rows };
        let words = words.get(..rows.div_ceil(BITS)).ok_or(too_few)?;
        let mut view = Self::with_count(words, rows, 0);
        view.count = view.masked_words().map(|word| word.count_ones() as usize).sum();
        Ok(view)
    }

    pub(crate) fn with_count(words: &'a [usize], rows: usize, count: usize) -> Self {
        Self { words, rows, count }
    }

    /// How many rows the bitmap covers, set or not.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// How many rows are set.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether `row` is set.
    #[inline]
    pub fn contains(&self, row: u32) -> bool {
        let row = row as usize;
        row < self.rows && self.words[row / BITS] >> (row % BITS) & 1 == 1
    }

    /// The set rows, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + use<'a> {
        let rows = |(at, word)| ones(word as u64).map(move |bit| (at * BITS + bit) as u32);
        self.masked_words().enumerate().flat_map(rows)
    }

    /// The borrowed words. Any bits past the last row are as the owner left them.
    pub fn as_words(&self) -> &'a [usize] {
        self.words
    }

    /// The words, with any bits past the last row cleared.
    pub(crate) fn masked_words(&self) -> impl Iterator<Item = usize> + use<'a> {
        let (whole, rest) = (self.rows / BITS, self.rows % BITS);
        let last = self.words.get(whole).map(|word| word & ((1 << rest) - 1));
        self.words[..whole].iter().copied().chain(last)
    }
}

impl Predicate for BitmapView<'_> {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self.contains(row)
    }

    /// A short scalar loop, so that many cache misses overlap. SIMD is slower unless the processor
    /// has fast gathers, which few do.
    #[inline(always)]
    fn matches_each(&self, rows: &[u32]) -> u64 {
        let rows = rows[..rows.len().min(64)].iter().rev();
        rows.fold(0, |mask, &row| mask << 1 | u64::from(self.contains(row)))
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn list_bound(&self) -> Option<usize> {
        Some(self.count)
    }

    #[inline(always)]
    fn list(&self, rows: &mut Vec<u32>) {
        // A search lists only selective filters, so most words have few set bits. Decoding three
        // positions unconditionally, and overwriting the spare ones later, avoids a mispredicted
        // loop exit for each word.
        let (mut found, mut count) = ([0; 512], 0);
        for (at, mut word) in self.masked_words().enumerate() {
            let (first, end) = ((at * BITS) as u32, count + word.count_ones() as usize);
            loop {
                for slot in &mut found[count..count + 3] {
                    *slot = first.wrapping_add(word.trailing_zeros());
                    word &= word.wrapping_sub(1);
                }
                count += 3;
                if word == 0 {
                    break;
                }
            }
            count = end;
            if count > found.len() - BITS - 3 {
                rows.extend_from_slice(&found[..std::mem::take(&mut count)]);
            }
        }
        rows.extend_from_slice(&found[..count]);
    }
}
