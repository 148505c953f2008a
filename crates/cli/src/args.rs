//! The command line.

use std::path::PathBuf;

use airship::Strategy;
use clap::{Args, Parser, ValueEnum, value_parser};

use crate::build::Build;
use crate::change::{Add, Compact, Delete};
use crate::get::Get;
use crate::queries;
use crate::reading::Reading;

/// Nearest-neighbour search under any filter.
#[derive(Parser)]
#[command(name = "airship", version)]
#[command(
    after_help = "Set AIRSHIP_SIMD to avx512-vnni, avx512, avx2, neon or portable to force the kernels."
)]
pub(crate) enum Command {
    /// Index a synthetic catalogue, search it, and measure each strategy
    Demo,
    /// Build an index from a file of vectors
    Build(Build),
    /// Find the nearest rows that match a filter
    Search(Search),
    /// Measure recall against speed on your own queries
    Eval(Eval),
    /// Print rows, by id or by number
    Get(Get),
    /// Add or replace rows, in one commit
    Add(Add),
    /// Delete rows, in one commit
    Delete(Delete),
    /// Do all upkeep now, and leave nothing of deleted rows in the file
    Compact(Compact),
    /// Describe an index
    Info {
        /// The index file
        index: PathBuf,
        /// How to print
        #[arg(long, default_value = "table")]
        format: InfoFormat,
    },
    /// Verify every byte of an index
    Check {
        /// The index file
        index: PathBuf,
    },
}

pub(crate) const DEFAULT_K: usize = 10;

/// What `search` and `eval` share.
#[derive(Args)]
pub(crate) struct Queries {
    /// The index file
    pub(crate) index: PathBuf,
    /// Query vectors, in any format that `build` reads; - is standard input
    #[arg(required_unless_present_any = ["query", "like", "like_row"])]
    pub(crate) queries: Option<PathBuf>,
    /// A query in place of the file, such as "[0.1, -2, 3]". May be repeated
    #[arg(long, value_name = "NUMBERS", value_parser = queries::inline)]
    #[arg(allow_hyphen_values = true, conflicts_with_all = ["queries", "limit"])]
    pub(crate) query: Vec<Box<[f32]>>,
    /// More like this: search for the row with this id, and leave it out. May be repeated
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = ["queries", "query", "limit"])]
    pub(crate) like: Vec<String>,
    /// The same, by the row's number
    #[arg(long, value_name = "N", conflicts_with_all = ["queries", "query", "like", "limit"])]
    pub(crate) like_row: Vec<u32>,
    /// Rows to return for each query [default: 10]
    #[arg(short, value_name = "N")]
    pub(crate) k: Option<usize>,
    /// An SQL condition on the attributes, such as "price < 50 AND brand <> 'acme'"
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    pub(crate) condition: Option<String>,
    /// One condition a line, one line a query
    #[arg(long, value_name = "FILE", conflicts_with = "condition")]
    pub(crate) where_file: Option<PathBuf>,
    /// The share of the true nearest rows to find, from 0.5 to 1, which is exact [default: 0.95]
    #[arg(long, value_name = "R", value_parser = recall)]
    pub(crate) recall: Option<f64>,
    /// How to print [default: table]
    #[arg(long)]
    pub(crate) format: Option<Format>,
}

#[derive(Args)]
pub(crate) struct Search {
    #[command(flatten)]
    pub(crate) queries: Queries,
    /// Return the rows at a distance of at most D: all of them, unless -k is given
    #[arg(long, value_name = "D", allow_hyphen_values = true, value_parser = radius)]
    pub(crate) radius: Option<f64>,
    /// auto; the paper's airship, alter, start and vanilla; walk; cells; or scan, which is exact
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub(crate) strategy: Strategy,
    /// A fixed effort in place of --recall, from k up: more is slower and more accurate
    #[arg(long, value_name = "N", conflicts_with = "recall")]
    pub(crate) ef: Option<usize>,
    /// For airship and alter, the share of steps given to matching rows [default: estimated]
    #[arg(long, value_name = "R", value_parser = ratio)]
    pub(crate) alter_ratio: Option<f32>,
    /// Attributes to print beside each row; '*' is all of them
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    pub(crate) show: Vec<String>,
    /// Print each query's plan, its evidence, when and why it worked harder, and its counters
    #[arg(long)]
    pub(crate) explain: bool,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
    /// Write the answers to a .csv, .jsonl, .ivecs or .txt file
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
    /// Write timings and counters as JSON
    #[arg(long, value_name = "FILE")]
    pub(crate) stats: Option<PathBuf>,
    /// Run all the queries N times and report the last, so that a profile shows only search
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    pub(crate) repeat: u32,
    #[command(flatten)]
    pub(crate) reading: Reading,
}

#[derive(Args)]
pub(crate) struct Eval {
    #[command(flatten)]
    pub(crate) queries: Queries,
    /// The strategies to measure
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "auto")]
    pub(crate) strategy: Vec<Strategy>,
    /// The exact answers, as .ivecs, .npy or big-ann ground truth [default: computed]
    #[arg(long, value_name = "FILE")]
    pub(crate) truth: Option<PathBuf>,
    /// Draw recall against speed
    #[arg(long, value_name = "FILE.svg")]
    pub(crate) plot: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) reading: Reading,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
    Jsonl,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum InfoFormat {
    Table,
    // It is one line, so the other commands' name for JSON suits it too.
    #[value(alias = "jsonl")]
    Json,
}

fn ratio(text: &str) -> Result<f32, &'static str> {
    let ratio = text.parse().ok().filter(|&ratio| ratio > 0.0 && ratio <= 1.0);
    ratio.ok_or("give a number above 0 and at most 1")
}

fn recall(text: &str) -> Result<f64, &'static str> {
    let recall = text.parse().ok().filter(|recall| (0.5..=1.0).contains(recall));
    recall.ok_or("give a number from 0.5 to 1, such as 0.99")
}

fn radius(text: &str) -> Result<f64, &'static str> {
    let radius = text.parse().ok().filter(|radius: &f64| !radius.is_nan());
    radius.ok_or("give a number, in the index's own distance")
}
