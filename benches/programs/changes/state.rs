//! A changed index at one moment, beside a fresh build of the same rows.

use airship::{Bitmap, Index, Simd};
use airship_benches::{Dataset, Point, Result, Trial, Workload, markdown};
use airship_distance::Query;
use rayon::prelude::*;

use crate::living::Living;

const K: usize = 10;
const QUERIES: usize = 400;
const PASSES: usize = 7;
/// Those of these that the data set has: no filter, one tied to the vectors, and a random 1%.
const WORKLOADS: [&str; 3] = ["none", "equal", "range1"];

fn names(data: &Dataset) -> impl Iterator<Item = &str> {
    let known = data.workloads.iter().map(String::as_str);
    let few = data.workloads.len() <= WORKLOADS.len();
    known.filter(move |name| few || WORKLOADS.contains(name))
}

/// A workload whose truth is among `rows` alone. It is found without any index.
fn scanned(data: &Dataset, name: &str, rows: &[u32]) -> Result<Workload> {
    let mut workload = data.workload(name)?;
    workload.truncate(QUERIES);
    let live = Bitmap::from_rows(data.base.rows(), rows.iter().copied())?;
    let truth = workload.filters.par_iter().enumerate().map(|(number, sql)| {
        let mut matches = Bitmap::from_predicate(live.rows(), &data.predicate(sql)?);
        matches.intersect_with(&live);
        let (matches, mut query) = (Vec::from_iter(matches.iter()), Query::new(Simd::best()));
        let mut distances = vec![0.0; matches.len()];
        query.set(data.query(number), data.vectors()?, data.metric)?;
        query.score_exact(data.vectors()?, &matches, &mut distances);
        let mut scored: Vec<(f64, u32)> = distances.into_iter().zip(matches).collect();
        if scored.len() > K {
            scored.select_nth_unstable_by(K, |a, b| a.0.total_cmp(&b.0));
        }
        Ok(scored.iter().take(K).map(|&(_, row)| row).collect())
    });
    Ok(Workload { truth: truth.collect::<Result<_>>()?, ..workload })
}

pub(crate) fn header(data: &Dataset) {
    let speeds: Vec<String> = names(data).map(|name| format!("speed: {name}")).collect();
    let mut titles = vec!["history", "commit", "rows", "parts", "size", "least recall", "fresh"];
    titles.extend(speeds.iter().map(String::as_str));
    markdown::header(1, &titles);
}

/// Prints a row of the table. The two take turns, so that they share any noise.
pub(crate) fn compare(history: &str, commit: usize, changed: &Living<'_>) -> Result {
    let (data, rows) = (changed.data, changed.live_rows());
    let both = [changed, &Living::build(data, &rows, changed.folder())?];
    let indexes = [both[0].open()?, both[1].open()?];
    indexes.iter().for_each(Index::preload);
    let (mut recalls, mut speeds) = ([1.0f64; 2], Vec::new());
    for name in names(data) {
        let (workload, mut fastest) = (scanned(data, name, &rows)?, [0.0f64; 2]);
        for at in (0..2 * PASSES).map(|pass| pass % 2) {
            let point = run(both[at], &indexes[at], &workload)?;
            (fastest[at], recalls[at]) =
                (fastest[at].max(point.qps), recalls[at].min(point.recall));
        }
        speeds.push(markdown::number(fastest[0] / fastest[1], 2));
    }
    let parts = indexes[0]
        .to_string()
        .lines()
        .find(|it| it.starts_with("segments"))
        .map_or(0, |it| it.matches(',').count());
    let mut row = vec![history.to_owned()];
    row.extend([commit, rows.len(), parts].map(|count| count.to_string()));
    row.push(markdown::number(both[0].bytes()? as f64 / both[1].bytes()? as f64, 2));
    row.extend(recalls.map(|recall| markdown::number(recall, 3)));
    markdown::row(&[row, speeds].concat());
    Ok(())
}

/// One pass with no setting.
fn run(living: &Living<'_>, index: &Index, workload: &Workload) -> Result<Point> {
    let (mut trial, mut searcher) = (Trial::new(living.data, workload, K)?, index.searcher());
    trial.min_queries = QUERIES;
    trial.run(|number, found| {
        let hits = searcher.search(living.data.query(number), &workload.filters[number], K)?;
        found.extend(hits.iter().map(|hit| living.source(hit.row)));
        Ok(())
    })
}
