//! What the methods are made of. Nothing here knows of a method or of the planner.

pub(crate) mod bits;
mod buckets;
mod candidates;
mod epochs;
mod groups;
mod marks;
mod memo;
mod near_groups;
mod nearest;
mod patience;
mod pool;
mod ranking;
mod row_set;
mod scorer;
mod sorted;
mod sparse_set;
mod tester;
mod visited;

use buckets::Buckets;
pub(crate) use candidates::Candidates;
pub use epochs::VisitedEpochs;
pub use groups::GroupOf;
use groups::Groups;
pub(crate) use marks::Marks;
use memo::Memo;
pub(crate) use near_groups::NearGroups;
pub(crate) use nearest::Nearest;
pub use nearest::nearer;
pub(crate) use patience::Patience;
pub use pool::{Candidate, Pool};
pub(crate) use ranking::Ranking;
pub use row_set::RowSet;
pub(crate) use scorer::Scorer;
use sparse_set::SparseSet;
pub(crate) use tester::{Answers, Tester, ask_others};
pub use visited::Visited;

/// Empties `buffer` and makes room for `capacity` items. Pages that are never written cost nothing.
pub(crate) fn reserve<T>(buffer: &mut Vec<T>, capacity: usize) {
    buffer.clear();
    buffer.reserve(capacity);
}

/// The rows to make room for, so that an index can grow a little without more.
fn with_headroom(rows: usize) -> usize {
    rows + rows / 8
}
