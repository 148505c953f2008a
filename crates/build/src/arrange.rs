//! Sorts rows into cells and links them, by a sketch if there is one.

use airship_distance::{Metric, Vectors, VectorsView};

use crate::cells::{self, Clustering, Groups};
use crate::geometry::Flat;
use crate::graph::{Built, Draft};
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
    pub(crate) centres: Vectors,
    pub(crate) regions: Vec<u32>,
    pub(crate) graph: Built,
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

    pub(crate) fn link(
        self,
        flat: Flat<'_>,
        metric: Metric,
        start: &impl Start,
        random: &mut Random,
    ) -> Arranged {
        let Self { sketch, groups, regions } = self;
        let (clustering, centres) = cells::lay_out(flat, &groups);
        let order = &clustering.order;
        let blurred = sketch.as_ref().map_or(Vec::new(), |sketch| {
            let sketched = Flat::new(flat.simd, sketch.view(), Metric::L2);
            sketch.blurred(&clustering, &cells::lay_out(sketched, &groups).0.radii)
        });
        if blurred.len() > order.len() / 2 {
            drop(sketch);
            return Self::new(flat, None, start, random).link(flat, metric, start, random);
        }
        let stored =
            sketch.map_or_else(|| flat.gather_for_graph(order, metric), |it| it.into_order(order));
        let mut draft = start.graph(stored.view(), order, random);
        if !blurred.is_empty() {
            let rows: Vec<u32> = blurred.iter().map(|&place| order[place as usize]).collect();
            let exact = flat.gather_for_graph(&rows, metric);
            draft.sharpen(&blurred, &Draft::new(flat.simd, exact.view(), random, &|_| {}));
        }
        Arranged { clustering, centres, regions, graph: draft.finish() }
    }
}
