//! Collectors: they decide which scored rows make up the answer, as in Lucene.
//!
//! A search method *offers* a row, which becomes a candidate with an estimated distance. Reranking
//! then has it *collected*, as a hit with its exact distance. The exact scan only collects, and the
//! paper's walks fill the shortlist directly, so neither calls `offer`.
//!
//! [`TopK`] keeps the k nearest rows, and [`TopGroups`] the nearest row of each of the k nearest
//! groups. A radius [limits](Collector::limit) either.
//!
//! To add a collector, implement [`Collector`] and choose it in `Scratch::run`, by a new field of
//! `Hooks`. It must keep its hits in the `Scratch`'s [`TopK`], as [`TopGroups`] does, and its other
//! buffers in the `Scratch` too, so that a query does not allocate. No search method changes.

mod groups;
mod sparse_set;
mod top_k;

pub use self::groups::GroupNumbers;
pub(crate) use self::groups::{GroupMemory, TopGroups};
pub(crate) use self::top_k::TopK;
pub use self::top_k::nearer;
use crate::candidates::Candidates;
use crate::scorer::Scorer;
use crate::space::Space;

/// Calls take whole batches of rows, so that dynamic dispatch costs nothing measurable.
pub(crate) trait Collector {
    /// Starts an empty answer of `k` hits, in a space of `rows` rows.
    fn reset(&mut self, k: usize, rows: usize);

    /// Estimates the distances of `slots`, which must match and be new, and makes candidates of
    /// them. Returns how many entered the shortlist.
    fn offer(
        &mut self,
        candidates: &mut Candidates,
        scorer: &mut Scorer<'_>,
        slots: &[u32],
    ) -> usize {
        candidates.offer(scorer, slots)
    }

    /// [Refines](Scorer::refine) the estimate of every offered row, and makes the candidates again.
    fn refine(&mut self, candidates: &mut Candidates, scorer: &mut Scorer<'_>, from: f64) {
        candidates.refine(scorer, from);
    }

    /// Adds rows to the answer, with their exact distances.
    fn collect(&mut self, space: &Space<'_>, slots: &[u32], distances: &[f64]);

    /// Drops all but the k nearest hits, which makes [`TopK::bound`] tight.
    fn trim(&mut self);

    /// Drops the hits beyond `radius`, and collects no more such rows.
    fn limit(&mut self, radius: f64);

    /// The hits so far.
    fn top(&self) -> &TopK;

    /// `Some` if several rows may compete for one hit.
    fn collapsing(&self) -> Option<&dyn Collapsing> {
        None
    }
}

/// A collector that makes one candidate and one hit of several rows: Lucene's field collapsing.
pub(crate) trait Collapsing {
    /// The slot and the estimate of every offered row, whether or not it became a candidate.
    fn offered(&self) -> (&[u32], &[f32]);

    /// Whether two rows compete for the same hit.
    fn compete(&self, slot: u32, other: u32) -> bool;

    /// The distance that this row must beat to enter the answer.
    fn bound_for(&self, slot: u32) -> f64;
}

/// Where the search methods put the matching rows that they find.
pub(crate) struct Results<'a> {
    pub(crate) candidates: &'a mut Candidates,
    pub(crate) collector: &'a mut dyn Collector,
}

impl Results<'_> {
    /// See [`Collector::offer`].
    #[inline(always)]
    pub(crate) fn offer(&mut self, scorer: &mut Scorer<'_>, slots: &[u32]) -> usize {
        self.collector.offer(self.candidates, scorer, slots)
    }

    /// The hits so far.
    pub(crate) fn top(&self) -> &TopK {
        self.collector.top()
    }
}
