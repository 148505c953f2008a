//! Scores the best candidates again, exactly, and so learns how good their estimates are.

use crate::parts::{Candidate, Nearest, Pool, Scorer, Visited, reserve};

/// The share of one row's expected noise that is taken as certain for all.
const SURE_NOISE: f64 = 0.75;

/// The row that stands for a group has the least of many estimates, so its error is a low one.
const MEMBER_DEVIATIONS: f64 = 3.0;

/// How far down the candidates to go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Depth {
    /// This many at least,
    pub(crate) first: usize,
    /// and then those within this many deviations of the estimates' error from the answer.
    pub(crate) deviations: f64,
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
        let (mut done, mut end) = (0, candidates.len().min(depth.first));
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
            for (&estimate, &distance) in self.estimates.iter().zip(&self.distances) {
                self.errors.error.add(scale * f64::from(estimate) - distance);
                self.errors.distance.add(distance);
            }
            done = end;
            let horizon = self.errors.horizon(nearest.bound(), depth.deviations) / scale;
            end = candidates.partition_point(|item| f64::from(item.distance()) <= horizon);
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
            near.filter(|member| is_within(member, nearest.bound_of(group_of(member.row()))));
        self.rows.clear();
        self.rows.extend(near.map(Candidate::row).filter(|&row| self.done.insert(row)));
        scorer.exact(&self.rows, &mut self.distances);
        nearest.add(scorer, &self.rows, &self.distances);
    }
}
