//! The answer to one query, a page at a time.

use std::collections::{HashSet, VecDeque};
use std::fmt;

use airship_distance::Element;
use airship_search::{Hit, Options};

use crate::filter::Known;
use crate::{Error, Filter, Index};

/// The pages that the first search finds.
const FIRST_PAGES: usize = 2;
/// Each later one finds this many times as many, so that all before it cost little beside it.
const GROWTH: usize = 5;

/// The iterator of [`Index::pages`].
pub struct Pages<'a, T, F> {
    index: &'a Index,
    query: &'a [T],
    filter: F,
    pager: Pager,
}

/// What has been given so far. For the Python package; not a stable interface.
#[derive(Debug)]
pub struct Pager {
    /// Those of one page.
    options: Options,
    /// The rows that the next search asks for, or `None` once there are no more.
    wanted: Option<usize>,
    given: HashSet<u32>,
    waiting: VecDeque<Hit>,
}

impl Index {
    /// The rows that `filter` accepts, in pages of `k`, from the nearest on. Run to its end it gives
    /// each of them exactly once.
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
        let filter = Known { filter: &self.filter, sets: None };
        self.pager.next(|options| self.index.search(self.query, filter, options)).transpose()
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
        let wanted = Some(options.k().saturating_mul(FIRST_PAGES));
        Self { options, wanted, given: HashSet::new(), waiting: VecDeque::new() }
    }

    /// `search` must be the same search of the same index each time. An error is the end.
    pub fn next(
        &mut self,
        search: impl FnOnce(Options) -> Result<Vec<Hit>, Error>,
    ) -> Result<Option<Vec<Hit>>, Error> {
        if let Some(wanted) = self.wanted.take_if(|_| self.waiting.len() < self.options.k()) {
            self.waiting.clear();
            let hits = search(self.options.with_k(wanted))?;
            // An answer is short only if it has every match.
            self.wanted = (hits.len() == wanted).then(|| wanted.saturating_mul(GROWTH));
            self.waiting.extend(hits.into_iter().filter(|hit| !self.given.contains(&hit.row)));
        }
        let page = Vec::from_iter(self.waiting.drain(..self.options.k().min(self.waiting.len())));
        self.given.extend(page.iter().map(|hit| hit.row));
        Ok(Some(page).filter(|page| !page.is_empty()))
    }
}
