//! The middle of a build or a merge: clusters the rows into the IVF tree, then builds the graph.
//!
//! Both steps use the int8 proxy vectors if there are any, and otherwise a copy of the rows.

use airship_distance::internal::Line;
use airship_distance::{Metric, Query, Simd, VectorsView};
use airship_graph::{Graph, GraphView};
use bytemuck::cast_slice;

use crate::cells::{self, Clustering, Clusters};
use crate::geometry::Points;
use crate::graph::Draft;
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

/// Rows that have both cells and edges, but no codes or centroids yet.
pub struct Arranged {
    /// The IVF tree's lower levels, and the slot order.
    pub clustering: Clustering,
    /// Each region's first cluster, then the number of clusters.
    pub regions: Vec<u32>,
    /// [`DEGREE`](crate::graph::DEGREE) edges a row, padded with `u32::MAX`.
    pub edges: Vec<Line>,
    /// Random slots.
    pub sample: Vec<u32>,
}

impl Arranged {
    pub(crate) fn by_slot(&self) -> GraphView<'_> {
        GraphView::from_fixed_degree(cast_slice(&self.edges), self.clustering.order.len())
    }

    /// The graph by row id, with each list nearest first. `position` gives the row of `vectors` that
    /// holds a slot.
    pub(crate) fn graph(
        &self,
        simd: Simd,
        metric: Metric,
        vectors: VectorsView<'_>,
        position: impl Fn(u32) -> u32,
    ) -> Graph {
        let (order, by_slot) = (&self.clustering.order, self.by_slot());
        let (mut query, mut values) = (Query::new(simd), vec![0.0; vectors.dim()]);
        let lists = cells::inverse(order).into_iter().map(|slot| {
            let positions = Vec::from_iter(by_slot.neighbours(slot).iter().map(|&to| position(to)));
            let mut distances = vec![0.0; positions.len()];
            vectors.read(position(slot) as usize, &mut values);
            query.set(&values, vectors, metric).expect("the build has checked every row");
            query.score(vectors, &positions, &mut distances);
            by_slot.neighbours(slot).iter().map(|&to| order[to as usize]).zip(distances)
        });
        Graph::from_edges(lists).expect("every edge leads to a row, at a finite distance")
    }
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
        metric: Metric,
        most_exact: Option<usize>,
        start: &impl Start,
        random: &mut Random,
    ) -> Arranged {
        let Self { proxies, clusters, regions } = self;
        let clustering = cells::lay_out(&clusters);
        let order = &clustering.order;
        let blurred = proxies.as_ref().map_or(Vec::new(), |it| it.blurred(points, &clustering));
        if blurred.len() > order.len() / 2 && most_exact.is_none() {
            drop(proxies);
            let exact = Self::new(points, None, start, random);
            return exact.link(points, metric, most_exact, start, random);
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
        Arranged { clustering, regions, edges, sample }
    }
}
