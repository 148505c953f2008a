//! Copies of a segment whose columns have changed. Its vectors, codes and edges are shared.

use std::collections::BTreeMap;

use airship_attrs::{Column, Value};
use airship_distance::Simd;

use super::Segment;
use crate::Error;
use crate::layout::{ATTRS, PATCH, PATCH_BLOCKS, PATCH_PLACES, Views};

/// Each filter is tested on all of a patch, and each update writes it again. So it is merged into
/// the table once it has one row in this many.
const PATCHED_ONE_IN: usize = 64;

impl Segment {
    /// Every column by place, null in the deleted rows.
    pub(crate) fn columns(&self) -> Result<Vec<Column>, Error> {
        self.verify_those(&[ATTRS, PATCH, PATCH_BLOCKS])?;
        Ok(self.gather(0..self.rows() as u32, |_, _| None))
    }

    /// A copy that has these `columns`, by place.
    pub(crate) fn with_columns(&self, columns: &[Column], simd: Simd) -> Result<Self, Error> {
        self.with_table(&encode(columns, self.rows())?, simd)
    }

    fn with_table(&self, attrs: &[u8], simd: Simd) -> Result<Self, Error> {
        let mut sections = self.sections().clone();
        sections.put(ATTRS, attrs);
        [PATCH, PATCH_BLOCKS, PATCH_PLACES].into_iter().for_each(|name| sections.remove(name));
        Self::new(sections, simd)
    }

    /// A copy in which some places have the values of a row of `given`, which has each of the
    /// segment's columns or not. `rows` has that row for each place.
    pub(crate) fn updated(
        &self,
        rows: &BTreeMap<u32, usize>,
        given: &[Option<Column>],
        simd: Simd,
    ) -> Result<Self, Error> {
        self.verify_those(&[PATCH, PATCH_BLOCKS, PATCH_PLACES])?;
        let new = |number: usize, place| Some(given[number].as_ref()?.get(*rows.get(&place)?));
        let old = self.views().table.patched_positions().iter();
        let mut places = Vec::from_iter(old.chain(rows.keys()).copied());
        places.sort_unstable();
        places.dedup();
        if places.last().is_some_and(|&last| last as usize >= self.rows()) {
            return Err(self.sections().damaged("it places a row past the end"));
        }
        if places.len() > self.rows() / PATCHED_ONE_IN {
            self.verify_those(&[ATTRS])?;
            let Views { table, order, .. } = *self.views();
            let merged = (0..table.column_count()).map(|number| {
                let differs = |&place: &u32| {
                    let value = new(number, place).unwrap_or_else(|| table.value(number, place));
                    self.is_live(order[place as usize])
                        && value != table.unpatched().value(number, place)
                };
                places.iter().any(differs).then(|| self.column(number, 0..self.rows() as u32, &new))
            });
            return self.with_table(&table.encode_with(&Vec::from_iter(merged))?, simd);
        }
        let mut sections = self.sections().clone();
        sections.put(PATCH, &encode(&self.gather(places.iter().copied(), new), places.len())?);
        sections.put(PATCH_BLOCKS, &airship_attrs::patch_blocks(&places, self.rows()));
        sections.put(PATCH_PLACES, &places);
        Self::new(sections, simd)
    }

    pub(crate) fn is_patched(&self) -> bool {
        self.sections().has(PATCH)
    }

    /// The columns at some places, with any `new` value that a column has at a place.
    fn gather<'a>(
        &'a self,
        places: impl Iterator<Item = u32> + Clone,
        new: impl Fn(usize, u32) -> Option<Value<'a>>,
    ) -> Vec<Column> {
        let numbers = 0..self.views().table.column_count();
        numbers.map(|number| self.column(number, places.clone(), &new)).collect()
    }

    fn column<'a>(
        &'a self,
        number: usize,
        places: impl Iterator<Item = u32>,
        new: &impl Fn(usize, u32) -> Option<Value<'a>>,
    ) -> Column {
        let Views { table, order, .. } = *self.views();
        let info = table.columns().nth(number).expect("the table has the column");
        let value = |place: u32| match self.is_live(order[place as usize]) {
            true => new(number, place).unwrap_or_else(|| table.value(number, place)),
            false => Value::Null,
        };
        Column::from_values(info.name, info.kind, places.map(value))
    }

    /// For sections that are about to be written anew, or damage would come out under a new checksum.
    fn verify_those(&self, names: &[crate::file::Name]) -> Result<(), Error> {
        names.iter().try_for_each(|&name| self.sections().verify_one(name))
    }
}

fn encode(columns: &[Column], rows: usize) -> Result<Vec<u8>, Error> {
    Ok(airship_attrs::encode(columns, &Vec::from_iter(0..rows as u32))?)
}
