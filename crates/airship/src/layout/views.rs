//! Zero-copy, typed views of a segment's sections, in the form that the core crates search.

use std::mem::offset_of;
use std::sync::OnceLock;

use airship_attrs::{OverlayIndex, Table};
use airship_build::internal::{DEGREE, flat_element};
use airship_distance::internal::{Codec, Line, Shape};
use airship_distance::{Simd, VectorsView};
use airship_graph::GraphView;
use airship_search::Space;
use airship_search::internal::{
    Calibration, Cells, CentroidVectors, Centroids, Codes, DeltaSegment, IndexData, Links,
    RankDirectory, Regions, ReverseEdges, SegmentRows, StopTable,
};
use bytemuck::bytes_of_mut;

use super::*;

/// The sections as typed slices. Their sizes are checked; their contents are not trusted.
pub(crate) struct Views<'a> {
    /// The searchable view of a base segment. `None` for a delta segment.
    pub(crate) space: Option<Space<'a>>,
    /// The codes of a delta segment. A base has its codes in `space`.
    codes: &'a [Line],
    /// The cells and edges of a linked delta segment.
    pub(crate) links: Option<Links<'a>>,
    pub(crate) vectors: VectorsView<'a>,
    pub(crate) table: Table<'a>,
    /// The segment's part of the row map, with its slots counted from 0.
    pub(crate) rows: SegmentRows<'a>,
}

impl<'a> Views<'a> {
    pub(crate) fn new(
        sections: &'a Sections,
        meta: &Meta,
        derived: &'a Derived,
    ) -> Result<Self, Error> {
        let (rows, vectors) = (meta.rows as usize, vectors(sections, meta)?);
        let (order, slots) = (sections.get(ORDER, Some(rows))?, sections.get(SLOTS, Some(rows))?);
        let (space, codes, links) = if sections.has(DELTA) {
            let lines = if meta.code_bits == 0 { 0 } else { meta.code_lines as usize };
            (None, sections.get(CODES, Some(lines.saturating_mul(rows)))?, links(sections, rows)?)
        } else {
            let space = space(sections, meta, vectors, derived.usual_loss)?;
            (Some(space.with_stop_table(&derived.stop_table)), &[][..], None)
        };
        let table = table(sections, rows, &derived.overlay)?;
        let mut map = SegmentRows::dense(order, slots);
        if sections.has(ROW_IDS) {
            map.sparse = Some((sections.get(ROW_IDS, Some(rows))?, &derived.ranks));
            map.row_ids = sections.get(SLOT_ROW_IDS, Some(rows))?;
        }
        Ok(Self { space, codes, links, vectors, table, rows: map })
    }

    /// The view of a delta segment whose slots start at `first`.
    pub(crate) fn as_delta(&self, first: u32) -> DeltaSegment<'a> {
        DeltaSegment { first, vectors: self.vectors, codes: self.codes, links: self.links }
    }
}

/// Values that are computed when a segment is opened, rather than stored.
pub(crate) struct Derived {
    /// The share of its energy that an ordinary row may lose to PCA.
    usual_loss: f32,
    stop_table: StopTable,
    overlay: OverlayIndex,
    /// Made on first use, as only filters that list their rows need it.
    ranks: OnceLock<RankDirectory>,
}

impl Derived {
    /// Reads only a few dozen vectors, and the slots of the updated rows.
    pub(crate) fn new(sections: &Sections, meta: &Meta, simd: Simd) -> Result<Self, Error> {
        let (vectors, mut usual_loss) = (vectors(sections, meta)?, 0.0);
        if meta.code_bits != 0 && !sections.has(DELTA) {
            // Making the space checks that the sample's slots are in range.
            space(sections, meta, vectors, 0.0)?;
            let (codec, sample) = (codes(sections, meta, 0.0)?.codec, sections.get(SAMPLE, None)?);
            usual_loss = Codes::measure_loss(simd, &codec, vectors, sample);
        }
        let slots = overlay_layers(sections).map(|[_, slots]| sections.get(slots, None));
        let overlay = OverlayIndex::new(&slots.collect::<Result<Vec<_>, _>>()?, vectors.rows());
        let overlay = overlay.map_err(|_| sections.damaged("it updates a row past the end"))?;
        let stop_table = match sections.has(DELTA) {
            true => <&StopTable>::default().clone(),
            false => StopTable::new(&calibration(sections, meta)?),
        };
        Ok(Self { usual_loss, stop_table, overlay, ranks: OnceLock::new() })
    }
}

/// The section names of each layer of a segment's update overlay, oldest first: attributes, then
/// slots.
pub(crate) fn overlay_layers(sections: &Sections) -> impl Iterator<Item = [Name; 2]> {
    let mut layers = OVERLAY;
    if sections.has(OLD_OVERLAY[0]) {
        layers[0] = [OLD_OVERLAY[0], OLD_OVERLAY[1]];
    }
    layers.into_iter().filter(|&[rows, _]| sections.has(rows))
}

fn vectors<'a>(sections: &'a Sections, meta: &Meta) -> Result<VectorsView<'a>, Error> {
    let (rows, dim) = (meta.rows as usize, meta.dim as usize);
    let vectors = VectorsView::padded(sections.get(VECTORS, None)?, meta.element(), dim, rows);
    let vectors = vectors.map_err(|_| sections.damaged("section vectors has the wrong size"))?;
    // Without codes, every step of a search reads the vectors, so they are treated as in memory.
    Ok(vectors.on_disk(sections.is_on_disk(VECTORS) && meta.code_bits != 0))
}

fn table<'a>(
    sections: &'a Sections,
    rows: usize,
    overlay: &'a OverlayIndex,
) -> Result<Table<'a>, Error> {
    let table = Table::open(sections.get(ATTRS, None)?, rows);
    let table = table.map_err(|_| sections.damaged("section attrs cannot be read"))?;
    let layers = overlay_layers(sections).map(|[rows, _]| sections.get(rows, None));
    let table = table.overlaid(overlay, &layers.collect::<Result<Vec<_>, _>>()?);
    table.map_err(|_| sections.damaged("its updated rows cannot be read"))
}

fn space<'a>(
    sections: &'a Sections,
    meta: &Meta,
    vectors: VectorsView<'a>,
    usual_loss: f32,
) -> Result<Space<'a>, Error> {
    let (rows, graph) = (vectors.rows(), graph(sections, vectors.rows())?);
    let index_data = IndexData {
        codes: (meta.code_bits != 0).then(|| codes(sections, meta, usual_loss)).transpose()?,
        cells: (rows > 0).then(|| cells(sections, meta)).transpose()?,
        default_ef: meta.default_ef,
        ..IndexData::default()
    };
    let sample = sections.get(SAMPLE, None)?;
    let space = Space::new(vectors, graph, meta.metric()).and_then(|it| it.with_sample(sample));
    let space = space.map_err(|_| sections.damaged("section sample names a row past the end"))?;
    Ok(space.with_index_data(index_data))
}

fn calibration(sections: &Sections, meta: &Meta) -> Result<Calibration, Error> {
    match stop_rule(sections) {
        None => Ok(Calibration::assumed(meta.default_ef)),
        Some(STOP_RULE) => Ok(sections.get(STOP_RULE, Some(1))?[0]),
        Some(old) => {
            let (mut calibration, bytes) =
                (Calibration::zeroed(), offset_of!(Calibration, by_estimates));
            bytes_of_mut(&mut calibration)[..bytes]
                .copy_from_slice(sections.get(old, Some(bytes))?);
            Ok(calibration)
        }
    }
}

fn graph(sections: &Sections, rows: usize) -> Result<GraphView<'_>, Error> {
    Ok(GraphView::from_fixed_degree(sections.get(EDGES, Some(rows.saturating_mul(DEGREE)))?, rows))
}

fn links(sections: &Sections, rows: usize) -> Result<Option<Links<'_>>, Error> {
    let shift = match sections.get::<u32>(DELTA, None)? {
        [] => return Ok(None),
        &[shift @ ..32] => shift,
        _ => return Err(sections.damaged("section tail describes no possible index")),
    };
    let (starts, entries) =
        (sections.get(REVERSE_STARTS, None)?, sections.get(REVERSE_EDGES, None)?);
    let (cell_rows, edges) = (sections.get(CELL_ROWS, None)?, graph(sections, rows)?);
    Ok(Some(Links { cell_rows, edges, back: ReverseEdges { shift, starts, entries } }))
}

fn codes<'a>(sections: &'a Sections, meta: &Meta, usual_loss: f32) -> Result<Codes<'a>, Error> {
    let shape = Shape { bits: meta.code_bits as usize, lines: meta.code_lines as usize };
    let (mean, basis) =
        (sections.get(MEAN, Some(meta.dim as usize))?, sections.get(PCA_BASIS, None)?);
    let codec = Codec::new(shape, meta.metric(), mean, basis);
    let codec = codec.ok_or_else(|| sections.damaged("section axes does not fit the codes"))?;
    Ok(Codes {
        codec,
        usual_loss,
        lines: sections.get(CODES, Some(shape.lines.saturating_mul(meta.rows as usize)))?,
    })
}

fn cells<'a>(sections: &'a Sections, meta: &Meta) -> Result<Cells<'a>, Error> {
    let rows = meta.rows as usize;
    let (cell_rows, cluster_rows): (&[u32], &[u32]) =
        (sections.get(CELL_ROWS, None)?, sections.get(CLUSTER_ROWS, None)?);
    let count = (cell_rows.len() + cluster_rows.len()).saturating_sub(2);
    if !(2..=cell_rows.len()).contains(&cluster_rows.len())
        || cell_rows.len() > rows + 1
        || count > MAX_ROWS
    {
        return Err(sections.damaged("its cells and groups do not fit its rows"));
    }
    let cluster_cells = sections.get(CLUSTER_CELLS, Some(cluster_rows.len()))?;
    let centroids = centroids(sections, meta, [CENTROIDS, RADII], count)?;
    let regions =
        sections.has(REGION_CLUSTERS).then(|| regions(sections, meta, cluster_rows.len()));
    Ok(Cells {
        rows,
        cell_rows,
        cluster_rows,
        cluster_cells,
        centroids,
        regions: regions.transpose()?,
    })
}

/// The top level of the IVF tree. `most` bounds its list of starts, since regions cannot outnumber
/// clusters.
fn regions<'a>(sections: &'a Sections, meta: &Meta, most: usize) -> Result<Regions<'a>, Error> {
    let clusters: &[u32] = sections.get(REGION_CLUSTERS, None)?;
    if !(2..=most).contains(&clusters.len()) {
        return Err(sections.damaged("its regions do not fit its groups"));
    }
    let centroids =
        centroids(sections, meta, [REGION_CENTROIDS, REGION_RADII], clusters.len() - 1)?;
    Ok(Regions { clusters, centroids })
}

fn centroids<'a>(
    sections: &'a Sections,
    meta: &Meta,
    [centroids, radii]: [Name; 2],
    count: usize,
) -> Result<Centroids<'a>, Error> {
    let vectors = if meta.code_bits == 0 {
        let element = flat_element(meta.element(), meta.metric() == Metric::Cosine);
        let vectors =
            VectorsView::padded(sections.get(centroids, None)?, element, meta.dim as usize, count);
        CentroidVectors::Plain(
            vectors.map_err(|_| sections.damaged("its centres have the wrong size"))?,
        )
    } else {
        CentroidVectors::Coded(
            sections.get(centroids, Some(count.saturating_mul(meta.code_lines as usize)))?,
        )
    };
    Ok(Centroids { vectors, radii: sections.get(radii, Some(count))? })
}
