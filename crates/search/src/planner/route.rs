//! The routes through a space that has cells. Each can be taken up again at a higher effort.

use super::Planner;
use super::effort::Limits;
use super::thresholds::*;
use crate::Strategy;
use crate::layout::Cells;
use crate::methods::{Progress, alter_ratio};
use crate::options::Goal;
use crate::parts::{Patience, Pool};

/// Which methods run, with what they must remember between efforts.
#[derive(Clone, Copy, Debug)]
pub(super) enum Route {
    /// The walk, for as long as it pays.
    Dense,
    /// The walk, whatever happens.
    WalkAlone,
    /// A wide walk into a cluster of matches far from the query.
    Far,
    /// Cells find matches however they are scattered, and a walk from the best of them then finds
    /// cheaply those that lie in cells with a far centre.
    CellsThenWalk {
        patience: Patience,
        weight: f32,
    },
    CellsAlone(Patience),
    Listed(Patience),
    /// Every match has been scored, and there are this many.
    Finished(usize),
}

/// Why a scan of cells ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    Settled,
    NoCellLeft,
    TooManyRows,
}

impl Route {
    /// Whether the walk does most of the finding.
    pub(super) fn walks(self) -> bool {
        matches!(self, Self::Dense | Self::WalkAlone | Self::Far)
    }
}

impl Planner<'_> {
    /// Looks at the filter, and at the cells nearest to the query.
    pub(super) fn choose_route(
        &mut self,
        cells: &Cells<'_>,
        strategy: Strategy,
        limits: Limits,
    ) -> Route {
        if strategy != Strategy::Walk && self.tester.lists_within(cells.rows / LISTED_ONE_IN) {
            return self.list(cells, limits);
        }
        let listed = self.tester.filter.list_bound().map(|bound| bound as f32 / cells.rows as f32);
        if listed.is_some_and(|share| self.asking_all_is_cheaper(share, limits)) {
            self.tester.ask_all(self.space);
        }
        self.methods.cells.start(cells, &mut self.scorer, &self.tester);
        if self.scan_cells(cells, FIRST_CELLS).is_none() {
            self.report.begin(Strategy::Cells);
            return Route::Finished(0);
        }
        let near_share = self.progress().match_share();
        self.report.near_share = Some(near_share);
        if listed.is_none() && self.tester.is_scattered() && near_share < WORTH_SAMPLING {
            let share = self.match_share().max(near_share);
            if self.asking_all_is_cheaper(share, limits) {
                self.tester.ask_all(self.space);
                self.methods.cells.reset(cells);
                self.visited.reset(cells.rows);
                self.candidates.reset(self.candidates.pool.size());
                return self.choose_route(cells, strategy, limits);
            }
        }
        match strategy {
            Strategy::Walk => Route::WalkAlone,
            Strategy::Cells => {
                Route::CellsAlone(limits.patience(PATIENCE_ALONE, self.progress().matches))
            }
            _ if near_share >= DENSE => Route::Dense,
            _ => self.cells_then_walk_route(cells, limits),
        }
    }

    /// Follows `route` at the effort of `limits`, and returns the route from there on.
    pub(super) fn follow(&mut self, cells: &Cells<'_>, route: Route, limits: Limits) -> Route {
        self.report.ef = limits.ef;
        self.candidates.grow(&self.scorer, limits.pool());
        match route {
            Route::Finished(_) => route,
            Route::Dense => {
                let wanted = FIRST_CELLS + limits.depth() as usize / EFFORT_A_CELL;
                while let more @ 1.. = wanted.saturating_sub(self.progress().tested) {
                    if self.scan_cells(cells, more).is_none() {
                        self.report.begin(Strategy::Cells);
                        return Route::Finished(self.progress().matches);
                    }
                }
                // A pool with room to spare means that the walk was shut in.
                if self.walk(limits.ef) >= PAYING && self.candidates.pool.items().len() >= limits.ef
                {
                    return route;
                }
                let route = self.cells_then_walk_route(cells, limits);
                self.follow(cells, route, limits)
            }
            Route::WalkAlone => {
                let mut route = route;
                while self.progress().matches < limits.ef && matches!(route, Route::WalkAlone) {
                    if self.scan_cells(cells, self.progress().tested).is_none() {
                        route = Route::Finished(self.progress().matches);
                    }
                }
                self.walk(limits.ef);
                route
            }
            Route::Far => {
                let width = ((FAR_WIDTH * limits.depth()) as usize + limits.ef).min(Pool::LARGEST);
                self.candidates.grow(&self.scorer, width);
                self.walk(width);
                route
            }
            Route::CellsThenWalk { patience, weight } => {
                self.cells_then_walk(cells, patience, weight, limits)
            }
            Route::CellsAlone(mut patience) => {
                limits.raise(&mut patience, PATIENCE_ALONE);
                match self.settle_cells(cells, &mut patience, usize::MAX) {
                    Ending::NoCellLeft => Route::Finished(self.progress().matches),
                    _ => Route::CellsAlone(patience),
                }
            }
            Route::Listed(mut patience) => {
                limits.raise(&mut patience, PATIENCE_LISTED);
                let Self { scorer, tester, candidates, .. } = self;
                if self.methods.listed.settle(cells, &mut patience, scorer, tester, candidates) {
                    Route::Listed(patience)
                } else {
                    Route::Finished(candidates.estimates().len())
                }
            }
        }
    }

    fn list(&mut self, cells: &Cells<'_>, limits: Limits) -> Route {
        self.report.begin(Strategy::Cells);
        let short = SHORT_LIST_POOLS * limits.pool() + cells.groups();
        let longest = short.max(LISTED_A_GROUP * cells.groups());
        if !self.tester.is_scattered() && !self.tester.lists_within(longest) {
            self.methods.listed.start_unlisted(cells, &mut self.scorer);
            return Route::Listed(limits.patience(PATIENCE_LISTED, 0));
        }
        let matches = self.methods.listed.list(cells, &self.tester);
        self.report.match_share = Some(matches.len() as f32 / cells.rows as f32);
        if matches.len() <= short {
            self.candidates.offer(&mut self.scorer, matches);
            return Route::Finished(matches.len());
        }
        self.methods.listed.start(cells, &mut self.scorer);
        Route::Listed(limits.patience(PATIENCE_LISTED, 0))
    }

    fn cells_then_walk_route(&self, cells: &Cells<'_>, limits: Limits) -> Route {
        let listed = self.tester.filter.list_bound();
        let share = listed.map_or(1.0, |bound| bound as f32 / cells.rows as f32);
        let among = self.progress().match_share() > AMONG_MATCHES * share;
        let weight = if among { PATIENCE_AMONG } else { PATIENCE_APART };
        Route::CellsThenWalk { patience: limits.patience(weight, self.progress().matches), weight }
    }

    fn cells_then_walk(
        &mut self,
        cells: &Cells<'_>,
        mut patience: Patience,
        weight: f32,
        limits: Limits,
    ) -> Route {
        limits.raise(&mut patience, weight);
        // Only the cells can find a stray match near the query, so a recall rules the far walk out.
        let may_leave = !self.progress().marked && matches!(self.goal, Goal::Effort(_));
        let mut most_rows =
            if may_leave { (BLIND_ROWS * limits.depth()) as usize } else { usize::MAX };
        loop {
            match self.settle_cells(cells, &mut patience, most_rows) {
                Ending::Settled => break,
                Ending::NoCellLeft => return Route::Finished(self.progress().matches),
                Ending::TooManyRows if self.matches_lie_in_a_far_cluster() => {
                    self.start_from_sample();
                    return self.follow(cells, Route::Far, limits);
                }
                Ending::TooManyRows => most_rows *= 2,
            }
        }
        let linked = self.walk(limits.ef / TRIAL_WALK_ONE_IN + 1);
        self.walk((limits.ef as f32 * (linked / WELL_LINKED).min(1.0)) as usize);
        Route::CellsThenWalk { patience, weight }
    }

    /// Scans cells until `patience` runs out, or more than `most_rows` rows have been tested.
    fn settle_cells(
        &mut self,
        cells: &Cells<'_>,
        patience: &mut Patience,
        most_rows: usize,
    ) -> Ending {
        self.report.begin(Strategy::Cells);
        while let step @ 1.. = patience.step() {
            if self.progress().rows > most_rows {
                return Ending::TooManyRows;
            }
            match self.scan_cells(cells, self.progress().cells_for(step)) {
                Some(entered) => patience.record(self.progress().matches, entered),
                None => return Ending::NoCellLeft,
            }
        }
        Ending::Settled
    }

    fn scan_cells(&mut self, cells: &Cells<'_>, count: usize) -> Option<usize> {
        let Self { scorer, tester, visited, candidates, .. } = self;
        let entered = self.methods.cells.step(cells, count, scorer, tester, visited, candidates);
        self.report.cells = self.progress().tested as u64;
        entered
    }

    pub(super) fn progress(&self) -> Progress {
        self.methods.cells.progress()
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
}
