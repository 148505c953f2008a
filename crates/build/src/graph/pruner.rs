//! Chooses a node's edges from its candidates, by Vamana's RobustPrune.
//!
//! A candidate is *occluded* if a nearer neighbour that was kept is closer to it, by a factor of
//! alpha, than the node is. Dropping such candidates spreads the edges over many directions.

use airship_distance::{Simd, VectorsView};
use airship_search::internal::Candidate;

use super::DEGREE;
use super::lists::{EMPTY, List};

/// Vamana's alpha for each sweep over the candidates, applied to squared distances. The strict
/// sweep goes first, so that long edges are kept before the lenient one fills the list.
const ALPHAS: [f32; 2] = [1.0, 1.2];
/// A duplicate of the node is never occluded, so at most this many are kept as candidates.
const MOST_DUPLICATES: usize = 4;

/// Reusable buffers for pruning. Each method takes the vectors, in which node `i` is row `i`.
pub(super) struct Pruner {
    simd: Simd,
    /// Nearest first.
    pub(super) candidates: Vec<Candidate>,
    /// For each candidate, its least squared distance to a kept candidate earlier in the list.
    nearest_kept: Vec<f32>,
    /// The indices of the candidates that are neither kept nor occluded.
    open: Vec<usize>,
    rows: Vec<u32>,
    distances: Vec<f32>,
}

impl Pruner {
    pub(super) fn new(simd: Simd) -> Self {
        let (candidates, nearest_kept, open, rows, distances) = Default::default();
        Self { simd, candidates, nearest_kept, open, rows, distances }
    }

    /// Fills `distances` from `node` to `rows`.
    #[inline(always)]
    fn measure(&mut self, vectors: VectorsView<'_>, node: u32) {
        self.distances.resize(self.rows.len(), 0.0);
        self.simd.l2_between(vectors, node, vectors, &self.rows, &mut self.distances);
    }

    /// Makes `rows` the candidates, nearest to `node` first.
    pub(super) fn rank(
        &mut self,
        vectors: VectorsView<'_>,
        node: u32,
        rows: impl Iterator<Item = u32>,
    ) {
        self.rows.clear();
        self.rows.extend(rows.inspect(|&row| vectors.prefetch(row)));
        self.measure(vectors, node);
        self.candidates.clear();
        let scored = self.rows.iter().zip(&self.distances);
        self.candidates.extend(scored.map(|(&row, &distance)| Candidate::new(distance, row)));
        self.candidates.sort_unstable();
    }

    /// Replaces `list` with the candidates that are not occluded, up to [`DEGREE`] of them.
    pub(super) fn prune(&mut self, vectors: VectorsView<'_>, list: &mut List) {
        const KEPT: f32 = -1.0;
        *list = EMPTY;
        let duplicates = self.candidates.partition_point(|candidate| candidate.distance() == 0.0);
        self.candidates.drain(duplicates.min(MOST_DUPLICATES)..duplicates);
        self.nearest_kept.clear();
        self.nearest_kept.resize(self.candidates.len(), f32::INFINITY);
        for alpha in ALPHAS {
            for at in 0..self.candidates.len() {
                let candidate = self.candidates[at];
                if self.nearest_kept[at] * alpha < candidate.distance() {
                    continue;
                }
                list.push(candidate.row());
                if list.edges().len() == DEGREE {
                    return;
                }
                self.nearest_kept[at] = KEPT;
                self.occlude(vectors, at);
            }
        }
    }

    /// Updates `nearest_kept` for the candidates after `kept`, skipping those that are already
    /// kept, or occluded at the greatest alpha.
    fn occlude(&mut self, vectors: VectorsView<'_>, kept: usize) {
        let later = kept + 1..self.candidates.len();
        self.open.resize(later.len(), 0);
        let mut count = 0;
        for at in later {
            self.open[count] = at;
            count +=
                usize::from(self.nearest_kept[at] * ALPHAS[1] >= self.candidates[at].distance());
        }
        self.rows.clear();
        self.rows.extend(self.open[..count].iter().map(|&at| self.candidates[at].row()));
        self.measure(vectors, self.candidates[kept].row());
        for (&at, &distance) in self.open.iter().zip(&self.distances) {
            self.nearest_kept[at] = self.nearest_kept[at].min(distance);
        }
    }
}
