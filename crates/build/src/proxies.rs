//! Int8 proxy vectors: short substitutes for long rows, on which k-means and Vamana run faster.
//!
//! Searches navigate by codes, so the IVF tree and the graph need be no more exact than the codes.
//! A proxy is a row in the codes' PCA basis, scalar-quantised with one step for all rows, so that
//! the integer kernels can compare any two. Rows that their proxies represent badly are *blurred*,
//! and `arrange.rs` links them again by their full vectors.

use airship_distance::internal::{CodeQuery, Codec, padded_stride};
use airship_distance::{ElementType, Metric, Vectors, VectorsView};
use rayon::prelude::*;

use crate::budget::Budget;
use crate::cells::{Clustering, runs};
use crate::codes::Trainer;
use crate::geometry::Points;
use crate::random::{Random, numbers};

/// Proxies pay only with at least this many rows, and if a row is this many times a proxy's size.
const LEAST_ROWS: usize = 4096;
const LEAST_COMPRESSION: usize = 3;
/// Under inner product the graph is built on inverted rows. Proxies are not inverted, so they serve
/// only if the longest row is within this factor of the shortest.
const MOST_LENGTH_RATIO: f64 = 1.25;
/// The quantiser's range covers every value of all but one sampled row in this many.
const CLIPPED_ONE_IN: usize = 100;
/// Limits on a cell's squared radius among the proxies, divided by its true squared radius. Above
/// the first, quantisation noise has swamped the cell. Under the second, which is a share of the
/// usual ratio, the PCA basis misses the cell's variance. Either way its rows are blurred.
const MOST_RADIUS_RATIO: f32 = 1.2;
const LEAST_SHARE: f32 = 0.4;

pub(crate) struct Proxies {
    vectors: Vectors,
    /// The quantiser's step: the distance that one int8 level stands for.
    step: f32,
    /// Whether the proxies fail [`resembles_graph`], in which case every row counts as blurred.
    is_unlike: bool,
}

impl Proxies {
    /// `None` if proxies would save too little, or would not suit the metric.
    pub(crate) fn new(
        points: Points<'_>,
        metric: Metric,
        codec: &Codec<'_>,
        random: &mut Random,
    ) -> Option<Self> {
        let row_bytes = points.vectors.dim() * points.element().size();
        let pays =
            points.vectors.rows() >= LEAST_ROWS && row_bytes >= LEAST_COMPRESSION * codec.values();
        (pays && resembles_graph(points, metric)).then(|| Self::project(points, codec, random))
    }

    /// Like [`new`](Self::new) if the full vectors fit the `budget`. Otherwise it always makes
    /// proxies, with fewer dimensions than the codes if need be.
    pub(crate) fn within(
        budget: Budget,
        points: Points<'_>,
        metric: Metric,
        codec: &Codec<'_>,
        random: &mut Random,
    ) -> Option<Self> {
        if budget.whole <= budget.linked {
            return Self::new(points, metric, codec, random);
        }
        let is_short = padded_stride(ElementType::I8, codec.values()) <= budget.linked;
        let shorter = (!is_short)
            .then(|| Trainer::new(points, metric, &[], random).truncated(budget.linked / 64 * 64));
        let codec = shorter.as_ref().and_then(|it| it.codec(metric)).unwrap_or(*codec);
        Some(Self {
            is_unlike: !resembles_graph(points, metric),
            ..Self::project(points, &codec, random)
        })
    }

    fn project(points: Points<'_>, codec: &Codec<'_>, random: &mut Random) -> Self {
        let (rows, dim) = (points.vectors.rows(), codec.values());
        let project = |rows: &[u32]| -> Vec<Vec<f32>> {
            let start = || (CodeQuery::new(points.simd), vec![0.0; points.vectors.dim()]);
            let projected =
                rows.par_iter().with_min_len(64).map_init(start, |(coder, values), &row| {
                    points.read(row, values);
                    coder.set(codec, values);
                    coder.projected().to_vec()
                });
            projected.collect()
        };
        let largest = |values: &Vec<f32>| values.iter().fold(0.0, |most, x| x.abs().max(most));
        let sample = random.choose(numbers(rows), 2048);
        points.vectors.fetch(&sample);
        let mut sizes: Vec<f32> = project(&sample).iter().map(largest).collect();
        sizes.sort_unstable_by(|a, b| b.total_cmp(a));
        let step = (sizes[sizes.len() / CLIPPED_ONE_IN] / 127.0).max(f32::MIN_POSITIVE);
        // A batch at a time, so that the projected floats never take much memory.
        let all = numbers(rows);
        let mut projected = all.chunks(4096).flat_map(project);
        let vectors = Vectors::from_fn(ElementType::I8, dim, rows, |_, levels| {
            let values = projected.next().unwrap_or_default();
            levels.iter_mut().zip(values).for_each(|(level, value)| *level = value / step);
        });
        Self { vectors, step, is_unlike: false }
    }

    pub(crate) fn view(&self) -> VectorsView<'_> {
        self.vectors.view()
    }

    pub(crate) fn permute(&mut self, order: &[u32]) {
        self.vectors.permute(order);
    }

    pub(crate) fn into_order(mut self, order: &[u32]) -> Vectors {
        self.permute(order);
        self.vectors
    }

    /// The slots of the blurred rows, such as those of a small tenant with its own distribution.
    pub(crate) fn blurred(&self, points: Points<'_>, cells: &Clustering) -> Vec<u32> {
        let members = runs(&[&cells.cell_rows], &cells.order);
        let proxies = Points::new(points.simd, self.view(), Metric::L2);
        // A cell of identical rows gives NaN, and is not blurred.
        let ratio =
            |rows: &&[u32]| (proxies.mean(rows).1 * self.step / points.mean(rows).1).powi(2);
        let ratios: Vec<f32> = members.par_iter().map(ratio).collect();
        let mut known: Vec<f32> = ratios.iter().map(|ratio| ratio.min(1.0)).collect();
        let usual = *known.select_nth_unstable_by(ratios.len() * 3 / 4, f32::total_cmp).1;
        let cells = cells.cell_rows.windows(2).zip(ratios);
        let blurred = cells.filter(|&(_, ratio)| {
            self.is_unlike || ratio > MOST_RADIUS_RATIO || ratio < LEAST_SHARE * usual
        });
        blurred.flat_map(|(rows, _)| rows[0]..rows[1]).collect()
    }
}

/// Whether distances between proxies can stand for those that the graph should be built on.
fn resembles_graph(points: Points<'_>, metric: Metric) -> bool {
    metric != Metric::InnerProduct || {
        let ends = |(least, most): (f64, f64), length: f64| (least.min(length), most.max(length));
        let (least, most) =
            points.lengths(0..points.vectors.rows() as u32).fold((f64::INFINITY, 0.0), ends);
        most <= MOST_LENGTH_RATIO * least
    }
}
