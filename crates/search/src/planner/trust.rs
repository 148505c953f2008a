//! Whether the codes can serve a query.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::Planner;
use super::thresholds::*;
use crate::options::Goal;
use crate::parts::bits::count_at_most;
use crate::{Cause, Options};

impl Planner<'_> {
    /// Returns whether it left them. It goes by the rows reranked so far.
    pub(super) fn leave_codes_if_unfit(&mut self) -> bool {
        let Some(cause) = self.unfit() else { return false };
        self.report.escalate(cause);
        self.leave_codes();
        true
    }

    /// Whether the codes drop so much of the query that a row which shares that part could be the
    /// nearest, whatever the errors so far show. That is rare, so only a strict search minds.
    pub(super) fn codes_may_hide_a_row(&self) -> bool {
        let is_strict = match self.goal {
            Goal::Recall(recall) => recall > Options::DEFAULT_RECALL || self.nearest.k() < 10,
            Goal::Effort(_) => false,
        };
        let lost = self.scorer.coded().map_or(0.0, |coded| f64::from(coded.lost()));
        is_strict
            && self.space.metric != Metric::InnerProduct
            && lost * self.scorer.scale() > HIDING_LOSS * self.nearest.bound()
    }

    /// Scores the candidates again from the vectors, and goes on with those.
    pub(super) fn leave_codes(&mut self) {
        self.scorer.use_vectors();
        self.candidates.rescore(&mut self.scorer);
        self.methods.rerank.forget_errors();
    }

    /// How many candidates the estimates' error leaves a chance, against the pool's size.
    fn crowd(&self) -> f32 {
        let horizon = self.methods.rerank.errors().horizon(self.nearest.bound(), CROWD_DEVIATIONS);
        let (estimates, horizon) = (self.candidates.estimates(), horizon / self.scorer.scale());
        let count = self.scorer.simd().vectorize(
            JudgingRecall,
            #[inline(always)]
            || count_at_most(estimates, horizon as f32),
        );
        count as f32 / self.candidates.pool.size() as f32
    }

    fn unfit(&self) -> Option<Cause> {
        let (coded, codes) = (self.scorer.coded()?, self.space.extras.codes.as_ref()?);
        let errors = self.methods.rerank.errors();
        if errors.error.count >= self.candidates.estimates().len() {
            return None;
        }
        // A row that shares the lost part looks like any other, so the errors need not show this.
        let matters = match self.space.metric {
            Metric::InnerProduct => coded.lost_share() > SLIGHT_LOSS,
            _ => f64::from(coded.lost() / SLIGHT_LOSS) * self.scorer.scale() > self.nearest.bound(),
        };
        if matters && coded.lost_share() > UNUSUAL_LOSS * codes.usual_loss {
            return Some(Cause::ForeignQuery);
        }
        if matches!(self.goal, Goal::Recall(_)) && self.crowd() > MOST_CROWD {
            return Some(Cause::CoarseCodes);
        }
        (errors.size() > COARSE * errors.distance.deviation()).then_some(Cause::CoarseCodes)
    }
}
