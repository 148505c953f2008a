//! Records what searches see after each round, and what they had really missed by then.
//!
//! `scripts/fit.py` fits the weights of doubt to this. The output is CSV, one round a line.

use std::io::{BufWriter, Write, stdout};
use std::process::ExitCode;

use airship::{Index, Options};
use airship_benches::{Dataset, Result, Selection, Trial, Workload, run_program};
use clap::Parser;

/// A query is followed for at most this many rounds, and for this many after its last miss.
const ROUNDS: usize = 12;
const CLEAN_ROUNDS: usize = 4;
/// So low that the first round is the least.
const RECALL: f64 = 0.5;
/// The microseconds that the planner does not count: once, and for each further round.
const START_COST: f32 = 4.0;
const ROUND_COST: f32 = 1.5;

/// Prints each round of each search as CSV. Runs every data set that has been made
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
}

fn main() -> ExitCode {
    let Arguments { selection } = Arguments::parse();
    run_program(|| {
        let (names, mut out) = (Dataset::made()?, BufWriter::new(stdout().lock()));
        let signs = "constant,late,late_near,contrast,reach,frontier,inner,noise,error,blur,\
                     links,effort,k,few,work,inner_product";
        writeln!(out, "dataset,workload,rows,query,round,missed,cost,route,{signs}")?;
        selection.for_each(
            &names.iter().map(String::as_str).collect::<Vec<_>>(),
            |data, workloads| {
                let index = data.index()?;
                for (at, workload) in workloads.iter().enumerate() {
                    let count = workload.filters.len();
                    // Two workloads of each data set show how k matters.
                    let others = [(1, count), (100, count / 5)].into_iter().filter(|_| at < 2);
                    for (k, queries) in others.chain([(10, count)]) {
                        record(&mut out, data, &index, workload, k, queries)?;
                    }
                }
                Ok(())
            },
        )
    })
}

fn record(
    out: &mut impl Write,
    data: &Dataset,
    index: &Index,
    workload: &Workload,
    k: usize,
    queries: usize,
) -> Result {
    let (trial, mut searcher) = (Trial::new(data, workload, k)?, index.searcher());
    for query in 0..queries {
        let (filter, mut clean, mut before) = (index.compile(&workload.filters[query])?, 0, None);
        for round in 0..ROUNDS {
            let options = Options::new(k).recall(RECALL).rounds(round);
            let hits = searcher.search(data.query(query), &filter, options)?;
            let rows: Vec<u32> = hits.iter().map(|hit| hit.row).collect();
            let (right, due) = trial.mark(query, &rows)?;
            let (report, missed) = (searcher.report(), 1.0 - right as f64 / due.max(1) as f64);
            // A round that brings no new signs has scored every match.
            let signs = report.signs().filter(|&signs| before.replace(signs) != Some(signs));
            let route = signs.map_or("end", |(walks, _)| if walks { "walk" } else { "cells" });
            let (name, cost) =
                (&data.name, START_COST + ROUND_COST * round as f32 + report.cost() / 1e3);
            write!(out, "{name},{},{k},{query},{round},{missed},{cost:.1},{route}", workload.name)?;
            // The last sign is the recall asked for, which the fit varies.
            let [values @ .., _] = signs.unwrap_or_default().1.list();
            values.iter().try_for_each(|value| write!(out, ",{value:.3}"))?;
            writeln!(out)?;
            clean = if right == due { clean + 1 } else { 0 };
            if signs.is_none() || (clean >= CLEAN_ROUNDS && report.ef > 200) {
                break;
            }
        }
    }
    Ok(())
}
