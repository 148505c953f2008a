//! Evaluates a compiled filter, without allocating.

mod blocks;
mod kernels;
mod leaf;
mod list;
mod node;
mod pair;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;

use airship_distance::Simd;
use airship_filter::{BLOCK, Predicate, Run};

use crate::sql::Logic;
use node::{Kind, Node};

/// A compiled filter: a [`Predicate`] over the positions of a [`Table`](crate::Table).
///
/// It never allocates. Positions past the end of the table get arbitrary answers.
pub struct Sql<'a> {
    root: Node<'a>,
    rows: usize,
    simd: Simd,
}

impl<'a> Sql<'a> {
    pub(crate) fn new(logic: Logic<'a>, rows: usize, simd: Simd) -> Self {
        Self { root: Node::plan(logic, rows), rows, simd }
    }
}

impl Predicate for Sql<'_> {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self.root.keep_rows(&[row], 1) != 0
    }

    #[inline]
    fn matches_each(&self, rows: &[u32]) -> u64 {
        self.root.keep_rows(rows, first_bits(rows.len()))
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        let count = runs.len().min(masks.len());
        for (run, mask) in runs.iter().zip(&mut *masks) {
            *mask = run.mask();
        }
        self.root.keep_runs(self.simd, &runs[..count], &mut masks[..count]);
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn matches_all(&self) -> bool {
        matches!(self.root.kind, Kind::Constant(true))
    }

    fn list_bound(&self) -> Option<usize> {
        self.root.bound
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        self.root.list(rows);
        // Damaged postings must not send a search outside its vectors.
        if rows[start..].iter().fold(0, |last, &row| row.max(last)) as usize >= self.rows {
            rows.truncate(start);
        }
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        let useful = self.root.can_mark(self.rows);
        if useful {
            blocks.fill(0);
            self.root.mark(self.rows, 0, blocks);
        }
        useful
    }
}

impl fmt::Debug for Sql<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sql").field("list_bound", &self.root.bound).finish_non_exhaustive()
    }
}

/// A mask of `count` bits, or of all 64.
#[inline]
fn first_bits(count: usize) -> u64 {
    Run::new(0, count.min(BLOCK) as u32).mask()
}

/// The indices of the set bits.
#[inline(always)]
fn ones(mut mask: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros());
        mask &= mask.wrapping_sub(1);
        bit
    })
}

/// The bits of `live` that pass `test`. No branch depends on an answer, so cache misses overlap.
#[inline(always)]
fn keep(live: u64, test: impl Fn(u32) -> bool) -> u64 {
    ones(live).fold(0, |kept, bit| kept | u64::from(test(bit)) << bit)
}
