//! Races each workload's filters against indexes that were built on their matches alone.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use airship::{All, Bitmap, Index, Options, Predicate};
use airship_benches::{
    Contender, Dataset, Result, Selection, Trial, Workload, markdown, run_program,
};
use airship_distance::Element;
use airship_formats::Values;
use clap::Parser;

const K: usize = 10;
const RECALL: f64 = 0.95;
const LEAST_QUERIES: usize = 80;
const MOST_INDEXES: usize = 100;

/// Prints how much faster an index of one filter's matches answers than the index of all rows
#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    selection: Selection,
}

/// An index of the rows that match one filter.
struct Alone {
    index: Index,
    rows: Vec<u32>,
}

fn main() -> ExitCode {
    let Arguments { selection } = Arguments::parse();
    run_program(|| {
        markdown::header(1, &["workload", "queries", "filtered, µs", "alone, µs", "ratio"]);
        let mut ratios = Vec::new();
        selection.for_each(&Dataset::NAMES, |data, workloads| {
            let index = data.index()?;
            for workload in workloads.iter().filter(|it| it.name != "none") {
                let name = format!("{} {}", data.name, workload.name);
                let alone = build_commonest(data, workload)?;
                let Some((queries, [ours, theirs])) =
                    race(data, workload, &index, &alone, selection.repeats.get())?
                else {
                    eprintln!("{name}: too few queries share a filter");
                    continue;
                };
                let times = [ours, theirs].map(|qps| markdown::number(1e6 / qps, 0));
                let ratio = markdown::number(theirs / ours, 2);
                markdown::row(
                    &[&[name.clone(), queries.to_string()], &times[..], &[ratio]].concat(),
                );
                ratios.push((name, theirs / ours));
            }
            Ok(())
        })?;
        markdown::summary("alone over filtered", &ratios);
        Ok(())
    })
}

/// Indexes the commonest filters, up to as many rows as the data set has. None if too few queries
/// have one of those.
fn build_commonest<'a>(data: &Dataset, workload: &'a Workload) -> Result<BTreeMap<&'a str, Alone>> {
    let mut uses = BTreeMap::<&str, usize>::new();
    workload.filters.iter().for_each(|sql| *uses.entry(sql).or_default() += 1);
    let mut uses = Vec::from_iter(uses);
    uses.sort_by_key(|&(_, count)| usize::MAX - count);
    let (mut chosen, mut rows, mut queries) = (Vec::new(), 0, 0);
    for (sql, count) in uses.into_iter().take(MOST_INDEXES) {
        let mut matches = Vec::new();
        Bitmap::from_predicate(data.base.rows(), &data.predicate(sql)?).list(&mut matches);
        rows += matches.len();
        if rows > data.base.rows() {
            break;
        }
        queries += count;
        chosen.push((sql, matches));
    }
    chosen.retain(|_| queries >= LEAST_QUERIES);
    let build = |(sql, rows): (&'a str, Vec<u32>)| {
        let index = match data.base.values() {
            Values::U8(values) => build_rows(data, values, &rows),
            Values::I8(values) => build_rows(data, values, &rows),
            Values::F32(values) => build_rows(data, values, &rows),
        }?;
        Ok((sql, Alone { index, rows }))
    };
    chosen.into_iter().map(build).collect()
}

fn build_rows<T: Element>(data: &Dataset, values: &[T], rows: &[u32]) -> Result<Index> {
    let dim = data.base.dim();
    let chosen = rows.iter().flat_map(|&row| &values[row as usize * dim..][..dim]);
    let chosen: Vec<T> = chosen.copied().collect();
    Ok(Index::builder(&chosen, dim).metric(data.metric).build()?)
}

/// The number of queries whose filter has an index, and their speeds without it and with it.
fn race(
    data: &Dataset,
    workload: &Workload,
    index: &Index,
    alone: &BTreeMap<&str, Alone>,
    repeats: usize,
) -> Result<Option<(usize, [f64; 2])>> {
    let has_index = |&number: &usize| alone.contains_key(workload.filters[number].as_str());
    let numbers: Vec<usize> = (0..workload.filters.len()).filter(has_index).collect();
    if numbers.is_empty() {
        return Ok(None);
    }
    let mut trial = Trial::new(data, workload, K)?.only(numbers.clone());
    trial.cap = Duration::MAX;
    let filtered = |ef| trial.run_sql(index, Options::new(K).ef(ef));
    let places: Vec<_> = workload.filters.iter().map(|sql| alone.get(sql.as_str())).collect();
    let unfiltered = |ef| {
        trial.run(|number, found| {
            let Alone { index, rows } = places[number].ok_or("no index")?;
            let hits = index.search(data.query(number), All, Options::new(K).ef(ef))?;
            found.extend(hits.iter().map(|hit| rows[hit.row as usize]));
            Ok(())
        })
    };
    let mut contenders = [
        Contender::sweep(K, RECALL, 0.0, Box::new(filtered))?,
        Contender::sweep(K, RECALL, 0.0, Box::new(unfiltered))?,
    ];
    for _ in 0..repeats {
        contenders.iter_mut().try_for_each(|it| it.retime(RECALL))?;
    }
    Ok(Some((numbers.len(), contenders.map(|it| it.curve.qps_at(RECALL).unwrap_or(0.0)))))
}
