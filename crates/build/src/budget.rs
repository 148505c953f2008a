//! How a build shares out a limited memory. The rows themselves stay on disk.

use airship_distance::internal::{Codec, padded_stride};
use airship_distance::{ElementType, Metric};

use crate::codes;
use crate::geometry::Points;
use crate::graph::{DEGREE, LIST_BYTES};

/// The program itself, its threads, and the pages of the rows that it is reading.
const BASE: usize = 32 << 20;
/// For each row: its numbers in several orders, and a batch's share of new edges.
const ID_BYTES: usize = 48;
/// For each row and thread, what a search may reach while it calibrates.
const SCRATCH: usize = 16;
/// There is a cell's centre for about this many rows.
const ROWS_PER_CENTROID: usize = 32;
/// Linking by fewer values than these would make searches much slower.
const LEAST_PROXY_DIMS: usize = 128;
/// The least, and the usual share, that is kept for working on some of the rows at a time.
const LEAST_SPARE: usize = 8 << 20;
const SPARE_ONE_IN: usize = 32;

/// A memory is too small for a build. These bytes would do.
pub struct Needs(pub usize);

#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// The most bytes that a row may have while it is linked, and those of a whole one.
    pub(crate) linked: usize,
    pub(crate) whole: usize,
    /// The bytes that are free before linking, and during it.
    pub(crate) free: usize,
    spare: usize,
}

impl Budget {
    /// `held` of the `memory` are taken by the caller.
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
        Ok(Self { linked: (room - spare) / rows, whole, free: spare + rows * lists, spare })
    }

    /// How many whole rows can have a graph of their own meanwhile.
    pub(crate) fn exact_rows(self) -> usize {
        (self.spare / (self.whole + LIST_BYTES + ID_BYTES)).max(2)
    }
}
