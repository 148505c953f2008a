//! Searches a space that has cells: in one round at a given effort, or in as many as a recall needs.

use super::effort::Limits;
use super::route::Route;
use super::thresholds::*;
use super::{Outcome, Planner};
use crate::layout::Cells;
use crate::parts::{Patience, Pool};
use crate::{Cause, Options, Strategy};

impl Planner<'_> {
    pub(super) fn search_at_effort(
        &mut self,
        cells: &Cells<'_>,
        strategy: Strategy,
        limits: Limits,
    ) -> Outcome {
        self.start(limits);
        let route = self.choose_route(cells, strategy, limits);
        let (route, _) = self.round(cells, route, limits);
        self.outcome(route)
    }

    /// Raises the effort until little doubt is left. Each round goes on from the last.
    pub(super) fn search_to_recall(
        &mut self,
        cells: &Cells<'_>,
        options: &Options,
        recall: f64,
    ) -> Outcome {
        let (k, effort) = (self.nearest.k(), self.space.extras.effort);
        self.start(Limits::least(k));
        let mut route =
            self.choose_route(cells, options.strategy, Limits::usual(k, effort, recall));
        let mut limits = Limits::first(k, effort, route.walks(), recall);
        for round in 0.. {
            if limits.pool() > Pool::LARGEST {
                self.report.escalate(Cause::ScanIsCheaper);
                return Outcome::NeedsScan;
            }
            let reranked;
            (route, reranked) = self.round(cells, route, limits);
            if let Route::Finished(_) = route {
                return self.rerank_to_horizon(route, limits, reranked);
            }
            let doubt = self.doubt(route, limits, recall);
            match options.rounds {
                Some(last) if round >= last => break,
                Some(_) => {}
                None if doubt <= 0.0 => break,
                None if self.scan_is_cheaper(route, doubt) => {
                    return self.sweep(cells, route, limits);
                }
                None => self.report.escalate(Cause::Unsettled),
            }
            limits = limits.next();
        }
        self.outcome(route)
    }

    /// Follows `route` and reranks, with the vectors if the codes turn out not to serve. Returns
    /// the route from there on, and how many rows of the pool were reranked.
    fn round(&mut self, cells: &Cells<'_>, route: Route, limits: Limits) -> (Route, usize) {
        let route = self.follow(cells, route, limits);
        let reranked = self.rerank(limits);
        if !self.leave_codes_if_unfit() {
            return (route, reranked);
        }
        (self.follow(cells, route, limits), self.rerank(limits))
    }

    fn doubt(&mut self, route: Route, limits: Limits, recall: f64) -> f32 {
        if self.candidates.pool.items().len() < self.nearest.k() {
            return f32::INFINITY;
        }
        // Nothing is nearer than a copy of the query.
        if self.nearest.bound() == 0.0
            && self.space.metric != airship_distance::Metric::InnerProduct
        {
            return 0.0;
        }
        let signs = self.signs(route, limits, recall);
        self.report.signs = Some((route.walks(), signs));
        let doubt = signs.doubt(route) - self.relief();
        // Only a damaged file gives NaN.
        if doubt.is_nan() { f32::INFINITY } else { doubt }
    }

    /// Scores every match that is left.
    fn sweep(&mut self, cells: &Cells<'_>, route: Route, limits: Limits) -> Outcome {
        self.report.escalate(Cause::ScanIsCheaper);
        if self.codes_may_hide_a_row() {
            self.report.escalate(Cause::ForeignQuery);
            self.leave_codes();
        }
        let exact = self.scorer.coded().is_none();
        self.report.begin(if exact { Strategy::Scan } else { Strategy::Cells });
        let Self { space, scorer, tester, visited, candidates, .. } = self;
        if let Route::Listed(_) = route {
            self.methods.listed.settle(cells, &mut Patience::endless(), scorer, tester, candidates);
        } else {
            self.methods.scan.sweep(space, scorer, tester, visited, candidates);
        }
        let matches = candidates.estimates().len();
        self.report.match_share = Some(matches as f32 / space.rows() as f32);
        let reranked = self.rerank(limits);
        self.rerank_to_horizon(Route::Finished(matches), limits, reranked)
    }

    /// Once every match has an estimate, only their errors can hide a row. So this reranks until
    /// the rows with a chance of being in the answer end well inside the pool.
    fn rerank_to_horizon(
        &mut self,
        route: Route,
        mut limits: Limits,
        mut reranked: usize,
    ) -> Outcome {
        let matches = self.candidates.estimates().len();
        while self.scorer.coded().is_some() && self.candidates.pool.size() < matches {
            let unfit = self.leave_codes_if_unfit();
            if !unfit && (reranked as f32) < HORIZON_WITHIN * self.candidates.pool.size() as f32 {
                break;
            }
            if !unfit {
                self.report.escalate(Cause::CoarseCodes);
                limits = limits.next().next();
                if limits.pool() > (matches / RERANKED_ONE_IN).min(Pool::LARGEST) {
                    self.leave_codes();
                } else {
                    self.report.ef = limits.ef;
                    self.candidates.grow(&self.scorer, limits.pool());
                }
            }
            reranked = self.rerank(limits);
        }
        self.outcome(route)
    }

    /// A walk can end short of k, and only the scan can tell whether there are more.
    fn outcome(&self, route: Route) -> Outcome {
        let k = self.nearest.k();
        let due = if let Route::Finished(matches) = route { matches.min(k) } else { k };
        if self.nearest.len() < due { Outcome::NeedsScan } else { Outcome::Answered }
    }
}
