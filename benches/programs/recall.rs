//! Measures what a stated recall costs, and how much of that tuning wins back.

use std::ops::Range;
use std::process::ExitCode;
use std::time::Duration;

use airship::{Index, Options, Strategy, Writer};
use airship_benches::{
    Curve, Dataset, Result, Selection, Trial, Workload, efforts, record, run_program,
};
use clap::Parser;

const K: usize = 10;
const RECALL: f64 = Options::DEFAULT_RECALL;

/// Compares the time of the default search with the best fixed effort's and the exact scan's, and
/// again after tuning
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Passes to take the best of
    #[arg(long, default_value_t = 3)]
    repeats: usize,
}

fn main() -> ExitCode {
    let Arguments { selection, repeats } = Arguments::parse();
    run_program(|| {
        selection.for_each(&["sift", "fashion", "words"], |data, workloads| {
            let index = data.index()?;
            workloads.iter().try_for_each(|workload| measure(data, &index, workload, repeats))
        })
    })
}

fn measure(data: &Dataset, index: &Index, workload: &Workload, repeats: usize) -> Result {
    let mut trial = Trial::new(data, workload, K)?;
    (trial.cap, trial.min_queries) = (Duration::from_millis(100), 10);
    let scan = trial.run_sql(index, Options::new(K).strategy(Strategy::Scan))?;
    trial.cap = Duration::MAX;

    // Each half of the queries is answered by the index that was tuned on the other half.
    let half = workload.filters.len() / 2;
    let halves =
        [tune(data, index, workload, half..2 * half)?, tune(data, index, workload, 0..half)?];
    let after_tuning = || {
        let mut searchers = halves.each_ref().map(Index::searcher);
        trial.run(|number, found| {
            let searcher = &mut searchers[usize::from(number >= half)];
            let hits = searcher.search(data.query(number), &workload.filters[number], K)?;
            found.extend(hits.iter().map(|hit| hit.row));
            Ok(())
        })
    };

    let pass = |ef| trial.run_sql(index, Options::new(K).ef(ef));
    let mut fixed = Curve::sweep(efforts(K), RECALL, scan.qps, pass)?;
    let (mut default, mut tuned) = (trial.run_sql(index, Options::new(K))?, after_tuning()?);
    for _ in 0..repeats {
        fixed.retime(RECALL, pass)?;
        default.qps = default.qps.max(trial.run_sql(index, Options::new(K))?.qps);
        tuned.qps = tuned.qps.max(after_tuning()?.qps);
    }
    // Enough effort is the scan.
    let best = fixed.qps_at(RECALL).unwrap_or(0.0).max(scan.qps);
    let measures = [
        ("recall", default.recall),
        ("µs", 1e6 / default.qps),
        ("time / scan", scan.qps / default.qps),
        ("speed", default.qps / best),
        ("tuned: recall", tuned.recall),
        ("tuned: speed", tuned.qps / best),
    ];
    record("recall", &format!("{} {}", data.name, workload.name), &measures)
}

/// A copy of `index` that is tuned on some of a workload's queries.
fn tune(data: &Dataset, index: &Index, workload: &Workload, some: Range<usize>) -> Result<Index> {
    let queries = &data.queries[some.start * index.dim()..some.end * index.dim()];
    let mut writer = Writer::in_memory(index.clone());
    writer.set_tuning(Some(index.tune(queries, |at| &workload.filters[some.start + at])?));
    writer.commit()?;
    Ok(writer.index().clone())
}
