//! Measures how well `auto` chooses on each workload, and prints a Markdown table.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use airship::{Index, Options, Strategy};
use airship_benches::{
    Contender, Dataset, Pass, Point, Result, Selection, Trial, Workload, markdown, run_program,
};
use clap::Parser;
use rayon::{ThreadPool, ThreadPoolBuilder};

const K: usize = 10;
const RECALL: f64 = 0.95;

/// Measures auto against the named strategies, its slowest queries with no ef, and a batch on
/// two threads. Runs sift, fashion and words unless told otherwise
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
}

/// A column's title, its decimals, and its figure where there is one.
type Column = (&'static str, usize, fn(&Figures) -> Option<f64>);

const COLUMNS: [Column; 3] = [
    ("auto / best named", 2, |f| Some(f.auto / f.named?.1)),
    ("no ef: p99 / mean", 1, |f| Some(f.untuned.p99 * f.untuned.qps)),
    ("2 threads / 1", 2, |f| Some(f.threads)),
];

fn main() -> ExitCode {
    let Arguments { selection } = Arguments::parse();
    run_program(|| run(&selection))
}

fn run(selection: &Selection) -> Result {
    let mut measured = Vec::new();
    selection.for_each(&Dataset::NAMES, |data, workloads| {
        let index = data.index()?;
        for workload in workloads {
            let figures = Figures::measure(data, &index, workload, selection.repeats.get())?;
            if measured.is_empty() {
                print_header();
            }
            let name = format!("{} {}", data.name, workload.name);
            print_row(&name, &figures);
            measured.push((name, figures));
        }
        Ok(())
    })?;
    println!();
    for (title, _, figure) in COLUMNS {
        let named = measured.iter().filter_map(|(name, f)| Some((name.clone(), figure(f)?)));
        markdown::summary(title, &named.collect::<Vec<_>>());
    }
    Ok(())
}

fn print_header() {
    println!("Speeds are queries a second, at recall {RECALL} unless no ef is given.\n");
    let mut titles = vec!["workload", "auto", "best named"];
    titles.extend(COLUMNS.map(|(title, ..)| title));
    markdown::header(1, &titles);
}

fn print_row(name: &str, figures: &Figures) {
    let mut row = vec![
        name.to_owned(),
        markdown::number(figures.auto, 0),
        figures.named.map_or("none".into(), |(strategy, qps)| format!("{strategy} {qps:.0}")),
    ];
    row.extend(COLUMNS.map(|(_, decimals, figure)| markdown::number(figure(figures), decimals)));
    markdown::row(&row);
}

/// Speeds are queries a second at [`RECALL`].
struct Figures {
    auto: f64,
    named: Option<(Strategy, f64)>,
    /// `auto` with no `ef`.
    untuned: Point,
    /// The speed of a batch on two threads over that on one.
    threads: f64,
}

/// A workload with an index to run it on.
struct Bench<'a> {
    data: &'a Dataset,
    workload: &'a Workload,
    index: &'a Index,
    trial: Trial<'a>,
}

/// The options of `auto` at an effort.
fn effort(ef: usize) -> Options {
    Options::new(K).ef(ef)
}

fn sweep(floor: f64, pass: Pass<'_>) -> Result<Contender<'_>> {
    Contender::sweep(K, RECALL, floor, pass)
}

fn speed(contender: &Contender<'_>) -> Option<f64> {
    contender.curve.qps_at(RECALL)
}

impl Figures {
    fn measure(data: &Dataset, index: &Index, workload: &Workload, repeats: usize) -> Result<Self> {
        let mut trial = Trial::new(data, workload, K)?;
        // Every pass answers every query, so that all the recalls are of the same queries.
        trial.cap = Duration::MAX;
        let bench = Bench { data, workload, index, trial };

        let mut auto = sweep(0.0, bench.sql(Strategy::Auto))?;
        let Some(&(tuned, _)) = auto.curve.bracket(RECALL).last() else {
            return Err(format!("{}: auto never reached recall {RECALL}", workload.name).into());
        };
        let mut named = bench.named_finalists()?;

        let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
        let (pools, mut batch_seconds) = ([pool(1)?, pool(2)?], [f64::INFINITY; 2]);
        let mut untuned = Point::default();
        for _ in 0..repeats {
            let finalists = named.iter_mut().map(|(_, contender)| contender);
            for contender in finalists.chain([&mut auto]) {
                contender.retime(RECALL)?;
            }
            let again = bench.trial.run_sql(index, Options::new(K))?;
            untuned = if again.qps > untuned.qps { again } else { untuned };
            for (best, pool) in batch_seconds.iter_mut().zip(&pools) {
                *best = best.min(bench.batch_seconds(pool, tuned)?);
            }
        }
        let named = named.iter().filter_map(|(strategy, it)| Some((*strategy, speed(it)?)));
        Ok(Self {
            auto: speed(&auto).ok_or("auto lost its recall")?,
            named: named.max_by(|a, b| a.1.total_cmp(&b.1)),
            untuned,
            threads: batch_seconds[0] / batch_seconds[1],
        })
    }
}

impl Bench<'_> {
    fn sql(&self, strategy: Strategy) -> Pass<'_> {
        Box::new(move |ef| self.trial.run_sql(self.index, effort(ef).strategy(strategy)))
    }

    /// The named strategies that are fastest at the recall, or too near it to tell in one pass.
    fn named_finalists(&self) -> Result<Vec<(Strategy, Contender<'_>)>> {
        // A glance at a few queries ranks the strategies, so that the likely winner sets a high
        // floor early, and spares a whole pass of those that are hopeless even at the least effort.
        let mut glance = Trial::new(self.data, self.workload, K)?;
        (glance.cap, glance.min_queries) = (Duration::from_millis(30), 10);
        let mut ranked = Vec::new();
        for &strategy in Strategy::ALL.iter().filter(|&&strategy| strategy != Strategy::Auto) {
            ranked.push((strategy, glance.run_sql(self.index, effort(K).strategy(strategy))?.qps));
        }
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));

        let (mut finalists, mut best) = (Vec::new(), 0f64);
        for (strategy, top_speed) in ranked {
            if top_speed > best / 3.0 {
                let contender = sweep(best, self.sql(strategy))?;
                best = best.max(speed(&contender).unwrap_or(0.0));
                finalists.push((strategy, contender));
            }
        }
        finalists.retain(|(_, contender)| speed(contender).is_some_and(|qps| qps > 0.85 * best));
        Ok(finalists)
    }

    /// The time of `Index::search_batch` on `pool`. Its answers are verified too.
    fn batch_seconds(&self, pool: &ThreadPool, ef: usize) -> Result<f64> {
        let (index, filters) = (self.index, &self.workload.filters);
        // Once through takes milliseconds, much of which would go on waking the second core.
        let queries = &self.data.queries[..filters.len() * index.dim()].repeat(8);
        let start = Instant::now();
        let answers = pool.install(|| {
            index.search_batch(queries, |at| &filters[at % filters.len()], effort(ef))
        })?;
        let seconds = start.elapsed().as_secs_f64();
        let rows =
            answers.iter().take(filters.len()).map(|hits| hits.iter().map(|hit| hit.row).collect());
        self.trial.judge(&rows.collect::<Vec<_>>())?;
        Ok(seconds)
    }
}
