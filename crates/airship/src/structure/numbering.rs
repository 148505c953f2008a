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
pub(crate) struct Numbering<'a> {
    pub(crate) structure: &'a Structure,
    pub(crate) space: &'a Space<'a>,
    /// Every row id is below this: the index's [`rows`](crate::Index::rows).
    pub(crate) bound: usize,
}

impl Numbering<'_> {
    /// The row id of a local id. It is clamped, so that even a damaged file gives none out of
    /// range.
    #[inline]
    pub(crate) fn number(self, own: u32) -> u32 {
        self.structure.number(own).min(self.bound as u32 - 1)
    }

    /// The local id of a row id. For a row that the structure lacks, it is out of range.
    #[inline]
    fn own(self, number: u32) -> u32 {
        if self.structure.is_plain {
            number
        } else {
            self.structure.own(number).unwrap_or(u32::MAX)
        }
    }
}

impl SlotMap for Numbering<'_> {
    fn bound(&self) -> usize {
        self.bound
    }

    #[inline]
    fn slot(&self, row: u32) -> u32 {
        self.space.slot(self.own(row))
    }

    #[inline]
    fn rows_from(&self, place: u32) -> &[u32] {
        self.structure.numbers_from(place)
    }
}

/// Adapts a predicate over row ids to take local ids.
pub(crate) struct ByOwnRow<'a, P: ?Sized> {
    pub(crate) inner: &'a P,
    pub(crate) numbering: Numbering<'a>,
    pub(crate) simd: Simd,
}

impl<P: Predicate + ?Sized> Predicate for ByOwnRow<'_, P> {
    fn matches(&self, own: u32) -> bool {
        self.inner.matches(self.numbering.number(own))
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        self.simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                for (own, mask) in runs.iter().map(|run| run.rows()).zip(masks) {
                    let (segment, first) = self.numbering.structure.locate(own.start);
                    let (numbers, first) = (segment.views().numbers, first as usize);
                    if numbers.is_empty() && first + own.len() <= segment.rows() {
                        let same = Run::new(first as u32, own.len() as u32);
                        self.inner.matches_runs(&[same], std::slice::from_mut(mask));
                        continue;
                    }
                    let (mut rows, last) = ([0; BLOCK], self.numbering.bound as u32 - 1);
                    match numbers.get(first..first + own.len()) {
                        Some(numbers) => {
                            rows.iter_mut().zip(numbers).for_each(|(row, it)| *row = last.min(*it))
                        }
                        None => rows
                            .iter_mut()
                            .zip(own.clone())
                            .for_each(|(row, it)| *row = self.numbering.number(it)),
                    }
                    *mask = self.inner.matches_each(&rows[..own.len()]);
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
        rows[start..].iter_mut().for_each(|row| *row = self.numbering.own(*row));
    }
}
