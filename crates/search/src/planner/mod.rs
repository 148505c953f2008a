//! Chooses among the methods for each query, and does no searching of its own.

mod effort;
mod graph_only;
mod indexed;
mod thresholds;

pub use effort::Effort;

use airship_distance::Simd;

use self::effort::Limits;
use self::thresholds::SMALL_SPACE_POOLS;
use crate::methods::{Methods, Sample, alter_ratio};
use crate::parts::{Candidates, Nearest, Pool, Scorer, Tester, Visited};
use crate::{Options, Report, Space, Strategy};

/// One search: the methods, and what the planner hands to each in turn.
pub(crate) struct Planner<'a> {
    pub(crate) simd: Simd,
    pub(crate) space: &'a Space<'a>,
    pub(crate) scorer: Scorer<'a>,
    pub(crate) tester: Tester<'a>,
    pub(crate) methods: &'a mut Methods,
    pub(crate) visited: &'a mut Visited,
    pub(crate) candidates: &'a mut Candidates,
    pub(crate) nearest: &'a mut Nearest,
    pub(crate) report: &'a mut Report,
}

/// How many of the matches a plan has scored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Coverage {
    Some,
    /// Every one, and there are this many.
    All(usize),
}

impl Planner<'_> {
    /// Leaves the answer in `nearest`.
    pub(crate) fn run(mut self, options: &Options) {
        let k = self.nearest.k();
        let due = match self.find_candidates(options) {
            Coverage::Some => k,
            Coverage::All(matches) => matches.min(k),
        };
        // A walk can end short of k, and only the scan can tell whether there are more.
        if self.candidates.pool.items().len() < due {
            self.scan();
        } else {
            let (found, depth) = (self.candidates.pool.items(), Limits { k, ef: self.report.ef });
            let rerank = &mut self.methods.rerank;
            rerank.run(self.space, found, depth.rerank(), &mut self.scorer, self.nearest);
        }
        if options.explain {
            self.complete_evidence();
        }
        self.report.distances = self.scorer.count;
        self.report.filter_calls = self.tester.calls;
    }

    /// Runs the strategy asked for. It finds none where the scan would do better.
    fn find_candidates(&mut self, options: &Options) -> Coverage {
        let (k, effort) = (self.nearest.k(), self.space.extras.effort);
        let [dense, sparse] =
            [effort.dense, effort.sparse].map(|ef| Limits::new(k, options.ef, ef));
        self.report.ef = dense.ef;
        self.candidates.pool.reset(dense.pool().min(Pool::LARGEST));
        match (options.strategy, &self.space.extras.cells) {
            _ if dense.pool().max(sparse.pool()) > Pool::LARGEST => {}
            (Strategy::Scan, _) | (Strategy::Cells, None) => {}
            (Strategy::Auto, _) if self.space.rows() <= SMALL_SPACE_POOLS * dense.pool() => {}
            (Strategy::Auto, _) if options.ef.is_none() && effort.needs_scan() => {}
            (Strategy::Auto, None) => self.choose_paper_walk(dense, options.alter_ratio),
            (strategy @ (Strategy::Auto | Strategy::Cells | Strategy::Walk), Some(cells)) => {
                return self.simd.vectorize(
                    #[inline(always)]
                    || self.plan_with_cells(cells, strategy, dense, sparse),
                );
            }
            (Strategy::Walk, None) => {
                self.start_from_sample();
                self.walk(dense.ef);
            }
            (paper, _) => {
                self.candidates.pool.reset(dense.ef);
                self.paper_walk(paper, options.alter_ratio);
            }
        }
        Coverage::Some
    }

    /// Returns the share of the rows on the way that match.
    #[inline(always)]
    fn walk(&mut self, width: usize) -> f32 {
        self.report.begin(Strategy::Walk);
        let Self { space, scorer, tester, visited, candidates, .. } = self;
        let walked = self.methods.walk.run(space.graph, width, scorer, tester, visited, candidates);
        self.report.hops += walked.hops;
        walked.match_share
    }

    fn start_from_sample(&mut self) {
        let (matches, share) = self.methods.sample.draw(self.space, &mut self.tester, Sample::MOST);
        self.report.match_share = Some(share);
        let (mut starts, mut count) = ([0; Sample::MOST], 0);
        for &row in matches.iter().filter(|&&row| self.visited.insert(row)) {
            starts[count] = row;
            count += 1;
        }
        self.candidates.offer(&mut self.scorer, &starts[..count]);
    }

    fn scan(&mut self) {
        self.report.begin(Strategy::Scan);
        let Self { space, scorer, tester, nearest, .. } = self;
        let matches = self.methods.scan.run(space, scorer, tester, nearest);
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
