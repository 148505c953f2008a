//! The matches among a fixed sample of rows: where walks start, and a measure of the filter.

use airship_filter::BLOCK;

use crate::Space;
use crate::parts::bits::ones;
use crate::parts::{Tester, reserve};

#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    matches: Vec<u32>,
    rough_share: Option<f32>,
}

impl Sample {
    /// Under a loose filter, more matches than this are not worth scoring.
    pub(crate) const MOST: usize = 256;

    pub(super) fn reset(&mut self) {
        reserve(&mut self.matches, Self::MOST + BLOCK);
        self.rough_share = None;
    }

    /// Tests the sample until `most` rows match. Returns them, and their share of those tested.
    pub(crate) fn draw(
        &mut self,
        space: &Space<'_>,
        tester: &mut Tester<'_>,
        most: usize,
    ) -> (&[u32], f32) {
        self.matches.clear();
        let (mut tested, mut batch) = (0, [0; BLOCK]);
        while tested < space.sample_len() && self.matches.len() < most {
            let batch = &mut batch[..BLOCK.min(space.sample_len() - tested)];
            batch.iter_mut().enumerate().for_each(|(i, row)| *row = space.sampled(tested + i));
            self.matches.extend(ones(tester.each(batch)).map(|i| batch[i]));
            tested += batch.len();
        }
        let share = self.matches.len() as f32 / tested as f32;
        self.matches.truncate(most);
        (&self.matches, share)
    }

    /// The share that matches, to within about a quarter, and never 0.
    pub(crate) fn rough_share(&mut self, space: &Space<'_>, tester: &mut Tester<'_>) -> f32 {
        let share = self.rough_share.unwrap_or_else(|| self.draw(space, tester, 16).1);
        *self.rough_share.insert(share.max(1.0 / space.sample_len() as f32))
    }

    /// One row of the sample, drawn by the query itself so that answers repeat.
    pub(crate) fn any(space: &Space<'_>, query: &[f32]) -> u32 {
        let mix = |hash: u32, value: &f32| {
            (hash ^ value.to_bits()).wrapping_mul(0x9E37_79B1).rotate_left(15)
        };
        space.sampled(query.iter().fold(0, mix) as usize % space.sample_len())
    }
}
