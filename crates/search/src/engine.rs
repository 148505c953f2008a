//! The state of one query, and its search methods wired to that state. The planner calls these
//! steps; nothing here decides when one runs.

use airship_distance::work::JudgingRecall;

use crate::airship::{AirshipWalk, Sample};
use crate::bits::count_at_most;
use crate::candidates::Visited;
use crate::collector::Results;
use crate::connectivity::Connectivity;
use crate::evaluator::Evaluator;
use crate::ivf::{CellScan, ClusterScan, Patience, Progress};
use crate::layout::Cells;
use crate::post_filter::PostFilter;
use crate::rerank::{Depth, Rerank};
use crate::scan::Scan;
use crate::scorer::Scorer;
use crate::walk::Walk;
use crate::{Report, Space, Strategy};

/// The buffers of each search method. No method calls another: the planner decides when each runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Methods {
    pub(crate) airship: AirshipWalk,
    pub(crate) walk: Walk,
    pub(crate) cells: CellScan,
    pub(crate) clusters: ClusterScan,
    pub(crate) sample: Sample,
    pub(crate) scan: Scan,
    pub(crate) post_filter: PostFilter,
    pub(crate) rerank: Rerank,
    pub(crate) connectivity: Connectivity,
}

pub(crate) struct Engine<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) scorer: Scorer<'a>,
    pub(crate) evaluator: Evaluator<'a>,
    pub(crate) methods: &'a mut Methods,
    pub(crate) visited: &'a mut Visited,
    pub(crate) results: Results<'a>,
    pub(crate) report: &'a mut Report,
}

impl Engine<'_> {
    /// Readies every method for a search for `k` rows. Each reserves for its worst case, so that no
    /// later query allocates.
    pub(crate) fn reset(&mut self, k: usize) {
        let (space, rows, methods) = (self.space, self.space.rows(), &mut *self.methods);
        methods.airship.reset(space.graph);
        methods.walk.reset(space.graph);
        methods.sample.reset(space);
        methods.scan.reset(rows);
        methods.rerank.reset(rows);
        methods.connectivity.reset(rows);
        if let Some(cells) = &space.index_data.cells {
            methods.cells.reset(space, cells);
            methods.clusters.reset(space, cells);
        }
        self.scorer.errors.reset(rows);
        self.visited.reset(rows);
        self.results.candidates.reserve(rows);
        self.results.collector.reset(k, rows);
    }

    /// Projects the query for the codes, and empties the shortlist, which will keep this many rows.
    pub(crate) fn start(&mut self, shortlist: usize) {
        self.scorer.use_codes();
        self.results.candidates.reset(shortlist);
    }

    /// How many candidates have an estimate of at most `most`.
    pub(crate) fn candidates_within(&self, most: f32) -> usize {
        self.scorer.simd().vectorize(
            JudgingRecall,
            #[inline(always)]
            || count_at_most(&self.results.candidates.estimates, most),
        )
    }

    /// Gives exact distances to the candidates within `horizon`, and to such rows as they are found.
    pub(crate) fn refine_within(&mut self, horizon: f64) {
        let from = self.scorer.refined_within().unwrap_or(f64::NEG_INFINITY);
        self.scorer.refine_within(horizon, self.results.top().bound);
        if horizon > from {
            self.results.collector.refine(self.results.candidates, &mut self.scorer, from);
        }
    }

    /// Walks the graph with this beam width. Returns the selectivity among the rows that it met.
    pub(crate) fn walk(&mut self, width: usize) -> f32 {
        self.report.begin(Strategy::Walk);
        let Self { space, scorer, evaluator, visited, results, .. } = self;
        self.methods.walk.run(space.graph, width, scorer, evaluator, visited, results);
        let walked = self.methods.walk.walked();
        self.report.hops = walked.hops;
        walked.selectivity()
    }

    /// Tests the next `count` cells. Returns how many rows entered the shortlist, or `None` if no
    /// cell was left.
    pub(crate) fn scan_cells(&mut self, cells: &Cells<'_>, count: usize) -> Option<usize> {
        let Self { scorer, evaluator, visited, results, .. } = self;
        let entered = self.methods.cells.step(cells, count, scorer, evaluator, visited, results);
        self.report.cells = self.progress().tested as u64;
        entered
    }

    /// How far the scan of cells has got.
    pub(crate) fn progress(&self) -> Progress {
        self.methods.cells.progress()
    }

    /// Scores the matches of the next clusters until `patience` ends. Returns whether any are left.
    pub(crate) fn scan_clusters(&mut self, cells: &Cells<'_>, patience: &mut Patience) -> bool {
        let Self { scorer, evaluator, results, .. } = self;
        self.methods.clusters.settle(cells, patience, scorer, evaluator, results)
    }

    /// Makes a candidate of every match not yet visited: a brute-force scan, but over the codes.
    pub(crate) fn sweep(&mut self) {
        let Self { space, scorer, evaluator, visited, results, .. } = self;
        results.candidates.defers = true;
        self.methods.scan.sweep(space, scorer, evaluator, visited, results);
    }

    /// Makes a candidate of every match in the unindexed buffer, which no cell or edge leads to.
    pub(crate) fn scan_unindexed(&mut self) {
        let Self { space, scorer, evaluator, visited, results, .. } = self;
        if !space.unindexed_rows().is_empty() {
            self.methods.scan.unindexed(space, scorer, evaluator, visited, results);
            results.candidates.begin_search_order();
        }
    }

    /// Reranks the shortlist with exact distances. Returns how many of its rows that covered.
    pub(crate) fn rerank(&mut self, depth: Depth) -> usize {
        let Results { candidates, collector } = &mut self.results;
        candidates.settle(self.scorer.simd());
        self.methods.rerank.run(candidates.shortlist.items(), depth, &mut self.scorer, *collector)
    }

    /// Makes candidates of the sample's matches, as entry points for a walk.
    pub(crate) fn start_from_sample(&mut self) {
        let (matches, share) =
            self.methods.sample.draw(self.space, &mut self.evaluator, Sample::MOST);
        self.report.match_share = Some(share);
        self.results.offer(&mut self.scorer, self.visited.insert_all(matches));
    }

    /// The filter's rough selectivity over all rows. It is never 0.
    pub(crate) fn selectivity(&mut self) -> f32 {
        let Self { space, evaluator, .. } = self;
        if evaluator.passes_all {
            1.0
        } else {
            self.methods.sample.rough_selectivity(space, evaluator)
        }
    }

    /// The exact answer by brute force. It discards what was found before.
    pub(crate) fn scan(&mut self, k: usize, radius: f64) {
        self.report.begin(Strategy::Scan);
        let Self { space, scorer, evaluator, results, .. } = self;
        results.collector.reset(k, space.rows());
        results.collector.limit(radius);
        let matches = self.methods.scan.exact(space, scorer, evaluator, results.collector);
        self.report.match_share = Some(matches as f32 / space.rows() as f32);
    }
}
