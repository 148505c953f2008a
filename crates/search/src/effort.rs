//! Turns the one effort setting into each method's limits.

use bytemuck::{Pod, Zeroable};

/// The `ef` that gives one index a good recall at k = 10, measured when it is built.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Effort {
    /// Where most rows near the query match.
    pub dense: u32,
    /// Where few do.
    pub sparse: u32,
}

impl Effort {
    /// The measuring gives up here. Such data has no structure for an index to use.
    pub const HOPELESS: u32 = 2048;

    /// Whether only the exact scan is known to give a good recall.
    pub fn needs_scan(self) -> bool {
        self.dense.max(self.sparse) >= Self::HOPELESS
    }
}

impl Default for Effort {
    fn default() -> Self {
        Self { dense: 96, sparse: 96 }
    }
}

/// The limits of one search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) k: usize,
    pub(crate) ef: usize,
}

impl Limits {
    /// Uses the caller's `ef`, or adapts `ef_at_10` to `k`.
    pub(crate) fn new(k: usize, ef: Option<usize>, ef_at_10: u32) -> Self {
        let adapted = (ef_at_10 as usize + k + k / 2).saturating_sub(15);
        Self { k, ef: ef.unwrap_or(adapted).min(u32::MAX as usize / 2).max(k) }
    }

    /// The candidates to keep. Codes misorder near rows, so there must be spares to rerank.
    pub(crate) fn pool(self) -> usize {
        (self.ef + self.ef / 4).max(self.k + self.k / 2 + 10)
    }

    /// The effort, less what a large `k` itself demands. At k = 10 it is `ef`.
    pub(crate) fn depth(self) -> f32 {
        self.ef as f32 * (20.0 / (self.k.max(10) as f32 + 10.0)).powf(0.7)
    }
}

/// Decides when a scan of nearer and then farther rows has settled: when it has gone on for some
/// multiple of the time that the present candidates took to find. That holds at any scale, so it
/// needs no knowledge of the data or the filter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    factor: f32,
    least: usize,
    pool: f32,
    seen: usize,
    /// The matches seen when the pool's candidates were found, on average.
    found_at: f32,
}

impl Patience {
    /// `weight` scales the work, and `seen` matches have been scored already.
    pub(crate) fn new(limits: Limits, weight: f32, seen: usize) -> Self {
        let factor = weight * limits.depth() / 10.0;
        let least = limits.pool().max((weight * limits.depth() * 4.0) as usize);
        Self { factor, least, pool: limits.pool() as f32, seen, found_at: seen as f32 / 2.0 }
    }

    /// How many more matches to score before asking again; 0 once it has settled.
    pub(crate) fn step(&self) -> usize {
        // A power just under 1 reins in the few queries that keep finding something.
        let typical = 4.0 * self.pool;
        let budget = self.factor * typical * (self.found_at / typical).powf(0.9);
        let left = self.least.max(budget as usize).saturating_sub(self.seen);
        if left * 16 < self.seen { 0 } else { left.min(self.seen / 2 + 32) }
    }

    /// Records that `seen` matches have now been scored, and that `entered` of the latest entered.
    pub(crate) fn record(&mut self, seen: usize, entered: usize) {
        let replaced = 1.0 - (-(entered as f32) / self.pool).exp();
        self.found_at += replaced * ((self.seen + seen) as f32 / 2.0 - self.found_at);
        self.seen = seen;
    }
}
