//! The `airship` command.

mod args;
mod build;
mod change;
mod demo;
mod eval;
mod files;
mod get;
mod hits;
mod info;
mod input;
mod queries;
mod reading;
mod run;
mod search;
mod table;
mod terminal;
mod truth;

use std::process::ExitCode;

use airship::Simd;
use anyhow::{Context, Result};
use clap::Parser;

use crate::args::Command;

fn main() -> ExitCode {
    let Err(error) = run(Command::parse()) else { return ExitCode::SUCCESS };
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        usage.exit();
    }
    if files::is_closed_pipe(&error) {
        return ExitCode::SUCCESS;
    }
    terminal::tell(&format!("error: {error:#}"));
    ExitCode::FAILURE
}

fn run(command: Command) -> Result<()> {
    let simd = match std::env::var_os("AIRSHIP_SIMD").filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().and_then(Simd::new).context("AIRSHIP_SIMD")?,
        None => Simd::best(),
    };
    match command {
        Command::Demo => demo::run(simd),
        Command::Build(args) => build::run(&args, simd),
        Command::Search(args) => search::run(&args, simd),
        Command::Eval(args) => eval::run(&args, simd),
        Command::Get(args) => get::run(&args),
        Command::Add(args) => change::add(&args, simd),
        Command::Delete(args) => change::delete(&args, simd),
        Command::Compact(args) => change::compact(&args, simd),
        Command::Info { index, format } => info::show(&index, format, simd),
        Command::Check { index } => info::check(&index),
    }
}
