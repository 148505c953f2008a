//! Times what an application does besides a plain search: commits, updates, groups and pages.

use std::ops::Range;
use std::process::ExitCode;
use std::time::Instant;

use airship::{All, Column, GroupBy, Hit, Index, Options, Writer};
use airship_benches::{Dataset, Random, Result, markdown, run_program};
use clap::{Parser, ValueEnum};

const K: usize = 10;
const QUERIES: usize = 300;
const PASSES: usize = 7;
const UPDATED: usize = 1000;
const UPDATES: usize = 32;
const COMMITS: usize = 1500;
const COMMITTED: usize = 10;
const CHUNKS: usize = 20;
const PAGES: usize = 10;

/// Measures small commits, updates, searches for groups, and pages
#[derive(Parser)]
struct Arguments {
    part: Part,
    /// The data set
    #[arg(long, default_value = "sift")]
    dataset: String,
    /// Use only its first rows
    #[arg(long)]
    rows: Option<usize>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Commits,
    Updates,
    Groups,
    Pages,
}

fn main() -> ExitCode {
    let Arguments { part, dataset, rows } = Arguments::parse();
    run_program(|| {
        let data = Dataset::load_first(&dataset, rows)?;
        match part {
            Part::Commits => commits(&data),
            Part::Updates => updates(&data),
            Part::Groups => groups(&data),
            Part::Pages => pages(&data),
        }
    })
}

/// The time of `b` over that of `a`, for all the queries. They take turns, and the best pass counts.
fn ratio(a: impl Fn(usize) -> Result, b: impl Fn(usize) -> Result) -> Result<String> {
    let (both, mut least) = ([&a as &dyn Fn(usize) -> Result, &b], [f64::INFINITY; 2]);
    for at in (0..2 * PASSES).map(|pass| pass % 2) {
        let start = Instant::now();
        (0..QUERIES).try_for_each(both[at])?;
        least[at] = least[at].min(start.elapsed().as_secs_f64());
    }
    Ok(markdown::number(least[1] / least[0], 2))
}

/// Each commit adds, updates and deletes a few rows, and is timed from opening the file.
fn commits(data: &Dataset) -> Result {
    let (vectors, dim) = (data.vectors()?, data.base.dim());
    let base = data.base.rows().checked_sub(COMMITS * COMMITTED).ok_or("too few rows")?;
    let ids = |rows: Range<usize>| Column::integers("id", rows.map(|row| row as i64));
    let prices = |rows: Range<usize>| Column::floats("price", rows.map(|row| (row % 997) as f64));
    let values = |rows: Range<usize>| {
        let mut values = vec![0.0; rows.len() * dim];
        rows.zip(values.chunks_mut(dim)).for_each(|(row, out)| _ = vectors.read(row, out));
        values
    };
    let builder = Index::builder_owned(values(0..base), dim).metric(data.metric);
    let built = builder.columns([ids(0..base), prices(0..base)]).id_column("id").build()?;
    let titles =
        ["auto_maintain", "median ms", "longest ms", "search time over built", "maintain ms"];
    markdown::header(1, &titles);
    for auto_maintain in [true, false] {
        let path = tempfile::NamedTempFile::new_in(Dataset::folder(""))?.into_temp_path();
        built.save(&path)?;
        let mut times = Vec::new();
        for first in (0..COMMITS).map(|commit| commit * COMMITTED) {
            let batch = |start: usize| start + first..start + first + COMMITTED;
            let (added, start) = (values(batch(base)), Instant::now());
            let mut writer = Writer::open(&path)?.auto_maintain(auto_maintain);
            writer.add(&added, dim, [ids(batch(base)), prices(batch(base))])?;
            writer.update([ids(batch(base / 2)), prices(batch(1))])?;
            writer.delete_rows(batch(0).map(|row| row as u32))?;
            writer.commit()?;
            times.push(start.elapsed().as_secs_f64() * 1e3);
        }
        times.sort_by(f64::total_cmp);
        let changed = Index::open(&path)?;
        changed.preload();
        let search = |index: &Index, at| Ok(index.search(data.query(at), All, K).map(drop)?);
        let slower = ratio(|at| search(&built, at), |at| search(&changed, at))?;
        let start = Instant::now();
        Writer::open(&path)?.maintain()?;
        let [median, longest, maintain] =
            [times[COMMITS / 2], times[COMMITS - 1], start.elapsed().as_secs_f64() * 1e3]
                .map(|ms| markdown::number(ms, 1));
        markdown::row(&[auto_maintain.to_string(), median, longest, slower, maintain]);
    }
    Ok(())
}

/// Each update opens the file, sets a price in some rows, and commits.
fn updates(data: &Dataset) -> Result {
    let (rows, random) = (data.base.rows(), &mut Random::new(1));
    let mut prices = |count| {
        Column::floats("price", random.many_below(100_000, count).into_iter().map(f64::from))
    };
    let keys = |rows: &[usize]| Column::texts("key", rows.iter().map(|row| format!("k{row}")));
    let path = tempfile::NamedTempFile::new_in(Dataset::folder(""))?.into_temp_path();
    let columns = [keys(&Vec::from_iter(0..rows)), prices(rows)];
    data.builder().columns(columns).id_column("key").build()?.save(&path)?;
    let (fresh, chooser, mut times) = (Index::open(&path)?, &mut Random::new(2), Vec::new());
    fresh.preload();

    let filters = ["price < 100", "price < 1000", "price < 10000", "price < 50000"];
    markdown::header(1, &[&["speed over the built index"], &filters[..]].concat());
    for done in 1..=UPDATES {
        let (columns, start) =
            ([keys(&chooser.choose(0..rows, UPDATED)), prices(UPDATED)], Instant::now());
        let mut writer = Writer::open(&path)?;
        writer.update(columns)?;
        writer.commit()?;
        times.push(start.elapsed().as_secs_f64() * 1e3);
        if [1, 4, 15].contains(&done) {
            let (updated, mut line) = (Index::open(&path)?, vec![format!("after {done}")]);
            updated.preload();
            for sql in filters {
                let search =
                    |index: &Index, at| Ok(index.search(data.query(at), sql, K).map(drop)?);
                line.push(ratio(|at| search(&updated, at), |at| search(&fresh, at))?);
            }
            markdown::row(&line);
        }
    }
    let (first, mean) = (times[0], times.iter().sum::<f64>() / UPDATES as f64);
    times.sort_by(f64::total_cmp);
    let (median, longest) = (times[UPDATES / 2], times[UPDATES - 1]);
    println!(
        "\n{UPDATES} updates of {UPDATED} of {rows} rows: the first {first:.0} ms, median {median:.0}, mean {mean:.0}, longest {longest:.0}."
    );
    Ok(())
}

/// A chunk is its document's row, moved by a share of the way to a random row.
fn groups(data: &Dataset) -> Result {
    let (vectors, rows, dim) = (data.vectors()?, data.base.rows(), data.base.dim());
    let titles = [
        "share of the way",
        "filter",
        "plain hits' groups",
        "recall of groups",
        "of rows",
        "time over plain",
    ];
    markdown::header(2, &titles);
    for share in [0.1, 0.3, 0.5, 1.0] {
        let (mut values, mut other, random) =
            (vec![0.0; rows * dim], vec![0.0; dim], &mut Random::new(1));
        for (row, chunk) in values.chunks_mut(dim).enumerate() {
            vectors.read(row / CHUNKS * CHUNKS, chunk);
            vectors.read(if share < 1.0 { random.place(rows) } else { row }, &mut other);
            chunk.iter_mut().zip(&other).for_each(|(it, other)| *it += share * (other - *it));
        }
        let docs = Column::integers("doc", (0..rows).map(|row| (row / CHUNKS) as i64));
        let lots = Column::integers("lot", (0..rows).map(|_| i64::from(random.below(10))));
        let index =
            Index::builder_owned(values, dim).metric(data.metric).columns([docs, lots]).build()?;
        for sql in ["TRUE", "lot = 0"] {
            let grouped = |at, options| index.search(data.query(at), GroupBy("doc", sql), options);
            let (mut plain, mut right_groups, mut right_rows) = (0, 0, 0);
            for at in 0..QUERIES {
                let (found, truth) =
                    (grouped(at, K.into())?, grouped(at, Options::new(K).recall(1.0))?);
                let doc = |hit: &Hit| hit.row as usize / CHUNKS;
                right_groups +=
                    truth.iter().filter(|&it| found.iter().any(|hit| doc(hit) == doc(it))).count();
                right_rows += truth.iter().filter(|it| found.contains(it)).count();
                let hits = index.search(data.query(at), sql, K)?;
                plain += std::collections::HashSet::<_>::from_iter(hits.iter().map(doc)).len();
            }
            let time = ratio(
                |at| Ok(index.search(data.query(at), sql, K).map(drop)?),
                |at| Ok(grouped(at, K.into()).map(drop)?),
            )?;
            let mean =
                |count: usize, of: usize| markdown::number(count as f64 / (QUERIES * of) as f64, 3);
            let figures = [mean(plain, 1), mean(right_groups, K), mean(right_rows, K), time];
            markdown::row(&[&[share.to_string(), format!("`{sql}`")], &figures[..]].concat());
        }
    }
    Ok(())
}

fn pages(data: &Dataset) -> Result {
    let index = data.index()?;
    markdown::header(1, &["rows a page", "ten pages over one search for their rows"]);
    for size in [10, 20, 100] {
        let time = ratio(
            |at| Ok(index.search(data.query(at), All, PAGES * size).map(drop)?),
            |at| {
                index
                    .pages(data.query(at), All, size)
                    .take(PAGES)
                    .try_for_each(|page| Ok(page.map(drop)?))
            },
        )?;
        markdown::row(&[size.to_string(), time]);
    }
    Ok(())
}
