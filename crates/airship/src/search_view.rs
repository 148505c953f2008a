//! An index's segments as the core crates search them: one `Space` with one row map, and the set of
//! slots that have no tombstone, which Lucene calls the live docs.

use std::sync::Arc;

use airship_search::Space;
use airship_search::internal::{DeltaSegment, RowMap, SegmentRows, SlotSet};

use crate::Index;
use crate::segment::Segment;

self_cell::self_cell!(
    struct ViewedSegments {
        owner: Vec<Arc<Segment>>,
        #[covariant]
        dependent: SegmentViews,
    }
);

struct SegmentViews<'a> {
    delta: Vec<DeltaSegment<'a>>,
    rows: Vec<SegmentRows<'a>>,
}

pub(crate) struct SearchView {
    segments: ViewedSegments,
    /// `None` if no row is deleted.
    pub(crate) live: Option<SlotSet>,
}

impl SearchView {
    /// The segments' slots lie end to end.
    pub(crate) fn new(segments: &[Arc<Segment>]) -> Self {
        let mut starts = vec![0];
        segments.iter().for_each(|it| starts.push(starts[starts.len() - 1] + it.rows() as u32));
        let live = segments.iter().any(|it| it.live_rows() < it.rows()).then(|| {
            let tombstones = segments.iter().map(|segment| &segment.tombstones[..]);
            SlotSet::all_but(
                starts[segments.len()] as usize,
                starts.iter().copied().zip(tombstones),
            )
        });
        let segments = ViewedSegments::new(segments.to_vec(), |segments| {
            let views = segments.iter().map(|segment| segment.views()).zip(starts.iter().copied());
            let delta = views.clone().filter(|(views, _)| views.space.is_none());
            SegmentViews {
                delta: delta.map(|(views, first)| views.as_delta(first)).collect(),
                rows: views.map(|(views, first)| SegmentRows { first, ..views.rows }).collect(),
            }
        });
        Self { segments, live }
    }
}

/// Whether the segments can be searched together, which a damaged file may not allow. All are bases,
/// or else only the first is. Then each delta segment must have rows, and the base's cell count and
/// code layout, and the unindexed ones must come last.
pub(crate) fn fit_together(segments: &[Arc<Segment>]) -> bool {
    let cells = segments[0].views().space.and_then(|space| space.index_data().cells);
    let fits = |segment: &Arc<Segment>| {
        let starts = segment.views().links.map(|links| links.cell_rows.len());
        cells.is_some_and(|cells| starts.is_none_or(|it| it == cells.cell_rows.len()))
            && segment.meta.coding() == segments[0].meta.coding()
            && segment.rows() > 0
            && !segment.is_base()
    };
    segments.iter().all(|segment| segment.is_base())
        || (segments[1..].iter().all(fits) && segments.is_sorted_by_key(|it| it.is_unindexed()))
}

impl Index {
    #[inline]
    pub(crate) fn row_map(&self) -> RowMap<'_> {
        let rows = &self.view.segments.borrow_dependent().rows;
        RowMap::new(rows[0], &rows[1..], self.rows())
    }

    /// The base segment and its delta, as the core crates see them.
    #[inline]
    pub(crate) fn space(&self) -> Space<'_> {
        self.base(0)
            .with_delta(&self.view.segments.borrow_dependent().delta)
            .with_row_map(self.row_map())
    }

    /// The slots of the rows that are not deleted.
    pub(crate) fn live_slots(&self) -> SlotSet {
        let all = || SlotSet::all_but(self.row_map().slot_count(), []);
        self.view.live.clone().unwrap_or_else(all)
    }
}
