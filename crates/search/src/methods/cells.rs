//! Scores the matching rows of the nearest cells.
//!
//! Groups are ranked first, and only the nearer ones are opened to rank their cells. The filter is
//! asked about a cell only when its turn comes. The scan can be left and taken up again.

use std::mem::take;

use airship_distance::internal::prefetch;
use airship_distance::work::OpeningCells;
use airship_filter::{BLOCK, Run};

use crate::Space;
use crate::layout::Cells;
use crate::parts::{
    Candidates, Marks, NearGroups, Ranking, Scorer, Tester, Visited, bits, reserve,
};
use crate::tail::{most_runs, runs_in_tail};

/// The most cells tested in one step.
const BATCH: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct CellScan {
    groups: NearGroups,
    cells: Ranking,
    marks: Marks,
    /// The groups being opened.
    opening: Vec<u32>,
    /// The matches of the cells being tested.
    matches: Vec<u32>,
    /// Their rows in the tail.
    runs: Vec<Run>,
    progress: Progress,
}

/// How far a scan has got.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    /// Whether the filter marked its blocks, so that empty cells are mostly skipped.
    pub(crate) marked: bool,
    /// The cells tested, and those of them with a match.
    pub(crate) tested: usize,
    fruitful: usize,
    /// The rows of the cells tested, and those of them that match.
    pub(crate) rows: usize,
    pub(crate) matches: usize,
}

impl Progress {
    /// The share of the rows tested that match.
    pub(crate) fn match_share(self) -> f32 {
        self.matches as f32 / self.rows.max(1) as f32
    }

    /// As many cells as should hold `matches` more, but no more than the evidence covers.
    pub(crate) fn cells_for(self, matches: usize) -> usize {
        (matches * (self.tested + 1)).div_ceil(self.matches + 1).min(self.tested + 2)
    }
}

impl CellScan {
    pub(crate) fn reset(&mut self, space: &Space<'_>, cells: &Cells<'_>) {
        self.groups.reset(cells);
        self.cells.reset(cells.cells());
        self.marks.reset(space.rows());
        reserve(&mut self.opening, cells.groups());
        reserve(&mut self.matches, BATCH * BLOCK + 8 + space.rows() - cells.rows);
        reserve(&mut self.runs, most_runs(space, BATCH));
        self.progress = Progress::default();
    }

    pub(crate) fn progress(&self) -> Progress {
        self.progress
    }

    /// A hopeful guess at the nearest row in the cells not yet tested.
    pub(crate) fn frontier(&self) -> f32 {
        self.cells.frontier()
    }

    /// The same in any group, whatever the filter.
    pub(crate) fn home(&self) -> f32 {
        self.groups.home()
    }

    /// The most promising cell of all that have been ranked.
    pub(crate) fn nearest(&self, cells: &Cells<'_>) -> Option<u32> {
        self.cells.nearest()?.checked_sub(cells.groups() as u32)
    }

    /// Asks for the filter's marks, and starts ranking.
    #[inline(never)]
    pub(crate) fn start(
        &mut self,
        cells: &Cells<'_>,
        scorer: &mut Scorer<'_>,
        tester: &Tester<'_>,
    ) {
        self.progress.marked = self.marks.fill(tester.filter);
        self.groups.start(cells, self.progress.marked.then_some(&self.marks), scorer);
    }

    /// Tests the next `count` cells and scores their matches, except those in `visited`. Returns
    /// how many entered the pool, or `None` when no cell is left.
    #[inline(never)]
    pub(crate) fn step(
        &mut self,
        cells: &Cells<'_>,
        count: usize,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        visited: &mut Visited,
        candidates: &mut Candidates,
    ) -> Option<usize> {
        let any = scorer.simd().vectorize(
            OpeningCells,
            #[inline(always)]
            || self.find_matches(cells, count, scorer, tester, visited),
        );
        any.then(|| candidates.offer(scorer, &self.matches))
    }

    /// Fills `matches`. Returns whether there was a cell left.
    #[inline(always)]
    fn find_matches(
        &mut self,
        cells: &Cells<'_>,
        count: usize,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        visited: &mut Visited,
    ) -> bool {
        let count = count.clamp(1, BATCH);
        let Progress { tested, fruitful, .. } = self.progress;
        // A group's centre says little about each of its cells, so rank several for each one taken.
        let wanted = BATCH + (3 * (tested + count) + 7 * (fruitful + count)) / 2;
        self.open_groups(cells, wanted, scorer);
        let (mut next, mut runs, mut taken) = ([0; BATCH], [Run::default(); BATCH], 0);
        while taken < count {
            let Some(ball) = self.cells.pop() else { break };
            next[taken] = ball - cells.groups() as u32;
            let rows = cells.rows_of_cell(next[taken]);
            runs[taken] = Run::new(rows.start, rows.len() as u32);
            taken += 1;
        }
        self.matches.clear();
        let mut fruitful = self.test(&mut runs[..taken], tester, visited);
        let (spans, mut in_tail) =
            (next[..taken].iter().map(|&it| it..it + 1), take(&mut self.runs));
        runs_in_tail(scorer.space().linked(), spans, &mut in_tail);
        for runs in in_tail.chunks_mut(BATCH) {
            fruitful += self.test(runs, tester, visited);
        }
        self.runs = in_tail;
        self.progress.tested += taken;
        self.progress.fruitful += fruitful.min(taken);
        taken > 0
    }

    /// Adds the new matches of `runs` to `matches`. Returns how many of the runs have a match.
    #[inline(always)]
    fn test(&mut self, runs: &mut [Run], tester: &mut Tester<'_>, visited: &mut Visited) -> usize {
        let (masks, mut fruitful) = (&mut [0; BATCH][..runs.len()], 0);
        tester.runs(runs, masks);
        for at in 0..runs.len() {
            let (run, mask) = (runs[at], masks[at]);
            self.progress.rows += run.rows().len();
            self.progress.matches += mask.count_ones() as usize;
            (runs[fruitful], masks[fruitful]) = (run, mask);
            fruitful += usize::from(mask != 0);
        }
        visited.insert_runs(&runs[..fruitful], &mut masks[..fruitful]);
        bits::push_ones(&mut self.matches, &runs[..fruitful], &masks[..fruitful]);
        fruitful
    }

    /// Opens the nearest groups until `wanted` cells have been ranked in all.
    #[inline(always)]
    fn open_groups(&mut self, cells: &Cells<'_>, wanted: usize, scorer: &mut Scorer<'_>) {
        let (groups, marks) = (cells.groups() as u32, self.progress.marked.then_some(&self.marks));
        let linked = scorer.space().linked();
        while self.cells.ranked() < wanted.min(cells.cells()) {
            // First the groups alone, so that the misses on their cells' bounds and radii overlap.
            self.opening.clear();
            let mut expected = self.cells.ranked();
            while expected < wanted {
                let Some(group) = self.groups.pop(cells, marks, scorer) else { break };
                let members = cells.cells_of_group(group);
                for cell in [members.start, members.start.midpoint(members.end), members.end] {
                    prefetch(cells.cell_rows, cell as usize);
                    prefetch(cells.balls.radii, cell as usize + groups as usize);
                    for links in linked.iter().flat_map(|part| &part.links) {
                        prefetch(links.cell_rows, cell as usize);
                    }
                }
                self.opening.push(group);
                expected += members.len();
            }
            if self.opening.is_empty() {
                return;
            }
            for &group in &self.opening {
                for run in Run::cover(cells.cells_of_group(group)) {
                    let members = run.rows();
                    let balls = Run::new(groups + members.start, members.len() as u32);
                    if let Some(marks) = marks {
                        let marked = marks.cells(cells, linked, run);
                        bits::push_ones(&mut self.cells.balls, &[balls], &[marked]);
                    } else {
                        self.cells.balls.extend(balls.rows());
                    }
                }
            }
            self.cells.rank(cells.balls, scorer);
        }
    }
}
