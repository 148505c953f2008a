//! Times every kind of filter on each workload. `scripts/versus.py` races these against the peers.

mod closures;

use std::collections::HashMap;
use std::io::stdin;
use std::process::ExitCode;
use std::time::Duration;

use airship::{Bitmap, InOrder, Index, Options, Simd, SimdPath};
use airship_benches::{Contender, Dataset, Pass, Result, Selection, Trial, Workload, run_program};
use airship_build::{Builder, Bundle};
use airship_search::Scratch;
use clap::Parser;
use serde_json::{Value, json};

use crate::closures::{Arrays, WithClosures};

const RECALL: f64 = 0.95;
const HIGH_RECALL: f64 = 0.99;

/// Prints a line of JSON for each workload: queries a second by kind of filter and recall
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// Rows a query, at most 100
    #[arg(short, default_value_t = 10)]
    k: usize,
    /// Time only these kinds, beside SQL, separated by commas [default: all]
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Also build a bundle of the core crates, and time the closures on it
    #[arg(long)]
    bundle: bool,
    /// Wait for a line of input before each workload
    #[arg(long)]
    serve: bool,
}

/// What one data set is searched in.
struct Indexes {
    index: Index,
    /// The same file on the AVX2 kernels, where the processor has those and better.
    avx2: Option<Index>,
    bundle: Option<Bundle>,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    run_program(|| {
        arguments.selection.for_each(&Dataset::NAMES, |data, workloads| {
            let avx2 = Simd::new(SimdPath::Avx2)
                .ok()
                .filter(|simd| simd.path() != Simd::best().path())
                .map(|simd| data.index().map(|it| it.with_simd(simd)));
            let bundle = Builder::new(data.vectors()?).metric(data.metric);
            let bundle = arguments.bundle.then(|| bundle.bundle()).transpose()?;
            let indexes = Indexes { index: data.index()?, avx2: avx2.transpose()?, bundle };
            for workload in workloads {
                if arguments.serve {
                    stdin().read_line(&mut String::new())?;
                } else {
                    print!("{} {} ", data.name, workload.name);
                }
                println!("{}", measure(data, &indexes, workload, &arguments)?);
            }
            Ok(())
        })
    })
}

fn measure(
    data: &Dataset,
    indexes: &Indexes,
    workload: &Workload,
    arguments: &Arguments,
) -> Result<Value> {
    let (index, k) = (&indexes.index, arguments.k);
    let mut trial = Trial::new(data, workload, k)?;
    // Every pass answers every query, so that all the recalls are of the same queries.
    trial.cap = Duration::MAX;
    let (trial, effort) = (&trial, move |ef| Options::new(k).ef(ef));
    let filter = |number: usize| workload.filters[number].as_str();
    let bitmaps = &data.bitmaps(&workload.filters)?;
    let bitmaps: &Vec<&Bitmap> =
        &(0..workload.filters.len()).map(|at| &bitmaps[filter(at)]).collect();
    let mut prepared = HashMap::new();
    for (number, &bitmap) in bitmaps.iter().enumerate() {
        if !prepared.contains_key(filter(number)) {
            prepared.insert(filter(number), index.prepare(bitmap)?);
        }
    }
    let prepared: &Vec<_> = &(0..bitmaps.len()).map(|at| &prepared[filter(at)]).collect();
    let arrays = Arrays::new(data, &workload.filters)?;
    let arranged = arrays.arranged(index)?;

    let closures = |way| Closures { way, data, indexes, trial, k };
    let mut passes: Vec<(&str, Pass<'_>)> = vec![
        ("sql", Box::new(move |ef| trial.run_sql(index, effort(ef)))),
        ("bitmap", Box::new(move |ef| trial.run_filter(index, effort(ef), |at| bitmaps[at]))),
        ("prepared", Box::new(move |ef| trial.run_filter(index, effort(ef), |at| prepared[at]))),
        ("batch", Box::new(move |ef| trial.run_batch(index, effort(ef), filter))),
        ("bitmap-batch", Box::new(move |ef| trial.run_batch(index, effort(ef), |at| bitmaps[at]))),
        ("closure", arrays.with(closures(Way::Plain))),
        ("materialised", arrays.with(closures(Way::Materialised))),
        ("in-order", arranged.with(closures(Way::InOrder))),
    ];
    if let Some(avx2) = &indexes.avx2 {
        passes.push(("avx2", Box::new(move |ef| trial.run_sql(avx2, effort(ef)))));
    }
    if indexes.bundle.is_some() {
        passes.push(("bundle", arrays.with(closures(Way::Bundle))));
    }
    if !arguments.only.is_empty() {
        passes.retain(|(kind, _)| *kind == "sql" || arguments.only.iter().any(|it| it == kind));
    }
    let mut contenders = Vec::new();
    for (kind, pass) in passes {
        let recalls = if kind == "sql" { &[RECALL, HIGH_RECALL][..] } else { &[RECALL] };
        contenders.push((
            kind,
            recalls,
            Contender::sweep(k, recalls[recalls.len() - 1], 0.0, pass)?,
        ));
    }
    let mut untuned = 0f64;
    for _ in 0..arguments.selection.repeats.get() {
        for (_, recalls, contender) in &mut contenders {
            recalls.iter().try_for_each(|&recall| contender.retime(recall))?;
        }
        let point = trial.run_sql(index, Options::new(k))?;
        // Speed counts only at the recall promised.
        untuned = if point.recall >= RECALL - 0.01 { untuned.max(point.qps) } else { 0.0 };
    }
    let mut speeds = json!({ "default": { RECALL.to_string(): untuned.round() } });
    for (kind, recalls, contender) in contenders {
        for &recall in recalls {
            speeds[kind][recall.to_string()] =
                contender.curve.qps_at(recall).unwrap_or(0.0).round().into();
        }
    }
    Ok(speeds)
}

#[derive(Clone, Copy)]
enum Way {
    Plain,
    /// Each query first turns its closure into a bitmap.
    Materialised,
    InOrder,
    Bundle,
}

/// Makes a pass that uses closures in one way.
struct Closures<'a> {
    way: Way,
    data: &'a Dataset,
    indexes: &'a Indexes,
    trial: &'a Trial<'a>,
    k: usize,
}

impl<'a> WithClosures<'a> for Closures<'a> {
    type Output = Pass<'a>;

    fn run<F: Fn(u32) -> bool>(self, closure: impl Fn(usize) -> F + Sync + 'a) -> Pass<'a> {
        let Self { way, data, indexes: Indexes { index, bundle, .. }, trial, k } = self;
        Box::new(move |ef| {
            let options = Options::new(k).ef(ef);
            match (way, bundle) {
                (Way::InOrder, _) => trial.run_filter(index, options, |at| InOrder(closure(at))),
                (Way::Materialised, _) => {
                    let mut searcher = index.searcher();
                    trial.run(|at, found| {
                        let bitmap = Bitmap::from_predicate(index.rows(), &closure(at));
                        let hits = searcher.search(data.query(at), &bitmap, options)?;
                        found.extend(hits.iter().map(|hit| hit.row));
                        Ok(())
                    })
                }
                (Way::Bundle, Some(bundle)) => {
                    let (space, mut scratch) = (bundle.space(), Scratch::default());
                    trial.run(|at, found| {
                        let hits = scratch.search(&space, data.query(at), &closure(at), options)?;
                        found.extend(hits.iter().map(|hit| hit.row));
                        Ok(())
                    })
                }
                _ => trial.run_filter(index, options, &closure),
            }
        })
    }
}
