//! The memory that searches reuse, and the state of one search.

use airship_distance::internal::CodeQuery;
use airship_distance::{Element, Query, Simd};
use airship_filter::Predicate;

use crate::cells::Frontier;
use crate::paper::Queue;
use crate::pool::Pool;
use crate::scorer::Scorer;
use crate::tester::{Memo, Tester};
use crate::visited::Visited;
use crate::{Error, Hit, Options, Report, Space};

/// The memory that searches reuse: keep one for each thread.
///
/// After one search, more with no larger `k` and `ef` on the same [`Space`] allocate nothing. It
/// may move between spaces, and stays usable if a filter panics.
#[derive(Clone, Debug)]
pub struct Scratch {
    simd: Simd,
    query: Query,
    coded: CodeQuery,
    report: Report,
    memo: Memo,
    visited: Visited,
    pool: Pool,
    queues: [Queue; 2],
    frontier: Frontier,
    listed: Vec<u64>,
    rows: Vec<u32>,
    fetching: Vec<u32>,
    others: Vec<u32>,
    distances: Vec<f32>,
    exact: Vec<f64>,
    hits: Vec<Hit>,
}

/// One search. Each strategy adds its methods in a file of its own.
pub(crate) struct Search<'a> {
    pub(crate) simd: Simd,
    pub(crate) space: &'a Space<'a>,
    pub(crate) k: usize,
    pub(crate) query: &'a Query,
    pub(crate) scorer: Scorer<'a>,
    pub(crate) tester: Tester<'a>,
    pub(crate) report: &'a mut Report,
    pub(crate) visited: &'a mut Visited,
    /// The nearest matching rows by the scorer's distances.
    pub(crate) pool: &'a mut Pool,
    /// The paper's queues: of matching rows, and of the others.
    pub(crate) queues: &'a mut [Queue; 2],
    pub(crate) frontier: &'a mut Frontier,
    /// A bit for each row that the filter listed. All clear between searches.
    pub(crate) listed: &'a mut Vec<u64>,
    /// The batch in hand, and the next one while its codes are on their way from memory.
    pub(crate) rows: &'a mut Vec<u32>,
    pub(crate) fetching: &'a mut Vec<u32>,
    pub(crate) others: &'a mut Vec<u32>,
    pub(crate) distances: &'a mut Vec<f32>,
    pub(crate) exact: &'a mut Vec<f64>,
    pub(crate) hits: &'a mut Vec<Hit>,
    /// No row farther than this is among the k nearest.
    pub(crate) hit_bound: f64,
    /// How many rows match, once every one of them has been scored.
    pub(crate) all_matches: Option<usize>,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new(Simd::best())
    }
}

impl Scratch {
    /// Empty memory for searches that use the kernels of `simd`.
    pub fn new(simd: Simd) -> Self {
        Self {
            simd,
            query: Query::new(simd),
            coded: CodeQuery::new(simd),
            report: Report::default(),
            memo: Memo::default(),
            visited: Visited::default(),
            pool: Pool::default(),
            queues: Default::default(),
            frontier: Frontier::default(),
            listed: Vec::new(),
            rows: Vec::new(),
            fetching: Vec::new(),
            others: Vec::new(),
            distances: Vec::new(),
            exact: Vec::new(),
            hits: Vec::new(),
        }
    }

    /// The kernels in use.
    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// How the last search went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Finds the rows nearest to `query` that `filter` accepts: exactly min(k, matching rows) of
    /// them, nearest first, with ties to the lower row.
    ///
    /// The filter is tested in batches, in which a closure is inlined.
    pub fn search<T: Element>(
        &mut self,
        space: &Space<'_>,
        query: &[T],
        filter: &dyn Predicate,
        options: impl Into<Options>,
    ) -> Result<&[Hit], Error> {
        self.report = Report::default();
        self.query.set(query, space.vectors, space.metric)?;
        self.run(space, filter, options.into())
    }

    fn run(
        &mut self,
        space: &Space<'_>,
        filter: &dyn Predicate,
        options: Options,
    ) -> Result<&[Hit], Error> {
        if let Some(ratio) = options.alter_ratio.filter(|&ratio| !(ratio > 0.0 && ratio <= 1.0)) {
            return Err(Error::AlterRatio { ratio });
        }
        let k = options.k.min(space.rows());
        if k == 0 {
            return Ok(&[]);
        }
        self.reset(space, k);
        let mut search = Search {
            simd: self.simd,
            space,
            k,
            query: &self.query,
            scorer: Scorer { space, query: &self.query, coded: &self.coded },
            tester: Tester::new(filter, &mut self.memo, space.rows()),
            report: &mut self.report,
            visited: &mut self.visited,
            pool: &mut self.pool,
            queues: &mut self.queues,
            frontier: &mut self.frontier,
            listed: &mut self.listed,
            rows: &mut self.rows,
            fetching: &mut self.fetching,
            others: &mut self.others,
            distances: &mut self.distances,
            exact: &mut self.exact,
            hits: &mut self.hits,
            hit_bound: f64::INFINITY,
            all_matches: None,
        };
        search.run(&options);
        self.report.filter_calls = search.tester.calls;
        Ok(&self.hits)
    }

    /// Reserves for the worst case, so that no later query allocates. Pages that are never
    /// written cost nothing.
    fn reset(&mut self, space: &Space<'_>, k: usize) {
        fn clear<T>(buffer: &mut Vec<T>, capacity: usize) {
            buffer.clear();
            buffer.reserve(capacity);
        }
        let rows = space.rows();
        let cells = space.extras.cells.as_ref();
        let batch = rows + cells.map_or(0, |cells| cells.cells()) + 4096;
        clear(&mut self.rows, batch);
        clear(&mut self.fetching, batch);
        clear(&mut self.others, batch);
        clear(&mut self.distances, batch);
        clear(&mut self.exact, batch);
        clear(&mut self.hits, rows.min(2 * k + Pool::LARGEST));
        for queue in &mut self.queues {
            queue.clear();
            queue.reserve(rows);
        }
        self.visited.reset(rows);
        self.listed.resize(rows / 64 + 1, 0);
        if let Some(cells) = cells {
            self.frontier.reset(cells, rows);
        }
        if let Some(codes) = &space.extras.codes {
            self.coded.set(&codes.codec, self.query.values());
        }
    }
}

impl Search<'_> {
    /// Fills `distances` for `rows`.
    #[inline(always)]
    pub(crate) fn score_rows(&mut self) {
        self.report.distances += self.rows.len() as u64;
        self.scorer.rows(self.rows, self.distances);
    }

    /// Scores `rows`, which must match and be new, into the pool. Returns how many entered.
    #[inline(always)]
    pub(crate) fn offer_rows(&mut self) -> usize {
        let mut entered = 0;
        self.score_rows();
        self.pool.offer(self.rows, self.distances, |_, _| entered += 1);
        entered
    }
}
