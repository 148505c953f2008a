//! What a search runs over.

use std::ops::Range;

use airship_distance::internal::Line;
use airship_distance::{Metric, VectorsView};
use airship_graph::GraphView;

use crate::Error;
use crate::layout::{Cells, Codes};
use crate::planner::{Calibration, Effort};
use crate::tail::{Edges, Part, part_of};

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
    pub(crate) tail: &'a [Part<'a>],
    pub(crate) metric: Metric,
    sample: &'a [u32],
    /// Where each row that the sample may name is stored. Empty if it names stored rows.
    sample_places: &'a [u32],
    pub(crate) extras: Extras<'a>,
}

/// What an index knows beyond its vectors and graph. None of it is trusted to be consistent.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extras<'a> {
    /// The row that the caller knows each stored row as. Empty if they are the same.
    pub order: &'a [u32],
    /// The reverse of `order`.
    pub places: &'a [u32],
    /// The clustering that the rows are stored by.
    pub cells: Option<Cells<'a>>,
    /// Compressed rows.
    pub codes: Option<Codes<'a>>,
    /// The effort that this data needs at k = 10.
    pub effort: Effort,
    /// When a search for a recall may stop.
    pub calibration: Calibration,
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
            tail: &[],
            metric,
            sample: &[],
            sample_places: &[],
            extras: Extras::default(),
        })
    }

    /// Sets the rows that walks start from, which should be in random order. Without it they are
    /// about a thousand rows, evenly spread.
    pub fn with_sample(self, sample: &'a [u32]) -> Result<Self, Error> {
        match sample.iter().copied().max() {
            Some(row) if row as usize >= self.rows() => {
                Err(Error::Sample { row, rows: self.rows() })
            }
            _ => Ok(Self { sample, sample_places: self.extras.places, ..self }),
        }
    }

    /// Adds what an index has built.
    #[doc(hidden)]
    pub fn with_extras(self, extras: Extras<'a>) -> Self {
        Self { extras, ..self }
    }

    /// What an index has built.
    #[doc(hidden)]
    pub fn extras(&self) -> &Extras<'a> {
        &self.extras
    }

    /// How many rows there are.
    #[inline]
    pub fn rows(&self) -> usize {
        self.graph.nodes
    }

    pub(crate) fn sample_len(&self) -> usize {
        if self.sample.is_empty() { self.rows().min(SPREAD_SAMPLE) } else { self.sample.len() }
    }

    /// The stored row at a place in the sample.
    pub(crate) fn sampled(&self, at: usize) -> u32 {
        let Some(&row) = self.sample.get(at) else {
            // Stepping by a prime visits every slot once, and any prefix is spread over them all.
            let slots = self.sample_len() as u64;
            return (at as u64 * 1657 % slots * self.rows() as u64 / slots) as u32;
        };
        self.sample_places.get(row as usize).copied().unwrap_or(row)
    }

    /// The row that the caller knows a stored row as.
    #[inline(always)]
    pub(crate) fn input_row(&self, stored: u32) -> u32 {
        let (first, order) = part_of(self.tail, stored)
            .map_or((0, self.extras.order), |part| (part.first, part.order));
        let row =
            order.get((stored - first) as usize).map_or(stored, |row| first.saturating_add(*row));
        row.min(self.rows() as u32 - 1)
    }
}

/// For the crates that change an index. Not a stable interface.
#[doc(hidden)]
impl<'a> Space<'a> {
    /// Gives it these parts, which follow on from the base, in place of any that it had.
    #[inline]
    pub fn with_tail(self, tail: &'a [Part<'a>]) -> Self {
        let linked = &tail[..tail.iter().take_while(|part| part.links.is_some()).count()];
        let nodes = tail.last().map_or(self.vectors.rows(), |last| last.rows().end as usize);
        Self { tail, graph: Edges { linked, nodes, ..self.graph }, ..self }
    }

    /// The same rows and edges under another metric, which the cells and codes would not serve.
    pub fn bare(self, metric: Metric) -> Self {
        Self { metric, extras: Extras { cells: None, codes: None, ..self.extras }, ..self }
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

    pub fn tail(&self) -> &'a [Part<'a>] {
        self.tail
    }

    /// The parts that are not loose.
    #[inline(always)]
    pub fn linked(&self) -> &'a [Part<'a>] {
        self.graph.linked
    }

    /// The rows that have no cell or edges yet.
    pub fn loose_rows(&self) -> Range<u32> {
        let end = self.rows() as u32;
        self.tail.get(self.linked().len()).map_or(end, |part| part.first)..end
    }

    /// Where one of the caller's rows is stored.
    #[inline(always)]
    pub fn place(&self, row: u32) -> u32 {
        let (first, places) = part_of(self.tail, row)
            .map_or((0, self.extras.places), |part| (part.first, part.places));
        places.get((row - first) as usize).map_or(row, |place| first.saturating_add(*place))
    }

    /// The vectors that hold a stored row, and its number among them.
    #[inline(always)]
    pub fn locate_vector(&self, row: u32) -> (VectorsView<'a>, u32) {
        part_of(self.tail, row).map_or((self.vectors, row), |part| (part.vectors, row - part.first))
    }

    /// The same for its code.
    #[inline(always)]
    pub fn locate_code(&self, row: u32) -> (&'a [Line], u32) {
        let base = self.extras.codes.as_ref().map_or(&[][..], |codes| codes.lines);
        part_of(self.tail, row).map_or((base, row), |part| (part.codes, row - part.first))
    }

    /// The cell of a stored row, unless it is loose.
    pub fn cell_of(&self, row: u32) -> Option<u32> {
        let (starts, row) = match part_of(self.tail, row) {
            Some(part) => (part.links?.cell_rows, row - part.first),
            None => (self.extras.cells?.cell_rows, row),
        };
        Some(starts.get(1..starts.len().checked_sub(1)?)?.partition_point(|&start| start <= row)
            as u32)
    }
}
