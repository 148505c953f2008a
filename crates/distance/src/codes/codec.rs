//! Centring and PCA projection, shared by encoding a row and preparing a query.

use super::Shape;
use super::kernel::Weights;
use super::quantise::squared_length;
use crate::work::PreparingQuery;
use crate::{Metric, Simd};
use airship_memory::Line;

/// The trained quantiser of one index: its code layout, metric, mean and PCA basis.
#[derive(Clone, Copy, Debug)]
pub struct Codec<'a> {
    shape: Shape,
    metric: Metric,
    mean: &'a [f32],
    basis: &'a [Line],
}

impl<'a> Codec<'a> {
    /// A codec that subtracts `mean` and projects onto `basis`, whose orthonormal vectors are
    /// themselves stored as 8-bit codes. An empty `basis` means no projection.
    ///
    /// Returns `None` if `shape` cannot hold the projected vector, or is longer than an 8-bit code
    /// of the full vector.
    pub fn new(shape: Shape, metric: Metric, mean: &'a [f32], basis: &'a [Line]) -> Option<Self> {
        let codec = Self { shape, metric, mean, basis };
        let sized = [2, 4, 8].contains(&shape.bits)
            && (1..=Shape::bytes_for(mean.len()).lines).contains(&shape.lines);
        (sized && (1..=shape.capacity()).contains(&codec.values())).then_some(codec)
    }

    /// The code layout.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The mean and the PCA basis.
    pub fn basis(&self) -> (&'a [f32], &'a [Line]) {
        (self.mean, self.basis)
    }

    /// The number of dimensions in a code.
    pub fn values(&self) -> usize {
        if self.basis.is_empty() { self.mean.len() } else { self.components() }
    }

    /// Whether the projection reduces the number of dimensions.
    pub fn projects(&self) -> bool {
        !self.basis.is_empty() && self.components() < self.mean.len()
    }

    /// The number of vectors in the basis.
    fn components(&self) -> usize {
        self.basis.len() / Shape::bytes_for(self.mean.len()).lines
    }
}

/// A vector centred and projected by a [`Codec`], either to encode it or to score codes against it.
/// Reusing one avoids allocation.
#[derive(Clone, Debug)]
pub struct CodeQuery {
    simd: Simd,
    centred: Vec<f32>,
    projected: Vec<f32>,
    /// 0, 1, 2, ...: projection scores the basis vectors as if they were rows.
    component_ids: Vec<u32>,
    weights: Weights,
    /// The squared norm of the centred query.
    squared_norm: f32,
    /// The squared norm of the part of the centred query that the projection drops.
    residual: f32,
}

impl CodeQuery {
    /// An empty query that will use the kernels of `simd`.
    pub fn new(simd: Simd) -> Self {
        let (centred, projected, component_ids) = (Vec::new(), Vec::new(), Vec::new());
        Self {
            simd,
            centred,
            projected,
            component_ids,
            weights: Weights::new(),
            squared_norm: 0.0,
            residual: 0.0,
        }
    }

    /// Reserves memory, so that [`set`](Self::set) will not allocate.
    #[inline]
    pub fn reserve(&mut self, codec: &Codec<'_>) {
        let dim = codec.mean.len();
        self.centred.reserve(dim.saturating_sub(self.centred.len()));
        let values = dim.max(codec.shape.capacity());
        self.projected.reserve(values.saturating_sub(self.projected.len()));
        self.component_ids.reserve(values.saturating_sub(self.component_ids.len()));
        self.weights
            .reserve(Shape::bytes_for(dim).lines.max(codec.shape.lines * codec.shape.fields()));
    }

    /// The centred query's coordinates in the codec's basis.
    pub fn projected(&self) -> &[f32] {
        &self.projected
    }

    /// The standard deviation of the error in `estimate`, the estimated distance to `row`. The
    /// model assumes that quantisation error is independent of the query, so it tends to be too
    /// low.
    pub fn noise(&self, codec: &Codec<'_>, codes: &[Line], row: u32, estimate: f32) -> f32 {
        let Some(last) = codes.get((row as usize + 1) * codec.shape.lines - 1) else { return 0.0 };
        // Uniform quantisation has a standard deviation of step / √12 in each dimension.
        let rounding =
            codec.shape.unpack(u32::from_le_bytes(last.0.as_chunks().0[15])).1 / 12f32.sqrt();
        if codec.metric == Metric::InnerProduct {
            return rounding * (self.squared_norm - self.residual).sqrt();
        }
        let dropped = codec.mean.len().saturating_sub(self.projected.len()).max(1) as f32;
        let distance = (estimate - 2.0 * self.residual).max(0.0).sqrt();
        2.0 * (rounding * distance).hypot(self.residual / dropped.sqrt())
    }

    /// The squared norm of the query's PCA residual: the part that the projection drops.
    pub fn lost(&self) -> f32 {
        self.residual
    }

    /// [`lost`](Self::lost) as a fraction of the query's squared distance from the mean.
    pub fn lost_share(&self) -> f32 {
        self.residual / self.squared_norm.max(f32::MIN_POSITIVE)
    }

    /// Scales, centres and projects `values` into `projected`. Returns the squared norm after
    /// centring and before projection.
    #[inline(always)]
    fn project(&mut self, codec: &Codec<'_>, values: &[f32], scale: f32) -> f32 {
        self.centred.resize(codec.mean.len(), 0.0);
        for ((centred, value), mean) in self.centred.iter_mut().zip(values).zip(codec.mean) {
            *centred = value * scale - mean;
        }
        if codec.basis.is_empty() {
            self.projected.clone_from(&self.centred);
        } else {
            let count = codec.components();
            self.projected.resize(count, 0.0);
            self.component_ids.extend(self.component_ids.len() as u32..count as u32);
            self.weights.set(Shape::bytes_for(codec.mean.len()), &self.centred, 1.0, 0.0);
            self.weights.score(self.simd, codec.basis, &self.component_ids, &mut self.projected);
        }
        squared_length(&self.centred)
    }

    /// Writes the code of `values`. Under cosine, the caller must have normalised them.
    pub fn encode(&mut self, codec: &Codec<'_>, values: &[f32], code: &mut [Line]) {
        let residual = self.simd.vectorize(
            PreparingQuery,
            #[inline(always)]
            || self.project(codec, values, 1.0) - squared_length(&self.projected),
        );
        let extra = (codec.metric != Metric::InnerProduct).then_some(residual);
        codec.shape.encode(self.simd, &self.projected, extra, code);
    }

    /// Prepares to estimate distances from the query `values`.
    ///
    /// Under cosine, an estimate is the squared Euclidean distance between unit vectors, which is
    /// twice the cosine distance. Under inner product, the codec's mean must be zero.
    pub fn set(&mut self, codec: &Codec<'_>, values: &[f32]) {
        self.simd.vectorize(
            PreparingQuery,
            #[inline(always)]
            || {
                let unit = codec.metric == Metric::Cosine;
                let scale = if unit { squared_length(values).sqrt().recip() } else { 1.0 };
                let norm = self.project(codec, values, scale);
                let kept = if codec.projects() { squared_length(&self.projected) } else { norm };
                (self.squared_norm, self.residual) = (norm, (norm - kept).max(0.0));
                let (factor, offset) = match codec.metric {
                    Metric::InnerProduct => (-1.0, 0.0),
                    _ => (-2.0, norm),
                };
                self.weights.set(codec.shape, &self.projected, factor, offset);
            },
        );
    }

    /// Writes the estimated distance to each of `rows` into `out`, prefetching codes ahead.
    #[inline]
    pub fn score(&self, codes: &[Line], rows: &[u32], out: &mut [f32]) {
        self.weights.score(self.simd, codes, rows, out);
    }

    /// Like [`score`](Self::score), for codes that are split among several arrays, such as one for
    /// each segment. `locate` maps a row to its array, which must not be empty, and its index
    /// there.
    #[inline]
    pub fn score_located<'c>(
        &self,
        locate: impl Fn(u32) -> (&'c [Line], u32),
        rows: &[u32],
        out: &mut [f32],
    ) {
        self.weights.score_located(self.simd, locate, rows, out);
    }
}
