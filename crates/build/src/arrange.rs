//! The middle of a build or a merge: clusters the rows into the IVF tree, then builds the graph.
//!
//! Both steps use the int8 proxy vectors if there are any, and otherwise a copy of the rows.

use airship_distance::internal::{Codec, Line};
use airship_distance::{Metric, VectorsView};

use crate::cells::{self, Clustering, Clusters};
use crate::geometry::Points;
use crate::graph::Draft;
use crate::parts::CentroidVectors;
use crate::proxies::Proxies;
use crate::random::{Random, numbers};

/// The source of the IVF tree and the graph. A build makes both from scratch, and a merge repairs
/// the existing ones.
pub(crate) trait Start {
    /// Returns the clusters, and each region's first cluster followed by the number of clusters.
    fn cells(&self, vectors: VectorsView<'_>, random: &mut Random) -> (Clusters, Vec<u32>);

    /// Returns a graph over `vectors`, whose row `i` is input row `order[i]`.
    fn graph<'a>(&self, vectors: VectorsView<'a>, order: &[u32], random: &mut Random) -> Draft<'a>;
}

/// Rows that have been assigned to cells, but have no edges yet.
pub(crate) struct Clustered {
    proxies: Option<Proxies>,
    clusters: Clusters,
    regions: Vec<u32>,
}

/// Rows that have both cells and edges.
pub(crate) struct Arranged {
    pub(crate) clustering: Clustering,
    pub(crate) centroids: CentroidVectors,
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

    /// Replaces each row id with its slot, and returns the row id in each slot.
    pub(crate) fn renumber(&mut self) -> Vec<u32> {
        let rows = self.clusters.iter_mut().flatten().flatten().zip(0..);
        let order: Vec<u32> = rows.map(|(row, slot)| std::mem::replace(row, slot)).collect();
        self.proxies.iter_mut().for_each(|proxies| proxies.permute(&order));
        order
    }

    /// Lays out the IVF tree and builds the graph.
    ///
    /// Rows that the proxies blur are linked again by their full vectors, up to `most_exact` at a
    /// time. If there is no such limit and over half are blurred, this drops the proxies and starts
    /// again from clustering.
    pub(crate) fn link(
        self,
        points: Points<'_>,
        (metric, codec): (Metric, Option<Codec<'_>>),
        most_exact: Option<usize>,
        start: &impl Start,
        random: &mut Random,
    ) -> Arranged {
        let Self { proxies, clusters, regions } = self;
        let (clustering, centroids) = cells::lay_out(points, &clusters);
        let (centroids, order) =
            (CentroidVectors::new(points.simd, codec, centroids), &clustering.order);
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
        Arranged { clustering, centroids, regions, edges, sample }
    }
}
