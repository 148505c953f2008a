//! A search for the nearest groups of rows. Each group is one candidate, for which its nearest row
//! so far stands, so the methods and the stop rule work on groups as they do on rows.

use super::{Candidate, Pool, SparseSet, reserve};

/// Numbers the groups of a search for groups.
#[derive(Clone, Copy)]
pub struct GroupOf<'a> {
    /// The group of a stored row.
    pub row: &'a dyn Fn(u32) -> usize,
    /// Every group's number is below this.
    pub bound: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Groups {
    /// Every row that has been scored, and its estimate.
    pub(crate) rows: Vec<u32>,
    pub(crate) estimates: Vec<f32>,
    /// Each group's place among the candidates.
    places: SparseSet,
    /// The places that the rows in hand have filled.
    changed: Vec<usize>,
}

impl Groups {
    pub(super) fn reserve(&mut self, group_of: GroupOf<'_>, rows: usize) {
        reserve(&mut self.rows, rows);
        reserve(&mut self.estimates, rows);
        reserve(&mut self.changed, rows);
        self.places.reserve(group_of.bound, rows);
    }

    pub(super) fn clear(&mut self) {
        self.rows.clear();
        self.estimates.clear();
        self.places.clear();
    }

    /// Has the rows from `first` on compete for their groups' places in `best` and `estimates`.
    /// Takes those that they beat out of `pool`, and returns the places that have new rows.
    pub(super) fn compete(
        &mut self,
        first: usize,
        group_of: GroupOf<'_>,
        (best, estimates): (&mut Vec<u32>, &mut Vec<f32>),
        pool: &mut Pool,
    ) -> &[usize] {
        self.changed.clear();
        for (&row, &estimate) in self.rows[first..].iter().zip(&self.estimates[first..]) {
            let place = self.places.insert((group_of.row)(row));
            if place == best.len() {
                best.push(row);
                estimates.push(estimate);
            } else if estimate < estimates[place] {
                pool.remove(Candidate::new(estimates[place], best[place]));
                (best[place], estimates[place]) = (row, estimate);
            } else {
                continue;
            }
            if estimate <= pool.bound() || estimate.is_nan() {
                self.changed.push(place);
            }
        }
        self.changed.sort_unstable();
        self.changed.dedup();
        &self.changed
    }

    /// Forgets which rows stand for the groups.
    pub(super) fn reopen(&mut self) {
        self.places.clear();
    }
}
