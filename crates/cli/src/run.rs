//! Runs queries and times them.

use std::ops::Range;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use airship::{
    Error, Exclude, Filter, GroupBy, Hit, Index, Options, Params, Report, Searcher, Tuning,
};
use airship_formats::{FilterLine, Values};
use anyhow::{Context, Result};
use indicatif::ProgressBar;
use rayon::prelude::*;

use crate::queries::Vectors;

pub(crate) enum Filters {
    One(String),
    Each(PathBuf, Vec<FilterLine>),
}

/// An index, and the queries to run on it.
pub(crate) struct Workload {
    pub(crate) index: Index,
    pub(crate) queries: Vectors,
    /// The stored rows that are the queries, if they are.
    pub(crate) like: Vec<u32>,
    pub(crate) filters: Filters,
    /// The rows that each query may not return, or no lists at all.
    pub(crate) excluded: Vec<Vec<u32>>,
    pub(crate) params: Params,
    pub(crate) group_by: Option<String>,
}

pub(crate) struct Answer {
    pub(crate) query: usize,
    pub(crate) hits: Vec<Hit>,
    pub(crate) report: Report,
    latency: Duration,
}

#[derive(Default)]
pub(crate) struct Run {
    pub(crate) answers: Vec<Answer>,
    /// From the first filter's text to the last answer.
    pub(crate) seconds: f64,
}

/// Sizes the rayon pool: by default, to all cores.
pub(crate) fn start_threads(threads: Option<u16>) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    pool.build_global().context("could not start the threads; ask for fewer with --threads")
}

/// How many vectors of `dim` dimensions there are.
pub(crate) fn count_of(vectors: Values<'_>, dim: usize) -> usize {
    let values = match vectors {
        Values::U8(values) => values.len(),
        Values::I8(values) => values.len(),
        Values::F32(values) => values.len(),
    };
    values / dim
}

impl Workload {
    pub(crate) fn len(&self) -> usize {
        count_of(self.queries.values(), self.index.dim())
    }

    fn excluding<F: Filter>(&self, number: usize, filter: F) -> Exclude<&[u32], F> {
        Exclude(self.excluded.get(number).map_or(&[], Vec::as_slice), filter)
    }

    /// The text and the parameters of a query's filter, less its exclusions.
    fn filter(&self, number: usize) -> impl Filter {
        let text = match &self.filters {
            Filters::One(text) => text,
            Filters::Each(_, lines) => &lines[number].text,
        };
        self.excluding(number, (text.as_str(), &self.params))
    }

    /// Runs query `number` under any filter.
    pub(crate) fn search(
        &self,
        searcher: &mut Searcher<'_>,
        number: usize,
        filter: impl Filter,
        options: Options,
    ) -> Result<Vec<Hit>, Error> {
        let filter = GroupBy(self.group_by.as_deref(), self.excluding(number, filter));
        if let Some(&row) = self.like.get(number) {
            return Ok(searcher.search_like(row, filter, options)?.to_vec());
        }
        let span = number * self.index.dim()..(number + 1) * self.index.dim();
        let hits = match self.queries.values() {
            Values::U8(values) => searcher.search(&values[span], filter, options),
            Values::I8(values) => searcher.search(&values[span], filter, options),
            Values::F32(values) => searcher.search(&values[span], filter, options),
        };
        Ok(hits?.to_vec())
    }

    /// Runs every query: in order on this thread, or in parallel on the rayon pool.
    pub(crate) fn run(
        &self,
        options: Options,
        parallel: bool,
        progress: Option<&ProgressBar>,
    ) -> Result<Run> {
        self.run_some(0..self.len(), options, parallel, progress)
    }

    pub(crate) fn run_some(
        &self,
        queries: Range<usize>,
        options: Options,
        parallel: bool,
        progress: Option<&ProgressBar>,
    ) -> Result<Run> {
        let start = Instant::now();
        let shared = match &self.filters {
            Filters::One(text) => text.as_str(),
            Filters::Each(..) => "TRUE",
        };
        let shared = self.index.compile_with(shared, &self.params).context("--where")?;
        let answer = |searcher: &mut Searcher<'_>, number: usize| {
            let start = Instant::now();
            let hits = match &self.filters {
                Filters::One(_) => self.search(searcher, number, &shared, options),
                Filters::Each(_, lines) => {
                    self.search(searcher, number, (&*lines[number].text, &self.params), options)
                }
            };
            let latency = start.elapsed();
            progress.inspect(|bar| bar.inc(1));
            let hits = hits.map_err(|error| self.locate(error, number))?;
            Ok(Answer { query: number, hits, report: searcher.report(), latency })
        };
        let answers: Result<Vec<Answer>> = if parallel {
            let answers = queries.into_par_iter().map_init(|| self.index.searcher(), answer);
            // Collected in two steps, so that the error is the first in order and not in time.
            answers.collect::<Vec<_>>().into_iter().collect()
        } else {
            let mut searcher = self.index.searcher();
            queries.map(|number| answer(&mut searcher, number)).collect()
        };
        Ok(Run { seconds: start.elapsed().as_secs_f64(), answers: answers? })
    }

    /// Runs some queries as one batch on the rayon pool, which makes exact searches several times faster. Their
    /// answers have no reports or latencies.
    pub(crate) fn run_together(&self, queries: Range<usize>, options: Options) -> Result<Run> {
        self.check_where()?;
        let (index, first, start) = (&self.index, queries.start, Instant::now());
        let filter = |at: usize| GroupBy(self.group_by.as_deref(), self.filter(first + at));
        let span = first * index.dim()..queries.end * index.dim();
        let answers = match self.queries.values() {
            _ if !self.like.is_empty() => {
                index.search_like_batch(&self.like[queries], filter, options)
            }
            Values::U8(values) => index.search_batch(&values[span], filter, options),
            Values::I8(values) => index.search_batch(&values[span], filter, options),
            Values::F32(values) => index.search_batch(&values[span], filter, options),
        };
        let answer = |(hits, query)| Answer {
            query,
            hits,
            report: Report::default(),
            latency: Duration::ZERO,
        };
        let answers =
            answers.map_err(|error| self.locate_in_batch(error, first))?.into_iter().zip(first..);
        Ok(Run { answers: answers.map(answer).collect(), seconds: start.elapsed().as_secs_f64() })
    }

    pub(crate) fn tune(&self) -> Result<Tuning> {
        self.check_where()?;
        let filter = |number| self.filter(number);
        let tuning = match self.queries.values() {
            Values::U8(values) => self.index.tune(values, filter),
            Values::I8(values) => self.index.tune(values, filter),
            Values::F32(values) => self.index.tune(values, filter),
        };
        tuning.map_err(|error| self.locate_in_batch(error, 0))
    }

    fn check_where(&self) -> Result<()> {
        if let Filters::One(text) = &self.filters {
            self.index.compile_with(text, &self.params).context("--where")?;
        }
        Ok(())
    }

    /// Names the place of an error of a batch that began with the `first` query.
    fn locate_in_batch(&self, error: Error, first: usize) -> anyhow::Error {
        match error {
            Error::Batch { query, cause, .. } => self.locate(*cause, first + query),
            other => other.into(),
        }
    }

    fn locate(&self, error: Error, number: usize) -> anyhow::Error {
        let place = match (&error, &self.filters) {
            (Error::Filter(_), Filters::Each(path, lines)) => {
                format!("{path:?}, line {}", lines[number].line)
            }
            (Error::Column(_) | Error::GroupByList { .. }, _) => "--group-by".to_owned(),
            _ => format!("row {number} of the queries"),
        };
        anyhow::Error::new(error).context(place)
    }
}

impl Run {
    /// Takes over the timings and reports of a later batch, without its hits.
    pub(crate) fn absorb(&mut self, batch: Self) {
        self.seconds += batch.seconds;
        self.answers
            .extend(batch.answers.into_iter().map(|answer| Answer { hits: Vec::new(), ..answer }));
    }

    pub(crate) fn queries_a_second(&self) -> f64 {
        self.answers.len() as f64 / self.seconds
    }

    /// The mean over the queries of something about each.
    pub(crate) fn mean(&self, measure: impl Fn(&Answer) -> f64) -> f64 {
        self.answers.iter().map(measure).sum::<f64>() / self.answers.len().max(1) as f64
    }

    /// The mean, median and 99th-percentile latency, in seconds.
    pub(crate) fn latencies(&self) -> [f64; 3] {
        let mut sorted: Vec<Duration> = self.answers.iter().map(|answer| answer.latency).collect();
        sorted.sort_unstable();
        let at = |percent: usize| (sorted.len() * percent).div_ceil(100).saturating_sub(1);
        let [median, tail] =
            [50, 99].map(|percent| sorted.get(at(percent)).map_or(0.0, Duration::as_secs_f64));
        [self.mean(|answer| answer.latency.as_secs_f64()), median, tail]
    }

    /// The share of the `truth` that was found. A row tied with the last true one counts.
    pub(crate) fn recall(&self, truth: &[Vec<Hit>]) -> f64 {
        let right = self.answers.iter().zip(truth).map(|(answer, truth)| {
            let mut rows: Vec<u32> = truth.iter().map(|hit| hit.row).collect();
            rows.sort_unstable();
            let tied = |hit: &Hit| truth.last().is_some_and(|last| last.distance == hit.distance);
            let found =
                answer.hits.iter().filter(|hit| tied(hit) || rows.binary_search(&hit.row).is_ok());
            found.count().min(truth.len())
        });
        match truth.iter().map(Vec::len).sum::<usize>() {
            0 => 1.0,
            due => right.sum::<usize>() as f64 / due as f64,
        }
    }
}
