//! Every method against every other, on equal and unequal filters.

use airship::Strategy;
use airship_benches::Result;

use crate::Args;
use crate::case::{Case, Sweep};
use crate::labels::Constraint::{Equal, Unequal};
use crate::pq::Quantiser;
use crate::report::{self, Cell, Panel};
use crate::source::Clustered;

const TOPS: [usize; 3] = [1, 10, 100];
const STRATEGIES: [(&str, Strategy); 5] = [
    ("Vanilla", Strategy::Vanilla),
    ("Start", Strategy::Start),
    ("Alter", Strategy::Alter),
    ("Alter-Prefer", Strategy::Airship),
    ("auto", Strategy::Auto),
];

pub(crate) fn run(set: &Clustered, args: &Args) -> Result {
    let quantisers = Quantiser::train_all(set.data.vectors()?);
    let mut panels = Vec::new();
    for constraint in [Equal, Unequal(10), Unequal(20), Unequal(80)] {
        let case = set.case(&constraint.to_string(), &set.by_clusters[0], constraint, args)?;
        panels.extend(compare(&case, &quantisers)?);
    }
    publish(args, &format!("{}-methods", set.data.name), &panels, &quantisers)
}

/// Sweeps every method at each `k`.
pub(crate) fn compare(case: &Case<'_>, quantisers: &[Quantiser]) -> Result<Vec<Panel>> {
    let panel = |k| {
        let ours = STRATEGIES.map(|(name, strategy)| case.strategy(name, k, strategy, None));
        let sweeps = ours.into_iter().chain([case.quantised(k, quantisers), case.pipeline(k)]);
        let title = format!("{}, top {k}", case.name());
        Ok(Panel { title, sweeps: sweeps.collect::<Result<_>>()? })
    };
    TOPS.into_iter().map(panel).collect()
}

/// Reports the panels that [`compare`] made.
pub(crate) fn publish(args: &Args, name: &str, panels: &[Panel], pq: &[Quantiser]) -> Result {
    report::experiment(args, name, panels, TOPS.len())?;
    report::table(&format!("{name}: ratios of speed"), panels, ratios)?;
    report::table(&format!("{name}: PQ's speed (and recall)"), panels, |sweeps| codes(sweeps, pq))?;
    report::table(&format!("{name}: pipeline answers short of k"), panels, shortfalls)
}

fn ratios(sweeps: &[Sweep]) -> Vec<Cell> {
    let [vanilla, start, alter, prefer, auto, ..] = sweeps else { return Vec::new() };
    let pairs =
        [(start, vanilla), (alter, start), (prefer, alter), (prefer, vanilla), (auto, prefer)];
    pairs.map(|(a, b)| report::ratio(a, b)).into()
}

fn codes(sweeps: &[Sweep], quantisers: &[Quantiser]) -> Vec<Cell> {
    let [.., prefer, _auto, scan, _pipeline] = sweeps else { return Vec::new() };
    let cell = |(size, quantiser): (usize, &Quantiser)| {
        (format!("{} bytes", quantiser.bytes()), report::speed_and_recall(scan.at(size)))
    };
    // The scan may never reach the recall of the other tables.
    let lead = scan.best().and_then(|best| Some(prefer.curve.qps_at(best.recall)? / best.qps));
    let lead = (format!("{} / PQ at PQ's best recall", prefer.name), report::decimal(lead));
    quantisers.iter().enumerate().map(cell).chain([lead]).collect()
}

fn shortfalls(sweeps: &[Sweep]) -> Vec<Cell> {
    let [.., pipeline] = sweeps else { return Vec::new() };
    let short = |s| report::percent(pipeline.at(s).map(|point| point.short));
    [10, 100, 1000, 10_000].map(|s| (format!("s = {s}"), short(s))).into()
}
