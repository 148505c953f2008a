//! Plans for a space that has cells as well as a graph.

use super::effort::Limits;
use super::thresholds::*;
use super::{Coverage, Planner};
use crate::Strategy;
use crate::layout::Cells;
use crate::methods::{Progress, alter_ratio};
use crate::parts::{Patience, Pool};

/// Why a scan of cells ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    Settled,
    NoCellLeft,
    TooManyRows,
}

impl Planner<'_> {
    #[inline(always)]
    pub(super) fn plan_with_cells(
        &mut self,
        cells: &Cells<'_>,
        strategy: Strategy,
        dense: Limits,
        sparse: Limits,
    ) -> Coverage {
        let few = (cells.rows / LISTED_ONE_IN).min(LISTED_A_GROUP * cells.groups());
        if strategy != Strategy::Walk && self.tester.lists_within(few) {
            return self.listed(cells, sparse);
        }
        self.methods.cells.start(cells, &mut self.scorer, &self.tester);
        if self.scan_cells(cells, FIRST_CELLS, false).is_none() {
            self.report.begin(Strategy::Cells);
            return Coverage::All(0);
        }
        let near_share = self.progress().match_share();
        self.report.near_share = Some(near_share);
        match strategy {
            Strategy::Walk => self.walk_from_cells(cells, dense),
            Strategy::Cells => {
                self.use_limits(sparse);
                let mut patience = sparse.patience(PATIENCE_ALONE, self.progress().matches);
                let ending = self.settle_cells(cells, &mut patience, usize::MAX, false);
                self.coverage(ending)
            }
            _ if near_share < DENSE => self.cells_then_walk(cells, sparse, near_share, false),
            _ if self.walk(dense.ef) < PAYING || self.candidates.pool.items().len() < dense.k => {
                self.cells_then_walk(cells, sparse, near_share, true)
            }
            _ => Coverage::Some,
        }
    }

    #[inline(always)]
    fn listed(&mut self, cells: &Cells<'_>, limits: Limits) -> Coverage {
        self.use_limits(limits);
        self.report.begin(Strategy::Cells);
        let matches = self.methods.listed.list(cells, &self.tester);
        self.report.match_share = Some(matches.len() as f32 / cells.rows as f32);
        if matches.len() <= SHORT_LIST_POOLS * self.candidates.pool.size() + cells.groups() {
            self.candidates.offer(&mut self.scorer, matches);
            return Coverage::All(matches.len());
        }
        let patience = limits.patience(PATIENCE_LISTED, 0);
        self.methods.listed.settle(cells, patience, &mut self.scorer, self.candidates);
        Coverage::Some
    }

    /// The walk alone, once the cells have given it enough starts.
    #[inline(always)]
    fn walk_from_cells(&mut self, cells: &Cells<'_>, limits: Limits) -> Coverage {
        let mut ending = Ending::Settled;
        while ending == Ending::Settled && self.progress().matches < limits.ef {
            if self.scan_cells(cells, self.progress().tested, false).is_none() {
                ending = Ending::NoCellLeft;
            }
        }
        self.walk(limits.ef);
        self.coverage(ending)
    }

    /// Cells find matches however they are scattered, and a walk from the best of them then finds
    /// cheaply those that lie in cells with a far centre.
    #[inline(always)]
    fn cells_then_walk(
        &mut self,
        cells: &Cells<'_>,
        limits: Limits,
        near_share: f32,
        walked: bool,
    ) -> Coverage {
        self.use_limits(limits);
        let listed = self.tester.filter.list_bound();
        let share = listed.map_or(1.0, |bound| bound as f32 / cells.rows as f32);
        let among = near_share > AMONG_MATCHES * share;
        let weight = if among { PATIENCE_AMONG } else { PATIENCE_APART };
        let mut patience = limits.patience(weight, self.progress().matches);
        let blind = (BLIND_ROWS * limits.depth()) as usize;
        let mut most_rows = if self.progress().marked { usize::MAX } else { blind };
        loop {
            match self.settle_cells(cells, &mut patience, most_rows, walked) {
                Ending::Settled => break,
                Ending::NoCellLeft => return self.coverage(Ending::NoCellLeft),
                Ending::TooManyRows if self.matches_lie_in_a_far_cluster() => {
                    self.walk_far_cluster(limits);
                    return Coverage::Some;
                }
                Ending::TooManyRows => most_rows *= 2,
            }
        }
        let linked = self.walk(limits.ef / TRIAL_WALK_ONE_IN + 1);
        self.walk((limits.ef as f32 * (linked / WELL_LINKED).min(1.0)) as usize);
        Coverage::Some
    }

    /// Scans cells until `patience` runs out, or more than `most_rows` rows have been tested.
    #[inline(always)]
    fn settle_cells(
        &mut self,
        cells: &Cells<'_>,
        patience: &mut Patience,
        most_rows: usize,
        walked: bool,
    ) -> Ending {
        self.report.begin(Strategy::Cells);
        while let step @ 1.. = patience.step() {
            if self.progress().rows > most_rows {
                return Ending::TooManyRows;
            }
            match self.scan_cells(cells, self.progress().cells_for(step), walked) {
                Some(entered) => patience.record(self.progress().matches, entered),
                None => return Ending::NoCellLeft,
            }
        }
        Ending::Settled
    }

    /// After a walk, the cells must leave out the rows that it has scored.
    #[inline(always)]
    fn scan_cells(&mut self, cells: &Cells<'_>, count: usize, walked: bool) -> Option<usize> {
        let Self { scorer, tester, candidates, .. } = self;
        let visited = walked.then_some(&mut *self.visited);
        let entered = self.methods.cells.step(cells, count, scorer, tester, visited, candidates);
        self.report.cells = self.progress().tested as u64;
        entered
    }

    fn progress(&self) -> Progress {
        self.methods.cells.progress()
    }

    fn coverage(&self, ending: Ending) -> Coverage {
        match ending {
            Ending::NoCellLeft => Coverage::All(self.progress().matches),
            _ => Coverage::Some,
        }
    }

    fn use_limits(&mut self, limits: Limits) {
        self.report.ef = limits.ef;
        self.candidates.pool.resize(limits.pool());
    }

    /// Whether the near cells are much poorer in matches than the whole, and the matches link to
    /// each other: the paper's case. Strays among other rows do not, and a walk would miss them.
    fn matches_lie_in_a_far_cluster(&mut self) -> bool {
        let near_share = self.progress().match_share();
        let (sampled, share) = self.methods.sample.draw(self.space, &mut self.tester, FAR_SAMPLE);
        self.report.match_share = Some(share);
        if share < FAR_RICHER * near_share {
            return false;
        }
        let found = self.candidates.pool.items();
        let edge: [u32; EDGE_ROWS] = std::array::from_fn(|at| found.get(at).map_or(0, |c| c.row()));
        let (rows, least) = match found.len().min(EDGE_ROWS) {
            0 => (sampled, CLUSTERED),
            count => (&edge[..count], CLUSTERED_AT_EDGE),
        };
        self.report.alter_ratio = alter_ratio(self.space.graph, rows, usize::MAX, &mut self.tester);
        self.report.alter_ratio.is_some_and(|ratio| ratio >= least)
    }

    /// A wide walk from the matches so far and the sample's.
    #[inline(always)]
    fn walk_far_cluster(&mut self, limits: Limits) {
        let width = ((FAR_WIDTH * limits.depth()) as usize + limits.ef).min(Pool::LARGEST);
        self.candidates.pool.resize(width);
        // Rows that the smaller pool turned away may be wanted now.
        self.visited.reset(self.space.rows());
        self.candidates.pool.items().iter().for_each(|item| _ = self.visited.insert(item.row()));
        self.start_from_sample();
        self.walk(width);
    }
}
