//! Measures filters that are slow to test: the calls that a stated cost spares, SQL that is computed for each row, and JSON paths.

mod calls;
mod expressions;
mod paths;

use std::path::PathBuf;
use std::process::ExitCode;

use airship_benches::{Selection, run_program};
use clap::Parser;

#[derive(Parser)]
enum Arguments {
    /// Count the calls of a filter with a stated cost, against those of the paper's loop tuned to recall 0.95
    Calls {
        #[command(flatten)]
        selection: Selection,
        /// Also draw calls against recall for four workloads, in this SVG file
        #[arg(long)]
        plot: Option<PathBuf>,
    },
    /// Time ILIKE on long texts, and arithmetic and geo_distance on a million rows
    Expressions,
    /// Time filters on the paths of a JSON column, against the same on plain columns
    Paths,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    run_program(|| match arguments {
        Arguments::Calls { selection, plot } => calls::run(&selection, plot),
        Arguments::Expressions => expressions::run(),
        Arguments::Paths => paths::run(),
    })
}
