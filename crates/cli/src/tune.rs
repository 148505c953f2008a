//! `airship tune`.

use std::path::PathBuf;

use airship::{Simd, Tuning, Vouched, Writer};
use anyhow::Result;
use clap::Args;
use serde_json::Value;

use crate::change::Target;
use crate::files;
use crate::params::Bindings;
use crate::queries::Queries;
use crate::reading::Reading;
use crate::run::Workload;
use crate::table::{self, Format, rounded};
use crate::terminal::{Phases, tell};

const HIGHEST_RECALL: f64 = 0.99;

#[derive(Args)]
pub(crate) struct Tune {
    #[command(flatten)]
    target: Target,
    /// A sample of your queries, in any format that `build` reads; - is standard input
    #[arg(required_unless_present = "reset")]
    queries: Option<PathBuf>,
    /// The filter that they are searched with
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    condition: Option<String>,
    /// One condition a line, one line a query
    #[arg(long, value_name = "FILE", conflicts_with = "condition")]
    where_file: Option<PathBuf>,
    #[command(flatten)]
    bindings: Bindings,
    /// Remove the tuning instead. Any queries are not read
    #[arg(long)]
    reset: bool,
    /// How to print
    #[arg(long, default_value = "table")]
    format: Format,
    #[command(flatten)]
    reading: Reading,
}

pub(crate) fn run(args: &Tune, simd: Simd) -> Result<()> {
    // Held from the start, so that the index which is measured is the one that gets the result.
    let mut writer = args.target.open(simd)?;
    if args.reset {
        let done =
            if writer.index().tuning().is_some() { "removed the tuning" } else { "not tuned" };
        writer.set_tuning(None);
        return args.target.finish(writer, Writer::commit, done);
    }
    let queries = Queries {
        index: args.target.index.clone(),
        queries: args.queries.clone(),
        condition: args.condition.clone(),
        where_file: args.where_file.clone(),
        bindings: args.bindings.clone(),
        ..Queries::default()
    };
    let workload = Workload::read(&queries, &args.reading, simd)?;
    let phases = Phases::new("tuning", 0);
    let tuning = workload.tune()?;
    drop(phases);
    writer.set_tuning(Some(tuning.clone()));
    writer.commit()?;
    drop(writer);

    let (count, needed) = (tuning.queries(), Tuning::queries_needed(HIGHEST_RECALL));
    if count < workload.len() {
        let left_out = workload.len() - count;
        tell(&format!("note: no row matches the filter of {left_out} queries, which do not count"));
    }
    if count < needed {
        tell(&format!(
            "note: a recall of {HIGHEST_RECALL} was not tuned; it needs {needed} queries"
        ));
    }
    let rows =
        tuning.vouched().into_iter().map(|Vouched { k, recall, measured, at_least, .. }| {
            // Rounded down, so that it claims no more than was shown.
            let at_least = (at_least * 1e3).floor() / 1e3;
            vec![Value::from(k), recall.into(), rounded(measured, 3), at_least.into()]
        });
    let names = ["k", "recall", "measured", "at_least"];
    files::write(None, |out| table::write(out, args.format, &names, rows.collect::<Vec<_>>()))?;
    tell(&format!(
        "tuned on {count} queries; at_least holds for others like them, with 95% confidence"
    ));
    Ok(())
}
