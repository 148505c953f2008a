//! Chooses among the methods for each query, and does no searching of its own.

mod cost;
mod doubt;
mod effort;
mod graph_only;
mod rivals;
mod rounds;
mod route;
mod thresholds;
mod trust;
mod weights;

pub use doubt::Signs;
pub use effort::Effort;
pub use rivals::Rivals;

use self::effort::Limits;
use self::thresholds::*;
use crate::methods::{Methods, Sample, alter_ratio};
use crate::options::Goal;
use crate::parts::{Candidates, Nearest, Pool, Scorer, Tester, Visited};
use crate::{Options, Report, Space, Strategy};

/// One search: the methods, and what the planner hands to each in turn.
pub(crate) struct Planner<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) goal: Goal,
    pub(crate) scorer: Scorer<'a>,
    pub(crate) tester: Tester<'a>,
    pub(crate) methods: &'a mut Methods,
    pub(crate) visited: &'a mut Visited,
    pub(crate) candidates: &'a mut Candidates,
    pub(crate) nearest: &'a mut Nearest,
    pub(crate) report: &'a mut Report,
    pub(crate) rivals: Option<&'a mut dyn Rivals>,
}

/// How an approximate plan ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Answered,
    NeedsScan,
}

impl Planner<'_> {
    /// Leaves the answer in `nearest`.
    pub(crate) fn run(mut self, options: &Options) {
        let most = options.k.min(self.space.rows());
        match options.radius {
            Some(radius) => self.search_within(options, most, radius),
            None if self.approximate(options, most) == Outcome::Answered => {}
            None => self.scan(most, f64::INFINITY),
        }
        if options.explain {
            self.complete_evidence();
        }
        self.report.cost = self.spent();
        self.report.distances = self.scorer.count;
        self.report.filter_calls = self.tester.calls();
    }

    /// Asks for more and more rows, until the last is beyond `radius`. The rows within it are then
    /// the nearer ones of an ordinary answer, and so have at least its recall.
    fn search_within(&mut self, options: &Options, most: usize, radius: f64) {
        // Every space owes all of its rows within the radius, whatever the others have.
        self.rivals = None;
        let mut k = FIRST_WITHIN.min(most);
        while self.approximate(options, k) == Outcome::Answered {
            self.nearest.trim();
            self.nearest.limit(radius);
            if self.nearest.len() < k || k == most {
                return;
            }
            k = (k * WITHIN_GROWTH).min(most);
            self.scorer.use_vectors();
        }
        self.scan(most, radius);
    }

    fn approximate(&mut self, options: &Options, k: usize) -> Outcome {
        // Every part reserves for the worst case, so that no later query allocates.
        let (rows, strategy) = (self.space.rows(), options.strategy);
        self.methods.reset(self.space);
        self.visited.reset(rows);
        self.candidates.reserve(rows);
        self.nearest.reset(k, rows);
        let limits = Limits::fixed(k, self.goal, self.space.extras.effort);
        self.report.ef = limits.ef;
        match (strategy, &self.space.extras.cells, self.goal) {
            (Strategy::Scan, ..) | (Strategy::Cells, None, _) | (.., Goal::Recall(1.0)) => {
                Outcome::NeedsScan
            }
            (Strategy::Auto, ..) if self.too_few_to_estimate() => Outcome::NeedsScan,
            (
                Strategy::Auto | Strategy::Cells | Strategy::Walk,
                Some(cells),
                Goal::Recall(recall),
            ) => self.search_to_recall(cells, options, recall),
            _ if limits.pool() > Pool::LARGEST => Outcome::NeedsScan,
            (Strategy::Auto | Strategy::Cells | Strategy::Walk, Some(cells), _) => {
                self.search_at_effort(cells, strategy, limits)
            }
            _ => self.search_graph(options, limits),
        }
    }

    fn too_few_to_estimate(&self) -> bool {
        let k = self.nearest.k();
        let (limits, list) = match self.goal {
            Goal::Effort(ef) => (Limits::new(k, ef), 0),
            Goal::Recall(_) => {
                let affordable = EXACT_LIST_BYTES / self.space.vectors.raw().1;
                (Limits::least(k), EXACT_LIST.min(affordable))
            }
        };
        self.space.rows() < list
            || self.space.rows() <= SMALL_SPACE_POOLS * limits.pool()
            || self.tester.filter.list_bound().is_some_and(|bound| bound < list)
    }

    /// Readies the codes and an empty pool.
    fn start(&mut self, limits: Limits) {
        self.report.ef = limits.ef;
        self.scorer.use_codes();
        self.candidates.reset(limits.pool().min(Pool::LARGEST));
    }

    /// Returns the share of the rows on the way that match.
    fn walk(&mut self, width: usize) -> f32 {
        self.report.begin(Strategy::Walk);
        let Self { space, scorer, tester, visited, candidates, .. } = self;
        self.methods.walk.run(space.graph, width, scorer, tester, visited, candidates);
        let walked = self.methods.walk.walked();
        self.report.hops = walked.hops;
        walked.match_share()
    }

    /// Returns how far down the pool it went.
    fn rerank(&mut self, limits: Limits) -> usize {
        let Self { space, scorer, nearest, candidates, .. } = self;
        let lossy = scorer.coded().is_some_and(|coded| coded.lost_share() > SLIGHT_LOSS);
        let depth = limits.rerank(self.goal, lossy);
        self.methods.rerank.run(space, candidates.pool.items(), depth, scorer, nearest)
    }

    fn start_from_sample(&mut self) {
        let (matches, share) = self.methods.sample.draw(self.space, &mut self.tester, Sample::MOST);
        self.report.match_share = Some(share);
        self.candidates.offer(&mut self.scorer, self.visited.insert_all(matches));
    }

    fn scan(&mut self, k: usize, radius: f64) {
        self.report.begin(Strategy::Scan);
        let Self { space, scorer, tester, nearest, .. } = self;
        nearest.reset(k, space.rows());
        nearest.limit(radius);
        let matches = self.methods.scan.exact(space, scorer, tester, nearest);
        self.report.match_share = Some(matches as f32 / space.rows() as f32);
    }

    /// Fills in the evidence that the plan had no need of.
    fn complete_evidence(&mut self) {
        let (matches, share) = self.methods.sample.draw(self.space, &mut self.tester, Sample::MOST);
        self.report.match_share.get_or_insert(share);
        if self.report.alter_ratio.is_none() {
            let (graph, k) = (self.space.graph, self.nearest.k());
            self.report.alter_ratio = alter_ratio(graph, matches, k, &mut self.tester);
        }
    }
}
