//! Repeats the experiments of the AIRSHIP paper: Markdown tables on standard output, and plots.

mod case;
mod experiments;
mod kmeans;
mod labels;
mod picture;
mod pq;
mod report;
mod source;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use airship_benches::{Result, run_program};
use clap::builder::RangedU64ValueParser;
use clap::{Parser, ValueEnum};

use experiments::{classes, clusters, methods, ratio};
use source::{Classes, Clustered};

/// Repeats the experiments of the AIRSHIP paper. Prints Markdown tables and writes SVG plots.
///
/// `benches/scripts/py benches/scripts/datasets.py sift fashion` makes the default data.
#[derive(Parser)]
struct Args {
    /// The experiments to run [default: all]
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    only: Vec<Experiment>,
    /// The folder for the plots
    #[arg(long, default_value = "docs/paper", value_name = "FOLDER")]
    out: PathBuf,
    /// The most queries in a workload
    #[arg(long, default_value_t = 200, value_parser = count(), value_name = "N")]
    queries: usize,
    /// Milliseconds after which a point ends, once it has enough queries for a recall
    #[arg(long, default_value_t = 250, value_name = "MS")]
    cap: u64,
    /// The data set that is given k-means labels
    #[arg(long, default_value = "sift", value_parser = ["sift", "fashion"])]
    data: String,
    /// Use these vectors in place of --data, such as SIFT1M's sift_base.fvecs
    #[arg(long, requires = "sift_queries", conflicts_with = "data", value_name = "FILE")]
    sift_base: Option<PathBuf>,
    /// The queries for --sift-base, such as sift_query.fvecs
    #[arg(long, requires = "sift_base", value_name = "FILE")]
    sift_queries: Option<PathBuf>,
    /// Use MNIST8m's LIBSVM file, unpacked or gzipped, in place of fashion
    #[arg(long, value_name = "FILE")]
    mnist8m: Option<PathBuf>,
    /// How many of its first rows are searched; the queries come from the rows after them
    #[arg(long, default_value_t = 1_000_000, value_parser = count(), value_name = "N")]
    mnist8m_rows: usize,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// Every method, on equal and unequal filters
    Methods,
    /// Fixed values of alter_ratio against the estimate, as labels grow random
    Ratio,
    /// 10, 100 and 1,000 clusters
    Clusters,
    /// Real labels: one class searched by another
    Classes,
}

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..)
}

impl Args {
    fn wants(&self, experiment: Experiment) -> bool {
        self.only.is_empty() || self.only.contains(&experiment)
    }

    fn cap(&self) -> Duration {
        Duration::from_millis(self.cap)
    }
}

fn run(args: &Args) -> Result {
    let unreadable = |path: &PathBuf, cause| format!("{}: {cause}", path.display());
    // A mistyped path should not come to light minutes into the run.
    for path in [&args.sift_base, &args.sift_queries, &args.mnist8m].into_iter().flatten() {
        path.metadata().map_err(|cause| unreadable(path, cause))?;
    }
    std::fs::create_dir_all(&args.out).map_err(|cause| unreadable(&args.out, cause))?;
    report::preface(args);

    type Run = fn(&Clustered, &Args) -> Result;
    let mut on_clusters: Vec<(Experiment, Run)> = vec![
        (Experiment::Methods, methods::run),
        (Experiment::Ratio, ratio::run),
        (Experiment::Clusters, clusters::run),
    ];
    on_clusters.retain(|&(experiment, _)| args.wants(experiment));
    if !on_clusters.is_empty() {
        let set = Clustered::load(args)?;
        on_clusters.iter().try_for_each(|(_, run)| run(&set, args))?;
    }
    if args.wants(Experiment::Classes) {
        classes::run(Classes::load(args)?, args)?;
    }
    Ok(())
}

fn main() -> ExitCode {
    let args = Args::parse();
    run_program(|| run(&args))
}
