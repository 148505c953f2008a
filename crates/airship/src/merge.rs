//! One search of all of an index's segments, and the merging of their answers.
//!
//! A segment does its first round, has the later segments searched, and only then goes on. So each
//! knows roughly how near the others' rows are before it decides how hard to work.

use airship_distance::Element;
use airship_search::internal::{Advice, Rivals, Shifts, Sides, nearer};
use airship_search::{Hit, Options, Scratch};

use crate::filter::sealed::Context;
use crate::layout::Views;
use crate::rows::Found;
use crate::segment::only;
use crate::{Error, Filter, Index};

#[derive(Default)]
pub(crate) struct Merged {
    hits: Vec<Hit>,
    /// The k least distances of the first rounds so far, with the greatest last once there are k.
    early: Vec<f64>,
}

pub(crate) struct Search<'a, T, F> {
    pub(crate) index: &'a Index,
    pub(crate) query: &'a [T],
    pub(crate) filter: &'a F,
    pub(crate) options: Options,
    pub(crate) shifts: Option<&'a Shifts>,
    /// A row to leave out.
    pub(crate) except: Option<&'a Found<'a>>,
}

impl<T: Element, F: Filter> Search<'_, T, F> {
    #[inline]
    pub(crate) fn run<'m>(
        &self,
        scratches: &'m mut [Scratch],
        merged: &'m mut Merged,
    ) -> Result<&'m [Hit], Error> {
        if self.index.segments.len() == 1 && self.views(0).numbers.is_empty() {
            return self.search(0, &mut scratches[0], None);
        }
        merged.hits.clear();
        merged.early.clear();
        self.search_from(0, &mut scratches[..self.index.segments.len()], merged)?;
        merged.hits.sort_unstable_by(nearer);
        merged.hits.truncate(self.options.k());
        Ok(&merged.hits)
    }

    /// Adds the hits of `segment` and of the later ones, which `scratches` are for.
    fn search_from(
        &self,
        segment: usize,
        scratches: &mut [Scratch],
        merged: &mut Merged,
    ) -> Result<(), Error> {
        let Some((scratch, scratches)) = scratches.split_first_mut() else { return Ok(()) };
        let mut later =
            Later { search: self, first: segment + 1, scratches, merged, outcome: None };
        let hits = self.search(segment, scratch, Some(&mut later))?;
        // A search that needed no second round has not asked yet.
        later.bound(hits);
        later.outcome.transpose()?;
        // Even a damaged file must not give a row that does not exist.
        let (views, last) = (self.views(segment), self.index.rows() as u32 - 1);
        merged.hits.extend(hits.iter().copied().map(|mut hit| {
            hit.row = views.number(hit.row).min(last);
            hit
        }));
        Ok(())
    }

    /// The hits name the segment's own rows.
    fn search<'m>(
        &self,
        segment: usize,
        scratch: &'m mut Scratch,
        rivals: Option<&mut dyn Rivals>,
    ) -> Result<&'m [Hit], Error> {
        let views = self.views(segment);
        let search = move |filter: Sides<'_>| {
            let rivals = rivals.map(|rivals| rivals as _);
            let advice = Advice { shifts: self.shifts, rivals, judge: None };
            scratch.search_sides(&views.space, self.query, filter, self.options, advice)
        };
        let context = Context { index: self.index, segment, views };
        let except = self.except.filter(|found| found.segment == segment);
        Ok(context.with(self.filter, |filter| match except {
            None => search(filter),
            Some(&Found { own, place, .. }) => {
                only(filter, &|other: u32| other != place, &|other: u32| other != own, search)
            }
        })??)
    }

    fn views(&self, segment: usize) -> &Views<'_> {
        self.index.segments[segment].views()
    }
}

/// The segments from `first` on, which are searched the first time that they are asked about.
struct Later<'a, T, F> {
    search: &'a Search<'a, T, F>,
    first: usize,
    scratches: &'a mut [Scratch],
    merged: &'a mut Merged,
    outcome: Option<Result<(), Error>>,
}

impl<T: Element, F: Filter> Rivals for Later<'_, T, F> {
    fn bound(&mut self, hits: &[Hit]) -> f64 {
        let last = self.search.options.k().saturating_sub(1);
        if self.outcome.is_none() {
            let early = &mut self.merged.early;
            early.extend(hits.iter().map(|hit| hit.distance));
            if last < early.len() {
                early.select_nth_unstable_by(last, f64::total_cmp);
                early.truncate(last + 1);
            }
            self.outcome = Some(self.search.search_from(self.first, self.scratches, self.merged));
        }
        self.merged.early.get(last).copied().unwrap_or(f64::INFINITY)
    }
}
