//! The predicate trait.

/// The rows in one block of [`Predicate::mark_blocks`], and the most in a [`Run`].
pub const BLOCK: usize = 64;

/// Up to [`BLOCK`] consecutive rows, whose answers fit one `u64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Run {
    first: u32,
    count: u32,
}

impl Run {
    /// `count` rows from `first`, cut to [`BLOCK`] rows and to the range of `u32`.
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

    /// One set bit for each row, from bit 0.
    #[inline]
    pub fn mask(self) -> u64 {
        u64::MAX.checked_shr(64 - self.count).unwrap_or(0)
    }
}

/// Says which rows a query may return.
///
/// Only [`matches`](Self::matches) is required. The other methods let a search go faster, and must
/// agree with it. A wrong implementation gives wrong answers, never undefined behaviour.
pub trait Predicate {
    /// Whether `row` may be returned.
    fn matches(&self, row: u32) -> bool;

    /// Tests up to 64 scattered rows: bit `i` answers `rows[i]`. Further rows are ignored.
    #[inline(always)]
    fn matches_each(&self, rows: &[u32]) -> u64 {
        mask_of(rows.iter().map(|&row| self.matches(row)))
    }

    /// Tests runs of rows: bit `i` of `masks[r]` answers row `i` of `runs[r]`, and the bits past a
    /// run's end are 0. They come in a batch so that their cache misses can overlap.
    #[inline(always)]
    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (run, mask) in runs.iter().zip(masks) {
            *mask = mask_of(run.rows().map(|row| self.matches(row)));
        }
    }

    /// Whether testing a row again costs less than remembering the answer. If not, which is the
    /// default, a search tests each row at most once.
    fn is_cheap(&self) -> bool {
        false
    }

    /// Whether every row is known to match.
    fn matches_all(&self) -> bool {
        false
    }

    /// The most rows that [`list`](Self::list) looks at, and so an upper bound on the matches.
    /// `None` if the matches can only be found by testing every row.
    fn list_bound(&self) -> Option<usize> {
        None
    }

    /// Appends each matching row once, in any order, using at most `list_bound` spare capacity.
    /// Called only when [`list_bound`](Self::list_bound) is `Some`.
    fn list(&self, _rows: &mut Vec<u32>) {}

    /// Overwrites `blocks` with one bit for each [`BLOCK`] rows, clear only where none of them
    /// matches. Returns `false`, leaving any content, if that cannot be told cheaply.
    fn mark_blocks(&self, _blocks: &mut [u64]) -> bool {
        false
    }
}

/// Packs up to 64 answers. Storing them first keeps the loop short, so more cache misses overlap.
#[inline(always)]
fn mask_of(answers: impl Iterator<Item = bool>) -> u64 {
    let mut bytes = [0; BLOCK];
    for (byte, answer) in bytes.iter_mut().zip(answers) {
        *byte = u8::from(answer);
    }
    let mut mask = 0;
    for (i, &eight) in bytes.as_chunks().0.iter().enumerate() {
        // The product gathers the low bit of each byte into its top byte.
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
