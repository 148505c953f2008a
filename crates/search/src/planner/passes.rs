//! The main loop for an index with an IVF tree. A *pass* follows the route at one ef and reranks. A
//! fixed ef takes one pass, and a recall target takes as many as the stop rule asks for.

use airship_distance::Metric;

use super::code_quality::{CodeQuality, is_crowded};
use super::cost::Cost;
use super::limits::Limits;
use super::route::{Route, Router};
use super::stop_rule::{Decision, StopRule};
use super::thresholds::*;
use super::{Outcome, features};
use crate::candidates::Shortlist;
use crate::engine::Engine;
use crate::ivf::Patience;
use crate::layout::Cells;
use crate::options::{Goal, Strategy};
use crate::recall::MIN_JUDGED_ROWS;
use crate::report::Cause;
use crate::rerank::Depth;

pub(super) struct Passes<'r, 'a> {
    pub(super) engine: &'r mut Engine<'a>,
    pub(super) cells: &'r Cells<'a>,
    pub(super) strategy: Strategy,
    pub(super) goal: Goal,
    /// See [`Depth::unconditional`].
    pub(super) unconditional: usize,
}

impl<'a> Passes<'_, 'a> {
    pub(super) fn at_fixed_ef(mut self, limits: Limits) -> Outcome {
        self.engine.start(limits.shortlist());
        let route = self.router(limits).choose();
        let route = self.router(limits).follow(route);
        let (route, _) = self.conclude(route, limits);
        self.outcome(route)
    }

    /// Raises ef until the stop `rule` is met. Each pass resumes where the last one ended. The
    /// collector keeps at least [`MIN_JUDGED_ROWS`] hits, whatever `k` is.
    pub(super) fn until(mut self, k: usize, mut rule: StopRule<'_, '_>) -> Outcome {
        self.engine.results.collector.reset(k.max(MIN_JUDGED_ROWS), self.engine.space.rows());
        self.engine.start(Limits::least(k).shortlist().min(Shortlist::LARGEST));
        let mut limits = rule.first(false);
        let mut route = self.router(limits).choose();
        if route.walks() {
            limits = rule.first(true);
        } else if limits.ef > Limits::least(k).next().ef && limits.shortlist() <= Shortlist::LARGEST
        {
            // Run half a pass first. Otherwise every row that the first walk finds would count as
            // late.
            route = self.router(Limits::for_pass(k, limits.ef_at_10() as f32 / 2.0)).follow(route);
        }
        while limits.shortlist() <= Shortlist::LARGEST {
            let walked = route.walks();
            route = self.router(limits).follow(route);
            if walked && !route.walks() && limits.ef < rule.first(false).ef {
                limits = rule.first(false);
                continue;
            }
            let reranked;
            (route, reranked) = self.conclude(route, limits);
            if let Route::Finished = route {
                return self.rerank_to_horizon(route, limits, reranked);
            }
            let decision = match features::measure(self.engine, route, limits) {
                _ if self.has_copies(k) => Decision::Enough,
                Some(features) => rule.judge(self.engine, features),
                None => Decision::Again(0.0),
            };
            let cost = Cost::of(self.engine);
            let sweeps = match decision {
                Decision::Enough => return self.outcome(route),
                Decision::Again(excess) => {
                    cost.sweep_is_cheaper(excess, || self.engine.selectivity())
                }
                Decision::Regardless => false,
                Decision::Sweep => true,
            };
            // Past the largest shortlist only the exact scan would be left, which reads far more.
            if sweeps || limits.next().shortlist() > Shortlist::LARGEST {
                return self.sweep(route, limits, rule.is_strict());
            }
            self.engine.report.escalate(Cause::Unsettled);
            limits = limits.next();
        }
        self.engine.report.escalate(Cause::ScanIsCheaper);
        Outcome::NeedsScan
    }

    fn router(&mut self, limits: Limits) -> Router<'_, 'a> {
        let Self { cells, strategy, goal, .. } = *self;
        Router { engine: self.engine, cells, strategy, goal, limits }
    }

    /// Reranks. If that shows that the codes fail this query, follows `route` again with the
    /// vectors. Returns the next route, and how many rows of the shortlist were reranked.
    fn conclude(&mut self, route: Route, limits: Limits) -> (Route, usize) {
        let reranked = self.rerank(limits);
        if !self.fall_back_if_codes_fail() {
            return (route, reranked);
        }
        (self.router(limits).follow(route), self.rerank(limits))
    }

    fn rerank(&mut self, limits: Limits) -> usize {
        let lossy = CodeQuality::of(self.engine).is_some_and(CodeQuality::is_lossy);
        self.engine
            .rerank(Depth { unconditional: self.unconditional, ..limits.rerank(self.goal, lossy) })
    }

    /// Returns whether the scorer fell back to the vectors.
    fn fall_back_if_codes_fail(&mut self) -> bool {
        let candidates = self.engine.results.candidates.len();
        let fault = CodeQuality::of(self.engine).and_then(|quality| {
            let is_crowded = || matches!(self.goal, Goal::Recall(_)) && is_crowded(self.engine);
            quality.fault(candidates, is_crowded)
        });
        fault.inspect(|&cause| self.engine.fall_back_to_vectors(cause)).is_some()
    }

    /// Whether `count` hits are at distance 0, which no row can beat.
    fn has_copies(&self, count: usize) -> bool {
        let copies = self.engine.results.top().hits.iter().filter(|hit| hit.distance == 0.0);
        self.engine.space.metric != Metric::InnerProduct && copies.count() >= count
    }

    /// Scores every match that is left.
    fn sweep(&mut self, route: Route, limits: Limits, is_strict: bool) -> Outcome {
        let engine = &mut *self.engine;
        engine.report.escalate(Cause::ScanIsCheaper);
        // PCA seldom hides a true neighbour, so only a strict target pays to rule that out.
        if is_strict && CodeQuality::of(engine).is_some_and(CodeQuality::may_hide_a_row) {
            engine.fall_back_to_vectors(Cause::ForeignQuery);
        }
        let exact = engine.scorer.coded().is_none();
        engine.report.begin(if exact { Strategy::Scan } else { Strategy::Cells });
        match route {
            Route::Clusters(_) => _ = engine.scan_clusters(self.cells, &mut Patience::endless()),
            _ => engine.sweep(),
        }
        let matches = engine.results.candidates.len();
        engine.report.match_share = Some(matches as f32 / engine.space.rows() as f32);
        let reranked = self.rerank(limits);
        self.rerank_to_horizon(Route::Finished, limits, reranked)
    }

    /// Once every match has an estimate, only their errors can hide a row. So this reranks until
    /// the rows with a chance of being in the answer end inside the shortlist.
    fn rerank_to_horizon(
        &mut self,
        route: Route,
        mut limits: Limits,
        mut reranked: usize,
    ) -> Outcome {
        let matches = self.engine.results.candidates.len();
        while self.engine.scorer.coded().is_some()
            && self.engine.results.candidates.shortlist.size() < matches
        {
            if !self.fall_back_if_codes_fail() {
                if reranked < self.engine.results.candidates.shortlist.size() {
                    break;
                }
                limits = limits.next().next();
                // A random read costs several times a sequential one, except that on disk every row
                // is costly.
                let dearer =
                    if self.engine.space.vectors.is_on_disk() { 1 } else { FEW_SHORTLISTS };
                if limits.shortlist() > (matches / dearer).min(Shortlist::LARGEST) {
                    self.engine.fall_back_to_vectors(Cause::CoarseCodes);
                } else {
                    self.engine.report.escalate(Cause::CoarseCodes);
                    self.engine.report.ef = limits.ef;
                    self.engine.results.candidates.grow(&self.engine.scorer, limits.shortlist());
                }
            }
            reranked = self.rerank(limits);
        }
        self.outcome(route)
    }

    /// A walk can end short of k, and only the scan can tell whether there are more.
    fn outcome(&self, route: Route) -> Outcome {
        let (k, matches) = (self.engine.results.top().k, self.engine.results.candidates.len());
        let due = if let Route::Finished = route { matches.min(k) } else { k };
        if self.engine.results.top().hits.len() < due {
            Outcome::NeedsScan
        } else {
            Outcome::Answered
        }
    }
}
