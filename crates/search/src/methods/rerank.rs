//! Scores the best candidates again, exactly.

use crate::Space;
use crate::parts::{Candidate, Nearest, Pool, Scorer, reserve};

/// How far down the candidates to go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// This many at least,
    pub(crate) first: usize,
    /// and then those within this many deviations of the estimates' error from the answer.
    pub(crate) deviations: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rerank {
    rows: Vec<u32>,
    distances: Vec<f64>,
}

impl Rerank {
    pub(super) fn reset(&mut self) {
        reserve(&mut self.rows, Pool::LARGEST);
        reserve(&mut self.distances, Pool::LARGEST);
    }

    /// Adds `candidates` to `nearest` in order, for as long as the errors seen so far in their
    /// estimates leave the next one some chance.
    pub(crate) fn run(
        &mut self,
        space: &Space<'_>,
        candidates: &[Candidate],
        depth: Depth,
        scorer: &mut Scorer<'_>,
        nearest: &mut Nearest,
    ) {
        let scale = scorer.scale();
        let (mut done, mut end) = (0, candidates.len().min(depth.first));
        let (mut sum, mut squares) = (0.0, 0.0);
        while done < end {
            self.rows.clear();
            self.rows.extend(candidates[done..end].iter().map(|item| item.row()));
            scorer.exact(&self.rows, &mut self.distances);
            nearest.add(space, &self.rows, &self.distances);
            nearest.trim();
            for (item, exact) in candidates[done..end].iter().zip(&self.distances) {
                let error = scale * f64::from(item.distance()) - exact;
                (sum, squares) = (sum + error, squares + error * error);
            }
            done = end;
            let (mean, bound) = (sum / done as f64, nearest.bound());
            let deviation = (squares / done as f64 - mean * mean).max(0.0).sqrt();
            let limit = (bound + mean + depth.deviations * deviation + 1e-6 * bound.abs()) / scale;
            end = candidates.partition_point(|item| f64::from(item.distance()) <= limit);
        }
    }
}
