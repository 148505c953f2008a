//! `airship eval`.

use std::iter::successors;
use std::path::PathBuf;

use airship::{Hit, Options, Simd, Strategy};
use airship_plot::{self as plot, Curve, Mark};
use anyhow::{Result, bail};
use clap::Args;
use serde_json::Value;

use crate::files;
use crate::queries::{DEFAULT_K, Queries};
use crate::reading::Reading;
use crate::run::Workload;
use crate::table::{self, Format, rounded};
use crate::terminal::{progress, tell};
use crate::truth::{exact_answers, given_answers};

/// A sweep ends at this recall, or at this `ef`.
const ENOUGH_RECALL: f64 = 0.999;
const MOST_EF: usize = 8192;

const NAMES: [&str; 7] =
    ["strategy", "ef", "recall", "queries_per_second", "median_ms", "p99_ms", "target"];

#[derive(Args)]
pub(crate) struct Eval {
    #[command(flatten)]
    queries: Queries,
    /// The strategies to measure
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "auto")]
    strategy: Vec<Strategy>,
    /// The exact answers, as .ivecs, .npy or big-ann ground truth [default: computed]
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Draw recall against speed
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub(crate) fn run(args: &Eval, simd: Simd) -> Result<()> {
    let mut inputs = args.queries.paths();
    inputs.extend(args.truth.as_deref());
    files::check_outputs(args.plot.as_deref().as_slice(), &inputs)?;
    let workload = &Workload::read(&args.queries, &args.reading, simd)?;
    let k = args.queries.k.unwrap_or(DEFAULT_K);
    if k == 0 || workload.len() == 0 {
        bail!("recall needs at least one query and a k of at least 1");
    }
    let truth = match &args.truth {
        Some(path) => given_answers(workload, path, k, args.reading.limit())?,
        None => exact_answers(workload, k)?,
    };
    check_matches(&truth)?;

    let (mut rows, mut curves) = (Vec::new(), Vec::new());
    let target = args.queries.recall.unwrap_or(Options::DEFAULT_RECALL);
    for &strategy in &args.strategy {
        curves.push(sweep(workload, strategy, k, target, &truth, &mut rows)?);
    }
    if let Some(path) = &args.plot {
        let name = args.queries.index.file_name().unwrap_or_default().to_string_lossy();
        let svg = plot::svg(&[(format!("{name}, k = {k}"), curves)], 1)?;
        files::write(Some(path), |out| out.write_all(svg.as_bytes()))?;
        if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
            tell(&format!(
                "note: {path:?} holds SVG, the only format of --plot; end its name in .svg"
            ));
        }
    }
    files::write(None, |out| {
        table::write(out, args.queries.format.unwrap_or(Format::Table), &NAMES, rows)
    })
}

/// Recall is a share of the true rows, so it says nothing of a query that has none.
fn check_matches(truth: &[Vec<Hit>]) -> Result<()> {
    let (empty, all) = (truth.iter().filter(|rows| rows.is_empty()).count(), truth.len());
    if empty == all {
        bail!("no row matches the filter, so there is no recall to measure; widen the filter");
    }
    if empty > 0 {
        tell(&format!(
            "note: no row matches the filter of {empty} of the {all} queries; they count for speed but not for recall"
        ));
    }
    Ok(())
}

/// Measures the search for the `target` recall, then each `ef` from k up, one query at a time.
fn sweep(
    workload: &Workload,
    strategy: Strategy,
    k: usize,
    target: f64,
    truth: &[Vec<Hit>],
    rows: &mut Vec<Vec<Value>>,
) -> Result<Curve> {
    let bar = progress(strategy.name(), workload.len());
    let mut measure = |ef: Option<usize>| {
        bar.set_position(0);
        bar.set_message(ef.map_or(strategy.to_string(), |ef| format!("{strategy}, ef {ef}")));
        let options = Options::new(k).strategy(strategy);
        let run = workload.run(
            ef.map_or(options.recall(target), |ef| options.ef(ef)),
            false,
            Some(&bar),
        )?;
        let (recall, speed, [_, median, tail]) =
            (run.recall(truth), run.queries_a_second(), run.latencies());
        let target = ef.map_or(target.into(), |_| Value::Null);
        let ef = ef.map_or("default".into(), Value::from);
        let times = [median, tail].map(|seconds| rounded(seconds * 1e3, 4));
        rows.push(
            [strategy.name().into(), ef, rounded(recall, 4), rounded(speed, 0)]
                .into_iter()
                .chain(times)
                .chain([target])
                .collect(),
        );
        anyhow::Ok((recall, speed))
    };
    let mark = Mark { point: measure(None)?, target };
    let mut points = Vec::new();
    for ef in growing_efs(strategy, k, workload.index.rows()) {
        let point = measure(Some(ef))?;
        points.push(point);
        if point.0 >= ENOUGH_RECALL {
            break;
        }
    }
    Ok(Curve { name: strategy.to_string(), points, mark: Some(mark) })
}

/// The values of `ef` that a sweep tries, from k up. A scan has no `ef`.
pub(crate) fn growing_efs(
    strategy: Strategy,
    k: usize,
    rows: usize,
) -> impl Iterator<Item = usize> {
    let first = (strategy != Strategy::Scan).then_some(k.min(rows));
    successors(first, move |&ef| (ef < MOST_EF.min(rows)).then(|| ef + ef.div_ceil(2)))
}
