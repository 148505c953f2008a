//! The two numberings of rows, and the one map between them.
//!
//! A [`RowId`] is the caller's number for a vector, and never changes. A [`Slot`] is where that
//! vector is stored: a build sorts rows by cell, and each delta segment's slots follow those of the
//! segment before it. The search methods and the kernels know only slots, which they keep as plain
//! arrays of `u32`. The two types mark every place where a row id can occur too.

use std::ops::Range;
use std::sync::OnceLock;

/// The caller's number for a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowId(pub u32);

/// The position of a vector in stored order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot(pub u32);

/// Translates between row ids and slots. The default maps every number to itself.
///
/// Its arrays may come from a damaged file. It then gives wrong rows, but no row id past `bound`.
#[derive(Clone, Copy, Debug, Default)]
pub struct RowMap<'a> {
    base: SegmentRows<'a>,
    later: &'a [SegmentRows<'a>],
    /// One more than the highest row id, or 0 in the default map.
    bound: u32,
}

/// One segment's part of a [`RowMap`]. A row's *rank* is its position among the segment's rows in
/// row id order. Ranks are dense even where row ids are not, so the arrays are indexed by them.
#[derive(Clone, Copy, Debug, Default)]
pub struct SegmentRows<'a> {
    /// The segment's first slot. Its arrays count slots from there.
    pub first: u32,
    /// The row id at each slot.
    pub row_ids: &'a [u32],
    /// The rank at each slot.
    pub ranks: &'a [u32],
    /// The slot of each rank.
    pub slots: &'a [u32],
    /// The row id of each rank, and a cache for the inverse. `None` if row ids equal ranks.
    pub sparse: Option<(&'a [u32], &'a OnceLock<RankDirectory>)>,
}

impl<'a> SegmentRows<'a> {
    /// The rows of a build, whose row ids are 0, 1, 2 and so on.
    pub fn dense(row_ids: &'a [u32], slots: &'a [u32]) -> Self {
        Self { first: 0, row_ids, ranks: row_ids, slots, sparse: None }
    }

    /// The segment's slots.
    #[inline(always)]
    pub fn span(&self) -> Range<u32> {
        self.first..self.first + self.slots.len() as u32
    }

    /// The slot of `row`, if the segment stores it.
    #[inline]
    pub fn slot(&self, RowId(row): RowId) -> Option<Slot> {
        let rank = match self.sparse.map(|(sorted, directory)| (sorted, directory.get())) {
            None => row,
            Some((_, Some(directory))) => directory.rank(row)?,
            Some((sorted, None)) => sorted.binary_search(&row).ok()? as u32,
        };
        let slot = *self.slots.get(rank as usize)?;
        ((slot as usize) < self.slots.len()).then(|| Slot(self.first + slot))
    }
}

impl<'a> RowMap<'a> {
    /// The map of a base segment and the `later` ones, whose row ids are all under `bound`.
    pub fn new(base: SegmentRows<'a>, later: &'a [SegmentRows<'a>], bound: usize) -> Self {
        Self { base, later, bound: bound as u32 }
    }

    /// Whether it maps every number to itself.
    pub(crate) fn is_identity(&self) -> bool {
        self.bound == 0
    }

    /// Each segment's part, in slot order.
    pub fn segments(&self) -> impl Iterator<Item = &SegmentRows<'a>> + Clone {
        std::iter::once(&self.base).chain(self.later)
    }

    /// How many slots there are.
    pub fn slot_count(&self) -> usize {
        self.later.last().unwrap_or(&self.base).span().end as usize
    }

    /// The position and the part of the segment that holds `slot`.
    #[inline(always)]
    pub fn segment_of(&self, Slot(slot): Slot) -> (usize, &SegmentRows<'a>) {
        let at = self.later.iter().take_while(|segment| segment.first <= slot).count();
        (at, self.later.get(at.wrapping_sub(1)).unwrap_or(&self.base))
    }

    /// The row id at `slot`.
    #[inline(always)]
    pub fn row_id(&self, slot: Slot) -> RowId {
        self.clamp(self.row_ids_from(slot).first().copied().unwrap_or(slot.0))
    }

    /// The stored row ids from `slot` to the end of its segment, before [`clamp`](Self::clamp).
    #[inline(always)]
    pub(crate) fn row_ids_from(&self, slot: Slot) -> &'a [u32] {
        let segment = self.segment_of(slot).1;
        segment.row_ids.get((slot.0 - segment.first) as usize..).unwrap_or_default()
    }

    /// A stored row id, brought into range in case the file is damaged.
    #[inline(always)]
    pub(crate) fn clamp(&self, stored: u32) -> RowId {
        RowId(stored.min(self.bound.wrapping_sub(1)))
    }

    /// The slot of `row`, if it is stored.
    #[inline]
    pub fn slot(&self, row: RowId) -> Option<Slot> {
        match self.is_identity() {
            true => Some(Slot(row.0)),
            false => self.segments().find_map(|segment| segment.slot(row)),
        }
    }

    /// Replaces each row id with its slot, or with `u32::MAX` if that row is not stored. The first
    /// call builds the rank directories, which spare each row a binary search.
    pub(crate) fn to_slots(self, rows: &mut [u32]) {
        for (sorted, directory) in self.segments().filter_map(|segment| segment.sparse) {
            directory.get_or_init(|| RankDirectory::new(sorted));
        }
        rows.iter_mut().for_each(|row| *row = self.slot(RowId(*row)).map_or(u32::MAX, |it| it.0));
    }
}

/// Gives a row id's rank in constant time: a bitmap of the row ids, with a count for each word.
#[derive(Debug)]
pub struct RankDirectory {
    first: u32,
    /// For each 64 row ids from `first`: a mask of those present, and the rank of the lowest.
    blocks: Vec<[u64; 2]>,
}

impl RankDirectory {
    fn new(sorted: &[u32]) -> Self {
        let [first, last] = [sorted.first(), sorted.last()].map(|end| end.copied().unwrap_or(0));
        let mut blocks = vec![[0; 2]; last.saturating_sub(first) as usize / 64 + 1];
        for (rank, row_id) in sorted.iter().enumerate().rev() {
            let at = row_id.wrapping_sub(first);
            if let Some([present, lowest]) = blocks.get_mut(at as usize / 64) {
                (*present, *lowest) = (*present | 1 << (at % 64), rank as u64);
            }
        }
        Self { first, blocks }
    }

    #[inline]
    fn rank(&self, row: u32) -> Option<u32> {
        let at = row.wrapping_sub(self.first);
        let ([present, lowest], bit) = (*self.blocks.get(at as usize / 64)?, 1 << (at % 64));
        (present & bit != 0)
            .then(|| (lowest as u32).wrapping_add((present & (bit - 1)).count_ones()))
    }
}
