//! The plans that need only a graph: the paper's strategies, and `Auto` on a caller's own graph.

use airship_distance::work::Walking;

use super::Outcome;
use super::limits::Limits;
use super::thresholds::*;
use crate::airship::{Alternation, Sample, alter_ratio};
use crate::candidates::Shortlist;
use crate::engine::Engine;
use crate::options::{Goal, Options, Strategy};
use crate::recall::MIN_JUDGED_ROWS;
use crate::report::Cause;

pub(super) fn search(engine: &mut Engine<'_>, options: &Options, limits: Limits) -> Outcome {
    engine.start(limits.shortlist());
    match (options.strategy, options.goal()) {
        (Strategy::Auto, Goal::Recall(recall)) => {
            widen(engine, limits, recall, options.alter_ratio)
        }
        (Strategy::Auto, Goal::Ef(_)) => choose_airship_walk(engine, limits, options.alter_ratio),
        (Strategy::Walk, _) => {
            engine.start_from_sample();
            engine.walk(limits.ef);
        }
        (strategy, _) => {
            engine.results.candidates.reset(limits.ef);
            airship_walk(engine, strategy, options.alter_ratio);
        }
    }
    // A walk can end short of k, and only the scan can tell whether there are more.
    if engine.results.candidates.shortlist.items().len() < limits.k {
        return Outcome::NeedsScan;
    }
    engine.scan_unindexed();
    engine.rerank(Limits::new(limits.k, engine.report.ef).rerank(options.goal(), false));
    Outcome::Answered
}

/// A caller's own graph has no calibration, so this doubles ef until a walk finds few new rows. It
/// leaves the shortlist empty if the scan would be faster.
fn widen(engine: &mut Engine<'_>, usual: Limits, recall: f64, fixed_ratio: Option<f32>) {
    let compared = usual.k.max(COMPARED_ROWS);
    let mut limits = Limits::new(usual.k, (usual.ef / 2).max(compared));
    let mut before = None;
    loop {
        engine.report.ef = limits.ef;
        engine.results.candidates.reset(limits.shortlist().min(Shortlist::LARGEST));
        engine.methods.airship.reset(engine.space.graph);
        if limits.shortlist() <= Shortlist::LARGEST {
            choose_airship_walk(engine, limits, fixed_ratio);
        }
        let shortlist = engine.results.candidates.shortlist.items();
        let Some(last) = shortlist.get(compared - 1).map(|last| last.distance()) else {
            if before.is_some() {
                engine.report.escalate(Cause::ScanIsCheaper);
            }
            return engine.results.candidates.reset(1);
        };
        if let Some(before) = before {
            // Each new row has pushed an old one past the last compared position.
            let new = (shortlist.partition_point(|row| row.distance() < before) + 1)
                .saturating_sub(compared);
            if new as f64 <= (1.0 - recall) / 2.0 * compared as f64 {
                return;
            }
            engine.report.escalate(Cause::Unsettled);
        }
        (before, limits) = (Some(last), Limits::new(limits.k, 2 * limits.ef));
    }
}

/// Runs AIRSHIP if the matches cluster and AIRSHIP-Start if not, or neither if the scan would be
/// faster.
fn choose_airship_walk(engine: &mut Engine<'_>, limits: Limits, fixed_ratio: Option<f32>) {
    let Engine { space, evaluator, methods, .. } = engine;
    let (matches, share) = methods.sample.draw(space, evaluator, Sample::MOST);
    let estimate = || alter_ratio(space.graph, matches, MIN_JUDGED_ROWS, evaluator);
    let ratio = fixed_ratio.or_else(estimate).unwrap_or(0.0);
    // A walk expands `ef` matches, and the other rows between them.
    if HOP_IN_ROWS * limits.ef as f32 / ratio.max(share) < share * space.rows() as f32 {
        let clustered = ratio >= ALTERNATES_WELL;
        let strategy = if clustered { Strategy::Airship } else { Strategy::Start };
        airship_walk(engine, strategy, Some(ratio));
    }
}

fn airship_walk(engine: &mut Engine<'_>, strategy: Strategy, fixed_ratio: Option<f32>) {
    engine.report.begin(strategy);
    let Engine { space, scorer, evaluator, methods, results, report, .. } = engine;
    let random = [Sample::any(space, scorer.query())];
    let mut starts = &random[..];
    if strategy != Strategy::Vanilla {
        let (matches, share) = methods.sample.draw(space, evaluator, Sample::MOST);
        (starts, report.match_share) = (matches, Some(share));
    }
    if matches!(strategy, Strategy::Alter | Strategy::Airship) {
        let estimate = || alter_ratio(space.graph, starts, results.top().k, evaluator);
        report.alter_ratio = fixed_ratio.or_else(estimate);
    }
    let prefer = strategy == Strategy::Airship;
    let rule = report.alter_ratio.map(|alter_ratio| Alternation { alter_ratio, prefer });
    let (walk, topk) = (&mut methods.airship, &mut results.candidates.shortlist);
    report.hops += scorer.simd().vectorize(
        Walking,
        #[inline(always)]
        || match rule {
            Some(rule) => walk.alter(space.graph, starts, rule, scorer, evaluator, topk),
            None => walk.vanilla(space.graph, starts, scorer, evaluator, topk),
        },
    );
}
