//! The entry point of a search, and the memory that searches reuse.

use std::time::Duration;

use airship_distance::internal::CodeQuery;
use airship_distance::{Element, Query, Simd};
use airship_filter::Predicate;

use crate::candidates::{Candidates, Visited};
use crate::code_errors::CodeErrors;
use crate::collector::{Collector, GroupMemory, Results, TopGroups, TopK};
use crate::engine::{Engine, Methods};
use crate::evaluator::{BySlot, Evaluator, EvaluatorMemory, QueryFilter};
use crate::planner::{self, Hooks};
use crate::scorer::Scorer;
use crate::{Error, Hit, Options, Report, Space, Strategy};

/// The memory that searches reuse: keep one for each thread.
///
/// After one search, more with no larger `k` and `ef` on the same [`Space`] allocate nothing. It
/// may move between spaces, and stays usable if a filter panics.
#[derive(Clone, Debug)]
pub struct Scratch {
    simd: Simd,
    query: Query,
    coded: CodeQuery,
    errors: CodeErrors,
    evaluator: EvaluatorMemory,
    methods: Methods,
    visited: Visited,
    candidates: Candidates,
    top: TopK,
    /// For post-filtering, the nearest rows that pass the filter's first phase.
    near: TopK,
    groups: GroupMemory,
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
            errors: CodeErrors::default(),
            evaluator: EvaluatorMemory::default(),
            methods: Methods::default(),
            visited: Visited::default(),
            candidates: Candidates::default(),
            top: TopK::default(),
            near: TopK::default(),
            groups: GroupMemory::default(),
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

    /// The best-ranked cell of the last search, if it ranked any. An insert puts its new row there.
    #[doc(hidden)]
    pub fn nearest_cell(&self, space: &Space<'_>) -> Option<u32> {
        self.methods.cells.nearest(space.index_data.cells.as_ref()?)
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
        let (options, hooks) = (options.into(), Hooks::default());
        let by_slot = BySlot { inner: filter, map: space.row_map, simd: self.simd };
        let forms = match space.row_map.is_identity() {
            true => QueryFilter::new(filter),
            false => QueryFilter { by_row_id: Some(filter), ..QueryFilter::new(&by_slot) },
        };
        self.search_by_slot(space, query, forms.costing(filter.cost()), options, hooks)
    }

    /// Like [`search`](Self::search), for a filter that answers for slots, and with `hooks`.
    #[doc(hidden)]
    pub fn search_by_slot<T: Element>(
        &mut self,
        space: &Space<'_>,
        query: &[T],
        filter: QueryFilter<'_>,
        options: Options,
        hooks: Hooks<'_>,
    ) -> Result<&[Hit], Error> {
        self.report = Report::default();
        self.query.set(query, space.vectors, space.metric)?;
        self.run(space, filter, options, hooks)
    }

    fn run(
        &mut self,
        space: &Space<'_>,
        filter: QueryFilter<'_>,
        options: Options,
        hooks: Hooks<'_>,
    ) -> Result<&[Hit], Error> {
        options.check()?;
        if options.k.min(space.rows()) == 0 {
            return Ok(&[]);
        }
        self.top.reserve_answer(options.k.min(space.rows()));
        self.near.reset(space.rows(), space.rows());
        self.methods.post_filter.reset(space.rows());
        let filter = if options.strategy == Strategy::PostFilter {
            filter.deferred(Duration::ZERO)
        } else {
            filter
        };
        let collector: &mut dyn Collector = match hooks.groups {
            Some(groups) => &mut TopGroups { groups, top: &mut self.top, memory: &mut self.groups },
            None => &mut self.top,
        };
        let mut engine = Engine {
            space,
            scorer: Scorer::new(self.simd, space, &self.query, &mut self.coded, &mut self.errors),
            evaluator: Evaluator::new(filter, &mut self.evaluator, space.rows()),
            methods: &mut self.methods,
            visited: &mut self.visited,
            results: Results { candidates: &mut self.candidates, collector },
            report: &mut self.report,
        };
        planner::run(&mut engine, &mut self.near, &options, hooks);
        Ok(self.top.finish(options.k))
    }
}
