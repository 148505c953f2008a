//! A user's sample queries with their ground truth, on which tuning measures recall.

use airship_distance::Element;
use airship_search::internal::{RecallTarget, SearchClass, TargetShifts};
use airship_search::{Hit, Options, Strategy};
use rayon::prelude::*;

use super::bound::mean_lower_bound;
use super::{Stored, Tuning};
use crate::{Error, Filter, Index};

/// A search class is common if it has at least one query in this many.
const COMMON_ONE_IN: usize = 10;

pub(super) struct Sample<'a, T, G> {
    index: &'a Index,
    queries: &'a [T],
    filter: &'a G,
    /// The position and the exact neighbours of each query that some row matches.
    truths: Vec<(usize, Vec<Hit>)>,
}

/// The recall of the whole sample at one setting.
pub(super) struct Outcome {
    pub(super) mean: f64,
    /// The lower confidence bound on the mean.
    pub(super) at_least: f64,
    /// The share of queries with a recall under 0.5.
    poor: f64,
}

impl Outcome {
    pub(super) fn of(recalls: &[f64]) -> Self {
        let count = recalls.len() as f64;
        Self {
            mean: recalls.iter().sum::<f64>() / count,
            at_least: mean_lower_bound(recalls),
            poor: recalls.iter().filter(|&&recall| recall < 0.5).count() as f64 / count,
        }
    }

    /// Whether the sample meets the recall target, and that target's limit on poor answers. Those
    /// are too rare to count well, so the sample may have only half of the allowed share.
    pub(super) fn reaches(&self, recall: f64) -> bool {
        self.mean >= recall
            && (recall < Options::DEFAULT_RECALL || self.poor <= RecallTarget::MOST_POOR / 2.0)
    }
}

impl<'a, T: Element, F: Filter, G: Fn(usize) -> F + Sync> Sample<'a, T, G> {
    pub(super) fn new(index: &'a Index, queries: &'a [T], filter: &'a G) -> Result<Self, Error> {
        let exact = Options::new(RecallTarget::KS[1]).strategy(Strategy::Scan);
        let truths = index.search_batch(queries, filter, exact)?.into_iter().enumerate();
        let truths = truths.filter(|(_, truth)| !truth.is_empty()).collect();
        Ok(Self { index, queries, filter, truths })
    }

    pub(super) fn len(&self) -> usize {
        self.truths.len()
    }

    /// A bit mask of the search classes that are common enough in the sample to be tuned.
    pub(super) fn common_classes(&self, shifts: &TargetShifts) -> Result<u32, Error> {
        let answers = self.answers(shifts, RecallTarget::KS[0], Options::DEFAULT_RECALL)?;
        let mut bits: Vec<u32> =
            answers.iter().filter_map(|it| it.1).map(SearchClass::bit).collect();
        bits.sort_unstable();
        let common = bits.chunk_by(u32::eq).filter(|same| same.len() * COMMON_ONE_IN >= self.len());
        Ok(common.map(|same| same[0]).sum())
    }

    pub(super) fn run(
        &self,
        shifts: &TargetShifts,
        k: usize,
        recall: f64,
    ) -> Result<Outcome, Error> {
        let answers = self.answers(shifts, k, recall)?;
        Ok(Outcome::of(&Vec::from_iter(answers.iter().map(|it| it.0))))
    }

    /// Each query's recall and search class.
    fn answers(
        &self,
        shifts: &TargetShifts,
        k: usize,
        recall: f64,
    ) -> Result<Vec<(f64, Option<SearchClass>)>, Error> {
        let dim = self.index.dim();
        let trial = Tuning(Stored { shifts: *shifts, ..Stored::default() });
        let index = self.index.clone().with_tuning(Some(trial));
        let answers = self.truths.par_iter().map_init(
            || index.searcher(),
            |searcher, (number, truth)| {
                let (query, due) = (&self.queries[number * dim..][..dim], truth.len().min(k));
                let options = Options::new(k).recall(recall);
                let hits = searcher.search(query, (self.filter)(*number), options)?;
                // Compare distances rather than row ids, so that a tie counts as correct.
                let right = hits.iter().filter(|hit| hit.distance <= truth[due - 1].distance);
                Ok((right.count() as f64 / due as f64, searcher.report().class()))
            },
        );
        answers.collect()
    }
}
