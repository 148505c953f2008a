//! The cost model: what a search has spent, and what brute force would. Costs are rough
//! nanoseconds, counted and not timed, so that a query always gets the same answer.

use super::thresholds::*;
use crate::engine::Engine;
use crate::report::Work;

/// One search so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub(super) spent: Work,
    /// The part of that spent on finding rows. Projecting the query and reranking are left out, since
    /// scoring every match needs them too.
    searching: f32,
    rows: f32,
    /// The most matches there can be, if the filter can list them.
    listed: Option<f32>,
    /// The matches that have been scored.
    scored: f32,
    /// The price of testing a row, and of scoring one.
    test: f32,
    score: f32,
}

impl Cost {
    pub(super) fn of(engine: &Engine<'_>) -> Self {
        let Engine { space, scorer, evaluator, methods, results, .. } = engine;
        let walked = methods.walk.walked();
        let test = match evaluator.is_translated() || !evaluator.filter.is_cheap() {
            _ if evaluator.passes_all => 0.0,
            true => SCATTERED_TEST_COST,
            false => ORDERLY_TEST_COST,
        };
        // Reading a row of `bytes` costs more, the less of its array the cache holds.
        let read = |bytes: usize| {
            let cached = (CACHE_BYTES / (bytes * space.rows()) as f32).min(1.0);
            bytes as f32 * (cached * CACHED_BYTE_COST + (1.0 - cached) * UNCACHED_BYTE_COST)
        };
        let (row_read, vector_read) = (read(scorer.storage().1), read(space.vectors.stride()));
        let (row, vector, projection) = match space.index_data.codes.map(|codes| codes.codec) {
            None => (ROW_COST + row_read, ROW_COST + row_read, 0.0),
            Some(codec) => (
                ROW_COST + row_read + codec.values() as f32 * VALUE_COST,
                vector_read + if space.vectors.is_on_disk() { DISK_COST } else { FETCH_COST },
                size_of_val(codec.basis().1) as f32 * CACHED_BYTE_COST,
            ),
        };
        let on_vectors = scorer.vectors_read as f32 * vector;
        // A walk waits for each row as well as reading it.
        let waits = walked.met as f32 * MEET_COST + walked.matching as f32 * row_read;
        let on_codes = (scorer.count - scorer.vectors_read) as f32 * row;
        let searching = on_codes + waits + evaluator.tests as f32 * test;
        // Most rows lie within the horizon of a query that is out of distribution.
        let reads_vectors =
            scorer.coded().is_none() || (scorer.errors.hidden > 0.0 && !scorer.is_approximate());
        Self {
            spent: Work { total: projection + searching + on_vectors, on_vectors },
            searching: if reads_vectors { searching + on_vectors } else { searching },
            rows: space.rows() as f32,
            listed: evaluator.filter.list_bound().map(|bound| bound as f32),
            scored: results.candidates.len() as f32,
            test,
            score: if reads_vectors { vector } else { row },
        }
    }

    /// A search whose first pass has this `ef`, as it would stand at its end: for deciding before it starts.
    pub(super) fn expecting(self, ef: usize) -> Self {
        Self { searching: USUAL_PASSES_COST * MATCHES_PER_EF * ef as f32 * self.score, ..self }
    }

    /// The rows that may pass the filter, or its first phase.
    pub(super) fn most_matches(self) -> f32 {
        self.listed.map_or(self.rows, |listed| listed.min(self.rows))
    }

    /// What scoring one row costs. Until the codes are in use, that is from its vector.
    pub(super) fn of_scoring(self) -> f32 {
        self.score
    }

    /// Whether testing the sample would add little to it.
    pub(super) fn affords_sample(self) -> bool {
        self.searching > AFFORDS_SAMPLE
    }

    /// Whether to score every match instead of running more passes. `share` gives the selectivity, and
    /// is called only if needed, since it tests the sample.
    pub(super) fn sweep_is_cheaper(self, share: impl FnOnce() -> f32) -> bool {
        let worth = self.searching / MOST_SPENT;
        let listed = self.listed.unwrap_or(f32::INFINITY);
        let finding = (self.rows * self.test).min(listed * ROW_COST);
        finding < worth
            && finding + ((self.rows * share()).min(listed) - self.scored) * self.score < worth
    }

    /// Whether evaluating a translated predicate on every row, in row id order, beats testing the
    /// cells that `ef` will need at a selectivity of `share`.
    pub(super) fn materialising_is_cheaper(self, share: f32, ef: usize) -> bool {
        let tested = (MATCHES_PER_EF * ef as f32 / share).min(self.rows);
        let asking = if self.listed.is_some() { 0.0 } else { self.rows * ORDERLY_TEST_COST };
        asking + share * self.rows * ROW_COST < tested * self.test
    }
}
