//! The plan for a filter with a costly second phase. It keeps the sum of the stated costs and of its own work low.
//!
//! It *post-filters*: an ordinary search under the first phase finds the nearest rows, the second phase is asked about
//! them in order, and that repeats for more rows until the answer is full. The recall is that of the ordinary search.
//! If the matches prove to be far away, the AIRSHIP loop goes to them instead, provided that they link to each other.

use std::mem::{replace, take};

use super::cost::Cost;
use super::thresholds::MATCHES_PER_EF;
use super::{Hooks, Outcome, approximate};
use crate::airship::{alter_ratio_by, unlinked_share};
use crate::candidates::Shortlist;
use crate::collector::{Collector, TopK};
use crate::engine::Engine;
use crate::evaluator::Verifier;
use crate::options::{Options, Strategy};
use crate::recall::{MIN_JUDGED_ROWS, RecallTarget};

/// A search misses its last rows most often, so it looks for this many times the rows that the answer lies among.
const HEADROOM: f32 = 1.5;
/// Each search is for at most this many times the rows of the one before.
const MOST_GROWTH: f32 = 6.5;
/// Sorting one row in this many adds little to an exact scan, and spares most repeats of it.
const EXACT_ONE_IN: usize = 32;
/// Matches count as far away once `FAR` near rows have been asked about, and the next search would be for `FAR_GROWTH`
/// times as many. Testing the sample then costs at most about as many calls again.
const FAR: usize = 900;
const FAR_GROWTH: usize = 4;
/// Far matches are a cluster if this share of the sampled ones' first edges lead to others.
const CLUSTERED: f32 = 0.2;
const JUDGED_EDGES: usize = 8;
/// Finding a near row takes about this many nanoseconds, and so does a walk for each call that it spares.
const FINDING_COST: f32 = 300.0;
/// A walk finds about half of the matches that no match links to, beside the best ones.
const UNLINKED_MISSES: f32 = 2.0;
/// A walk gives up if twice the width leaves over this share of such matches as there were.
const STALLED: f32 = 0.9;
/// A walk takes calls of its own, and so must spare at least this share of post-filtering's.
const LEAST_SPARED: f32 = 0.25;
/// The least width of a walk that may end a search.
const LEAST_WIDTH: usize = 128;
/// An ordinary search has about this ef.
const USUAL_EF: f32 = 40.0;

struct Plan<'r, 'a> {
    /// Its collector has the near rows, and its evaluator only the first phase.
    engine: &'r mut Engine<'a>,
    verifier: Verifier<'a>,
    answer: &'a mut dyn Collector,
    options: &'r Options,
    /// The share of the true neighbours that the search may miss.
    allowed: f32,
    /// The share of the near rows to ask about. It is under 1 only while a walk's answer is being checked.
    share: f32,
}

/// Returns whether it has answered. If not, asking about every row that an ordinary search meets has become cheaper.
pub(super) fn search<'a>(engine: &mut Engine<'a>, near: &'a mut TopK, options: &Options) -> bool {
    let Some(verifier) = engine.evaluator.take_verifier() else { return false };
    let answer = replace(&mut engine.results.collector, near);
    let allowed =
        RecallTarget::new(options.k, options.recall.unwrap_or(Options::DEFAULT_RECALL)).allowed();
    let mut plan = Plan { engine, verifier, answer, options, allowed, share: 1.0 };
    let is_answered = plan.run();
    plan.engine.results.collector = plan.answer;
    plan.engine.evaluator.put_verifier(plan.verifier);
    is_answered
}

impl Plan<'_, '_> {
    fn run(&mut self) -> bool {
        let (options, per_call) = (self.options, self.verifier.cost());
        let (rows, chooses) = (self.engine.space.rows(), options.strategy != Strategy::PostFilter);
        let k = options.k.min(rows);
        if chooses && options.is_exact() && per_call < Cost::of(self.engine).of_scoring() {
            return false;
        }
        self.answer.reset(k, rows);
        self.answer.limit(options.radius.unwrap_or(f64::INFINITY));
        self.engine.report.begin(Strategy::PostFilter);
        let first =
            if options.radius.is_some() { MIN_JUDGED_ROWS } else { k.max(MIN_JUDGED_ROWS) } * 5 / 2;
        let mut wanted = first.max(if options.is_exact() { rows / EXACT_ONE_IN } else { 0 });
        let mut selectivity = None;
        while let Some(mut next) = self.post_filter(wanted) {
            if chooses && wanted >= FAR && next >= FAR_GROWTH * wanted && selectivity.is_none() {
                let Engine { scorer, evaluator, methods, .. } = self.engine;
                selectivity =
                    Some(methods.sample.draw_nearest(scorer, evaluator, &mut self.verifier));
                if self.may_walk() {
                    let (nearer, is_linked) = self.walk();
                    self.share = if is_linked { self.checked_share() } else { 1.0 };
                    if self.answer.top().bound.is_finite() {
                        next = next.max((HEADROOM * nearer) as usize);
                    }
                }
            }
            let met = selectivity
                .map_or(f32::MAX, |it| MATCHES_PER_EF * USUAL_EF.max(k as f32) / it + next as f32);
            let eager = per_call * met.min(Cost::of(self.engine).most_matches());
            if chooses && per_call < FINDING_COST && eager < FINDING_COST * next as f32 {
                return false;
            }
            wanted = if wanted < FAR { next.min(2 * FAR) } else { next };
        }
        true
    }

    /// Makes the engine's hits the `wanted` nearest rows under the first phase. Returns whether they are exact.
    fn find(&mut self, wanted: usize) -> bool {
        let (engine, options) = (&mut *self.engine, self.options);
        // A search for a few rows aims higher than its recall, and so this one must too.
        let recall = options.recall.unwrap_or(0.0).max(1.0 - f64::from(self.allowed));
        let ef = options.ef.map(|ef| ef.saturating_add(wanted));
        let search = Options { ef, recall: Some(recall), ..Options::new(wanted) };
        let report = take(engine.report);
        let is_exact = options.is_exact()
            || approximate(engine, &search, wanted, &mut Hooks::default()) == Outcome::NeedsScan;
        if is_exact {
            engine.reset(wanted);
            engine.scan(wanted, f64::INFINITY);
        }
        engine.results.collector.trim();
        let step = replace(engine.report, report);
        engine.report.absorb(&step);
        is_exact
    }

    /// Asks about the `wanted` nearest rows in order. Returns how many to look for next, unless the answer is complete.
    fn post_filter(&mut self, wanted: usize) -> Option<usize> {
        let wanted = wanted.min(self.engine.space.rows());
        let (is_exact, engine) = (self.find(wanted), &mut *self.engine);
        let near = &engine.results.top().hits;
        let mut ask = |share: f32, answer: &mut dyn Collector| {
            let before = answer.top().bound;
            engine.methods.post_filter.ask(
                near,
                share,
                &mut engine.scorer,
                &mut self.verifier,
                answer,
            );
            answer.top().bound < before
        };
        if ask(self.share, self.answer) && replace(&mut self.share, 1.0) < 1.0 {
            // The walk has missed a row, and so may have missed more.
            ask(1.0, self.answer);
        }
        let (answer, headroom) =
            (self.answer.top(), if is_exact || self.share < 1.0 { 1.0 } else { HEADROOM });
        let needed = near.iter().filter(|hit| hit.distance <= answer.bound).count();
        engine.report.near_share =
            Some(answer.hits.len() as f32 / needed.max(answer.hits.len()).max(1) as f32);
        let next = match needed < wanted {
            _ if near.len() < wanted || wanted == engine.space.rows() => return None,
            true if headroom * needed as f32 <= wanted as f32 => return None,
            true => needed as f32,
            false => wanted as f32 * answer.k as f32 / (answer.hits.len() as f32 + 0.5),
        };
        // With a quarter to spare, since falling just short takes another whole search.
        Some((1.25 * HEADROOM * next).clamp(1.25 * wanted as f32, MOST_GROWTH * wanted as f32)
            as usize)
    }

    /// A walk cannot find a match that lies alone among other rows. So a random share `s` of the rows that are nearer
    /// than its k-th hit must hold no new match. With m such matches that happens with a chance of (1 - s)^m, and
    /// costs m / k of the recall. At the worst m, the mean cost is 1 / (e k ln(1 / (1 - s))): the misses allowed.
    fn checked_share(&self) -> f32 {
        1.0 - (-1.0 / (std::f32::consts::E * self.answer.top().k as f32 * self.allowed)).exp()
    }

    /// Whether a walk could pay, and the sample's matches are part of a cluster.
    fn may_walk(&mut self) -> bool {
        // A walk looks for k rows, and so serves neither a radius nor groups.
        let is_plain = self.options.radius.is_none()
            && self.answer.collapsing().is_none()
            && !self.options.is_exact();
        let spared = 1.0 - self.checked_share();
        if !is_plain || spared < LEAST_SPARED || spared * self.verifier.cost() <= FINDING_COST {
            return false;
        }
        let Engine { space, evaluator, methods, report, .. } = self.engine;
        let mut f = |rows: &[u32]| self.verifier.keep(evaluator.each(rows), |at| rows[at]);
        report.alter_ratio =
            alter_ratio_by(space.graph, methods.sample.starts(), JUDGED_EDGES, &mut f);
        report.alter_ratio >= Some(CLUSTERED)
    }

    /// Runs the AIRSHIP loop at a doubling width, until its best matches are well linked or post-filtering to the end
    /// is as cheap. Returns about how many rows are nearer than the k-th match, and whether they are well linked.
    fn walk(&mut self) -> (f32, bool) {
        let (k, allowed, spared) = (self.answer.top().k, self.allowed, 1.0 - self.checked_share());
        let (before, judged) = (self.verifier.calls(), 2 * k.max(MIN_JUDGED_ROWS));
        let Engine { space, scorer, evaluator, methods, results, report, .. } = self.engine;
        report.begin(Strategy::Airship);
        methods.airship.reset(space.graph);
        let (matches, mut width) = (&mut *results.candidates, LEAST_WIDTH.max(3 * judged) / 2);
        matches.reset(width.min(Shortlist::LARGEST));
        let mut last_unlinked = f32::INFINITY;
        let (nearer, is_linked) = loop {
            let mut f = |rows: &[u32]| self.verifier.keep(evaluator.each(rows), |at| rows[at]);
            report.hops += methods.airship.lazily(
                space.graph,
                methods.sample.starts(),
                (2 * judged).min(width / 3),
                scorer,
                &mut f,
                matches,
            );
            let kth =
                matches.shortlist.items().get(k - 1).map_or(f32::INFINITY, |it| it.distance());
            let nearer = methods.sample.rows_within(space, kth);
            let is_full = matches.shortlist.items().len() == width;
            let unlinked = unlinked_share(space.graph, matches, judged);
            if is_full && width >= LEAST_WIDTH && unlinked < UNLINKED_MISSES * allowed {
                break (nearer, true);
            }
            let has_stalled = unlinked > STALLED * replace(&mut last_unlinked, unlinked)
                && width >= 4 * LEAST_WIDTH;
            // Twice the width takes about as many calls again.
            let is_dear = (self.verifier.calls() - before) as f32 > spared * nearer / 2.0;
            if !is_full || has_stalled || is_dear || 2 * width > Shortlist::LARGEST {
                break (nearer, false);
            }
            width *= 2;
            matches.grow(scorer, width);
        };
        methods.post_filter.add(&matches.rows, scorer, self.answer);
        (nearer, is_linked)
    }
}
