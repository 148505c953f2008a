//! A segment: rows that were built together, less those deleted since. An index is a few of them.
//!
//! A segment counts its *own* rows from 0, and the core crates see only those. They have the order
//! of the index's row numbers, so ties fall the same way in both.

mod only;
mod ranks;

use std::sync::OnceLock;

use airship_attrs::{Column, Value};
use airship_distance::Simd;
use airship_filter::{BitmapView, Predicate};
use airship_search::internal::{RowSet, Sides};

pub(crate) use self::only::only;
pub(crate) use self::ranks::Ranks;
use crate::Error;
use crate::file::Sections;
use crate::layout::{ATTRS, DELETED, Meta, Views, measure_loss};

self_cell::self_cell!(
    /// The sections, and the views of them, which are checked and made only once.
    struct Stored {
        owner: Sections,
        #[covariant]
        dependent: Views,
    }
);

pub(crate) struct Segment {
    stored: Stored,
    pub(crate) meta: Meta,
    /// `None` if no row is deleted.
    live: Option<Live>,
    ranks: OnceLock<Ranks>,
}

/// The rows that are not deleted, counted both ways.
struct Live {
    by_place: RowSet,
    by_own_row: RowSet,
}

impl Segment {
    pub(crate) fn new(sections: Sections, simd: Simd) -> Result<Self, Error> {
        let meta = Meta::read(&sections)?;
        let usual_loss = measure_loss(&sections, &meta, simd)?;
        let stored = Stored::try_new(sections, |sections| Views::new(sections, &meta, usual_loss))?;
        let (sections, Views { table, places, .. }) =
            (stored.borrow_owner(), stored.borrow_dependent());
        if meta.id_column as usize > table.column_count() {
            return Err(sections.damaged("its id column does not exist"));
        }
        let mut live = None;
        if sections.has(DELETED) {
            let deleted = BitmapView::new(sections.get(DELETED, None)?, places.len());
            let deleted = deleted.map_err(|_| sections.damaged("section deleted is too short"))?;
            let by_place = deleted.iter().map(|own| places[own as usize]);
            live = Some(Live {
                by_place: RowSet::all_but(places.len(), by_place),
                by_own_row: RowSet::all_but(places.len(), deleted.iter()),
            });
        }
        Ok(Self { stored, meta, live, ranks: OnceLock::new() })
    }

    /// A copy in which some more of its own rows are deleted.
    pub(crate) fn without(&self, own_rows: &[u32], simd: Simd) -> Result<Self, Error> {
        let mut words = vec![0u64; self.rows().div_ceil(64)];
        if self.live.is_some() {
            // Opening does not check marks so long, and they are about to get a new checksum.
            self.sections().verify(size_of_val(&words[..]) as u64)?;
            words
                .iter_mut()
                .zip(self.sections().get(DELETED, None)?)
                .for_each(|(new, old)| *new = *old);
        }
        own_rows.iter().for_each(|&own| words[own as usize / 64] |= 1 << (own % 64));
        let mut sections = self.sections().clone();
        sections.put(DELETED, &words);
        Self::new(sections, simd)
    }

    /// A column by place, null in the deleted rows.
    pub(crate) fn column(&self, number: usize) -> Column {
        let Views { table, order, .. } = self.views();
        let info = table.columns().nth(number).expect("all segments have the same columns");
        let value = |(&own, place)| match self.is_live(own) {
            true => table.value(number, place),
            false => Value::Null,
        };
        Column::from_values(info.name, info.kind, order.iter().zip(0..).map(value))
    }

    /// A copy in which `column`, by place, stands for the one of that number.
    pub(crate) fn with_column(
        &self,
        number: usize,
        column: Column,
        simd: Simd,
    ) -> Result<Self, Error> {
        // Otherwise damage would come out under a new checksum.
        self.sections().verify(self.sections().get::<u8>(ATTRS, None)?.len() as u64)?;
        let others = (0..self.views().table.column_count()).filter(|&other| other != number);
        let mut columns: Vec<Column> = others.map(|other| self.column(other)).collect();
        columns.insert(number, column);
        let (mut sections, places) = (self.sections().clone(), 0..self.rows() as u32);
        sections.put(ATTRS, &airship_attrs::encode(&columns, &Vec::from_iter(places))?);
        Self::new(sections, simd)
    }

    pub(crate) fn sections(&self) -> &Sections {
        self.stored.borrow_owner()
    }

    #[inline]
    pub(crate) fn views(&self) -> &Views<'_> {
        self.stored.borrow_dependent()
    }

    /// The rows that it stores, deleted or not.
    pub(crate) fn rows(&self) -> usize {
        self.meta.rows as usize
    }

    pub(crate) fn live_rows(&self) -> usize {
        self.live.as_ref().map_or(self.rows(), |live| live.by_own_row.count())
    }

    pub(crate) fn is_live(&self, own: u32) -> bool {
        self.live.as_ref().is_none_or(|live| live.by_own_row.matches(own))
    }

    /// Calls `search` with `filter` narrowed to the rows that are not deleted.
    #[inline]
    pub(crate) fn only_live<R>(&self, filter: Sides<'_>, search: impl FnOnce(Sides<'_>) -> R) -> R {
        match &self.live {
            None => search(filter),
            Some(live) => only(filter, &live.by_place, &live.by_own_row, search),
        }
    }

    /// Made on first use, as only filters that list their rows need it.
    pub(crate) fn ranks(&self) -> &Ranks {
        self.ranks.get_or_init(|| Ranks::new(self.views().numbers))
    }

    /// Verifies every byte against its checksum, and that the graph reaches every row.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.sections().verify(u64::MAX)?;
        let views = self.views();
        let agrees = |((&own, &number), place)| {
            views.places.get(own as usize) == Some(&place) && views.number(own) == number
        };
        if !views.order.iter().zip(views.number_order).zip(0..).all(agrees)
            || !views.numbers.is_sorted_by(|a, b| a < b)
        {
            return Err(self.sections().damaged("sections order and places disagree"));
        }
        match self.rows() - views.graph.reachable_from(0) {
            0 => Ok(()),
            lost => Err(self.sections().damaged(format!("its graph does not reach {lost} rows"))),
        }
    }
}
