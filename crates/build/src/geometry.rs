//! Turns each metric into Euclidean distance, so that construction knows only that one.

use airship_distance::{ElementType, Metric, Vectors, VectorsView};

fn length(values: &[f32]) -> f64 {
    values.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt()
}

fn scale(values: &mut [f32], factor: f64) {
    values.iter_mut().for_each(|value| *value = (f64::from(*value) * factor) as f32);
}

/// Under cosine, the rows at length 1. Cells and codes are made from these.
pub(crate) fn unit_rows(vectors: VectorsView<'_>, metric: Metric) -> Option<Vectors> {
    (metric == Metric::Cosine).then(|| {
        Vectors::from_fn(ElementType::F32, vectors.dim(), vectors.rows(), |row, values| {
            vectors.read(row, values);
            scale(values, length(values).recip());
        })
    })
}

/// Under inner product, the rows inverted in a sphere. The graph is made from these.
///
/// The best rows for a query lie beyond a plane, and inversion maps that half-space to a ball,
/// which is the shape that a proximity graph keeps connected.
pub(crate) fn inverted_rows(vectors: VectorsView<'_>, metric: Metric) -> Option<Vectors> {
    // How far out a row may land before squared distances are at risk of overflow.
    const FARTHEST: f64 = 1e15;
    (metric == Metric::InnerProduct).then(|| {
        let mut values = vec![0.0; vectors.dim()];
        let lengths = (0..vectors.rows()).map(|row| {
            vectors.read(row, &mut values);
            length(&values)
        });
        let longest = lengths.fold(0.0, f64::max);
        Vectors::from_fn(ElementType::F32, vectors.dim(), vectors.rows(), |row, values| {
            vectors.read(row, values);
            match length(values) {
                0.0 => values[0] = FARTHEST as f32,
                length => scale(values, (longest / length).min(FARTHEST) / length),
            }
        })
    })
}

/// The rows in `order`, as `element`.
pub(crate) fn gather(vectors: VectorsView<'_>, order: &[u32], element: ElementType) -> Vectors {
    Vectors::from_fn(element, vectors.dim(), order.len(), |at, values| {
        vectors.read(order[at] as usize, values);
    })
}

/// Writes the mean of `rows` into `mean`, and returns their root mean square distance from it.
pub(crate) fn mean(vectors: VectorsView<'_>, rows: &[u32], mean: &mut [f32]) -> f32 {
    let (mut sums, mut origin) = (vec![(0.0, 0.0); vectors.dim()], vec![0.0; vectors.dim()]);
    // Measuring from one of the rows keeps a large offset from cancelling the spread.
    vectors.read(rows.first().map_or(0, |&row| row as usize), &mut origin);
    for &row in rows {
        vectors.read(row as usize, mean);
        for ((sum, &value), &origin) in sums.iter_mut().zip(&*mean).zip(&origin) {
            let gap = f64::from(value) - f64::from(origin);
            *sum = (sum.0 + gap, sum.1 + gap * gap);
        }
    }
    let (count, mut variance) = (rows.len().max(1) as f64, 0.0);
    for ((mean, (sum, squares)), origin) in mean.iter_mut().zip(sums).zip(origin) {
        *mean = (f64::from(origin) + sum / count) as f32;
        variance += squares / count - (sum / count).powi(2);
    }
    variance.max(0.0).sqrt() as f32
}

/// The mean and the radius of each set of rows.
pub(crate) fn means(
    vectors: VectorsView<'_>,
    sets: &[&[u32]],
    element: ElementType,
) -> (Vectors, Vec<f32>) {
    let mut radii = Vec::with_capacity(sets.len());
    let centres = Vectors::from_fn(element, vectors.dim(), sets.len(), |set, centre| {
        radii.push(mean(vectors, sets[set], centre));
    });
    (centres, radii)
}
