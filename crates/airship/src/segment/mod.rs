//! A segment: immutable rows that were written together, with their columns, tombstones and update
//! overlay, as in Lucene. It is the base of a [structure](crate::structure), or a delta segment.
//!
//! A row has three numbers. Its *row id* is the user's, and never changes. Its *slot* is where the
//! segment stores it. Its *local id* is its rank by row id within the segment, from 0. Local ids
//! are dense, and sort as row ids do, so ties in distance break the same way in both.

mod columns;
mod ranks;

use std::sync::{Arc, OnceLock};

use airship_distance::Simd;
use airship_filter::BitmapView;

use self::ranks::Ranks;
use crate::Error;
use crate::file::Sections;
use crate::layout::{DELETED, Derived, Meta, Views};

self_cell::self_cell!(
    /// The sections, and their typed views, which are checked and made only once.
    struct ViewedSections {
        owner: (Sections, Arc<Derived>),
        #[covariant]
        dependent: Views,
    }
);

pub(crate) struct Segment {
    stored: ViewedSections,
    pub(crate) meta: Meta,
    pub(crate) tombstones: Tombstones,
    /// Maps row ids to local ids. Made on first use, as only filters that list their rows need it.
    ranks: Arc<OnceLock<Ranks>>,
}

/// The deleted rows, as bitmaps by slot and by local id. Both may be empty if no row is deleted.
#[derive(Clone, Default)]
pub(crate) struct Tombstones {
    pub(crate) by_slot: Vec<u64>,
    pub(crate) by_local_id: Vec<u64>,
    count: usize,
}

impl Tombstones {
    fn extend(&mut self, local_ids: impl Iterator<Item = u32>, slots: &[u32]) {
        self.by_slot.resize(slots.len().div_ceil(64), 0);
        self.by_local_id.resize(slots.len().div_ceil(64), 0);
        for local in local_ids {
            self.count += usize::from(!self.contains(local));
            self.by_local_id[local as usize / 64] |= 1 << (local % 64);
            let slot = slots[local as usize].min(slots.len() as u32 - 1);
            self.by_slot[slot as usize / 64] |= 1 << (slot % 64);
        }
    }

    fn contains(&self, local: u32) -> bool {
        self.by_local_id.get(local as usize / 64).is_some_and(|word| word >> (local % 64) & 1 == 1)
    }
}

impl Segment {
    pub(crate) fn new(sections: Sections, simd: Simd) -> Result<Self, Error> {
        let meta = Meta::read(&sections)?;
        let derived = Arc::new(Derived::new(&sections, &meta, simd)?);
        let stored =
            ViewedSections::try_new((sections, derived), |it| Views::new(&it.0, &meta, &it.1))?;
        let (sections, Views { table, slots, .. }) =
            (&stored.borrow_owner().0, stored.borrow_dependent());
        if meta.id_column as usize > table.column_count() {
            return Err(sections.damaged("its id column does not exist"));
        }
        let mut tombstones = Tombstones::default();
        if sections.has(DELETED) {
            let deleted = BitmapView::new(sections.get(DELETED, None)?, slots.len());
            let deleted = deleted.map_err(|_| sections.damaged("section deleted is too short"))?;
            tombstones.extend(deleted.iter(), slots);
        }
        Ok(Self { stored, meta, tombstones, ranks: Arc::default() })
    }

    /// A copy of the segment with tombstones for these local ids too.
    pub(crate) fn without(&self, local_ids: &[u32]) -> Result<Self, Error> {
        if self.sections().has(DELETED) {
            // Opening does not verify a large bitmap, and the new checksum would hide any damage.
            self.sections().verify_one(DELETED)?;
        }
        let (meta, mut tombstones) = (self.meta, self.tombstones.clone());
        tombstones.extend(local_ids.iter().copied(), self.views().slots);
        let (mut sections, derived) = self.stored.borrow_owner().clone();
        sections.put(DELETED, &tombstones.by_local_id);
        let stored =
            ViewedSections::try_new((sections, derived), |it| Views::new(&it.0, &meta, &it.1))?;
        Ok(Self { stored, meta, tombstones, ranks: self.ranks.clone() })
    }

    pub(crate) fn sections(&self) -> &Sections {
        &self.stored.borrow_owner().0
    }

    #[inline]
    pub(crate) fn views(&self) -> &Views<'_> {
        self.stored.borrow_dependent()
    }

    /// The number of stored rows, including deleted ones.
    pub(crate) fn rows(&self) -> usize {
        self.meta.rows as usize
    }

    pub(crate) fn live_rows(&self) -> usize {
        self.rows() - self.tombstones.count
    }

    pub(crate) fn is_live(&self, local: u32) -> bool {
        (local as usize) < self.rows() && !self.tombstones.contains(local)
    }

    pub(crate) fn is_base(&self) -> bool {
        self.views().space.is_some()
    }

    /// Whether the segment is in the unindexed buffer: a delta segment without cells or edges.
    pub(crate) fn is_unindexed(&self) -> bool {
        !self.is_base() && self.views().links.is_none()
    }

    /// The local id of a row id. Unlike [`Views::own`] it takes constant time, which suits a
    /// filter's whole list of rows.
    #[inline]
    pub(crate) fn local_id(&self, row: u32) -> Option<u32> {
        let ranks = self.ranks.get_or_init(|| Ranks::new(self.views().row_ids));
        let local = if self.views().row_ids.is_empty() { row } else { ranks.local_id(row) };
        ((local as usize) < self.rows()).then_some(local)
    }

    /// Verifies every checksum, and that the maps between slots, local ids and row ids agree.
    pub(crate) fn verify(&self) -> Result<(), Error> {
        self.sections().verify(u64::MAX)?;
        let views = self.views();
        let agrees = |((&local, &row_id), slot)| {
            views.slots.get(local as usize) == Some(&slot) && views.row_id(local) == row_id
        };
        if !views.order.iter().zip(views.slot_row_ids).zip(0..).all(agrees)
            || !views.row_ids.is_sorted_by(|a, b| a < b)
        {
            return Err(self.sections().damaged("sections order and places disagree"));
        }
        Ok(())
    }

    /// Like [`verify`](Self::verify), and also checks that a base's graph reaches every row.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.verify()?;
        let graph = self.views().space.map(|space| space.edges().base);
        match graph.map_or(0, |graph| self.rows() - graph.reachable_from(0)) {
            0 => Ok(()),
            lost => Err(self.sections().damaged(format!("its graph does not reach {lost} rows"))),
        }
    }
}
