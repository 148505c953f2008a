//! The criterion suite, on seeded synthetic data.
//!
//! `cargo bench -p airship-benches` runs it all, and `-- PATTERN` a part, such as `cache/avx2` or
//! `search`. Under `cargo test --benches` each benchmark runs once, on small data. Data is made on
//! first use, so that a part pays only for its own.

mod graph;
mod kernels;
mod predicates;
mod search;
mod visited;

use std::time::Duration;

use criterion::Criterion;

/// Whether criterion will measure, rather than run each benchmark once.
fn is_measuring() -> bool {
    let given = |flag| std::env::args().any(|argument| argument == flag);
    given("--bench") && !given("--test")
}

/// `full` when measuring, and `small` in a test.
fn size(full: usize, small: usize) -> usize {
    if is_measuring() { full } else { small }
}

fn main() -> airship_benches::Result {
    if is_measuring() {
        airship_benches::require_release()?;
    }
    // Short, because there are hundreds of benchmarks. Criterion's own options override these.
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_millis(150))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    kernels::distances(&mut criterion);
    kernels::tiles(&mut criterion);
    kernels::hamming(&mut criterion);
    graph::traversal(&mut criterion);
    visited::inserts(&mut criterion);
    predicates::evaluation(&mut criterion);
    search::strategies(&mut criterion);
    criterion.final_summary();
    Ok(())
}
