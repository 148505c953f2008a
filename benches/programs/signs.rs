//! Records what searches see after each round, and what they had really missed by then.
//!
//! `scripts/fit.py` fits the weights of miss risk to this. The output is CSV, one round a line. It does
//! not depend on the present weights.

use std::io::{BufWriter, Write, stdout};
use std::process::ExitCode;

use airship_benches::{Dataset, Result, Selection, Workload, run_program};
use airship_build::internal::{Step, TracedQuery};
use airship_search::distance::Simd;
use airship_search::internal::{BySlot, Decision, QueryFilter, RecallTarget, StopFeatures};
use airship_search::{Scratch, Space};
use clap::Parser;
use rayon::prelude::*;

/// A query is followed to this ef, and for this many rounds after its last miss.
const LEAST_EFFORT: f32 = 250.0;
const CLEAN_ROUNDS: usize = 4;
/// One query in this many also asks for the larger k.
const LARGE_ONE_IN: usize = 5;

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
        let features = "route,late,frontier,support,ef,size,room";
        writeln!(out, "dataset,metric,workload,k,round,missed,missed_first,cost,{features}")?;
        selection.for_each(
            &names.iter().map(String::as_str).collect::<Vec<_>>(),
            |data, workloads| {
                let index = data.index()?;
                for workload in workloads {
                    let count = workload.filters.len();
                    for (k, count) in
                        RecallTarget::KS.into_iter().zip([count, count / LARGE_ONE_IN])
                    {
                        let name = format!("{},{},{},{k}", data.name, data.metric, workload.name);
                        let trace = |query| trace(data, &index.space(), workload, query, k);
                        let traces: Result<Vec<_>> =
                            (0..count).into_par_iter().map(trace).collect();
                        traces?.iter().try_for_each(|steps| write(&mut out, &name, steps))?;
                    }
                }
                Ok(())
            },
        )
    })
}

fn trace(
    data: &Dataset,
    space: &Space<'_>,
    workload: &Workload,
    query: usize,
    k: usize,
) -> Result<Vec<Step>> {
    let truth = &workload.truth[query];
    let mut truth = data.distances(query, &truth[..k.min(truth.len())])?;
    if truth.is_empty() {
        return Ok(Vec::new());
    }
    truth.sort_by(f64::total_cmp);
    let filter = data.predicate(&workload.filters[query])?;
    let by_slot = BySlot { inner: &filter, map: *space.row_map(), simd: Simd::best() };
    let filter = &QueryFilter::new(&by_slot).to_set(space.row_map());
    let judge = |steps: &[Step]| {
        let clean = steps.iter().rev().take_while(|step| step.missed <= 0.0).count();
        let ef = steps[steps.len() - 1].features.map_or(0.0, |features| features.ef);
        let is_enough = clean >= CLEAN_ROUNDS && ef >= LEAST_EFFORT;
        if is_enough { Decision::Enough } else { Decision::Again(0.0) }
    };
    let probe = TracedQuery { space, query: data.query(query), filter: QueryFilter::new(filter) };
    Ok(probe.trace(&mut Scratch::default(), &truth, judge))
}

fn write(out: &mut impl Write, name: &str, steps: &[Step]) -> Result {
    for (round, Step { features, missed, missed_first, cost }) in steps.iter().enumerate() {
        let route =
            features.map_or("end", |features| if features.walks { "walk" } else { "cells" });
        write!(out, "{name},{round},{missed:.2},{},{cost:.0},{route}", u8::from(*missed_first))?;
        let StopFeatures { late, frontier, support, ef, size, room, .. } =
            features.unwrap_or_default();
        for value in [late, frontier, support, ef, size, room] {
            write!(out, ",{value:.4}")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
