//! Scores the matching rows of the nearest cells.
//!
//! Groups are ranked first, and only the nearer ones are opened to rank their cells. The filter is
//! asked about a cell only when its turn comes.

use airship_distance::internal::prefetch;
use airship_filter::{BLOCK, Run};

use crate::buckets::Buckets;
use crate::effort::Patience;
use crate::layout::{Cells, span};
use crate::search::Search;
use crate::{Strategy, bits};

/// The most cells tested in one batch.
pub(crate) const BATCH: usize = 64;

/// How far the scan of cells has got. It can be left and taken up again.
#[derive(Clone, Debug, Default)]
pub(crate) struct Frontier {
    pub(crate) groups: Buckets,
    cells: Buckets,
    /// A bit for each block of rows that may hold a match, if `marked`.
    blocks: Vec<u64>,
    pub(crate) marked: bool,
    radii: Vec<f32>,
    /// Cells tested, those of them with a match, and their rows and matching rows.
    pub(crate) tested: usize,
    pub(crate) fruitful: usize,
    pub(crate) rows: usize,
    pub(crate) matches: usize,
}

impl Frontier {
    pub(crate) fn reset(&mut self, cells: &Cells<'_>, rows: usize) {
        self.groups.reset(cells.groups());
        self.cells.reset(cells.cells());
        // A spare word lets any span be read as two.
        self.blocks.resize(rows / BLOCK / 64 + 2, 0);
        self.radii.clear();
        self.radii.reserve(cells.radii.len());
        (self.tested, self.fruitful, self.rows, self.matches) = (0, 0, 0, 0);
    }

    /// The marks of 64 blocks, from the one that holds `row`.
    #[inline(always)]
    fn marks_from(&self, row: u32) -> u64 {
        let words = &self.blocks[row as usize / BLOCK / 64..][..2];
        ((u128::from(words[1]) << 64 | u128::from(words[0])) >> (row / 64 % 64)) as u64
    }

    /// Which of up to 64 consecutive cells, given by their `starts`, may hold a match.
    #[inline(always)]
    fn marked_cells(&self, starts: &[u32], rows: usize) -> u64 {
        let (marks, first) = (self.marks_from(starts[0].min(rows as u32)), starts[0] / 64);
        // The last cell can end just past the 64 blocks.
        let mark = |row: u32| (marks | 1 << 63) >> (row / 64).wrapping_sub(first).min(63);
        let mut marked = 0;
        for (i, (&start, &end)) in starts.iter().zip(&starts[1..]).enumerate() {
            marked |= ((mark(start) | mark(end.wrapping_sub(1))) & 1) << i;
        }
        marked
    }
}

impl Search<'_> {
    /// Ranks the groups, leaving out those known to hold no match.
    #[inline(always)]
    pub(crate) fn rank_groups(&mut self, cells: &Cells<'_>, use_marks: bool) {
        let frontier = &mut *self.frontier;
        frontier.marked = use_marks && self.tester.filter.mark_blocks(&mut frontier.blocks);
        self.rows.clear();
        let mut radii = cells.radii;
        if !frontier.marked {
            self.rows.extend(0..cells.groups() as u32);
        } else {
            for run in Run::cover(0..cells.groups() as u32) {
                let mut marked = 0;
                for (i, group) in run.rows().enumerate() {
                    let rows = span(cells.group_rows, group, self.space.rows());
                    let blocks = rows.end.div_ceil(64) - rows.start / 64;
                    marked |=
                        u64::from(frontier.marks_from(rows.start).trailing_zeros() < blocks) << i;
                }
                bits::push_ones(self.rows, &[run], &[marked]);
            }
            gather(cells.radii, self.rows, &mut frontier.radii);
            radii = &frontier.radii;
        }
        self.scorer.balls(cells.centres, self.rows, radii, self.distances);
        self.report.distances += self.rows.len() as u64;
        frontier.groups.push(self.rows, self.distances);
    }

    /// Opens the nearest groups until `wanted` cells have been ranked in all.
    #[inline(always)]
    fn open_groups(&mut self, cells: &Cells<'_>, wanted: usize) {
        let (frontier, groups) = (&mut *self.frontier, cells.groups() as u32);
        while frontier.cells.pushed() < wanted.min(cells.cells()) {
            // First the groups alone, so that the misses on their cells' bounds and radii overlap.
            self.fetching.clear();
            let mut expected = frontier.cells.pushed();
            while expected < wanted {
                let Some(group) = frontier.groups.pop() else { break };
                let members = span(cells.group_cells, group, cells.cells());
                for cell in [members.start, members.start.midpoint(members.end), members.end] {
                    prefetch(cells.cell_rows, cell as usize);
                    prefetch(cells.radii, cell as usize + groups as usize);
                }
                self.fetching.push(group);
                expected += members.len();
            }
            if self.fetching.is_empty() {
                return;
            }
            self.rows.clear();
            for &group in self.fetching.iter() {
                for run in Run::cover(span(cells.group_cells, group, cells.cells())) {
                    let starts =
                        &cells.cell_rows[run.rows().start as usize..=run.rows().end as usize];
                    let balls = Run::new(groups + run.rows().start, run.rows().len() as u32);
                    if frontier.marked {
                        bits::push_ones(
                            self.rows,
                            &[balls],
                            &[frontier.marked_cells(starts, self.space.rows())],
                        );
                    } else {
                        self.rows.extend(balls.rows());
                    }
                }
            }
            gather(cells.radii, self.rows, &mut frontier.radii);
            self.scorer.balls(cells.centres, self.rows, &frontier.radii, self.distances);
            self.report.distances += self.rows.len() as u64;
            frontier.cells.push(self.rows, self.distances);
        }
    }

    /// Tests the next `count` cells and scores their matches. Returns how many entered the pool,
    /// or `None` when no cell is left.
    #[inline(always)]
    pub(crate) fn scan_cells(&mut self, cells: &Cells<'_>, count: usize) -> Option<usize> {
        let count = count.clamp(1, BATCH);
        let Frontier { tested, fruitful, .. } = *self.frontier;
        // A group's centre says little about each of its cells, so rank several for each one taken.
        self.open_groups(cells, BATCH + (3 * (tested + count) + 7 * (fruitful + count)) / 2);
        let (mut runs, mut masks, mut taken) = ([Run::default(); BATCH], [0; BATCH], 0);
        while taken < count {
            let Some(number) = self.frontier.cells.pop() else { break };
            let rows = span(cells.cell_rows, number - cells.groups() as u32, self.space.rows());
            runs[taken] = Run::new(rows.start, rows.len() as u32);
            taken += 1;
        }
        if taken == 0 {
            self.all_matches = Some(self.frontier.matches);
            return None;
        }
        self.tester.runs(&runs[..taken], &mut masks[..taken]);
        let mut fruitful = 0;
        for at in 0..taken {
            let (run, mask) = (runs[at], masks[at]);
            self.frontier.rows += run.rows().len();
            self.frontier.matches += mask.count_ones() as usize;
            (runs[fruitful % BATCH], masks[fruitful % BATCH]) = (run, mask);
            fruitful += usize::from(mask != 0);
        }
        self.frontier.fruitful += fruitful;
        if self.report.hops > 0 {
            self.visited.insert_runs(&runs[..fruitful], &mut masks[..fruitful]);
        }
        self.rows.clear();
        bits::push_ones(self.rows, &runs[..fruitful], &masks[..fruitful]);
        self.frontier.tested += taken;
        self.report.cells += taken as u64;
        Some(self.offer_rows())
    }

    /// Scans cells until `patience` runs out, or no cell is left. Returns `false` if it broke off
    /// instead, having tested more than `most_rows` rows.
    #[inline(always)]
    pub(crate) fn settle_cells(
        &mut self,
        cells: &Cells<'_>,
        patience: &mut Patience,
        most_rows: usize,
    ) -> bool {
        self.report.begin(Strategy::Cells);
        loop {
            let (Frontier { tested, rows, matches, .. }, step) = (&*self.frontier, patience.step());
            if step == 0 || *rows > most_rows {
                return step == 0;
            }
            // As many cells as should hold `step` matches, but no more than the evidence covers.
            let count = (step * (tested + 1)).div_ceil(matches + 1).min(tested + 2);
            let Some(entered) = self.scan_cells(cells, count) else { return true };
            patience.record(self.frontier.matches, entered);
        }
    }
}

#[inline(always)]
fn gather(values: &[f32], places: &[u32], out: &mut Vec<f32>) {
    out.resize(places.len(), 0.0);
    for (out, &place) in out.iter_mut().zip(places) {
        *out = values[place as usize];
    }
}
