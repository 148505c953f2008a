//! The Rust side of `scripts/binding.py`: for each line that it reads, it times one pass.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use airship::{All, Filter, Index};
use airship_benches::{Dataset, Result, run_program};
use clap::Parser;

/// Reads lines of "single WORKLOAD" or "batch WORKLOAD", and prints each pass's seconds
#[derive(Parser)]
struct Arguments {
    /// The data set
    dataset: String,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    run_program(|| {
        let data = Dataset::load(&arguments.dataset)?;
        let index = data.index()?;
        for line in std::io::stdin().lines() {
            let line = line?;
            let (way, name) = line.split_once(' ').ok_or("give a way and a workload")?;
            let (filters, is_batch) = (data.workload(name)?.filters, way == "batch");
            let seconds = match name {
                "none" => pass(&data, &index, is_batch, |_| All),
                _ => pass(&data, &index, is_batch, |query| &filters[query]),
            };
            println!("{}", seconds?);
        }
        Ok(())
    })
}

/// One at a time it keeps a searcher, which is Rust's fastest way.
fn pass<F: Filter>(
    data: &Dataset,
    index: &Index,
    is_batch: bool,
    filter: impl Fn(usize) -> F + Sync,
) -> Result<f64> {
    let (mut searcher, start) = (index.searcher(), Instant::now());
    if is_batch {
        black_box(index.search_batch(&data.queries, filter, 10)?);
    } else {
        for query in 0..data.query_count() {
            black_box(searcher.search(data.query(query), filter(query), 10)?);
        }
    }
    Ok(start.elapsed().as_secs_f64())
}
