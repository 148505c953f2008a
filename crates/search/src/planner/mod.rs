//! Chooses among the engine's methods for each query, and when to stop. It does no searching.

mod aim;
mod calibration;
mod cost;
mod doubt;
mod effort;
mod evidence;
mod graph_only;
mod rounds;
mod route;
mod rule;
mod thresholds;
mod trust;
mod weights;

pub use aim::{Aim, Grid, Kind, Look, Shifts};
pub use calibration::{Calibration, Distances, Setting};
pub use doubt::Signs;
pub use effort::Effort;
pub use rule::{Advice, Judge, Round, Verdict};

use self::cost::Cost;
use self::effort::Limits;
use self::rounds::Rounds;
use self::rule::Rule;
use self::thresholds::*;
use crate::engine::Engine;
use crate::methods::{Sample, alter_ratio};
use crate::options::Goal;
use crate::parts::Pool;
use crate::{Options, Strategy};

/// How an approximate plan ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Answered,
    NeedsScan,
}

/// Leaves the answer in the engine's `nearest`.
pub(crate) fn run(engine: &mut Engine<'_>, options: &Options, mut advice: Advice<'_>) {
    let most = options.k.min(engine.space.rows());
    match options.radius {
        Some(radius) => search_within(engine, options, most, radius, advice),
        None if approximate(engine, options, most, &mut advice) == Outcome::Answered => {}
        None => engine.scan(most, f64::INFINITY),
    }
    engine.nearest.keep(most);
    if options.explain {
        complete_evidence(engine);
    }
    engine.report.cost = Cost::of(engine).spent;
    engine.report.distances = engine.scorer.count;
    engine.report.filter_calls = engine.tester.calls();
}

/// Asks for more and more rows, until the last is beyond `radius`. The rows within it are then
/// the nearer ones of an ordinary answer, and so have at least its recall.
fn search_within(
    engine: &mut Engine<'_>,
    options: &Options,
    most: usize,
    radius: f64,
    mut advice: Advice<'_>,
) {
    let mut k = WITHIN_GROWTH.pow(2).min(most);
    while approximate(engine, options, k, &mut advice) == Outcome::Answered {
        engine.nearest.trim();
        engine.nearest.limit(radius);
        if engine.nearest.len() < k || k == most {
            return;
        }
        k = (k * WITHIN_GROWTH).min(most);
        engine.scorer.use_vectors();
    }
    engine.scan(most, radius);
}

fn approximate(
    engine: &mut Engine<'_>,
    options: &Options,
    k: usize,
    advice: &mut Advice<'_>,
) -> Outcome {
    engine.reset(k);
    let (space, strategy, goal) = (engine.space, options.strategy, options.goal());
    let limits = Limits::fixed(k, goal, space.extras.effort);
    engine.report.ef = limits.ef;
    let outcome = match (strategy, &space.extras.cells, goal) {
        (Strategy::Scan, ..) | (Strategy::Cells, None, _) | (.., Goal::Recall(1.0)) => {
            Outcome::NeedsScan
        }
        (Strategy::Auto, ..) if too_few_to_estimate(engine, goal) => Outcome::NeedsScan,
        (Strategy::Auto | Strategy::Cells | Strategy::Walk, Some(cells), Goal::Recall(recall)) => {
            let rule = Rule::new(k, recall, &space.extras.calibration, advice);
            Rounds { engine, cells, strategy, goal, on_trust: rule.on_trust() }.until(k, rule)
        }
        _ if limits.pool() > Pool::LARGEST => Outcome::NeedsScan,
        (Strategy::Auto | Strategy::Cells | Strategy::Walk, Some(cells), _) => {
            Rounds { engine, cells, strategy, goal, on_trust: usize::MAX }.at_effort(limits)
        }
        // The paper's walks know nothing of groups.
        _ if engine.scorer.group_of.is_some() => Outcome::NeedsScan,
        _ => graph_only::search(engine, options, limits),
    };
    if outcome == Outcome::Answered {
        engine.rerank_members();
    }
    outcome
}

fn too_few_to_estimate(engine: &Engine<'_>, goal: Goal) -> bool {
    let (k, rows) = (engine.nearest.k(), engine.space.rows());
    let (limits, list) = match goal {
        Goal::Effort(ef) => (Limits::new(k, ef), 0),
        Goal::Recall(_) if engine.space.vectors.is_on_disk() => (Limits::least(k), 0),
        Goal::Recall(_) => {
            let affordable = EXACT_LIST_BYTES / engine.space.vectors.raw().1;
            (Limits::least(k), EXACT_LIST.min(affordable))
        }
    };
    rows < list
        || rows <= FEW_POOLS * limits.pool()
        || engine.tester.filter.list_bound().is_some_and(|bound| bound < list)
}

/// Fills in the evidence that the plan had no need of.
fn complete_evidence(engine: &mut Engine<'_>) {
    let Engine { space, tester, methods, nearest, report, .. } = engine;
    let (matches, share) = methods.sample.draw(space, tester, Sample::MOST);
    report.match_share.get_or_insert(share);
    if report.alter_ratio.is_none() {
        report.alter_ratio = alter_ratio(space.graph, matches, nearest.k(), tester);
    }
}
