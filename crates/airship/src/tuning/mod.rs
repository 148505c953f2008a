//! Tuning: fits the stop rule to a user's own queries, where the build could only use calibration
//! queries drawn from the rows.
//!
//! A search stops by one table of thresholds, which the build's calibration fills in. For each k and
//! recall target, bisection finds how far that entry can move while the sample still meets the target.
//! `sample` measures the recalls, and `bound` gives their confidence bound.

mod bound;
mod sample;

use std::sync::Arc;

use airship_distance::{Element, VectorsView};
use airship_search::internal::{Grid, RecallTarget, StopTable, TargetShifts};
use airship_search::{Options, Space};
use bytemuck::{Pod, Zeroable};

use self::sample::{Outcome, Sample};
use crate::{Error, Filter, Index};

/// Tuning for a recall target needs a sample whose allowed misses add up to this many whole
/// answers.
const LEAST_MISSES: f64 = 6.0;
/// The largest shift, either way. A shift is added to the logarithm of the share of neighbours that
/// may be missed, so a positive one shortens searches.
const MOST_SHIFT: f32 = 4.0;
/// The steps of the bisection.
const HALVINGS: i32 = 6;

/// How hard searches for a recall work on queries like a sample. [`Index::tune`] makes one, and
/// [`Writer::set_tuning`](crate::Writer::set_tuning) stores it.
#[derive(Clone, Debug, PartialEq)]
pub struct Tuning(pub(crate) Stored);

/// The section `tuning`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Stored {
    shifts: TargetShifts,
    queries: u32,
    /// For each k and target, the sample's mean recall and its lower bound, or zeros if not tuned.
    recalls: Grid<[f32; 2]>,
}

/// An index's tuning, with the table that it makes of each base segment's.
pub(crate) struct Tuned {
    tuning: Tuning,
    tables: Vec<StopTable>,
}

/// What a [`Tuning`] gives for one k and recall.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Vouched {
    /// The rows asked for.
    pub k: usize,
    /// The recall asked for.
    pub recall: f64,
    /// The mean recall of the sample.
    pub measured: f64,
    /// With 95% confidence, queries drawn as the sample was have at least this mean recall.
    pub at_least: f64,
}

impl Tuning {
    /// The fewest queries that a `recall` can be tuned on.
    pub fn queries_needed(recall: f64) -> usize {
        (LEAST_MISSES / (1.0 - RecallTarget::floor(recall))).round() as usize
    }

    /// How many queries it rests on. Those that no row matched do not count.
    pub fn queries(&self) -> usize {
        self.0.queries as usize
    }

    /// For k of 10 and 100, and each of the recalls 0.9, 0.95 and 0.99 that there were
    /// [queries enough](Self::queries_needed) for. Searches between those are interpolated.
    pub fn vouched(&self) -> Vec<Vouched> {
        let row = |(k, row): (usize, [[f32; 2]; 3])| {
            RecallTarget::RECALLS.into_iter().zip(row).map(move |(recall, [measured, at_least])| {
                Vouched { k, recall, measured: measured.into(), at_least: at_least.into() }
            })
        };
        let all = RecallTarget::KS.into_iter().zip(self.0.recalls).flat_map(row);
        all.filter(|vouched| vouched.measured > 0.0).collect()
    }
}

impl Index {
    /// Finds how hard searches must work for `queries`, which lie end to end, to get each recall.
    /// `filter` gives the filter for a query's number. It changes nothing, and ignores any
    /// [`tuning`](Self::tuning) that the index has.
    ///
    /// It runs on the current rayon pool, and takes an exact scan and some fifty searches a query.
    ///
    /// ```
    /// use airship::{All, Index, Writer};
    ///
    /// # let values: Vec<f32> = (0..12_400u32).map(|at| (at * at % 1009) as f32).collect();
    /// # let (rows, queries) = values.split_at(12_000);
    /// let index = Index::builder(rows, 4).build()?;
    /// let filter = index.prepare(All)?;
    /// let tuning = index.tune(queries, |_| &filter)?;
    /// assert!(tuning.vouched().iter().all(|it| it.measured >= it.recall));
    ///
    /// let mut writer = Writer::in_memory(index);
    /// writer.set_tuning(Some(tuning));
    /// writer.commit()?;
    /// assert!(writer.index().tuning().is_some());
    /// # Ok::<(), airship::Error>(())
    /// ```
    pub fn tune<T: Element, F: Filter>(
        &self,
        queries: &[T],
        filter: impl Fn(usize) -> F + Sync,
    ) -> Result<Tuning, Error> {
        VectorsView::new(queries, self.dim())?;
        let sample = Sample::new(self, queries, &filter)?;
        let (found, needed) = (sample.len(), Tuning::queries_needed(Options::DEFAULT_RECALL));
        if found < needed {
            return Err(Error::TooFewQueries { found, needed });
        }
        // A shorter search can put a query in another class, so take the classes at both extremes.
        let shortest = TargetShifts { log_budget: [[MOST_SHIFT; 3]; 2], classes: u32::MAX };
        let classes =
            sample.common_classes(&TargetShifts::default())? | sample.common_classes(&shortest)?;
        let shifts = TargetShifts { classes, ..TargetShifts::default() };
        let mut stored = Stored { shifts, queries: found as u32, ..Stored::default() };
        for (size, k) in RecallTarget::KS.into_iter().enumerate() {
            for (at, recall) in RecallTarget::RECALLS.into_iter().enumerate() {
                if found >= Tuning::queries_needed(recall) {
                    let run = |log_budget| {
                        sample.run(
                            &TargetShifts { log_budget: [[log_budget; 3]; 2], ..shifts },
                            k,
                            recall,
                        )
                    };
                    let (log_budget, outcome) = greatest_safe_shift(recall, run)?;
                    stored.shifts.log_budget[size][at] = log_budget;
                    stored.recalls[size][at] = [outcome.mean as f32, outcome.at_least as f32];
                }
            }
        }
        Ok(Tuning(stored))
    }

    /// The tuning that its searches use, if it has one.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.tuned.as_ref().map(|tuned| &tuned.tuning)
    }

    /// The same index with another tuning, or none.
    pub(crate) fn with_tuning(mut self, tuning: Option<Tuning>) -> Self {
        self.tuned = tuning.map(|tuning| {
            let bases = self.segments.iter().map_while(|segment| segment.views().space);
            let tables = bases.map(|it| it.index_data().stop_table.tuned(&tuning.0.shifts));
            Arc::new(Tuned { tables: tables.collect(), tuning })
        });
        self
    }

    /// The space of the base segment at this position, with its table as tuning has left it.
    #[inline]
    pub(crate) fn base(&self, at: usize) -> Space<'_> {
        let base = self.segments[at].views().space.expect("the segment is a base");
        self.tuned.as_ref().map_or(base, |tuned| base.with_stop_table(&tuned.tables[at]))
    }

    /// Updates the tuning after a new calibration. Only shifts that make searches stricter still
    /// apply, and no recall is vouched for. A tuning without such shifts is dropped.
    pub(crate) fn recalibrated(self) -> Self {
        let tuning = self.tuning().and_then(|&Tuning(stored)| {
            let shifts = TargetShifts { classes: 0, ..stored.shifts };
            let is_stricter =
                shifts.log_budget.as_flattened().iter().any(|&log_budget| log_budget < 0.0);
            is_stricter.then(|| Tuning(Stored { shifts, recalls: Grid::default(), ..stored }))
        });
        self.with_tuning(tuning)
    }
}

/// The greatest shift, and so the cheapest search, at which the sample proves the recall target.
fn greatest_safe_shift(
    recall: f64,
    run: impl Fn(f32) -> Result<Outcome, Error>,
) -> Result<(f32, Outcome), Error> {
    let is_proof = |it: &Outcome| it.reaches(recall) && it.at_least >= RecallTarget::floor(recall);
    // Start from a stricter shift only if the sample misses the target. One that meets it, but is
    // too small to prove it, is no reason to search harder.
    let mut best = (0.0, run(0.0)?);
    if !best.1.reaches(recall) {
        best = (-MOST_SHIFT, run(-MOST_SHIFT)?);
    }
    for step in (1..=HALVINGS).map(|power| MOST_SHIFT * 0.5f32.powi(power)) {
        let outcome = run(best.0 + step)?;
        if is_proof(&outcome) {
            best = (best.0 + step, outcome);
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The shift found for queries that miss the share `missed` of their neighbours when not tuned.
    fn shift(missed: f64, queries: usize) -> f32 {
        let run = |log_budget: f32| {
            Ok(Outcome::of(&vec![1.0 - (missed * f64::from(log_budget).exp()).min(1.0); queries]))
        };
        greatest_safe_shift(0.95, run).unwrap().0
    }

    #[test]
    fn hard_queries_get_more_effort_and_easy_ones_as_much_less_as_the_sample_proves() {
        for missed in [0.2f64, 0.01] {
            let exact = (0.05 / missed).ln() as f32;
            assert!((exact - 0.07..=exact).contains(&shift(missed, 2000)), "{missed}");
            assert!(shift(missed, 100) < exact - 0.5);
        }
        assert_eq!(shift(0.04, 100), 0.0);
    }
}
