//! The groups that may hold a match, roughly nearest first.

use std::ops::Range;

use airship_distance::work::RankingCells;
use airship_filter::Run;

use super::{Marks, Ranking, Scorer, bits};
use crate::layout::Cells;
use crate::tail::Part;

/// A region's centre says little about each of its groups. So this many are ranked at first,
const FIRST_RANKED: usize = 64;
/// and this many more for each that is taken.
const RANKED_FOR_EACH: usize = 4;

/// Regions are ranked first, and only the nearer ones are opened to rank their groups.
#[derive(Clone, Debug, Default)]
pub(crate) struct NearGroups {
    regions: Ranking,
    groups: Ranking,
    taken: usize,
    /// More regions are opened once this many groups have been taken.
    due: usize,
}

impl NearGroups {
    pub(crate) fn reset(&mut self, cells: &Cells<'_>) {
        self.regions.reset(cells.groups());
        self.groups.reset(cells.groups());
        (self.taken, self.due) = (0, 0);
    }

    pub(crate) fn start(
        &mut self,
        cells: &Cells<'_>,
        marks: Option<&Marks>,
        scorer: &mut Scorer<'_>,
    ) {
        match cells.regions {
            Some(regions) => {
                self.regions.rank_first(regions.balls, regions.groups.len() - 1, scorer)
            }
            None => self.rank(cells, marks, scorer, 0..cells.groups() as u32),
        }
    }

    /// The key of about the nearest group, whatever the filter.
    pub(crate) fn home(&self) -> f32 {
        self.groups.least()
    }

    /// Removes about the nearest.
    #[inline(always)]
    pub(crate) fn pop(
        &mut self,
        cells: &Cells<'_>,
        marks: Option<&Marks>,
        scorer: &mut Scorer<'_>,
    ) -> Option<u32> {
        if self.taken == self.due {
            self.rank(cells, marks, scorer, 0..0);
        }
        self.taken += 1;
        self.groups.pop()
    }

    /// Ranks `groups`, and those of as many more regions as are due.
    #[inline(never)]
    fn rank(
        &mut self,
        cells: &Cells<'_>,
        marks: Option<&Marks>,
        scorer: &mut Scorer<'_>,
        groups: Range<u32>,
    ) {
        self.due = 2 * self.taken + 8;
        let linked = scorer.space().linked();
        scorer.simd().vectorize(
            RankingCells,
            #[inline(always)]
            || {
                self.pick(cells, linked, marks, groups);
                let wanted = FIRST_RANKED + RANKED_FOR_EACH * self.taken.midpoint(self.due);
                while self.groups.ranked() + self.groups.balls.len() < wanted
                    && let Some(region) = self.regions.pop()
                {
                    // The nearest region is taken whole, to show where the query lies.
                    let is_first = self.groups.ranked() + self.groups.balls.len() == 0;
                    self.pick(
                        cells,
                        linked,
                        marks.filter(|_| !is_first),
                        cells.groups_of_region(region),
                    );
                }
            },
        );
        if !self.groups.balls.is_empty() {
            self.groups.rank(cells.balls, scorer);
        }
    }

    /// Leaves out those known to hold no match.
    #[inline(always)]
    fn pick(
        &mut self,
        cells: &Cells<'_>,
        linked: &[Part<'_>],
        marks: Option<&Marks>,
        groups: Range<u32>,
    ) {
        let Some(marks) = marks else { return self.groups.balls.extend(groups) };
        for run in Run::cover(groups) {
            let mut marked = 0;
            for (i, group) in run.rows().enumerate() {
                marked |= u64::from(marks.group(cells, linked, group)) << i;
            }
            bits::push_ones(&mut self.groups.balls, &[run], &[marked]);
        }
    }
}
