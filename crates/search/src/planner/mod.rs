//! The query planner: chooses among the engine's methods, and decides when to stop. It does no
//! searching.
//!
//! - `passes` runs an index that has an IVF tree: one pass at a fixed ef, or passes at a rising ef
//!   until `stop_rule` accepts the `features` of one.
//! - `route` chooses the methods of a pass, from the filter's selectivity near the query.
//! - `graph_only` runs the paper's strategies, and any search of a caller's own graph.
//! - `costly` runs a filter that states a cost, and asks it as seldom as it can.
//! - `cost` says when to give up for brute force, and `horizon` how far to distrust the codes.

mod cost;
mod costly;
mod features;
mod graph_only;
mod horizon;
mod limits;
mod passes;
mod route;
mod stop_rule;
mod thresholds;

use self::cost::Cost;
use self::limits::Limits;
use self::passes::Passes;
use self::stop_rule::StopRule;
pub use self::stop_rule::{Decision, Hooks, Judge, Pass};
use self::thresholds::*;
use crate::airship::{Sample, alter_ratio};
use crate::candidates::Shortlist;
use crate::collector::TopK;
use crate::engine::Engine;
use crate::evaluator::SecondPhase;
use crate::options::{Goal, Options, Strategy};
use crate::recall::RiskModel;
use crate::space::Space;

/// How an approximate plan ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Answered,
    NeedsScan,
}

/// Runs one query, and leaves its answer in the engine's collector. Post-filtering keeps its `near` rows apart.
pub(crate) fn run<'a>(
    engine: &mut Engine<'a>,
    near: &'a mut TopK,
    options: &Options,
    mut hooks: Hooks<'_>,
) {
    let most = options.k.min(engine.space.rows());
    let is_costly = engine
        .evaluator
        .verifying_cost()
        .is_some_and(|cost| cost >= SecondPhase::COSTLY.as_nanos() as f32);
    let post_filters = match options.strategy {
        Strategy::Auto | Strategy::Scan => is_costly,
        strategy => strategy == Strategy::PostFilter,
    };
    match options.radius {
        _ if post_filters && costly::search(engine, near, options) => {}
        Some(radius) => search_within(engine, options, most, radius, hooks),
        None if approximate(engine, options, most, &mut hooks) == Outcome::Answered => {}
        None => engine.scan(most, f64::INFINITY),
    }
    if options.explain && !is_costly {
        complete_evidence(engine, most);
    }
    engine.report.work = Cost::of(engine).spent;
    engine.report.distances = engine.scorer.count;
    engine.report.filter_calls = engine.evaluator.calls();
}

/// A radius search: raises k until the k-th row is beyond `radius`. The rows within it are then the
/// nearer ones of an ordinary top-k answer, and so have at least its recall.
fn search_within(
    engine: &mut Engine<'_>,
    options: &Options,
    most: usize,
    radius: f64,
    mut hooks: Hooks<'_>,
) {
    let mut k = WITHIN_GROWTH.pow(2).min(most);
    while approximate(engine, options, k, &mut hooks) == Outcome::Answered {
        engine.results.collector.trim();
        engine.results.collector.limit(radius);
        if engine.results.top().hits.len() < k || k == most {
            return;
        }
        k = (k * WITHIN_GROWTH).min(most);
    }
    engine.scan(most, radius);
}

fn approximate(
    engine: &mut Engine<'_>,
    options: &Options,
    k: usize,
    hooks: &mut Hooks<'_>,
) -> Outcome {
    engine.reset(k);
    hooks.hidden.inspect(|slot| _ = engine.visited.insert(slot.0));
    let (space, strategy, goal) = (engine.space, options.strategy, options.goal());
    let limits = Limits::fixed(k, goal, space.index_data.default_ef);
    engine.report.ef = limits.ef;
    // A radius and the choice among a group's rows both need exact distances.
    let keeps_estimates = options.estimate && options.radius.is_none() && hooks.groups.is_none();
    let outcome = match (strategy, &space.index_data.cells, goal) {
        (Strategy::Scan, ..) | (Strategy::Cells, None, _) | (.., Goal::Recall(1.0)) => {
            Outcome::NeedsScan
        }
        (Strategy::Auto, ..) if too_few_to_estimate(engine, goal) => Outcome::NeedsScan,
        // Calibration, which always hides a row, must have passes to record.
        _ if hooks.hidden.is_none() && always_scans(space, options) => Outcome::NeedsScan,
        (Strategy::Auto | Strategy::Cells | Strategy::Walk, Some(cells), Goal::Recall(recall)) => {
            let rule = StopRule::new(k, recall, space.index_data.stop_table, hooks);
            Passes { engine, cells, strategy, goal, keeps_estimates, limits }.until(k, rule)
        }
        _ if limits.shortlist() > Shortlist::LARGEST => Outcome::NeedsScan,
        (Strategy::Auto | Strategy::Cells | Strategy::Walk, Some(cells), _) => {
            Passes { engine, cells, strategy, goal, keeps_estimates, limits }.at_fixed_ef()
        }
        // The paper's walks fill the shortlist directly, so they cannot collapse rows.
        _ if engine.results.collector.collapsing().is_some() => Outcome::NeedsScan,
        _ => graph_only::search(engine, options, limits),
    };
    if outcome == Outcome::Answered {
        engine.methods.rerank.runners_up(&mut engine.scorer, engine.results.collector);
    }
    outcome
}

/// Whether the rows or the matches are so few that the exact scan is fastest.
fn too_few_to_estimate(engine: &Engine<'_>, goal: Goal) -> bool {
    let (k, rows) = (engine.results.top().k, engine.space.rows());
    let (limits, list) = match goal {
        Goal::Ef(ef) => (Limits::new(k, ef), 0),
        Goal::Recall(_) if engine.space.vectors.is_on_disk() => (Limits::least(k), 0),
        Goal::Recall(_) => {
            let affordable = EXACT_LIST_BYTES / engine.space.vectors.stride();
            (Limits::least(k), EXACT_LIST.min(affordable))
        }
    };
    rows < list
        || rows <= FEW_SHORTLISTS * limits.shortlist()
        || engine.evaluator.filter.list_bound().is_some_and(|bound| bound < list)
}

/// Whether the search is the exact scan under any filter, because k is a large part of a small index that no
/// calibration speaks for, such as a recommender's items. Its codes err so unevenly that sweeping them costs about
/// as much, and a batch runs the scan far faster.
pub fn always_scans(space: &Space<'_>, options: &Options) -> bool {
    let bytes = space.rows() * space.vectors.stride().max(LEAST_SCANNED_BYTES);
    let is_top_k =
        options.strategy == Strategy::Auto && options.ef.is_none() && options.radius.is_none();
    let is_uncalibrated = space.index_data.cells.is_some()
        && space.index_data.stop_table.model == RiskModel::Reranked;
    is_top_k
        && is_uncalibrated
        && !space.vectors.is_on_disk()
        && options.k >= LEAST_SCANNED_K.max(bytes / SCANNED_BYTES_PER_HIT)
}

/// For `explain`: measures what the report shows but the plan had no need of.
fn complete_evidence(engine: &mut Engine<'_>, most: usize) {
    let Engine { space, evaluator, methods, results, report, .. } = engine;
    let (matches, share) = methods.sample.draw(space, evaluator, Sample::MOST);
    report.match_share.get_or_insert(share);
    if report.alter_ratio.is_none() {
        report.alter_ratio =
            alter_ratio(space.graph, matches, results.top().k.min(most), evaluator);
    }
}
