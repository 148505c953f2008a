//! Reranking, faiss's "refine" step: computes exact distances for the best candidates.
//!
//! The depth is adaptive. Each reranked row shows the error of its estimate, and reranking goes on
//! while that error leaves the next candidate a chance of entering the answer. If the caller accepts
//! estimates, the same error also says which candidates are sure to be in it, and those are not read.

use airship_distance::Metric;
use airship_distance::internal::prefetch;

use crate::buffer::reserve;
use crate::candidates::{Candidate, Shortlist, Visited};
use crate::collector::Collector;
use crate::row_map::Slot;
use crate::scorer::Scorer;

/// The errors are assumed to deviate by at least this share of the k-th row's predicted noise.
const SURE_NOISE: f64 = 0.75;

/// A collapsed candidate has the least of many estimates, and so a low error. Its runners-up are
/// therefore reranked within this many standard deviations.
const RUNNER_UP_DEVIATIONS: f64 = 3.0;

/// The candidates on either side of the k-th that measure the error, before any estimate is kept.
const MEASURED: usize = 16;

/// How far down the shortlist to rerank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// The least number of candidates.
    pub(crate) first: usize,
    /// After those, the candidates within this many standard deviations of error from the k-th hit.
    pub(crate) deviations: f64,
    /// Whether the candidates that are as far before the k-th become hits with their estimates.
    pub(crate) keeps_estimates: bool,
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
        let (k, mut done, mut end) = (collector.top().k, 0, depth.first.min(candidates.len()));
        if let Some(last) = candidates.get(k - 1).filter(|_| scorer.is_approximate()) {
            scorer.errors.noise = SURE_NOISE * scorer.noise(last.row(), last.distance());
            if depth.keeps_estimates && k > 2 * MEASURED {
                self.score(&candidates[k - MEASURED..end.min(k + MEASURED)], scorer, collector);
                let margin = depth.deviations * scorer.errors.deviation();
                done = within(scale * f64::from(last.distance()) - margin).min(k);
                self.keep_estimates(&candidates[..done], scorer, collector);
                end = end.min(k + MEASURED);
            }
        }
        while done < end {
            self.score(&candidates[done..end], scorer, collector);
            (done, end) = (end, within(scorer.horizon(k, collector.top().bound, depth.deviations)));
        }
        done
    }

    /// Makes `rows` and `estimates` those of the `candidates` that have not been collected yet.
    fn take_new(&mut self, candidates: &[Candidate], scorer: &Scorer<'_>) {
        self.rows.clear();
        self.estimates.clear();
        // Many of them will become hits, which need their row ids.
        let row_ids = scorer.space().row_map.row_ids_from(Slot(0));
        for new in candidates.iter().filter(|item| self.done.insert(item.row())) {
            prefetch(row_ids, new.row() as usize);
            self.rows.push(new.row());
            self.estimates.push(new.distance());
        }
    }

    /// Collects `candidates` with their exact distances, and records the errors of their estimates.
    fn score(
        &mut self,
        candidates: &[Candidate],
        scorer: &mut Scorer<'_>,
        collector: &mut dyn Collector,
    ) {
        self.take_new(candidates, scorer);
        scorer.exact(&self.rows, &mut self.distances);
        collector.collect(scorer.space(), &self.rows, &self.distances);
        collector.trim();
        if scorer.is_approximate() {
            let scale = scorer.scale();
            let pairs = self.distances.iter().zip(&self.estimates);
            scorer.errors.add(
                pairs.map(|(&it, &estimate)| [it, scale * f64::from(estimate)]),
                collector.top().bound,
            );
        }
    }

    /// Collects `candidates` with their estimates, less the mean error.
    fn keep_estimates(
        &mut self,
        candidates: &[Candidate],
        scorer: &Scorer<'_>,
        collector: &mut dyn Collector,
    ) {
        self.take_new(candidates, scorer);
        let (scale, error) = (scorer.scale(), scorer.errors.mean());
        // A distance of 0 would pass for a copy of the query, which ends a search.
        let least = if scorer.space().metric == Metric::InnerProduct {
            f32::MIN
        } else {
            f32::MIN_POSITIVE
        };
        let likely =
            |&estimate| f64::from(((scale * f64::from(estimate) - error) as f32).max(least));
        self.distances.clear();
        self.distances.extend(self.estimates.iter().map(likely));
        collector.collect(scorer.space(), &self.rows, &self.distances);
    }

    /// Under a collapsing collector, reranks the offered rows that lost to a candidate on their
    /// estimates, but may beat it on their exact distances.
    pub(crate) fn runners_up(&mut self, scorer: &mut Scorer<'_>, collector: &mut dyn Collector) {
        let Some(collapsing) = collector.collapsing() else { return };
        let ((slots, estimates), bound) = (collapsing.offered(), collector.top().bound);
        let margin = scorer.horizon(collector.top().k, bound, RUNNER_UP_DEVIATIONS) - bound;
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
