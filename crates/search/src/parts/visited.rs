//! Which rows a query has already met.

use airship_filter::Run;

/// A set of rows that empties in constant time.
///
/// Each 64 rows share a word of flags and an epoch, and flags from another epoch count as clear.
/// At little more than a bit a row, a million rows stay in the L2 cache.
#[derive(Clone, Debug, Default)]
pub struct Visited {
    flags: Vec<u64>,
    epochs: Vec<u8>,
    epoch: u8,
    rows: u32,
}

impl Visited {
    /// Empties the set, and makes room for `rows` rows.
    pub fn reset(&mut self, rows: usize) {
        self.rows = rows as u32;
        // A spare word lets any run be written as two.
        let words = self.flags.len().max(rows / 64 + 2);
        self.flags.resize(words, 0);
        self.epochs.resize(words, 0);
        self.epoch = self.epoch.wrapping_add(1);
        if self.epoch == 0 {
            self.epochs.fill(0);
            self.epoch = 1;
        }
    }

    /// Adds `row`, and returns whether it was new. A row that does not exist never is, which keeps
    /// padding and damaged edges out of a search.
    #[inline(always)]
    pub fn insert(&mut self, row: u32) -> bool {
        self.words().insert(row)
    }

    /// Adds `rows`, and appends those that were new to `fresh`. `met` is called at once with each
    /// new row, and with row 0 in place of each old one, which spares it a branch.
    #[inline(always)]
    pub fn insert_all(&mut self, rows: &[u32], fresh: &mut Vec<u32>, mut met: impl FnMut(u32)) {
        let mut words = self.words();
        for rows in rows.chunks(64) {
            // Storing each new row here would make every look-up wait for the one before.
            let mut mask = 0;
            for (i, &row) in rows.iter().enumerate() {
                let new = words.insert(row);
                met(row & u32::from(new).wrapping_neg());
                mask |= u64::from(new) << i;
            }
            super::bits::push_picked(fresh, rows, mask);
        }
    }

    /// Adds the rows of each run, and clears from its mask those that were there already.
    #[inline(always)]
    pub(crate) fn insert_runs(&mut self, runs: &[Run], masks: &mut [u64]) {
        let mut words = self.words();
        for (run, mask) in runs.iter().zip(masks) {
            let (word, shift) = (run.rows().start as usize / 64, run.rows().start % 64);
            let wide = u128::from(run.mask()) << shift;
            let (low, high) =
                (words.set(word, wide as u64), words.set(word + 1, (wide >> 64) as u64));
            *mask &= !((u128::from(high) << 64 | u128::from(low)) >> shift) as u64;
        }
    }

    #[inline(always)]
    fn words(&mut self) -> Words<'_> {
        let epochs = &mut self.epochs[..self.flags.len()];
        Words { flags: &mut self.flags, epochs, epoch: self.epoch, rows: self.rows }
    }
}

/// The set's fields as locals, which a loop can keep in registers.
struct Words<'a> {
    flags: &'a mut [u64],
    epochs: &'a mut [u8],
    epoch: u8,
    rows: u32,
}

impl Words<'_> {
    /// Sets flags in one word, and returns those it had.
    #[inline(always)]
    fn set(&mut self, word: usize, flags: u64) -> u64 {
        let had = self.flags[word] & u64::from(self.epochs[word] == self.epoch).wrapping_neg();
        (self.flags[word], self.epochs[word]) = (had | flags, self.epoch);
        had
    }

    #[inline(always)]
    fn insert(&mut self, row: u32) -> bool {
        // Rows that do not exist share the spare flag after the last one.
        let row = row.min(self.rows);
        (self.set(row as usize / 64, 1 << (row % 64)) >> (row % 64) & 1 == 0) & (row < self.rows)
    }
}
