//! An index as a search sees it: vectors, a graph, and optionally an IVF tree, codes and a delta.

use std::ops::Range;

use airship_distance::internal::Line;
use airship_distance::{Metric, VectorsView};
use airship_graph::GraphView;

use crate::delta::{DeltaSegment, Edges, segment_of};
use crate::error::Error;
use crate::layout::{Cells, Codes};
use crate::recall::{DefaultEf, StopTable};
use crate::row_map::{RowId, RowMap};

/// The size of the sample when none is given.
const SPREAD_SAMPLE: usize = 1024;

/// Vectors and a proximity graph over them, borrowed. Cheap to make and to copy.
///
/// [`new`](Self::new) takes your own. A bundle from `airship-build` lends one that also has cells
/// and codes, and is several times faster.
#[derive(Clone, Copy, Debug)]
pub struct Space<'a> {
    pub(crate) vectors: VectorsView<'a>,
    pub(crate) graph: Edges<'a>,
    pub(crate) delta: &'a [DeltaSegment<'a>],
    pub(crate) metric: Metric,
    sample: &'a [u32],
    /// Whether `sample` has row ids, as a caller's does, and not slots.
    samples_row_ids: bool,
    pub(crate) row_map: RowMap<'a>,
    pub(crate) index_data: IndexData<'a>,
}

/// What a built index adds to its vectors and graph. It may come from a damaged file, so no code
/// relies on it for memory safety.
#[derive(Clone, Copy, Debug, Default)]
pub struct IndexData<'a> {
    /// The IVF tree that the rows are sorted by.
    pub cells: Option<Cells<'a>>,
    /// The scalar-quantised rows.
    pub codes: Option<Codes<'a>>,
    /// The ef that this data needs at k = 10.
    pub default_ef: DefaultEf,
    /// The thresholds at which a search for a recall target stops.
    pub stop_table: &'a StopTable,
}

impl<'a> Space<'a> {
    /// Pairs row `i` of `vectors` with node `i` of `graph`.
    pub fn new(
        vectors: impl Into<VectorsView<'a>>,
        graph: impl Into<GraphView<'a>>,
        metric: Metric,
    ) -> Result<Self, Error> {
        let (vectors, graph) = (vectors.into(), graph.into());
        if vectors.rows() != graph.nodes() {
            return Err(Error::GraphSize { nodes: graph.nodes(), rows: vectors.rows() });
        }
        Ok(Self {
            vectors,
            graph: Edges { base: graph, linked: &[], nodes: graph.nodes() },
            delta: &[],
            metric,
            sample: &[],
            samples_row_ids: false,
            row_map: RowMap::default(),
            index_data: IndexData::default(),
        })
    }

    /// Sets the rows that walks start from, which should be in random order. Without it they are
    /// about a thousand rows, evenly spread.
    pub fn with_sample(self, sample: &'a [u32]) -> Result<Self, Error> {
        match sample.iter().copied().max() {
            Some(row) if row as usize >= self.rows() => {
                Err(Error::Sample { row, rows: self.rows() })
            }
            _ => Ok(Self { sample, samples_row_ids: !self.row_map.is_identity(), ..self }),
        }
    }

    /// How many rows there are.
    #[inline]
    pub fn rows(&self) -> usize {
        self.graph.nodes
    }

    pub(crate) fn sample_len(&self) -> usize {
        if self.sample.is_empty() { self.rows().min(SPREAD_SAMPLE) } else { self.sample.len() }
    }

    /// The slot at this position in the sample.
    pub(crate) fn sampled(&self, at: usize) -> u32 {
        let Some(&row) = self.sample.get(at) else {
            // Stepping by a prime visits every position once, and spreads any prefix over them all.
            let slots = self.sample_len() as u64;
            return (at as u64 * 1657 % slots * self.rows() as u64 / slots) as u32;
        };
        match self.samples_row_ids {
            true => self.row_map.slot(RowId(row)).map_or(0, |slot| slot.0),
            false => row,
        }
    }
}

/// For the crates that build and change an index. Not a stable interface.
#[doc(hidden)]
impl<'a> Space<'a> {
    pub fn with_index_data(self, index_data: IndexData<'a>) -> Self {
        Self { index_data, ..self }
    }

    #[inline]
    pub fn with_stop_table(self, stop_table: &'a StopTable) -> Self {
        Self { index_data: IndexData { stop_table, ..self.index_data }, ..self }
    }

    pub fn index_data(&self) -> &IndexData<'a> {
        &self.index_data
    }

    /// Sets the map that gives hits their row ids. Without one they have slots.
    #[inline]
    pub fn with_row_map(self, row_map: RowMap<'a>) -> Self {
        Self { row_map, ..self }
    }

    /// Replaces the delta with these segments, whose slots follow the base's.
    #[inline]
    pub fn with_delta(self, delta: &'a [DeltaSegment<'a>]) -> Self {
        let linked = &delta[..delta.iter().take_while(|segment| segment.links.is_some()).count()];
        let nodes = delta.last().map_or(self.vectors.rows(), |last| last.rows().end as usize);
        Self { delta, graph: Edges { linked, nodes, ..self.graph }, ..self }
    }

    /// The same rows and edges under another metric, which the cells and codes would not serve.
    pub fn bare(self, metric: Metric) -> Self {
        Self {
            metric,
            index_data: IndexData { cells: None, codes: None, ..self.index_data },
            ..self
        }
    }

    pub fn row_map(&self) -> &RowMap<'a> {
        &self.row_map
    }

    pub fn metric(&self) -> Metric {
        self.metric
    }

    pub fn base_vectors(&self) -> VectorsView<'a> {
        self.vectors
    }

    pub fn edges(&self) -> Edges<'a> {
        self.graph
    }

    pub fn delta(&self) -> &'a [DeltaSegment<'a>] {
        self.delta
    }

    /// The delta segments that have cells and edges.
    #[inline(always)]
    pub fn linked(&self) -> &'a [DeltaSegment<'a>] {
        self.graph.linked
    }

    /// The slots of the unindexed buffer: the newest rows, which have no cell or edges yet.
    pub fn unindexed_rows(&self) -> Range<u32> {
        let end = self.rows() as u32;
        self.delta.get(self.linked().len()).map_or(end, |segment| segment.first)..end
    }

    /// The vectors of the segment that holds a slot, and the row's index among them.
    #[inline(always)]
    pub fn locate_vector(&self, row: u32) -> (VectorsView<'a>, u32) {
        segment_of(self.delta, row)
            .map_or((self.vectors, row), |segment| (segment.vectors, row - segment.first))
    }

    /// The codes of the segment that holds a slot, and the row's index among them.
    #[inline(always)]
    pub fn locate_code(&self, row: u32) -> (&'a [Line], u32) {
        let base = self.index_data.codes.as_ref().map_or(&[][..], |codes| codes.lines);
        segment_of(self.delta, row)
            .map_or((base, row), |segment| (segment.codes, row - segment.first))
    }

    /// The cell of a slot, unless it is in the unindexed buffer.
    pub fn cell_of(&self, row: u32) -> Option<u32> {
        let (starts, row) = match segment_of(self.delta, row) {
            Some(segment) => (segment.links?.cell_rows, row - segment.first),
            None => (self.index_data.cells?.cell_rows, row),
        };
        Some(starts.get(1..starts.len().checked_sub(1)?)?.partition_point(|&start| start <= row)
            as u32)
    }
}
