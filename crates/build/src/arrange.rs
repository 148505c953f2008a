//! Sorts rows into cells and links them, by a sketch if there is one.

use airship_distance::internal::{Codec, Line};
use airship_distance::{Metric, VectorsView};

use crate::cells::{self, Clustering, Groups};
use crate::geometry::Flat;
use crate::graph::Draft;
use crate::parts::CentroidVectors;
use crate::random::{Random, numbers};
use crate::sketch::Sketch;

/// What the cells and the graph start from: nothing in a build, and the old ones in a fold.
pub(crate) trait Start {
    /// The groups, and each region's first one.
    fn cells(&self, vectors: VectorsView<'_>, random: &mut Random) -> (Groups, Vec<u32>);

    /// `vectors` holds the rows in `order`.
    fn graph<'a>(&self, vectors: VectorsView<'a>, order: &[u32], random: &mut Random) -> Draft<'a>;
}

/// Rows that have their cells.
pub(crate) struct Sorted {
    sketch: Option<Sketch>,
    groups: Groups,
    regions: Vec<u32>,
}

/// And their edges.
pub(crate) struct Arranged {
    pub(crate) clustering: Clustering,
    pub(crate) centres: CentroidVectors,
    pub(crate) regions: Vec<u32>,
    pub(crate) edges: Vec<Line>,
    pub(crate) sample: Vec<u32>,
}

impl Sorted {
    pub(crate) fn new(
        flat: Flat<'_>,
        sketch: Option<Sketch>,
        start: &impl Start,
        random: &mut Random,
    ) -> Self {
        let (groups, regions) = match &sketch {
            Some(sketch) => start.cells(sketch.view(), random),
            None => start.cells(flat.gather(&numbers(flat.vectors.rows())).view(), random),
        };
        Self { sketch, groups, regions }
    }

    /// Counts the rows by their places from now on, and returns the row at each.
    pub(crate) fn renumber(&mut self) -> Vec<u32> {
        let rows = self.groups.iter_mut().flatten().flatten().zip(0..);
        let order: Vec<u32> = rows.map(|(row, place)| std::mem::replace(row, place)).collect();
        self.sketch.iter_mut().for_each(|sketch| sketch.permute(&order));
        order
    }

    /// Rows that the sketch blurs are linked again by their vectors, up to `most_exact` at a time.
    /// With no such limit, it starts again without a sketch that blurs most of them.
    pub(crate) fn link(
        self,
        flat: Flat<'_>,
        (metric, codec): (Metric, Option<Codec<'_>>),
        most_exact: Option<usize>,
        start: &impl Start,
        random: &mut Random,
    ) -> Arranged {
        let Self { sketch, groups, regions } = self;
        let (clustering, centres) = cells::lay_out(flat, &groups);
        let (centres, order) = (CentroidVectors::new(flat.simd, codec, centres), &clustering.order);
        let blurred = sketch.as_ref().map_or(Vec::new(), |sketch| {
            let sketched = Flat::new(flat.simd, sketch.view(), Metric::L2);
            sketch.blurred(&clustering, &cells::lay_out(sketched, &groups).0.radii)
        });
        if blurred.len() > order.len() / 2 && most_exact.is_none() {
            drop(sketch);
            let exact = Self::new(flat, None, start, random);
            return exact.link(flat, (metric, codec), most_exact, start, random);
        }
        let stored =
            sketch.map_or_else(|| flat.gather_for_graph(order, metric), |it| it.into_order(order));
        let mut draft = start.graph(stored.view(), order, random);
        for places in blurred.chunks(most_exact.unwrap_or(usize::MAX)) {
            let rows: Vec<u32> = places.iter().map(|&place| order[place as usize]).collect();
            let exact = flat.gather_for_graph(&rows, metric);
            draft.sharpen(places, &Draft::new(flat.simd, exact.view(), random, &|_| {}));
        }
        let graph = draft.finish();
        drop(stored);
        let (edges, sample) = graph.into_arrays();
        Arranged { clustering, centres, regions, edges, sample }
    }
}
