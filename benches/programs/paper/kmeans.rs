//! Lloyd's k-means, for labels and for codebooks.

use airship::Simd;
use airship_benches::Random;
use airship_distance::VectorsView;
use airship_distance::work::Building;
use rayon::prelude::*;

const ROUNDS: usize = 12;

/// Trained centres.
pub(crate) struct Centres {
    simd: Simd,
    count: usize,
    /// Every centre's first value, then every second value, and so on. This vectorises across
    /// centres, which suits the very short vectors of a codebook.
    values: Vec<f32>,
}

impl Centres {
    /// Trains `count` centres on `points`, which are in random order and not empty.
    pub(crate) fn train(points: &[impl AsRef<[f32]> + Sync], count: usize) -> Self {
        let dim = points[0].as_ref().len();
        let mut centres = Self { simd: Simd::best(), count, values: vec![0.0; count * dim] };
        let mut spares = points.iter().map(AsRef::as_ref).cycle();
        let mut members = vec![Vec::new(); count];
        for _ in 0..ROUNDS {
            for (centre, members) in members.iter_mut().enumerate() {
                // A centre with no points, as all are at first, moves to an unused one.
                if members.is_empty() {
                    members.extend(spares.next());
                }
                centres.move_to_mean(centre, members);
                members.clear();
            }
            let nearest = points
                .par_iter()
                .map_init(Vec::new, |distances, point| centres.nearest(point.as_ref(), distances));
            for (point, centre) in points.iter().zip(nearest.collect::<Vec<_>>()) {
                members[centre].push(point.as_ref());
            }
        }
        centres
    }

    fn move_to_mean(&mut self, centre: usize, points: &[&[f32]]) {
        for (axis, values) in self.values.chunks_mut(self.count).enumerate() {
            let sum: f32 = points.iter().map(|point| point[axis]).sum();
            values[centre] = sum / points.len() as f32;
        }
    }

    /// Sets `distances` to the squared distance from `point` to each centre.
    pub(crate) fn distances(&self, point: &[f32], distances: &mut Vec<f32>) {
        distances.clear();
        distances.resize(self.count, 0.0);
        self.simd.vectorize(
            Building,
            #[inline(always)]
            || {
                for (&ours, values) in point.iter().zip(self.values.chunks(self.count)) {
                    for (distance, theirs) in distances.iter_mut().zip(values) {
                        *distance += (ours - theirs) * (ours - theirs);
                    }
                }
            },
        );
    }

    /// The centre nearest to `point`. `distances` is working memory.
    pub(crate) fn nearest(&self, point: &[f32], distances: &mut Vec<f32>) -> usize {
        self.distances(point, distances);
        self.simd.vectorize(
            Building,
            #[inline(always)]
            || {
                // No distance is negative, so their bits sort as they do, and this vectorises.
                let mut least = u64::MAX;
                for (centre, distance) in distances.iter().enumerate() {
                    least = least.min(u64::from(distance.to_bits()) << 32 | centre as u64);
                }
                least as u32 as usize
            },
        )
    }
}

/// Up to `count` rows to train on, in random order.
pub(crate) fn sample(vectors: VectorsView<'_>, count: usize) -> Vec<Vec<f32>> {
    let rows = Random::new(count as u64).choose(0..vectors.rows(), count);
    rows.into_iter().map(|row| floats(vectors, row)).collect()
}

/// One row, whatever type it is stored as.
pub(crate) fn floats(vectors: VectorsView<'_>, row: usize) -> Vec<f32> {
    let mut values = vec![0.0; vectors.dim()];
    vectors.read(row, &mut values);
    values
}
