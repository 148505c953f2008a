//! Maps row ids to a segment's local ids in constant time, by a bitmap with a rank directory.

/// For each block of 64 row ids from `first`: a bitmap of those that the segment has, and the
/// number of its rows before the block.
pub(crate) struct Ranks {
    first: u32,
    blocks: Vec<[u64; 2]>,
}

impl Ranks {
    pub(super) fn new(row_ids: &[u32]) -> Self {
        let [first, last] = [row_ids.first(), row_ids.last()].map(|end| end.copied().unwrap_or(0));
        let mut blocks = vec![[0; 2]; last.saturating_sub(first) as usize / 64 + 1];
        for (local, row_id) in row_ids.iter().enumerate().rev() {
            let at = row_id.wrapping_sub(first);
            if let Some([present, before]) = blocks.get_mut(at as usize / 64) {
                (*present, *before) = (*present | 1 << (at % 64), local as u64);
            }
        }
        Self { first, blocks }
    }

    /// The local id of `row`, or `u32::MAX` if the segment has no such row.
    #[inline]
    pub(crate) fn local_id(&self, row: u32) -> u32 {
        let at = row.wrapping_sub(self.first);
        let [present, before] = self.blocks.get(at as usize / 64).copied().unwrap_or_default();
        let bit = 1 << (at % 64);
        if present & bit == 0 {
            return u32::MAX;
        }
        (before as u32).wrapping_add((present & (bit - 1)).count_ones())
    }
}
