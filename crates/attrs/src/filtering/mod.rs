//! Evaluates a compiled filter, without allocating.

mod blocks;
mod kernels;
mod leaf;
mod list;
mod masks;
mod node;
mod pair;
mod set;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;

use airship_distance::Simd;
use airship_filter::{Predicate, Run};

use crate::{FilterError, Table, sql};
use masks::first_bits;
use node::{Kind, Node};

/// A compiled filter: a [`Predicate`] over the positions of a [`Table`](crate::Table).
///
/// It never allocates. Positions past the end of the table get arbitrary answers.
pub struct Sql<'a> {
    root: Node<'a>,
    rows: usize,
    simd: Simd,
}

impl<'a> Table<'a> {
    /// Compiles the text of a SQL `WHERE` clause to a predicate over positions.
    pub fn compile(&self, sql: &str, simd: Simd) -> Result<Sql<'a>, FilterError> {
        Ok(self.plan(sql::parse(sql)?(self)?, simd))
    }

    /// Like [`compile`](Self::compile) for each of `tables`, but it reads the text once.
    #[doc(hidden)]
    pub fn compile_each(
        tables: impl Iterator<Item = Self>,
        sql: &str,
        simd: Simd,
    ) -> Result<Vec<Sql<'a>>, FilterError> {
        let (lower, mut compiled) = (sql::parse(sql)?, Vec::with_capacity(tables.size_hint().0));
        for table in tables {
            compiled.push(table.plan(lower(&table)?, simd));
        }
        Ok(compiled)
    }

    fn plan(&self, logic: sql::Logic<'a>, simd: Simd) -> Sql<'a> {
        Sql { root: Node::plan(logic, self.rows(), simd), rows: self.rows(), simd }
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
