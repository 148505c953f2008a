//! One timed pass over a workload's queries, with every answer verified afterwards.

use std::time::{Duration, Instant};

use airship::{Index, Options, Predicate};
use airship_attrs::Sql;

use crate::{Dataset, Result, Workload};

/// The outcome of one pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    /// The share of the true neighbours found. A row that ties with the last of them counts.
    pub recall: f64,
    /// Queries a second, one at a time.
    pub qps: f64,
    /// The share of answers with too few rows. Zero unless [`Trial::allow_short`] is set.
    pub short: f64,
    /// The share of answers with under half of the true neighbours.
    pub poor: f64,
    /// How many queries ran before the time cap.
    pub queries: usize,
}

/// A workload at one `k`, ready to time any engine.
pub struct Trial<'a> {
    /// A pass ends after this long, once `min_queries` have run.
    pub cap: Duration,
    /// The fewest queries that a recall may rest on.
    pub min_queries: usize,
    /// Whether an answer with too few rows only loses recall. By default it is an error.
    pub allow_short: bool,
    data: &'a Dataset,
    workload: &'a Workload,
    k: usize,
    predicates: Vec<Sql<'a>>,
}

impl<'a> Trial<'a> {
    /// Prepares to ask for `k` rows, which must be within the depth of the workload's truth.
    pub fn new(data: &'a Dataset, workload: &'a Workload, k: usize) -> Result<Self> {
        let Workload { name, filters, truth } = workload;
        let (count, answers, queries) = (filters.len(), truth.len(), data.query_count());
        if count == 0 || count != answers || count > queries {
            let counts = format!("{count} filters, {answers} answers and {queries} queries");
            return Err(format!("{name} has {counts}").into());
        }
        let predicates = filters.iter().map(|sql| data.predicate(sql)).collect::<Result<_>>()?;
        let cap = Duration::from_millis(500);
        Ok(Self { cap, min_queries: 100, allow_short: false, data, workload, k, predicates })
    }

    /// Times `index` with each query's SQL text, so compiling the filter is part of the time.
    pub fn run_sql(&self, index: &Index, options: Options) -> Result<Point> {
        let (mut searcher, filters) = (index.searcher(), &self.workload.filters);
        self.run(|number, found| {
            let hits = searcher.search(self.data.query(number), &filters[number], options)?;
            found.extend(hits.iter().map(|hit| hit.row));
            Ok(())
        })
        .map_err(|error| format!("{} {error}, under {options:?}", self.data.name).into())
    }

    /// Times `search`, which is given a query's number and appends the rows that it finds.
    pub fn run(&self, mut search: impl FnMut(usize, &mut Vec<u32>) -> Result) -> Result<Point> {
        let count = self.predicates.len();
        let mut answers: Vec<_> = (0..count).map(|_| Vec::with_capacity(self.k)).collect();
        // The first search allocates. The last query is the least likely to stay in cache.
        search(count - 1, &mut Vec::new())?;
        let (start, mut done) = (Instant::now(), 0);
        while done < count && (done < self.min_queries || start.elapsed() <= self.cap) {
            search(done, &mut answers[done])?;
            done += 1;
        }
        let qps = done as f64 / start.elapsed().as_secs_f64();
        Ok(Point { qps, ..self.judge(&answers[..done])? })
    }

    /// Verifies the answers to the first queries. The point has no times.
    pub fn judge(&self, answers: &[Vec<u32>]) -> Result<Point> {
        let (mut hits, mut due, mut short, mut poor) = (0, 0, 0, 0);
        for (number, found) in answers.iter().enumerate() {
            let (right, wanted) = self.mark(number, found)?;
            (hits, due) = (hits + right, due + wanted);
            short += usize::from(found.len() < wanted);
            poor += usize::from(2 * right < wanted);
        }
        let recall = if due == 0 { 1.0 } else { hits as f64 / due as f64 };
        let [short, poor] = [short, poor].map(|count| count as f64 / answers.len() as f64);
        Ok(Point { recall, short, poor, queries: answers.len(), qps: 0.0 })
    }

    /// Verifies the answer to one query. Gives how many of its rows are right, and how many are due.
    fn mark(&self, number: usize, found: &[u32]) -> Result<(usize, usize)> {
        let truth = &self.workload.truth[number];
        let truth = &truth[..self.k.min(truth.len())];
        if let Some(fault) = self.fault(number, found, truth.len()) {
            let name = &self.workload.name;
            return Err(format!("{name}, query {number}: {fault} in {found:?}").into());
        }
        let farthest = self.data.distances(number, truth)?.into_iter().fold(f64::MIN, f64::max);
        let limit = farthest + farthest.abs() * 2e-6;
        let right = self.data.distances(number, found)?.into_iter().filter(|&it| it <= limit);
        Ok((right.count(), truth.len()))
    }

    /// What is wrong with an answer that should have `due` rows, if anything.
    fn fault(&self, number: usize, found: &[u32], due: usize) -> Option<String> {
        let exists = |row: u32| (row as usize) < self.data.base.rows();
        let passes = |row: u32| exists(row) && self.predicates[number].matches(row);
        if found.len() > due || (found.len() < due && !self.allow_short) {
            Some(format!("{due} rows were due"))
        } else if let Some(row) = found.iter().find(|&&row| !passes(row)) {
            Some(format!("row {row} fails the filter"))
        } else {
            let repeat = (0..found.len()).find(|&at| found[..at].contains(&found[at]));
            repeat.map(|at| format!("row {} is repeated", found[at]))
        }
    }
}
