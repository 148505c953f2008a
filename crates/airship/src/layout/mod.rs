//! The schema of a segment: which section of the file holds what. `store` writes the sections from
//! a build's output, and `views` reads them in place. `docs/index-format.md` gives each one's
//! format.
//!
//! The stored names are fixed by released files, and predate the glossary. The constants give the
//! current terms.

mod store;
mod views;

use airship_attrs::MAX_LAYERS;
use airship_build::CodeLayout;
use airship_distance::internal::padded_stride;
use airship_distance::{ElementType, MAX_ROWS, Metric};
use airship_search::internal::DefaultEf;
use bytemuck::{Pod, Zeroable};

pub(crate) use self::store::{
    Stored, calibrate, empty, linked, number, put_attrs, store, unindexed,
};
pub(crate) use self::views::{Derived, Views, overlay_layers};
use crate::Error;
use crate::file::{Name, Sections};

const META: Name = *b"meta    ";
pub(crate) const VECTORS: Name = *b"vectors ";
const ORDER: Name = *b"order   ";
const SLOTS: Name = *b"places  ";
const EDGES: Name = *b"edges   ";
const SAMPLE: Name = *b"sample  ";
const CELL_ROWS: Name = *b"cellrows";
const CLUSTER_ROWS: Name = *b"grprows ";
const CLUSTER_CELLS: Name = *b"grpcells";
const RADII: Name = *b"radii   ";
const CENTROIDS: Name = *b"centres ";
const REGION_CLUSTERS: Name = *b"rgngrps ";
const REGION_RADII: Name = *b"rgnradii";
const REGION_CENTROIDS: Name = *b"rgncentr";
const MEAN: Name = *b"origin  ";
const PCA_BASIS: Name = *b"axes    ";
const CODES: Name = *b"codes   ";
pub(crate) const ATTRS: Name = *b"attrs   ";
/// The sections of each layer of the update overlay, oldest first: the updated rows' attributes,
/// and their slots.
pub(crate) const OVERLAY: [[Name; 2]; MAX_LAYERS] = [
    [*b"overlay0", *b"overat0 "],
    [*b"overlay1", *b"overat1 "],
    [*b"overlay2", *b"overat2 "],
    [*b"overlay3", *b"overat3 "],
];
/// An earlier release's update overlay, of one layer: the attributes, their slots, and an index of
/// the slots that is no longer read. It stands in for the oldest layer.
pub(crate) const OLD_OVERLAY: [Name; 3] = [*b"patch   ", *b"patchat ", *b"patchblk"];
const RECIPE: Name = *b"recipe  ";
const STOP_RULE: Name = *b"stoprul3";
/// An earlier release's calibration. It lacks the last fields, and its thresholds are on another model.
const OLD_STOP_RULE: Name = *b"stoprule";
pub(crate) const TUNING: Name = *b"tuning  ";
pub(crate) const ROW_IDS: Name = *b"numbers ";
pub(crate) const SLOT_ROW_IDS: Name = *b"numorder";
pub(crate) const DELETED: Name = *b"deleted ";
pub(crate) const NEXT_ROW: Name = *b"nextrow ";
/// Marks a delta segment. It is empty in an unindexed one, and otherwise holds the `shift` of the
/// reverse edges.
const DELTA: Name = *b"tail    ";
const REVERSE_STARTS: Name = *b"backstrt";
const REVERSE_EDGES: Name = *b"backedge";
/// The number of rows merged in or out since the stop rule was calibrated, or all of them once the
/// quantiser has been retrained.
pub(crate) const DRIFT: Name = *b"drift   ";

/// The layout of codes that the user fixed, as text, which maintenance keeps to.
const FIXED_CODES: Name = *b"fixcodes";

/// These sections are empty. They make a release that lacks the element type, the kind of code or the type of column
/// refuse the file, and name the reason.
const TWO_BIT: Name = *b"2bitcode";
const JSON: Name = *b"json    ";
const F16: Name = *b"f16     ";
const HAMMING: Name = *b"hamming ";

/// The version of the build algorithm. A file without a `recipe` section has version 0.
const THIS_RECIPE: u32 = 1;

pub(crate) const KNOWN: &[Name] = &[
    META,
    VECTORS,
    ORDER,
    SLOTS,
    EDGES,
    SAMPLE,
    CELL_ROWS,
    CLUSTER_ROWS,
    CLUSTER_CELLS,
    RADII,
    CENTROIDS,
    REGION_CLUSTERS,
    REGION_RADII,
    REGION_CENTROIDS,
    MEAN,
    PCA_BASIS,
    CODES,
    ATTRS,
    RECIPE,
    STOP_RULE,
    OLD_STOP_RULE,
    TUNING,
    ROW_IDS,
    SLOT_ROW_IDS,
    DELETED,
    NEXT_ROW,
    DELTA,
    REVERSE_STARTS,
    REVERSE_EDGES,
    DRIFT,
    OLD_OVERLAY[0],
    OLD_OVERLAY[1],
    OLD_OVERLAY[2],
    OVERLAY[0][0],
    OVERLAY[0][1],
    OVERLAY[1][0],
    OVERLAY[1][1],
    OVERLAY[2][0],
    OVERLAY[2][1],
    OVERLAY[3][0],
    OVERLAY[3][1],
    F16,
    HAMMING,
    TWO_BIT,
    JSON,
    FIXED_CODES,
];

/// [`Meta`] stores positions in these lists, so new entries must go at the end.
const ELEMENTS: [ElementType; 5] =
    [ElementType::F32, ElementType::U8, ElementType::I8, ElementType::F16, ElementType::Bits];
const METRICS: [Metric; 4] = [Metric::L2, Metric::Cosine, Metric::InnerProduct, Metric::Hamming];

/// The section `meta`: a segment's size and settings.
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
    /// The bits for each dimension of a code: 2, 4 or 8, or 0 in an index without codes.
    pub(crate) code_bits: u32,
    /// The size of one code, in cache lines.
    pub(crate) code_lines: u32,
    /// The calibrated ef at k = 10.
    pub(crate) default_ef: DefaultEf,
}

impl Meta {
    pub(crate) fn read(sections: &Sections) -> Result<Self, Error> {
        let meta: Self = sections.get(META, Some(1))?[0];
        let known =
            (meta.element as usize) < ELEMENTS.len() && (meta.metric as usize) < METRICS.len();
        let agree = || (meta.element() == ElementType::Bits) == (meta.metric() == Metric::Hamming);
        if known && agree() && meta.rows <= MAX_ROWS as u64 {
            Ok(meta)
        } else {
            Err(sections.damaged("section meta describes no possible index"))
        }
    }

    pub(crate) fn write(&self, sections: &mut Sections) {
        sections.put(META, &[*self]);
        match self.element() {
            ElementType::F16 => sections.put::<u8>(F16, &[]),
            ElementType::Bits => sections.put::<u8>(HAMMING, &[]),
            _ => {}
        }
        if self.code_bits == 2 {
            sections.put::<u8>(TWO_BIT, &[]);
        }
    }

    pub(crate) fn element(&self) -> ElementType {
        ELEMENTS[self.element as usize]
    }

    /// The element type that new rows must be rounded to. Only `f16` binds them; other types widen.
    pub(crate) fn chosen(&self) -> Option<ElementType> {
        Some(self.element()).filter(|&it| it == ElementType::F16)
    }

    /// The metadata of an index that has never had a row.
    pub(crate) fn blank(dim: usize, metric: Metric, element: ElementType) -> Self {
        let metric = METRICS.iter().take_while(|&&known| known != metric).count() as u32;
        Self { dim: dim as u32, metric, element: number_of(element), ..Self::zeroed() }
    }

    /// A copy with the row count, dimension and element type of `vectors`.
    fn holding(self, vectors: airship_distance::VectorsView<'_>) -> Self {
        let element = number_of(vectors.element());
        Self { rows: vectors.rows() as u64, dim: vectors.dim() as u32, element, ..self }
    }

    /// The code layout: bits for each dimension, and cache lines for each row.
    pub(crate) fn coding(&self) -> (u32, u32) {
        (self.code_bits, self.code_lines)
    }

    pub(crate) fn metric(&self) -> Metric {
        METRICS[self.metric as usize]
    }
}

fn number_of(element: ElementType) -> u32 {
    ELEMENTS.iter().take_while(|&&known| known != element).count() as u32
}

/// The section that has a base segment's calibration, if it has one.
pub(crate) fn stop_rule(sections: &Sections) -> Option<Name> {
    [STOP_RULE, OLD_STOP_RULE].into_iter().find(|&name| sections.has(name))
}

/// The layout of codes that the user asked for when a base segment was built.
pub(crate) fn asked_codes(sections: &Sections, meta: &Meta) -> CodeLayout {
    let text = sections.get(FIXED_CODES, None).ok().and_then(|bytes| str::from_utf8(bytes).ok());
    let layout = text.and_then(|text| text.parse::<CodeLayout>().ok());
    layout.filter(|it| it.check(meta.dim as usize, meta.metric()).is_ok()).unwrap_or_default()
}

/// Records the value for [`asked_codes`].
pub(crate) fn ask_for_codes(sections: &mut Sections, layout: CodeLayout) {
    if layout != CodeLayout::Auto {
        sections.put_optional(FIXED_CODES, layout.to_string().as_bytes());
    }
}

/// Words for the user on what a rebuild would improve, if an earlier release built this segment.
pub(crate) fn rebuild_gain(sections: &Sections, meta: &Meta) -> Option<&'static str> {
    // The first release stored no codes at all if they suited even a few rows badly, such as a
    // small tenant's.
    let is_first = sections.get::<u32>(RECIPE, Some(1)).is_err();
    let could_shrink = padded_stride(meta.element(), meta.dim as usize) > 64;
    if is_first && meta.code_bits == 0 && could_shrink {
        Some("may give it codes, and so faster searches")
    } else {
        let is_assumed = meta.rows > 0 && stop_rule(sections).is_none();
        is_assumed.then_some("would calibrate it, and so speed up searches for a recall")
    }
}
