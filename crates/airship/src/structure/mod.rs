//! A *structure*: a base segment and its delta segments, which the core crates search as one
//! `Space`. It hides tombstoned rows from searches, and translates their hits to row ids.
//!
//! Its slots and its [local ids](crate::segment) are those of its segments, end to end. The core
//! crates take those local ids for row ids. An index is one structure: only a file that an earlier
//! release changed has several, until its next commit.

mod numbering;
mod only;

use std::ops::Range;
use std::sync::Arc;

use airship_search::Space;
use airship_search::internal::{DeltaSegment, QueryFilter, SlotSet};

pub(crate) use self::numbering::{ByOwnRow, Numbering};
pub(crate) use self::only::only;
use crate::segment::{Dead, Segment};

self_cell::self_cell!(
    struct Pieces {
        owner: Vec<Arc<Segment>>,
        #[covariant]
        dependent: Viewed,
    }
);

struct Viewed<'a> {
    base: &'a Space<'a>,
    tail: Vec<DeltaSegment<'a>>,
}

pub(crate) struct Structure {
    pieces: Pieces,
    /// The range of the index's segments that belong to this structure.
    pub(crate) span: Range<usize>,
    /// The first slot of each segment, and the end of the last. Local ids start at the same
    /// numbers.
    starts: Vec<u32>,
    /// `None` if no row is deleted.
    live: Option<Live>,
    /// Whether local ids equal row ids, so that nothing needs translating.
    pub(crate) is_plain: bool,
}

/// The rows that have no tombstone, by slot and by local id.
struct Live {
    by_place: SlotSet,
    by_own_row: SlotSet,
}

impl Structure {
    /// One structure for each base segment. The segments must [fit](Self::all_fit).
    pub(crate) fn all(segments: &[Arc<Segment>]) -> Arc<[Self]> {
        let mut end = 0;
        let spans = segments.chunk_by(|_, next| !next.is_base()).map(|own| {
            end += own.len();
            Self::new(own, end - own.len()..end)
        });
        spans.collect()
    }

    /// Whether each delta segment has rows, and the cell count and code layout of the base before
    /// it, and whether the unindexed ones come last. A damaged file may break these rules.
    pub(crate) fn all_fit(segments: &[Arc<Segment>]) -> bool {
        segments.chunk_by(|_, next| !next.is_base()).all(|own| {
            let cells = own[0].views().space.and_then(|space| space.index_data().cells);
            let fits = |part: &Arc<Segment>| {
                let starts = part.views().links.map(|links| links.cell_rows.len());
                cells.is_some_and(|cells| starts.is_none_or(|it| it == cells.cell_rows.len()))
                    && part.meta.coding() == own[0].meta.coding()
                    && part.rows() > 0
            };
            own[0].is_base()
                && own[1..].iter().all(fits)
                && own.is_sorted_by_key(|it| it.is_loose())
        })
    }

    fn new(segments: &[Arc<Segment>], span: Range<usize>) -> Self {
        let mut starts = vec![0];
        segments.iter().for_each(|it| starts.push(starts[starts.len() - 1] + it.rows() as u32));
        let rows = starts[segments.len()] as usize;
        let set = |bitmap: fn(&Dead) -> &[u64]| {
            let bitmaps = segments.iter().map(|segment| bitmap(&segment.dead));
            SlotSet::all_but(rows, starts.iter().copied().zip(bitmaps))
        };
        let live = segments.iter().any(|it| it.live_rows() < it.rows()).then(|| Live {
            by_place: set(|dead| &dead.by_place),
            by_own_row: set(|dead| &dead.by_own_row),
        });
        let last = segments[segments.len() - 1].views().numbers.last();
        let is_plain = span.start == 0 && last.is_none_or(|&last| last as usize + 1 == rows);
        let pieces = Pieces::new(segments.to_vec(), |segments| Viewed {
            base: segments[0].views().space.as_ref().expect("it starts with a base"),
            tail: segments
                .iter()
                .zip(&starts)
                .skip(1)
                .map(|(it, &at)| it.views().part(at))
                .collect(),
        });
        Self { pieces, span, starts, live, is_plain }
    }

    #[inline]
    pub(crate) fn base(&self) -> &Space<'_> {
        self.pieces.borrow_dependent().base
    }

    #[inline]
    pub(crate) fn space(&self) -> Space<'_> {
        self.base().with_delta(&self.pieces.borrow_dependent().tail)
    }

    /// The first slot of the index's `segment`, or `None` if that is in another structure.
    pub(crate) fn start_of(&self, segment: usize) -> Option<u32> {
        self.span.contains(&segment).then(|| self.starts[segment - self.span.start])
    }

    /// The slots of the rows that are not deleted.
    pub(crate) fn live_places(&self) -> SlotSet {
        let all = || SlotSet::all_but(self.space().rows(), []);
        self.live.as_ref().map_or_else(all, |live| live.by_place.clone())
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
            Some(live) => only(filter, &live.by_place, &live.by_own_row, search),
        }
    }

    /// The row id of a local id.
    #[inline]
    pub(crate) fn number(&self, own: u32) -> u32 {
        let (segment, own) = self.locate(own);
        segment.views().number(own)
    }

    /// The row ids at the slots from `slot` to the end of its segment.
    #[inline]
    pub(crate) fn numbers_from(&self, place: u32) -> &[u32] {
        let (segment, place) = self.locate(place);
        &segment.views().number_order[place as usize..]
    }

    /// The local id of a row id, if the structure stores that row.
    #[inline]
    fn own(&self, number: u32) -> Option<u32> {
        let mut segments = self.pieces.borrow_owner().iter().zip(&self.starts);
        segments.find_map(|(segment, start)| Some(start + segment.own(number)?))
    }

    /// The position in the index of the segment that holds `slot`, and the slot within that
    /// segment.
    #[inline]
    pub(crate) fn segment_of(&self, place: u32) -> (usize, u32) {
        let at = self.starts[1..self.span.len()].iter().take_while(|&&it| it <= place).count();
        (self.span.start + at, place - self.starts[at])
    }

    /// The segment that holds a slot or a local id, and that slot or id within the segment.
    #[inline]
    fn locate(&self, row: u32) -> (&Segment, u32) {
        let (at, row) = self.segment_of(row);
        (&self.pieces.borrow_owner()[at - self.span.start], row)
    }
}
