//! Times commits, and compares a changed index with a fresh build of the same rows.

mod histories;
mod living;
mod reshape;
mod state;
mod times;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use airship_benches::{Dataset, Random, Result, record, run_program};
use clap::{Parser, Subcommand, ValueEnum};

use crate::histories::History;
use crate::living::Living;
use crate::state::Worst;

/// Measures an index that changes
#[derive(Parser)]
struct Arguments {
    /// The data set
    #[arg(long, default_value = "sift", global = true)]
    dataset: String,
    /// Use only its first rows
    #[arg(long, global = true)]
    rows: Option<usize>,
    #[command(subcommand)]
    part: Part,
}

#[derive(Subcommand)]
enum Part {
    /// Time commits of one row
    OneRow {
        /// The dimensions to cut or repeat the vectors to
        #[arg(value_delimiter = ',', default_value = "384,1536")]
        dims: Vec<NonZeroUsize>,
    },
    /// Time growing tenfold
    Growth {
        /// The rows in a commit
        #[arg(value_delimiter = ',', default_value = "10,100,10000")]
        sizes: Vec<NonZeroUsize>,
    },
    /// Compare speed, size and recall with a fresh build's, after commits drawn at random
    States {
        /// [default: all]
        #[arg(value_delimiter = ',')]
        histories: Vec<History>,
        /// The states of each history
        #[arg(long, default_value_t = 2)]
        states: usize,
        /// What draws the commits and the states
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
}

fn main() -> ExitCode {
    let Arguments { dataset, rows, part } = Arguments::parse();
    let numbers = |given: Vec<NonZeroUsize>| Vec::from_iter(given.into_iter().map(usize::from));
    run_program(|| {
        let data = Dataset::load_first(&dataset, rows)?;
        match part {
            Part::OneRow { dims } => times::one_row(&data, &numbers(dims)),
            Part::Growth { sizes } => times::growth(&data, &numbers(sizes)),
            Part::States { histories, states, seed } => {
                let all = History::value_variants();
                for &history in if histories.is_empty() { all } else { &histories } {
                    let own = history.data(&data)?;
                    live(history, own.as_ref().unwrap_or(&data), states, seed)?;
                }
                Ok(())
            }
        }
    })
}

fn live(history: History, data: &Dataset, states: usize, seed: u64) -> Result {
    let random = &mut Random::new(seed);
    let plan = history.plan(data, random)?;
    let drawn = random.choose(0..plan.commits.len(), states);
    let name = history.to_possible_value().ok_or("a history has no name")?;
    let mut living = Living::build(data, &plan.first)?;
    let mut worst = Worst::NONE;
    let last = drawn.iter().max().map_or(0, |last| last + 1);
    for (commit, [added, deleted]) in plan.commits[..last].iter().enumerate() {
        living.commit(added, deleted)?;
        if drawn.contains(&commit) {
            worst.compare(&living)?;
        }
    }
    let Worst { size, recalls: [recall, fresh], speed } = worst;
    let measures = [("size", size), ("recall", recall), ("fresh recall", fresh), ("speed", speed)];
    record("states", &format!("{} {}", data.name, name.get_name()), &measures)
}
