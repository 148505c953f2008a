//! Scores the best candidates again, exactly, and so learns how good their estimates are.

use crate::parts::{Candidate, Nearest, Pool, Scorer, Visited, reserve};

/// The share of one row's expected noise that is taken as certain for all.
const SURE_NOISE: f64 = 0.75;

/// The row that stands for a group has the least of many estimates, so its error is a low one.
const MEMBER_DEVIATIONS: f64 = 3.0;

/// A search goes on this many times as far down the candidates as it has found answers.
const REACH: usize = 3;

/// How far down the candidates to go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// This many at least,
    pub(crate) first: usize,
    /// and then those within this many deviations of the estimates' error from the answer.
    pub(crate) deviations: f64,
    /// But past this many, only within [`REACH`] of where rows of the answer have turned up.
    /// Otherwise a search that works hard to find its rows would rerank thousands in vain.
    pub(crate) on_trust: usize,
}

/// It may be run again as the candidates change, and scores no row twice.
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
    /// The least that the errors should deviate. Close copies share one error, so that a few rows
    /// can show far less.
    noise: f64,
    /// The most by which a row seemed to miss the answer, and then entered it.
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
    /// Their root mean square. The mean counts too: among near copies, the pool holds those whose
    /// errors were lowest.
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
    pub(super) fn reset(&mut self, rows: usize) {
        self.done.reset(rows);
        reserve(&mut self.rows, Pool::LARGEST);
        reserve(&mut self.estimates, Pool::LARGEST);
        reserve(&mut self.distances, Pool::LARGEST);
        self.errors = Errors::default();
    }

    /// Forgets the errors so far, for a scorer that has changed its ways.
    pub(crate) fn forget_errors(&mut self) {
        self.errors = Errors::default();
    }

    pub(crate) fn errors(&self) -> Errors {
        self.errors
    }

    /// Adds `candidates` to `nearest` in order, for as long as the errors seen so far in their
    /// estimates leave the next one some chance. Returns how far it went.
    #[inline(never)]
    pub(crate) fn run(
        &mut self,
        candidates: &[Candidate],
        depth: Depth,
        scorer: &mut Scorer<'_>,
        nearest: &mut Nearest,
    ) -> usize {
        let scale = scorer.scale();
        let within = |horizon: f64| {
            candidates.partition_point(|item| f64::from(item.distance()) <= horizon / scale)
        };
        let first = depth.first.min(candidates.len());
        let (mut done, mut end) = (0, first.min(depth.on_trust));
        let last = candidates.get(nearest.k() - 1);
        self.errors.noise = last.map_or(0.0, |&last| SURE_NOISE * scorer.noise(last));
        while done < end {
            self.rows.clear();
            self.estimates.clear();
            for new in candidates[done..end].iter().filter(|item| self.done.insert(item.row())) {
                self.rows.push(new.row());
                self.estimates.push(new.distance());
            }
            scorer.exact(&self.rows, &mut self.distances);
            nearest.add(scorer, &self.rows, &self.distances);
            nearest.trim();
            let bound = nearest.bound();
            for (&estimate, &distance) in self.estimates.iter().zip(&self.distances) {
                let estimate = scale * f64::from(estimate);
                self.errors.error.add(estimate - distance);
                self.errors.distance.add(distance);
                let seemed = if distance <= bound { estimate - bound } else { 0.0 };
                self.errors.surprise = self.errors.surprise.max(seemed);
            }
            done = end;
            end = within(self.errors.horizon(bound, depth.deviations)).max(first);
            if end > depth.on_trust {
                end = end.min(depth.on_trust.max(REACH * within(bound + self.errors.surprise)));
            }
        }
        done
    }

    /// In a search for groups, adds those `members` that may be nearer than the row that stood for
    /// their group.
    pub(crate) fn run_members(
        &mut self,
        members: impl Iterator<Item = Candidate>,
        scorer: &mut Scorer<'_>,
        nearest: &mut Nearest,
    ) {
        let Some(group_of) = scorer.group_of else { return };
        let is_within = |member: &Candidate, bound| {
            scorer.scale() * f64::from(member.distance())
                <= self.errors.horizon(bound, MEMBER_DEVIATIONS)
        };
        let near = members.filter(|member| is_within(member, nearest.bound()));
        let near =
            near.filter(|member| is_within(member, nearest.bound_of((group_of.row)(member.row()))));
        self.rows.clear();
        self.rows.extend(near.map(Candidate::row).filter(|&row| self.done.insert(row)));
        scorer.exact(&self.rows, &mut self.distances);
        nearest.add(scorer, &self.rows, &self.distances);
    }
}

#[cfg(test)]
mod tests {
    use airship_distance::internal::CodeQuery;
    use airship_distance::{Metric, Query, Simd, Vectors};
    use airship_graph::Graph;

    use super::*;
    use crate::Space;

    /// How far it goes down 1,000 rows whose estimates are right, but for some that are `hidden`.
    fn depth(hidden: &[usize], on_trust: usize) -> usize {
        let x = |row: usize| if hidden.contains(&row) { 0.0 } else { (row as f32).sqrt() };
        let vectors = Vectors::new(&Vec::from_iter((0..1000).map(x)), 1).unwrap();
        let graph = Graph::from_edges((0..1000).map(|_| [(0u32, 0f32); 0])).unwrap();
        let space = Space::new(&vectors, &graph, Metric::L2).unwrap();
        let (mut query, mut coded) = (Query::new(Simd::best()), CodeQuery::new(Simd::best()));
        query.set(&[0f32], vectors.view(), Metric::L2).unwrap();
        let mut scorer = Scorer::new(Simd::best(), &space, &query, &mut coded);
        let (mut rerank, mut nearest) = (Rerank::default(), Nearest::default());
        rerank.reset(1000);
        nearest.reset(10, 1000);
        let candidates = Vec::from_iter((0..1000).map(|row| Candidate::new(row as f32, row)));
        let depth = Depth { first: 500, deviations: 0.0, on_trust };
        rerank.run(&candidates, depth, &mut scorer, &mut nearest)
    }

    #[test]
    fn past_those_on_trust_it_goes_on_only_while_answers_turn_up() {
        assert_eq!(depth(&[], usize::MAX), 500);
        assert_eq!(depth(&[], 40), 40);
        assert_eq!(depth(&[70], 40), 40);
        assert!((210..=213).contains(&depth(&[30, 70], 40)));
        assert_eq!(depth(&[30, 70, 200], 40), 500);
    }
}
