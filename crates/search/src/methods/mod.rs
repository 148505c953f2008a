//! The ways to find rows. Each is a type that owns its buffers and is handed all else that it
//! reads or changes. None calls another, and none chooses when it runs: the planner does.

mod cells;
mod listed;
mod paper;
mod rerank;
mod sample;
mod scan;
mod ties;
mod walk;

pub(crate) use cells::{CellScan, Progress};
pub(crate) use paper::{Rule, alter_ratio};
pub(crate) use rerank::{Depth, Errors};
pub(crate) use sample::Sample;

use crate::Space;

/// One of each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Methods {
    pub(crate) paper: paper::PaperWalk,
    pub(crate) walk: walk::Walk,
    pub(crate) cells: CellScan,
    pub(crate) listed: listed::Listed,
    pub(crate) sample: Sample,
    pub(crate) scan: scan::Scan,
    pub(crate) rerank: rerank::Rerank,
    pub(crate) ties: ties::Ties,
}

impl Methods {
    /// Readies each for a new query, with room for the most that it could hold.
    pub(crate) fn reset(&mut self, space: &Space<'_>) {
        self.paper.reset(space.graph);
        self.walk.reset(space.graph);
        self.sample.reset();
        self.scan.reset(space.rows());
        self.rerank.reset(space.rows());
        self.ties.reset(space.rows());
        if let Some(cells) = &space.extras.cells {
            self.cells.reset(space, cells);
            self.listed.reset(space, cells);
        }
    }
}
