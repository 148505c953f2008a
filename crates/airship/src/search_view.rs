//! A *structure*: a base segment and its delta segments, which the core crates search as one
//! `Space`. It hides tombstoned rows from searches, and translates their hits to row ids.
//!
//! Its slots and its [local ids](crate::segment) are those of its segments, end to end. The core
//! crates take those local ids for row ids. An index is one structure: only a file that an earlier
//! release changed has several, until its next commit.

mod only;
mod row_ids;

use std::ops::Range;
use std::sync::Arc;

use airship_search::Space;
use airship_search::internal::{DeltaSegment, QueryFilter, SlotSet};

pub(crate) use self::only::only;
pub(crate) use self::row_ids::{ByLocalId, RowIdMap};
use crate::segment::{Segment, Tombstones};

self_cell::self_cell!(
    struct ViewedSegments {
        owner: Vec<Arc<Segment>>,
        #[covariant]
        dependent: SegmentViews,
    }
);

struct SegmentViews<'a> {
    base: &'a Space<'a>,
    delta: Vec<DeltaSegment<'a>>,
}

pub(crate) struct Structure {
    segments: ViewedSegments,
    /// The range of the index's segments that belong to this structure.
    pub(crate) span: Range<usize>,
    /// The first slot of each segment, and the end of the last. Local ids start at the same
    /// numbers.
    starts: Vec<u32>,
    /// `None` if no row is deleted.
    live: Option<Live>,
    /// Whether local ids equal row ids, so that nothing needs translating.
    pub(crate) ids_are_local: bool,
}

/// The rows that have no tombstone, by slot and by local id.
struct Live {
    by_slot: SlotSet,
    by_local_id: SlotSet,
}

impl Structure {
    /// One structure for each base segment. The segments must [fit](Self::all_fit).
    pub(crate) fn all(segments: &[Arc<Segment>]) -> Arc<[Self]> {
        let mut end = 0;
        let spans = segments.chunk_by(|_, next| !next.is_base()).map(|chain| {
            end += chain.len();
            Self::new(chain, end - chain.len()..end)
        });
        spans.collect()
    }

    /// Whether each delta segment has rows, and the cell count and code layout of the base before
    /// it, and whether the unindexed ones come last. A damaged file may break these rules.
    pub(crate) fn all_fit(segments: &[Arc<Segment>]) -> bool {
        segments.chunk_by(|_, next| !next.is_base()).all(|chain| {
            let cells = chain[0].views().space.and_then(|space| space.index_data().cells);
            let fits = |segment: &Arc<Segment>| {
                let starts = segment.views().links.map(|links| links.cell_rows.len());
                cells.is_some_and(|cells| starts.is_none_or(|it| it == cells.cell_rows.len()))
                    && segment.meta.coding() == chain[0].meta.coding()
                    && segment.rows() > 0
            };
            chain[0].is_base()
                && chain[1..].iter().all(fits)
                && chain.is_sorted_by_key(|it| it.is_unindexed())
        })
    }

    fn new(segments: &[Arc<Segment>], span: Range<usize>) -> Self {
        let mut starts = vec![0];
        segments.iter().for_each(|it| starts.push(starts[starts.len() - 1] + it.rows() as u32));
        let rows = starts[segments.len()] as usize;
        let set = |bitmap: fn(&Tombstones) -> &[u64]| {
            let bitmaps = segments.iter().map(|segment| bitmap(&segment.tombstones));
            SlotSet::all_but(rows, starts.iter().copied().zip(bitmaps))
        };
        let live = segments.iter().any(|it| it.live_rows() < it.rows()).then(|| Live {
            by_slot: set(|tombstones| &tombstones.by_slot),
            by_local_id: set(|tombstones| &tombstones.by_local_id),
        });
        let last = segments[segments.len() - 1].views().row_ids.last();
        let ids_are_local = span.start == 0 && last.is_none_or(|&last| last as usize + 1 == rows);
        let segments = ViewedSegments::new(segments.to_vec(), |segments| SegmentViews {
            base: segments[0].views().space.as_ref().expect("it starts with a base"),
            delta: segments
                .iter()
                .zip(&starts)
                .skip(1)
                .map(|(it, &at)| it.views().as_delta(at))
                .collect(),
        });
        Self { segments, span, starts, live, ids_are_local }
    }

    #[inline]
    pub(crate) fn base(&self) -> &Space<'_> {
        self.segments.borrow_dependent().base
    }

    #[inline]
    pub(crate) fn space(&self) -> Space<'_> {
        self.base().with_delta(&self.segments.borrow_dependent().delta)
    }

    /// The first slot of the index's `segment`, or `None` if that is in another structure.
    pub(crate) fn start_of(&self, segment: usize) -> Option<u32> {
        self.span.contains(&segment).then(|| self.starts[segment - self.span.start])
    }

    /// The slots of the rows that are not deleted.
    pub(crate) fn live_slots(&self) -> SlotSet {
        let all = || SlotSet::all_but(self.space().rows(), []);
        self.live.as_ref().map_or_else(all, |live| live.by_slot.clone())
    }

    /// Calls `search` with `filter` narrowed to the rows that are not deleted.
    #[inline]
    pub(crate) fn only_live<R>(
        &self,
        filter: QueryFilter<'_>,
        search: impl FnOnce(QueryFilter<'_>) -> R,
    ) -> R {
        match &self.live {
            None => search(filter),
            Some(live) => only(filter, &live.by_slot, &live.by_local_id, search),
        }
    }

    /// The row id of a local id.
    #[inline]
    pub(crate) fn row_id(&self, local: u32) -> u32 {
        let (segment, local) = self.locate(local);
        segment.views().row_id(local)
    }

    /// The row ids at the slots from `slot` to the end of its segment.
    #[inline]
    pub(crate) fn row_ids_from(&self, slot: u32) -> &[u32] {
        let (segment, slot) = self.locate(slot);
        &segment.views().slot_row_ids[slot as usize..]
    }

    /// The local id of a row id, if the structure stores that row.
    #[inline]
    fn local_id(&self, row_id: u32) -> Option<u32> {
        let mut segments = self.segments.borrow_owner().iter().zip(&self.starts);
        segments.find_map(|(segment, start)| Some(start + segment.local_id(row_id)?))
    }

    /// The position in the index of the segment that holds `slot`, and the slot within that
    /// segment.
    #[inline]
    pub(crate) fn segment_of(&self, slot: u32) -> (usize, u32) {
        let at = self.starts[1..self.span.len()].iter().take_while(|&&it| it <= slot).count();
        (self.span.start + at, slot - self.starts[at])
    }

    /// The segment that holds a slot or a local id, and that slot or id within the segment.
    #[inline]
    fn locate(&self, row: u32) -> (&Segment, u32) {
        let (at, row) = self.segment_of(row);
        (&self.segments.borrow_owner()[at - self.span.start], row)
    }
}
