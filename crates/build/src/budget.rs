//! The memory plan of a build under a limit. The vectors stay on disk.
//!
//! It is made once the codes are chosen, and sets the size of the proxy vectors and how many rows
//! can be linked by their full vectors at a time.

use airship_distance::internal::{Codec, padded_stride};
use airship_distance::{ElementType, Metric};

use crate::codes;
use crate::geometry::Points;
use crate::graph::{DEGREE, LIST_BYTES};

/// Bytes for the program, its threads, and the pages of vectors being read.
const BASE: usize = 32 << 20;
/// Bytes per row for its id in several permutations, and its share of a batch's new edges.
const ID_BYTES: usize = 48;
/// Bytes per row and thread for the search scratch that calibration may touch.
const SCRATCH: usize = 16;
/// There is about one cell centroid for this many rows.
const ROWS_PER_CENTROID: usize = 32;
/// A graph built on proxies with fewer dimensions would make searches much slower.
const LEAST_PROXY_DIMS: usize = 128;
/// The reserve for steps that work on a batch of rows: its least size in bytes, and its usual share
/// of the memory.
const LEAST_SPARE: usize = 8 << 20;
const SPARE_ONE_IN: usize = 32;

/// The error for a memory limit that is too low, with the bytes that would suffice.
pub struct Needs(pub usize);

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// The most bytes that a row's vector may take while the graph is built.
    pub(crate) linked: usize,
    /// The bytes of a full vector, as the graph would use it.
    pub(crate) whole: usize,
    /// The bytes that are free before the graph is built.
    pub(crate) free: usize,
    /// The longest code, in cache lines, of which two can be held while layouts are compared.
    pub(crate) code_lines: usize,
    /// The bytes that stay free while the graph is built.
    spare: usize,
}

impl Budget {
    /// Plans for `memory` bytes, of which the caller already uses `held`.
    pub(crate) fn new(
        points: Points<'_>,
        metric: Metric,
        codec: Option<Codec<'_>>,
        [memory, held]: [usize; 2],
    ) -> Result<Self, Needs> {
        let (rows, dim) = (points.vectors.rows(), points.vectors.dim());
        let element =
            if metric == Metric::InnerProduct { ElementType::F32 } else { points.element() };
        let whole = padded_stride(element, dim);
        let least = codec.map_or(whole, |codec| {
            let most = if dim <= codes::MOST_PCA_DIMS { LEAST_PROXY_DIMS } else { dim };
            whole.min(padded_stride(ElementType::I8, codec.values().min(most)))
        });
        let code = codec.map_or(0, |codec| codec.shape().lines * 64);
        let lists = LIST_BYTES.max(whole / ROWS_PER_CENTROID);
        let searched = code + 4 * DEGREE + SCRATCH * rayon::current_num_threads();
        let fixed = BASE + held + rows * ID_BYTES;
        let most = rows * (least + lists).max(searched).max(lists + 4 * DEGREE) + LEAST_SPARE;
        let needed = fixed + most.max(codes::learning_bytes(points));
        if memory < needed {
            return Err(Needs(needed));
        }
        let room = memory - fixed - rows * lists;
        let spare = (memory / SPARE_ONE_IN).min(room - rows * least).max(LEAST_SPARE);
        let beside_codes = searched - code + whole / ROWS_PER_CENTROID;
        let code_lines = ((memory - fixed - LEAST_SPARE) / rows).saturating_sub(beside_codes) / 128;
        Ok(Self {
            linked: (room - spare) / rows,
            whole,
            free: spare + rows * lists,
            code_lines,
            spare,
        })
    }

    /// How many blurred rows fit in the reserve, with their full vectors and a graph of their own.
    pub(crate) fn exact_rows(self) -> usize {
        (self.spare / (self.whole + LIST_BYTES + ID_BYTES)).max(2)
    }
}
