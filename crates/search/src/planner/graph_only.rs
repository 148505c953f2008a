//! Plans that need only a graph: the paper's.

use super::Planner;
use super::effort::Limits;
use super::thresholds::{ALTERNATES_WELL, HOP_IN_ROWS, JUDGED_EDGES};
use crate::Strategy;
use crate::methods::{Rule, Sample, alter_ratio};

impl Planner<'_> {
    /// For a caller's own graph. It runs no walk if the scan would be faster.
    pub(super) fn choose_paper_walk(&mut self, limits: Limits, fixed_ratio: Option<f32>) {
        let Self { space, tester, .. } = self;
        let (matches, share) = self.methods.sample.draw(space, tester, Sample::MOST);
        let estimate = || alter_ratio(space.graph, matches, JUDGED_EDGES, tester);
        let ratio = fixed_ratio.or_else(estimate).unwrap_or(0.0);
        // A walk expands `ef` matches, and the other rows between them.
        if HOP_IN_ROWS * limits.ef as f32 / ratio.max(share) < share * space.rows() as f32 {
            let clustered = ratio >= ALTERNATES_WELL;
            let strategy = if clustered { Strategy::Airship } else { Strategy::Start };
            self.paper_walk(strategy, Some(ratio));
        }
    }

    pub(super) fn paper_walk(&mut self, strategy: Strategy, fixed_ratio: Option<f32>) {
        self.report.begin(strategy);
        let Self { simd, space, scorer, tester, methods, report, .. } = self;
        let random = [Sample::any(space, scorer.query())];
        let mut starts = &random[..];
        if strategy != Strategy::Vanilla {
            let (matches, share) = methods.sample.draw(space, tester, Sample::MOST);
            (starts, report.match_share) = (matches, Some(share));
        }
        if matches!(strategy, Strategy::Alter | Strategy::Airship) {
            let estimate = || alter_ratio(space.graph, starts, self.nearest.k(), tester);
            report.alter_ratio = fixed_ratio.or_else(estimate);
        }
        let prefer = strategy == Strategy::Airship;
        let rule = report.alter_ratio.map(|alter_ratio| Rule { alter_ratio, prefer });
        let (walk, topk) = (&mut methods.paper, &mut self.candidates.pool);
        report.hops += simd.vectorize(
            #[inline(always)]
            || match rule {
                Some(rule) => walk.alter(space.graph, starts, rule, scorer, tester, topk),
                None => walk.vanilla(space.graph, starts, scorer, tester, topk),
            },
        );
    }
}
