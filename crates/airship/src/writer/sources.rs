//! The input of a new segment: the live rows of older segments and of newly added batches, as one
//! sequence in row id order. Every step of maintenance reads its rows through this.

use std::sync::Arc;

use airship_attrs::{Column, Value};
use airship_distance::{ElementType, VectorsView};

use crate::file::{Move, Sections};
use crate::index::widest;
use crate::segment::Segment;
use crate::{Error, Index, layout};

/// The live rows of one segment or batch.
pub(super) struct Source<'a> {
    /// Each row's id, ascending, and its position in `vectors` and for `value`.
    pub(super) rows: Vec<(u32, u32)>,
    pub(super) vectors: VectorsView<'a>,
    /// The attribute in a given column, at a given position.
    pub(super) value: Box<dyn Fn(usize, u32) -> Value<'a> + Sync + 'a>,
}

/// Sources in row id order. A row's position among them all is its rank in the new segment.
pub(super) struct Sources<'a>(Vec<Source<'a>>);

impl<'a> Sources<'a> {
    pub(super) fn new(
        segments: &'a [Arc<Segment>],
        added: impl IntoIterator<Item = Source<'a>>,
    ) -> Result<Self, Error> {
        let stored = segments.iter().map(|segment| stored(segment));
        Ok(Self(stored.chain(added.into_iter().map(Ok)).collect::<Result<_, _>>()?))
    }

    pub(super) fn len(&self) -> usize {
        self.0.iter().map(|source| source.rows.len()).sum()
    }

    /// The element type that holds all their vectors, and values of type `other` too.
    pub(super) fn element(&self, other: Option<ElementType>) -> ElementType {
        let used = self.0.iter().filter(|source| !source.rows.is_empty());
        widest(used.map(|source| source.vectors.element()).chain(other))
    }

    /// A function that reads the next row's vector at each call.
    pub(super) fn reader(&self) -> impl FnMut(&mut [f32]) {
        let mut rows = self.rows();
        move |out| _ = rows.next().map(|(source, at)| source.vectors.read(at as usize, out))
    }

    /// Each row's vector with its rank among the sources. They come in stored order, so that reads
    /// are sequential.
    pub(super) fn moves(&self) -> impl Iterator<Item = Move<'a>> {
        let mut slots = 0..;
        self.0.iter().flat_map(move |source| {
            let mut moves = Vec::from_iter(source.rows.iter().map(|row| row.1).zip(&mut slots));
            moves.sort_unstable();
            moves.into_iter().map(|(at, slot)| (source.vectors, at, slot))
        })
    }

    pub(super) fn columns(&self, index: &Index) -> Vec<Column> {
        let column = |(number, (name, kind))| {
            let values = self.rows().map(|(source, at)| (source.value)(number, at));
            Column::from_values(name, kind, values).typed(index.is_typed(number))
        };
        index.column_types().into_iter().enumerate().map(column).collect()
    }

    /// Each row's slot in an index where the source segments lie end to end from the slot
    /// `first`.
    pub(super) fn slots(&self, mut first: u32) -> Vec<u32> {
        let mut slots = Vec::with_capacity(self.len());
        for source in &self.0 {
            slots.extend(source.rows.iter().map(|&(_, slot)| first + slot));
            first += source.vectors.rows() as u32;
        }
        slots
    }

    /// Adds the row ids to `sections`, which hold these rows, and opens them as a segment.
    pub(super) fn finish(
        &self,
        mut sections: Sections,
        index: &Index,
    ) -> Result<Arc<Segment>, Error> {
        let row_ids = self.0.iter().flat_map(|source| source.rows.iter().map(|row| row.0));
        layout::number(&mut sections, &Vec::from_iter(row_ids))?;
        Segment::new(sections, index.simd).map(Arc::new)
    }

    fn rows(&self) -> impl Iterator<Item = (&Source<'a>, u32)> {
        self.0.iter().flat_map(|source| source.rows.iter().map(move |&(_, at)| (source, at)))
    }
}

fn stored(segment: &Segment) -> Result<Source<'_>, Error> {
    // Verify first: the new segment's checksums would hide any damage that was copied.
    segment.verify()?;
    let views = segment.views();
    views
        .vectors
        .check(segment.meta.metric())
        .map_err(|cause| segment.sections().damaged(cause))?;
    let live = views.rows.slots.iter().filter(|&&slot| segment.is_live(slot));
    Ok(Source {
        rows: live.map(|&slot| (views.rows.row_ids[slot as usize], slot)).collect(),
        vectors: views.vectors,
        value: Box::new(move |column, slot| views.table.value(column, slot)),
    })
}
