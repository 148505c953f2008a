//! One workload, and the sweep of each method over it.

use std::collections::{BTreeMap, HashMap};
use std::iter::successors;
use std::sync::Arc;
use std::time::Duration;

use airship::{All, Bitmap, Index, Options, Report, Strategy};
use airship_benches::{Curve, Dataset, Point, Result, Trial, Workload};

use crate::pq::Quantiser;

/// The largest `k` of any experiment.
const DEPTH: usize = 100;
const LARGEST_EF: usize = 16_384;
/// A sweep ends once it passes this recall, or falls under this speed.
const ENOUGH_RECALL: f64 = 0.97;
const HOPELESS_QPS: f64 = 15.0;
/// One interruption would spoil a pass shorter than this, so it gets a second try.
const BRIEF_SECONDS: f64 = 0.1;
/// The values of s, the rows that the pipeline retrieves before it filters.
const RETRIEVED: [usize; 9] = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000];

/// The fewest queries that a point rests on. At top 1, each is only one hit or miss.
pub(crate) fn least_queries(k: usize) -> usize {
    if k == 1 { 200 } else { 100 }
}

/// One method's curve.
pub(crate) struct Sweep {
    pub(crate) name: String,
    pub(crate) curve: Curve,
    /// The report of each query at each effort. The baselines have none.
    reports: Vec<Report>,
}

impl Sweep {
    /// Runs each of `efforts` until the recall is enough or the speed is hopeless.
    fn new(
        name: &str,
        efforts: impl Iterator<Item = usize>,
        mut run: impl FnMut(usize) -> Result<Point>,
    ) -> Result<Self> {
        let curve = Curve::sweep(efforts, ENOUGH_RECALL, HOPELESS_QPS, |effort| {
            let mut point = run(effort)?;
            if point.queries as f64 / point.qps < BRIEF_SECONDS {
                point.qps = point.qps.max(run(effort)?.qps);
            }
            Ok(point)
        })?;
        Ok(Self { name: name.into(), curve, reports: Vec::new() })
    }

    /// The point at one effort, if the sweep got there.
    pub(crate) fn at(&self, effort: usize) -> Option<Point> {
        self.curve.points.iter().find(|(tried, _)| *tried == effort).map(|&(_, point)| point)
    }

    /// The point of highest recall.
    pub(crate) fn best(&self) -> Option<Point> {
        let points = self.curve.points.iter().map(|&(_, point)| point);
        points.max_by(|a, b| a.recall.total_cmp(&b.recall))
    }

    /// The share of searches that the exact scan answered.
    pub(crate) fn scanned(&self) -> Option<f64> {
        mean(self.reports.iter().map(|report| report.plan().contains(&Strategy::Scan).into()))
    }

    pub(crate) fn mean_alter_ratio(&self) -> Option<f64> {
        mean(self.reports.iter().filter_map(|report| report.alter_ratio).map(f64::from))
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let values: Vec<f64> = values.collect();
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// Filters, as the ready bitmaps that every method is given, with their exact answers.
pub(crate) struct Case<'a> {
    data: &'a Dataset,
    index: &'a Index,
    cap: Duration,
    workload: Workload,
    bitmaps: Vec<Arc<Bitmap>>,
}

impl<'a> Case<'a> {
    /// `filters` holds SQL text for each of the first queries of `data`.
    pub(crate) fn new(
        name: &str,
        filters: Vec<String>,
        data: &'a Dataset,
        index: &'a Index,
        cap: Duration,
    ) -> Result<Self> {
        eprintln!("{}: {name}", data.name);
        let mut distinct = HashMap::new();
        for filter in &filters {
            if !distinct.contains_key(filter) {
                let bitmap = Bitmap::from_predicate(index.rows(), &data.predicate(filter)?);
                distinct.insert(filter, Arc::new(bitmap));
            }
        }
        let bitmaps: Vec<_> = filters.iter().map(|filter| distinct[filter].clone()).collect();
        let queries = &data.queries[..filters.len() * index.dim()];
        let exact = Options::new(DEPTH).strategy(Strategy::Scan);
        let answers = index.search_batch(queries, |number| &*bitmaps[number], exact)?;
        let truth = answers.iter().map(|hits| hits.iter().map(|hit| hit.row).collect()).collect();
        let workload = Workload { name: name.into(), filters, truth };
        Ok(Self { data, index, cap, workload, bitmaps })
    }

    pub(crate) fn name(&self) -> &str {
        &self.workload.name
    }

    /// Sweeps the `ef` of one strategy. Without `alter_ratio`, the index estimates it.
    pub(crate) fn strategy(
        &self,
        name: &str,
        k: usize,
        strategy: Strategy,
        alter_ratio: Option<f32>,
    ) -> Result<Sweep> {
        let options = Options::new(k).strategy(strategy);
        let options = alter_ratio.map_or(options, |ratio| options.alter_ratio(ratio));
        let (trial, mut searcher) = (self.trial(k)?, self.index.searcher());
        let mut reports = BTreeMap::new();
        let efforts = successors(Some(k), |ef| Some(ef * 2)).take_while(|&ef| ef <= LARGEST_EF);
        let sweep = Sweep::new(name, efforts, |ef| {
            let mut pass = vec![Report::default(); self.bitmaps.len()];
            let point = trial.run(|number, found| {
                let (query, matches) = (self.data.query(number), &*self.bitmaps[number]);
                let hits = searcher.search(query, matches, options.ef(ef))?;
                found.extend(hits.iter().map(|hit| hit.row));
                pass[number] = searcher.report();
                Ok(())
            })?;
            pass.truncate(point.queries);
            reports.insert(ef, pass);
            Ok(point)
        })?;
        Ok(Sweep { reports: reports.into_values().flatten().collect(), ..sweep })
    }

    /// Sweeps the code size of the product-quantisation scan.
    pub(crate) fn quantised(&self, k: usize, quantisers: &[Quantiser]) -> Result<Sweep> {
        let trial = self.trial(k)?;
        Sweep::new("PQ", 0..quantisers.len(), |size| {
            trial.run(|number, found| {
                *found = quantisers[size].search(self.data.query(number), &self.bitmaps[number], k);
                Ok(())
            })
        })
    }

    /// Sweeps s of the three-stage pipeline: retrieve s rows unfiltered, filter, and keep `k`.
    pub(crate) fn pipeline(&self, k: usize) -> Result<Sweep> {
        let (mut trial, mut searcher) = (self.trial(k)?, self.index.searcher());
        trial.allow_short = true;
        Sweep::new("pipeline", RETRIEVED.into_iter().filter(|&s| s >= k), |s| {
            trial.run(|number, found| {
                let hits = searcher.search(self.data.query(number), All, Options::new(s).ef(s))?;
                let rows = hits.iter().map(|hit| hit.row);
                found.extend(rows.filter(|&row| self.bitmaps[number].contains(row)).take(k));
                Ok(())
            })
        })
    }

    fn trial(&self, k: usize) -> Result<Trial<'_>> {
        let mut trial = Trial::new(self.data, &self.workload, k)?;
        (trial.cap, trial.min_queries) = (self.cap, least_queries(k));
        Ok(trial)
    }
}
