//! Plans that need only a graph: the paper's.

use airship_distance::work::Walking;

use super::Outcome;
use super::effort::Limits;
use super::thresholds::*;
use super::trust::Trust;
use crate::engine::Engine;
use crate::methods::{Rule, Sample, alter_ratio};
use crate::options::Goal;
use crate::parts::Pool;
use crate::{Cause, Options, Strategy};

pub(super) fn search(engine: &mut Engine<'_>, options: &Options, limits: Limits) -> Outcome {
    engine.start(limits.pool());
    match (options.strategy, options.goal()) {
        (Strategy::Auto, Goal::Recall(recall)) => {
            widen(engine, limits, recall, options.alter_ratio)
        }
        (Strategy::Auto, Goal::Effort(_)) => choose_paper_walk(engine, limits, options.alter_ratio),
        (Strategy::Walk, _) => {
            engine.start_from_sample();
            engine.walk(limits.ef);
        }
        (strategy, _) => {
            engine.candidates.reset(limits.ef);
            paper_walk(engine, strategy, options.alter_ratio);
        }
    }
    // A walk can end short of k, and only the scan can tell whether there are more.
    if engine.candidates.pool.items().len() < limits.k {
        return Outcome::NeedsScan;
    }
    engine.scan_loose();
    let lossy = Trust::of(engine).is_some_and(Trust::is_lossy);
    engine.rerank(Limits::new(limits.k, engine.report.ef).rerank(options.goal(), lossy));
    Outcome::Answered
}

/// Nothing is known of a caller's own graph, so this doubles the effort until that finds few
/// new rows. It leaves the pool empty if the scan would be faster.
fn widen(engine: &mut Engine<'_>, usual: Limits, recall: f64, fixed_ratio: Option<f32>) {
    let compared = usual.k.max(COMPARED_ROWS);
    let mut limits = Limits::new(usual.k, (usual.ef / 2).max(compared));
    let mut before = None;
    loop {
        engine.report.ef = limits.ef;
        engine.candidates.reset(limits.pool().min(Pool::LARGEST));
        engine.methods.paper.reset(engine.space.graph);
        if limits.pool() <= Pool::LARGEST {
            choose_paper_walk(engine, limits, fixed_ratio);
        }
        let pool = engine.candidates.pool.items();
        let Some(last) = pool.get(compared - 1).map(|last| last.distance()) else {
            if before.is_some() {
                engine.report.escalate(Cause::ScanIsCheaper);
            }
            return engine.candidates.reset(1);
        };
        if let Some(before) = before {
            // Each new row has pushed an old one past the last place.
            let new =
                (pool.partition_point(|row| row.distance() < before) + 1).saturating_sub(compared);
            if new as f64 <= (1.0 - recall) / 2.0 * compared as f64 {
                return;
            }
            engine.report.escalate(Cause::Unsettled);
        }
        (before, limits) = (Some(last), Limits::new(limits.k, 2 * limits.ef));
    }
}

/// For a caller's own graph. It runs no walk if the scan would be faster.
fn choose_paper_walk(engine: &mut Engine<'_>, limits: Limits, fixed_ratio: Option<f32>) {
    let Engine { space, tester, methods, .. } = engine;
    let (matches, share) = methods.sample.draw(space, tester, Sample::MOST);
    let estimate = || alter_ratio(space.graph, matches, JUDGED, tester);
    let ratio = fixed_ratio.or_else(estimate).unwrap_or(0.0);
    // A walk expands `ef` matches, and the other rows between them.
    if HOP_IN_ROWS * limits.ef as f32 / ratio.max(share) < share * space.rows() as f32 {
        let clustered = ratio >= ALTERNATES_WELL;
        let strategy = if clustered { Strategy::Airship } else { Strategy::Start };
        paper_walk(engine, strategy, Some(ratio));
    }
}

fn paper_walk(engine: &mut Engine<'_>, strategy: Strategy, fixed_ratio: Option<f32>) {
    engine.report.begin(strategy);
    let Engine { space, scorer, tester, methods, candidates, nearest, report, .. } = engine;
    let random = [Sample::any(space, scorer.query())];
    let mut starts = &random[..];
    if strategy != Strategy::Vanilla {
        let (matches, share) = methods.sample.draw(space, tester, Sample::MOST);
        (starts, report.match_share) = (matches, Some(share));
    }
    if matches!(strategy, Strategy::Alter | Strategy::Airship) {
        let estimate = || alter_ratio(space.graph, starts, nearest.k(), tester);
        report.alter_ratio = fixed_ratio.or_else(estimate);
    }
    let prefer = strategy == Strategy::Airship;
    let rule = report.alter_ratio.map(|alter_ratio| Rule { alter_ratio, prefer });
    let (walk, topk) = (&mut methods.paper, &mut candidates.pool);
    report.hops += scorer.simd().vectorize(
        Walking,
        #[inline(always)]
        || match rule {
            Some(rule) => walk.alter(space.graph, starts, rule, scorer, tester, topk),
            None => walk.vanilla(space.graph, starts, scorer, tester, topk),
        },
    );
}
