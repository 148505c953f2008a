//! What a search returns.

use std::fmt;

use crate::options::Strategy;
use crate::recall::SearchClass;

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

/// Why a search worked harder than it set out to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// Too many of the nearest rows might still be missing, so it raised ef.
    #[default]
    Unsettled,
    /// The nearest rows differ by less than the codes' error, so it read more of the vectors.
    CoarseCodes,
    /// Much of the query lies in directions that the codes leave out, so it read more of the vectors.
    ForeignQuery,
    /// It had spent much of what scoring every match costs, so it did that.
    ScanIsCheaper,
}

impl Cause {
    /// A short name that will not change, such as `coarse-codes`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unsettled => "unsettled",
            Self::CoarseCodes => "coarse-codes",
            Self::ForeignQuery => "foreign-query",
            Self::ScanIsCheaper => "scan-is-cheaper",
        }
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Unsettled => "the answer had not settled",
            Self::CoarseCodes => "the codes could not order the nearest rows",
            Self::ForeignQuery => "the codes leave out much of the query",
            Self::ScanIsCheaper => "scoring every match had become cheaper",
        })
    }
}

/// A point at which a search began to work harder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Escalation {
    /// The ef reached by then.
    pub ef: usize,
    /// What it saw.
    pub cause: Cause,
}

/// Counted work, in rough nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Work {
    /// All of a search.
    pub total: f32,
    /// The part that went to reading full vectors.
    pub on_vectors: f32,
}

/// How the last search went: its plan, the evidence for it, and the work done.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    steps: [Strategy; 5],
    step_count: usize,
    escalations: [Escalation; 4],
    escalation_count: usize,
    pub(crate) work: Work,
    pub(crate) class: Option<SearchClass>,
    /// The ef of the final pass.
    pub ef: usize,
    /// The estimated share of all rows that match.
    pub match_share: Option<f32>,
    /// The share of the rows nearest to the query that match.
    pub near_share: Option<f32>,
    /// The `alter_ratio` given, or the paper's estimate: how far the matches cluster.
    pub alter_ratio: Option<f32>,
    /// Distances computed, exact or estimated, to rows and to centroids.
    pub distances: u64,
    /// Graph nodes expanded.
    pub hops: u64,
    /// Cells whose rows were tested.
    pub cells: u64,
    /// Rows that the filter was asked about. If it has cheap parts and slow ones, those that reached the last slow one.
    pub filter_calls: u64,
}

impl Report {
    /// The strategies that ran, in order. There are several when the search changed course.
    pub fn plan(&self) -> &[Strategy] {
        &self.steps[..self.step_count]
    }

    /// The first time that each cause made the search work harder, in order.
    pub fn escalations(&self) -> &[Escalation] {
        &self.escalations[..self.escalation_count]
    }

    /// The search class that the stop rule used in its final pass, if it ran.
    #[doc(hidden)]
    pub fn class(&self) -> Option<SearchClass> {
        self.class
    }

    /// The planner's estimate of what the search cost.
    #[doc(hidden)]
    pub fn work(&self) -> Work {
        self.work
    }

    pub(crate) fn begin(&mut self, step: Strategy) {
        // A later pass at a higher ef repeats the same steps, which are listed once.
        let is_raised =
            self.escalation_count > 0 || self.plan() == [Strategy::Cells, Strategy::Walk];
        let repeat = is_raised && self.plan().contains(&step);
        if !repeat && self.plan().last() != Some(&step) && self.step_count < self.steps.len() {
            self.steps[self.step_count] = step;
            self.step_count += 1;
        }
    }

    /// Adds the counters of a search that was one step of this one.
    pub(crate) fn absorb(&mut self, step: &Self) {
        (self.ef, self.hops, self.cells) =
            (step.ef, self.hops + step.hops, self.cells + step.cells);
    }

    pub(crate) fn escalate(&mut self, cause: Cause) {
        if self.escalations().iter().all(|known| known.cause != cause) {
            self.escalations[self.escalation_count] = Escalation { ef: self.ef, cause };
            self.escalation_count += 1;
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
        for Escalation { ef, cause } in self.escalations() {
            write!(f, "; escalated at ef {ef}: {cause}")?;
        }
        let Self { distances, hops, cells, filter_calls, .. } = self;
        write!(
            f,
            "; {distances} distances, {hops} hops, {cells} cells, {filter_calls} filter calls"
        )
    }
}
