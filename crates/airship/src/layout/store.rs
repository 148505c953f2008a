//! Turns the output of a build or of maintenance into a segment's sections.

use airship_attrs::{ColumnType, Table};
use airship_build::internal::{Arranged, Encoded, Linked, inverse};
use airship_distance::internal::Line;
use airship_distance::{Simd, Vectors, VectorsView};

use super::*;
use crate::file::Spilled;

/// Vectors in memory, or in a temporary file.
pub(crate) enum Stored {
    Held(Vectors),
    Spilled(Spilled),
}

impl Stored {
    pub(crate) fn view(&self) -> VectorsView<'_> {
        match self {
            Self::Held(vectors) => vectors.view(),
            Self::Spilled(vectors) => vectors.view(),
        }
    }

    fn put_into(self, sections: &mut Sections) {
        match self {
            Self::Held(vectors) => sections.put_lines(VECTORS, vectors.into_lines()),
            Self::Spilled(vectors) => sections.put_spilled(VECTORS, vectors),
        }
    }
}

/// The sections of a base segment. `stored` has the vectors in slot order. The caller must finish
/// and write the [`Meta`].
pub(crate) fn store(
    stored: Stored,
    (arranged, encoded): (Arranged, Encoded),
    metric: Metric,
    attrs: &[u8],
) -> (Sections, Meta) {
    let vectors = stored.view();
    let shape = encoded.coding.as_ref().map(|coding| coding.shape);
    let meta = Meta {
        code_bits: shape.map_or(0, |shape| shape.bits as u32),
        code_lines: shape.map_or(0, |shape| shape.lines as u32),
        default_ef: DefaultEf::default(),
        ..Meta::blank(vectors.dim(), metric, vectors.element()).holding(vectors)
    };
    let clustering = arranged.clustering;

    let mut sections = Sections::default();
    stored.put_into(&mut sections);
    sections.put(ORDER, &clustering.order);
    sections.put(SLOTS, &inverse(&clustering.order));
    sections.put_lines(EDGES, arranged.edges);
    sections.put(SAMPLE, &arranged.sample);
    sections.put(CELL_ROWS, &clustering.cell_rows);
    sections.put(CLUSTER_ROWS, &clustering.cluster_rows);
    sections.put(CLUSTER_CELLS, &clustering.cluster_cells);
    sections.put(RADII, &encoded.centroids.radii);
    sections.put_lines(CENTROIDS, encoded.centroids.into_lines());
    sections.put_optional(REGION_CLUSTERS, &arranged.regions);
    sections.put_optional(REGION_RADII, &encoded.regions.radii);
    sections.put_optional(REGION_CENTROIDS, &encoded.regions.into_lines());
    if let Some(coding) = encoded.coding {
        sections.put(MEAN, &coding.mean);
        sections.put_lines(PCA_BASIS, coding.basis);
        sections.put_lines(CODES, encoded.codes);
    }
    put_attrs(&mut sections, attrs, clustering.order.len());
    sections.put_optional(RECIPE, &[THIS_RECIPE]);
    (sections, meta)
}

/// Runs calibration queries on a base segment. Stores the stop rule's thresholds, and `meta` with
/// the measured default ef.
pub(crate) fn calibrate(sections: &mut Sections, mut meta: Meta, simd: Simd) -> Result<(), Error> {
    sections.remove(STOP_RULE);
    sections.remove(OLD_STOP_RULE);
    meta.default_ef = DefaultEf::default();
    let derived = Derived::new(sections, &meta, simd)?;
    let views = Views::new(sections, &meta, &derived)?;
    let space = views.space.expect("it is a base");
    let (default_ef, calibration) = airship_build::internal::calibrate(simd, &space, meta.seed);
    sections.put_optional(STOP_RULE, &[calibration]);
    Meta { default_ef, ..meta }.write(sections);
    Ok(())
}

/// The sections of an unindexed delta segment of `base`. Its slots are in row id order.
pub(crate) fn unindexed(base: &Meta, vectors: Stored, codes: Vec<Line>, attrs: &[u8]) -> Sections {
    let order = Vec::from_iter(0..vectors.view().rows() as u32);
    delta(base, vectors, codes, &order, attrs)
}

/// The sections of a linked delta segment, which has cells and edges.
pub(crate) fn linked(base: &Meta, segment: Linked, attrs: &[u8]) -> Sections {
    let mut sections =
        delta(base, Stored::Held(segment.vectors), segment.codes, &segment.order, attrs);
    sections.put(DELTA, &[segment.back.shift]);
    sections.put(CELL_ROWS, &segment.cell_rows);
    sections.put_lines(EDGES, segment.edges);
    sections.put(REVERSE_STARTS, &segment.back.starts);
    sections.put(REVERSE_EDGES, &segment.back.entries);
    sections
}

/// The sections that every delta segment has.
fn delta(base: &Meta, vectors: Stored, codes: Vec<Line>, order: &[u32], attrs: &[u8]) -> Sections {
    let mut sections = Sections::default();
    base.holding(vectors.view()).write(&mut sections);
    sections.put::<u32>(DELTA, &[]);
    vectors.put_into(&mut sections);
    sections.put_lines(CODES, codes);
    sections.put(ORDER, order);
    sections.put(SLOTS, &inverse(order));
    put_attrs(&mut sections, attrs, order.len());
    sections
}

/// A segment of no rows, for a new index or one whose rows have all been deleted.
pub(crate) fn empty(like: &Meta, codes: CodeLayout, attrs: &[u8]) -> Sections {
    let mut sections = Sections::default();
    ask_for_codes(&mut sections, codes);
    for name in [VECTORS, ORDER, SLOTS, EDGES, SAMPLE] {
        sections.put::<u8>(name, &[]);
    }
    put_attrs(&mut sections, attrs, 0);
    sections.put_optional(RECIPE, &[THIS_RECIPE]);
    Meta { rows: 0, code_bits: 0, code_lines: 0, default_ef: DefaultEf::default(), ..*like }
        .write(&mut sections);
    sections
}

/// Stores the encoded columns of a segment of `rows` rows.
pub(crate) fn put_attrs(sections: &mut Sections, attrs: &[u8], rows: usize) {
    sections.put(ATTRS, attrs);
    let table = sections.get(ATTRS, None).ok().and_then(|it| Table::open(it, rows).ok());
    if table.is_some_and(|table| table.columns().any(|column| column.kind == ColumnType::Json)) {
        sections.put::<u8>(JSON, &[]);
    }
}

/// Stores a segment's `row_ids`, which are ascending.
pub(crate) fn number(sections: &mut Sections, row_ids: &[u32]) -> Result<(), Error> {
    // Otherwise the row ids are 0, 1, 2 and so on. They equal the ranks, and need no sections.
    if row_ids.last().is_some_and(|&last| last as usize >= row_ids.len()) {
        let order: &[u32] = sections.get(ORDER, Some(row_ids.len()))?;
        let order: Vec<u32> = order.iter().map(|&row| row_ids[row as usize]).collect();
        sections.put(ROW_IDS, row_ids);
        sections.put(SLOT_ROW_IDS, &order);
    }
    Ok(())
}
