//! The paper's sample: a fixed random set of rows. Its matches are the entry points of a walk, and
//! their share estimates the filter's selectivity.

use airship_filter::BLOCK;

use crate::bits::ones;
use crate::buffer::reserve;
use crate::candidates::Candidate;
use crate::evaluator::{Evaluator, Verifier};
use crate::scorer::Scorer;
use crate::space::Space;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    matches: Vec<u32>,
    rough_selectivity: Option<f32>,
    /// Under a costly filter, the rows that pass its first phase, nearest first, and the matches among the first of them.
    ranked: Vec<Candidate>,
    starts: Vec<u32>,
}

impl Sample {
    /// The most matches worth scoring as entry points.
    pub(crate) const MOST: usize = 256;

    /// The entry points that are worth a costly filter's calls.
    const FEW: usize = 16;

    pub(crate) fn reset(&mut self, space: &Space<'_>) {
        reserve(&mut self.matches, Self::MOST + BLOCK);
        // These two outlast the searches that post-filtering is made of.
        self.ranked.reserve(space.sample_len().saturating_sub(self.ranked.len()));
        self.starts.reserve((2 * Self::FEW).saturating_sub(self.starts.len()));
        self.rough_selectivity = None;
    }

    /// Scores the rows that pass the first phase, and asks the second about the nearest until a few match. Those are
    /// the [`starts`](Self::starts). Returns their share of the rows asked about, which is never 0.
    pub(crate) fn draw_nearest(
        &mut self,
        scorer: &mut Scorer<'_>,
        first_phase: &mut Evaluator<'_>,
        second_phase: &mut Verifier<'_>,
    ) -> f32 {
        let space = scorer.space();
        self.ranked.clear();
        self.starts.clear();
        for first in (0..space.sample_len()).step_by(BLOCK) {
            let (count, mut estimates) = (BLOCK.min(space.sample_len() - first), [0.0; BLOCK]);
            let rows: [u32; BLOCK] = std::array::from_fn(|at| space.sampled(first + at % count));
            scorer.estimate(&rows[..count], &mut estimates[..count]);
            self.ranked.extend(
                ones(first_phase.each(&rows[..count]))
                    .map(|at| Candidate::new(estimates[at], rows[at])),
            );
        }
        self.ranked.sort_unstable();
        self.ranked.dedup();
        let mut asked = 0;
        while self.starts.len() < Self::FEW && asked < self.ranked.len() {
            let next = &self.ranked[asked..self.ranked.len().min(asked + Self::FEW)];
            let rows: [u32; Self::FEW] = std::array::from_fn(|at| next[at % next.len()].row());
            self.starts.extend(ones(second_phase.each(&rows[..next.len()])).map(|at| rows[at]));
            asked += next.len();
        }
        self.starts.len().max(1) as f32 / asked.max(1) as f32
    }

    pub(crate) fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// After [`draw_nearest`](Self::draw_nearest): about how many rows of the index pass the first phase, and have an
    /// estimate under `bound`.
    pub(crate) fn rows_within(&self, space: &Space<'_>, bound: f32) -> f32 {
        let sampled = self.ranked.partition_point(|it| it.distance() < bound);
        (sampled as f32 + 0.5) * space.rows() as f32 / space.sample_len() as f32
    }

    /// Tests the sample until `most` rows match. Returns them, and their share of those tested.
    pub(crate) fn draw(
        &mut self,
        space: &Space<'_>,
        evaluator: &mut Evaluator<'_>,
        most: usize,
    ) -> (&[u32], f32) {
        self.matches.clear();
        let (mut tested, mut batch) = (0, [0; BLOCK]);
        while tested < space.sample_len() && self.matches.len() < most {
            let batch = &mut batch[..BLOCK.min(space.sample_len() - tested)];
            batch.iter_mut().enumerate().for_each(|(i, row)| *row = space.sampled(tested + i));
            self.matches.extend(ones(evaluator.each(batch)).map(|i| batch[i]));
            tested += batch.len();
        }
        let share = self.matches.len() as f32 / tested as f32;
        self.matches.truncate(most);
        (&self.matches, share)
    }

    /// The selectivity, to within about a quarter. It is never 0.
    pub(crate) fn rough_selectivity(
        &mut self,
        space: &Space<'_>,
        evaluator: &mut Evaluator<'_>,
    ) -> f32 {
        let share = self.rough_selectivity.unwrap_or_else(|| self.draw(space, evaluator, 16).1);
        *self.rough_selectivity.insert(share.max(1.0 / space.sample_len() as f32))
    }

    /// Whether at most about one row in [`BLOCK`] fails the filter. It stops at the first sign that more do.
    pub(crate) fn nearly_all_match(space: &Space<'_>, evaluator: &mut Evaluator<'_>) -> bool {
        const BATCHES: usize = 4;
        let mut failing = 0;
        space.sample_len() >= BATCHES * BLOCK
            && (0..BATCHES).all(|batch| {
                let rows: [u32; BLOCK] =
                    std::array::from_fn(|at| space.sampled(batch * BLOCK + at));
                failing += evaluator.each(&rows).count_zeros() as usize;
                failing <= BATCHES
            })
    }

    /// One row of the sample, chosen by a hash of the query so that answers repeat.
    pub(crate) fn any(space: &Space<'_>, query: &[f32]) -> u32 {
        let mix = |hash: u32, value: &f32| {
            (hash ^ value.to_bits()).wrapping_mul(0x9E37_79B1).rotate_left(15)
        };
        space.sampled(query.iter().fold(0, mix) as usize % space.sample_len())
    }
}
