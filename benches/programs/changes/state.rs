//! A changed index at one moment, beside a fresh build of the same rows.

use airship::{Index, Options, Strategy};
use airship_benches::{Point, Result, Trial, Workload};

use crate::living::Living;

const K: usize = 10;
const QUERIES: usize = 400;
const PASSES: usize = 7;
/// Those of these that the data set has: no filter, one tied to the vectors, and a random 1%.
const WORKLOADS: [&str; 3] = ["none", "equal", "range1"];

/// The worst figures of the states compared so far.
pub(crate) struct Worst {
    /// The file's size over the fresh build's.
    pub(crate) size: f64,
    /// The recalls of the changed index and of the fresh one.
    pub(crate) recalls: [f64; 2],
    /// The speed over the fresh build's.
    pub(crate) speed: f64,
}

impl Worst {
    pub(crate) const NONE: Self = Self { size: 0.0, recalls: [1.0; 2], speed: f64::INFINITY };

    /// Compares one more state. The two indexes take turns, so that they share any noise.
    pub(crate) fn compare(&mut self, changed: &Living<'_>) -> Result {
        let data = changed.data;
        let both = [changed, &Living::build(data, &changed.live_rows())?];
        let indexes = [both[0].open()?, both[1].open()?];
        indexes.iter().for_each(Index::preload);
        self.size = self.size.max(both[0].bytes()? as f64 / both[1].bytes()? as f64);
        let few = data.workloads.len() <= WORKLOADS.len();
        for name in data.workloads.iter().filter(|name| few || WORKLOADS.contains(&name.as_str())) {
            let (workload, mut fastest) = (scanned(both[1], &indexes[1], name)?, [0.0f64; 2]);
            for at in (0..2 * PASSES).map(|pass| pass % 2) {
                let point = run(both[at], &indexes[at], &workload)?;
                fastest[at] = fastest[at].max(point.qps);
                self.recalls[at] = self.recalls[at].min(point.recall);
            }
            self.speed = self.speed.min(fastest[0] / fastest[1]);
        }
        Ok(())
    }
}

/// A workload whose truth comes from the exact scan of the fresh build.
fn scanned(fresh: &Living<'_>, index: &Index, name: &str) -> Result<Workload> {
    let mut workload = fresh.data.workload(name)?;
    workload.truncate(QUERIES);
    let queries = &fresh.data.queries[..workload.filters.len() * index.dim()];
    let exact = Options::new(K).strategy(Strategy::Scan);
    let answers = index.search_batch(queries, |number| &workload.filters[number], exact)?;
    let truth = answers.iter().map(|hits| hits.iter().map(|hit| fresh.source(hit.row)).collect());
    Ok(Workload { truth: truth.collect(), ..workload })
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
