//! When a commit does more than add its rows as loose ones, and when it writes the file again.
//!
//! Work is done only once changes of a fixed share of its size have gathered, so a change costs a
//! bounded multiple of itself.

use std::sync::Arc;

use crate::Index;
use crate::layout::{DRIFT, STOP_RULE};
use crate::segment::Segment;

/// Every part slows searches, so one is merged with the later ones until it has this many times
/// their rows,
const PART_RATIO: usize = 4;
/// and a loose one until it has this many.
const LEAST_LOOSE: usize = 16;
/// Every search scores the loose rows, so they are linked once they are this many, or that reads
/// this many bytes.
const MOST_LOOSE: usize = 768;
const MOST_LOOSE_BYTES: usize = 48 << 10;
/// The tail is folded into the base once it and the deleted rows are one in this many of the base,
const FOLDED_ONE_IN: usize = 16;
/// and at least this many.
const LEAST_FOLDED: usize = 64;
/// Rows that the codes do not suit are folded sooner.
const REFITTED_ONE_IN: usize = 64;
/// Codes and the stop rule are learnt again once one row in this many has changed. If that many
/// are yet to be folded, a build is as quick.
const DRIFTED_ONE_IN: usize = 3;
/// The file is written again before it is this many times the size that that would give it.
const MOST_SWELLING: f64 = 1.3;

/// What has gathered since the base was laid out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Due {
    base: usize,
    /// The rows of the tail, and the deleted ones of the base.
    pub(super) pending: usize,
    loose: usize,
    /// What a search reads of each.
    row_bytes: usize,
}

impl Due {
    pub(super) fn of(index: &Index) -> Self {
        let (base, tail) = (&index.segments[0], &index.segments[1..]);
        let code_bytes = Some(base.meta.code_lines as usize * 64).filter(|&bytes| bytes > 0);
        Self {
            base: base.rows(),
            pending: base.rows() - base.live_rows()
                + tail.iter().map(|it| it.rows()).sum::<usize>(),
            loose: tail.iter().filter(|it| it.is_loose()).map(|it| it.rows()).sum(),
            row_bytes: code_bytes.unwrap_or(base.views().vectors.raw().1),
        }
    }

    /// With so many more rows.
    pub(super) fn builds(self, added: usize) -> bool {
        let pending = self.pending + added;
        self.base == 0 || (pending >= LEAST_FOLDED && has_drifted(pending, self.base))
    }

    pub(super) fn folds(self) -> bool {
        self.is_large(self.pending)
    }

    /// Whether so many changes alone would call for a fold.
    pub(super) fn is_large(self, changed: usize) -> bool {
        changed >= LEAST_FOLDED.max(self.base / FOLDED_ONE_IN)
    }

    pub(super) fn links(self) -> bool {
        self.loose >= (MOST_LOOSE_BYTES / self.row_bytes).clamp(LEAST_LOOSE, MOST_LOOSE)
    }

    /// Whether enough has gathered to pay for a fold that fits the codes to it.
    pub(super) fn may_refit(self) -> bool {
        self.folds() || self.pending >= MOST_LOOSE.max(self.base / REFITTED_ONE_IN)
    }

    /// Rows of a new kind often fall into a few cells, and only a fold gives them their own. It is
    /// due once one cell has more of them than two groups have rows.
    pub(super) fn is_crowded(self, rows_in_a_cell: usize) -> bool {
        rows_in_a_cell > MOST_LOOSE.max(2 * self.base.isqrt())
    }
}

/// The rows that have been folded into or out of a base since its stop rule was measured.
pub(super) fn drift(base: &Segment) -> usize {
    base.sections()
        .get::<u64>(DRIFT, Some(1))
        .map_or(0, |drift| drift[0].min(u32::MAX.into()) as usize)
}

pub(super) fn has_drifted(changed: usize, rows: usize) -> bool {
    changed >= rows.div_ceil(DRIFTED_ONE_IN)
}

pub(super) fn needs_calibrating(base: &Segment) -> bool {
    drift(base) > 0 && (has_drifted(drift(base), base.rows()) || !base.sections().has(STOP_RULE))
}

/// The first of the segments that should become one loose part with `added` new rows.
pub(super) fn first_to_loosen(segments: &[Arc<Segment>], added: usize) -> usize {
    // The later segments of an earlier release have codes and cells of their own.
    if segments[1..].iter().any(|segment| segment.is_base()) {
        return 1;
    }
    let first = segments.partition_point(|segment| !segment.is_loose());
    let sizes = segments[first..].iter().map(|segment| segment.live_rows());
    first + first_to_merge(sizes, if added > 0 { added.max(LEAST_LOOSE / PART_RATIO) } else { 0 })
}

/// The first of those that should become one linked part.
pub(super) fn first_to_link(segments: &[Arc<Segment>]) -> usize {
    let (linked, loose) = segments.split_at(segments.partition_point(|it| !it.is_loose()));
    let sizes = linked[1..].iter().map(|segment| segment.live_rows());
    1 + first_to_merge(sizes, loose.iter().map(|segment| segment.live_rows()).sum())
}

/// How many parts of these `sizes` stay as they are, when `later` rows come after them.
fn first_to_merge(sizes: impl DoubleEndedIterator<Item = usize>, mut later: usize) -> usize {
    let merged = |&size: &usize| {
        let is_merged = size < PART_RATIO * later;
        later += size;
        is_merged
    };
    sizes.rev().skip_while(merged).count()
}

/// Whether adding to the file of `old` would leave too much in it that `new` does not use.
pub(super) fn should_rewrite(old: &Index, new: &Index) -> bool {
    let contents = new.contents();
    old.origin.as_ref().is_none_or(|file| {
        let bytes = file.file_bytes() + contents.appended_bytes();
        bytes as f64 > MOST_SWELLING * contents.file_bytes() as f64
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tail_has_few_parts_and_each_row_is_merged_a_few_times() {
        let (mut sizes, mut merged) = (Vec::new(), 0);
        for _ in 0..1_000_000 / FOLDED_ONE_IN / MOST_LOOSE {
            let later = sizes.split_off(first_to_merge(sizes.iter().copied(), MOST_LOOSE));
            sizes.push(later.iter().sum::<usize>() + MOST_LOOSE);
            merged += sizes[sizes.len() - 1];
            assert!(sizes.len() <= 3, "{sizes:?}");
        }
        assert!(merged <= 9 * sizes.iter().sum::<usize>(), "{merged}");
    }
}
