//! Lists the matches from the postings.

use std::array::from_fn;

use airship_distance::Simd;
use airship_filter::{BLOCK, Run, ones};

use super::masks::first_bits;
use super::node::{Kind, Node};

/// A search tests rows until about this many match.
const MATCHES_MET: f32 = 2500.0;
/// The nanoseconds that a row takes: in the cells that a search ranks, in a posting list, and in a scan of the columns.
const SEARCHED_COST: f32 = 0.5;
const LISTED_COST: f32 = 3.5;
const SCANNED_COST: f32 = 0.27;

impl Node<'_> {
    /// The matches of an `AND` that should leave so few, as a small box on the globe does, that a search would spend
    /// more on finding them. The rarest part alone does not tell it how few they are.
    pub(super) fn list_if_sparse(&self, rows: usize, simd: Simd) -> Option<Vec<u32>> {
        let bound = self.bound.filter(|_| matches!(self.kind, Kind::All(_)))?;
        let (listing, scanning) = (LISTED_COST * bound as f32, SCANNED_COST * rows as f32);
        if listing.min(scanning) > SEARCHED_COST * (MATCHES_MET / self.share).min(rows as f32) {
            return None;
        }
        let mut listed = Vec::new();
        if listing < scanning {
            self.list(&mut listed);
            return Some(listed);
        }
        for blocks in Run::cover(0..rows.div_ceil(BLOCK) as u32).map(Run::rows) {
            let first = |at: usize| (blocks.start as usize + at) * BLOCK;
            let runs: [Run; BLOCK] =
                from_fn(|at| Run::new(first(at) as u32, rows.saturating_sub(first(at)) as u32));
            let mut masks = runs.map(Run::mask);
            self.keep_runs(simd, &runs, &mut masks);
            let nonempty = (0..BLOCK).fold(0, |all, at| all | u64::from(masks[at] != 0) << at);
            ones(nonempty)
                .for_each(|at| listed.extend(ones(masks[at]).map(|bit| (first(at) + bit) as u32)));
        }
        Some(listed)
    }

    /// Appends each match once, using no more room than `bound`. Without one it appends nothing.
    pub(super) fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        match &self.kind {
            _ if self.bound.is_none() => {}
            Kind::Constant(_) | Kind::Computed(_) => {}
            Kind::Leaf(leaf) => {
                let column = leaf.member.column;
                column.postings(&leaf.member.ranges).for_each(|held| rows.extend_from_slice(held));
                if column.kind().is_list() {
                    remove_repeats(rows, start);
                }
            }
            Kind::Set(set) => set.list(rows),
            Kind::All(parts) => {
                let Some(smallest) = parts.iter().position(|part| part.bound == self.bound) else {
                    return;
                };
                parts[smallest].list(rows);
                for part in parts[..smallest].iter().chain(&parts[smallest + 1..]) {
                    part.retain(rows, start);
                }
            }
            Kind::Any(parts) => {
                parts.iter().for_each(|part| part.list(rows));
                remove_repeats(rows, start);
            }
        }
    }

    /// Removes the rows from `start` on that do not match.
    fn retain(&self, rows: &mut Vec<u32>, start: usize) {
        let mut end = start;
        for at in (start..rows.len()).step_by(BLOCK) {
            for bit in ones(self.keep_rows(&rows[at..], first_bits(rows.len() - at))) {
                rows[end] = rows[at + bit];
                end += 1;
            }
        }
        rows.truncate(end);
    }
}

fn remove_repeats(rows: &mut Vec<u32>, start: usize) {
    rows[start..].sort_unstable();
    let mut end = start;
    for at in start..rows.len() {
        if end == start || rows[end - 1] != rows[at] {
            rows[end] = rows[at];
            end += 1;
        }
    }
    rows.truncate(end);
}
