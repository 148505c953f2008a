//! Measures what a stated recall costs. Prints a Markdown table.

use std::ops::Range;
use std::process::ExitCode;
use std::time::Duration;

use airship::{Index, Options, Strategy, Writer};
use airship_benches::{
    Contender, Dataset, Result, Selection, Trial, Workload, markdown, run_program,
};
use clap::Parser;

const RECALL: f64 = Options::DEFAULT_RECALL;
const DATASETS: [&str; 9] =
    ["sift", "fashion", "words", "sentences", "headwords", "means", "lookups", "tenants", "tail"];

/// Compares the time of the default search with the best fixed effort's and the exact scan's, and
/// again after tuning. Runs the real data sets unless told otherwise
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Rows a query, at most 100
    #[arg(short, default_value_t = 10)]
    k: usize,
}

fn main() -> ExitCode {
    let Arguments { selection, k } = Arguments::parse();
    run_program(|| {
        let titles = ["workload", "recall", "bitmap", "µs", "time / scan", "speed / best `ef`"];
        markdown::header(1, &[&titles[..], &["tuned: recall", "speed / best `ef`"]].concat());
        let (mut default, mut tuned) = (Vec::new(), Vec::new());
        selection.for_each(&DATASETS, |data, workloads| {
            let index = data.index()?;
            for workload in workloads {
                let speeds = measure(data, &index, workload, k, selection.repeats.get())?;
                if Dataset::NAMES.contains(&data.name.as_str()) {
                    let name = format!("{} {}", data.name, workload.name);
                    default.push((name.clone(), speeds[0]));
                    tuned.push((name, speeds[1]));
                }
            }
            Ok(())
        })?;
        println!();
        markdown::summary("speed / best `ef`, on sift, fashion and words", &default);
        markdown::summary("the same after tuning", &tuned);
        Ok(())
    })
}

/// Prints a row. Returns the speed over that of the best fixed effort, before and after tuning.
fn measure(
    data: &Dataset,
    index: &Index,
    workload: &Workload,
    k: usize,
    repeats: usize,
) -> Result<[f64; 2]> {
    let mut glance = Trial::new(data, workload, k)?;
    (glance.cap, glance.min_queries) = (Duration::from_millis(100), 10);
    let scan = glance.run_sql(index, Options::new(k).strategy(Strategy::Scan))?;
    let mut trial = glance;
    trial.cap = Duration::MAX;
    let bitmaps = data.bitmaps(&workload.filters)?;
    let bitmap = |number: usize| &bitmaps[workload.filters[number].as_str()];
    let by_bitmap = trial.run_filter(index, Options::new(k), bitmap)?;

    // Each half of the queries is answered by the index that was tuned on the other half.
    let half = workload.filters.len() / 2;
    let halves =
        [tune(data, index, workload, half..2 * half)?, tune(data, index, workload, 0..half)?];
    let after_tuning = || {
        let mut searchers = halves.each_ref().map(Index::searcher);
        trial.run(|number, found| {
            let searcher = &mut searchers[usize::from(number >= half)];
            let hits = searcher.search(data.query(number), &workload.filters[number], k)?;
            found.extend(hits.iter().map(|hit| hit.row));
            Ok(())
        })
    };

    let pass = |ef| trial.run_sql(index, Options::new(k).ef(ef));
    let mut fixed = Contender::sweep(k, RECALL, scan.qps, Box::new(pass))?;
    let (mut default, mut tuned) = (trial.run_sql(index, Options::new(k))?, after_tuning()?);
    for _ in 0..repeats {
        fixed.retime(RECALL)?;
        default.qps = default.qps.max(trial.run_sql(index, Options::new(k))?.qps);
        tuned.qps = tuned.qps.max(after_tuning()?.qps);
    }
    // Enough effort is the scan.
    let best = fixed.curve.qps_at(RECALL).unwrap_or(0.0).max(scan.qps);
    let speeds = [default.qps / best, tuned.qps / best];
    let figures = [
        (default.recall, 3),
        (by_bitmap.recall, 3),
        (1e6 / default.qps, 0),
        (scan.qps / default.qps, 2),
        (speeds[0], 2),
        (tuned.recall, 3),
        (speeds[1], 2),
    ];
    let mut row = vec![format!("{} {}", data.name, workload.name)];
    row.extend(figures.map(|(figure, digits)| markdown::number(figure, digits)));
    markdown::row(&row);
    Ok(speeds)
}

/// A copy of `index` that is tuned on some of a workload's queries.
fn tune(data: &Dataset, index: &Index, workload: &Workload, some: Range<usize>) -> Result<Index> {
    let queries = &data.queries[some.start * index.dim()..some.end * index.dim()];
    let mut writer = Writer::in_memory(index.clone());
    writer.set_tuning(Some(index.tune(queries, |at| &workload.filters[some.start + at])?));
    writer.commit()?;
    Ok(writer.index().clone())
}
