//! One search of an index: turns the user's filter into a predicate over slots, runs the `search`
//! crate on each structure, and translates the hits to row ids.

use std::collections::HashSet;

use airship_attrs::{Grouping, Table};
use airship_distance::Element;
use airship_search::internal::{GroupNumbers, Hooks, QueryFilter, TargetShifts, nearer};
use airship_search::{Hit, Options, Scratch};

use crate::filter::sealed::Context;
use crate::rows::Found;
use crate::structure::only;
use crate::{Error, Filter, Index};

pub(crate) struct Search<'a, T, F> {
    pub(crate) index: &'a Index,
    pub(crate) query: &'a [T],
    pub(crate) filter: &'a F,
    pub(crate) options: Options,
    /// The tuning's shifts to the recall target.
    pub(crate) shifts: Option<&'a TargetShifts>,
    /// The row to leave out, for `search_like`.
    pub(crate) except: Option<&'a Found<'a>>,
}

impl<T: Element, F: Filter> Search<'_, T, F> {
    /// `scratches` has one entry for each structure. `hits` is the buffer for translating and
    /// merging their results.
    #[inline]
    pub(crate) fn run<'m>(
        &self,
        scratches: &'m mut [Scratch],
        hits: &'m mut Vec<Hit>,
    ) -> Result<&'m [Hit], Error> {
        let structures = &*self.index.structures;
        let groups = self.filter.group_by().map(|column| self.index.grouping(column));
        let groups = &groups.transpose()?.flatten();
        if let [only] = structures
            && only.ids_are_local
        {
            return self.search(
                Context::new(self.index, 0, &only.space()),
                groups,
                &mut scratches[0],
            );
        }
        hits.clear();
        for (at, (structure, scratch)) in structures.iter().zip(scratches).enumerate() {
            let space = structure.space();
            let context = Context::new(self.index, at, &space);
            hits.extend(self.search(context, groups, scratch)?.iter().copied().map(|mut hit| {
                hit.row = context.id_map().row_id(hit.row);
                hit
            }));
        }
        hits.sort_unstable_by(nearer);
        if groups.is_some() && structures.len() > 1 {
            let (group_of, mut seen) =
                (self.index.group_of_row(self.filter.group_by())?, HashSet::new());
            hits.retain(|hit| seen.insert(group_of(hit.row)));
        }
        hits.truncate(self.options.k());
        Ok(hits)
    }

    /// Searches one structure. The hits have its local ids, not row ids.
    fn search<'m, 't>(
        &self,
        context: Context<'_>,
        groups: &Option<Grouping<'t, impl Iterator<Item = Table<'t>> + Clone>>,
        scratch: &'m mut Scratch,
    ) -> Result<&'m [Hit], Error> {
        let search = move |filter: QueryFilter<'_>| {
            let group_of = groups.as_ref().map(|groups| {
                let row = move |slot: u32| {
                    let (segment, slot) = context.structure().segment_of(slot);
                    groups.group(segment, slot)
                };
                (row, groups.bound())
            });
            let group_of =
                group_of.as_ref().map(|(row, bound)| GroupNumbers { of_slot: row, bound: *bound });
            let hooks = Hooks { shifts: self.shifts, judge: None, groups: group_of };
            // The braces move `scratch` rather than reborrow it, so the hits can outlive the
            // closure.
            { scratch }.search_by_slot(context.space, self.query, filter, self.options, hooks)
        };
        let except = self.except.and_then(|found| {
            let start = context.structure().start_of(found.segment)?;
            Some([found.slot, found.own].map(|row| start.saturating_add(row)))
        });
        Ok(context.with(self.filter, |filter| match except {
            None => search(filter),
            Some([slot, local]) => {
                only(filter, &|other: u32| other != slot, &|other: u32| other != local, search)
            }
        })??)
    }
}
