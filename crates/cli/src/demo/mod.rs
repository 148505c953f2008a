//! `airship demo`.

mod catalogue;

use std::time::Instant;

use airship::{Hit, Index, Options, Simd, Strategy};
use anyhow::Result;
use serde_json::Value;

use self::catalogue::{Catalogue, DIM};
use crate::eval::growing_efs;
use crate::files;
use crate::hits::Fields;
use crate::queries::Vectors;
use crate::run::{Filters, Workload};
use crate::table::Format;
use crate::table::{self, rounded};
use crate::terminal::progress;
use crate::truth::exact_answers;

const PRODUCTS: usize = 50_000;
const QUERIES: usize = 100;
const K: usize = 10;
const CONDITIONS: [&str; 3] = [
    "in_stock AND price < 150",
    "category = 'jackets'",
    "colour = 'red' AND price BETWEEN 20 AND 60 AND 'sale' IN tags",
];

pub(crate) fn run(simd: Simd) -> Result<()> {
    let (mut catalogue, start) = (Catalogue::new(), Instant::now());
    let (vectors, columns) = catalogue.products(PRODUCTS);
    let bar = progress("building", PRODUCTS);
    let builder = Index::builder(&vectors, DIM).columns(columns).simd(simd);
    let index = builder.progress(|rows| bar.set_position(rows as u64)).build()?;
    drop(bar);
    files::write(None, |out| {
        let (seconds, path) = (start.elapsed().as_secs_f64(), simd.path());
        writeln!(
            out,
            "Indexed a synthetic catalogue of {PRODUCTS} products, {DIM} dimensions each, in {seconds:.1} s ({path})."
        )
    })?;

    let boots: Vec<f32> = (0..QUERIES).flat_map(|_| catalogue.vector(0)).collect();
    for condition in CONDITIONS {
        let workload = Workload {
            index: index.clone(),
            queries: Vectors::Inline(boots.clone()),
            like: Vec::new(),
            filters: Filters::One(condition.to_owned()),
            excluded: Vec::new(),
            params: airship::Params::new(),
            group_by: None,
        };
        show(&workload, condition)?;
    }
    Ok(())
}

fn show(workload: &Workload, condition: &str) -> Result<()> {
    let fields =
        Fields::new(&workload.index, &["category", "colour", "price", "in_stock", "tags"])?;
    let example = workload.run(Options::new(3), false, None)?;
    let truth = exact_answers(workload, K)?;
    let mut measured = Vec::new();
    for &strategy in Strategy::ALL.iter() {
        measured.push(measure(workload, strategy, least_ef(workload, strategy, &truth)?, &truth)?);
    }
    measured.push(measure(workload, Strategy::Auto, None, &truth)?);
    files::write(None, |out| {
        writeln!(out, "\nNearest to a pair of boots, WHERE {condition}\n")?;
        fields.write(out, Format::Table, &example.answers[..1], false)?;
        writeln!(
            out,
            "\nThe top {K} for {QUERIES} such queries, on one thread and from a warm cache. Each strategy has the\n\
             least ef, or effort, that reaches a recall of {}. The last row is the default search, which has no\n\
             setting. docs/algorithms.md describes the strategies.\n",
            Options::DEFAULT_RECALL
        )?;
        table::write(
            out,
            Format::Table,
            &["strategy", "recall", "queries a second", "ef"],
            measured,
        )
    })
}

/// The first `ef` of a sweep that reaches the default recall, or else its last. A scan has none.
fn least_ef(workload: &Workload, strategy: Strategy, truth: &[Vec<Hit>]) -> Result<Option<usize>> {
    let mut tried = None;
    for ef in growing_efs(strategy, K, PRODUCTS) {
        tried = Some(ef);
        let run = workload.run(Options::new(K).strategy(strategy).ef(ef), false, None)?;
        if run.recall(truth) >= Options::DEFAULT_RECALL {
            break;
        }
    }
    Ok(tried)
}

/// One row of the table of strategies.
fn measure(
    workload: &Workload,
    strategy: Strategy,
    ef: Option<usize>,
    truth: &[Vec<Hit>],
) -> Result<Vec<Value>> {
    let options = Options::new(K).strategy(strategy);
    let options = ef.map_or(options, |ef| options.ef(ef));
    // The first run warms the cache, so that a strategy's speed does not depend on which ran before it.
    workload.run(options, false, None)?;
    let run = workload.run(options, false, None)?;
    Ok(vec![
        strategy.name().into(),
        rounded(run.recall(truth), 3),
        rounded(run.queries_a_second(), 0),
        ef.map_or("default".into(), Value::from),
    ])
}
