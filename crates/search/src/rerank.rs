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

/// Past [`Depth::unconditional`], reranking goes this many times as deep as it has found hits.
const REACH: usize = 3;

/// How far down the shortlist to rerank.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// The least number of candidates.
    pub(crate) first: usize,
    /// After those, the candidates within this many standard deviations of error from the k-th hit.
    pub(crate) deviations: f64,
    /// Past this many candidates, [`REACH`] also limits the depth. Otherwise a search with a large
    /// ef would rerank thousands in vain.
    pub(crate) unconditional: usize,
}

/// Reranking may run again after each pass, and scores no row twice.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rerank {
    done: Visited,
    rows: Vec<u32>,
    estimates: Vec<f32>,
    distances: Vec<f64>,
    errors: Errors,
}

/// How the estimates compare with the true distances, over the rows reranked.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Errors {
    /// Estimates less true distances.
    pub(crate) error: Moments,
    pub(crate) distance: Moments,
    /// A floor for the errors' deviation. Near duplicates share one error, so a few rows can show
    /// far too little.
    noise: f64,
    /// The most by which a row's estimate lay beyond the k-th hit, among rows that entered the
    /// answer.
    surprise: f64,
}

/// The count, mean and deviation of some values.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub(crate) count: usize,
    /// Measuring from the first value keeps a large offset from cancelling the spread.
    origin: f64,
    sum: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        if self.count == 0 {
            self.origin = value;
        }
        let value = value - self.origin;
        self.count += 1;
        (self.sum, self.squares) = (self.sum + value, self.squares + value * value);
    }

    pub(crate) fn mean(self) -> f64 {
        self.origin + self.sum / self.count.max(1) as f64
    }

    pub(crate) fn deviation(self) -> f64 {
        let count = self.count.max(1) as f64;
        (self.squares / count - (self.sum / count).powi(2)).max(0.0).sqrt()
    }
}

impl Errors {
    /// The root mean square error. The mean counts too: among near duplicates, the shortlist holds
    /// those whose errors were lowest.
    pub(crate) fn size(self) -> f64 {
        self.error.mean().hypot(self.error.deviation())
    }

    pub(crate) fn deviation(self) -> f64 {
        self.error.deviation().max(self.noise)
    }

    /// The estimate past which a row has little chance of being nearer than `distance`.
    pub(crate) fn horizon(self, distance: f64, deviations: f64) -> f64 {
        distance + self.error.mean() + deviations * self.deviation() + 1e-6 * distance.abs()
    }
}

impl Rerank {
    pub(crate) fn reset(&mut self, rows: usize) {
        self.done.reset(rows);
        reserve(&mut self.rows, Shortlist::LARGEST);
        reserve(&mut self.estimates, Shortlist::LARGEST);
        reserve(&mut self.distances, Shortlist::LARGEST);
        self.errors = Errors::default();
    }

    /// Forgets the errors so far, after the scorer has fallen back from codes to vectors.
    pub(crate) fn forget_errors(&mut self) {
        self.errors = Errors::default();
    }

    pub(crate) fn errors(&self) -> Errors {
        self.errors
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
        let first = depth.first.min(candidates.len());
        let (mut done, mut end) = (0, first.min(depth.unconditional));
        let last = candidates.get(collector.top().k - 1);
        self.errors.noise =
            last.map_or(0.0, |&last| SURE_NOISE * scorer.noise(last.row(), last.distance()));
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
            for (&estimate, &distance) in self.estimates.iter().zip(&self.distances) {
                let estimate = scale * f64::from(estimate);
                self.errors.error.add(estimate - distance);
                self.errors.distance.add(distance);
                let seemed = if distance <= bound { estimate - bound } else { 0.0 };
                self.errors.surprise = self.errors.surprise.max(seemed);
            }
            done = end;
            end = within(self.errors.horizon(bound, depth.deviations)).max(first);
            if end > depth.unconditional {
                end =
                    end.min(depth.unconditional.max(REACH * within(bound + self.errors.surprise)));
            }
        }
        done
    }

    /// Under a collapsing collector, reranks the offered rows that lost to a candidate on their
    /// estimates, but may beat it on their exact distances.
    pub(crate) fn runners_up(&mut self, scorer: &mut Scorer<'_>, collector: &mut dyn Collector) {
        let Some(collapsing) = collector.collapsing() else { return };
        let ((slots, estimates), bound) = (collapsing.offered(), collector.top().bound);
        let may_beat = |row: &Candidate, bound| {
            scorer.scale() * f64::from(row.distance())
                <= self.errors.horizon(bound, RUNNER_UP_DEVIATIONS)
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

#[cfg(test)]
mod tests {
    use airship_distance::internal::CodeQuery;
    use airship_distance::{Metric, Query, Simd, Vectors};
    use airship_graph::Graph;

    use super::*;
    use crate::Space;
    use crate::collector::TopK;

    /// How far it goes down 1,000 rows whose estimates are right, but for some that are `hidden`.
    fn depth(hidden: &[usize], unconditional: usize) -> usize {
        let x = |row: usize| if hidden.contains(&row) { 0.0 } else { (row as f32).sqrt() };
        let vectors = Vectors::new(&Vec::from_iter((0..1000).map(x)), 1).unwrap();
        let graph = Graph::from_edges((0..1000).map(|_| [(0u32, 0f32); 0])).unwrap();
        let space = Space::new(&vectors, &graph, Metric::L2).unwrap();
        let (mut query, mut coded) = (Query::new(Simd::best()), CodeQuery::new(Simd::best()));
        query.set(&[0f32], vectors.view(), Metric::L2).unwrap();
        let mut scorer = Scorer::new(Simd::best(), &space, &query, &mut coded);
        let (mut rerank, mut nearest) = (Rerank::default(), TopK::default());
        rerank.reset(1000);
        nearest.reset(10, 1000);
        let candidates = Vec::from_iter((0..1000).map(|row| Candidate::new(row as f32, row)));
        let depth = Depth { first: 500, deviations: 0.0, unconditional };
        rerank.run(&candidates, depth, &mut scorer, &mut nearest)
    }

    #[test]
    fn past_the_unconditional_depth_it_goes_on_only_while_answers_turn_up() {
        assert_eq!(depth(&[], usize::MAX), 500);
        assert_eq!(depth(&[], 40), 40);
        assert_eq!(depth(&[70], 40), 40);
        assert!((210..=213).contains(&depth(&[30, 70], 40)));
        assert_eq!(depth(&[30, 70, 200], 40), 500);
    }
}
