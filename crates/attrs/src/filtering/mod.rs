//! Evaluates a compiled filter, without allocating.

mod blocks;
mod kernels;
mod leaf;
mod list;
mod masks;
mod node;
mod overlaid;
mod set;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::iter::once;
use std::time::Duration;

use airship_distance::Simd;
use airship_filter::{Predicate, Run};

use crate::{FilterError, Params, Table, sql};
use masks::first_bits;
use node::{Kind, Node};
use overlaid::Overlaid;

/// A compiled filter: a [`Predicate`] over the positions of a [`Table`](crate::Table).
///
/// It never allocates. Positions past the end of the table get arbitrary answers.
pub struct Sql<'a> {
    root: Node<'a>,
    rows: usize,
    simd: Simd,
    overlaid: Option<Box<Overlaid<'a>>>,
    approximation: Option<Box<Self>>,
    /// The root's matches, if they were listed when it was compiled.
    listed: Option<Vec<u32>>,
}

impl Sql<'_> {
    /// The part of the filter that the columns' indexes answer, if it also has conditions that are computed for
    /// each row. It accepts every match, and is cheap to test.
    pub fn approximation(&self) -> Option<&Self> {
        self.approximation.as_deref()
    }
}

impl<'a> Table<'a> {
    /// Compiles the text of a SQL `WHERE` clause to a predicate over positions.
    pub fn compile(&self, sql: &str, simd: Simd) -> Result<Sql<'a>, FilterError> {
        self.plan(&sql::parse(sql, None, None, once(*self))?, simd)
    }

    /// Like [`compile`](Self::compile), for text that names [`Params`].
    pub fn compile_with(
        &self,
        sql: &str,
        params: &Params,
        simd: Simd,
    ) -> Result<Sql<'a>, FilterError> {
        self.plan(&sql::parse(sql, Some(params), None, once(*self))?, simd)
    }

    /// Like [`compile`](Self::compile) for each of `tables`, but it reads the text once.
    ///
    /// In the text column `numerals`, a whole number stands for the text that spells it, whatever
    /// else a table holds there.
    #[doc(hidden)]
    pub fn compile_each(
        tables: impl Iterator<Item = Self> + Clone,
        sql: &str,
        params: Option<&Params>,
        numerals: Option<usize>,
        simd: Simd,
    ) -> Result<Vec<Sql<'a>>, FilterError> {
        let (lower, mut compiled) = (
            sql::parse(sql, params, numerals, tables.clone())?,
            Vec::with_capacity(tables.size_hint().0),
        );
        for table in tables {
            compiled.push(table.plan(&lower, simd)?);
        }
        Ok(compiled)
    }

    fn plan(
        &self,
        lower: &impl Fn(&Self) -> Result<sql::Logic<'a>, FilterError>,
        simd: Simd,
    ) -> Result<Sql<'a>, FilterError> {
        let (logic, rows, mut overlaid) = (lower(self)?, self.rows(), None);
        if let Some(overlay) = self.overlay {
            let filters = overlay.layers().map(|layer| layer.plan(lower, simd));
            overlaid = Some(Box::new(Overlaid::new(overlay.index, filters)?));
        }
        let approximation = logic.is_computed().then(|| {
            let root = Node::plan(logic.approximation(), rows, simd);
            Box::new(Sql {
                listed: root.list_if_sparse(rows, simd),
                root,
                rows,
                simd,
                overlaid: overlaid.clone(),
                approximation: None,
            })
        });
        Ok(Sql {
            root: Node::plan(logic, rows, simd),
            rows,
            simd,
            overlaid,
            approximation,
            listed: None,
        })
    }
}

impl Predicate for Sql<'_> {
    #[inline]
    fn matches(&self, row: u32) -> bool {
        self.matches_each(&[row]) != 0
    }

    #[inline]
    fn matches_each(&self, rows: &[u32]) -> u64 {
        let mask = self.root.keep_rows(rows, first_bits(rows.len()));
        self.overlaid.as_ref().map_or(mask, |overlaid| overlaid.correct_each(rows, mask))
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        let count = runs.len().min(masks.len());
        for (run, mask) in runs.iter().zip(&mut *masks) {
            *mask = run.mask();
        }
        self.overlaid.iter().for_each(|overlaid| overlaid.prefetch(runs));
        self.root.keep_runs(self.simd, &runs[..count], &mut masks[..count]);
        self.overlaid.iter().for_each(|overlaid| overlaid.correct_runs(runs, masks));
    }

    fn is_cheap(&self) -> bool {
        self.approximation.is_none()
    }

    fn cost(&self) -> Duration {
        Duration::from_nanos(self.root.cost as u64)
    }

    fn matches_all(&self) -> bool {
        matches!(self.root.kind, Kind::Constant(true))
            && self.overlaid.iter().all(|it| it.matches_all())
    }

    fn list_bound(&self) -> Option<usize> {
        Some(
            self.listed.as_ref().map(Vec::len).or(self.root.bound)?
                + self.overlaid.as_ref().map_or(0, |overlaid| overlaid.matches),
        )
    }

    fn list(&self, rows: &mut Vec<u32>) {
        let start = rows.len();
        match &self.listed {
            Some(listed) => rows.extend_from_slice(listed),
            None => self.root.list(rows),
        }
        self.overlaid.iter().for_each(|overlaid| overlaid.correct_list(rows, start));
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
            self.overlaid.iter().for_each(|overlaid| overlaid.mark(blocks));
        }
        useful
    }
}

impl fmt::Debug for Sql<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sql").field("list_bound", &self.root.bound).finish_non_exhaustive()
    }
}
