//! What a search returns.

use std::fmt;

use crate::Strategy;

/// One answer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The vector's place in the input, from 0.
    pub row: u32,
    /// Its distance from the query, from the stored vector. Exact for byte vectors under L2 and
    /// inner product, and otherwise of `f32` precision.
    pub distance: f64,
}

/// How the last search went: its plan, the evidence for it, and the work done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    steps: [Strategy; 4],
    step_count: usize,
    /// The effort used.
    pub ef: usize,
    /// The estimated share of all rows that match.
    pub match_share: Option<f32>,
    /// The share of the rows nearest to the query that match.
    pub near_share: Option<f32>,
    /// The `alter_ratio` given, or the paper's estimate: how far the matches cluster.
    pub alter_ratio: Option<f32>,
    /// Distances computed, exact or estimated, to rows and to centres.
    pub distances: u64,
    /// Graph nodes expanded.
    pub hops: u64,
    /// Cells whose rows were tested.
    pub cells: u64,
    /// Rows that the filter was asked about.
    pub filter_calls: u64,
}

impl Report {
    /// The strategies that ran, in order. There are several when the search changed course.
    pub fn plan(&self) -> &[Strategy] {
        &self.steps[..self.step_count]
    }

    pub(crate) fn begin(&mut self, step: Strategy) {
        if self.plan().last() != Some(&step) && self.step_count < self.steps.len() {
            self.steps[self.step_count] = step;
            self.step_count += 1;
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "plan {}", self.plan().first().map_or("none", |step| step.name()))?;
        self.plan().iter().skip(1).try_for_each(|step| write!(f, " then {step}"))?;
        write!(f, ", ef {}", self.ef)?;
        for (name, share) in [("matches", self.match_share), ("near matches", self.near_share)] {
            share.map_or(Ok(()), |share| write!(f, ", {name} {:.1}%", 100.0 * share))?;
        }
        self.alter_ratio.map_or(Ok(()), |ratio| write!(f, ", alter_ratio {ratio:.2}"))?;
        let Self { distances, hops, cells, filter_calls, .. } = self;
        write!(
            f,
            "; {distances} distances, {hops} hops, {cells} cells, {filter_calls} filter calls"
        )
    }
}
