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
    struct Stored {
        owner: (Sections, Arc<Derived>),
        #[covariant]
        dependent: Views,
    }
);

pub(crate) struct Segment {
    stored: Stored,
    pub(crate) meta: Meta,
    pub(crate) dead: Dead,
    /// Maps row ids to local ids. Made on first use, as only filters that list their rows need it.
    ranks: Arc<OnceLock<Ranks>>,
}

/// The deleted rows, as bitmaps by slot and by local id. Both may be empty if no row is deleted.
#[derive(Clone, Default)]
pub(crate) struct Dead {
    pub(crate) by_place: Vec<u64>,
    pub(crate) by_own_row: Vec<u64>,
    count: usize,
}

impl Dead {
    fn extend(&mut self, own_rows: impl Iterator<Item = u32>, places: &[u32]) {
        self.by_place.resize(places.len().div_ceil(64), 0);
        self.by_own_row.resize(places.len().div_ceil(64), 0);
        for own in own_rows {
            self.count += usize::from(!self.contains(own));
            self.by_own_row[own as usize / 64] |= 1 << (own % 64);
            let place = places[own as usize].min(places.len() as u32 - 1);
            self.by_place[place as usize / 64] |= 1 << (place % 64);
        }
    }

    fn contains(&self, own: u32) -> bool {
        self.by_own_row.get(own as usize / 64).is_some_and(|word| word >> (own % 64) & 1 == 1)
    }
}

impl Segment {
    pub(crate) fn new(sections: Sections, simd: Simd) -> Result<Self, Error> {
        let meta = Meta::read(&sections)?;
        let derived = Arc::new(Derived::new(&sections, &meta, simd)?);
        let stored = Stored::try_new((sections, derived), |it| Views::new(&it.0, &meta, &it.1))?;
        let (sections, Views { table, places, .. }) =
            (&stored.borrow_owner().0, stored.borrow_dependent());
        if meta.id_column as usize > table.column_count() {
            return Err(sections.damaged("its id column does not exist"));
        }
        let mut dead = Dead::default();
        if sections.has(DELETED) {
            let deleted = BitmapView::new(sections.get(DELETED, None)?, places.len());
            let deleted = deleted.map_err(|_| sections.damaged("section deleted is too short"))?;
            dead.extend(deleted.iter(), places);
        }
        Ok(Self { stored, meta, dead, ranks: Arc::default() })
    }

    /// A copy of the segment with tombstones for these local ids too.
    pub(crate) fn without(&self, own_rows: &[u32]) -> Result<Self, Error> {
        if self.sections().has(DELETED) {
            // Opening does not verify a large bitmap, and the new checksum would hide any damage.
            self.sections().verify_one(DELETED)?;
        }
        let (meta, mut dead) = (self.meta, self.dead.clone());
        dead.extend(own_rows.iter().copied(), self.views().places);
        let (mut sections, derived) = self.stored.borrow_owner().clone();
        sections.put(DELETED, &dead.by_own_row);
        let stored = Stored::try_new((sections, derived), |it| Views::new(&it.0, &meta, &it.1))?;
        Ok(Self { stored, meta, dead, ranks: self.ranks.clone() })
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
        self.rows() - self.dead.count
    }

    pub(crate) fn is_live(&self, own: u32) -> bool {
        (own as usize) < self.rows() && !self.dead.contains(own)
    }

    pub(crate) fn is_base(&self) -> bool {
        self.views().space.is_some()
    }

    /// Whether the segment is in the unindexed buffer: a delta segment without cells or edges.
    pub(crate) fn is_loose(&self) -> bool {
        !self.is_base() && self.views().links.is_none()
    }

    /// The local id of a row id. Unlike [`Views::own`] it takes constant time, which suits a
    /// filter's whole list of rows.
    #[inline]
    pub(crate) fn own(&self, row: u32) -> Option<u32> {
        let ranks = self.ranks.get_or_init(|| Ranks::new(self.views().numbers));
        let own = if self.views().numbers.is_empty() { row } else { ranks.own(row) };
        ((own as usize) < self.rows()).then_some(own)
    }

    /// Verifies every checksum, and that the maps between slots, local ids and row ids agree.
    pub(crate) fn verify(&self) -> Result<(), Error> {
        self.sections().verify(u64::MAX)?;
        let views = self.views();
        let agrees = |((&own, &number), place)| {
            views.places.get(own as usize) == Some(&place) && views.number(own) == number
        };
        if !views.order.iter().zip(views.number_order).zip(0..).all(agrees)
            || !views.numbers.is_sorted_by(|a, b| a < b)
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
