//! A bitmap over borrowed words.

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
        let mut view = Self::counted(words, rows, 0);
        view.count = view.trimmed().map(|word| word.count_ones() as usize).sum();
        Ok(view)
    }

    pub(crate) fn counted(words: &'a [usize], rows: usize, count: usize) -> Self {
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
        self.trimmed().enumerate().flat_map(rows)
    }

    /// Is equal for two views only if they are of the same words and rows.
    #[doc(hidden)]
    pub fn identity(&self) -> (usize, usize) {
        (self.words.as_ptr().addr(), self.rows)
    }

    /// The words, less any stray bits past the last row.
    pub(crate) fn trimmed(&self) -> impl Iterator<Item = usize> + use<'a> {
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

    /// A short plain loop, in which many cache misses overlap. Without fast gathers, which few
    /// processors have, vectors are slower.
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
        // Most words of a list worth making have few bits. Writing three rows for each, wanted or
        // not, spares a loop whose end would be mispredicted.
        let (mut found, mut count) = ([0; 512], 0);
        for (at, mut word) in self.trimmed().enumerate() {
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
