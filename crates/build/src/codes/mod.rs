//! Trains the quantiser, which is a build's first step, and encodes the rows, which is its last.
//!
//! A *code* is a scalar-quantised vector: 4 bits a value after PCA and a random rotation
//! (`pca.rs`), or 8 bits without either. Sizes are tried from the smallest up, and the first that
//! ranks this data's neighbours well enough (`trial.rs`) is kept.

mod pca;
mod trial;

use airship_distance::internal::{CodeQuery, Codec, Line, Shape};
use airship_distance::{ElementType, Metric, Simd, VectorsView};
use airship_search::Space;
use rayon::prelude::*;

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
/// The sizes of 4-bit code to try, in cache lines.
const NIBBLE_LINES: [usize; 7] = [1, 2, 3, 4, 6, 8, 12];

/// A trained quantiser: the owned data that a [`Codec`] borrows.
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

/// Trains the smallest code that passes the trial. `None` if none shorter than `row_bytes` does, in
/// which case searches use the full vectors.
///
/// The `favoured` rows are oversampled in training, so that the PCA basis suits them even if they
/// are a small share of all rows.
pub(crate) fn choose(
    points: Points<'_>,
    metric: Metric,
    row_bytes: usize,
    favoured: &[u32],
    random: &mut Random,
) -> Option<Coding> {
    let Points { simd, vectors, .. } = points;
    let (dim, bytes) = (vectors.dim(), Shape::bytes_for(vectors.dim()));
    let shorter = |shape: &Shape| shape.lines * 64 < row_bytes;
    let nibbles = NIBBLE_LINES.into_iter().map(|lines| Shape { nibbles: true, lines });
    let nibbles = nibbles.filter(|shape| dim <= MOST_PCA_DIMS && shape.lines < bytes.lines);
    let mut shapes = nibbles.chain([bytes]).filter(shorter).peekable();
    // Binary vectors are their own codes.
    shapes.peek().filter(|_| vectors.element() != ElementType::Bits)?;

    let (mean, centred) = training_rows(points, metric, favoured, random);
    let trial = Some(Trial::new(points, metric, random)).filter(Trial::can_be_passed)?;
    let mut covariance = None;
    shapes.find_map(|shape| {
        let mut basis = Vec::new();
        if shape.nibbles {
            let covariance = covariance.get_or_insert_with(|| pca::covariance(simd, &centred));
            basis = quantised_basis(simd, covariance, shape.capacity().min(dim), random);
        }
        let coding = Coding { shape, mean: mean.clone(), basis };
        trial.passes(&coding.codec(metric)?).then_some(coding)
    })
}

/// A projection onto the top `count` principal components, for proxy vectors that need fewer
/// dimensions than the codes have.
pub(crate) fn truncated_pca(
    points: Points<'_>,
    metric: Metric,
    count: usize,
    random: &mut Random,
) -> Coding {
    let (mean, centred) = training_rows(points, metric, &[], random);
    let basis =
        quantised_basis(points.simd, &pca::covariance(points.simd, &centred), count, random);
    Coding { shape: Shape::bytes_for(count), mean, basis }
}

fn quantised_basis(
    simd: Simd,
    covariance: &Matrix,
    count: usize,
    random: &mut Random,
) -> Vec<Line> {
    let bytes = Shape::bytes_for(covariance.len());
    let chosen = pca::pca_basis(simd, covariance, count, random);
    let mut basis = Line::zeros(chosen.len() * bytes.lines * 64);
    for (axis, code) in chosen.iter().zip(basis.chunks_mut(bytes.lines)) {
        bytes.encode(simd, axis, None, code);
    }
    basis
}

/// About the peak bytes of [`choose`]: two copies of the training rows and three of the covariance.
pub(crate) fn learning_bytes(points: Points<'_>) -> usize {
    let dim = points.vectors.dim();
    let training = TRAINING_VALUES.min(dim * TRAINING_ROWS.min(points.vectors.rows()));
    4 * (2 * training + 3 * dim.min(MOST_PCA_DIMS).pow(2))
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
