//! The [`Predicate`] trait, through which a search asks which rows pass its filter.
//!
//! It plays the part of faiss's `IDSelector`. The filter is applied during the search, not to its
//! results, and rows are tested in batches, so that one dynamic call covers up to 64 rows or runs.

use std::time::Duration;

/// The rows in one block of [`Predicate::mark_blocks`], and the most in a [`Run`].
pub const BLOCK: usize = 64;

/// A range of up to [`BLOCK`] consecutive rows, so that a predicate's results fit in one `u64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Run {
    first: u32,
    count: u32,
}

impl Run {
    /// The run of `count` rows from `first`, truncated to [`BLOCK`] rows and to the range of `u32`.
    #[inline]
    pub fn new(first: u32, count: u32) -> Self {
        Self { first, count: count.min(BLOCK as u32).min(u32::MAX - first) }
    }

    /// The runs that cover `rows`, in order.
    #[inline]
    pub fn cover(rows: std::ops::Range<u32>) -> impl Iterator<Item = Self> {
        let end = rows.end;
        rows.step_by(BLOCK).map(move |first| Self::new(first, end - first))
    }

    /// The rows of the run.
    #[inline]
    pub fn rows(self) -> std::ops::Range<u32> {
        self.first..self.first + self.count
    }

    /// A mask with one low bit set for each row of the run.
    #[inline]
    pub fn mask(self) -> u64 {
        u64::MAX.checked_shr(64 - self.count).unwrap_or(0)
    }
}

/// A filter: says which rows a query may return.
///
/// Only [`matches`](Self::matches) is required. The other methods let a search go faster, and must
/// agree with it. A wrong implementation gives wrong answers, never undefined behaviour.
pub trait Predicate {
    /// Whether `row` may be returned.
    fn matches(&self, row: u32) -> bool;

    /// Tests up to 64 scattered rows, such as a node's neighbours. Bit `i` of the result is set if
    /// `rows[i]` matches. Rows after the first 64 are ignored.
    #[inline(always)]
    fn matches_each(&self, rows: &[u32]) -> u64 {
        mask_of(rows.iter().map(|&row| self.matches(row)))
    }

    /// Tests runs of consecutive rows, such as IVF cells. Bit `i` of `masks[r]` is set if row `i`
    /// of `runs[r]` matches, and the bits past a run's end are 0. The runs come in a batch so that
    /// their cache misses can overlap.
    #[inline(always)]
    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (run, mask) in runs.iter().zip(masks) {
            *mask = mask_of(run.rows().map(|row| self.matches(row)));
        }
    }

    /// Whether testing a row again costs less than caching the result. If not, which is the
    /// default, a search tests each row at most once.
    fn is_cheap(&self) -> bool {
        false
    }

    /// How long testing one row takes, if that is not negligible. From about 15 ns up, a search computes distances
    /// first, and asks only about the rows that could be in its answer. The cost is stated and never timed, so that
    /// answers repeat.
    fn cost(&self) -> Duration {
        Duration::ZERO
    }

    /// Whether every row is known to match.
    fn matches_all(&self) -> bool {
        false
    }

    /// An upper bound on the number of rows that [`list`](Self::list) examines, and so on the
    /// number of matches. The planner uses it to recognise a selective filter. `None` if the
    /// matches can only be found by testing every row.
    fn list_bound(&self) -> Option<usize> {
        None
    }

    /// Appends each matching row once, in any order, like reading a posting list. It may use at
    /// most `list_bound` elements of the vector's spare capacity, so that a search need not
    /// allocate. Called only when [`list_bound`](Self::list_bound) is `Some`.
    fn list(&self, _rows: &mut Vec<u32>) {}

    /// Overwrites `blocks` with a block skip mask, which has one bit for each [`BLOCK`] rows. A bit
    /// may be clear only if no row of its block matches, because a search skips those blocks.
    ///
    /// Returns `false` if there is no cheap way to tell. The content of `blocks` is then
    /// unspecified.
    fn mark_blocks(&self, _blocks: &mut [u64]) -> bool {
        false
    }
}

/// Packs up to 64 results into a mask. Storing them as bytes first keeps the testing loop short, so
/// that more of its cache misses overlap.
#[inline(always)]
fn mask_of(answers: impl Iterator<Item = bool>) -> u64 {
    let mut bytes = [0; BLOCK];
    for (byte, answer) in bytes.iter_mut().zip(answers) {
        *byte = u8::from(answer);
    }
    let mut mask = 0;
    for (i, &eight) in bytes.as_chunks().0.iter().enumerate() {
        // The multiplication gathers the low bit of each of the eight bytes into the top byte.
        mask |= u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * i);
    }
    mask
}

impl<F: Fn(u32) -> bool> Predicate for F {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self(row)
    }
}

/// The predicate that every row satisfies: an unfiltered search.
#[derive(Clone, Copy, Debug, Default)]
pub struct All;

impl Predicate for All {
    #[inline]
    fn matches(&self, _row: u32) -> bool {
        true
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (run, mask) in runs.iter().zip(masks) {
            *mask = run.mask();
        }
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn matches_all(&self) -> bool {
        true
    }
}
