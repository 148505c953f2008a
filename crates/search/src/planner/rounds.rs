//! Searches a space that has cells: in one round at a given effort, or in as many as a recall needs.

use airship_distance::Metric;

use super::cost::Cost;
use super::effort::Limits;
use super::route::{Route, Router};
use super::rule::{Rule, Verdict};
use super::thresholds::*;
use super::trust::{Trust, is_crowded};
use super::{Outcome, evidence};
use crate::engine::Engine;
use crate::layout::Cells;
use crate::methods::Depth;
use crate::options::Goal;
use crate::parts::{Patience, Pool};
use crate::{Cause, Strategy};

pub(super) struct Rounds<'r, 'a> {
    pub(super) engine: &'r mut Engine<'a>,
    pub(super) cells: &'r Cells<'a>,
    pub(super) strategy: Strategy,
    pub(super) goal: Goal,
    /// As in [`Depth`].
    pub(super) on_trust: usize,
}

impl<'a> Rounds<'_, 'a> {
    pub(super) fn at_effort(mut self, limits: Limits) -> Outcome {
        self.engine.start(limits.pool());
        let route = self.router(limits).choose();
        let route = self.router(limits).follow(route);
        let (route, _) = self.conclude(route, limits);
        self.outcome(route)
    }

    /// Raises the effort until the `rule` has had enough. Each round goes on from the last. The
    /// answer has at least [`JUDGED`] rows if there are so many, whatever `k` is.
    pub(super) fn until(mut self, k: usize, mut rule: Rule<'_, '_>) -> Outcome {
        self.engine.nearest.reset(k.max(JUDGED), self.engine.space.rows());
        self.engine.start(Limits::least(k).pool().min(Pool::LARGEST));
        let mut limits = rule.first(false);
        let mut route = self.router(limits).choose();
        if route.walks() {
            limits = rule.first(true);
        } else if limits.ef > Limits::least(k).next().ef && limits.pool() <= Pool::LARGEST {
            // Without a round before it, all that the first one's walk finds would count as late.
            route = self.router(Limits::round(k, limits.ef_at_10() as f32 / 2.0)).follow(route);
        }
        while limits.pool() <= Pool::LARGEST {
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
            let verdict = match evidence::signs(self.engine, route, limits) {
                _ if self.has_copies(k) => Verdict::Enough,
                Some(signs) => rule.judge(self.engine, signs),
                None => Verdict::Again(0.0),
            };
            let cost = Cost::of(self.engine);
            let sweeps = match verdict {
                Verdict::Enough => return self.outcome(route),
                Verdict::Again(excess) => {
                    cost.sweep_is_cheaper(excess, || self.engine.match_share())
                }
                Verdict::Regardless => false,
                Verdict::Sweep => true,
            };
            // Past the largest pool only the exact scan would be left, which reads far more.
            if sweeps || limits.next().pool() > Pool::LARGEST {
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

    /// Reranks, and follows `route` again with the vectors if the codes turn out not to serve.
    /// Returns the route from there on, and how many rows of the pool were reranked.
    fn conclude(&mut self, route: Route, limits: Limits) -> (Route, usize) {
        let reranked = self.rerank(limits);
        if !self.leave_codes_if_unfit() {
            return (route, reranked);
        }
        (self.router(limits).follow(route), self.rerank(limits))
    }

    fn rerank(&mut self, limits: Limits) -> usize {
        let lossy = Trust::of(self.engine).is_some_and(Trust::is_lossy);
        self.engine.rerank(Depth { on_trust: self.on_trust, ..limits.rerank(self.goal, lossy) })
    }

    /// Returns whether it left them.
    fn leave_codes_if_unfit(&mut self) -> bool {
        let candidates = self.engine.candidates.estimates().len();
        let fault = Trust::of(self.engine).and_then(|trust| {
            let is_crowded = || matches!(self.goal, Goal::Recall(_)) && is_crowded(self.engine);
            trust.fault(candidates, is_crowded)
        });
        fault.inspect(|&cause| self.engine.leave_codes(cause)).is_some()
    }

    /// Nothing is nearer than a copy of the query.
    fn has_copies(&self, count: usize) -> bool {
        let copies = self.engine.nearest.hits().iter().filter(|hit| hit.distance == 0.0);
        self.engine.space.metric != Metric::InnerProduct && copies.count() >= count
    }

    /// Scores every match that is left.
    fn sweep(&mut self, route: Route, limits: Limits, is_strict: bool) -> Outcome {
        let engine = &mut *self.engine;
        engine.report.escalate(Cause::ScanIsCheaper);
        // A hidden row is rare, so only a strict search minds.
        if is_strict && Trust::of(engine).is_some_and(Trust::may_hide_a_row) {
            engine.leave_codes(Cause::ForeignQuery);
        }
        let exact = engine.scorer.coded().is_none();
        engine.report.begin(if exact { Strategy::Scan } else { Strategy::Cells });
        match route {
            Route::Listed(_) => _ = engine.scan_groups(self.cells, &mut Patience::endless()),
            _ => engine.sweep(),
        }
        let matches = engine.candidates.estimates().len();
        engine.report.match_share = Some(matches as f32 / engine.space.rows() as f32);
        let reranked = self.rerank(limits);
        self.rerank_to_horizon(Route::Finished, limits, reranked)
    }

    /// Once every match has an estimate, only their errors can hide a row. So this reranks until
    /// the rows with a chance of being in the answer end inside the pool.
    fn rerank_to_horizon(
        &mut self,
        route: Route,
        mut limits: Limits,
        mut reranked: usize,
    ) -> Outcome {
        let matches = self.engine.candidates.estimates().len();
        while self.engine.scorer.coded().is_some() && self.engine.candidates.pool.size() < matches {
            if !self.leave_codes_if_unfit() {
                if reranked < self.engine.candidates.pool.size() {
                    break;
                }
                limits = limits.next().next();
                // Scattered rows cost several times as much as those of a scan, but on disk all are dear.
                let dearer = if self.engine.space.vectors.is_on_disk() { 1 } else { FEW_POOLS };
                if limits.pool() > (matches / dearer).min(Pool::LARGEST) {
                    self.engine.leave_codes(Cause::CoarseCodes);
                } else {
                    self.engine.report.escalate(Cause::CoarseCodes);
                    self.engine.report.ef = limits.ef;
                    self.engine.candidates.grow(&self.engine.scorer, limits.pool());
                }
            }
            reranked = self.rerank(limits);
        }
        self.outcome(route)
    }

    /// A walk can end short of k, and only the scan can tell whether there are more.
    fn outcome(&self, route: Route) -> Outcome {
        let (k, matches) = (self.engine.nearest.k(), self.engine.candidates.estimates().len());
        let due = if let Route::Finished = route { matches.min(k) } else { k };
        if self.engine.nearest.len() < due { Outcome::NeedsScan } else { Outcome::Answered }
    }
}
