//! The update overlay: new values for a few rows of a table, kept beside it so that the table need
//! not be written again.
//!
//! The overlay is a stack of *layers*, as in a log-structured merge tree. Each layer is a small table
//! with whole rows for some positions, and the newest layer that has a position wins. So an update
//! writes one small layer, whatever the earlier ones hold.

use airship_filter::{BLOCK, Run};

use super::Table;
use super::table::damaged;
use crate::Error;

/// The most layers in an overlay. Every filter is compiled once more for each.
pub const MAX_LAYERS: usize = 4;

/// Finds the layer that has each position. It is derived from the layers, and not stored.
///
/// An *entry* is a row of a layer. Entries are numbered through all the layers, oldest first, and
/// each layer starts at a multiple of 64.
#[derive(Debug, Default)]
pub struct OverlayIndex {
    /// For each 64 positions: a bit for each that is overlaid, and how many before them are.
    pub(crate) blocks: Vec<[u64; 2]>,
    /// The newest entry of each overlaid position, in the order of the positions.
    newest: Vec<u32>,
    /// The position of each entry.
    pub(crate) positions: Vec<u32>,
    /// A bit for each entry that no newer one hides.
    pub(crate) visible: Vec<u64>,
    /// Each layer's first entry, and its number of rows.
    layers: Vec<(usize, usize)>,
}

impl OverlayIndex {
    /// `layers` has each layer's positions in a table of `rows` rows, oldest first.
    pub fn new(layers: &[&[u32]], rows: usize) -> Result<Self, Error> {
        let mut index = Self::default();
        if layers.is_empty() {
            return Ok(index);
        }
        index.blocks = vec![[0; 2]; rows.div_ceil(BLOCK)];
        for positions in layers {
            if positions.iter().any(|&position| position as usize >= rows) {
                return Err(damaged("an update names a row past the end"));
            }
            index.layers.push((index.positions.len(), positions.len()));
            index.positions.extend_from_slice(positions);
            index.positions.resize(index.positions.len().next_multiple_of(BLOCK), 0);
            positions.iter().for_each(|&at| index.blocks[at as usize / BLOCK][0] |= 1 << (at % 64));
        }
        let mut count = 0;
        for [overlaid, before] in &mut index.blocks {
            (*before, count) = (count, count + u64::from(overlaid.count_ones()));
        }
        let mut newest = vec![0; count as usize];
        for entry in index.layers.iter().flat_map(|&(first, rows)| first..first + rows) {
            newest[index.rank(index.positions[entry]).expect("it was marked")] = entry as u32;
        }
        index.visible = vec![0; index.positions.len() / BLOCK];
        newest.iter().for_each(|&entry| index.visible[entry as usize / BLOCK] |= 1 << (entry % 64));
        Ok(Self { newest, ..index })
    }

    /// How many positions are overlaid.
    pub(crate) fn len(&self) -> usize {
        self.newest.len()
    }

    #[inline(always)]
    fn rank(&self, position: u32) -> Option<usize> {
        let [overlaid, before] = *self.blocks.get(position as usize / BLOCK)?;
        let bit = 1 << (position % 64);
        (overlaid & bit != 0)
            .then(|| before as usize + (overlaid & (bit - 1)).count_ones() as usize)
    }

    /// The newest entry for a position, if it is overlaid.
    #[inline(always)]
    pub(crate) fn entry(&self, position: u32) -> Option<usize> {
        self.rank(position).map(|rank| self.newest[rank] as usize)
    }

    /// The layer that has a position's values, and its row there.
    #[inline]
    pub(super) fn locate(&self, position: u32) -> Option<(usize, u32)> {
        let entry = self.entry(position)?;
        let layer = self.layers.iter().rposition(|&(first, _)| first <= entry)?;
        Some((layer, (entry - self.layers[layer].0) as u32))
    }

    /// The mask of those that are overlaid among the first 64 `positions`. Few are, and with no
    /// branch the cache misses overlap.
    #[inline(always)]
    pub(crate) fn among(&self, positions: &[u32]) -> u64 {
        positions.iter().take(BLOCK).enumerate().fold(0, |mask, (bit, &position)| {
            let word = self.blocks.get(position as usize / BLOCK).map_or(0, |block| block[0]);
            mask | (word >> (position % 64) & 1) << bit
        })
    }

    /// The mask of the overlaid positions in a run.
    #[inline(always)]
    pub(crate) fn within(&self, run: Run) -> u64 {
        let first = run.rows().start as usize;
        let word = |at: usize| u128::from(self.blocks.get(at).map_or(0, |block| block[0]));
        let both = word(first / BLOCK) | word(first / BLOCK + 1) << 64;
        (both >> (first % BLOCK)) as u64 & run.mask()
    }
}

/// The layers of one table.
#[derive(Clone, Copy)]
pub(crate) struct Overlay<'a> {
    pub(crate) index: &'a OverlayIndex,
    blobs: [&'a [u8]; MAX_LAYERS],
}

impl<'a> Overlay<'a> {
    pub(super) fn layer(self, layer: usize) -> Table<'a> {
        let table = Table::from_header(self.blobs[layer], self.index.layers[layer].1);
        table.expect("it was opened before")
    }

    /// Oldest first.
    pub(crate) fn layers(self) -> impl Iterator<Item = Table<'a>> + Clone {
        (0..self.index.layers.len()).map(move |layer| self.layer(layer))
    }
}

impl<'a> Table<'a> {
    /// This table under the layers that were encoded as `blobs`, and that `index` was made for.
    #[doc(hidden)]
    pub fn overlaid(mut self, index: &'a OverlayIndex, blobs: &[&'a [u8]]) -> Result<Self, Error> {
        if blobs.len() != index.layers.len() || blobs.len() > MAX_LAYERS {
            return Err(damaged("its updates are incomplete"));
        }
        let mut overlay = Overlay { index, blobs: [&[]; MAX_LAYERS] };
        let kinds = |table: Self| table.columns().map(|column| (column.name, column.kind));
        for (layer, (&blob, &(_, rows))) in blobs.iter().zip(&index.layers).enumerate() {
            if !kinds(Table::open(blob, rows)?).eq(kinds(self)) {
                return Err(damaged("its updates have other columns"));
            }
            overlay.blobs[layer] = blob;
        }
        self.overlay = Some(overlay).filter(|_| !blobs.is_empty());
        Ok(self)
    }

    /// The table without its overlay, and then each layer.
    pub(super) fn with_layers(self) -> impl Iterator<Item = Self> + Clone {
        let layers = self.overlay.into_iter().flat_map(Overlay::layers);
        std::iter::once(self.without_overlay()).chain(layers)
    }

    /// The table or the layer that has a position's values, and its row there.
    #[inline]
    pub(super) fn locate(self, position: u32) -> (Self, u32) {
        let found = self.overlay.and_then(|it| Some((it, it.index.locate(position)?)));
        found.map_or((self, position), |(overlay, (layer, row))| (overlay.layer(layer), row))
    }
}
