//! Chooses which methods a pass runs, from the filter's selectivity. Each route can be resumed at a
//! higher ef.

use super::cost::Cost;
use super::passes::Passes;
use super::thresholds::*;
use crate::airship::{Sample, alter_ratio};
use crate::candidates::Shortlist;
use crate::engine::Engine;
use crate::ivf::Patience;
use crate::options::{Goal, Strategy};
use crate::recall::MIN_JUDGED_ROWS;

/// The methods that run, with the state that they keep between passes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Route {
    /// Most near rows match, or nearly all rows do: a few cells, then the walk, for as long as that
    /// holds.
    Dense,
    /// The walk, because the caller asked for that strategy.
    WalkAlone,
    /// A wide walk into a cluster of matches far from the query.
    Far,
    /// The IVF scan finds matches however they are scattered. A walk from the best of them then
    /// finds those whose cells have far centroids.
    CellsThenWalk(Patience),
    /// The IVF scan, because the caller asked for that strategy.
    CellsAlone(Patience),
    /// The matches of the nearest clusters, for a filter that has few.
    Clusters(Patience),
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

impl Passes<'_, '_> {
    /// Chooses a route from the filter's list of matches if that is short, and otherwise from its
    /// selectivity in the cells nearest to the query.
    pub(super) fn choose(&mut self) -> Route {
        let Self { cells, strategy, limits, .. } = *self;
        self.engine.report.ef = limits.ef;
        self.engine.scan_unindexed();
        let rows = self.engine.space.rows();
        if strategy != Strategy::Walk && self.engine.evaluator.lists_within(rows / LISTED_ONE_IN) {
            return self.list();
        }
        let listed = self.engine.evaluator.filter.list_bound();
        if listed.is_some_and(|bound| self.should_materialise(bound as f32 / rows as f32)) {
            self.engine.evaluator.materialise(&self.engine.space.row_map);
        }
        self.engine.methods.cells.start(cells, &mut self.engine.scorer, &self.engine.evaluator);
        if self.engine.scan_cells(cells, FIRST_CELLS).is_none() {
            return self.finished();
        }
        let near = self.engine.progress();
        self.engine.report.near_share = Some(near.selectivity());
        // The near selectivity is free. The sample costs tests, so it is drawn only if it could
        // matter.
        if listed.is_none() && self.should_materialise(near.selectivity()) {
            let share = self.engine.selectivity().max(near.selectivity());
            if self.should_materialise(share) {
                let Engine { space, evaluator, methods, visited, results, .. } = self.engine;
                evaluator.materialise(&space.row_map);
                methods.cells.reset(space, cells);
                visited.reset(rows);
                results.collector.reset(results.top().k, rows);
                results.candidates.reset(results.candidates.shortlist.size());
                return self.choose();
            }
        }
        match strategy {
            Strategy::Walk => Route::WalkAlone,
            Strategy::Cells => Route::CellsAlone(limits.patience(near.matches)),
            _ if self.start_detours() || near.selectivity() >= DENSE => Route::Dense,
            _ => Route::CellsThenWalk(limits.patience(near.matches)),
        }
    }

    /// Runs one pass of `route`. Returns the route for the next pass.
    pub(super) fn follow(&mut self, route: Route) -> Route {
        let next = self.run_methods(route);
        self.engine.results.candidates.settle(self.engine.scorer.simd());
        next
    }

    fn run_methods(&mut self, route: Route) -> Route {
        let Self { cells, limits, .. } = *self;
        let engine = &mut *self.engine;
        engine.report.ef = limits.ef;
        engine.results.candidates.grow(&engine.scorer, limits.shortlist());
        match route {
            Route::Finished => route,
            Route::Dense => {
                let wanted = FIRST_CELLS + limits.ef / EF_PER_CELL;
                while engine.progress().tested < wanted || engine.progress().matches == 0 {
                    if engine
                        .scan_cells(cells, wanted.saturating_sub(engine.progress().tested))
                        .is_none()
                    {
                        return self.finished();
                    }
                }
                if engine.walk(limits.ef) >= DENSE || engine.methods.walk.takes_detours {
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
                let width =
                    ((FAR_WIDTH * limits.depth) as usize + limits.ef).min(Shortlist::LARGEST);
                engine.results.candidates.grow(&engine.scorer, width);
                engine.walk(width);
                route
            }
            Route::CellsThenWalk(patience) => self.cells_then_walk(patience),
            Route::CellsAlone(mut patience) => match self.settle(&mut patience, usize::MAX) {
                Ending::NoCellLeft => self.finished(),
                _ => Route::CellsAlone(patience),
            },
            Route::Clusters(mut patience) => {
                limits.raise(&mut patience);
                match engine.scan_clusters(cells, &mut patience) {
                    true => Route::Clusters(patience),
                    false => Route::Finished,
                }
            }
        }
    }

    /// Has the walk pass through failing rows if those are so few that it can afford them all.
    fn start_detours(&mut self) -> bool {
        let Engine { space, evaluator, methods, .. } = self.engine;
        let is_ruled_out = evaluator.passes_all || evaluator.lists_within(space.rows() / 10 * 9);
        methods.walk.takes_detours = !is_ruled_out && Sample::nearly_all_match(space, evaluator);
        methods.walk.takes_detours
    }

    fn should_materialise(&self, share: f32) -> bool {
        self.engine.evaluator.is_translated()
            && Cost::of(self.engine).materialising_is_cheaper(share, self.limits.ef)
    }

    /// The route once no cell is left.
    fn finished(&mut self) -> Route {
        self.engine.report.begin(Strategy::Cells);
        Route::Finished
    }

    fn list(&mut self) -> Route {
        let Self { cells, limits, .. } = *self;
        let Engine { space, scorer, evaluator, methods, results, report, .. } = self.engine;
        report.begin(Strategy::Cells);
        // Ranking the clusters would not pay for so few.
        let short = FEW_SHORTLISTS * limits.shortlist() + cells.clusters();
        let longest = short.max(LISTED_PER_CLUSTER * cells.clusters());
        if !evaluator.is_translated() && !evaluator.lists_within(longest) {
            methods.clusters.start_unlisted(cells, scorer);
            return Route::Clusters(limits.patience(0));
        }
        let matches = methods.clusters.list(space, evaluator);
        report.match_share =
            Some((matches.len() + results.candidates.len()) as f32 / space.rows() as f32);
        if matches.len() <= short {
            results.offer(scorer, matches);
            return Route::Finished;
        }
        methods.clusters.start(cells, scorer);
        Route::Clusters(limits.patience(0))
    }

    fn cells_then_walk(&mut self, mut patience: Patience) -> Route {
        let limits = self.limits;
        // Only the IVF scan finds a stray match near the query, so a recall target rules the far
        // walk out.
        let may_leave = !self.engine.progress().skips_empty && matches!(self.goal, Goal::Ef(_));
        let mut most_rows =
            if may_leave { (BLIND_ROWS * limits.depth) as usize } else { usize::MAX };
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
        // A narrow walk measures how often edges lead to matches, which sets the width of the next.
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
        let near_share = self.engine.progress().selectivity();
        let Engine { space, scorer, evaluator, methods, results, report, .. } = self.engine;
        let (sampled, share) = methods.sample.draw(space, evaluator, MIN_JUDGED_ROWS);
        report.match_share = Some(share);
        if DENSE * share < near_share {
            return false;
        }
        // The nearest matches lie on their cluster's edge, where fewer neighbours match.
        results.candidates.settle(scorer.simd());
        let found = results.candidates.shortlist.items();
        let edge: [u32; MIN_JUDGED_ROWS] =
            std::array::from_fn(|at| found.get(at).map_or(0, |it| it.row()));
        let (rows, least) = match found.len().min(MIN_JUDGED_ROWS) {
            0 => (sampled, DENSE),
            count => (&edge[..count], DENSE * WELL_LINKED),
        };
        report.alter_ratio = alter_ratio(space.graph, rows, usize::MAX, evaluator);
        report.alter_ratio.is_some_and(|ratio| ratio >= least)
    }
}
