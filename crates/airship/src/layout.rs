//! Which section holds what, and the views that searches take of them.

use airship_attrs::Table;
use airship_build::internal::{DEGREE, Parts};
use airship_distance::internal::{Codec, Shape, padded_stride};
use airship_distance::{ElementType, MAX_ROWS, Metric, Simd, Vectors, VectorsView};
use airship_graph::GraphView;
use airship_search::Space;
use airship_search::internal::{
    Balls, Calibration, Cells, Centres, Codes, Effort, Extras, Regions,
};
use bytemuck::{Pod, Zeroable};

use crate::Error;
use crate::file::{Name, Sections};

const META: Name = *b"meta    ";
const VECTORS: Name = *b"vectors ";
const ORDER: Name = *b"order   ";
const PLACES: Name = *b"places  ";
const EDGES: Name = *b"edges   ";
const SAMPLE: Name = *b"sample  ";
const CELL_ROWS: Name = *b"cellrows";
const GROUP_ROWS: Name = *b"grprows ";
const GROUP_CELLS: Name = *b"grpcells";
const RADII: Name = *b"radii   ";
const CENTRES: Name = *b"centres ";
const REGION_GROUPS: Name = *b"rgngrps ";
const REGION_RADII: Name = *b"rgnradii";
const REGION_CENTRES: Name = *b"rgncentr";
const ORIGIN: Name = *b"origin  ";
const AXES: Name = *b"axes    ";
const CODES: Name = *b"codes   ";
pub(crate) const ATTRS: Name = *b"attrs   ";
const RECIPE: Name = *b"recipe  ";
pub(crate) const STOP_RULE: Name = *b"stoprule";
pub(crate) const TUNING: Name = *b"tuning  ";
pub(crate) const NUMBERS: Name = *b"numbers ";
pub(crate) const NUMBER_ORDER: Name = *b"numorder";
pub(crate) const DELETED: Name = *b"deleted ";
pub(crate) const NEXT_ROW: Name = *b"nextrow ";

/// Counts the changes to what a build makes. Files from before the first have no such section.
const THIS_RECIPE: u32 = 1;

pub(crate) const KNOWN: &[Name] = &[
    META,
    VECTORS,
    ORDER,
    PLACES,
    EDGES,
    SAMPLE,
    CELL_ROWS,
    GROUP_ROWS,
    GROUP_CELLS,
    RADII,
    CENTRES,
    REGION_GROUPS,
    REGION_RADII,
    REGION_CENTRES,
    ORIGIN,
    AXES,
    CODES,
    ATTRS,
    RECIPE,
    STOP_RULE,
    TUNING,
    NUMBERS,
    NUMBER_ORDER,
    DELETED,
    NEXT_ROW,
];

/// Stored as places in these lists, so they only ever grow at the end.
const ELEMENTS: [ElementType; 3] = [ElementType::F32, ElementType::U8, ElementType::I8];
const METRICS: [Metric; 3] = [Metric::L2, Metric::Cosine, Metric::InnerProduct];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Meta {
    pub(crate) rows: u64,
    pub(crate) seed: u64,
    pub(crate) dim: u32,
    element: u32,
    metric: u32,
    /// One more than the id column's number, or 0.
    pub(crate) id_column: u32,
    /// 4 or 8, or 0 in an index without codes.
    pub(crate) code_bits: u32,
    pub(crate) code_lines: u32,
    pub(crate) effort: Effort,
}

impl Meta {
    pub(crate) fn read(sections: &Sections) -> Result<Self, Error> {
        let meta: Self = sections.get(META, Some(1))?[0];
        let known =
            (meta.element as usize) < ELEMENTS.len() && (meta.metric as usize) < METRICS.len();
        if known && meta.rows <= MAX_ROWS as u64 {
            Ok(meta)
        } else {
            Err(sections.damaged("section meta describes no possible index"))
        }
    }

    pub(crate) fn write(&self, sections: &mut Sections) {
        sections.put(META, &[*self]);
    }

    pub(crate) fn element(&self) -> ElementType {
        ELEMENTS[self.element as usize]
    }

    pub(crate) fn metric(&self) -> Metric {
        METRICS[self.metric as usize]
    }
}

/// Moves what was built into sections. The [`Meta`] is left for the caller to finish and write.
pub(crate) fn store(
    stored: Vectors,
    parts: Parts,
    metric: Metric,
    attrs: &[u8],
) -> (Sections, Meta) {
    let (vectors, shape) = (stored.view(), parts.coding.as_ref().map(|coding| coding.shape));
    let meta = Meta {
        rows: vectors.rows() as u64,
        dim: vectors.dim() as u32,
        element: ELEMENTS.iter().take_while(|&&element| element != vectors.element()).count()
            as u32,
        metric: METRICS.iter().take_while(|&&known| known != metric).count() as u32,
        code_bits: shape.map_or(0, |shape| if shape.nibbles { 4 } else { 8 }),
        code_lines: shape.map_or(0, |shape| shape.lines as u32),
        effort: Effort::default(),
        ..Meta::zeroed()
    };
    let clustering = parts.clustering;

    let mut sections = Sections::default();
    sections.put_lines(VECTORS, stored.into_lines());
    sections.put(ORDER, &clustering.order);
    sections.put(PLACES, &clustering.places());
    sections.put_lines(EDGES, parts.edges);
    sections.put(SAMPLE, &parts.sample);
    sections.put(CELL_ROWS, &clustering.cell_rows);
    sections.put(GROUP_ROWS, &clustering.group_rows);
    sections.put(GROUP_CELLS, &clustering.group_cells);
    sections.put(RADII, &clustering.radii);
    sections.put_lines(CENTRES, parts.centres.into_lines());
    sections.put_optional(REGION_GROUPS, &parts.regions.groups);
    sections.put_optional(REGION_RADII, &parts.regions.radii);
    sections.put_optional(REGION_CENTRES, &parts.regions.centres.into_lines());
    if let Some(coding) = parts.coding {
        sections.put(ORIGIN, &coding.centre);
        sections.put_lines(AXES, coding.axes);
        sections.put_lines(CODES, parts.codes);
    }
    sections.put(ATTRS, attrs);
    sections.put_optional(RECIPE, &[THIS_RECIPE]);
    (sections, meta)
}

/// A segment of no rows, which is all that is left of an index once every row has been deleted.
pub(crate) fn empty(like: &Meta, attrs: &[u8]) -> Sections {
    let mut sections = Sections::default();
    for name in [VECTORS, ORDER, PLACES, EDGES, SAMPLE] {
        sections.put::<u8>(name, &[]);
    }
    sections.put(ATTRS, attrs);
    sections.put_optional(RECIPE, &[THIS_RECIPE]);
    Meta { rows: 0, code_bits: 0, code_lines: 0, effort: Effort::default(), ..*like }
        .write(&mut sections);
    sections
}

/// Gives the rows of a segment, from its first on, the `numbers` that the index knows them by.
pub(crate) fn number(sections: &mut Sections, numbers: &[u32]) -> Result<(), Error> {
    // Ascending numbers that end so low are the rows' own.
    if numbers.last().is_some_and(|&last| last as usize >= numbers.len()) {
        let order: &[u32] = sections.get(ORDER, Some(numbers.len()))?;
        let order: Vec<u32> = order.iter().map(|&row| numbers[row as usize]).collect();
        sections.put(NUMBERS, numbers);
        sections.put(NUMBER_ORDER, &order);
    }
    Ok(())
}

/// What building the same rows again might improve.
pub(crate) fn rebuild_gain(sections: &Sections, meta: &Meta) -> Option<&'static str> {
    // The first release gave no row a code if a few rows, such as a small tenant's, could not use one.
    let is_first = sections.get::<u32>(RECIPE, Some(1)).is_err();
    let could_shrink = padded_stride(meta.element(), meta.dim as usize) > 64;
    if is_first && meta.code_bits == 0 && could_shrink {
        Some("may give it codes, and so faster searches")
    } else {
        let is_assumed = meta.rows > 0 && !sections.has(STOP_RULE);
        is_assumed.then_some("would calibrate it, and so speed up searches for a recall")
    }
}

/// The sections as typed slices. Their sizes are checked; their contents are not trusted.
pub(crate) struct Views<'a> {
    pub(crate) space: Space<'a>,
    pub(crate) vectors: VectorsView<'a>,
    pub(crate) graph: GraphView<'a>,
    pub(crate) table: Table<'a>,
    /// The segment's own row at each stored place, and the reverse.
    pub(crate) order: &'a [u32],
    pub(crate) places: &'a [u32],
    /// The index's number for each of those rows. Empty where they are the same.
    pub(crate) numbers: &'a [u32],
    /// The index's number for the row at each place.
    pub(crate) number_order: &'a [u32],
}

impl<'a> Views<'a> {
    /// `usual_loss` is what [`measure_loss`] gave.
    pub(crate) fn new(sections: &'a Sections, meta: &Meta, usual_loss: f32) -> Result<Self, Error> {
        let (rows, dim) = (meta.rows as usize, meta.dim as usize);
        let vectors = VectorsView::padded(sections.get(VECTORS, None)?, meta.element(), dim, rows);
        let vectors =
            vectors.map_err(|_| sections.damaged("section vectors has the wrong size"))?;
        let graph =
            GraphView::uniform(sections.get(EDGES, Some(rows.saturating_mul(DEGREE)))?, rows);
        let (order, places) = (sections.get(ORDER, Some(rows))?, sections.get(PLACES, Some(rows))?);
        let codes = (meta.code_bits != 0).then(|| codes(sections, meta, usual_loss)).transpose()?;
        let extras = Extras {
            order,
            places,
            cells: (rows > 0).then(|| cells(sections, meta)).transpose()?,
            codes,
            effort: meta.effort,
            calibration: match sections.has(STOP_RULE) {
                true => sections.get(STOP_RULE, Some(1))?[0],
                false => Calibration::assumed(meta.effort),
            },
        };
        let sample = sections.get(SAMPLE, None)?;
        let space =
            Space::new(vectors, graph, meta.metric()).and_then(|space| space.with_sample(sample));
        let space =
            space.map_err(|_| sections.damaged("section sample names a row past the end"))?;
        let table = Table::open(sections.get(ATTRS, None)?, rows);
        let table = table.map_err(|_| sections.damaged("section attrs cannot be read"))?;
        let (numbers, number_order) = match sections.has(NUMBERS) {
            true => (sections.get(NUMBERS, Some(rows))?, sections.get(NUMBER_ORDER, Some(rows))?),
            false => (&[][..], order),
        };
        let space = space.with_extras(extras);
        Ok(Self { space, vectors, graph, table, order, places, numbers, number_order })
    }
}

impl Views<'_> {
    /// The index's number for one of the segment's own rows.
    #[inline]
    pub(crate) fn number(&self, own: u32) -> u32 {
        self.numbers.get(own as usize).copied().unwrap_or(own)
    }

    /// The reverse, if the segment stores such a row.
    pub(crate) fn own(&self, row: u32) -> Option<u32> {
        match self.numbers {
            [] => ((row as usize) < self.order.len()).then_some(row),
            numbers => numbers.binary_search(&row).ok().map(|own| own as u32),
        }
    }
}

/// How much of a row the codes usually leave out. It reads a few dozen rows.
pub(crate) fn measure_loss(sections: &Sections, meta: &Meta, simd: Simd) -> Result<f32, Error> {
    if meta.code_bits == 0 {
        return Ok(0.0);
    }
    let (vectors, codec) =
        (Views::new(sections, meta, 0.0)?.vectors, codes(sections, meta, 0.0)?.codec);
    Ok(Codes::measure_loss(simd, &codec, vectors, sections.get(SAMPLE, None)?))
}

fn codes<'a>(sections: &'a Sections, meta: &Meta, usual_loss: f32) -> Result<Codes<'a>, Error> {
    let shape = Shape { nibbles: meta.code_bits == 4, lines: meta.code_lines as usize };
    let (origin, axes) =
        (sections.get(ORIGIN, Some(meta.dim as usize))?, sections.get(AXES, None)?);
    let codec = Codec::new(shape, meta.metric(), origin, axes);
    let codec = codec.ok_or_else(|| sections.damaged("section axes does not fit the codes"))?;
    Ok(Codes {
        codec,
        usual_loss,
        lines: sections.get(CODES, Some(shape.lines.saturating_mul(meta.rows as usize)))?,
    })
}

fn cells<'a>(sections: &'a Sections, meta: &Meta) -> Result<Cells<'a>, Error> {
    let rows = meta.rows as usize;
    let (cell_rows, group_rows): (&[u32], &[u32]) =
        (sections.get(CELL_ROWS, None)?, sections.get(GROUP_ROWS, None)?);
    let count = (cell_rows.len() + group_rows.len()).saturating_sub(2);
    if !(2..=cell_rows.len()).contains(&group_rows.len())
        || cell_rows.len() > rows + 1
        || count > MAX_ROWS
    {
        return Err(sections.damaged("its cells and groups do not fit its rows"));
    }
    let group_cells = sections.get(GROUP_CELLS, Some(group_rows.len()))?;
    let balls = balls(sections, meta, [CENTRES, RADII], count)?;
    let regions = sections.has(REGION_GROUPS).then(|| regions(sections, meta, group_rows.len()));
    Ok(Cells { rows, cell_rows, group_rows, group_cells, balls, regions: regions.transpose()? })
}

/// They have no more than `most` starts.
fn regions<'a>(sections: &'a Sections, meta: &Meta, most: usize) -> Result<Regions<'a>, Error> {
    let groups: &[u32] = sections.get(REGION_GROUPS, None)?;
    if !(2..=most).contains(&groups.len()) {
        return Err(sections.damaged("its regions do not fit its groups"));
    }
    let balls = balls(sections, meta, [REGION_CENTRES, REGION_RADII], groups.len() - 1)?;
    Ok(Regions { groups, balls })
}

fn balls<'a>(
    sections: &'a Sections,
    meta: &Meta,
    [centres, radii]: [Name; 2],
    count: usize,
) -> Result<Balls<'a>, Error> {
    let centres = if meta.code_bits == 0 {
        let element =
            if meta.metric() == Metric::Cosine { ElementType::F32 } else { meta.element() };
        let vectors =
            VectorsView::padded(sections.get(centres, None)?, element, meta.dim as usize, count);
        Centres::Plain(vectors.map_err(|_| sections.damaged("its centres have the wrong size"))?)
    } else {
        Centres::Coded(sections.get(centres, Some(count.saturating_mul(meta.code_lines as usize)))?)
    };
    Ok(Balls { centres, radii: sections.get(radii, Some(count))? })
}
