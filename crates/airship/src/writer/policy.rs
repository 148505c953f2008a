//! The maintenance policy, like Lucene's merge policy: pure functions from an index's statistics to
//! the work that a commit owes. `steps` carries that work out.
//!
//! Work is done only once changes of a fixed share of its size have gathered, so a change costs a
//! bounded multiple of itself.

use std::sync::Arc;

use crate::Index;
use crate::file::MOST_SEGMENTS;
use crate::layout::{DRIFT, stop_rule};
use crate::segment::Segment;

/// Every delta segment slows searches, so one is merged with the later ones until it has this many
/// times their rows.
const SEGMENT_RATIO: usize = 4;
/// An unindexed segment is also merged with the later ones until it has this many rows.
const LEAST_UNINDEXED: usize = 16;
/// Every search scores the unindexed rows, so they are linked at this many rows or bytes.
const MOST_UNINDEXED: usize = 768;
const MOST_UNINDEXED_BYTES: usize = 48 << 10;
/// The delta is merged into the base once it and the tombstones are one in this many of the base.
const MERGED_ONE_IN: usize = 16;
/// Fewer changes than this never cause a merge.
const LEAST_MERGED: usize = 64;
/// Rows that the quantiser fits badly are merged sooner, at one in this many.
const REFITTED_ONE_IN: usize = 64;
/// The quantiser and the calibration are trained again once one row in this many has changed. If
/// that many are yet to be merged, a rebuild is as quick.
const DRIFTED_ONE_IN: usize = 3;
/// The file is rewritten before it is this many times the size that a rewrite would give it.
const MOST_SWELLING: f64 = 1.3;

/// One step of maintenance, from the cheapest to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// Gives the unindexed rows cells and edges, as a new delta segment.
    Link,
    /// Measures the stop rule's thresholds again.
    Calibrate,
    /// Merges the delta into the base and drops deleted rows. It may also `retrain` the quantiser.
    Merge { retrain: bool },
    /// Builds the index again from its live rows.
    Rebuild,
}

/// What the policy knows of an index. Counts are of rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stats {
    base: usize,
    live: usize,
    /// The rows of the delta, and the tombstones of the base.
    pending: usize,
    unindexed: usize,
    /// The rows merged into or out of the base since it was calibrated.
    pub(super) drift: usize,
    is_calibrated: bool,
    /// The bytes that a search reads of each row.
    row_bytes: usize,
}

/// What the policy knows of a commit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Commit {
    /// The rows that it adds, updates or deletes.
    pub(super) changed: usize,
    /// Whether the delta's rows are unlike the base's: they crowd one cell, or misfit the quantiser.
    pub(super) has_shifted: bool,
    pub(super) has_memory_limit: bool,
}

/// The maintenance that a commit owes, in order. `stats` counts the commit's own changes.
pub(super) fn plan(stats: Stats, commit: Commit) -> Vec<Action> {
    let merges = stats.is_merge_due() || (stats.is_link_due() && commit.has_shifted);
    let (first, calibrates) = if !merges {
        let is_stale = has_drifted(stats.drift, stats.base) || !stats.is_calibrated;
        (stats.is_link_due().then_some(Action::Link), stats.drift > 0 && is_stale)
    } else if commit.has_memory_limit {
        // A merge holds all the vectors in memory, and a build need not.
        (Some(Action::Rebuild), false)
    } else {
        let has_drifted = has_drifted(stats.drift + stats.pending, stats.live);
        let retrain = commit.has_shifted || has_drifted || !stats.is_calibrated;
        // Both at once would take a small commit too long, so the next commit calibrates.
        let may_wait = stats.is_calibrated && !stats.is_large(commit.changed);
        (Some(Action::Merge { retrain }), retrain && !may_wait)
    };
    first.into_iter().chain(calibrates.then_some(Action::Calibrate)).collect()
}

impl Stats {
    pub(super) fn of(index: &Index) -> Self {
        let (base, delta) = (&index.segments[0], &index.segments[1..]);
        let code_bytes = Some(base.meta.code_lines as usize * 64).filter(|&bytes| bytes > 0);
        let drift = base.sections().get::<u64>(DRIFT, Some(1)).map_or(0, |drift| drift[0]);
        Self {
            base: base.rows(),
            live: index.live_rows(),
            pending: base.rows() - base.live_rows()
                + delta.iter().map(|it| it.rows()).sum::<usize>(),
            unindexed: delta.iter().filter(|it| it.is_unindexed()).map(|it| it.rows()).sum(),
            drift: drift.min(u32::MAX.into()) as usize,
            is_calibrated: stop_rule(base.sections()).is_some(),
            row_bytes: code_bytes.unwrap_or(base.views().vectors.stride()),
        }
    }

    /// Whether to rebuild with so many `added` rows, without first making a segment of them.
    pub(super) fn is_rebuild_due(self, added: usize) -> bool {
        let pending = self.pending + added;
        let has_drifted = pending >= LEAST_MERGED && has_drifted(pending, self.base);
        self.base == 0 || self.live + added == 0 || has_drifted
    }

    pub(super) fn is_merge_due(self) -> bool {
        self.is_large(self.pending)
    }

    pub(super) fn is_link_due(self) -> bool {
        let most = MOST_UNINDEXED_BYTES / self.row_bytes;
        self.unindexed >= most.clamp(LEAST_UNINDEXED, MOST_UNINDEXED)
    }

    /// The value for [`Commit::has_shifted`]. Rows of a new kind often fall into a few cells, and
    /// only a merge gives them their own. `misfits` is costly, so it is called only once enough
    /// rows have gathered to pay for a merge.
    pub(super) fn has_shifted(self, fullest_cell: usize, misfits: impl FnOnce() -> bool) -> bool {
        let two_clusters = 2 * self.base.isqrt();
        let refitted = MOST_UNINDEXED.max(self.base / REFITTED_ONE_IN);
        fullest_cell > MOST_UNINDEXED.max(two_clusters)
            || ((self.is_merge_due() || self.pending >= refitted) && misfits())
    }

    /// The drift to store with a merged base. New codes change every row's estimates, so they count
    /// as a change of every row.
    pub(super) fn drift_after_merge(self, retrain: bool) -> usize {
        (self.drift + self.pending).max(if retrain { self.live } else { 0 })
    }

    /// Whether so many changes alone would call for a merge.
    fn is_large(self, changed: usize) -> bool {
        changed >= LEAST_MERGED.max(self.base / MERGED_ONE_IN)
    }
}

fn has_drifted(changed: usize, rows: usize) -> bool {
    changed >= rows.div_ceil(DRIFTED_ONE_IN)
}

/// Whether a commit may leave its maintenance for later. It may not if the index has no base to
/// encode new rows with, has several as old releases wrote, or has as many segments as a file
/// holds.
pub(super) fn may_defer(index: &Index) -> bool {
    index.segments[0].rows() > 0
        && !index.has_several_bases()
        && index.segments.len() < MOST_SEGMENTS
}

/// The first of the segments that should become one unindexed segment with `added` new rows. While
/// maintenance `is_deferred`, full segments are left alone, which bounds the work of a commit.
pub(super) fn first_to_buffer(segments: &[Arc<Segment>], added: usize, is_deferred: bool) -> usize {
    // The later segments of an earlier release have codes and cells of their own.
    if segments[1..].iter().any(|segment| segment.is_base()) {
        return 1;
    }
    let is_kept =
        |it: &Arc<Segment>| !it.is_unindexed() || (is_deferred && it.rows() >= MOST_UNINDEXED);
    let first = segments.iter().rposition(is_kept).map_or(0, |last| last + 1);
    let sizes = segments[first..].iter().map(|segment| segment.live_rows());
    let added = if added > 0 { added.max(LEAST_UNINDEXED / SEGMENT_RATIO) } else { 0 };
    first + first_to_merge(sizes, added)
}

/// The first of the segments that should become one linked segment.
pub(super) fn first_to_link(segments: &[Arc<Segment>]) -> usize {
    let (linked, unindexed) = segments.split_at(segments.partition_point(|it| !it.is_unindexed()));
    let sizes = linked[1..].iter().map(|segment| segment.live_rows());
    1 + first_to_merge(sizes, unindexed.iter().map(|segment| segment.live_rows()).sum())
}

/// How many segments of these `sizes` stay as they are, when `later` rows come after them.
fn first_to_merge(sizes: impl DoubleEndedIterator<Item = usize>, mut later: usize) -> usize {
    let merged = |&size: &usize| {
        let is_merged = size < SEGMENT_RATIO * later;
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
    use super::Action::*;
    use super::*;

    const CLEAN: Stats = Stats {
        base: 96_000,
        live: 96_000,
        pending: 0,
        unindexed: 0,
        drift: 0,
        is_calibrated: true,
        row_bytes: 64,
    };
    const SMALL: Commit = Commit { changed: 1, has_shifted: false, has_memory_limit: false };

    #[test]
    fn each_state_gets_its_plan() {
        let buffered = |rows| Stats { pending: rows, unindexed: rows, ..CLEAN };
        let full = Stats { pending: 6000, ..CLEAN };
        let (shifted, large) =
            (Commit { has_shifted: true, ..SMALL }, Commit { changed: 6000, ..SMALL });
        let limited = Commit { has_memory_limit: true, ..SMALL };
        let (merge, retrain) = (Merge { retrain: false }, Merge { retrain: true });
        let table: &[(Stats, Commit, &[Action])] = &[
            (buffered(767), SMALL, &[]),
            (buffered(767), shifted, &[]),
            (buffered(768), SMALL, &[Link]),
            (buffered(768), limited, &[Link]),
            (buffered(768), shifted, &[retrain]),
            (Stats { row_bytes: 1024, ..buffered(47) }, SMALL, &[]),
            (Stats { row_bytes: 1024, ..buffered(48) }, SMALL, &[Link]),
            (Stats { pending: 5999, ..CLEAN }, SMALL, &[]),
            (full, SMALL, &[merge]),
            (full, large, &[merge]),
            (full, limited, &[Rebuild]),
            (Stats { drift: 25_999, ..full }, SMALL, &[merge]),
            (Stats { drift: 26_000, ..full }, SMALL, &[retrain]),
            (Stats { drift: 26_000, ..full }, large, &[retrain, Calibrate]),
            (Stats { is_calibrated: false, ..full }, SMALL, &[retrain, Calibrate]),
            (Stats { is_calibrated: false, ..CLEAN }, SMALL, &[]),
            (Stats { drift: 31_999, ..CLEAN }, SMALL, &[]),
            (Stats { drift: 32_000, ..CLEAN }, SMALL, &[Calibrate]),
            (Stats { drift: 32_000, ..buffered(768) }, SMALL, &[Link, Calibrate]),
        ];
        for &(stats, commit, due) in table {
            assert_eq!(plan(stats, commit), due, "{stats:?} {commit:?}");
        }
    }

    #[test]
    fn a_rebuild_is_due_at_a_third_of_the_rows_or_with_none() {
        let tiny = Stats { base: 10, live: 10, ..CLEAN };
        let table = [
            (CLEAN, 31_999, false),
            (CLEAN, 32_000, true),
            (Stats { pending: 2000, ..CLEAN }, 30_000, true),
            (tiny, 63, false),
            (tiny, 64, true),
            (Stats { live: 0, pending: 10, ..tiny }, 0, true),
            (Stats { base: 0, live: 0, ..CLEAN }, 1, true),
        ];
        for (stats, added, due) in table {
            assert_eq!(stats.is_rebuild_due(added), due, "{stats:?} {added}");
        }
    }

    #[test]
    fn a_delta_has_few_segments_and_each_row_is_merged_a_few_times() {
        let (mut sizes, mut merged) = (Vec::new(), 0);
        for _ in 0..1_000_000 / MERGED_ONE_IN / MOST_UNINDEXED {
            let later = sizes.split_off(first_to_merge(sizes.iter().copied(), MOST_UNINDEXED));
            sizes.push(later.iter().sum::<usize>() + MOST_UNINDEXED);
            merged += sizes[sizes.len() - 1];
            assert!(sizes.len() <= 3, "{sizes:?}");
        }
        assert!(merged <= 9 * sizes.iter().sum::<usize>(), "{merged}");
    }
}
