//! Translates between the user's row ids and a structure's slots and local ids, so that a closure
//! or a bitmap over row ids can filter a changed index.

use airship_distance::Simd;
use airship_distance::work::Filtering;
use airship_filter::{BLOCK, Predicate, Run};
use airship_search::Space;
use airship_search::internal::SlotMap;

use super::Structure;

/// The mapping between one structure's rows and the index's row ids.
#[derive(Clone, Copy)]
pub(crate) struct RowIdMap<'a> {
    pub(crate) structure: &'a Structure,
    pub(crate) space: &'a Space<'a>,
    /// Every row id is below this: the index's [`rows`](crate::Index::rows).
    pub(crate) bound: usize,
}

impl RowIdMap<'_> {
    /// The row id of a local id. It is clamped, so that even a damaged file gives none out of
    /// range.
    #[inline]
    pub(crate) fn row_id(self, local: u32) -> u32 {
        self.structure.row_id(local).min(self.bound as u32 - 1)
    }

    /// The local id of a row id. For a row that the structure lacks, it is out of range.
    #[inline]
    fn local_id(self, row_id: u32) -> u32 {
        if self.structure.ids_are_local {
            row_id
        } else {
            self.structure.local_id(row_id).unwrap_or(u32::MAX)
        }
    }
}

impl SlotMap for RowIdMap<'_> {
    fn bound(&self) -> usize {
        self.bound
    }

    #[inline]
    fn slot(&self, row: u32) -> u32 {
        self.space.slot(self.local_id(row))
    }

    #[inline]
    fn rows_from(&self, slot: u32) -> &[u32] {
        self.structure.row_ids_from(slot)
    }
}

/// Adapts a predicate over row ids to take local ids.
pub(crate) struct ByLocalId<'a, P: ?Sized> {
    pub(crate) inner: &'a P,
    pub(crate) id_map: RowIdMap<'a>,
    pub(crate) simd: Simd,
}

impl<P: Predicate + ?Sized> Predicate for ByLocalId<'_, P> {
    fn matches(&self, local: u32) -> bool {
        self.inner.matches(self.id_map.row_id(local))
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                for (local, mask) in runs.iter().map(|run| run.rows()).zip(masks) {
                    let (segment, first) = self.id_map.structure.locate(local.start);
                    let (row_ids, first) = (segment.views().row_ids, first as usize);
                    if row_ids.is_empty() && first + local.len() <= segment.rows() {
                        let same = Run::new(first as u32, local.len() as u32);
                        self.inner.matches_runs(&[same], std::slice::from_mut(mask));
                        continue;
                    }
                    let (mut rows, last) = ([0; BLOCK], self.id_map.bound as u32 - 1);
                    match row_ids.get(first..first + local.len()) {
                        Some(row_ids) => {
                            rows.iter_mut().zip(row_ids).for_each(|(row, it)| *row = last.min(*it))
                        }
                        None => rows
                            .iter_mut()
                            .zip(local.clone())
                            .for_each(|(row, it)| *row = self.id_map.row_id(it)),
                    }
                    *mask = self.inner.matches_each(&rows[..local.len()]);
                }
            },
        );
    }

    fn is_cheap(&self) -> bool {
        self.inner.is_cheap()
    }

    fn list_bound(&self) -> Option<usize> {
        self.inner.list_bound()
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.inner.list(rows);
        // Rows that the structure lacks get local ids out of range, which the search drops.
        rows[start..].iter_mut().for_each(|row| *row = self.id_map.local_id(*row));
    }
}
