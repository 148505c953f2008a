//! The `roaring` crate's bitmaps as predicates.

use roaring::RoaringBitmap;

use crate::Predicate;

/// Testing a row searches a compressed container, so this predicate is not marked as cheap and a
/// search caches its results. When there are few matches, a search can list them instead.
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
