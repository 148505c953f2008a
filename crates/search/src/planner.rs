//! Chooses among the methods for each query. `docs/algorithms.md` gives the reasons.

use crate::effort::{Limits, Patience};
use crate::layout::Cells;
use crate::paper::MOST_STARTS;
use crate::pool::Pool;
use crate::search::Search;
use crate::{Options, Strategy};

/// Walk first if this share of the two nearest cells' rows match,
const DENSE: f32 = 0.7;
/// and stop there if this share of the rows on the way did.
const PAYING: f32 = 0.6;
/// Without block marks, look for a way out of empty cells after this many rows for each `ef`.
const BLIND_ROWS: f32 = 400.0;

impl Search<'_> {
    pub(crate) fn run(&mut self, options: &Options) {
        let effort = self.space.extras.effort;
        let [dense, sparse] =
            [effort.dense, effort.sparse].map(|ef| Limits::new(self.k, options.ef, ef));
        self.report.ef = dense.ef;
        self.pool.reset(dense.pool().min(Pool::LARGEST));
        match (options.strategy, &self.space.extras.cells) {
            _ if dense.pool().max(sparse.pool()) > Pool::LARGEST => {}
            (Strategy::Scan, _) | (Strategy::Cells, None) => {}
            // Any other method would score most of so few rows anyway.
            (Strategy::Auto, _) if self.space.rows() <= 8 * dense.pool() => {}
            (Strategy::Auto, _) if options.ef.is_none() && effort.needs_scan() => {}
            (Strategy::Auto, None) => self.plan_without_cells(dense, options.alter_ratio),
            (strategy @ (Strategy::Auto | Strategy::Cells | Strategy::Walk), Some(cells)) => {
                self.simd.vectorize(
                    #[inline(always)]
                    || self.plan(cells, strategy, dense, sparse),
                )
            }
            (Strategy::Walk, None) => {
                self.start_from_sample();
                self.walk(dense.ef);
            }
            (paper, _) => {
                self.pool.reset(dense.ef);
                self.paper(paper, options.alter_ratio);
            }
        }
        // A walk can end short of k, and only the scan can tell whether there are more.
        let due = self.all_matches.map_or(self.k, |matches| matches.min(self.k));
        if self.pool.items().len() < due {
            self.scan()
        } else {
            self.rerank()
        }
        self.sort_hits();
        if options.explain {
            self.complete_evidence();
        }
    }

    #[inline(always)]
    fn plan(&mut self, cells: &Cells<'_>, strategy: Strategy, dense: Limits, sparse: Limits) {
        // With under about one match a cell, ranking cells costs more than scoring their matches.
        let few = (self.space.rows() / 48).min(32 * cells.groups());
        if strategy != Strategy::Walk
            && self.tester.filter.list_bound().is_some_and(|bound| bound <= few)
        {
            self.use_limits(sparse);
            self.list_matches();
            return self.settle_listed(cells, Patience::new(sparse, 0.9, 0));
        }
        self.rank_groups(cells, true);
        self.scan_cells(cells, 2);
        let near_share = self.frontier.matches as f32 / self.frontier.rows.max(1) as f32;
        self.report.near_share = Some(near_share);
        if strategy == Strategy::Walk {
            while self.frontier.matches < dense.ef
                && self.scan_cells(cells, self.frontier.tested).is_some()
            {}
            self.walk(dense.ef);
        } else if strategy == Strategy::Cells {
            self.use_limits(sparse);
            // With no walk to follow, the cells must find the last rows themselves.
            self.settle_cells(
                cells,
                &mut Patience::new(sparse, 1.6, self.frontier.matches),
                usize::MAX,
            );
        } else if near_share < DENSE
            || self.walk(dense.ef) < PAYING
            || self.pool.items().len() < self.k
        {
            self.use_limits(sparse);
            self.cells_then_walk(cells, sparse, near_share);
        }
    }

    /// Cells find matches however they are scattered, and a walk from the best of them then finds
    /// cheaply those that lie in cells with a far centre.
    #[inline(always)]
    fn cells_then_walk(&mut self, cells: &Cells<'_>, limits: Limits, near_share: f32) {
        let share = self
            .tester
            .filter
            .list_bound()
            .map_or(1.0, |bound| bound as f32 / self.space.rows() as f32);
        // A query that lies among its matches has an easier time than one that lies apart.
        let weight = if near_share > 3.0 * share { 0.5 } else { 1.0 };
        let mut patience = Patience::new(limits, weight, self.frontier.matches);
        let mut most_rows =
            if self.frontier.marked { usize::MAX } else { (BLIND_ROWS * limits.depth()) as usize };
        while !self.settle_cells(cells, &mut patience, most_rows) {
            if self.matches_lie_in_a_far_cluster() {
                return self.walk_far_cluster(limits);
            }
            most_rows *= 2;
        }
        if self.all_matches.is_none() {
            // A short walk shows how often edges lead to matches, and so how far to go on.
            let linked = self.walk(limits.ef / 4 + 1);
            self.walk((limits.ef as f32 * (4.0 * linked).min(1.0)) as usize);
        }
    }

    fn use_limits(&mut self, limits: Limits) {
        self.report.ef = limits.ef;
        self.pool.resize(limits.pool());
    }

    /// Whether the near cells are much poorer in matches than the whole, and the matches link to
    /// each other: the paper's case. Strays among other rows do not, and a walk would miss them.
    fn matches_lie_in_a_far_cluster(&mut self) -> bool {
        let near_share = self.frontier.matches as f32 / self.frontier.rows as f32;
        if self.report.match_share.is_none() {
            self.sample_matches(16);
        }
        if self.report.match_share.is_none_or(|share| share < 1.5 * near_share) {
            return false;
        }
        // The nearest matches lie on their cluster's edge, where fewer neighbours match.
        let least = if self.pool.items().is_empty() {
            self.sample_matches(16);
            0.6
        } else {
            self.rows.clear();
            self.rows.extend(self.pool.items().iter().take(8).map(|item| item.row()));
            0.15
        };
        self.report.alter_ratio = self.estimate_ratio(usize::MAX);
        self.report.alter_ratio.is_some_and(|ratio| ratio >= least)
    }

    /// A wide walk from the matches so far and the sample's.
    #[inline(always)]
    fn walk_far_cluster(&mut self, limits: Limits) {
        let width = ((3.0 * limits.depth()) as usize + limits.ef).min(Pool::LARGEST);
        self.pool.resize(width);
        // Rows that the smaller pool turned away may be wanted now.
        self.visited.reset(self.space.rows());
        self.pool.items().iter().for_each(|item| _ = self.visited.insert(item.row()));
        self.start_from_sample();
        self.walk(width);
    }

    fn start_from_sample(&mut self) {
        self.sample_matches(MOST_STARTS);
        self.rows.retain(|&row| self.visited.insert(row));
        self.offer_rows();
    }

    /// For a caller's own graph, which has only the paper's methods to choose among.
    fn plan_without_cells(&mut self, limits: Limits, fixed_ratio: Option<f32>) {
        self.sample_matches(MOST_STARTS);
        let share = self.report.match_share.unwrap_or(0.0);
        let ratio = fixed_ratio.or_else(|| self.estimate_ratio(10)).unwrap_or(0.0);
        // A walk scores some 20 rows for each it expands, and expands `ef` matches and the others
        // between them. The scan scores each match, several times faster.
        let walk_cost = 60.0 * limits.ef as f32 / ratio.max(share);
        if walk_cost < share * self.space.rows() as f32 {
            self.paper(if ratio >= 0.9 { Strategy::Airship } else { Strategy::Start }, Some(ratio));
        }
    }

    /// Fills in the evidence that the plan had no need of.
    fn complete_evidence(&mut self) {
        let known = self.report.match_share;
        self.sample_matches(MOST_STARTS);
        self.report.match_share = known.or(self.report.match_share);
        if self.report.alter_ratio.is_none() {
            self.report.alter_ratio = self.estimate_ratio(self.k);
        }
    }
}
