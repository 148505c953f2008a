//! New values for a few positions of a table, kept beside it so that it need not be written again.

use airship_filter::{BLOCK, Run};

use super::Table;
use crate::Error;

/// For 64 positions: which of them are patched, and how many before them are.
pub type PatchBlock = [u64; 2];

/// The rows of a small table stand for some positions of a large one, in their order.
#[derive(Clone, Copy)]
pub(crate) struct Patch<'a> {
    pub(crate) blocks: &'a [PatchBlock],
    pub(crate) positions: &'a [u32],
    pub(super) blob: super::table::Blob<'a>,
}

/// The blocks of a patch of these ascending `positions`, among `rows` rows.
pub fn patch_blocks(positions: &[u32], rows: usize) -> Vec<PatchBlock> {
    let mut blocks = vec![[0; 2]; rows.div_ceil(BLOCK)];
    for (before, &position) in positions.iter().enumerate().rev() {
        let [patched, count] = &mut blocks[position as usize / BLOCK];
        (*patched, *count) = (*patched | 1 << (position % 64), before as u64);
    }
    blocks
}

impl<'a> Table<'a> {
    /// This table with the rows that were encoded as `bytes` in the place of those at `positions`.
    #[doc(hidden)]
    pub fn patched(
        self,
        positions: &'a [u32],
        blocks: &'a [PatchBlock],
        bytes: &'a [u8],
    ) -> Result<Self, Error> {
        let rows = Table::open(bytes, positions.len())?;
        let kinds = |table: Self| table.columns().map(|column| (column.name, column.kind));
        if !kinds(rows).eq(kinds(self)) {
            return Err(Error::Damaged { cause: "its patch has other columns" });
        }
        Ok(Self { patch: Some(Patch { blocks, positions, blob: rows.blob }), ..self })
    }

    /// The table as it is without its patch.
    #[doc(hidden)]
    pub fn unpatched(self) -> Self {
        Self { patch: None, ..self }
    }

    /// The positions that have been patched, ascending.
    #[doc(hidden)]
    pub fn patched_positions(&self) -> &'a [u32] {
        self.patch.map_or(&[], |patch| patch.positions)
    }
}

impl<'a> Patch<'a> {
    pub(crate) fn table(self) -> Table<'a> {
        Table { blob: self.blob, patch: None }
    }

    /// The patch's row for a position, if it has one.
    #[inline(always)]
    pub(crate) fn row(self, position: u32) -> Option<u32> {
        let [patched, before] = *self.blocks.get(position as usize / BLOCK)?;
        let bit = 1 << (position % 64);
        let rank = || (before as u32).wrapping_add((patched & (bit - 1)).count_ones());
        (patched & bit != 0).then(rank)
    }

    /// The mask of those that are patched among the first 64 `positions`. Few are, and with no
    /// branch the cache misses overlap.
    #[inline(always)]
    pub(crate) fn among(self, positions: &[u32]) -> u64 {
        positions.iter().take(BLOCK).enumerate().fold(0, |mask, (bit, &position)| {
            let word = self.blocks.get(position as usize / BLOCK).map_or(0, |block| block[0]);
            mask | (word >> (position % 64) & 1) << bit
        })
    }

    /// The mask of the patched positions in a run.
    #[inline(always)]
    pub(crate) fn within(self, run: Run) -> u64 {
        let first = run.rows().start as usize;
        let word = |at: usize| u128::from(self.blocks.get(at).map_or(0, |block| block[0]));
        let both = word(first / BLOCK) | word(first / BLOCK + 1) << 64;
        (both >> (first % BLOCK)) as u64 & run.mask()
    }
}
