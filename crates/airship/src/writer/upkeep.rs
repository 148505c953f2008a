//! When a commit builds segments again, and when it writes the file again.
//!
//! Work is done only once changes of a fixed share of its size have gathered, so a change costs a
//! bounded multiple of itself for each of the few sizes of segment that it passes through.

use crate::Index;
use crate::segment::Segment;

/// A segment is built again once the later rows, and its deleted ones, weigh as much as its own.
const LATER_WEIGHT: f64 = 1.25;
const DELETED_WEIGHT: f64 = 5.0;
/// Every segment slows searches, so a cheap one does not wait for that: one with fewer rows than
/// this, or than this many times the rows that the commit changes.
const CHEAP: usize = 256;
const CHEAP_TIMES_CHANGED: usize = 4;
/// The file is written again before it is this many times the size of its live rows.
const MOST_SWELLING: f64 = 1.8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub(super) live: usize,
    pub(super) deleted: usize,
}

impl Size {
    pub(super) fn of(segment: &Segment) -> Self {
        Self { live: segment.live_rows(), deleted: segment.rows() - segment.live_rows() }
    }
}

/// The first of the segments that should become one. The last of `sizes` is that of the new rows.
pub(super) fn first_to_merge(sizes: &[Size], changed: usize) -> usize {
    let cheap = CHEAP.max(CHEAP_TIMES_CHANGED * changed);
    let is_due = |at: &usize| {
        let Size { live, deleted } = sizes[*at];
        let later: usize = sizes[at + 1..].iter().map(|size| size.live).sum();
        let weight = LATER_WEIGHT * later as f64 + DELETED_WEIGHT * deleted as f64;
        weight > 0.0 && (weight >= live as f64 || live < cheap)
    };
    (0..sizes.len()).find(is_due).unwrap_or(sizes.len() - 1)
}

/// Whether adding to the file of `old` would leave too much in it that `new` does not use.
pub(super) fn should_rewrite(old: &Index, new: &Index) -> bool {
    let live_bytes = |segment: &Segment| {
        segment.sections().bytes() as f64 * segment.live_rows() as f64
            / segment.rows().max(1) as f64
    };
    let needed: f64 = new.segments.iter().map(|segment| live_bytes(segment)).sum();
    old.origin.as_ref().is_none_or(|file| {
        (file.file_bytes() + new.contents().appended_bytes()) as f64 > MOST_SWELLING * needed
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn growth_keeps_few_segments_and_builds_each_row_a_few_times() {
        for (step, most_builds, most_segments) in [(10_000, 4.5, 5), (100, 10.0, 11)] {
            let (mut sizes, mut built) = (vec![Size { live: 100_000, deleted: 0 }], 0);
            for _ in 0..900_000 / step {
                sizes.push(Size { live: step, deleted: 0 });
                let live =
                    sizes.split_off(first_to_merge(&sizes, step)).iter().map(|it| it.live).sum();
                sizes.push(Size { live, deleted: 0 });
                built += live;
                assert!(sizes.len() <= most_segments, "{sizes:?}");
            }
            assert!(built as f64 / 1e6 <= most_builds, "{built} rows built in steps of {step}");
        }
    }
}
