//! Times every kernel beside its peers and the limits of the machine, and prints Markdown tables.

#[path = "../kernels/mod.rs"]
mod kernels;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use airship_benches::{Random, Result, markdown, run_program};
use airship_distance::{Simd, SimdPath};
use clap::Parser;
use kernels::{Cached, Engine, Kernel, Pool, load_limit, shapes};

/// Bytes of rows in one timing: about a millisecond's worth, so that most go uninterrupted.
const CACHED_BYTES: usize = 32 << 20;
const GATHERED_BYTES: usize = 2 << 20;

/// Times the distance kernels in cache and from memory. Add `--features numkong` for that peer
#[derive(Parser)]
struct Arguments {
    /// The SIMD path of our kernels and the plain loop [default: the best]
    #[arg(long)]
    path: Option<SimdPath>,
    /// Timings to take the best of
    #[arg(long, default_value = "15")]
    repeats: NonZeroUsize,
    /// MiB of rows to gather from, well past the last-level cache; 0 skips that table
    #[arg(long, default_value_t = 1024)]
    pool_mib: usize,
}

fn main() -> ExitCode {
    let Arguments { path, repeats, pool_mib } = Arguments::parse();
    run_program(|| {
        let simd = path.map_or(Ok(Simd::best()), Simd::new)?;
        in_cache(simd, repeats.get())?;
        if pool_mib > 0 {
            from_memory(simd, repeats.get(), pool_mib)?;
        }
        Ok(())
    })
}

/// One row of a table.
struct Cell {
    name: String,
    /// The best nanoseconds a pair, for each of [`Engine::ALL`].
    times: Vec<f64>,
}

impl Cell {
    fn new(name: String) -> Self {
        Self { name, times: vec![f64::INFINITY; Engine::ALL.len()] }
    }

    /// Times the engines in turn, by `seconds` for `pairs` pairs, and keeps each one's best.
    fn improve(&mut self, pairs: usize, mut seconds: impl FnMut(Engine) -> Result<f64>) -> Result {
        for (best, &engine) in self.times.iter_mut().zip(Engine::ALL) {
            *best = best.min(seconds(engine)? * 1e9 / pairs as f64);
        }
        Ok(())
    }

    fn time(&self, engine: Engine) -> f64 {
        self.times[engine as usize]
    }
}

fn in_cache(simd: Simd, repeats: usize) -> Result {
    let mut cells = Vec::new();
    for kernel in Kernel::ALL {
        for (element, dim) in shapes() {
            let cached = Cached::new(element, dim);
            cached.check(simd, kernel)?;
            let cell = Cell::new(format!("{kernel} {element} {dim}"));
            cells.push((cell, kernel, cached, dim * element.size()));
        }
    }
    // A cell's repeats are spread over the whole run, so that no slow spell spoils them all.
    let mut limit = 0f64;
    for _ in 0..repeats {
        for (cell, kernel, cached, bytes) in &mut cells {
            limit = limit.max(load_limit(simd));
            let passes = CACHED_BYTES / (*bytes * cached.rows());
            // Twice running, because the clock speed that one cell leaves slows the next one's start.
            for _ in 0..2 {
                cell.improve(passes * cached.rows(), |engine| {
                    Ok(cached.time(simd, *kernel, engine, passes as u64)?.as_secs_f64())
                })?;
            }
        }
    }
    println!("In cache, {} path, ns a pair. Load limit: {:.0} GB/s.\n", simd.path(), limit / 1e9);
    // A call loads both vectors.
    let cells = cells.into_iter().map(|(cell, _, _, bytes)| (cell, 2 * bytes));
    print_table(&cells.collect::<Vec<_>>(), Engine::Ours, limit);
    Ok(())
}

fn from_memory(simd: Simd, repeats: usize, pool_mib: usize) -> Result {
    let (mut cells, mut limit, mut random) = (Vec::new(), 0f64, Random::new(1));
    for (element, dim) in shapes() {
        let pool = Pool::new(element, dim, pool_mib << 20)?;
        let count = GATHERED_BYTES / pool.row_bytes();
        limit = limit.max(pool.bandwidth());
        for kernel in Kernel::ALL {
            pool.check(simd, kernel)?;
            let mut cell = Cell::new(format!("{kernel} {element} {dim}"));
            for _ in 0..repeats {
                cell.improve(count, |engine| {
                    Ok(pool.time(simd, kernel, engine, count, &mut random)?.as_secs_f64())
                })?;
            }
            cells.push((cell, pool.row_bytes()));
        }
    }
    cells.sort_by_key(|(cell, _)| cell.name.starts_with("dot"));
    println!(
        "\nAt random from {pool_mib} MiB, ns a row. `ours-many` is `Query::score`, which alone \
         prefetches. Bandwidth limit of one thread: {:.1} GB/s.\n",
        limit / 1e9
    );
    print_table(&cells, Engine::OursMany, limit);
    Ok(())
}

/// Prints cells with the bytes that each reads, and compares `ours` with the peers and with
/// `limit` bytes a second.
fn print_table(cells: &[(Cell, usize)], ours: Engine, limit: f64) {
    let peers = || Engine::ALL.iter().filter(|e| !matches!(e, Engine::Ours | Engine::OursMany));
    let title = |peer| format!("{peer} / {ours}");
    let mut names = vec!["kernel, type, dimension".to_owned()];
    names.extend(Engine::ALL.iter().map(Engine::to_string));
    names.extend(peers().map(title));
    names.push(format!("{ours}, share of limit"));
    markdown::header(1, &names.iter().map(String::as_str).collect::<Vec<_>>());

    let ratio = |cell: &Cell, peer: &Engine| cell.time(*peer) / cell.time(ours);
    for (cell, bytes) in cells {
        let mut row = vec![cell.name.clone()];
        row.extend(cell.times.iter().map(|&time| markdown::number(time, 1)));
        row.extend(peers().map(|peer| markdown::number(ratio(cell, peer), 2)));
        row.push(markdown::percent(*bytes as f64 * 1e9 / cell.time(ours) / limit));
        markdown::row(&row);
    }
    println!();
    for peer in peers() {
        let ratios = cells.iter().map(|(cell, _)| (cell.name.clone(), ratio(cell, peer)));
        markdown::summary(&title(peer), &ratios.collect::<Vec<_>>());
    }
}
