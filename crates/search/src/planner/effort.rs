//! Turns the one effort setting into each method's limits.

use bytemuck::{Pod, Zeroable};

use crate::methods::Depth;
use crate::parts::Patience;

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

    /// Both parts grow with the effort, or rare large errors would put a ceiling on recall.
    pub(crate) fn rerank(self) -> Depth {
        let first = (self.k + self.k / 4 + 4).max(self.ef / 4);
        Depth { first, deviations: 2.0 + (self.ef as f64 / self.k as f64).sqrt() / 4.0 }
    }

    /// The patience of a scan that has scored `seen` matches. `weight` scales its work.
    pub(crate) fn patience(self, weight: f32, seen: usize) -> Patience {
        Patience::new(weight * self.depth(), self.pool(), seen)
    }
}
