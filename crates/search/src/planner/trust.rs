//! Whether the codes can serve a query.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::thresholds::*;
use crate::Cause;
use crate::engine::Engine;
use crate::methods::Errors;
use crate::parts::bits::count_at_most;

/// What is known of the codes, going by the rows reranked so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trust {
    errors: Errors,
    /// The share of the query that they drop, and that of most rows.
    lost_share: f32,
    usual_loss: f32,
    /// What they drop, over the k-th distance. Inner products have only the share to go by.
    lost: f32,
}

impl Trust {
    /// `None` if the codes are not in use.
    pub(super) fn of(engine: &Engine<'_>) -> Option<Self> {
        let Engine { space, scorer, methods, nearest, .. } = engine;
        let (coded, codes) = (scorer.coded()?, space.extras.codes.as_ref()?);
        let lost = f64::from(coded.lost()) * scorer.scale();
        Some(Self {
            errors: methods.rerank.errors(),
            lost_share: coded.lost_share(),
            usual_loss: codes.usual_loss,
            lost: match space.metric {
                Metric::InnerProduct => coded.lost_share(),
                _ => (lost / nearest.bound()) as f32,
            },
        })
    }

    /// Why they cannot order so many `candidates`, if they cannot.
    pub(super) fn fault(self, candidates: usize, is_crowded: impl Fn() -> bool) -> Option<Cause> {
        // A row that shares the lost part looks like any other, so the errors need not show it.
        let matters = self.lost > SLIGHT_LOSS;
        if self.errors.error.count >= candidates {
            None
        } else if matters && self.lost_share > UNUSUAL_LOSS * self.usual_loss {
            Some(Cause::ForeignQuery)
        } else {
            let is_coarse = self.errors.size() > COARSE * self.errors.distance.deviation();
            (is_coarse || is_crowded()).then_some(Cause::CoarseCodes)
        }
    }

    /// Whether they leave out enough of the query for large errors to be common.
    pub(super) fn is_lossy(self) -> bool {
        self.lost_share > SLIGHT_LOSS
    }

    /// Whether a row that shares the lost part could be the nearest, whatever the errors show.
    pub(super) fn may_hide_a_row(self) -> bool {
        self.lost > HIDING_LOSS
    }
}

/// Whether the errors leave so many candidates a chance that reranking them would cost about as
/// much as using the vectors throughout.
pub(super) fn is_crowded(engine: &Engine<'_>) -> bool {
    let Engine { space, scorer, methods, candidates, nearest, .. } = engine;
    let deviations = f64::from(CLEAR_DEVIATIONS);
    let horizon = methods.rerank.errors().horizon(nearest.bound(), deviations) / scorer.scale();
    let count = scorer.simd().vectorize(
        JudgingRecall,
        #[inline(always)]
        || count_at_most(candidates.estimates(), horizon as f32),
    );
    // On disk, leaving the codes costs a read for every candidate.
    let dear = if space.vectors.is_on_disk() { candidates.estimates().len() / 2 } else { 0 };
    count > dear.max(FEW_POOLS * candidates.pool.size())
}
