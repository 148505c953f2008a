//! Changes an index in three ways, and compares it with a fresh build of the same rows.

mod living;

use std::collections::VecDeque;
use std::process::ExitCode;
use std::time::Instant;

use airship::{Metric, Simd};
use airship_benches::{Dataset, Random, Result, markdown, run_program};
use airship_distance::Query;
use clap::{Parser, ValueEnum};

use crate::living::{Living, State};

const SMALL_COMMIT: usize = 1000;

/// Measures commits, growth and churn
#[derive(Parser)]
struct Arguments {
    /// The data set
    #[arg(long, default_value = "sift")]
    dataset: String,
    /// Use only its first rows
    #[arg(long)]
    rows: Option<usize>,
    /// What to measure, separated by commas
    #[arg(long, value_delimiter = ',', default_value = "commits,growth,churn")]
    parts: Vec<Part>,
    /// The clusters that churn cuts the rows into. Half are in the index at a time
    #[arg(long, default_value_t = 200)]
    clusters: usize,
    /// The clusters that leave, and that arrive, in each commit
    #[arg(long, default_value_t = 4)]
    step: usize,
    /// How many times churn replaces every row
    #[arg(long, default_value_t = 2.0)]
    turns: f64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Commits,
    Growth,
    Churn,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    run_program(|| {
        let data = Dataset::load_first(&arguments.dataset, arguments.rows)?;
        let wants = |part| arguments.parts.contains(&part);
        if wants(Part::Commits) || wants(Part::Growth) {
            let (all, start) = (Vec::from_iter(0..data.base.rows() as u32), Instant::now());
            let mut whole = Living::build(&data, &all)?;
            let seconds = start.elapsed().as_secs_f64();
            println!(
                "Building and saving {} rows of {} took {seconds:.1} s.\n",
                all.len(),
                data.name
            );
            if wants(Part::Growth) {
                growth(&data, &all, &whole.state()?, seconds)?;
            }
            if wants(Part::Commits) {
                commits(&mut whole, &all, seconds)?;
            }
        }
        if wants(Part::Churn) { churn(&data, &arguments) } else { Ok(()) }
    })
}

/// Each time includes opening the file, as a command's would.
fn commits(living: &mut Living<'_>, all: &[u32], build_seconds: f64) -> Result {
    let chosen = Random::new(1).choose(0..all.len(), 10 * SMALL_COMMIT);
    let chosen: Vec<u32> = chosen.into_iter().map(|row| row as u32).collect();
    markdown::header(
        1,
        &["ten commits of 1,000 rows", "median, ms", "worst, ms", "worst / build", "rewrites"],
    );
    for name in ["deleted", "new"] {
        let (mut times, mut rewrites) = (Vec::new(), 0);
        for rows in chosen.chunks(SMALL_COMMIT) {
            let before = living.file()?;
            times.push(if name == "new" {
                living.commit(rows, &[])?
            } else {
                living.commit(&[], rows)?
            });
            rewrites += usize::from(living.file()? != before);
        }
        times.sort_by(f64::total_cmp);
        let (median, worst) = (times[times.len() / 2], times[times.len() - 1]);
        let [median_ms, worst_ms] =
            [median, worst].map(|seconds| markdown::number(seconds * 1e3, 0));
        let share = format!("{:.2}%", 100.0 * worst / build_seconds);
        markdown::row(&[name.into(), median_ms, worst_ms, share, rewrites.to_string()]);
    }
    println!();
    Ok(())
}

/// From a tenth of the rows to all, a hundredth at a time.
fn growth(data: &Dataset, all: &[u32], fresh: &State<'_>, build_seconds: f64) -> Result {
    let ((first, rest), start) = (all.split_at(all.len() / 10), Instant::now());
    let mut living = Living::build(data, first)?;
    let (mut seconds, mut longest) = (start.elapsed().as_secs_f64(), 0.0f64);
    for rows in rest.chunks(all.len() / 100) {
        let time = living.commit(rows, &[])?;
        (seconds, longest) = (seconds + time, longest.max(time));
    }
    let builds = seconds / build_seconds;
    println!(
        "Growing took {seconds:.0} s, or {builds:.2} builds. The longest commit took {longest:.1} s.\n"
    );
    State::header(data);
    living.state()?.compare("grown", fresh)?;
    println!();
    Ok(())
}

/// The recall is checked after every commit. Speed and size are at their worst just before upkeep
/// builds the oldest segment again, so those states are the ones compared with a fresh build.
fn churn(data: &Dataset, arguments: &Arguments) -> Result {
    let mut present = clusters(data, arguments.clusters)?;
    let mut absent = present.split_off(present.len() / 2);
    let first: Vec<u32> = present.iter().flatten().copied().collect();
    let mut living = Living::build(data, &first)?;
    let steps = (arguments.turns * present.len() as f64 / arguments.step as f64).ceil() as usize;
    let (mut least_recall, mut seconds) = (1.0f64, 0.0);
    let mut state = living.state()?;
    State::header(data);
    for step in 1..=steps {
        let (mut arriving, mut leaving) = (Vec::new(), Vec::new());
        for _ in 0..arguments.step {
            let (Some(new), Some(old)) = (absent.pop_front(), present.pop_front()) else { break };
            arriving.extend(&new);
            leaving.extend(&old);
            present.push_back(new);
            absent.push_back(old);
        }
        seconds += living.commit(&arriving, &leaving)?;
        let before = std::mem::replace(&mut state, living.state()?);
        least_recall = least_recall.min(state.least_recall()?);
        if state.is_whole() && !before.is_whole() {
            before.compare(&format!("commit {}", step - 1), &before.fresh()?)?;
        }
    }
    let fresh = state.fresh()?;
    state.compare(&format!("commit {steps}"), &fresh)?;
    living.compact()?;
    living.state()?.compare("compacted", &fresh)?;
    println!(
        "\n{steps} commits took {seconds:.0} s. The least recall after any was {least_recall:.3}."
    );
    Ok(())
}

/// The rows that are nearest to each of `count` random ones.
fn clusters(data: &Dataset, count: usize) -> Result<VecDeque<Vec<u32>>> {
    let (vectors, mut query) = (data.vectors()?, Query::new(Simd::best()));
    let centres = Random::new(2).many_below(vectors.rows() as u32, count);
    let (mut values, mut distances) = (vec![0.0; vectors.dim()], vec![0.0; count]);
    let mut clusters = vec![Vec::new(); count];
    for row in 0..vectors.rows() {
        vectors.read(row, &mut values);
        query.set(&values, vectors, Metric::L2)?;
        query.score(vectors, &centres, &mut distances);
        let nearest = (0..count).min_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        clusters[nearest.ok_or("there must be some clusters")?].push(row as u32);
    }
    Ok(clusters.into())
}
