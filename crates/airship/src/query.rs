//! One search of an index: turns the user's filter into a predicate over live slots, chooses the
//! collector, and runs the `search` crate.

use airship_distance::Element;
use airship_search::internal::{Allowed, GroupNumbers, Hooks, SlotSet};
use airship_search::{Hit, Options, Scratch};

use crate::several_bases::Merged;
use crate::{Error, Filter, Index};

pub(crate) struct Search<'a, T, F> {
    pub(crate) index: &'a Index,
    pub(crate) query: &'a [T],
    pub(crate) filter: &'a F,
    pub(crate) options: Options,
    /// The row id to leave out, for `search_like`.
    pub(crate) except: Option<u32>,
}

impl<T: Element, F: Filter> Search<'_, T, F> {
    #[inline]
    pub(crate) fn run<'m>(
        self,
        scratch: &'m mut Scratch,
        merged: &'m mut Merged,
        excluded: &mut SlotSet,
    ) -> Result<&'m [Hit], Error> {
        let Self { index, query, filter, options, except } = self;
        let groups = index.groups(filter.group_by())?;
        let groups =
            groups.as_ref().map(|(of_slot, bound)| GroupNumbers { of_slot, bound: *bound });
        let hooks = Hooks { groups, ..Hooks::default() };
        let except = index.excluded(filter, except, excluded)?;
        let allowed = Allowed { live: index.view.live.as_ref(), except };
        filter.apply(index, move |filter| {
            // The braces move the buffers rather than reborrow them, so the hits outlive the closure.
            filter.only(allowed, move |filter| match index.has_several_bases() {
                true => { merged }.search((index, scratch), query, filter, options, hooks),
                false => {
                    Ok({ scratch }.search_by_slot(&index.space(), query, filter, options, hooks)?)
                }
            })
        })?
    }
}
