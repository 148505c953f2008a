//! Copies of a segment whose columns have changed. Its vectors, codes and edges are shared.
//!
//! An update adds a layer to the segment's overlay. Small layers are merged, and once the overlay is
//! large it is merged into the table, so an update costs a bounded multiple of the rows that it sets.

use std::collections::BTreeMap;

use airship_attrs::{Column, MAX_LAYERS, Table, Value};
use airship_distance::Simd;

use super::Segment;
use crate::Error;
use crate::file::Name;
use crate::layout::{ATTRS, OLD_OVERLAY, OVERLAY, overlay_layers, put_attrs};

/// Each filter is tested on the whole overlay, so that is merged into the table once it has one row
/// in this many.
const OVERLAID_ONE_IN: usize = 64;
/// A layer is merged with the newer ones until it has this many times their bytes.
const LAYER_RATIO: usize = 8;

/// The new value, if any, of a column at a slot.
type NewValues<'f, 'a> = &'f dyn Fn(usize, u32) -> Option<Value<'a>>;

impl Segment {
    /// One column by slot, null in the deleted rows.
    pub(crate) fn column(&self, number: usize) -> Column {
        self.gather(number, 0..self.rows() as u32, &|_, _| None)
    }

    /// A copy that has these `columns`, by number and then by slot, instead of or after its own.
    pub(crate) fn with_columns(
        &self,
        columns: BTreeMap<usize, Column>,
        simd: Simd,
    ) -> Result<Self, Error> {
        self.merged(columns, &self.overlaid_slots(0, &[])?, &|_, _| None, simd)
    }

    /// A copy with the overlay merged into the table, if it is large enough for that.
    pub(crate) fn merged_if_due(&self, simd: Simd) -> Result<Option<Self>, Error> {
        // The layers' sizes bound their union, and reading those costs a commit next to nothing.
        let size =
            |[_, slots]: [Name; 2]| self.sections().get::<u32>(slots, None).map_or(0, <[u32]>::len);
        let is_due = |rows: usize| rows > self.rows() / OVERLAID_ONE_IN;
        if !is_due(overlay_layers(self.sections()).map(size).sum()) {
            return Ok(None);
        }
        let all = self.overlaid_slots(0, &[])?;
        is_due(all.len())
            .then(|| self.merged(BTreeMap::new(), &all, &|_, _| None, simd))
            .transpose()
    }

    /// A copy that has `new` values at some `slots`. If maintenance `is_deferred`, they go in the
    /// overlay however large that is.
    pub(crate) fn updated<'a>(
        &'a self,
        slots: &[u32],
        new: NewValues<'_, 'a>,
        is_deferred: bool,
        simd: Simd,
    ) -> Result<Self, Error> {
        let all = self.overlaid_slots(0, slots)?;
        if !is_deferred && all.len() > self.rows() / OVERLAID_ONE_IN {
            return self.merged(BTreeMap::new(), &all, new, simd);
        }
        let layers = Vec::from_iter(overlay_layers(self.sections()));
        let mut kept = layers.len();
        let (slots, blob) = loop {
            let slots = self.overlaid_slots(kept, slots)?;
            let numbers = 0..self.views().table.column_count();
            let columns = numbers.map(|number| self.gather(number, slots.iter().copied(), new));
            let order = Vec::from_iter(0..slots.len() as u32);
            let blob = airship_attrs::encode(&Vec::from_iter(columns), &order)?;
            let Some(&[older, _]) = layers[..kept].last() else { break (slots, blob) };
            let older_bytes = self.sections().get::<u8>(older, None)?.len();
            if kept < MAX_LAYERS && older_bytes >= LAYER_RATIO * blob.len() {
                break (slots, blob);
            }
            kept -= 1;
            self.verify_those(&[older])?;
        };
        let mut sections = self.sections().clone();
        layer_names(kept).for_each(|name| sections.remove(name));
        sections.put(OVERLAY[kept][0], &blob);
        sections.put(OVERLAY[kept][1], &slots);
        Self::new(sections, simd)
    }

    pub(crate) fn has_overlay(&self) -> bool {
        overlay_layers(self.sections()).next().is_some()
    }

    /// A copy with no overlay. The columns that differ at `slots` are encoded again, as are those
    /// `given`, and the rest are copied.
    fn merged<'a>(
        &'a self,
        mut given: BTreeMap<usize, Column>,
        slots: &[u32],
        new: NewValues<'_, 'a>,
        simd: Simd,
    ) -> Result<Self, Error> {
        self.verify_those(&Vec::from_iter(layer_names(0).chain([ATTRS])))?;
        let table = self.views().table;
        let without_overlay = Table::open(self.sections().get(ATTRS, None)?, self.rows())?;
        let count = given.keys().last().map_or(0, |last| last + 1).max(table.column_count());
        let columns = (0..count).map(|number| {
            let differs = |&slot: &u32| {
                let value = new(number, slot).unwrap_or_else(|| table.value(number, slot));
                self.is_live(slot) && value != without_overlay.value(number, slot)
            };
            // A column may owe its type to a value that only the overlay has held.
            let gains_type = || table.is_typed(number) && !without_overlay.is_typed(number);
            given.remove(&number).or_else(|| {
                (slots.iter().any(differs) || gains_type())
                    .then(|| self.gather(number, 0..self.rows() as u32, new))
            })
        });
        let mut sections = self.sections().clone();
        put_attrs(&mut sections, &table.encode_with(&Vec::from_iter(columns))?, self.rows());
        layer_names(0).for_each(|name| sections.remove(name));
        Self::new(sections, simd)
    }

    /// The slots in the layers from `first` on, and `more`, ascending.
    fn overlaid_slots(&self, first: usize, more: &[u32]) -> Result<Vec<u32>, Error> {
        let mut all = more.to_vec();
        for [_, slots] in overlay_layers(self.sections()).skip(first) {
            self.verify_those(&[slots])?;
            all.extend(self.sections().get::<u32>(slots, None)?);
        }
        // This sort merges the runs that are in order already.
        all.sort();
        all.dedup();
        match all.last() {
            Some(&last) if last as usize >= self.rows() => {
                Err(self.sections().damaged("it updates a row past the end"))
            }
            _ => Ok(all),
        }
    }

    /// One column at some slots, with any `new` values, and null in the deleted rows.
    fn gather<'a>(
        &'a self,
        number: usize,
        slots: impl Iterator<Item = u32>,
        new: NewValues<'_, 'a>,
    ) -> Column {
        let table = self.views().table;
        let info = table.column(number).expect("the table has the column");
        let value = |slot: u32| match self.is_live(slot) {
            true => new(number, slot).unwrap_or_else(|| table.value(number, slot)),
            false => Value::Null,
        };
        Column::from_values(info.name, info.kind, slots.map(value)).typed(table.is_typed(number))
    }

    /// For sections that are about to be written anew, or damage would come out under a new checksum.
    fn verify_those(&self, names: &[Name]) -> Result<(), Error> {
        names.iter().try_for_each(|&name| self.sections().verify_one(name))
    }
}

/// The sections that the layers from `first` on may have.
fn layer_names(first: usize) -> impl Iterator<Item = Name> {
    let patch = OLD_OVERLAY.into_iter().filter(move |_| first == 0);
    OVERLAY[first..].as_flattened().iter().copied().chain(patch)
}
