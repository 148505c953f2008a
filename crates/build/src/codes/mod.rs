//! Trains the quantiser, which is a build's first step, and encodes the rows, which is its last.
//!
//! A *code* is a scalar-quantised vector: 2 or 4 bits a value after PCA and a random rotation
//! (`pca.rs`), or 8 bits without either. The *first layout* is the smallest that ranks this data's
//! neighbours passably (`trial.rs`). Once the graph is built, `choice.rs` compares it with the
//! layouts beside it by what searches cost.

mod choice;
mod layout;
mod pca;
mod trial;

use airship_distance::internal::{CodeQuery, Codec, Line, Shape};
use airship_distance::{ElementType, Metric, Simd, VectorsView};
use airship_search::Space;
use rayon::prelude::*;

pub use self::layout::CodeLayout;
use self::pca::Matrix;
use self::trial::Trial;
use crate::geometry::Points;
use crate::random::{Random, numbers};

/// The most rows, and the most values in all, that the mean and the PCA basis are trained on.
const TRAINING_ROWS: usize = 8192;
const TRAINING_VALUES: usize = 1 << 23;
/// Favoured rows replace up to one training row in this many.
const FAVOURED_ONE_IN: usize = 6;
/// Above this many dimensions, training PCA and projecting each query cost more than they save.
pub(crate) const MOST_PCA_DIMS: usize = 2048;
/// The sizes of 2-bit and 4-bit code to try, in cache lines.
const LINES: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];

/// A trained quantiser: the owned data that a [`Codec`] borrows.
#[derive(Clone)]
pub struct Coding {
    /// The size of a code.
    pub shape: Shape,
    /// The mean that is subtracted from each row. It is zero under inner product.
    pub mean: Vec<f32>,
    /// The PCA basis, with each axis quantised to 8 bits. Empty if rows are not projected.
    pub basis: Vec<Line>,
}

impl Coding {
    pub(crate) fn of(codec: &Codec<'_>) -> Self {
        let (mean, basis) = codec.basis();
        Self { shape: codec.shape(), mean: mean.to_vec(), basis: basis.to_vec() }
    }

    pub(crate) fn codec(&self, metric: Metric) -> Option<Codec<'_>> {
        Codec::new(self.shape, metric, &self.mean, &self.basis)
    }
}

/// Trains a quantiser of any layout for one data set. The layouts share one PCA.
pub(crate) struct Trainer {
    simd: Simd,
    mean: Vec<f32>,
    /// Empty if the rows have too many dimensions for PCA.
    covariance: Matrix,
    components: Matrix,
    random: Random,
}

/// The first layout's quantiser, and the means to try others.
pub(crate) struct Quantisers {
    pub(crate) first: Coding,
    trainer: Trainer,
    /// The longest other code to try, in cache lines. It is 0 if the user fixed the layout.
    pub(crate) most_lines: usize,
}

impl Quantisers {
    /// `None` if searches should use the full vectors: the user says so, or no code shorter than
    /// `row_bytes` passes the trial. `layout` must have been [checked](CodeLayout::check).
    ///
    /// The `favoured` rows are oversampled in training, so that the PCA basis suits them even if
    /// they are a small share of all rows.
    pub(crate) fn new(
        points: Points<'_>,
        (metric, layout): (Metric, CodeLayout),
        row_bytes: usize,
        favoured: &[u32],
        random: &mut Random,
    ) -> Option<Self> {
        if let Some(shape) = layout.shape() {
            let mut trainer = Trainer::new(points, metric, favoured, random);
            return Some(Self { first: trainer.train(shape), trainer, most_lines: 0 });
        }
        let (dim, most_lines) = (points.vectors.dim(), (row_bytes - 1) / 64);
        let mut shapes = ladder(4, dim).filter(|shape| shape.lines <= most_lines).peekable();
        // Binary vectors are their own codes.
        let is_wanted = layout == CodeLayout::Auto && points.vectors.element() != ElementType::Bits;
        shapes.peek().filter(|_| is_wanted)?;

        let mut trainer = Trainer::new(points, metric, favoured, random);
        let trial = Some(Trial::new(points, metric, random)).filter(Trial::can_be_passed)?;
        let passes = |coding: &Coding| coding.codec(metric).is_some_and(|it| trial.passes(&it));
        let first = shapes.map(|shape| trainer.train(shape)).find(passes)?;
        Some(Self { first, trainer, most_lines })
    }
}

/// The layouts of `bits` bits from the smallest to the first that drops no dimension, and then the
/// 8-bit one.
fn ladder(bits: usize, dim: usize) -> impl Iterator<Item = Shape> {
    let (bytes, mut has_all) = (Shape::bytes_for(dim), dim > MOST_PCA_DIMS || bits == 8);
    let packed = LINES.into_iter().map(move |lines| Shape { bits, lines });
    let is_useful = move |shape: &Shape| {
        !std::mem::replace(&mut has_all, shape.capacity() >= dim) && shape.lines < bytes.lines
    };
    packed.take_while(is_useful).chain([bytes])
}

impl Trainer {
    pub(crate) fn new(
        points: Points<'_>,
        metric: Metric,
        favoured: &[u32],
        random: &mut Random,
    ) -> Self {
        let (simd, (mean, centred)) =
            (points.simd, training_rows(points, metric, favoured, random));
        let covariance =
            if mean.len() <= MOST_PCA_DIMS { pca::covariance(simd, &centred) } else { Vec::new() };
        Self { simd, mean, covariance, components: Vec::new(), random: Random::new(random.seed()) }
    }

    pub(crate) fn train(&mut self, shape: Shape) -> Coding {
        let has_all = shape.bits == 8 && shape.capacity() >= self.mean.len();
        let basis = if has_all { Vec::new() } else { self.basis(shape.capacity()) };
        Coding { shape, mean: self.mean.clone(), basis }
    }

    /// A projection onto the top `count` principal components, for proxy vectors that need fewer
    /// dimensions than the codes have.
    pub(crate) fn truncated(&mut self, count: usize) -> Coding {
        Coding { shape: Shape::bytes_for(count), mean: self.mean.clone(), basis: self.basis(count) }
    }

    /// At most `count` axes, each quantised to 8 bits.
    fn basis(&mut self, count: usize) -> Vec<Line> {
        let Self { simd, mean, covariance, components, random } = self;
        let axes = pca::pca_basis(*simd, covariance, components, count.min(mean.len()), random);
        let bytes = Shape::bytes_for(mean.len());
        let mut basis = Line::zeros(axes.len() * bytes.lines * 64);
        for (axis, code) in axes.iter().zip(basis.chunks_mut(bytes.lines)) {
            bytes.encode(*simd, axis, None, code);
        }
        basis
    }
}

/// About the peak bytes of [`Trainer::new`]: two copies of the training rows and four of the covariance.
pub(crate) fn learning_bytes(points: Points<'_>) -> usize {
    let dim = points.vectors.dim();
    let training = TRAINING_VALUES.min(dim * TRAINING_ROWS.min(points.vectors.rows()));
    4 * (2 * training + 4 * dim.min(MOST_PCA_DIMS).pow(2))
}

/// The mean, and a sample of rows centred on it. Outlying rows are dropped, since a single one
/// could dominate both the mean and the covariance.
fn training_rows(
    points: Points<'_>,
    metric: Metric,
    favoured: &[u32],
    random: &mut Random,
) -> (Vec<f32>, Matrix) {
    // High dimensions get fewer rows, which bounds the memory.
    let count = TRAINING_ROWS.min(TRAINING_VALUES / points.vectors.dim());
    let mut chosen = random.choose(numbers(points.vectors.rows()), count);
    let favoured = random.choose(favoured.to_vec(), chosen.len() / FAVOURED_ONE_IN);
    chosen[..favoured.len()].copy_from_slice(&favoured);
    let chosen = points.gather(&chosen);
    let (simd, vectors, mut rows) = (points.simd, chosen.view(), numbers(chosen.view().rows()));
    let mut mean = vec![0.0; vectors.dim()];
    let mut distances = vec![0.0; rows.len()];
    // Outliers are judged by their distance from a reference row. Of three rows, the one with the
    // least median distance to the sample is hardly ever an outlier itself.
    let medians = rows.iter().take(3).map(|&row| {
        simd.l2_between(vectors, row, vectors, &rows, &mut distances);
        (*distances.select_nth_unstable_by(rows.len() / 2, f32::total_cmp).1, row)
    });
    if let Some((median, typical)) = medians.min_by(|a, b| a.0.total_cmp(&b.0)) {
        simd.l2_between(vectors, typical, vectors, &rows, &mut distances);
        let mut near = distances.iter().map(|&distance| distance <= 100.0 * median);
        rows.retain(|_| near.next() == Some(true));
    }
    // Inner products change under translation, so those rows are not centred.
    if metric != Metric::InnerProduct {
        mean = Points::new(simd, vectors, Metric::L2).mean(&rows).0;
    }
    let centred = rows.iter().map(|&row| {
        let mut values = vec![0.0; vectors.dim()];
        vectors.read(row as usize, &mut values);
        values.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
        values
    });
    let centred = centred.collect();
    (mean, centred)
}

/// The codes of `rows`, in that order.
pub(crate) fn encode(codec: &Codec<'_>, points: Points<'_>, rows: &[u32]) -> Vec<Line> {
    let lines = codec.shape().lines;
    let mut codes = Line::zeros(rows.len() * lines * 64);
    codes.par_chunks_mut(lines).zip(rows).with_min_len(256).for_each_init(
        || (CodeQuery::new(points.simd), vec![0.0; points.vectors.dim()]),
        |(coder, values), (code, &row)| {
            points.read(row, values);
            coder.encode(codec, values, code);
        },
    );
    codes
}

/// Encodes `vectors` for a delta segment of `space`. Empty if the space has no codes.
pub fn encode_for(simd: Simd, space: &Space<'_>, vectors: VectorsView<'_>) -> Vec<Line> {
    let (points, rows) = (Points::new(simd, vectors, space.metric()), numbers(vectors.rows()));
    space.index_data().codes.map_or(Vec::new(), |codes| encode(&codes.codec, points, &rows))
}

/// A copy of the codes in the slots `rows`, from any segment of `space`.
pub(crate) fn gather(space: &Space<'_>, rows: &[u32]) -> Vec<Line> {
    let lines = space.index_data().codes.map_or(0, |codes| codes.codec.shape().lines);
    let codes = rows.iter().map(|&row| space.locate_code(row));
    let mut copy = Line::zeros(rows.len() * lines * 64);
    for ((codes, row), at) in codes.zip(0..) {
        copy[at * lines..][..lines].copy_from_slice(&codes[row as usize * lines..][..lines]);
    }
    copy
}
