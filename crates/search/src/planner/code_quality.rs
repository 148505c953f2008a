//! Detects a query that the codes cannot serve, so that the search falls back to the full vectors.
//! Either quantisation error swamps the gaps between near rows, or PCA drops much of the query.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::thresholds::*;
use crate::bits::count_at_most;
use crate::engine::Engine;
use crate::recall::CLEAR_DEVIATIONS;
use crate::report::Cause;
use crate::rerank::Errors;

/// The evidence on the codes, from the query's projection and the rows reranked so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct CodeQuality {
    errors: Errors,
    /// The share of the query's energy that PCA drops, and the same for most rows.
    lost_share: f32,
    usual_loss: f32,
    /// The energy dropped, over the k-th distance. Under inner product it is `lost_share`.
    lost: f32,
}

impl CodeQuality {
    /// `None` if the codes are not in use.
    pub(super) fn of(engine: &Engine<'_>) -> Option<Self> {
        let Engine { space, scorer, methods, results, .. } = engine;
        let (coded, codes) = (scorer.coded()?, space.index_data.codes.as_ref()?);
        let lost = f64::from(coded.lost()) * scorer.scale();
        Some(Self {
            errors: methods.rerank.errors(),
            lost_share: coded.lost_share(),
            usual_loss: codes.usual_loss,
            lost: match space.metric {
                Metric::InnerProduct => coded.lost_share(),
                _ => (lost / results.top().bound) as f32,
            },
        })
    }

    /// Why the codes cannot order so many `candidates`, if they cannot.
    pub(super) fn fault(self, candidates: usize, is_crowded: impl Fn() -> bool) -> Option<Cause> {
        // A row that shares the query's dropped component has an ordinary code, so the errors seen
        // in reranking need not reveal it.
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

    /// Whether PCA drops enough of the query for large errors to be common.
    pub(super) fn is_lossy(self) -> bool {
        self.lost_share > SLIGHT_LOSS
    }

    /// Whether a row that shares the dropped component could be the nearest, whatever the errors
    /// show.
    pub(super) fn may_hide_a_row(self) -> bool {
        self.lost > HIDING_LOSS
    }
}

/// Whether the errors leave so many candidates a chance that reranking them would cost about as
/// much as using the vectors throughout.
pub(super) fn is_crowded(engine: &Engine<'_>) -> bool {
    let Engine { space, scorer, methods, results, .. } = engine;
    let deviations = f64::from(CLEAR_DEVIATIONS);
    let horizon = methods.rerank.errors().horizon(results.top().bound, deviations) / scorer.scale();
    let count = scorer.simd().vectorize(
        JudgingRecall,
        #[inline(always)]
        || count_at_most(&results.candidates.estimates, horizon as f32),
    );
    // On disk, falling back to the vectors costs a read for every candidate.
    let dear = if space.vectors.is_on_disk() { results.candidates.len() / 2 } else { 0 };
    count > dear.max(FEW_SHORTLISTS * results.candidates.shortlist.size())
}
