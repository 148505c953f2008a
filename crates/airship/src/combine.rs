//! Filters that are made of others: a conjunction, and a filter with a stated cost.

use std::time::Duration;

use airship_search::internal::QueryFilter;

use crate::filter::sealed::Apply;
use crate::{Error, Filter, Index};

/// The rows that pass two filters of any kinds. Nest it for more.
///
/// SQL and bitmaps are tested first, whatever the order given. The closures of the side with the lower
/// [stated cost](Costly) follow, then the other's, and each is asked only about the rows that have passed so far.
///
/// A batch compiles SQL text in it again for each query, so [compile](Index::compile) text that repeats.
#[derive(Clone, Copy, Debug)]
pub struct And<A, B>(pub A, pub B);

/// How long a filter takes for one row, and that filter.
///
/// A search then computes distances first, and asks about as few rows as it can: where matches lie near the query,
/// hardly more than those that are nearer than the last hit. If the filter has closures or SQL expressions, the
/// cost is theirs, and its other parts stay cheap. It need only be right to within a few times.
///
/// ```
/// # use std::time::Duration;
/// # use airship::{And, Column, Costly, Index};
/// let index = Index::builder(&[1u8, 2, 3, 9], 1).column(Column::integers("stock", [0, 4, 4, 4])).build()?;
/// let is_allowed = |row: u32| row != 1;
/// let mut searcher = index.searcher();
/// let hits = searcher.search(&[0u8], And("stock > 0", Costly(Duration::from_micros(10), is_allowed)), 1)?;
/// assert_eq!(hits[0].row, 2);
/// assert_eq!(searcher.report().filter_calls, 2);
/// # Ok::<(), airship::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Costly<F>(pub Duration, pub F);

impl<A: Filter, B: Filter> Apply for And<A, B> {
    fn apply<R>(
        &self,
        index: &Index,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        self.0.apply(index, |first| self.1.apply(index, |second| first.and(second, search)))?
    }

    fn group_by(&self) -> Option<&str> {
        self.0.group_by().or(self.1.group_by())
    }

    fn exclusions(&self, each: &mut dyn FnMut(&[u32])) {
        self.0.exclusions(each);
        self.1.exclusions(each);
    }
}

impl<F: Filter> Apply for Costly<F> {
    fn apply<R>(
        &self,
        index: &Index,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> Result<R, Error> {
        self.1.apply(index, |forms| search(forms.costing(self.0)))
    }

    fn group_by(&self) -> Option<&str> {
        self.1.group_by()
    }

    fn exclusions(&self, each: &mut dyn FnMut(&[u32])) {
        self.1.exclusions(each);
    }
}
