//! Patience-based early termination, which ends an IVF scan in place of a fixed `nprobe`.

/// The scan stops once it has run several times as long as it took to find its current candidates.
/// Time is counted in matches scored, so the rule needs no knowledge of the data or the filter.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    factor: f32,
    least: usize,
    shortlist: f32,
    seen: usize,
    /// The mean count of matches scored at the times when the shortlist's candidates were found.
    found_at: f32,
}

impl Patience {
    /// `depth` sets the multiple: it is the ef at k = 10, and less for a larger k. The shortlist
    /// keeps `shortlist` rows, and `seen` matches have been scored.
    pub(crate) fn new(depth: f32, shortlist: usize, seen: usize) -> Self {
        let (factor, least) = (depth / 10.0, shortlist.max((depth * 4.0) as usize));
        Self { factor, least, shortlist: shortlist as f32, seen, found_at: seen as f32 / 2.0 }
    }

    /// A patience that never runs out.
    pub(crate) fn endless() -> Self {
        Self { least: usize::MAX / 32, ..Self::new(1.0, 1, 0) }
    }

    /// Continues with a greater `depth` and `shortlist`, for the next pass.
    pub(crate) fn raise(&mut self, depth: f32, shortlist: usize) {
        *self = Self { found_at: self.found_at, ..Self::new(depth, shortlist, self.seen) };
    }

    /// How many more matches to score before asking again, or 0 to stop.
    pub(crate) fn step(&self) -> usize {
        // A power just under 1 reins in the few queries that keep finding something.
        let typical = 4.0 * self.shortlist;
        let budget = self.factor * typical * (self.found_at / typical).powf(0.9);
        let left = self.least.max(budget as usize).saturating_sub(self.seen);
        if left * 16 < self.seen { 0 } else { left.min(self.seen / 2 + 32) }
    }

    /// Records that `seen` matches have now been scored, and that `entered` of the latest batch
    /// entered the shortlist.
    pub(crate) fn record(&mut self, seen: usize, entered: usize) {
        let replaced = 1.0 - (-(entered as f32) / self.shortlist).exp();
        self.found_at += replaced * ((self.seen + seen) as f32 / 2.0 - self.found_at);
        self.seen = seen;
    }
}
