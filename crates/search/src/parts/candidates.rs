//! The matching rows found so far. Every method adds to them, so one can take over from another.

use super::{Pool, Scorer};

/// The rows scored in one call of the kernel.
const BATCH: usize = 4096;

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidates {
    /// The nearest of them, by the scorer's estimates.
    pub(crate) pool: Pool,
    estimates: Vec<f32>,
}

impl Candidates {
    pub(crate) fn reserve(&mut self) {
        super::reserve(&mut self.estimates, BATCH);
    }

    /// Scores `rows`, which must match, and calls `entered` for each that enters the pool.
    #[inline(always)]
    pub(crate) fn offer_with(
        &mut self,
        scorer: &mut Scorer<'_>,
        rows: &[u32],
        mut entered: impl FnMut(u32, f32),
    ) {
        for rows in rows.chunks(BATCH) {
            scorer.rows(rows, &mut self.estimates);
            self.pool.offer(rows, &self.estimates, &mut entered);
        }
    }

    /// Scores `rows`, which must match. Returns how many entered the pool.
    #[inline(always)]
    pub(crate) fn offer(&mut self, scorer: &mut Scorer<'_>, rows: &[u32]) -> usize {
        let mut entered = 0;
        self.offer_with(scorer, rows, |_, _| entered += 1);
        entered
    }
}
