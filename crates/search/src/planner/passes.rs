//! The main loop for an index with an IVF tree. A *pass* follows the route at one ef. A fixed ef takes
//! one pass, and a recall target takes as many as the stop rule asks for. The last is reranked.

use airship_distance::Metric;

use super::cost::Cost;
use super::horizon::{self, Coverage};
use super::limits::Limits;
use super::route::Route;
use super::stop_rule::{Decision, StopRule};
use super::thresholds::LISTED_ONE_IN;
use super::{Outcome, features};
use crate::candidates::Shortlist;
use crate::engine::Engine;
use crate::ivf::Patience;
use crate::layout::Cells;
use crate::options::{Goal, Strategy};
use crate::recall::{MIN_JUDGED_ROWS, StopFeatures};
use crate::report::Cause;

/// One search. `route.rs` has the methods that choose its route and follow it.
pub(super) struct Passes<'r, 'a> {
    pub(super) engine: &'r mut Engine<'a>,
    pub(super) cells: &'r Cells<'a>,
    pub(super) strategy: Strategy,
    pub(super) goal: Goal,
    /// Whether rows that are surely in the answer may keep their estimates.
    pub(super) keeps_estimates: bool,
    /// The limits of the current pass.
    pub(super) limits: Limits,
}

impl Passes<'_, '_> {
    pub(super) fn at_fixed_ef(mut self) -> Outcome {
        self.engine.start(self.limits.shortlist());
        let route = self.choose();
        let route = self.follow(route);
        let route = self.conclude(route);
        self.outcome(route)
    }

    /// Raises ef until the stop `rule` is met. Each pass resumes where the last one ended. The
    /// collector keeps at least [`MIN_JUDGED_ROWS`] hits, whatever `k` is.
    pub(super) fn until(mut self, k: usize, mut rule: StopRule<'_, '_>) -> Outcome {
        self.engine.results.collector.reset(k.max(MIN_JUDGED_ROWS), self.engine.space.rows());
        self.engine.start(Limits::least(k).shortlist().min(Shortlist::LARGEST));
        self.limits = rule.first(false);
        if self.limits.shortlist() > Shortlist::LARGEST {
            self.engine.report.escalate(Cause::ScanIsCheaper);
            return Outcome::NeedsScan;
        }
        if self.strategy == Strategy::Auto && self.sweep_is_cheaper_than(&rule) {
            self.engine.report.ef = self.limits.ef;
            return self.sweep(Route::Finished);
        }
        let (mut route, half) = (self.choose(), rule.half_of(self.limits));
        if !route.walks() && half.next().ef < self.limits.ef {
            // Run half a pass first. Otherwise every row that the first walk finds would count as late.
            self.limits = half;
            route = self.follow(route);
        }
        self.limits = rule.first(route.walks());
        while self.limits.shortlist() <= Shortlist::LARGEST {
            route = self.follow(route);
            let sweeps = match self.judge(&mut route, k, &mut rule) {
                Decision::Enough => return self.outcome(route),
                Decision::Again => {
                    Cost::of(self.engine).sweep_is_cheaper(|| self.engine.selectivity())
                }
                Decision::Regardless => false,
                Decision::Sweep => true,
            };
            // Past the largest shortlist only the exact scan would be left, which reads far more.
            if sweeps || self.limits.next().shortlist() > Shortlist::LARGEST {
                self.engine.report.escalate(Cause::ScanIsCheaper);
                return self.sweep(route);
            }
            self.engine.report.escalate(Cause::Unsettled);
            self.limits = self.limits.next();
        }
        self.engine.report.escalate(Cause::ScanIsCheaper);
        Outcome::NeedsScan
    }

    /// Whether to score every match without a first pass. `choose` has a better way for a short list.
    fn sweep_is_cheaper_than(&mut self, rule: &StopRule<'_, '_>) -> bool {
        let is_listed =
            self.engine.evaluator.lists_within(self.engine.space.rows() / LISTED_ONE_IN);
        let Some(ef) = rule.expected_ef().filter(|_| !is_listed) else { return false };
        let expected = Cost::of(self.engine).expecting(ef);
        expected.sweep_is_cheaper(|| {
            if expected.affords_sample() { self.engine.selectivity() } else { 1.0 }
        })
    }

    /// Decides what follows a pass of a search for `k` rows. A pass that is the last has then been reranked.
    fn judge(&mut self, route: &mut Route, k: usize, rule: &mut StopRule<'_, '_>) -> Decision {
        let features = features::measure(self.engine, *route, self.limits, k)
            .filter(|_| !matches!(route, Route::Finished));
        let early = features.and_then(|it| rule.judge_estimates(self.engine, it));
        if early == Some(Decision::Again) {
            return Decision::Again;
        }
        *route = self.conclude(*route);
        if early.is_some() || matches!(route, Route::Finished) || self.has_copies(k) {
            return Decision::Enough;
        }
        let Some(features) = features::measure(self.engine, *route, self.limits, k) else {
            return Decision::Again;
        };
        let reranked = features::measure_reranked(self.engine, *route, self.limits);
        rule.judge(self.engine, StopFeatures { reranked, ..features })
    }

    /// Reranks every candidate within the horizon of the codes' error, and returns the next route.
    fn conclude(&mut self, mut route: Route) -> Route {
        let depth = self.limits.rerank(self.goal, self.keeps_estimates);
        loop {
            self.engine.rerank(depth);
            if self.engine.scorer.coded().is_none() || self.has_copies(self.limits.k) {
                return route;
            }
            match horizon::cover(self.engine, self.limits, depth.deviations) {
                Coverage::Complete => return route,
                Coverage::Grown => {}
                Coverage::Refined => route = self.follow(route),
            }
        }
    }

    /// Whether `count` hits are at distance 0, which no row can beat.
    fn has_copies(&self, count: usize) -> bool {
        let copies = self.engine.results.top().hits.iter().filter(|hit| hit.distance == 0.0);
        self.engine.space.metric != Metric::InnerProduct && copies.count() >= count
    }

    /// Scores every match that is left.
    fn sweep(&mut self, route: Route) -> Outcome {
        let engine = &mut *self.engine;
        engine.results.candidates.grow(&engine.scorer, self.limits.shortlist());
        let exact = engine.scorer.coded().is_none();
        engine.report.begin(if exact { Strategy::Scan } else { Strategy::Cells });
        match route {
            Route::Clusters(_) => _ = engine.scan_clusters(self.cells, &mut Patience::endless()),
            _ => engine.sweep(),
        }
        let matches = engine.results.candidates.len();
        engine.report.match_share = Some(matches as f32 / engine.space.rows() as f32);
        self.conclude(Route::Finished);
        self.outcome(Route::Finished)
    }

    /// A walk can end short of k, and only the scan can tell whether there are more.
    fn outcome(&self, route: Route) -> Outcome {
        let (k, matches) = (self.engine.results.top().k, self.engine.results.candidates.len());
        let due = if let Route::Finished = route { matches.min(k) } else { k };
        let is_short = self.engine.results.top().hits.len() < due;
        if is_short { Outcome::NeedsScan } else { Outcome::Answered }
    }
}
