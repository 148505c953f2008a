//! Grouped search, like Lucene's grouping or field collapsing: the nearest row for each value of a
//! column. The column travels with the filter, and `query` hands it to the collector.

use airship_attrs::{Grouping, Table};
use airship_search::internal::QueryFilter;

use crate::filter::sealed::{Apply, Context, Identity};
use crate::{Error, Filter, Index};

/// A column and a filter, for a search that gives the nearest row of each of the `k` nearest groups.
///
/// The rows of a group have the same value in the column, and each null is a group of its own. The
/// recall is that of the groups. The column is a `&str`, or an `Option` of one.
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
            fn apply<R>(&self, context: Context<'_>, search: impl FnOnce(QueryFilter<'_>) -> R) -> Result<R, Error> {
                self.1.apply(context, search)
            }

            fn group_by(&self) -> Option<&str> {
                Option::from(self.0).or(self.1.group_by())
            }

            fn identity(&self) -> Option<Identity<'_>> {
                self.1.identity().filter(|_| self.group_by().is_none())
            }
        }
    )*};
}

apply!(&str, Option<&str>);

impl Index {
    /// The groups of `column`. `None` if the index has never had a row, and so may yet get any
    /// column.
    #[inline(never)]
    pub(crate) fn grouping(
        &self,
        column: &str,
    ) -> Result<Option<Grouping<'_, impl Iterator<Item = Table<'_>> + Clone + use<'_>>>, Error>
    {
        if self.rows() == 0 {
            return Ok(None);
        }
        let tables = self.segments.iter().map(|segment| segment.views().table);
        let grouping = Grouping::new(tables, self.segments[0].views().table.find(column)?);
        grouping.map(Some).ok_or_else(|| Error::GroupByList { column: column.to_owned() })
    }

    /// A function that gives two rows the same number if they are in one group of `column`. With no
    /// column, each row is a group of its own.
    pub(crate) fn group_of_row(
        &self,
        column: Option<&str>,
    ) -> Result<impl Fn(u32) -> usize + use<'_>, Error> {
        let grouping = column.map(|column| self.grouping(column)).transpose()?.flatten();
        Ok(move |row| match grouping.as_ref().and_then(|it| Some((it, self.find(row).ok()?))) {
            Some((grouping, found)) => grouping.group(found.segment, found.slot),
            None => row as usize,
        })
    }
}
