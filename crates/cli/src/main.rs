//! The `airship` command.

mod build;
mod change;
mod demo;
mod eval;
mod exclusions;
mod files;
mod get;
mod hits;
mod info;
mod input;
mod params;
mod queries;
mod reading;
mod run;
mod search;
mod table;
mod terminal;
mod truth;
mod tune;

use std::path::PathBuf;
use std::process::ExitCode;

use airship::{Simd, Writer};
use anyhow::{Context, Result};
use clap::Parser;

use crate::build::{Build, Create};
use crate::change::{Add, Delete, Target, Update};
use crate::eval::Eval;
use crate::get::Get;
use crate::info::InfoFormat;
use crate::search::Search;
use crate::tune::Tune;

/// Nearest-neighbour search under any filter.
#[derive(Parser)]
#[command(name = "airship", version)]
#[command(
    after_help = "Set AIRSHIP_SIMD to avx512-vnni, avx512, avx2, neon or portable to force the kernels."
)]
enum Command {
    /// Index a synthetic catalogue, search it, and measure each strategy
    Demo,
    /// Build an index from a file of vectors
    Build(Build),
    /// Make an empty index, to add rows to
    Create(Create),
    /// Find the nearest rows that match a filter
    Search(Search),
    /// Measure recall against speed on your own queries
    Eval(Eval),
    /// Fit how hard searches work to your own queries, and store that in the index
    Tune(Tune),
    /// Print, count or export rows, by a filter, id or number
    Get(Get),
    /// Add or replace rows, in one commit
    Add(Add),
    /// Set attributes of rows by id, in one commit
    Update(Update),
    /// Delete rows, in one commit
    Delete(Delete),
    /// Do the maintenance that is due, which a program's commits may have deferred
    Maintain(Target),
    /// Build the index again, and leave nothing of deleted rows in the file
    Compact(Target),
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

fn main() -> ExitCode {
    let Err(error) = run(Command::parse()) else { return ExitCode::SUCCESS };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        usage.exit();
    }
    if files::is_closed_pipe(&error) {
        return ExitCode::SUCCESS;
    }
    // The library's messages quote their source where it fits their sentence, so skip repeats.
    let mut message = "error".to_owned();
    for cause in error.chain().map(ToString::to_string) {
        if !message.contains(&cause) {
            message = format!("{message}: {cause}");
        }
    }
    terminal::tell(&message);
    ExitCode::FAILURE
}

fn run(command: Command) -> Result<()> {
    let simd = Simd::from_env().context("AIRSHIP_SIMD")?;
    match command {
        Command::Demo => demo::run(simd),
        Command::Build(args) => build::run(&args, simd),
        Command::Create(args) => build::create(&args),
        Command::Search(args) => search::run(&args, simd),
        Command::Eval(args) => eval::run(&args, simd),
        Command::Tune(args) => tune::run(&args, simd),
        Command::Get(args) => get::run(&args),
        Command::Add(args) => change::add(&args, simd),
        Command::Update(args) => change::update(&args, simd),
        Command::Delete(args) => change::delete(&args, simd),
        Command::Maintain(args) => args.finish(args.open(simd)?, Writer::maintain, "maintained"),
        Command::Compact(args) => args.finish(args.open(simd)?, Writer::compact, "compacted"),
        Command::Info { index, format } => info::show(&index, format, simd),
        Command::Check { index } => info::check(&index),
    }
}
