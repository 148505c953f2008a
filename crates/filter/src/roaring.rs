//! The `roaring` crate's bitmaps as predicates.

use roaring::RoaringBitmap;

use crate::Predicate;

/// A test is a search in a compressed block, so answers are remembered, and few matches are listed.
impl Predicate for RoaringBitmap {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self.contains(row)
    }

    fn list_bound(&self) -> Option<usize> {
        usize::try_from(self.len()).ok()
    }

    fn list(&self, rows: &mut Vec<u32>) {
        self.iter().for_each(|row| rows.push(row));
    }
}
