//! One query's methods, each wired to what it reads and changes. It decides nothing.

use crate::layout::Cells;
use crate::methods::{Depth, Methods, Progress, Sample};
use crate::parts::{Candidates, Nearest, Patience, Scorer, Tester, Visited};
use crate::{Cause, Report, Space, Strategy};

pub(crate) struct Engine<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) scorer: Scorer<'a>,
    pub(crate) tester: Tester<'a>,
    pub(crate) methods: &'a mut Methods,
    pub(crate) visited: &'a mut Visited,
    pub(crate) candidates: &'a mut Candidates,
    pub(crate) nearest: &'a mut Nearest,
    pub(crate) report: &'a mut Report,
}

impl Engine<'_> {
    /// Every part reserves for the worst case, so that no later query allocates.
    pub(crate) fn reset(&mut self, k: usize) {
        let rows = self.space.rows();
        self.methods.reset(self.space);
        self.visited.reset(rows);
        self.candidates.reserve(rows, self.scorer.group_of);
        self.nearest.group_by(self.scorer.group_of, rows);
        self.nearest.reset(k, rows);
    }

    /// Readies the codes, and an empty pool of this size.
    pub(crate) fn start(&mut self, pool: usize) {
        self.scorer.use_codes();
        self.candidates.reset(pool);
    }

    /// Scores the candidates again from the vectors, and goes on with those.
    pub(crate) fn leave_codes(&mut self, cause: Cause) {
        self.report.escalate(cause);
        self.scorer.use_vectors();
        self.candidates.rescore(&mut self.scorer);
        self.methods.rerank.forget_errors();
    }

    /// Returns the share of the rows on the way that match.
    pub(crate) fn walk(&mut self, width: usize) -> f32 {
        self.report.begin(Strategy::Walk);
        let Self { space, scorer, tester, visited, candidates, .. } = self;
        self.methods.walk.run(space.graph, width, scorer, tester, visited, candidates);
        let walked = self.methods.walk.walked();
        self.report.hops = walked.hops;
        walked.match_share()
    }

    /// Tests the next `count` cells. Returns how many rows entered the pool, or `None` if no cell
    /// was left.
    pub(crate) fn scan_cells(&mut self, cells: &Cells<'_>, count: usize) -> Option<usize> {
        let Self { scorer, tester, visited, candidates, .. } = self;
        let entered = self.methods.cells.step(cells, count, scorer, tester, visited, candidates);
        self.report.cells = self.progress().tested as u64;
        entered
    }

    /// How far the scan of cells has got.
    pub(crate) fn progress(&self) -> Progress {
        self.methods.cells.progress()
    }

    /// Scores the matches of the next groups. Returns whether any are left.
    pub(crate) fn scan_groups(&mut self, cells: &Cells<'_>, patience: &mut Patience) -> bool {
        let Self { scorer, tester, candidates, .. } = self;
        self.methods.listed.settle(cells, patience, scorer, tester, candidates)
    }

    /// Makes a candidate of every match that the cells and the walk have not met.
    pub(crate) fn sweep(&mut self) {
        let Self { space, scorer, tester, visited, candidates, .. } = self;
        self.methods.scan.sweep(space, scorer, tester, visited, candidates);
    }

    /// Makes a candidate of every match that no cell or edge leads to.
    pub(crate) fn scan_loose(&mut self) {
        let Self { space, scorer, tester, visited, candidates, .. } = self;
        if !space.loose_rows().is_empty() {
            self.methods.scan.loose(space, scorer, tester, visited, candidates);
            candidates.start_seeking();
        }
    }

    /// Returns how far down the pool it went.
    pub(crate) fn rerank(&mut self, depth: Depth) -> usize {
        let Self { scorer, nearest, candidates, .. } = self;
        self.methods.rerank.run(candidates.pool.items(), depth, scorer, nearest)
    }

    /// In a search for groups, finds the nearest of the rows that were scored in each.
    pub(crate) fn rerank_members(&mut self) {
        let Self { scorer, nearest, candidates, .. } = self;
        self.methods.rerank.run_members(candidates.members(), scorer, nearest);
    }

    pub(crate) fn start_from_sample(&mut self) {
        let (matches, share) = self.methods.sample.draw(self.space, &mut self.tester, Sample::MOST);
        self.report.match_share = Some(share);
        self.candidates.offer(&mut self.scorer, self.visited.insert_all(matches));
    }

    /// About the share of all rows that match, and never 0.
    pub(crate) fn match_share(&mut self) -> f32 {
        let Self { space, tester, .. } = self;
        if tester.passes_all { 1.0 } else { self.methods.sample.rough_share(space, tester) }
    }

    /// The exact answer, whatever was found before.
    pub(crate) fn scan(&mut self, k: usize, radius: f64) {
        self.report.begin(Strategy::Scan);
        let Self { space, scorer, tester, nearest, .. } = self;
        nearest.reset(k, space.rows());
        nearest.limit(radius);
        let matches = self.methods.scan.exact(space, scorer, tester, nearest);
        self.report.match_share = Some(matches as f32 / space.rows() as f32);
    }
}
