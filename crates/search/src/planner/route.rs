//! The routes through a space that has cells. Each can be taken up again at a higher effort.

use super::cost::Cost;
use super::effort::Limits;
use super::thresholds::*;
use crate::Strategy;
use crate::engine::Engine;
use crate::layout::Cells;
use crate::methods::alter_ratio;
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
    /// those whose cells have a far centre.
    CellsThenWalk(Patience),
    CellsAlone(Patience),
    /// The matches of the nearest groups, for a filter that has few.
    Listed(Patience),
    /// Every match has been scored.
    Finished,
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

/// Chooses or follows a route, at one effort.
pub(super) struct Router<'r, 'a> {
    pub(super) engine: &'r mut Engine<'a>,
    pub(super) cells: &'r Cells<'a>,
    pub(super) strategy: Strategy,
    pub(super) goal: Goal,
    pub(super) limits: Limits,
}

impl Router<'_, '_> {
    /// Looks at the filter, and at the cells nearest to the query.
    pub(super) fn choose(&mut self) -> Route {
        let Self { cells, strategy, limits, .. } = *self;
        self.engine.report.ef = limits.ef;
        self.engine.scan_loose();
        let rows = self.engine.space.rows();
        if strategy != Strategy::Walk && self.engine.tester.lists_within(rows / LISTED_ONE_IN) {
            return self.list();
        }
        let listed = self.engine.tester.filter.list_bound();
        if listed.is_some_and(|bound| self.should_ask_all(bound as f32 / rows as f32)) {
            self.engine.tester.ask_all(self.engine.space);
        }
        self.engine.methods.cells.start(cells, &mut self.engine.scorer, &self.engine.tester);
        if self.engine.scan_cells(cells, FIRST_CELLS).is_none() {
            return self.finished();
        }
        let near = self.engine.progress();
        self.engine.report.near_share = Some(near.match_share());
        // The near share is free, and the sample is drawn only if that leaves a chance.
        if listed.is_none() && self.should_ask_all(near.match_share()) {
            let share = self.engine.match_share().max(near.match_share());
            if self.should_ask_all(share) {
                let Engine { space, tester, methods, visited, candidates, .. } = self.engine;
                tester.ask_all(space);
                methods.cells.reset(space, cells);
                visited.reset(rows);
                candidates.reset(candidates.pool.size());
                return self.choose();
            }
        }
        match strategy {
            Strategy::Walk => Route::WalkAlone,
            Strategy::Cells => Route::CellsAlone(limits.patience(near.matches)),
            _ if near.match_share() >= DENSE => Route::Dense,
            _ => Route::CellsThenWalk(limits.patience(near.matches)),
        }
    }

    /// Returns the route from there on.
    pub(super) fn follow(&mut self, route: Route) -> Route {
        let Self { cells, limits, .. } = *self;
        let engine = &mut *self.engine;
        engine.report.ef = limits.ef;
        engine.candidates.grow(&engine.scorer, limits.pool());
        match route {
            Route::Finished => route,
            Route::Dense => {
                let wanted = FIRST_CELLS + limits.depth() as usize / EFFORT_A_CELL;
                while let more @ 1.. = wanted.saturating_sub(engine.progress().tested) {
                    if engine.scan_cells(cells, more).is_none() {
                        return self.finished();
                    }
                }
                // A pool with room to spare means that the walk was shut in.
                if engine.walk(limits.ef) >= DENSE
                    && engine.candidates.pool.items().len() >= limits.ef
                {
                    return route;
                }
                let patience = limits.patience(engine.progress().matches);
                self.cells_then_walk(patience)
            }
            Route::WalkAlone => {
                let mut route = route;
                while engine.progress().matches < limits.ef && matches!(route, Route::WalkAlone) {
                    if engine.scan_cells(cells, engine.progress().tested).is_none() {
                        route = Route::Finished;
                    }
                }
                engine.walk(limits.ef);
                route
            }
            Route::Far => {
                let width = ((FAR_WIDTH * limits.depth()) as usize + limits.ef).min(Pool::LARGEST);
                engine.candidates.grow(&engine.scorer, width);
                engine.walk(width);
                route
            }
            Route::CellsThenWalk(patience) => self.cells_then_walk(patience),
            Route::CellsAlone(mut patience) => match self.settle(&mut patience, usize::MAX) {
                Ending::NoCellLeft => self.finished(),
                _ => Route::CellsAlone(patience),
            },
            Route::Listed(mut patience) => {
                limits.raise(&mut patience);
                match engine.scan_groups(cells, &mut patience) {
                    true => Route::Listed(patience),
                    false => Route::Finished,
                }
            }
        }
    }

    fn should_ask_all(&self, share: f32) -> bool {
        self.engine.tester.is_scattered()
            && Cost::of(self.engine).asking_all_is_cheaper(share, self.limits.ef)
    }

    /// No cell is left.
    fn finished(&mut self) -> Route {
        self.engine.report.begin(Strategy::Cells);
        Route::Finished
    }

    fn list(&mut self) -> Route {
        let Self { cells, limits, .. } = *self;
        let Engine { space, scorer, tester, methods, candidates, report, .. } = self.engine;
        report.begin(Strategy::Cells);
        // Ranking the groups would not pay for so few.
        let short = FEW_POOLS * limits.pool() + cells.groups();
        let longest = short.max(LISTED_A_GROUP * cells.groups());
        if !tester.is_scattered() && !tester.lists_within(longest) {
            methods.listed.start_unlisted(cells, scorer);
            return Route::Listed(limits.patience(0));
        }
        let matches = methods.listed.list(space, tester);
        report.match_share =
            Some((matches.len() + candidates.estimates().len()) as f32 / space.rows() as f32);
        if matches.len() <= short {
            candidates.offer(scorer, matches);
            return Route::Finished;
        }
        methods.listed.start(cells, scorer);
        Route::Listed(limits.patience(0))
    }

    fn cells_then_walk(&mut self, mut patience: Patience) -> Route {
        let limits = self.limits;
        // Only the cells can find a stray match near the query, so a recall rules the far walk out.
        let may_leave = !self.engine.progress().marked && matches!(self.goal, Goal::Effort(_));
        let mut most_rows =
            if may_leave { (BLIND_ROWS * limits.depth()) as usize } else { usize::MAX };
        loop {
            match self.settle(&mut patience, most_rows) {
                Ending::Settled => break,
                Ending::NoCellLeft => return self.finished(),
                Ending::TooManyRows if self.matches_lie_in_a_far_cluster() => {
                    self.engine.start_from_sample();
                    return self.follow(Route::Far);
                }
                Ending::TooManyRows => most_rows *= 2,
            }
        }
        // A narrow walk shows how often edges lead to matches, and so how wide a one pays.
        let linked = self.engine.walk((limits.ef as f32 * WELL_LINKED) as usize + 1);
        self.engine.walk((limits.ef as f32 * (linked / WELL_LINKED).min(1.0)) as usize);
        Route::CellsThenWalk(patience)
    }

    /// Scans cells until `patience` runs out, or more than `most_rows` rows have been tested.
    fn settle(&mut self, patience: &mut Patience, most_rows: usize) -> Ending {
        let engine = &mut *self.engine;
        engine.report.begin(Strategy::Cells);
        self.limits.raise(patience);
        while let step @ 1.. = patience.step() {
            if engine.progress().rows > most_rows {
                return Ending::TooManyRows;
            }
            match engine.scan_cells(self.cells, engine.progress().cells_for(step)) {
                Some(entered) => patience.record(engine.progress().matches, entered),
                None => return Ending::NoCellLeft,
            }
        }
        Ending::Settled
    }

    /// Whether the near cells are much poorer in matches than the whole, and the matches link to
    /// each other: the paper's case. Strays among other rows do not, and a walk would miss them.
    fn matches_lie_in_a_far_cluster(&mut self) -> bool {
        let near_share = self.engine.progress().match_share();
        let Engine { space, tester, methods, candidates, report, .. } = self.engine;
        let (sampled, share) = methods.sample.draw(space, tester, JUDGED);
        report.match_share = Some(share);
        if DENSE * share < near_share {
            return false;
        }
        // The nearest matches lie on their cluster's edge, where fewer neighbours match.
        let found = candidates.pool.items();
        let edge: [u32; JUDGED] = std::array::from_fn(|at| found.get(at).map_or(0, |it| it.row()));
        let (rows, least) = match found.len().min(JUDGED) {
            0 => (sampled, DENSE),
            count => (&edge[..count], DENSE * WELL_LINKED),
        };
        report.alter_ratio = alter_ratio(space.graph, rows, usize::MAX, tester);
        report.alter_ratio.is_some_and(|ratio| ratio >= least)
    }
}
