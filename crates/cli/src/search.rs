//! `airship search`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use airship::{Options, Simd, Strategy};
use airship_formats::write_ivecs_row;
use anyhow::{Context, Result};
use clap::error::ErrorKind;
use clap::{Args, value_parser};
use serde_json::{Value, json};

use crate::files;
use crate::hits::Fields;
use crate::queries::{DEFAULT_K, Queries};
use crate::reading::Reading;
use crate::run::{Run, Workload, start_threads};
use crate::table::Format;
use crate::terminal::tell;

/// Answers are written in batches of about this many hits, which bounds the memory for any k.
const BATCH_HITS: usize = 1 << 18;
/// Or of this many queries, when there is no telling how many hits each has.
const BATCH_WITHIN: usize = 64;

#[derive(Args)]
pub(crate) struct Search {
    #[command(flatten)]
    queries: Queries,
    /// Return the rows at a distance of at most D: all of them, unless -k is given
    #[arg(long, value_name = "D", allow_hyphen_values = true, value_parser = radius)]
    radius: Option<f64>,
    /// auto; the paper's airship, alter, start and vanilla; walk; cells; or scan, which is exact
    #[arg(long, value_name = "NAME", default_value = "auto")]
    strategy: Strategy,
    /// A fixed effort in place of --recall, from k up: more is slower and more accurate
    #[arg(long, value_name = "N", conflicts_with = "recall")]
    ef: Option<usize>,
    /// For airship and alter, the share of steps given to matching rows [default: estimated]
    #[arg(long, value_name = "R", value_parser = ratio)]
    alter_ratio: Option<f32>,
    /// Let rows that are surely among the k nearest keep their estimated distances, which is faster for a large k
    #[arg(long)]
    estimate: bool,
    /// Attributes to print beside each row; '*' is all of them
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    show: Vec<String>,
    /// Print each query's plan, its evidence, when and why it worked harder, and its counters
    #[arg(long)]
    explain: bool,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Write the answers to a .csv, .jsonl, .ivecs or .txt file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write timings and counters as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Run all the queries N times and report the last, so that a profile shows only search
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    repeat: u32,
    #[command(flatten)]
    reading: Reading,
}

fn ratio(text: &str) -> Result<f32, &'static str> {
    let ratio = text.parse().ok().filter(|&ratio| ratio > 0.0 && ratio <= 1.0);
    ratio.ok_or("give a number above 0 and at most 1")
}

fn radius(text: &str) -> Result<f64, &'static str> {
    let radius = text.parse().ok().filter(|radius: &f64| !radius.is_nan());
    radius.ok_or("give a number, in the index's own distance")
}

impl Search {
    /// `None` for every row within the radius.
    fn k(&self) -> Option<usize> {
        self.queries.k.or(self.radius.is_none().then_some(DEFAULT_K))
    }
}

pub(crate) fn run(args: &Search, simd: Simd) -> Result<()> {
    let format = format(args)?;
    if let (Some(path), Some(asked)) = (&args.output, args.queries.format)
        && format != Some(asked)
    {
        tell(&format!("note: the extension of {path:?} sets its format, so --format is ignored"));
    }
    let outputs: Vec<&Path> =
        args.output.iter().chain(&args.stats).map(|path| path.as_path()).collect();
    files::check_outputs(&outputs, &args.queries.paths())?;
    start_threads(args.threads)?;
    let workload = Workload::read(&args.queries, &args.reading, simd)?;
    let fields = Fields::new(&workload.index, &args.show).context("--show")?;

    let k = args.k();
    let mut options = Options::new(k.unwrap_or(usize::MAX));
    options = options.strategy(args.strategy).explain(args.explain).estimate(args.estimate);
    options = args.radius.map_or(options, |radius| options.radius(radius));
    options = args.ef.map_or(options, |ef| options.ef(ef));
    options = args.queries.recall.map_or(options, |recall| options.recall(recall));
    options = args.alter_ratio.map_or(options, |ratio| options.alter_ratio(ratio));
    let parallel = args.threads != Some(1) && workload.len() > 1;
    // Only a query that runs alone has a report and a latency of its own.
    let together = options.is_exact() && !args.explain && args.stats.is_none();
    let mut whole = Run::default();
    let size =
        k.map_or(BATCH_WITHIN, |k| (BATCH_HITS / k.min(workload.index.rows()).max(1)).max(1));
    let mut batches = (0..workload.len().max(1)).step_by(size).map(|first| {
        let queries = first..workload.len().min(first + size);
        let run = || match together {
            true => workload.run_together(queries.clone(), options),
            false => workload.run_some(queries.clone(), options, parallel, None),
        };
        (1..args.repeat).try_fold(run()?, |_, _| run())
    });
    let mut failure = None;
    let written = files::write(args.output.as_deref(), |out| {
        batches.try_for_each(|batch| {
            // Failing the write too keeps a file from being replaced by part of the answers.
            let batch = batch.map_err(|error| {
                failure = Some(error);
                io::ErrorKind::Other
            })?;
            let written = match format {
                Some(format) => fields.write(out, format, &batch.answers, args.explain),
                None => write_ivecs(out, &batch, k),
            };
            whole.absorb(batch);
            written
        })
    });
    match failure.map_or(written, Err) {
        // Nobody reads the answers any more, but the timings of all the queries are still wanted.
        Err(error) if files::is_closed_pipe(&error) && args.stats.is_some() => {
            batches.try_for_each(|batch| batch.map(|batch| whole.absorb(batch)))?;
        }
        result => result?,
    }

    if args.explain && format != Some(Format::Jsonl) {
        for answer in &whole.answers {
            tell(&format!("query {}: {}", answer.query, answer.report));
        }
    }
    let Some(path) = &args.stats else { return Ok(()) };
    let threads = if parallel { rayon::current_num_threads() } else { 1 };
    files::write(Some(path), |out| writeln!(out, "{:#}", stats(args, &whole, threads, simd)))
}

fn write_ivecs(out: &mut dyn Write, run: &Run, k: Option<usize>) -> io::Result<()> {
    run.answers.iter().try_for_each(|answer| {
        let rows: Vec<u32> = answer.hits.iter().map(|hit| hit.row).collect();
        write_ivecs_row(&mut *out, &rows, k.unwrap_or(rows.len()))
    })
}

/// `None` stands for .ivecs, which only a file's name can ask for.
fn format(args: &Search) -> Result<Option<Format>, clap::Error> {
    let Some(path) = &args.output else { return Ok(args.queries.format.or(Some(Format::Table))) };
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "ivecs" => Ok(None),
        "csv" => Ok(Some(Format::Csv)),
        "jsonl" | "ndjson" | "json" => Ok(Some(Format::Jsonl)),
        _ if args.queries.format.is_some() => Ok(args.queries.format),
        "txt" => Ok(Some(Format::Table)),
        _ => Err(clap::Error::raw(
            ErrorKind::InvalidValue,
            format!(
                "{path:?} names no format; end it in .csv, .jsonl, .ivecs or .txt, or give --format\n"
            ),
        )),
    }
}

fn stats(args: &Search, run: &Run, threads: usize, simd: Simd) -> Value {
    let [mean, median, tail] = run.latencies();
    json!({
        "search_seconds": run.seconds,
        "queries": run.answers.len(),
        "queries_per_second": run.queries_a_second(),
        "latency_mean_seconds": mean,
        "latency_p50_seconds": median,
        "latency_p99_seconds": tail,
        "mean_distances": run.mean(|answer| answer.report.distances as f64),
        "mean_hops": run.mean(|answer| answer.report.hops as f64),
        "mean_filter_calls": run.mean(|answer| answer.report.filter_calls as f64),
        "escalated_share": run.mean(|answer| f64::from(!answer.report.escalations().is_empty())),
        "k": args.k(),
        "strategy": args.strategy.name(),
        "threads": threads,
        "simd": simd.path().name(),
    })
}
