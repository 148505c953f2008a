//! Sorts rows into cells and links them, by a sketch if there is one.

use airship_distance::internal::{Codec, Line};
use airship_distance::{Metric, VectorsView};

use crate::cells::{self, Clustering, Clusters};
use crate::geometry::Points;
use crate::graph::Draft;
use crate::parts::CentroidVectors;
use crate::proxies::Proxies;
use crate::random::{Random, numbers};

/// What the cells and the graph start from: nothing in a build, and the old ones in a fold.
pub(crate) trait Start {
    /// The groups, and each region's first one.
    fn cells(&self, vectors: VectorsView<'_>, random: &mut Random) -> (Clusters, Vec<u32>);

    /// `vectors` holds the rows in `order`.
    fn graph<'a>(&self, vectors: VectorsView<'a>, order: &[u32], random: &mut Random) -> Draft<'a>;
}

/// Rows that have their cells.
pub(crate) struct Clustered {
    proxies: Option<Proxies>,
    clusters: Clusters,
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

impl Clustered {
    pub(crate) fn new(
        points: Points<'_>,
        proxies: Option<Proxies>,
        start: &impl Start,
        random: &mut Random,
    ) -> Self {
        let (clusters, regions) = match &proxies {
            Some(proxies) => start.cells(proxies.view(), random),
            None => start.cells(points.gather(&numbers(points.vectors.rows())).view(), random),
        };
        Self { proxies, clusters, regions }
    }

    /// Counts the rows by their places from now on, and returns the row at each.
    pub(crate) fn renumber(&mut self) -> Vec<u32> {
        let rows = self.clusters.iter_mut().flatten().flatten().zip(0..);
        let order: Vec<u32> = rows.map(|(row, slot)| std::mem::replace(row, slot)).collect();
        self.proxies.iter_mut().for_each(|proxies| proxies.permute(&order));
        order
    }

    /// Rows that the sketch blurs are linked again by their vectors, up to `most_exact` at a time.
    /// With no such limit, it starts again without a sketch that blurs most of them.
    pub(crate) fn link(
        self,
        points: Points<'_>,
        (metric, codec): (Metric, Option<Codec<'_>>),
        most_exact: Option<usize>,
        start: &impl Start,
        random: &mut Random,
    ) -> Arranged {
        let Self { proxies, clusters, regions } = self;
        let (clustering, centres) = cells::lay_out(points, &clusters);
        let (centres, order) =
            (CentroidVectors::new(points.simd, codec, centres), &clustering.order);
        let blurred = proxies.as_ref().map_or(Vec::new(), |proxies| {
            let proxy_points = Points::new(points.simd, proxies.view(), Metric::L2);
            proxies.blurred(&clustering, &cells::lay_out(proxy_points, &clusters).0.radii)
        });
        if blurred.len() > order.len() / 2 && most_exact.is_none() {
            drop(proxies);
            let exact = Self::new(points, None, start, random);
            return exact.link(points, (metric, codec), most_exact, start, random);
        }
        let stored = proxies
            .map_or_else(|| points.gather_for_graph(order, metric), |it| it.into_order(order));
        let mut draft = start.graph(stored.view(), order, random);
        for slots in blurred.chunks(most_exact.unwrap_or(usize::MAX)) {
            let rows: Vec<u32> = slots.iter().map(|&slot| order[slot as usize]).collect();
            let exact = points.gather_for_graph(&rows, metric);
            draft.relink(slots, &Draft::new(points.simd, exact.view(), random, &|_| {}));
        }
        let graph = draft.finish();
        drop(stored);
        let (edges, sample) = graph.into_arrays();
        Arranged { clustering, centres, regions, edges, sample }
    }
}
