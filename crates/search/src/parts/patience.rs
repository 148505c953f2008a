//! When a scan of nearer and then farther rows may stop.

/// A scan has settled when it has gone on for some multiple of the time that the present
/// candidates took to find. That holds at any scale, so it needs no knowledge of the data or the
/// filter.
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
    /// `depth` scales the work, the pool keeps `pool` rows, and `seen` matches have been scored.
    pub(crate) fn new(depth: f32, pool: usize, seen: usize) -> Self {
        let (factor, least) = (depth / 10.0, pool.max((depth * 4.0) as usize));
        Self { factor, least, pool: pool as f32, seen, found_at: seen as f32 / 2.0 }
    }

    /// One that never runs out.
    pub(crate) fn endless() -> Self {
        Self { least: usize::MAX / 32, ..Self::new(1.0, 1, 0) }
    }

    /// Carries on as one made with these would.
    pub(crate) fn raise(&mut self, depth: f32, pool: usize) {
        *self = Self { found_at: self.found_at, ..Self::new(depth, pool, self.seen) };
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
