//! The paper's sample: a fixed random set of rows. Its matches are the entry points of a walk, and
//! their share estimates the filter's selectivity.

use airship_filter::BLOCK;

use crate::bits::ones;
use crate::buffer::reserve;
use crate::evaluator::Evaluator;
use crate::space::Space;

#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    matches: Vec<u32>,
    rough_selectivity: Option<f32>,
}

impl Sample {
    /// The most matches worth scoring as entry points.
    pub(crate) const MOST: usize = 256;

    pub(crate) fn reset(&mut self) {
        reserve(&mut self.matches, Self::MOST + BLOCK);
        self.rough_selectivity = None;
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
