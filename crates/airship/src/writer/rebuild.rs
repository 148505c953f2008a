//! Builds one segment from the live rows of others, and from added rows.

use airship_attrs::{Column, Value};
use airship_distance::{ElementType, Vectors, VectorsView};

use crate::index::widest;
use crate::input::Input;
use crate::segment::Segment;
use crate::{Builder, Error, Index, layout};

pub(super) struct Source<'a> {
    /// Each row's number, ascending, and where it is in the two below.
    pub(super) rows: Vec<(u32, u32)>,
    pub(super) vectors: VectorsView<'a>,
    pub(super) value: Box<dyn Fn(usize, u32) -> Value<'a> + 'a>,
}

/// The live rows of a segment.
pub(super) fn stored(segment: &Segment) -> Result<Source<'_>, Error> {
    // Otherwise damage would come out under new checksums.
    segment.sections().verify(u64::MAX)?;
    let views = segment.views();
    let live = views.places.iter().zip(0..).filter(|&(_, own)| segment.is_live(own));
    Ok(Source {
        rows: live.map(|(&place, own)| (views.number(own), place)).collect(),
        vectors: views.vectors,
        value: Box::new(move |column, place| views.table.value(column, place)),
    })
}

/// A segment with the settings and the columns of `index`.
pub(super) fn build(
    index: &Index,
    sources: &[Source<'_>],
    phases: &(dyn Fn(&'static str) + Send + Sync),
) -> Result<Segment, Error> {
    let rows =
        || sources.iter().flat_map(|source| source.rows.iter().map(move |row| (source, row)));
    let numbers: Vec<u32> = rows().map(|(_, &(number, _))| number).collect();
    let columns = index.column_types().into_iter().enumerate().map(|(column, (name, kind))| {
        Column::from_values(name, kind, rows().map(|(source, &(_, at))| (source.value)(column, at)))
    });
    let (columns, dim): (Vec<Column>, _) = (columns.collect(), index.dim());
    if numbers.is_empty() {
        let attrs = airship_attrs::encode(&columns, &[])?;
        return Segment::new(layout::empty(index.meta(), &attrs), index.simd);
    }

    let mut rows = rows();
    let mut read = |out: &mut [f32]| {
        if let Some((source, &(_, at))) = rows.next() {
            source.vectors.read(at as usize, out);
        }
    };
    let bytes;
    let input = match widest(sources.iter().map(|source| source.vectors.element())) {
        ElementType::F32 => {
            let mut values = vec![0.0; numbers.len() * dim];
            values.chunks_mut(dim).for_each(read);
            Input::Owned { values, dim }
        }
        element => {
            bytes = Vectors::from_fn(element, dim, numbers.len(), |_, out| read(out));
            Input::Borrowed(Ok(bytes.view()))
        }
    };
    let mut builder = Builder::new(input).columns(columns).metric(index.metric());
    builder = builder.phases(phases).progress(|_| phases("linking"));
    if let Some(name) = index.id_column() {
        builder = builder.id_column(name);
    }
    let mut sections = builder.seed(index.meta().seed).simd(index.simd).sections()?;
    layout::number(&mut sections, &numbers)?;
    Segment::new(sections, index.simd)
}
