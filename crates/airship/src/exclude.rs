//! A list of rows that one query may not return, such as the items that a user has seen. The list travels
//! with the filter, and `query` makes it a bitmap over slots.

use airship_search::internal::{QueryFilter, RowId, SlotSet};

use crate::filter::sealed::{Apply, Identity};
use crate::{Error, Filter, Index};

/// Rows to leave out, and a filter for the rest.
///
/// The rows may be in any order, repeated or deleted. One that the index has never had is [`Error::NoSuchRow`].
/// Queries of a batch that differ only in these lists still share their filter's work.
///
/// ```
/// # use airship::{All, Exclude, Index};
/// let index = Index::builder(&[1u8, 2, 9], 1).build()?;
/// let seen = [vec![0], vec![1, 0]];
/// let answers = index.search_batch(&[0u8, 0], |user| Exclude(&seen[user], All), 1)?;
/// assert_eq!((answers[0][0].row, answers[1][0].row), (1, 2));
/// # Ok::<(), airship::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Exclude<R, F>(pub R, pub F);

impl<R: AsRef<[u32]>, F: Filter> Apply for Exclude<R, F> {
    fn apply<T>(
        &self,
        index: &Index,
        search: impl FnOnce(QueryFilter<'_>) -> T,
    ) -> Result<T, Error> {
        self.1.apply(index, search)
    }

    fn group_by(&self) -> Option<&str> {
        self.1.group_by()
    }

    fn exclusions(&self, each: &mut dyn FnMut(&[u32])) {
        each(self.0.as_ref());
        self.1.exclusions(each);
    }

    fn identity(&self) -> Option<Identity<'_>> {
        self.1.identity()
    }
}

impl Index {
    /// The slots of the rows that `filter` excludes, and of one `more`, in the memory of `set`. `None` if no row is named.
    #[inline]
    pub(crate) fn excluded<'s>(
        &self,
        filter: &impl Filter,
        more: Option<u32>,
        set: &'s mut SlotSet,
    ) -> Result<Option<&'s SlotSet>, Error> {
        let mut greatest = None;
        let mut add = |rows: &[u32]| {
            let (map, Some(&most)) = (self.row_map(), rows.iter().max()) else { return };
            if greatest.is_none() {
                set.clear(map.slot_count());
            }
            greatest = greatest.max(Some(most));
            set.extend(rows.iter().filter_map(|&row| map.slot(RowId(row))).map(|slot| slot.0));
        };
        more.inspect(|&row| add(&[row]));
        filter.exclusions(&mut add);
        match greatest {
            Some(row) if row as usize >= self.rows() => {
                Err(Error::NoSuchRow { row, rows: self.rows() })
            }
            _ => Ok(greatest.and(Some(set))),
        }
    }
}
