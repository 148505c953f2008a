//! One timed pass over a workload's queries, with every answer verified afterwards.

use std::time::{Duration, Instant};

use airship::{Filter, Hit, Index, Options, Predicate};
use airship_attrs::Sql;
use rayon::ThreadPoolBuilder;

use crate::{Dataset, Result, Workload};

/// The outcome of one pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    /// The share of the true neighbours found. A row that ties with the last of them counts.
    pub recall: f64,
    /// Queries a second, one at a time.
    pub qps: f64,
    /// The median latency, in seconds.
    pub p50: f64,
    /// The 99th-percentile latency, in seconds.
    pub p99: f64,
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
    /// The queries that a pass runs.
    numbers: Vec<usize>,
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
        let (cap, numbers) = (Duration::from_millis(500), (0..count).collect());
        Ok(Self {
            cap,
            min_queries: 100,
            allow_short: false,
            data,
            workload,
            k,
            predicates,
            numbers,
        })
    }

    /// Runs only the queries with these numbers, which must not be none.
    pub fn only(self, numbers: Vec<usize>) -> Self {
        Self { numbers, ..self }
    }

    /// Times `index` with each query's SQL text, so compiling the filter is part of the time.
    pub fn run_sql(&self, index: &Index, options: Options) -> Result<Point> {
        self.run_filter(index, options, |number| &self.workload.filters[number])
    }

    /// Times `index` with the filter that `filter` gives for a query's number.
    pub fn run_filter<F: Filter>(
        &self,
        index: &Index,
        options: Options,
        filter: impl Fn(usize) -> F,
    ) -> Result<Point> {
        let mut searcher = index.searcher();
        self.run(|number, found| {
            let hits = searcher.search(self.data.query(number), filter(number), options)?;
            found.extend(hits.iter().map(|hit| hit.row));
            Ok(())
        })
        .map_err(|error| format!("{} {error}, under {options:?}", self.data.name).into())
    }

    /// Times one batch of all the queries, on one thread. The point has no latencies.
    pub fn run_batch<F: Filter>(
        &self,
        index: &Index,
        options: Options,
        filter: impl Fn(usize) -> F + Sync,
    ) -> Result<Point> {
        let queries = self.numbers.iter().flat_map(|&number| self.data.query(number));
        let queries: &Vec<f32> = &queries.copied().collect();
        let filter = |at: usize| filter(self.numbers[at]);
        let (answers, elapsed) =
            ThreadPoolBuilder::new().num_threads(1).build()?.install(|| {
                // The thread's first search allocates.
                index.search_batch(&queries[..index.dim()], filter, options)?;
                let start = Instant::now();
                index
                    .search_batch(queries, filter, options)
                    .map(|answers| (answers, start.elapsed()))
            })?;
        let rows = |hits: &Vec<Hit>| hits.iter().map(|hit| hit.row).collect();
        let answers: Vec<Vec<u32>> = answers.iter().map(rows).collect();
        Ok(Point { qps: answers.len() as f64 / elapsed.as_secs_f64(), ..self.judge(&answers)? })
    }

    /// Times `search`, which is given a query's number and appends the rows that it finds.
    pub fn run(&self, mut search: impl FnMut(usize, &mut Vec<u32>) -> Result) -> Result<Point> {
        let count = self.numbers.len();
        let mut answers: Vec<_> = (0..count).map(|_| Vec::with_capacity(self.k)).collect();
        let mut latencies = Vec::with_capacity(count);
        // The first search allocates. The last query is the least likely to stay in cache.
        search(self.numbers[count - 1], &mut Vec::new())?;
        let (start, mut elapsed) = (Instant::now(), Duration::ZERO);
        for (&number, found) in self.numbers.iter().zip(&mut answers) {
            search(number, found)?;
            let before = std::mem::replace(&mut elapsed, start.elapsed());
            latencies.push((elapsed - before).as_secs_f64());
            if elapsed > self.cap && latencies.len() >= self.min_queries {
                break;
            }
        }
        let queries = latencies.len();
        latencies.sort_by(f64::total_cmp);
        let percentile = |percent: usize| latencies[(queries * percent).div_ceil(100) - 1];
        let qps = queries as f64 / elapsed.as_secs_f64();
        Ok(Point {
            qps,
            p50: percentile(50),
            p99: percentile(99),
            ..self.judge(&answers[..queries])?
        })
    }

    /// Verifies the answers to the first queries. The point has no times.
    pub fn judge(&self, answers: &[Vec<u32>]) -> Result<Point> {
        let (mut hits, mut due, mut short, mut poor) = (0, 0, 0, 0);
        for (&number, found) in self.numbers.iter().zip(answers) {
            let (right, wanted) = self.mark(number, found)?;
            (hits, due) = (hits + right, due + wanted);
            short += usize::from(found.len() < wanted);
            poor += usize::from(2 * right < wanted);
        }
        let recall = if due == 0 { 1.0 } else { hits as f64 / due as f64 };
        let [short, poor] = [short, poor].map(|count| count as f64 / answers.len() as f64);
        Ok(Point { recall, short, poor, queries: answers.len(), ..Point::default() })
    }

    /// Verifies the answer to one query. Gives how many of its rows are right, and how many are due.
    pub fn mark(&self, number: usize, found: &[u32]) -> Result<(usize, usize)> {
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
