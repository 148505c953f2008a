//! A segment: immutable rows that were written together, with their columns, tombstones and update
//! overlay, as in Lucene. It is a base or a delta segment. Here slots count from the segment's first.

mod columns;

use std::sync::Arc;

use airship_distance::Simd;
use airship_filter::BitmapView;
use airship_search::internal::RowId;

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
    /// A bitmap of the deleted slots, which may be empty if there are none. The file has it by rank.
    pub(crate) tombstones: Vec<u64>,
    live_rows: usize,
}

impl Segment {
    pub(crate) fn new(sections: Sections, simd: Simd) -> Result<Self, Error> {
        let meta = Meta::read(&sections)?;
        let derived = Arc::new(Derived::new(&sections, &meta, simd)?);
        let stored =
            ViewedSections::try_new((sections, derived), |it| Views::new(&it.0, &meta, &it.1))?;
        let (sections, Views { table, rows, .. }) =
            (&stored.borrow_owner().0, stored.borrow_dependent());
        if meta.id_column as usize > table.column_count() {
            return Err(sections.damaged("its id column does not exist"));
        }
        let mut tombstones = Vec::new();
        if sections.has(DELETED) {
            let deleted = BitmapView::new(sections.get(DELETED, None)?, rows.slots.len());
            let deleted = deleted.map_err(|_| sections.damaged("section deleted is too short"))?;
            let slots = deleted.iter().map(|rank| rows.slots[rank as usize]);
            tombstones = with_bits(tombstones, rows.slots.len(), slots);
        }
        Ok(Self::assemble(stored, meta, tombstones))
    }

    fn assemble(stored: ViewedSections, meta: Meta, tombstones: Vec<u64>) -> Self {
        let deleted: usize = tombstones.iter().map(|word| word.count_ones() as usize).sum();
        Self { stored, meta, tombstones, live_rows: meta.rows as usize - deleted }
    }

    /// A copy of the segment with tombstones for these rows too, or `None` if it has none of them.
    pub(crate) fn without(&self, rows: impl Iterator<Item = RowId>) -> Result<Option<Self>, Error> {
        let (map, meta) = (&self.views().rows, self.meta);
        let slots: Vec<u32> = rows.filter_map(|row| Some(map.slot(row)?.0)).collect();
        if slots.is_empty() {
            return Ok(None);
        }
        let mut by_rank = Vec::new();
        if self.sections().has(DELETED) {
            // Opening does not verify a large bitmap, and the new checksum would hide any damage.
            self.sections().verify_one(DELETED)?;
            by_rank.extend(self.sections().get::<u64>(DELETED, None)?);
        }
        let ranks = slots.iter().map(|&slot| map.ranks[slot as usize]);
        let (mut sections, derived) = self.stored.borrow_owner().clone();
        sections.put(DELETED, &with_bits(by_rank, self.rows(), ranks));
        let stored =
            ViewedSections::try_new((sections, derived), |it| Views::new(&it.0, &meta, &it.1))?;
        let tombstones = with_bits(self.tombstones.clone(), self.rows(), slots.into_iter());
        Ok(Some(Self::assemble(stored, meta, tombstones)))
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
        self.live_rows
    }

    pub(crate) fn is_live(&self, slot: u32) -> bool {
        self.tombstones.get(slot as usize / 64).is_none_or(|word| word >> (slot % 64) & 1 == 0)
    }

    pub(crate) fn is_base(&self) -> bool {
        self.views().space.is_some()
    }

    /// Whether the segment is in the unindexed buffer: a delta segment without cells or edges.
    pub(crate) fn is_unindexed(&self) -> bool {
        !self.is_base() && self.views().links.is_none()
    }

    /// Verifies every checksum, and that the arrays of the row map agree.
    pub(crate) fn verify(&self) -> Result<(), Error> {
        self.sections().verify(u64::MAX)?;
        let rows = &self.views().rows;
        let sorted = rows.sparse.map_or(&[][..], |(sorted, _)| sorted);
        let agrees = |((&rank, row_id), slot): ((&u32, &u32), u32)| {
            rows.slots.get(rank as usize) == Some(&slot)
                && sorted.get(rank as usize).unwrap_or(&rank) == row_id
        };
        if !rows.ranks.iter().zip(rows.row_ids).zip(0..).all(agrees)
            || !sorted.is_sorted_by(|a, b| a < b)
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

/// Sizes a bitmap for `rows` rows, and sets `bits` in it. Only a damaged file has one out of range.
fn with_bits(mut words: Vec<u64>, rows: usize, bits: impl Iterator<Item = u32>) -> Vec<u64> {
    words.resize(rows.div_ceil(64), 0);
    for bit in bits.map(|bit| (bit as usize).min(rows - 1)) {
        words[bit / 64] |= 1 << (bit % 64);
    }
    words
}
