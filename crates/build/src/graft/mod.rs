//! Incremental insert: adds rows to a built index without rebuilding it.
//!
//! [`Graft::new`] finds a cell and edges for each row of the unindexed buffer, by searching the
//! index. The result is then written as an indexed delta segment (`linked.rs`), or merged with the
//! base into a new base (`merge.rs`), much as in FreshDiskANN.

mod linked;
mod merge;

use airship_distance::internal::Line;
use airship_distance::{ElementType, Metric, Simd, VectorsView};
use airship_filter::Predicate;
use airship_search::Space;
use airship_search::internal::{Codes, DeltaSegment, RowMap, SlotSet};

pub use self::linked::Linked;
use crate::codes;
use crate::geometry::gather;
use crate::graph::{Inserter, share};
use crate::random::{Random, numbers};
use crate::recipe::Watch;

/// The rows in a block. Each sees the block's earlier rows as an unindexed buffer, which its search
/// scans, so rows of one block can link to each other.
const BLOCK_ROWS: usize = 768;
/// Blocks of one batch cannot link to each other. So beyond its first block, a batch is at most the
/// rows inserted so far divided by this.
const BATCH_DIVISOR: usize = 16;

/// The PCA basis misfits new rows if they lose over twice the usual share of their energy to it.
/// The excess that is tolerated is clamped to these shares of a row's energy.
const LEAST_EXCESS: f32 = 0.005;
const MOST_EXCESS: f32 = 0.12;

/// An index together with a cell and edges for each live row of its unindexed buffer. Rows are
/// identified by slot.
pub struct Graft<'a> {
    simd: Simd,
    space: &'a Space<'a>,
    live: &'a SlotSet,
    seed: u64,
    /// An element type that can hold the values of every segment.
    element: ElementType,
    /// The cell and the edges of each row of the unindexed buffer.
    unindexed: Vec<(u32, Vec<u32>)>,
}

impl<'a> Graft<'a> {
    /// Inserts the `live` rows of the unindexed buffer, on the current rayon pool. `space` must
    /// have an IVF tree.
    pub fn new(
        simd: Simd,
        space: &'a Space<'a>,
        live: &'a SlotSet,
        seed: u64,
        watch: Watch<'_>,
    ) -> Self {
        let base = space.base_vectors().element();
        let is_alike = space.delta().iter().all(|segment| segment.vectors.element() == base);
        let element = if is_alike { base } else { ElementType::F32 };
        let unindexed = vec![(0, Vec::new()); space.unindexed_rows().len()];
        let mut graft = Self { simd, space, live, seed, element, unindexed };

        let waiting = space.unindexed_rows().filter(|&row| live.matches(row)).collect();
        let waiting = Random::new(seed).choose(waiting, usize::MAX);
        let mut inserters: Vec<_> =
            (0..rayon::current_num_threads()).map(|_| Inserter::new(simd)).collect();
        let mut done = 0;
        while done < waiting.len() {
            let end =
                waiting.len().min(done + BLOCK_ROWS * (done / BATCH_DIVISOR / BLOCK_ROWS + 1));
            let linked = graft.linked(space.unindexed_rows().start, &waiting[..done]);
            for block in waiting[done..end].chunks(BLOCK_ROWS) {
                (watch.phase)("linking");
                graft.link(&mut inserters, &linked, &waiting[..done], block);
            }
            done = end;
        }
        graft
    }

    /// Inserts the rows of `block`. `linked` is a temporary delta segment of the rows `done` in
    /// earlier batches.
    fn link(&mut self, inserters: &mut [Inserter], linked: &Linked, done: &[u32], block: &[u32]) {
        let Self { simd, space, element, .. } = *self;
        // Without a row map, hits have slots.
        let space = &space.with_row_map(RowMap::default());
        let first = space.unindexed_rows().start;
        let mut segments = space.linked().to_vec();
        segments.extend((!done.is_empty()).then(|| linked.segment(first)));
        let (vectors, codes) =
            (gather(simd, space, block, element, Metric::L2), codes::gather(space, block));
        let (dim, lines) = (vectors.view().dim(), vectors.into_lines());
        let start = first + done.len() as u32;
        let up_to = |count: usize| {
            let unindexed = unindexed_segment(start, &lines, element, dim, count, &codes);
            [&segments[..], unindexed.as_slice()].concat()
        };
        let whole = up_to(block.len());
        let all = space.with_delta(&whole);
        let live = self.live.before(first, all.rows());
        // Maps a slot of the temporary segments back to its slot in `space`.
        let old = |row: u32| match row.checked_sub(start) {
            Some(at) => block[at as usize],
            None => {
                row.checked_sub(first).map_or(row, |at| done[linked.order[at as usize] as usize])
            }
        };
        let mut inserted = vec![(0, Vec::new()); block.len()];
        share(inserters, inserted.iter_mut().enumerate(), |inserter, (at, inserted)| {
            let known = up_to(at);
            *inserted = inserter.insert(
                [&all, &space.with_delta(&known)],
                &live,
                element,
                start + at as u32,
            );
            inserted.1.iter_mut().for_each(|to| *to = old(*to));
        });
        block
            .iter()
            .zip(inserted)
            .for_each(|(&row, it)| self.unindexed[(row - first) as usize] = it);
    }

    /// The most delta rows in any one cell. A search that visits the cell scores them all.
    pub fn crowd(&self) -> usize {
        let mut counts = vec![0; self.cell_count()];
        for links in self.space.linked().iter().flat_map(|segment| segment.links) {
            let sizes = links.cell_rows.windows(2).map(|ends| ends[1].saturating_sub(ends[0]));
            counts.iter_mut().zip(sizes).for_each(|(count, size)| *count += size as usize);
        }
        let unindexed = self.space.unindexed_rows().filter(|&row| self.live.matches(row));
        unindexed.for_each(|row| counts[self.cell(row) as usize] += 1);
        counts.into_iter().max().unwrap_or(0)
    }

    /// Whether the delta's rows lose much more to PCA than the base's, a sign that the data's
    /// distribution has shifted.
    pub fn misfits(&self) -> bool {
        let Self { simd, space, element, .. } = *self;
        let delta = space.base_vectors().rows() as u32..space.rows() as u32;
        let rows = Random::new(self.seed).choose(delta.collect(), Codes::MEASURED);
        space.index_data().codes.filter(|_| !rows.is_empty()).is_some_and(|codes| {
            let rows = gather(simd, space, &rows, element, Metric::L2);
            let all = numbers(rows.view().rows());
            let loss = Codes::measure_loss(simd, &codes.codec, rows.view(), &all);
            loss - codes.usual_loss > codes.usual_loss.clamp(LEAST_EXCESS, MOST_EXCESS)
        })
    }

    fn cell_count(&self) -> usize {
        self.space.index_data().cells.map_or(1, |cells| cells.cell_rows.len() - 1)
    }

    fn cell(&self, row: u32) -> u32 {
        self.inserted(row)
            .map_or_else(|| self.space.cell_of(row).unwrap_or(0), |inserted| inserted.0)
    }

    fn edges(&self, row: u32) -> &[u32] {
        self.inserted(row)
            .map_or_else(|| self.space.edges().neighbours(row), |inserted| &inserted.1)
    }

    fn inserted(&self, row: u32) -> Option<&(u32, Vec<u32>)> {
        self.unindexed
            .get(row.checked_sub((self.space.rows() - self.unindexed.len()) as u32)? as usize)
    }
}

/// An unindexed delta segment of the first `count` of `vectors`, or `None` if `count` is 0.
fn unindexed_segment<'a>(
    first: u32,
    vectors: &'a [Line],
    element: ElementType,
    dim: usize,
    count: usize,
    codes: &'a [Line],
) -> Option<DeltaSegment<'a>> {
    let vectors = VectorsView::padded(vectors, element, dim, count).ok().filter(|_| count > 0)?;
    Some(DeltaSegment { first, vectors, codes, links: None })
}
