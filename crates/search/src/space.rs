//! What a search runs over.

use airship_distance::{Metric, VectorsView};
use airship_graph::GraphView;

use crate::Error;
use crate::layout::{Cells, Codes};
use crate::planner::{Calibration, Effort};

/// The size of the sample when none is given.
const SPREAD_SAMPLE: usize = 1024;

/// Vectors and a proximity graph over them, borrowed. Cheap to make and to copy.
///
/// [`new`](Self::new) takes your own. A bundle from `airship-build` lends one that also has cells
/// and codes, and is several times faster.
#[derive(Clone, Copy, Debug)]
pub struct Space<'a> {
    pub(crate) vectors: VectorsView<'a>,
    pub(crate) graph: GraphView<'a>,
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
            graph,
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
        self.vectors.rows()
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
        let row = self.extras.order.get(stored as usize).copied().unwrap_or(stored);
        row.min(self.rows() as u32 - 1)
    }
}
