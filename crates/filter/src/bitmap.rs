//! An owned, uncompressed bitmap with set operations, like Lucene's `FixedBitSet`.
//!
//! It is a precomputed filter: a search tests a row with one load, and knows the selectivity.

use std::ops::{
    BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not, Sub, SubAssign,
};

use fixedbitset::FixedBitSet;

use crate::{BitmapView, Error, Predicate, Run};

const WORDS_PER_RUN: usize = 64 / usize::BITS as usize;

/// A set of rows, one bit each. Rows past the end do not match.
///
/// # Set operators
///
/// A bitmap has a length, [`rows`](Self::rows). Operands may differ in length, and the shorter
/// counts as clear past its end. The assigning forms, such as `a &= &b`, follow the same rules.
///
/// | Operator | Rows set in the result | Length of the result |
/// | --- | --- | --- |
/// | `&a & &b` | in both | that of `a` |
/// | `&a - &b` | in `a` but not `b` | that of `a` |
/// | <code>&a \| &b</code> | in either | the greater |
/// | `&a ^ &b` | in exactly one | the greater |
/// | `!&a` | below `a.rows()` and not in `a` | that of `a` |
///
/// The length matters to `!`, and to `==`, which compares lengths as well as rows. A collected
/// bitmap ends at its highest row, so use [`from_rows`](Self::from_rows) for one that you will
/// invert.
///
/// ```
/// use airship_filter::Bitmap;
///
/// let red: Bitmap = [1, 2, 5].into_iter().collect();
/// let sold = Bitmap::from_rows(8, [2, 3])?;
/// assert_eq!(Vec::from_iter((&red - &sold).iter()), [1, 5]);
/// assert_eq!(Vec::from_iter((!&red).iter()), [0, 3, 4]);
/// assert_eq!(Vec::from_iter((!(&red | &sold)).iter()), [0, 4, 6, 7]);
/// # Ok::<(), airship_filter::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Bitmap {
    bits: FixedBitSet,
    // The number of set bits, cached because the planner asks for it on every query.
    count: usize,
}

impl Bitmap {
    /// A bitmap of `rows` rows, none of them set.
    pub fn new(rows: usize) -> Self {
        Self { bits: FixedBitSet::with_capacity(rows), count: 0 }
    }

    /// A bitmap of `rows` rows, in which the rows listed in `set` are set.
    pub fn from_rows(rows: usize, set: impl IntoIterator<Item = u32>) -> Result<Self, Error> {
        let mut bitmap = Self::new(rows);
        set.into_iter().try_for_each(|row| bitmap.set(row, true))?;
        Ok(bitmap)
    }

    /// Materialises `predicate` over the rows `0..rows`, testing each row once.
    pub fn from_predicate<P: Predicate + ?Sized>(rows: usize, predicate: &P) -> Self {
        let mut bits = FixedBitSet::with_capacity(rows);
        let mut cover = Run::cover(0..u32::try_from(rows).unwrap_or(u32::MAX));
        for words in bits.as_mut_slice().chunks_mut(64 * WORDS_PER_RUN) {
            let runs: [Run; 64] = std::array::from_fn(|_| cover.next().unwrap_or_default());
            let mut masks = [0; 64];
            predicate.matches_runs(&runs, &mut masks);
            for ((words, run), mask) in words.chunks_mut(WORDS_PER_RUN).zip(runs).zip(masks) {
                for (word, shift) in words.iter_mut().zip([0, 32]) {
                    *word = ((mask & run.mask()) >> shift) as usize;
                }
            }
        }
        bits.into()
    }

    /// Borrows the bitmap.
    #[inline]
    pub fn view(&self) -> BitmapView<'_> {
        BitmapView::with_count(self.bits.as_slice(), self.bits.len(), self.count)
    }

    /// How many rows the bitmap covers, set or not.
    pub fn rows(&self) -> usize {
        self.bits.len()
    }

    /// How many rows are set.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether `row` is set.
    #[inline]
    pub fn contains(&self, row: u32) -> bool {
        self.bits.contains(row as usize)
    }

    /// The set rows, in rising order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.view().iter()
    }

    /// Sets or clears one row.
    pub fn set(&mut self, row: u32, value: bool) -> Result<(), Error> {
        if row as usize >= self.rows() {
            return Err(Error::RowOutOfRange { row, rows: self.rows() });
        }
        self.count = self.count + usize::from(value) - usize::from(self.contains(row));
        self.bits.set(row as usize, value);
        Ok(())
    }

    /// Clears the rows that are not set in `other`. The length does not change.
    pub fn intersect_with<'a>(&mut self, other: impl Into<BitmapView<'a>>) {
        self.combine(other.into(), |ours, theirs| ours & theirs);
    }

    /// Sets the rows that are set in `other`, growing to its length if that is greater.
    pub fn union_with<'a>(&mut self, other: impl Into<BitmapView<'a>>) {
        let other = other.into();
        self.bits.grow(other.rows());
        self.combine(other, |ours, theirs| ours | theirs);
    }

    /// Clears the rows that are set in `other`. The length does not change.
    pub fn difference_with<'a>(&mut self, other: impl Into<BitmapView<'a>>) {
        self.combine(other.into(), |ours, theirs| ours & !theirs);
    }

    /// Flips every row below [`rows`](Self::rows).
    pub fn invert(&mut self) {
        self.bits.toggle_range(..);
        self.count = self.rows() - self.count;
    }

    /// Flips the rows that are set in `other`, growing to its length if that is greater.
    fn symmetric_difference_with(&mut self, other: &Self) {
        self.bits.grow(other.rows());
        self.combine(other.view(), |ours, theirs| ours ^ theirs);
    }

    /// Applies `operation` word by word over this bitmap's length, with `other` extended by zeros.
    fn combine(&mut self, other: BitmapView<'_>, operation: impl Fn(usize, usize) -> usize) {
        let theirs = other.masked_words().chain(std::iter::repeat(0));
        for (ours, theirs) in self.bits.as_mut_slice().iter_mut().zip(theirs) {
            *ours = operation(*ours, theirs);
        }
        self.count = self.bits.count_ones(..);
    }
}

/// Implements a binary operator and its assigning form from an in-place method.
macro_rules! operator {
    ($Op:ident::$op:ident, $Assign:ident::$assign:ident, $method:ident) => {
        impl $Assign<&Bitmap> for Bitmap {
            fn $assign(&mut self, other: &Bitmap) {
                self.$method(other);
            }
        }

        impl $Op<&Bitmap> for &Bitmap {
            type Output = Bitmap;

            fn $op(self, other: &Bitmap) -> Bitmap {
                let mut result = self.clone();
                result.$method(other);
                result
            }
        }
    };
}

operator!(BitAnd::bitand, BitAndAssign::bitand_assign, intersect_with);
operator!(BitOr::bitor, BitOrAssign::bitor_assign, union_with);
operator!(BitXor::bitxor, BitXorAssign::bitxor_assign, symmetric_difference_with);
operator!(Sub::sub, SubAssign::sub_assign, difference_with);

impl Not for Bitmap {
    type Output = Self;

    fn not(mut self) -> Self {
        self.invert();
        self
    }
}

impl Not for &Bitmap {
    type Output = Bitmap;

    fn not(self) -> Bitmap {
        !self.clone()
    }
}

/// Collects rows, which may repeat and come in any order. The length is the highest row plus one,
/// or 0 if there are none.
impl FromIterator<u32> for Bitmap {
    fn from_iter<I: IntoIterator<Item = u32>>(rows: I) -> Self {
        let mut bits = FixedBitSet::new();
        rows.into_iter().for_each(|row| bits.grow_and_insert(row as usize));
        bits.into()
    }
}

impl From<FixedBitSet> for Bitmap {
    fn from(bits: FixedBitSet) -> Self {
        Self { count: bits.count_ones(..), bits }
    }
}

impl From<BitmapView<'_>> for Bitmap {
    fn from(view: BitmapView<'_>) -> Self {
        FixedBitSet::with_capacity_and_blocks(view.rows(), view.masked_words()).into()
    }
}

impl<'a> From<&'a Bitmap> for BitmapView<'a> {
    fn from(bitmap: &'a Bitmap) -> Self {
        bitmap.view()
    }
}

impl Predicate for Bitmap {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self.contains(row)
    }

    #[inline(always)]
    fn matches_each(&self, rows: &[u32]) -> u64 {
        self.view().matches_each(rows)
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn list_bound(&self) -> Option<usize> {
        Some(self.count)
    }

    fn list(&self, rows: &mut Vec<u32>) {
        self.view().list(rows);
    }
}
