//! Makes up for the codes' error, at a cost that grows with how badly they serve the query.
//!
//! Any candidate within the *horizon* may belong in the answer. Usually reranking the shortlist covers
//! them all. If not, the shortlist grows to hold them. If they are too many for that, the codes cannot
//! guide the search either, and the scorer *refines*: rows within the horizon get their exact
//! distances as they are found. At worst that is a search on the vectors.

use airship_distance::Metric;

use super::limits::Limits;
use super::thresholds::*;
use crate::candidates::Shortlist;
use crate::engine::Engine;
use crate::recall::RiskModel;
use crate::report::Cause;

/// What [`cover`] had to do.
pub(super) enum Coverage {
    Complete,
    /// More of the shortlist's rows are to be reranked.
    Grown,
    /// The shortlist has been made again from better distances, so a walk may have more to expand.
    Refined,
}

/// Extends a reranked search to the horizon at so many standard `deviations` of error.
pub(super) fn cover(engine: &mut Engine<'_>, limits: Limits, deviations: f64) -> Coverage {
    let (bound, hidden) = (engine.results.top().bound, hidden_error(engine));
    let cause =
        if hidden > 0.0 && is_foreign(engine) { Cause::ForeignQuery } else { Cause::CoarseCodes };
    if hidden > std::mem::replace(&mut engine.scorer.errors.hidden, hidden) {
        engine.report.escalate(cause);
        return Coverage::Grown;
    }
    let horizon = engine.scorer.errors.horizon(limits.k, bound, deviations);
    let refined = engine.scorer.refined_within();
    if refined.is_none() {
        let (most, shortlist) =
            ((horizon / engine.scorer.scale()) as f32, &engine.results.candidates.shortlist);
        let within = if most >= shortlist.bound() { engine.candidates_within(most) } else { 0 };
        if within <= shortlist.size() {
            return Coverage::Complete;
        } else if within <= (DEEPEST_RERANK * limits.shortlist()).min(Shortlist::LARGEST) {
            engine.results.candidates.grow(&engine.scorer, within);
            return Coverage::Grown;
        }
    }
    engine.report.escalate(cause);
    // Each widening makes the shortlist again, so it takes some room to spare.
    let roomy = horizon.max(horizon + (horizon - bound) / 4.0);
    // The NaN of a damaged file is never greater, and so ends the widening too.
    let widens = refined.is_none_or(|refined| horizon > refined);
    engine.refine_within(refined.filter(|_| !widens).map_or(roomy, |refined| refined.min(roomy)));
    if widens { Coverage::Refined } else { Coverage::Complete }
}

/// Whether PCA drops much of the query: much more than of most rows, or a great share in any case.
fn is_foreign(Engine { space, scorer, .. }: &Engine<'_>) -> bool {
    let usual = space.index_data.codes.map_or(0.0, |codes| codes.usual_loss);
    let most = (UNUSUAL_LOSS * usual).clamp(SLIGHT_LOSS, GREAT_LOSS);
    scorer.coded().is_some_and(|coded| coded.lost_share() > most)
}

/// How much the horizon must widen for the part of the query that PCA drops. A row that shares that part has an
/// ordinary code, so no error seen so far need reveal it.
fn hidden_error(engine @ Engine { space, scorer, results, .. }: &Engine<'_>) -> f64 {
    let Some(coded) = scorer.coded() else { return 0.0 };
    let (table, length) = (space.index_data.stop_table, f64::from(scorer.query_length()));
    let (lost, origin) = (f64::from(coded.lost()), f64::from(table.origin) * length);
    let dropped = match (space.metric, table.model) {
        // Rows of one length rank as under cosine, at this scale.
        (Metric::InnerProduct, RiskModel::Estimates) => -origin * lost / (2.0 * length * length),
        // Rows of different lengths put no bound on the dropped part's product, so a great loss rules the codes out.
        (Metric::InnerProduct, _) => return if is_foreign(engine) { f64::INFINITY } else { 0.0 },
        _ => lost * scorer.scale(),
    };
    let bound = (results.top().bound - origin).abs();
    // A true neighbour's estimate is too high by at most this much. Real rows come near that only
    // if the dropped part makes up much of the distance or of the query, as for a tenant with directions of its own.
    let most = 2.0 * (dropped + (dropped * bound).sqrt());
    let weight = (dropped / (DECISIVE_LOSS * bound)).min(1.0).max(coded.lost_share().into());
    // The comparison also gives 0 for an infinite bound, and for NaN.
    Some(most * weight.powi(4)).filter(|&it| it > f64::from(SLIGHT_LOSS) * bound).unwrap_or(0.0)
}
