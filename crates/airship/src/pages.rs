//! Pagination, by repeating the search at a geometrically growing k and skipping the hits that were
//! already returned.

use std::collections::{HashSet, VecDeque};
use std::fmt;

use airship_distance::Element;
use airship_search::internal::RowId;
use airship_search::{Hit, Options};

use crate::filter::Precomputed;
use crate::{Error, Filter, Index};

/// The first search's k, in pages.
const FIRST_PAGES: usize = 2;
/// The factor by which k grows, so that all earlier searches cost little beside the latest.
const GROWTH: usize = 5;

/// The iterator of [`Index::pages`].
pub struct Pages<'a, T, F> {
    index: &'a Index,
    query: &'a [T],
    filter: F,
    pager: Pager,
}

/// The state of a paged search. For the Python package; not a stable interface.
#[derive(Debug)]
pub struct Pager {
    /// The user's options, whose `k` is the page size.
    options: Options,
    /// The options of the next search, or `None` once every match has been found.
    search: Option<Options>,
    /// The groups of the hits returned so far. Without grouping, each row is its own group.
    given: HashSet<usize>,
    /// Hits that have been found but not yet returned.
    waiting: VecDeque<Hit>,
}

impl Index {
    /// The rows that `filter` accepts, in pages of `k`, from the nearest on. Run to its end it gives
    /// each of them exactly once, or one row of each [group](crate::GroupBy). Within a radius, that
    /// takes an exact search at the end.
    ///
    /// Each page is in order. A near row that one search missed comes in a later page.
    ///
    /// ```
    /// # let index = airship::Index::builder(&[5u8, 1, 3], 1).build()?;
    /// let mut pages = index.pages(&[0u8], airship::All, 2);
    /// assert_eq!(pages.next().unwrap()?.len(), 2);
    /// assert_eq!(pages.next().unwrap()?[0].row, 0);
    /// assert!(pages.next().is_none());
    /// # Ok::<(), airship::Error>(())
    /// ```
    pub fn pages<'a, T: Element, F: Filter>(
        &'a self,
        query: &'a [T],
        filter: F,
        options: impl Into<Options>,
    ) -> Pages<'a, T, F> {
        Pages { index: self, query, filter, pager: Pager::new(options.into()) }
    }
}

impl<T: Element, F: Filter> Iterator for Pages<'_, T, F> {
    type Item = Result<Vec<Hit>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.pager.next(self.index, self.query, &self.filter).transpose()
    }
}

impl<T, F> fmt::Debug for Pages<'_, T, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pages").field("given", &self.pager.given.len()).finish_non_exhaustive()
    }
}

impl Pager {
    /// The `k` of `options` is the size of a page.
    pub fn new(options: Options) -> Self {
        let search = Some(options.estimate(false).with_k(options.k().saturating_mul(FIRST_PAGES)));
        Self { options, search, given: HashSet::new(), waiting: VecDeque::new() }
    }

    /// The next page. The arguments must be the same at each call. No page follows an error.
    pub fn next<T: Element>(
        &mut self,
        index: &Index,
        query: &[T],
        filter: &impl Filter,
    ) -> Result<Option<Vec<Hit>>, Error> {
        let size = self.options.k();
        if self.search.is_none() && self.waiting.is_empty() {
            return Ok(None);
        }
        let groups = index.groups(filter.group_by()).inspect_err(|_| self.search = None)?;
        let group_of = |row: u32| match (&groups, index.row_map().slot(RowId(row))) {
            (Some((of_slot, _)), Some(slot)) => of_slot(slot),
            _ => row as usize,
        };
        while let Some(options) = self.search.take_if(|_| self.waiting.len() < size) {
            self.waiting.clear();
            let hits = index.search(query, Precomputed { filter, set: None }, options)?;
            self.search = match hits.len() == options.k() {
                true => Some(options.with_k(options.k().saturating_mul(GROWTH))),
                // Fewer than k hits are all the matches, except within a radius, where they only
                // meet the recall target and an exact search must follow.
                false => options.exhaustive(),
            };
            self.waiting.extend(hits.iter().filter(|hit| !self.given.contains(&group_of(hit.row))));
        }
        let page = Vec::from_iter(self.waiting.drain(..size.min(self.waiting.len())));
        self.given.extend(page.iter().map(|hit| group_of(hit.row)));
        Ok(Some(page).filter(|page| !page.is_empty()))
    }
}
