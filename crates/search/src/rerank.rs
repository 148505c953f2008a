//! Reranking, faiss's "refine" step: computes exact distances for the best candidates.
//!
//! The depth is adaptive. Each reranked row shows the error of its estimate, and reranking goes on
//! while that error leaves the next candidate a chance of entering the answer.

use crate::buffer::reserve;
use crate::candidates::{Candidate, Shortlist, Visited};
use crate::collector::Collector;
use crate::scorer::Scorer;

/// The errors are assumed to deviate by at least this share of the k-th row's predicted noise.
const SURE_NOISE: f64 = 0.75;

/// A collapsed candidate has the least of many estimates, and so a low error. Its runners-up are
/// therefore reranked within this many standard deviations.
const RUNNER_UP_DEVIATIONS: f64 = 3.0;

/// How far down the shortlist to rerank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// The least number of candidates.
    pub(crate) first: usize,
    /// After those, the candidates within this many standard deviations of error from the k-th hit.
    pub(crate) deviations: f64,
}

/// Reranking may run again after each pass, and scores no row twice.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rerank {
    done: Visited,
    rows: Vec<u32>,
    estimates: Vec<f32>,
    distances: Vec<f64>,
}

impl Rerank {
    pub(crate) fn reset(&mut self, rows: usize) {
        self.done.reset(rows);
        reserve(&mut self.rows, Shortlist::LARGEST);
        reserve(&mut self.estimates, Shortlist::LARGEST);
        reserve(&mut self.distances, Shortlist::LARGEST);
    }

    /// Reranks `candidates` into `collector` in order, for as long as the errors seen so far leave
    /// the next one a chance. Returns how many candidates that covered.
    #[inline(never)]
    pub(crate) fn run(
        &mut self,
        candidates: &[Candidate],
        depth: Depth,
        scorer: &mut Scorer<'_>,
        collector: &mut dyn Collector,
    ) -> usize {
        let scale = scorer.scale();
        let within = |horizon: f64| {
            candidates.partition_point(|item| f64::from(item.distance()) <= horizon / scale)
        };
        let (mut done, mut end) = (0, depth.first.min(candidates.len()));
        let last = candidates.get(collector.top().k - 1).filter(|_| scorer.is_approximate());
        if let Some(last) = last {
            scorer.errors.noise = SURE_NOISE * scorer.noise(last.row(), last.distance());
        }
        while done < end {
            self.rows.clear();
            self.estimates.clear();
            for new in candidates[done..end].iter().filter(|item| self.done.insert(item.row())) {
                self.rows.push(new.row());
                self.estimates.push(new.distance());
            }
            scorer.exact(&self.rows, &mut self.distances);
            collector.collect(scorer.space(), &self.rows, &self.distances);
            collector.trim();
            let bound = collector.top().bound;
            let count = if scorer.is_approximate() { self.rows.len() } else { 0 };
            for (&estimate, &distance) in self.estimates[..count].iter().zip(&self.distances) {
                let estimate = scale * f64::from(estimate);
                scorer.errors.add(distance, estimate);
                if distance <= bound {
                    scorer.errors.add_hit(distance, estimate);
                }
            }
            (done, end) = (end, within(scorer.horizon(bound, depth.deviations)));
        }
        done
    }

    /// Under a collapsing collector, reranks the offered rows that lost to a candidate on their
    /// estimates, but may beat it on their exact distances.
    pub(crate) fn runners_up(&mut self, scorer: &mut Scorer<'_>, collector: &mut dyn Collector) {
        let Some(collapsing) = collector.collapsing() else { return };
        let ((slots, estimates), bound) = (collapsing.offered(), collector.top().bound);
        let margin = scorer.horizon(bound, RUNNER_UP_DEVIATIONS) - bound;
        let may_beat = |row: &Candidate, bound| {
            // Without k hits the bound is infinite, and the margin is NaN.
            scorer.scale() * f64::from(row.distance()) <= bound + margin || margin.is_nan()
        };
        let offered = slots.iter().zip(estimates).map(|(&slot, &it)| Candidate::new(it, slot));
        let near = offered
            .filter(|it| may_beat(it, bound) && may_beat(it, collapsing.bound_for(it.row())));
        self.rows.clear();
        self.rows.extend(near.map(Candidate::row).filter(|&row| self.done.insert(row)));
        scorer.exact(&self.rows, &mut self.distances);
        collector.collect(scorer.space(), &self.rows, &self.distances);
    }
}
