//! Grouped search, like Lucene's grouping or field collapsing: the nearest row for each value of a
//! column. The column travels with the filter, and `query` hands it to the collector.

use airship_attrs::Grouping;
use airship_search::internal::{QueryFilter, Slot};

use crate::filter::sealed::{Apply, Identity};
use crate::{Error, Filter, Index};

/// A column and a filter, for a search that gives the nearest row of each of the `k` nearest groups.
///
/// The rows of a group have the same value in the column, and each null is a group of its own. The
/// recall is that of the groups. The column is a `&str`, or an `Option` of one, and may be a JSON path.
///
/// ```
/// # use airship::{All, Column, GroupBy, Index};
/// let index = Index::builder(&[1u8, 2, 9], 1).column(Column::integers("doc", [7, 7, 8])).build()?;
/// let hits = index.search(&[0u8], GroupBy("doc", All), 2)?;
/// assert_eq!((hits[0].row, hits[1].row), (0, 2));
/// # Ok::<(), airship::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct GroupBy<C, F>(pub C, pub F);

macro_rules! apply {
    ($($column:ty),*) => {$(
        impl<F: Filter> Apply for GroupBy<$column, F> {
            fn apply<R>(&self, index: &Index, search: impl FnOnce(QueryFilter<'_>) -> R) -> Result<R, Error> {
                self.1.apply(index, search)
            }

            fn group_by(&self) -> Option<&str> {
                Option::from(self.0).or(self.1.group_by())
            }

            fn exclusions(&self, each: &mut dyn FnMut(&[u32])) {
                self.1.exclusions(each);
            }

            fn identity(&self) -> Option<Identity<'_>> {
                self.1.identity().filter(|_| self.group_by().is_none())
            }
        }
    )*};
}

apply!(&str, Option<&str>);

impl Index {
    /// A function that gives two slots the same number if they are in one group of `column`, and a
    /// bound on those numbers. `None` without a column, or if the index has never had a row and so
    /// may yet get any column.
    pub(crate) fn groups<'a>(
        &'a self,
        column: Option<&'a str>,
    ) -> Result<Option<(impl Fn(Slot) -> usize + use<'a>, usize)>, Error> {
        let Some(column) = column.filter(|_| self.rows() > 0) else { return Ok(None) };
        let (tables, map) = (self.segments.iter().map(|it| it.views().table), self.row_map());
        let grouping = Grouping::new(tables, column)?;
        let grouping = grouping.ok_or_else(|| Error::GroupByList { column: column.to_owned() })?;
        let bound = grouping.bound();
        let of_slot = move |slot: Slot| {
            let (segment, rows) = map.segment_of(slot);
            grouping.group(segment, slot.0 - rows.first)
        };
        Ok(Some((of_slot, bound)))
    }
}
