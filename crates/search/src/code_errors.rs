//! The error of the codes for one query, learnt from the rows that have both an estimate and an
//! exact distance. It gives the *horizon*: the estimate past which a row has little chance of being
//! in the answer.

use crate::buffer::reserve;

/// The horizon lies this many times farther past the k-th distance than any hit's estimate does. While
/// hits keep turning up near the horizon, it therefore keeps moving out.
const REACH: f64 = 1.5;
/// In a large answer some errors are bound to be large. So this holds only if more than one hit in this many
/// would move the horizon.
const SURPRISING_ONE_IN: usize = 101;

#[derive(Clone, Debug, Default)]
pub(crate) struct CodeErrors {
    /// The count, sum and sum of squares of the estimates less the distances. They are measured from
    /// the first error, which keeps a large offset from cancelling the spread.
    count: usize,
    origin: f64,
    sum: f64,
    squares: f64,
    /// The distance and the estimate of each row that may be a hit.
    near: Vec<[f64; 2]>,
    /// The standard deviation that quantisation should give. It is a floor for the measured one, since
    /// near duplicates share one error, and the rows reranked first are those whose errors were lowest.
    pub(crate) noise: f64,
    /// For a query that is out of distribution, the error that the part which PCA drops may hide.
    pub(crate) hidden: f64,
}

impl CodeErrors {
    pub(crate) fn reset(&mut self, rows: usize) {
        reserve(&mut self.near, 2 * rows);
        *self = Self { near: std::mem::take(&mut self.near), ..Self::default() };
    }

    /// Records the distances and estimates of reranked rows, after which the k-th hit lies at `bound`.
    pub(crate) fn add(&mut self, rows: impl Iterator<Item = [f64; 2]>, bound: f64) {
        let Self { mut count, mut origin, mut sum, mut squares, .. } = *self;
        for [distance, estimate] in rows {
            origin = if count == 0 { estimate - distance } else { origin };
            let error = estimate - distance - origin;
            (count, sum, squares) = (count + 1, sum + error, squares + error * error);
            if distance <= bound {
                self.add_hit(distance, estimate);
            }
        }
        (self.count, self.origin, self.sum, self.squares) = (count, origin, sum, squares);
    }

    /// Records a row that is near enough to be a hit so far.
    pub(crate) fn add_hit(&mut self, distance: f64, estimate: f64) {
        self.near.push([distance, estimate]);
    }

    pub(crate) fn mean(&self) -> f64 {
        self.origin + self.sum / self.count.max(1) as f64
    }

    pub(crate) fn deviation(&self) -> f64 {
        let count = self.count.max(1) as f64;
        (self.squares / count - (self.sum / count).powi(2)).max(0.0).sqrt().max(self.noise)
    }

    /// The horizon for a k-th distance of `bound`, at so many standard `deviations` of error.
    pub(crate) fn horizon(&self, k: usize, bound: f64, deviations: f64) -> f64 {
        let usual = (self.mean() + deviations * self.deviation()).max(deviations * self.noise);
        // Where errors swamp the gaps between rows, the lowest estimates are those that erred lowest, and
        // others will have erred as far the other way.
        let usual = usual.max(self.deviation() - self.mean());
        let (mut surprise, mut surprises) = (0.0, 0);
        for &[distance, estimate] in &self.near {
            let reach = if distance <= bound { REACH * (estimate - bound) } else { 0.0 };
            (surprise, surprises) = (
                if reach > surprise { reach } else { surprise },
                surprises + usize::from(reach > usual),
            );
        }
        let surprise = if surprises > k / SURPRISING_ONE_IN { surprise } else { 0.0 };
        bound + usual.max(surprise) + self.hidden + 1e-6 * bound.abs()
    }
}
