//! The memory that searches reuse, and the way into one.

use airship_distance::internal::CodeQuery;
use airship_distance::{Element, Query, Simd};
use airship_filter::Predicate;

use crate::engine::Engine;
use crate::methods::Methods;
use crate::parts::{Answers, Candidates, Nearest, Scorer, Tester, Visited};
use crate::planner::{self, Advice};
use crate::translate::{Order, Sides, Translated};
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
    answers: Answers,
    methods: Methods,
    visited: Visited,
    candidates: Candidates,
    nearest: Nearest,
    report: Report,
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
            answers: Answers::default(),
            methods: Methods::default(),
            visited: Visited::default(),
            candidates: Candidates::default(),
            nearest: Nearest::default(),
            report: Report::default(),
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

    /// The most promising of the cells that the last search ranked, if it ranked any.
    #[doc(hidden)]
    pub fn nearest_cell(&self, space: &Space<'_>) -> Option<u32> {
        self.methods.cells.nearest(space.extras.cells.as_ref()?)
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
        let (options, advice) = (options.into(), Advice::default());
        if space.extras.order.is_empty() {
            return self.search_sides(space, query, Sides::stored(filter), options, advice);
        }
        let stored = &Translated::new(filter, Order::of(space), self.simd);
        self.search_sides(space, query, Sides { stored, original: Some(filter) }, options, advice)
    }

    /// Like [`search`](Self::search), for a filter that is ready for the stored order.
    #[doc(hidden)]
    pub fn search_sides<T: Element>(
        &mut self,
        space: &Space<'_>,
        query: &[T],
        filter: Sides<'_>,
        options: Options,
        advice: Advice<'_>,
    ) -> Result<&[Hit], Error> {
        self.report = Report::default();
        self.query.set(query, space.vectors, space.metric)?;
        self.run(space, filter, options, advice)
    }

    fn run(
        &mut self,
        space: &Space<'_>,
        filter: Sides<'_>,
        options: Options,
        advice: Advice<'_>,
    ) -> Result<&[Hit], Error> {
        options.check()?;
        if options.k.min(space.rows()) == 0 {
            return Ok(&[]);
        }
        let mut engine = Engine {
            space,
            scorer: Scorer::new(self.simd, space, &self.query, &mut self.coded),
            tester: Tester::new(filter, &mut self.answers, space.rows()),
            methods: &mut self.methods,
            visited: &mut self.visited,
            candidates: &mut self.candidates,
            nearest: &mut self.nearest,
            report: &mut self.report,
        };
        engine.scorer.group_of = advice.group_of;
        planner::run(&mut engine, &options, advice);
        Ok(self.nearest.finish())
    }
}
