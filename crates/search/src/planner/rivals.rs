//! For a space that is one of several: how much of the whole answer is at stake in it.

use crate::Hit;
use crate::engine::Engine;

/// A stake is only a guess, so it counts as double, and as no less than this.
const LEAST_STAKE: f32 = 0.02;

/// The other spaces that an answer is drawn from.
pub trait Rivals {
    /// Given this space's nearest rows so far, a distance that no row of the whole answer exceeds.
    fn bound(&mut self, hits: &[Hit]) -> f64;
}

/// The slack that a space gets. With n times less of the answer it may miss n times more of its
/// own, which costs the answer as many rows. The pool must have been reranked.
pub(super) fn slack(engine: &Engine<'_>, k: usize, rivals: &mut dyn Rivals) -> f32 {
    let hits = engine.nearest.hits();
    let bound = rivals.bound(hits);
    let found = hits.iter().filter(|hit| hit.distance <= bound).count();
    let stake = expected_within(engine, bound).max(found as f32) / k as f32;
    -(2.0 * stake).clamp(LEAST_STAKE, 1.0).ln()
}

/// Rows thin out about exponentially towards the query, at a rate that the pool shows.
fn expected_within(engine: &Engine<'_>, distance: f64) -> f32 {
    let pool = engine.candidates.pool.items();
    let end = pool.last().map_or(0.0, |last| last.distance());
    let depth = pool.iter().map(|row| end - row.distance()).sum::<f32>() / pool.len() as f32;
    let edge = engine.methods.rerank.errors().horizon(distance, 0.0) / engine.scorer.scale();
    pool.len() as f32 * ((edge as f32 - end) / depth).exp()
}
