//! What a caller may choose about a search.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A way to search. Each returns min(k, matching rows) distinct matching rows, nearest first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Chooses for each query, and changes course on the way.
    #[default]
    Auto,
    /// The paper's AIRSHIP-Alter-Prefer: `Alter`, but a nearer matching row always goes first.
    Airship,
    /// The paper's AIRSHIP-Alter: alternates between queues of matching and other rows.
    Alter,
    /// The paper's AIRSHIP-Start: `Vanilla` from the sample's matching rows.
    Start,
    /// The paper's Algorithm 1: one walk from a random row, which keeps the matches it passes.
    Vanilla,
    /// A walk from the nearest cells that scores and expands matching rows only.
    Walk,
    /// Scores the matching rows of the nearest cells.
    Cells,
    /// Scores every matching row. Exact.
    Scan,
    /// Finds the nearest rows without the filter's slow parts, and asks those about them in order of distance.
    PostFilter,
}

impl Strategy {
    /// Every strategy.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Airship,
        Self::Alter,
        Self::Start,
        Self::Vanilla,
        Self::Walk,
        Self::Cells,
        Self::Scan,
        Self::PostFilter,
    ];

    /// The name that `parse` accepts.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Airship => "airship",
            Self::Alter => "alter",
            Self::Start => "start",
            Self::Vanilla => "vanilla",
            Self::Walk => "walk",
            Self::Cells => "cells",
            Self::Scan => "scan",
            Self::PostFilter => "post-filter",
        }
    }

    pub(crate) fn names() -> String {
        Self::ALL.iter().map(|strategy| strategy.name()).collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Strategy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().find(|strategy| strategy.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| Error::UnknownStrategy { name: name.to_owned() })
    }
}

/// What decides how long a search runs: a fixed beam width, or a recall target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Goal {
    Ef(usize),
    Recall(f64),
}

/// The settings of one search. A bare `k` converts to them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Options {
    pub(crate) k: usize,
    pub(crate) ef: Option<usize>,
    pub(crate) recall: Option<f64>,
    pub(crate) radius: Option<f64>,
    pub(crate) strategy: Strategy,
    pub(crate) alter_ratio: Option<f32>,
    pub(crate) explain: bool,
    pub(crate) estimate: bool,
}

impl Options {
    /// The recall that a search aims at unless it is given another, or an `ef`.
    pub const DEFAULT_RECALL: f64 = 0.95;

    /// Asks for the `k` nearest matching rows.
    pub fn new(k: usize) -> Self {
        Self {
            k,
            ef: None,
            recall: None,
            radius: None,
            strategy: Strategy::Auto,
            alter_ratio: None,
            explain: false,
            estimate: false,
        }
    }

    /// Asks for every matching row at a distance of at most `radius`, with the same promise of
    /// recall. The distance is the metric's own: squared under L2, negated under inner product.
    pub fn within(radius: f64) -> Self {
        Self::new(usize::MAX).radius(radius)
    }

    /// Keeps only those of the `k` rows that are [`within`](Self::within) `radius`.
    #[must_use]
    pub fn radius(self, radius: f64) -> Self {
        Self { radius: Some(radius), ..self }
    }

    /// The most rows that the search returns.
    pub fn k(&self) -> usize {
        self.k
    }

    /// The same options for another `k`.
    #[must_use]
    pub fn with_k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// Sets the share of the true nearest rows to find on average, from 0.5 to 1. Each query then
    /// works as hard as it needs to, and 1 is the exact scan. The paper's strategies only scale
    /// their effort by it, and promise nothing.
    #[must_use]
    pub fn recall(self, recall: f64) -> Self {
        Self { recall: Some(recall), ..self }
    }

    /// Fixes the effort, in place of a [`recall`](Self::recall): more is slower and more accurate.
    /// Values under `k` count as `k`.
    #[must_use]
    pub fn ef(self, ef: usize) -> Self {
        Self { ef: Some(ef), ..self }
    }

    /// Runs one strategy rather than letting the planner choose.
    #[must_use]
    pub fn strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Fixes the share of steps that `Alter` and `Airship` give to matching rows, above 0 and at
    /// most 1. Otherwise it is estimated for each query.
    #[must_use]
    pub fn alter_ratio(self, ratio: f32) -> Self {
        Self { alter_ratio: Some(ratio), ..self }
    }

    /// Lets the hits that are surely among the `k` nearest keep their estimated distances, and be ordered by
    /// those. Only the rows near the k-th are then read in full, which saves much of the time of a large `k`.
    /// The recall holds for the set of rows. A search with a radius, for groups or for pages ignores it.
    #[must_use]
    pub fn estimate(self, estimate: bool) -> Self {
        Self { estimate, ..self }
    }

    /// Also gathers the evidence in a [`Report`](crate::Report) that the plan had no need of.
    /// This costs some time and filter calls, and changes no answer. A filter that states a cost is spared it.
    #[must_use]
    pub fn explain(self, explain: bool) -> Self {
        Self { explain, ..self }
    }

    /// Whether they ask for the exact scan, by its name or by a recall of 1.
    pub fn is_exact(&self) -> bool {
        self.strategy == Strategy::Scan || self.recall == Some(1.0)
    }

    /// The exact search for every row within the radius, if these options have one and are
    /// approximate.
    #[doc(hidden)]
    pub fn exhaustive(self) -> Option<Self> {
        self.radius.filter(|_| !self.is_exact()).map(|radius| Self::within(radius).recall(1.0))
    }

    pub(crate) fn goal(&self) -> Goal {
        self.ef.map_or(Goal::Recall(self.recall.unwrap_or(Self::DEFAULT_RECALL)), Goal::Ef)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if let Some(ratio) = self.alter_ratio.filter(|&ratio| !(ratio > 0.0 && ratio <= 1.0)) {
            return Err(Error::AlterRatio { ratio });
        }
        if self.radius.is_some_and(f64::is_nan) {
            return Err(Error::Radius);
        }
        match self.recall {
            Some(recall) if !(0.5..=1.0).contains(&recall) => Err(Error::Recall { recall }),
            Some(_) if self.ef.is_some() => Err(Error::RecallAndEf),
            _ => Ok(()),
        }
    }
}

impl From<usize> for Options {
    fn from(k: usize) -> Self {
        Self::new(k)
    }
}
