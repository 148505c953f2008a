//! Measures the promise of a stated recall, and what it costs. Prints a Markdown table.

use std::process::ExitCode;
use std::time::Duration;

use airship::{Index, Options, Strategy};
use airship_benches::{
    Contender, Dataset, Point, Result, Selection, Trial, Workload, markdown, run_program,
};
use clap::Parser;

const RECALLS: [f64; 3] = [0.9, 0.95, 0.99];
/// The recall at which times are compared.
const TIMED: f64 = 0.95;
const DATASETS: [&str; 7] = ["sift", "fashion", "words", "sentences", "lookups", "tenants", "tail"];

/// Asks for each recall and measures it. Compares the time with the best fixed effort's, and the
/// exact scan's. Runs the real data sets unless told otherwise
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
        let titles = ["workload", "0.9", "0.95", "0.99", "bitmap, 0.95", "under half"];
        markdown::header(1, &[&titles[..], &["µs", "speed / tuned", "time / scan"]].concat());
        let mut speeds = Vec::new();
        selection.for_each(&DATASETS, |data, workloads| {
            let index = data.index()?;
            for workload in workloads {
                let speed = measure(data, &index, workload, k, selection.repeats.get())?;
                if Dataset::NAMES.contains(&data.name.as_str()) {
                    speeds.push((format!("{} {}", data.name, workload.name), speed));
                }
            }
            Ok(())
        })?;
        println!();
        markdown::summary("speed / tuned, on sift, fashion and words", &speeds);
        Ok(())
    })
}

/// Prints a row, and returns the speed over that of the best fixed effort.
fn measure(
    data: &Dataset,
    index: &Index,
    workload: &Workload,
    k: usize,
    repeats: usize,
) -> Result<f64> {
    let mut glance = Trial::new(data, workload, k)?;
    (glance.cap, glance.min_queries) = (Duration::from_millis(100), 10);
    let scan = glance.run_sql(index, Options::new(k).strategy(Strategy::Scan))?;
    let mut trial = glance;
    trial.cap = Duration::MAX;

    let ask = |recall| trial.run_sql(index, Options::new(k).recall(recall));
    let asked: Vec<Point> = RECALLS.into_iter().map(ask).collect::<Result<_>>()?;
    let bitmaps = data.bitmaps(&workload.filters)?;
    let bitmap = |number: usize| &bitmaps[workload.filters[number].as_str()];
    let by_bitmap = trial.run_filter(index, Options::new(k), bitmap)?;

    let pass = |ef| trial.run_sql(index, Options::new(k).ef(ef));
    let mut tuned = Contender::sweep(k, TIMED, scan.qps, Box::new(pass))?;
    let mut timed = asked[1];
    for _ in 0..repeats {
        tuned.retime(TIMED)?;
        timed.qps = timed.qps.max(ask(TIMED)?.qps);
    }
    // Enough effort is the scan.
    let speed = timed.qps / tuned.curve.qps_at(TIMED).unwrap_or(0.0).max(scan.qps);
    let mut row = vec![format!("{} {}", data.name, workload.name)];
    row.extend(asked.iter().chain([&by_bitmap]).map(|point| markdown::number(point.recall, 3)));
    row.push(format!("{:.1}%", 100.0 * timed.poor.max(by_bitmap.poor)));
    row.push(markdown::number(1e6 / timed.qps, 0));
    row.extend([speed, scan.qps / timed.qps].map(|ratio| markdown::number(ratio, 2)));
    markdown::row(&row);
    Ok(speed)
}
