//! Builds the first rows of a data set at several sizes, and prints how the costs grow.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs, thread};

use airship::{All, Index, Options};
use airship_benches::{Contender, Dataset, Result, Trial, Workload, markdown, run_program};
use clap::Parser;

const K: usize = 10;
const RECALL: f64 = 0.95;
const QUERIES: usize = 500;

/// Measures how building, opening and search grow with the rows
#[derive(Parser)]
struct Arguments {
    /// The data set
    #[arg(long, default_value = "sift")]
    dataset: String,
    /// The sizes to build, separated by commas
    #[arg(long, value_delimiter = ',', default_value = "100000,1000000")]
    rows: Vec<usize>,
    /// Threads to build on
    #[arg(long, default_value_t = 2)]
    threads: usize,
    /// Passes to take the best of; each build runs once
    #[arg(long, default_value = "5")]
    repeats: NonZeroUsize,
    /// Keep the indexes here, named by their rows, and use any that are there without building
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    /// Be the child: build the first size into this file, and print the peak memory
    #[arg(long, hide = true)]
    build_into: Option<PathBuf>,
}

/// One size, built.
struct Built {
    data: Dataset,
    index: Index,
    /// No filter, then a range that 1% of rows match, if there is a column `angle`.
    workloads: Vec<Workload>,
    path: PathBuf,
    seconds: Option<f64>,
    peak_bytes: Option<f64>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    run_program(|| match &arguments.build_into {
        Some(path) => build_here(&arguments, path),
        None => compare(&arguments),
    })
}

/// Reads, builds and saves, as `airship build` does.
fn build_here(arguments: &Arguments, path: &Path) -> Result {
    let mut data = Dataset::load_first(&arguments.dataset, Some(arguments.rows[0]))?;
    // Moved, because a copy would count towards the peak.
    let columns = std::mem::take(&mut data.columns);
    data.builder().columns(columns).threads(arguments.threads).build()?.save(path)?;
    if let Some(bytes) = peak_bytes() {
        println!("{bytes}");
    }
    Ok(())
}

/// The most memory that this process has held. Only Linux tells.
fn peak_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// Builds in a child process, so that the peak memory is that of this build alone. Returns the
/// seconds and that peak.
fn build_in_child(
    arguments: &Arguments,
    rows: usize,
    path: &Path,
) -> Result<(Option<f64>, Option<f64>)> {
    eprintln!("building {rows} rows");
    let mut child = Command::new(env::current_exe()?);
    child.args(["--dataset", &arguments.dataset, "--rows", &rows.to_string()]);
    child.args(["--threads", &arguments.threads.to_string(), "--build-into"]).arg(path);
    let start = Instant::now();
    let output = child.stderr(Stdio::inherit()).output()?;
    let seconds = start.elapsed().as_secs_f64();
    if !output.status.success() {
        return Err(format!("the build of {rows} rows failed: {}", output.status).into());
    }
    Ok((Some(seconds), String::from_utf8(output.stdout)?.trim().parse().ok()))
}

fn prepare(arguments: &Arguments, rows: usize, path: PathBuf) -> Result<Built> {
    let data = Dataset::load_first(&arguments.dataset, Some(rows))?;
    if data.base.rows() != rows {
        return Err(format!("{} has only {} rows", data.name, data.base.rows()).into());
    }
    let (seconds, peak_bytes) =
        if path.exists() { (None, None) } else { build_in_child(arguments, rows, &path)? };
    let index = Index::open(&path)?;
    index.preload();
    let range = |at: usize| format!("angle BETWEEN {at} AND {}.6", at + 3);
    let count = QUERIES.min(data.query_count());
    let mut workloads =
        vec![Workload::scanned("none", vec!["TRUE".into(); count], &data, &index, K)?];
    if index.columns().iter().any(|column| column.name == "angle") {
        let filters = (0..count).map(|at| range(at * 7 % 356)).collect();
        workloads.push(Workload::scanned("range1", filters, &data, &index, K)?);
    }
    Ok(Built { data, index, workloads, path, seconds, peak_bytes })
}

/// The time to open the file and answer one query, on a new thread so that no scratch is reused.
fn open_seconds(built: &Built) -> Result<f64> {
    let (path, query) = (built.path.clone(), built.data.query(0).to_vec());
    let open = move || {
        let start = Instant::now();
        let index = Index::open(path)?;
        index.search(&query, All, K)?;
        Ok(start.elapsed().as_secs_f64())
    };
    thread::spawn(open).join().map_err(|_| "the search panicked")?
}

fn compare(arguments: &Arguments) -> Result {
    let temporary = tempfile::tempdir()?;
    let folder = arguments.keep.as_deref().unwrap_or(temporary.path());
    let build = |rows: &usize| prepare(arguments, *rows, folder.join(rows.to_string()));
    let sizes: Vec<Built> = arguments.rows.iter().map(build).collect::<Result<_>>()?;

    let mut timings = Vec::new();
    for built in &sizes {
        let mut searches = Vec::new();
        for workload in &built.workloads {
            let trial = Trial::new(&built.data, workload, K)?;
            let pass = move |ef| trial.run_sql(&built.index, Options::new(K).ef(ef));
            searches.push(Contender::sweep(K, RECALL, 0.0, Box::new(pass))?);
        }
        timings.push((searches, f64::INFINITY));
    }
    for _ in 0..arguments.repeats.get() {
        for (built, (searches, open)) in sizes.iter().zip(&mut timings) {
            searches.iter_mut().try_for_each(|search| search.retime(RECALL))?;
            *open = open.min(open_seconds(built)?);
        }
    }

    println!(
        "{}: reading, building on {} threads and saving; queries at recall {RECALL}.\n",
        arguments.dataset, arguments.threads
    );
    let titles = [
        "rows",
        "build, s",
        "peak, MB",
        "file, MB",
        "open and one query, ms",
        "no filter, µs",
        "1% range, µs",
    ];
    markdown::header(1, &titles);
    let mut table = Vec::new();
    for (built, (searches, open)) in sizes.iter().zip(&timings) {
        let micros = |at: usize| Some(1e6 / searches.get(at)?.curve.qps_at(RECALL)?);
        let figures = [
            built.seconds,
            built.peak_bytes.map(|bytes| bytes / 1e6),
            Some(fs::metadata(&built.path)?.len() as f64 / 1e6),
            Some(open * 1e3),
            micros(0),
            micros(1),
        ];
        print_row(built.index.rows().to_string(), figures);
        table.push(figures);
    }
    if let [first, .., last] = &table[..] {
        print_row("last / first".into(), std::array::from_fn(|at| Some(last[at]? / first[at]?)));
    }
    Ok(())
}

fn print_row(name: String, figures: [Option<f64>; 6]) {
    let mut row = vec![name];
    row.extend(figures.map(|figure| markdown::number(figure, 1)));
    markdown::row(&row);
}
